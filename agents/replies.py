"""The exact best reply of a built-in valuation on one pool, compiled."""

import math

from bidshare.mechanisms import shares
from bidshare.mechanisms.jit import compiled

from . import families
from .families import Curve


@compiled
def best_odds(
    curve: Curve, capacity: float, log_capacity: float, entry: float, power: float, start: float
) -> float:
    """The odds at which log v' equals the log marginal price, entry + power·crowding.

    Newton's method from `start`, kept inside a bracket. An agent that does best to stay out gets
    `LEAST_ODDS`.
    """
    bounded = not families.is_unbounded(curve)
    if bounded and families.log_marginal_at(curve, 0.0, -math.inf)[0] <= entry:
        return shares.LEAST_ODDS
    low, high = -math.inf, math.inf
    odds = start if start > shares.LEAST_ODDS else -3.0
    for iteration in range(200):
        share, log_share, crowding = shares.split(odds)
        log_marginal, elasticity = families.log_marginal_at(
            curve, capacity * share, log_capacity + log_share
        )
        advantage = log_marginal - entry - power * crowding
        stride = advantage / (power * share - elasticity * (1 - share))
        if abs(stride) < 2e-7:  # The error left is the square of this.
            return odds + stride
        if advantage > 0:
            low = odds
        elif odds == shares.LEAST_ODDS:
            return odds
        else:
            high = odds
        if bounded and odds < 0 and abs(stride) > 0.01:
            # Here the advantage is closer to linear in the share than in its logarithm.
            stride = math.log1p(stride) if stride > -1 else stride - 2
        odds = max(odds + stride, shares.LEAST_ODDS)
        if not low < odds < high or (iteration > 30 and high - low < math.inf):
            odds = (low + high) / 2
    return odds
