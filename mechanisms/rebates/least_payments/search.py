"""Branch and bound over one agent's bid, from zero to infinity."""

import heapq
import itertools
import math
from contextlib import suppress

import numpy as np

from bidshare.mechanisms.resources.resource import Resource
from bidshare.mechanisms.rules.surrogates import Surrogate
from bidshare.mechanisms.support.errors import SolveError
from bidshare.mechanisms.support.numerics import Floats

from .interval import bound_between
from .market import ROUNDING, OpenMarket, Probe
from .tail import Tail

MAX_SPLITS = 80
"""After so many the bound stands as it is, still valid but lower than it need be."""

_GROWTH = 8.0
"""The factor by which the search moves toward a bid of zero or of infinity."""

_Interval = tuple[float, int, Probe, Probe | None]
"""A bound, a number that breaks ties, and the probes at the ends; None is an infinite bid."""


def least_payments(
    agent: int, others: Floats, surrogate: Surrogate, resource: Resource, tolerance: float
) -> tuple[float, float]:
    """A bound that the total payment never falls under, whatever this agent bids, and its error.

    `others` has a 0 in the agent's place. The error is how far under the least total the bound may
    be, as a fraction of it. The search aims for an error within `tolerance`. Its unit of money and
    the start of each solve come from `others` too, so the own bid moves not even the last bit.
    """
    if not others.any():
        return 0.0, 0.0
    unit = float(np.median(others[others > 0]))
    market = OpenMarket(agent, others / unit, surrogate, resource)
    tail, order = Tail(market), itertools.count()
    least_seen = market.payments(market.at_zero)
    noise = 10 * ROUNDING * len(market.rivals) * market.welfare_without
    queue: list[_Interval] = [(0.0, next(order), market.at_zero, None)]
    # If the solver fails at an extreme bid, the bounds that were proved so far still hold.
    with suppress(SolveError):
        for _ in range(MAX_SPLITS):
            bound, _, low, high = queue[0]
            if bound >= (1 - tolerance) * least_seen - noise:
                break
            middle = market.probe(_bid_between(low, high), low.best)
            least_seen = min(least_seen, market.payments(middle))
            below = bound_between(market, low, middle)
            above = bound_between(market, middle, high) if high else tail.bound_from(middle)
            heapq.heapreplace(queue, (max(bound, below), next(order), low, middle))
            heapq.heappush(queue, (max(bound, above), next(order), middle, high))
    bound = queue[0][0]
    return bound * unit, 1 - (bound + noise) / least_seen if least_seen > bound + noise else 0.0


def _bid_between(low: Probe, high: Probe | None) -> float:
    if high is None:
        return _GROWTH * low.bid if low.bid else 1.0
    return math.sqrt(low.bid * high.bid) if low.bid else high.bid / _GROWTH
