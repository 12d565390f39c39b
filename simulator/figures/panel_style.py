"""What all panels share: the size of their letters, their headings, and rows with names."""

import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes

from bidshare.mechanisms.support.numerics import Floats

from .colours import INK, MUTED
from .files import PrintableFigure
from .lettering import key, name_label, text
from .lettering import width as letters_in
from .scales import number_ticks

NARROW = 4.2
"""A figure of fewer inches than this is meant for one column of a paper, and has small letters."""

LETTER = 0.6 / 72
"""About how many inches a letter is wide, for each point of its size."""


def letter_size(axes: Axes) -> float:
    """In points. On the user's own axes it follows the user's settings."""
    if not isinstance(axes.figure, PrintableFigure):
        return 0.9 * matplotlib.rcParams["font.size"]
    return 7 if axes.figure.get_figwidth() < NARROW else 9


def cell_size(axes: Axes) -> tuple[float, float]:
    """About how many inches a panel has across and up, its labels included."""
    width, height = np.divide(axes.figure.bbox.size, axes.figure.dpi)
    if (place := axes.get_subplotspec()) is None:
        return width * axes.get_position().width, height * axes.get_position().height
    grid = place.get_gridspec()
    shares = np.array(grid.get_height_ratios(), dtype=float)
    return width * len(place.colspan) / grid.ncols, height * shares[
        place.rowspan
    ].sum() / shares.sum()


def heading(axes: Axes, title: str) -> None:
    """Say what a panel shows."""
    points = letter_size(axes) + 1
    letters = max(int(0.92 * cell_size(axes)[0] / (LETTER * points)), 10)
    lines = [textwrap.fill(line, letters, break_long_words=False) for line in title.splitlines()]
    axes.set_title("\n".join(lines), loc=heading_side(axes), size=points, color=INK, wrap=True)


def heading_side(axes: Axes) -> Any:
    """On the user's own axes it is where `set_title` will replace it."""
    is_ours = isinstance(axes.figure, PrintableFigure)
    return "left" if is_ours else matplotlib.rcParams["axes.titlelocation"]


def name_rows(
    axes: Axes,
    names: Sequence[str],
    endings: Sequence[str] = (),
    margins: float = 0.9,
    places: Iterable[int] | None = None,
    is_tight: bool = False,
) -> Floats:
    """Set up a panel of horizontal bars, a row for each name from the top down; give the rows.

    The `endings` follow the names and are never cut. Titles and labels take `margins` inches.
    If the names are a selection, `places` says where each one stands among all.
    Where the width `is_tight` they get less of it, and may take two lines.
    """
    (width, height), points = cell_size(axes), letter_size(axes)
    whole = width * len(axes.get_shared_y_axes().get_siblings(axes))
    longest = int(np.clip((0.28 if is_tight else 0.45) * whole / (LETTER * points), 14, 32))
    places = range(len(names)) if places is None else places
    labels = [name_label(name, place, longest) for name, place in zip(names, places, strict=True)]
    if is_tight:
        labels = [_in_two_lines(n, longest) or cut for n, cut in zip(names, labels, strict=True)]
    explain_numbers(axes, names)
    if endings:
        labels = [name + ending for name, ending in zip(labels, endings, strict=True)]
    rows = np.arange(len(names), dtype=float)
    axes.set_yticks(rows, labels)
    pad = 0.6 + max(3 - len(names), 0) / 2
    axes.set_ylim(rows[-1] + pad, -pad)
    fitting = np.clip(72 * (height - margins) / len(names), 5, points)
    axes.tick_params(axis="y", length=0, labelsize=fitting)
    axes.grid(False, axis="y")
    axes.locator_params(axis="x", nbins=6 if width > 6 else 4 if width > NARROW else 3)
    number_ticks(axes.xaxis)
    return rows


def explain_numbers(axes: Axes, names: Iterable[str]) -> None:
    """Say in the legend what "#3" means, if some of these names are drawn as numbers."""
    if key(names):
        axes.plot([], [], " ", label="#n is the nth name, which has no font")


def stroke(points: int) -> dict[str, Any]:
    """How to draw a line through this many points: with dots if few, and thin if many."""
    return {"lw": 1.8 if points <= 200 else 1.0, "marker": "o" if points <= 40 else "", "ms": 4}


def blank(axes: Axes, reason: str) -> None:
    """Say why a panel has nothing to show."""
    axes.set_axis_off()
    note = axes.text(0.5, 0.5, reason, ha="center", va="center", transform=axes.transAxes)
    note.set(color=MUTED, size=letter_size(axes) + 1, wrap=True)


def _in_two_lines(name: str, longest: int) -> str | None:
    """The whole name, if it fits them."""
    lines = textwrap.wrap(text(name, 3 * longest), longest, break_long_words=False)
    fits = len(lines) <= 2 and all(letters_in(line) <= longest for line in lines)
    return "\n".join(lines) if fits and not key([name]) else None
