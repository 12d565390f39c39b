"""Standing in for any concave curves with power curves that agree with them where it matters."""

import math

import numpy as np

from ..curves import LEAST_PRICE
from ..jit import compiled
from ..numerics import LEAST_SHARE, Floats, Ints
from .powers import Powers

NEGLIGIBLE = 1e-16
"""A smaller share of its bottleneck is none, for a flow that wants none."""


@compiled
def fit_chords(
    curves: Powers,
    flows: Ints,
    amounts: Floats,
    marginals: Floats,
    demands: Floats,
    prices: Floats,
    limit: float,
) -> None:
    """Lay each flow's curve through (amount, marginal) and (demand, price), two points of v'.

    The points meet at the optimum, so the chord becomes the tangent, as in Newton's method. Unlike
    a tangent, it also follows a line or a kink. There the elasticity is held between 1/limit and
    limit, which makes the step a proximal one.
    """
    for place, i in enumerate(flows):
        amount, demand = amounts[place], max(demands[place], LEAST_SHARE * amounts[place])
        marginal, price = max(marginals[place], LEAST_PRICE), max(prices[place], LEAST_PRICE)
        if marginal == LEAST_PRICE and demands[place] == 0 and price == LEAST_PRICE:
            curves.slopes[i] = 0.0
            continue
        if marginal == LEAST_PRICE:
            amount = max(amount, demand)
        run, rise = abs(math.log(demand / amount)), abs(math.log(marginal / price))
        shift = 1e-6 * max(marginal, price) if run <= rise / 2 else 0.0
        if max(run, rise) > 1e-7:
            rise = abs(math.log((marginal + shift) / (price + shift)))
            curves.elasticities[i] = min(max(run / rise, 1 / limit), limit)
        is_steep = curves.elasticities[i] < 1
        curves.anchors[i] = demand if is_steep else amount
        curves.slopes[i] = (price if is_steep else marginal) + shift
        curves.shifts[i] = shift


@compiled
def worst_mismatch(amounts: Floats, marginals: Floats, demands: Floats, prices: Floats) -> float:
    """How far the flows are from their curves: in price or in amount, whichever is nearer."""
    worst = 0.0
    for i in range(len(amounts)):
        marginal, price = max(marginals[i], LEAST_PRICE), max(prices[i], LEAST_PRICE)
        in_price = abs(marginal - price) / price if marginal < math.inf else math.inf
        in_amount = abs(demands[i] / amounts[i] - 1) if demands[i] != amounts[i] else 0.0
        worst = max(worst, min(in_price, in_amount))
    return worst
