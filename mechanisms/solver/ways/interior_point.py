"""A primal-dual interior-point method for the most that power curves are worth under M·u ≤ b.

It uses the predictor and corrector of Mehrotra, "On the Implementation of a Primal-Dual Interior
Point Method" (1992). An elastic curve is read as a marginal value at each amount, and an inelastic
one as a demand at each price, so that neither a straight piece nor a kink overflows.
"""

import math
from typing import NamedTuple

import numpy as np

from bidshare.mechanisms.solver.power_curves import Powers
from bidshare.mechanisms.support.numerics import Floats, Ints

from .normal_equations import solve
from .standard_form import StandardForm

_ACCURACY = 1e-13
_MAX_STEPS = 200
_PATIENCE = 20

_FASTEST_FALL = 1e-4
"""A step leaves at least this share of each variable, and of the duality gap."""

_DAMPING = 1e-11
"""A way in use counts as losing this share of its cost, which keeps the equations solvable.

Too little leaves rounding in the loads, and too much is slow to part two ways that nearly tie. So
a search that stalls changes it.
"""


class Point(NamedTuple):
    """An iterate, or a change to one."""

    primal: Floats
    """The columns u, and then the slack of each row."""
    dual: Floats
    """What each column loses per unit, and then the price of each row."""


def maximise(
    form: StandardForm, columns: Ints, curves: Powers, point: Point
) -> tuple[Point, float]:
    """The best point when these columns have these curves, and its largest relative error."""
    best, least, idle = point, math.inf, 0
    damping, last = _DAMPING, math.inf
    for _ in range(_MAX_STEPS):
        conditions = _Conditions(form, columns, curves, point)
        gap, in_rows, in_columns = conditions.errors()
        residual = max(in_rows, in_columns)
        idle += gap <= _ACCURACY and not residual < least / 2
        if max(gap, residual) < least:
            best, least = point, max(gap, residual)
        is_lost = idle > _PATIENCE or math.isnan(gap + in_rows + in_columns)
        if is_lost or least <= _ACCURACY * (1 + 10 * idle):
            break
        if max(gap / 100, last / 10) < residual < 1e-3:  # The residual lags, and hardly falls.
            damping = min(100 * damping, 1.0) if in_rows > in_columns else max(damping / 100, 1e-14)
        point, last = conditions.next_point(damping), residual
    return best, least


class _Conditions:
    """The conditions for an optimum, made linear at one point."""

    def __init__(self, form: StandardForm, columns: Ints, curves: Powers, point: Point) -> None:
        self._form, self._columns, self._point = form, columns, point
        anchors, slopes, elasticities, shifts = curves
        count = self._count = len(form.sizes)
        uses, slacks = point.primal[:count], point.primal[count:]
        losses, prices = point.dual[:count], point.dual[count:]
        # An inelastic demand is positive at any price, so its amount needs no barrier at 0.
        is_rigid = elasticities < 1
        self._rigid = columns[is_rigid]
        losses[self._rigid] = 0.0

        self._products = point.primal * point.dual
        self._unused = form.limits - form.matrix @ uses - slacks
        self._unpaid = losses - form.transposed @ prices
        self._costs = form.transposed_magnitudes @ prices
        self._costs[columns] += shifts
        amounts, costs = uses[columns], self._costs[columns]
        self._least_cost = float(costs.min())

        marginals = slopes * (anchors / amounts) ** (1 / elasticities)
        log_demands = np.log(anchors / amounts) + elasticities * np.log(slopes / costs)
        # A rise of the amount is shared with one of its price, or else it would overshoot.
        shared = np.where(log_demands > 0, 1 + elasticities, 1.0)
        rises = shared * np.expm1(log_demands / shared)
        self._unpaid[columns] = np.where(
            is_rigid, costs * rises / elasticities, losses[columns] - costs + marginals
        )
        self._curvatures = np.where(is_rigid, costs, marginals) / (elasticities * amounts)
        self._unmet = np.abs(amounts * np.expm1(log_demands))

    def errors(self) -> tuple[float, float, float]:
        """The duality gap, and the largest residuals of a row and of a column.

        Each is relative, and sums of money are so to the agent whose amount costs the least.
        """
        (primal, dual), count, least = self._point, self._count, self._least_cost
        gap = max(self._products.sum() / least, np.minimum(primal, dual / least).max())
        in_rows = np.abs(self._unused) / (1 + self._form.magnitudes @ primal[:count])
        in_columns = (np.abs(self._unpaid) - dual[:count]) / (self._costs + least)
        # An amount is also right if it is the demand, as at a kink, or all but that and tiny.
        in_columns[self._rigid] = np.inf
        in_columns[self._columns] = np.fmin(in_columns[self._columns], self._unmet)
        return float(gap), float(in_rows.max()), float(in_columns.max())

    def next_point(self, damping: float) -> Point:
        """A trial step at the optimum shows how far it is safe to go, and a second goes there."""
        (primal, dual), count, products = self._point, self._count, self._products
        stiffness = np.maximum(dual[:count], damping * self._costs) / primal[:count]
        stiffness[self._columns] += self._curvatures
        self._weights = 1 / stiffness
        self._factors = self._form.equations.factor(self._weights, primal[count:] / dual[count:])

        trial = self._change(-products)
        step, total = min(self._longest_step(trial), 1.0), products.sum()
        missed = step * trial.primal * trial.dual
        left = max(1 - step + step * missed.sum() / total, _FASTEST_FALL)
        target = min(max(left**3, _FASTEST_FALL), 1.0) * total / len(products)
        change = self._change(target - products - missed)
        step = min((1 - min(left, 0.01)) * self._longest_step(change), 1.0)
        return Point(primal + step * change.primal, dual + step * change.dual)

    def _change(self, rises: Floats) -> Point:
        """Newton's step, if each product of a primal and its dual is to rise by so much."""
        form, (primal, dual), count = self._form, self._point, self._count
        rises[self._rigid] = 0.0
        push = self._unpaid + rises[:count] / primal[:count]
        prices = form.matrix @ (self._weights * push) + rises[count:] / dual[count:] - self._unused
        solve(*self._factors, prices)
        uses = self._weights * (push - form.transposed @ prices)
        losses = (rises[:count] - dual[:count] * uses) / primal[:count]
        slacks = (rises[count:] - primal[count:] * prices) / dual[count:]
        return Point(np.concatenate([uses, slacks]), np.concatenate([losses, prices]))

    def _longest_step(self, change: Point) -> float:
        primal, dual = self._point
        fall = -min((change.primal / primal).min(), np.fmin.reduce(change.dual / dual))
        return float(1 / fall) if fall > 0 else math.inf
