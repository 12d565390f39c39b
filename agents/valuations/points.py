"""A valuation fitted to measurements."""

import copy
import math
from dataclasses import dataclass, field
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from bidshare.mechanisms.support.compilation import compiled
from bidshare.mechanisms.support.errors import InputError
from bidshare.mechanisms.support.numerics import Floats

from . import formulas, polygon_formulas, sum_formulas
from .families import WORTHLESS
from .polygon_fit import polygon_corners, polygon_pieces
from .smooth_fit import smooth_fit

Beyond = Literal["extend", "flat"]

MAX_POINTS = 100_000
MAX_MAGNITUDE = 1e100

FAR_FROM_CONCAVE = 0.05
"""Points are far from concave if even the closest fit has a larger relative error."""

_MANY_AMOUNTS = 20
"""So many different amounts can show that a curve has kinks. Fewer cannot."""


@dataclass(frozen=True, init=False)
class Points:
    """The rising, concave valuation through 0 that fits measured (amount, value) pairs.

    Parameters
    ----------
    amounts
        The amounts that were measured, in any order. At least two must differ and be above 0.
    values
        What each amount is worth, in money.
    beyond
        What the curve does past the last point. With "extend" it goes on rising as it did. It is
        then a smooth curve, unless 20 or more points show kinks or a shape that no smooth fit
        follows. With "flat" the agent needs no more than was measured, and straight lines join
        the points.

    Attributes
    ----------
    rmse
        The root mean square of the fit's errors at the positive amounts, in money.
    relative_rmse
        The same, as a fraction of the largest value.

    Examples
    --------
    >>> from bidshare import Points
    >>> round(Points([1, 4], [10, 20]).value(9), 6)
    30.0
    >>> round(Points([1, 4], [10, 20], beyond="flat").value(9), 6)
    20.0
    """

    amounts: tuple[float, ...] = field(repr=False)
    values: tuple[float, ...] = field(repr=False)
    beyond: Beyond
    rmse: float
    relative_rmse: float
    _least_error: float = field(repr=False)
    _curve: formulas.Curve = field(repr=False, compare=False)

    def __init__(self, amounts: ArrayLike, values: ArrayLike, beyond: Beyond = "extend") -> None:
        if beyond not in get_args(Beyond):
            raise InputError(
                f"beyond is {beyond!r}. Give 'extend' for a curve that goes on rising past its "
                "last point, or 'flat' for one that stops there."
            )
        x, y = _checked(amounts, values)
        positive = x[x > 0], y[x > 0]
        if not y.any():
            curve, least = _curve_of(formulas.SUM, np.array([WORTHLESS])), 0.0
        elif beyond == "flat":
            curve, least = _polygon(*polygon_corners(*positive), levels_off=True), math.inf
        else:
            curve, least = _extended(*positive)
        error = _relative_error(curve, *positive)
        self.__dict__.update(
            amounts=tuple(x.tolist()),
            values=tuple(y.tolist()),
            beyond=beyond,
            rmse=error * float(y.max()),
            relative_rmse=error,
            _least_error=min(least, error),
            _curve=curve,
        )

    @property
    def far_from_concave(self) -> bool:
        """Whether no rising, concave curve through 0 comes near the points."""
        return self._least_error > FAR_FROM_CONCAVE

    def value(self, amount: float) -> float:
        """v(x), in money."""
        return formulas.value(self._curve, float(amount))

    def marginal(self, amount: float) -> float:
        """v'(x), in money per unit. It may be infinite at 0; at a kink it is the lower slope."""
        return formulas.marginal(self._curve, float(amount))


def scaled_fit(fit: Points, factor: float) -> Points:
    """The fit to the same points with every value times a positive factor."""
    kind, parts = fit._curve[0], np.array(fit._curve[5])
    if kind == formulas.POLYGON:
        parts[:, [polygon_formulas.VALUE, polygon_formulas.SLOPE]] *= factor
        parts[:, polygon_formulas.LOG_SLOPE] += math.log(factor)
    else:
        parts[:, 1] *= factor
        parts[parts[:, 0] != sum_formulas.BEND, 3] += math.log(factor)
    scaled = copy.copy(fit)
    vars(scaled).update(
        values=tuple(factor * value for value in fit.values),
        rmse=factor * fit.rmse,
        _curve=_curve_of(int(kind), parts),
    )
    return scaled


def packed(fits: list[Points]) -> tuple[Floats, Floats]:
    """The rows of these curves, and the one table of parts to which they all refer."""
    curves = [fit._curve for fit in fits]
    rows = np.array([curve[:5] for curve in curves])
    stops = np.cumsum(rows[:, 2])
    rows[:, 1], rows[:, 2] = stops - rows[:, 2], stops
    return rows, np.concatenate([curve[5] for curve in curves])


def _extended(x: Floats, y: Floats) -> tuple[formulas.Curve, float]:
    """The smooth fit, unless straight pieces are plainly better; and the least smooth error."""
    terms, least = smooth_fit(x, y)
    smooth = _curve_of(formulas.SUM, terms)
    if len(x) < _MANY_AMOUNTS or (count := len(np.unique(x))) < _MANY_AMOUNTS:
        return smooth, least
    corners, heights = polygon_corners(x, y)
    polygon = _polygon(corners, heights, levels_off=corners[-1] < x[-1])
    error = _relative_error(smooth, x, y)
    has_kinks = len(corners) <= count / 3 and error > 1e-6
    # Least squares neglects the small values of points that span decades.
    misses_a_point = bool((np.abs(_values_at(smooth, x) - y) > 0.1 * y).any())
    is_closer = _relative_error(polygon, x, y) < error / 10
    return polygon if is_closer and (has_kinks or misses_a_point) else smooth, least


def _polygon(corners: Floats, heights: Floats, *, levels_off: bool) -> formulas.Curve:
    return _curve_of(formulas.POLYGON, polygon_pieces(corners, heights, levels_off=levels_off))


def _curve_of(kind: int, parts: Floats) -> formulas.Curve:
    return float(kind), 0.0, float(len(parts)), 0.0, math.inf, parts


def _relative_error(curve: formulas.Curve, x: Floats, y: Floats) -> float:
    errors = (_values_at(curve, x) - y) / (y.max() or 1.0)
    return math.sqrt(errors @ errors / len(x))


@compiled
def _values_at(curve: formulas.Curve, amounts: Floats) -> Floats:
    values = np.empty(len(amounts))
    for i in range(len(amounts)):
        values[i] = formulas.value(curve, amounts[i])
    return values


def _checked(amounts: ArrayLike, values: ArrayLike) -> tuple[Floats, Floats]:
    try:
        x, y = np.array([amounts, values], dtype=float)
    except (TypeError, ValueError, OverflowError):
        x = y = np.zeros(())
    if x.ndim != 1:
        raise InputError("the points are not pairs of numbers. Give one value for each amount.")
    if len(x) > MAX_POINTS:
        raise InputError(f"there are over {MAX_POINTS:,} points, the limit. Average some of them.")
    for name, numbers in (("an amount", x), ("a value", y)):
        usable = (numbers == 0) | ((numbers >= 1 / MAX_MAGNITUDE) & (numbers <= MAX_MAGNITUDE))
        if not usable.all():
            raise InputError(
                f"{name} is {numbers[~usable][0]:g}. Give 0, or a positive number "
                f"from {1 / MAX_MAGNITUDE:g} to {MAX_MAGNITUDE:g}."
            )
    if (at_zero := y[x == 0]).any():
        raise InputError(
            f"the amount 0 has the value {at_zero.max():g}, but nothing must be worth 0. "
            "Subtract that from every value, or delete the point."
        )
    if len(np.unique(x[x > 0])) < 2:
        raise InputError("a curve needs points at two different amounts above 0. Add a point.")
    order = np.lexsort((y, x))
    return x[order], y[order]
