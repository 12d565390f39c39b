"""Panels of totals: where one run's welfare goes, and how full each resource is."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from bidshare.mechanisms import InputError
from bidshare.simulator.formatting.numbers import number
from bidshare.simulator.formatting.tables import NEARLY_ALL, fullness
from bidshare.simulator.result import Result

from .colours import FAINT, INK, MUTED, PALETTE, colour_of
from .lettering import width, with_unit
from .panel_style import LETTER, cell_size, letter_size, name_rows
from .scales import percent_ticks

MOST_RESOURCES = 30


def draw_totals(axes: Axes, result: Result) -> None:
    """From the best possible welfare down to what the agents keep."""
    paid = result.welfare - result.payments
    steps = {
        "best welfare": (0, result.optimal_welfare, FAINT),
        "welfare": (0, result.welfare, MUTED),
        "− payments": (paid, result.payments, PALETTE[2]),
        "+ rebates": (paid, result.rebates, PALETTE[1]),
        "= agents keep": (0, result.welfare - result.surplus, PALETTE[0]),
    }
    starts, lengths, paints = zip(*steps.values(), strict=True)
    axes.barh(name_rows(axes, list(steps)), lengths, 0.62, left=starts, color=paints)
    label_bars(axes, starts, lengths, [number(length) for length in lengths])
    axes.set_xlabel(with_unit("money", result.labels.value))


def draw_resources(axes: Axes, result: Result) -> None:
    """How much of each resource is used, with its price. Of many, the fullest."""
    if "resources" not in result.columns:
        raise InputError("this result is not of several resources. Use plot_allocation.")
    resources = result.columns["resources"]
    used = fullness(resources)
    shown = np.sort(np.argsort(-used, kind="stable")[:MOST_RESOURCES])
    names = [resources["name"][place] for place in shown]
    rows, used = name_rows(axes, names, places=shown), used[shown]
    binds = used >= NEARLY_ALL
    for chosen, paint, name in (
        (binds, colour_of(result), "binds"),
        (~binds, FAINT, "has some to spare"),
    ):
        if chosen.any():
            axes.barh(rows[chosen], used[chosen], 0.62, color=paint, label=name)
    prices = [resources["price"][place] for place in shown]
    notes = ["" if price is None else f"price {number(price)}" for price in prices]
    label_bars(axes, [0] * len(rows), [1] * len(rows), notes)
    axes.set_xticks([0, 0.5, 1])
    percent_ticks(axes.xaxis)
    total = len(resources["name"])
    cut = f" (the fullest {len(rows)} of {total:,})" if total > len(rows) else ""
    axes.set_xlabel(f"load / capacity{cut}")


def label_bars(
    axes: Axes, starts: Sequence[float], lengths: Sequence[float], labels: Sequence[str]
) -> None:
    """Write a label to the right of each bar, and make room for it."""
    ends = [(start, start + length) for start, length in zip(starts, lengths, strict=True)]
    points = letter_size(axes)
    for row, (label, end) in enumerate(zip(labels, map(max, ends), strict=True)):
        note = axes.annotate(label, (end, row), (3, 0), textcoords="offset points", va="center")
        note.set(size=points, color=INK)
    low, high = min(0, *map(min, ends)), max(0, *map(max, ends))
    share = min(LETTER * points * (max(map(len, labels)) + 1) / bar_room(axes), 0.6)
    axes.set_xlim(low, low + (high - low or 1) / (1 - share))


def bar_room(axes: Axes) -> float:
    """About how many inches are left for a panel's bars, beside the names of its rows."""
    panels = axes.get_shared_y_axes().get_siblings(axes)
    ticks = [tick.get_text() for panel in panels for tick in panel.get_yticklabels()]
    letters = max((width(line) for tick in ticks for line in tick.splitlines()), default=0)
    names = LETTER * letter_size(axes) * letters
    return max(cell_size(axes)[0] - names / len(panels) - 0.15, 0.3)
