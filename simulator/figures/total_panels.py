"""Panels of totals: where one run's welfare goes, and how several runs compare."""

from collections.abc import Callable, Sequence

from matplotlib.axes import Axes

from ..result import Result
from ..words import label, number
from .lettering import text, with_unit
from .style import FAINT, INK, PALETTE, colour_of


def draw_totals(axes: Axes, result: Result) -> None:
    """From the best possible welfare down to what the agents keep."""
    paid = result.welfare - result.payments
    steps = {
        "best welfare": (0, result.optimal_welfare, FAINT),
        "welfare": (0, result.welfare, colour_of(result)),
        "− payments": (paid, result.payments, PALETTE[2]),
        "+ rebates": (paid, result.rebates, PALETTE[1]),
        "= agents keep": (0, result.welfare - result.surplus, PALETTE[0]),
    }
    starts, lengths, paints = zip(*steps.values(), strict=True)
    bars = axes.barh(_rows(axes, list(steps)), lengths, 0.62, left=starts, color=paints)
    axes.bar_label(bars, [number(length) for length in lengths], padding=4, size=9, color=INK)
    axes.set_xlabel(with_unit("money", result.labels.value))
    axes.margins(x=0.25)


def draw_comparison(
    axes: Axes, results: Sequence[Result], key: str, worded: Callable[[float], str]
) -> None:
    """A bar per result for one of its figures. A run that has not converged is hatched."""
    figures = [getattr(result, key) for result in results]
    rows = _rows(axes, [_name(result) for result in results])
    bars = axes.barh(rows, figures, 0.62, color=[colour_of(result) for result in results])
    for bar, result in zip(bars, results, strict=True):
        if not result.converged:
            bar.set(hatch="///", edgecolor="white", linewidth=0)
    for row, figure in zip(rows, figures, strict=True):
        place = {"xy": (max(figure, 0), row), "xytext": (4, 0), "textcoords": "offset points"}
        axes.annotate(worded(figure), va="center", size=9, color=INK, **place)
    low, high = min(0, *figures), max(0, *figures)
    axes.set_xlim(low, high + 0.36 * (high - low or 1))
    axes.locator_params(axis="x", nbins=4)


def _name(result: Result) -> str:
    name = text(label(result.mechanism, result.rebate))
    return name if result.converged else f"{name}\n(not converged)"


def _rows(axes: Axes, names: Sequence[str]) -> list[int]:
    rows = list(range(len(names)))
    axes.set_yticks(rows, names)
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.grid(False, axis="y")
    return rows
