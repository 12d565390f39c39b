"""Long work says how far it is; whoever shows progress listens."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar

Advance = Callable[[], None]
Listener = Callable[[str, int | None], AbstractContextManager[Advance]]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def track(task: str, total: int | None = None) -> AbstractContextManager[Advance]:
    """Announce a task of `total` steps. The context gives a function to call after each step."""
    listener = _listener.get()
    return listener(task, total) if listener else nullcontext(lambda: None)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Send the tasks announced inside to `listener`, or to nobody."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
