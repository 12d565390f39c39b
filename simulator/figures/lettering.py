"""Users' names and units as text that Matplotlib draws as it stands."""

import unicodedata
from collections.abc import Iterable

from .fonts import can_draw


def text(name: object, longest: int = 32) -> str:
    """A name made safe and short for a label, a tick or a legend.

    A figure from `new_figure` draws a letter that its font lacks in another installed font, and
    so does `save_figure`. A letter that no font has is shown by its code.

    Parameters
    ----------
    name
        Anything. A dollar sign in it does not start mathematics.
    longest
        The most characters to show. A longer name loses its middle.

    Returns
    -------
    str
        Text that Matplotlib draws as it stands.

    Examples
    --------
    >>> from bidshare.simulator import figures
    >>> figures.text("Department of Physics, group 12", 16)
    'Department…up 12'
    """
    letters = _letters(name)
    pieces = [c if can_draw(c) else f"‹{ord(c):X}›" for c in _ends(letters, longest)]
    if len(letters) > longest or sum(map(width, pieces)) > longest:
        # The end stays, since that is where long names tend to differ.
        tail = _fitting(pieces[::-1], longest // 3)[::-1]
        pieces = [*_fitting(pieces, longest - 1 - sum(map(width, tail))), "…", *tail]
    shown = "".join(pieces).replace("$", r"\$")
    # A legend leaves out a label that begins with an underscore.
    return "\N{ZERO WIDTH SPACE}" + shown if shown.startswith("_") else shown


def name_label(name: object, place: int, longest: int = 32) -> str:
    """As `text`, but a name that no installed font can draw becomes its place from 0, as "#1"."""
    return text(name, longest) if _is_drawable(name) else f"#{place + 1}"


def key(names: Iterable[object]) -> dict[str, str]:
    """The name behind each number that `name_label` gives."""
    return {
        name_label(name, place): str(name)
        for place, name in enumerate(names)
        if not _is_drawable(name)
    }


def width(words: str) -> int:
    """In Latin letters. A Chinese or Japanese one is as wide as two."""
    return len(words) + sum(unicodedata.east_asian_width(letter) in "WF" for letter in words)


def with_unit(quantity: str, unit: str) -> str:
    """An axis label, such as "allocation (MHz)"."""
    return f"{quantity} ({text(unit)})" if unit else quantity


def unbroken(title: str) -> str:
    """A title that may wrap before "(alpha = 0.5)", but not within it."""
    return title.replace(" = ", "\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}")


def _ends(letters: str, count: int) -> str:
    return letters if len(letters) <= 2 * count else letters[:count] + letters[-count:]


def _fitting(pieces: list[str], room: int) -> list[str]:
    kept = []
    for piece in pieces:
        room -= width(piece)
        if room < 0:
            break
        kept.append(piece)
    return kept


def _letters(name: object) -> str:
    return unicodedata.normalize("NFC", " ".join(str(name).split()))


def _is_drawable(name: object) -> bool:
    """A control character does not count, since its code is the best that any font could do."""
    return str(name).isascii() or all(map(can_draw, filter(str.isprintable, _letters(name))))
