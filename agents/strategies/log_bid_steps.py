"""What the learning strategies share, as compiled functions of plain numbers.

`opening` is the agent's own sense of scale, its default first bid. Steps are taken in log-bids,
which have no zero, so a bid below a trillionth of `opening` is withdrawn, and an agent that has
withdrawn tests the market from there.
"""

from collections.abc import Callable

import numpy as np

from bidshare.mechanisms.support.compilation import compiled
from bidshare.mechanisms.support.numerics import Floats

from .strategy import Turn

STATE_SIZE = 5
"""How many numbers a rule may remember; they start at zero."""

_LEAST_PART = 1e-12


@compiled
def probe(bid: float, opening: float) -> float:
    """The bid at which an agent reads the prices."""
    return max(bid, _LEAST_PART * opening)


@compiled
def value_over_price(marginal: float, price: float) -> float:
    """Marginal value over price, capped since either may be infinite or zero."""
    if marginal == price:
        return 1.0
    return min(marginal / price, 10.0)


@compiled
def or_withdrawn(bid: float, opening: float) -> float:
    return bid if bid >= _LEAST_PART * opening else 0.0


def margins(turn: Turn, price: Callable[[float], float]) -> tuple[float, float]:
    """The agent's marginal value and a price, both at its standing bid."""
    bid = probe(turn.bid, turn.opening)
    return turn.valuation.marginal(turn.offer.outcome(bid)[0]), price(bid)


def state_of(turn: Turn) -> Floats:
    """The numbers that a rule remembers, kept in the agent's memory."""
    return turn.memory.setdefault("state", np.zeros(STATE_SIZE))
