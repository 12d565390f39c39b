"""Panels with a row for each set of rules: one measure as bars."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patheffects import withStroke

from bidshare.simulator.formatting.numbers import number, percent
from bidshare.simulator.result import Result
from bidshare.simulator.text import summaries
from bidshare.simulator.text.gains import is_baseline

from .colours import INK, colour_of
from .lettering import with_unit
from .panel_style import LETTER, cell_size, heading, letter_size, name_rows
from .scales import percent_ticks
from .total_panels import bar_room, label_bars

_ROOMY = 1.2
"""A panel with fewer inches for its bars has its numbers written inside them, and no scale."""


class Measure(NamedTuple):
    title: str
    axis: str
    worded: Callable[[float], str]


MEASURES = {
    "net_efficiency": Measure("Agents keep", "of the best welfare", percent),
    "efficiency": Measure("Efficiency", "of the best welfare", percent),
    "liquid_efficiency": Measure("Liquid efficiency", "of the best within budgets", percent),
    "fairness": Measure("Fairness", "Jain's index", "{:.3f}".format),
    "surplus": Measure("Planner keeps", "surplus", number),
}


def draw_measure(axes: Axes, results: Sequence[Result], key: str) -> None:
    """A bar for each result. That of a run which has not converged is hatched."""
    measure = MEASURES[key]
    figures = [summaries.surplus(r) if key == "surplus" else getattr(r, key) for r in results]
    labels = ["" if figure is None else measure.worded(figure) for figure in figures]
    lengths, paints = [figure or 0.0 for figure in figures], list(map(colour_of, results))
    rows = _name_rules(axes, results)
    is_roomy = bar_room(axes) >= _ROOMY
    bars = axes.barh(rows, lengths, 0.62 if is_roomy else 0.82, color=paints)
    for bar, result in zip(bars, results, strict=True):
        if not result.converged:
            bar.set(hatch="///", edgecolor="white", linewidth=0)
    heading(axes, measure.title)
    if not is_roomy:
        _label_inside(axes, lengths, labels, paints, 0 if key == "surplus" else 1)
        return
    label_bars(axes, [0] * len(rows), lengths, labels)
    if key == "surplus":
        axes.set_xlabel(with_unit(measure.axis, results[0].labels.value))
        axes.locator_params(axis="x", nbins=3)
        return
    axes.set_xlabel(measure.axis)
    axes.set_xticks([0, 0.5, 1])
    if measure.worded is percent:
        percent_ticks(axes.xaxis)


def _name_rules(axes: Axes, results: Sequence[Result]) -> list[float]:
    endings = ["" if result.converged else "\n(not converged)" for result in results]
    if cell_size(axes)[1] / len(results) < 3.2 * letter_size(axes) / 72:  # No room for two lines.
        endings = [ending and " *" for ending in endings]
        if any(endings):
            axes.plot([], [], " ", label="* not converged")
    endings = [" (today)" if is_baseline(r) else e for r, e in zip(results, endings, strict=True)]
    names = [summaries.name_of(result) for result in results]
    return name_rows(axes, names, endings, margins=0.8).tolist()


def _label_inside(
    axes: Axes, lengths: Sequence[float], labels: Sequence[str], paints: Sequence[str], whole: float
) -> None:
    """Write each label on its bar, or after a bar that is too short for it.

    The panel reaches at least to `whole`, so that a small ratio has a short bar.
    """
    low, high = min(0, *lengths), max(whole, *lengths) or 1
    axes.set(xlim=(low, high), xticks=[])
    axes.spines["bottom"].set_visible(False)
    points = min(letter_size(axes) - 0.5, max(72 * (cell_size(axes)[1] - 0.8) / len(labels) - 1, 5))
    for row, (length, label, paint) in enumerate(zip(lengths, labels, paints, strict=True)):
        after = bar_room(axes) * (high - max(length, 0)) / (high - low)
        fits_after = after + 0.05 > LETTER * points * len(label)
        start = max(length, 0) if fits_after else low
        note = axes.annotate(
            label, (start, row), (2, -0.3), textcoords="offset points", va="center"
        )
        note.set(size=points, color=INK)
        if not fits_after:
            is_dark = np.dot(to_rgb(paint), [0.3, 0.59, 0.11]) < 0.52
            # In the bar's colour, so that neither hatching nor the bar's end runs through it.
            note.set_path_effects([withStroke(linewidth=1.6, foreground=paint)])
            note.set_color("white" if is_dark else INK)
