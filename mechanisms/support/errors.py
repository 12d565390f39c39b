"""The two ways in which bidshare fails, and the one way in which it warns."""

import difflib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager


class InputError(ValueError):
    """The input is wrong. The message names the place, the cause and the cure.

    It is a `ValueError`. The command line prints the message and exits with status 2.
    """


class SolveError(RuntimeError):
    """The input is sound, but a solver found no answer that passes its own check.

    It is a `RuntimeError`. The command line prints the message and exits with status 1.
    """


class BidshareWarning(UserWarning):
    """There is a result, and a reason to read it with care.

    A `Result` also keeps the text of each such warning in its `warnings`.
    """


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` before the message of any `InputError` raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def require(key: str, given: object, kind: type | tuple[type, ...], cure: str) -> None:
    """Refuse an argument of the wrong kind, which would otherwise fail far from its cause."""
    if not isinstance(given, kind):
        shown = repr(given) if isinstance(given, str | int | float | None) else ""
        raise InputError(f"{key} cannot be {shown or f'a {type(given).__name__}'}. Give {cure}.")


def suggestion(word: str, known: Iterable[str]) -> str:
    """The cure for an unknown word: the nearest known one, and the choices if they are few."""
    choices = list(known)
    nearest = difflib.get_close_matches(word[:100], choices[:10_000], n=1)
    guess = f"Did you mean {nearest[0]!r}? " if nearest else ""
    listed = ", ".join(choices[:20]) + (", ..." if len(choices) > 20 else "")
    return f"{guess}Choose from: {listed}."


def listed(names: Sequence[str], most: int = 5) -> str:
    """Names for a message, such as "'a', 'b' and 3 more"."""
    shown = [repr(name) for name in names[:most]]
    if len(names) > most:
        shown.append(f"{len(names) - most:,} more")
    return shown[0] if len(shown) == 1 else f"{', '.join(shown[:-1])} and {shown[-1]}"
