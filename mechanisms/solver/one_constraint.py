"""The best allocation of one capacity, by a search for the one price that clears it."""

import math

import numpy as np

from bidshare.mechanisms.support.numerics import TINY, Floats, falling_root, safe_log

from .allocation import Allocation, check_gap
from .curves import Valuations, demands_near


def allocate(
    capacity: float,
    valuations: Valuations,
    start: Allocation | None,
    maximums: Floats | None = None,
) -> Allocation:
    """Maximise Σ v_i(x_i) under Σ x_i ≤ capacity and x ≤ maximums."""
    agents = len(valuations)
    # The root finder's closest trials on either side. A linear agent's demand jumps between
    # them, and mixing the two hands it what the others leave.
    over, under = (-math.inf, np.zeros(agents)), (math.inf, np.zeros(agents))
    latest: Floats | None = None

    def excess(log_price: float) -> float:
        nonlocal over, under, latest
        latest = amounts = _demands(capacity, valuations, math.exp(log_price), maximums, latest)
        total = float(amounts.sum())
        if total >= capacity and log_price > over[0]:
            over = (log_price, amounts)
        elif total < capacity and log_price < under[0]:
            under = (log_price, amounts)
        # Never exactly zero, so that the search ends at the highest clearing price.
        return safe_log(total / capacity) or 1e-17

    if start is None:
        marginals = valuations.marginals(np.full(agents, capacity / agents))
        guess = float(np.partition(marginals, agents // 2)[agents // 2])
    else:
        guess = float(start.link_prices[0])
    limit = -math.log(TINY)
    falling_root(excess, safe_log(guess), -limit + 1, limit)
    if over[0] == -math.inf:  # Everyone is sated before the capacity is used up.
        price, amounts, wanted = 0.0, under[1], _demands(capacity, valuations, 0.0, maximums)
    else:
        mix = (capacity - under[1].sum()) / (over[1].sum() - under[1].sum())
        price, wanted = math.exp(over[0]), over[1]
        amounts = under[1] + mix * (wanted - under[1])
    return _checked(capacity, valuations, amounts, price, wanted)


def _checked(
    capacity: float, valuations: Valuations, amounts: Floats, price: float, wanted: Floats
) -> Allocation:
    """The allocation with its duality gap, from what the agents want at its price."""
    prices = np.full(len(amounts), price)
    welfare = float(valuations.values(amounts).sum())
    bound = valuations.values(wanted).sum() + price * (capacity - wanted.sum())
    gap = max(float(bound) - welfare, 0.0)
    check_gap(gap, welfare)
    return Allocation(amounts, prices, np.array([price]), gap)


def _demands(
    capacity: float,
    valuations: Valuations,
    price: float,
    maximums: Floats | None,
    near: Floats | None = None,
) -> Floats:
    wanted = demands_near(valuations, np.full(len(valuations), price), capacity, near)
    return wanted if maximums is None else np.minimum(wanted, maximums)
