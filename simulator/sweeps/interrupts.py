"""Ctrl-C stops a sweep, in whatever shape it comes out of a run."""

import signal
import threading
from collections.abc import Callable
from types import FrameType


def run_watching_for_interrupts(work: Callable[[Callable[[], None]], None]) -> None:
    """Call `work` with a function that raises `KeyboardInterrupt` if one has been raised since.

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
        work(stop_if_interrupted)  # No interrupt comes here.
        return
    try:
        signal.signal(signal.SIGINT, watch)
        work(stop_if_interrupted)
    except Exception:
        stop_if_interrupted()
        raise
    finally:
        signal.signal(signal.SIGINT, handler)
