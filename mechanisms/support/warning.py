"""How a warning reaches the user, or whoever collects it on the way."""

import sys
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from .errors import BidshareWarning
from .interrupts import held_interrupts
from .scoped import Block, Scoped

Done = TypeVar("Done")


def warn(message: str) -> None:
    """Give a `BidshareWarning`, unless a block of `diverted_warnings` takes the message."""
    _receiver.get()(message)


def diverted_warnings(receive: Callable[[str], object] = lambda _: None) -> Block:
    """Hand the message of each `warn` inside to `receive`. Other threads are not affected."""
    return _receiver.replaced_by(receive)


def screened_warnings(passes: Callable[[str], bool]) -> Block:
    """Give only those warnings inside whose message `passes`."""
    give = _receiver.get()
    return diverted_warnings(lambda message: give(message) if passes(message) else None)


def recorded_warnings(messages: list[str]) -> Block:
    """Give each warning inside once, and add it to `messages`."""

    def is_new(message: str) -> bool:
        if message in messages:
            return False
        messages.append(message)
        return True

    return screened_warnings(is_new)


def run_diverting_all(work: Callable[[], Done], receive: Callable[[str], object]) -> Done:
    """Divert also each `BidshareWarning` that a user's part gives through Python's `warnings`.

    Python's filters belong to the process, so only one thread at a time may be in here.
    """
    show_others = warnings.showwarning

    def show(message: Any, category: type[Warning], *place: Any) -> None:
        if issubclass(category, BidshareWarning):
            receive(str(message))
        else:
            show_others(message, category, *place)

    # The first block changes nothing. It restores the settings if Ctrl-C cuts the second short.
    with warnings.catch_warnings(), warnings.catch_warnings(), diverted_warnings(receive):
        warnings.simplefilter("always", BidshareWarning)
        warnings.showwarning = show  # type: ignore[assignment]
        return work()


@contextmanager
def warnings_as_errors(category: type[Warning] = Warning) -> Iterator[None]:
    """Raise a library's warnings inside. Keep the block short, as Ctrl-C waits for its end."""
    with held_interrupts(), warnings.catch_warnings(action="error", category=category):
        yield


def _warn_the_caller(message: str) -> None:
    """Python then names the user's own line that called bidshare."""
    stack = traceback.walk_stack(sys._getframe())
    modules = [str(frame.f_globals.get("__name__")) for frame, _ in stack]
    outermost = max(level for level, name in enumerate(modules, 1) if name.startswith("bidshare."))
    warnings.warn(message, BidshareWarning, stacklevel=outermost + 1)


_receiver = Scoped[Callable[[str], object]](_warn_the_caller)
