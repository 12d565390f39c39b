"""The exact best reply of a built-in valuation on one pool, compiled."""

import math

from bidshare.agents.valuations import formulas
from bidshare.agents.valuations.formulas import Curve
from bidshare.mechanisms.rules.books import pool_formulas
from bidshare.mechanisms.rules.books.pool_formulas import LEAST_ODDS, MOST_ODDS
from bidshare.mechanisms.support.compilation import compiled, inlined


@inlined
def best_odds(
    curve: Curve, capacity: float, log_capacity: float, entry: float, power: float, start: float
) -> float:
    """The odds at which log v' equals the log marginal price, entry + power·crowding.

    The search begins at `start`. An agent that does best to stay out gets
    −∞. One whose marginal value at zero is unbounded never does: its odds are rounded up to
    `LEAST_ODDS`, so that a rival who would shut it out still has a bid to reply to.
    """
    least, most = formulas.smooth_stretch(curve, capacity, entry, power)
    low, high = _odds_of_amount(least, capacity), _odds_of_amount(most, capacity)
    if least == most:
        return low
    if start == -math.inf:
        if _stays_out(curve, entry + pool_formulas.rounding(entry, log_capacity, 0.0, 0.0)):
            return -math.inf
        start = -3.0
    if not low < start < high:
        inset = min(1e-3, (high - low) / 2)
        start = low + inset if start <= low else high - inset
    return _newton(curve, capacity, log_capacity, entry, power, low, max(start, LEAST_ODDS), high)


@inlined
def _newton(
    curve: Curve,
    capacity: float,
    log_capacity: float,
    entry: float,
    power: float,
    low: float,
    odds: float,
    high: float,
) -> float:
    """Newton's method from these odds, kept between `low` and `high`."""
    for iteration in range(200):
        share, log_share, crowding = pool_formulas.split(odds)
        log_marginal, elasticity = formulas.log_marginal_at(
            curve, capacity * share, log_capacity + log_share
        )
        advantage = log_marginal - entry - power * crowding
        if iteration == 0:
            if abs(advantage) <= pool_formulas.rounding(entry, log_capacity, power, crowding):
                return odds
            if advantage < 0 and _stays_out(curve, entry):
                return -math.inf
        stride = advantage / (power * share - elasticity * (1 - share))
        if abs(stride) < 2e-7:  # The error left is the square of this.
            return min(max(odds + stride, low, LEAST_ODDS), high)
        low, high = (odds, high) if advantage > 0 else (low, odds)
        if high == LEAST_ODDS or low == MOST_ODDS or high - low < 1e-15 * (1 + abs(odds)):
            return odds
        odds = _stepped(odds, stride, not formulas.is_unbounded(curve))
        if not low < odds < high or (iteration > 30 and high - low < math.inf):
            odds = (low + high) / 2
    return odds


@inlined
def _stays_out(curve: Curve, entry: float) -> bool:
    if formulas.is_unbounded(curve):
        return False
    return formulas.log_marginal_at(curve, 0.0, -math.inf)[0] <= entry


@compiled
def _stepped(odds: float, stride: float, bounded: bool) -> float:
    if bounded and odds < 0 and abs(stride) > 0.01:
        # Here the advantage is closer to linear in the share than in its logarithm.
        stride = math.log1p(stride) if stride > -1 else stride - 2
    # Where the advantage is nearly flat, a full stride would leave too wide a bracket.
    reach = 30 + 4 * abs(odds)
    return min(max(odds + min(max(stride, -reach), reach), LEAST_ODDS), MOST_ODDS)


@compiled
def _odds_of_amount(amount: float, capacity: float) -> float:
    if amount == 0:
        return -math.inf
    return math.log(amount / (capacity - amount)) if amount < capacity else math.inf
