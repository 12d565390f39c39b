"""Ctrl-C stops a sweep, in whatever shape it comes out of a run."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType


@contextmanager
def watching_for_interrupts() -> Iterator[Callable[[], None]]:
    """Gives a function that raises `KeyboardInterrupt` if one has been raised since.

    Compiled code can turn it into another error, and a user's part can catch it. The run would
    then be recorded, as failed or with wrong figures, and the sweep would go on.
    """
    handler, interrupted = signal.getsignal(signal.SIGINT), False

    def watch(number: int, frame: FrameType | None) -> None:
        nonlocal interrupted
        assert callable(handler)
        try:
            handler(number, frame)
        except KeyboardInterrupt:
            interrupted = True
            raise

    def stop_if_interrupted() -> None:
        if interrupted:
            raise KeyboardInterrupt

    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield stop_if_interrupted  # No interrupt comes here.
        return
    signal.signal(signal.SIGINT, watch)
    try:
        yield stop_if_interrupted
    except Exception:
        stop_if_interrupted()
        raise
    finally:
        signal.signal(signal.SIGINT, handler)
