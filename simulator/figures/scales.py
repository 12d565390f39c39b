"""Axes that stay legible over any range of numbers.

Tick labels avoid Matplotlib's mathematical text, whose parser is slow and not safe across threads.
"""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator, PercentFormatter
from numpy.typing import ArrayLike

from bidshare.mechanisms.numerics import Floats

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_WIDE = 50
"""Figures that differ by more than this factor go on a logarithmic scale."""

_DEEPEST = 1e-150
"""A logarithmic scale ends this far below its top, as its margins would overflow otherwise."""


def is_wide(figures: ArrayLike) -> bool:
    """Whether the positive figures need a logarithmic scale."""
    positive = np.asarray(figures)[np.asarray(figures) > 0]
    return bool(positive.size and positive.max() / _WIDE > positive.min())


def fit_scale(axes: Axes, figures: ArrayLike) -> bool:
    """Make the vertical scale logarithmic if the figures need it, and say whether they did."""
    if wide := is_wide(figures):
        log_scale(axes, figures)
    else:
        axes.update_datalim([(0, 0)], updatex=False)
        axes.autoscale_view()
    return wide


def log_scale(axes: Axes, figures: ArrayLike) -> None:
    """A logarithmic vertical scale for these figures, of which some must be positive."""
    positive = np.asarray(figures)[np.asarray(figures) > 0]
    high = float(positive.max())
    low = max(float(positive.min()), high * _DEEPEST, 1e-280)
    margin = max((high / low) ** 0.05, 4 if high < 10 * low else 1)
    axes.set_ylim(low / margin, max(high, low) * margin)
    axes.set_yscale("log", nonpositive="mask")
    log_ticks(axes.yaxis)


def log_ticks(axis: Axis) -> None:
    axis.set_major_locator(LogLocator(numticks=8))
    axis.set_major_formatter(FuncFormatter(_power_of_ten))
    axis.set_minor_locator(NullLocator())


def whole_ticks(axis: Axis) -> None:
    axis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    axis.set_major_formatter("{x:,.0f}")


def percent_ticks(axis: Axis) -> None:
    axis.set_major_formatter(PercentFormatter(1))


def thinned(rounds: ArrayLike, figures: ArrayLike, most: int = 2000) -> tuple[Floats, Floats]:
    """A long series cut to its ends and the extremes of `most` stretches, so that spikes stay."""
    x, y = np.asarray(rounds, dtype=float), np.asarray(figures, dtype=float)
    if len(x) <= 2 * most:
        return x, y
    kept = [0, len(x) - 1]
    for stretch in np.array_split(np.arange(len(x)), most):
        kept += [stretch[y[stretch].argmin()], stretch[y[stretch].argmax()]]
    return x[np.unique(kept)], y[np.unique(kept)]


def _power_of_ten(figure: float, _position: int | None) -> str:
    if 1e-3 <= figure <= 1e5:
        return f"{figure:,g}"
    digits, power = f"{figure:.1e}".split("e")
    factor = "" if digits == "1.0" else f"{float(digits):g}×"
    return f"{factor}10{str(int(power)).translate(_RAISED)}"
