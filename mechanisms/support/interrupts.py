"""Holding Ctrl-C back from code that would lose it, such as LLVM's calls back into Python."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class _Holder:
    """A signal handler that keeps a signal until it is asked to pass it on."""

    def __init__(self, handler: Any) -> None:
        self.handler, self.held = handler, list[tuple[Any, ...]]()

    def __call__(self, *arguments: Any) -> None:
        self.held = [arguments]

    def release(self) -> None:
        if self.held:
            self.handler(*self.held.pop())


@contextmanager
def held_interrupts() -> Iterator[None]:
    """Let a Ctrl-C take effect only where this block, or one such block inside it, ends."""
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return
    holder = handler if isinstance(handler, _Holder) else _Holder(handler)
    try:
        signal.signal(signal.SIGINT, holder)
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        holder.release()
