"""Installed fonts for the letters that Matplotlib's own font lacks, such as Japanese ones."""

import threading
import unicodedata
from contextlib import suppress
from functools import cache

import matplotlib
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.text import Text

_SHAPES_SCRIPTS = matplotlib.__version_info__ >= (3, 11)
"""Before that, Matplotlib sets letters side by side, which misspells Hindi and other scripts."""

_search_lock = threading.Lock()


def can_draw(letter: str) -> bool:
    """Whether the usual fonts have this letter, or another installed one does."""
    return letter.isprintable() and (_is_usual(letter) or _other_family(letter) is not None)


def add_missing_fonts(artist: Artist) -> None:
    """Give each text of a figure, or of its axes, the fonts that its letters need."""
    for words in artist.findobj(Text):
        if words.get_text().isascii():
            continue
        unusual = [c for c in words.get_text() if c.isprintable() and not _is_usual(c)]
        if others := [family for family in map(_other_family, unusual) if family]:
            words.set_fontfamily(list(dict.fromkeys([*words.get_fontfamily(), *others])))
            words.set_fontweight("normal")  # Few of these fonts have a bold face.


def _is_usual(letter: str) -> bool:
    return any(ord(letter) in _glyphs(family) for family in matplotlib.rcParams["font.family"])


@cache
def _glyphs(family: str) -> frozenset[int]:
    """What a font has both in regular and in bold."""
    regular, bold = (
        get_font(findfont(FontProperties(family=[family], weight=weight))).get_charmap()
        for weight in ("normal", "bold")
    )
    return frozenset(regular.keys() & bold.keys())


@cache
def _other_family(letter: str) -> str | None:
    if not _SHAPES_SCRIPTS and unicodedata.category(letter).startswith("M"):
        return None
    with _search_lock:
        for family, path in _installed().items():
            with suppress(OSError, RuntimeError):  # A font that was removed, or is damaged.
                if get_font(path).get_char_index(ord(letter)):
                    return family
    return None


@cache
def _installed() -> dict[str, str]:
    """The file of each family's regular face, with those that look most like ours first."""
    manager = font_manager.fontManager
    # Matplotlib lists the fonts once, and so does not know of any that were installed later.
    for path in sorted(set(font_manager.findSystemFonts()) - {f.fname for f in manager.ttflist}):
        with suppress(OSError, RuntimeError, ValueError):
            manager.addfont(path)
    regular = {
        font.name: font.fname
        for font in manager.ttflist
        # "Last Resort" has a placeholder for every letter.
        if font.style == "normal" and font.weight == 400 and "Last Resort" not in font.name
    }
    return dict(sorted(regular.items(), key=lambda font: ("Sans" not in font[0], font[0])))
