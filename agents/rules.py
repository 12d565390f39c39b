"""How each learning strategy revises a bid, as compiled functions of plain numbers.

`opening` is the agent's own sense of scale, its default first bid. Steps are taken in log-bids,
which have no zero, so a bid below a trillionth of `opening` is withdrawn, and an agent that has
withdrawn tests the market from there.
"""

import math

from bidshare.mechanisms.jit import compiled
from bidshare.mechanisms.numerics import Floats

BEST_RESPONSE, FICTITIOUS_PLAY, GRADIENT, NO_REGRET, BANDIT, PRICE_TAKER, FIXED = range(7)

STATE_SIZE = 5
"""How many numbers a rule may remember; they start at zero."""

_FLOOR = 1e-12


@compiled
def probe(bid: float, opening: float) -> float:
    """The bid at which an agent reads the prices."""
    return max(bid, _FLOOR * opening)


@compiled
def gradient(bid: float, opening: float, marginal: float, marginal_price: float) -> float:
    ratio = _ratio(marginal, marginal_price)
    return _or_withdrawn(probe(bid, opening) * math.exp((ratio - 1) / (ratio + 1)), opening)


@compiled
def price_taker(bid: float, opening: float, marginal: float, price: float) -> float:
    return _or_withdrawn(probe(bid, opening) * max(_ratio(marginal, price), 0.1), opening)


@compiled
def dual_averaging(
    state: Floats, bid: float, opening: float, marginal: float, marginal_price: float
) -> float:
    anchor, total, squares = state[0] or probe(bid, opening), state[1], state[2]
    # The gain from one more unit of money spent, which under Kelly is the gradient in the bid.
    slope = _ratio(marginal, marginal_price) - 1
    total, squares = total + slope, squares + slope * slope
    state[0], state[1], state[2] = anchor, total, squares
    return _or_withdrawn(anchor * math.exp(min(2 * total / math.sqrt(4 + squares), 200)), opening)


@compiled
def bandit(state: Floats, bid: float, opening: float, payoff: float, draw: float) -> float:
    age, centre, side, usual, spread = state[0] + 1, state[1], state[2], state[3], state[4]
    if age == 1:
        centre, usual = math.log((bid or opening) / opening), payoff
    surprise = payoff - usual
    spread += (abs(surprise) - spread) * max(0.05, 1 / age)
    if spread > 0:
        centre += 0.25 * age**-0.6 * side * min(max(surprise / spread, -3.0), 3.0)
    side = 1.0 if draw < 0.5 else -1.0
    state[0], state[1], state[2] = age, centre, side
    state[3], state[4] = usual + 0.3 * surprise, spread
    return opening * math.exp(centre + 0.3 * age**-0.25 * side)


@compiled
def _ratio(marginal: float, price: float) -> float:
    """Marginal value over price, capped since either may be infinite or zero."""
    if marginal == price:
        return 1.0
    return min(marginal / price, 10.0)


@compiled
def _or_withdrawn(bid: float, opening: float) -> float:
    return bid if bid >= _FLOOR * opening else 0.0
