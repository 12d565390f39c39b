"""What one bidder can win on a pool with maximums, and what it pays, under power SSVCG.

The more a bidder takes, the further its rivals' level falls, and the more of them drop below their
caps. Between two such drops the market is a plain pool: the bidder and the free rivals share what
the capped ones leave. We call that a *stretch*, and walk through the stretches from the amount 0.
The bidder's own bid must be withdrawn meanwhile.
"""

import math
from typing import NamedTuple

import numpy as np

from bidshare.mechanisms.support.compilation import compiled, inlined
from bidshare.mechanisms.support.numerics import LEAST_SHARE, Floats

from . import capped_thresholds, pool_formulas
from .capped_thresholds import CAP, THRESHOLD, Thresholds


class Stretch(NamedTuple):
    row: int
    """The stretch lies just under this row of the thresholds' window."""
    left: float
    """The share that the capped rivals leave."""
    log_left: float
    log_rivals: float
    """The free rivals' weight. If there is none, everything that is left costs nothing."""
    start_crowding: float
    """−log(1 − a/left) at the share a where the stretch starts."""
    paid: float
    """The payment for that share."""
    end: float
    """The share at which the stretch ends."""
    end_level: float
    """The rivals' level there; −∞ for the last stretch."""


class Outcome(NamedTuple):
    log_weight: float
    """That of the bid, which a budget may have lowered."""
    share: float
    payment: float


@inlined
def first_stretch(thresholds: Thresholds) -> Stretch:
    return _stretch_under(thresholds, capped_thresholds.clearing_row(thresholds), math.inf, 0.0)


@inlined
def next_stretch(thresholds: Thresholds, alpha: float, stretch: Stretch) -> Stretch:
    """The stretch that starts where this one ends."""
    row, level = stretch.row, stretch.end_level
    paid = _payment(alpha, stretch, log_level(stretch) - level)
    if (
        capped_thresholds.is_last(thresholds, row)
        and thresholds.window[row + 1, THRESHOLD] == level
    ):
        capped_thresholds.widen_down(thresholds)
    while thresholds.window[row + 1, THRESHOLD] >= level:
        row += 1
    return _stretch_under(thresholds, row, level, paid)


@compiled
def log_level(stretch: Stretch) -> float:
    """The level at which the free rivals would take all that is left."""
    return stretch.log_left - stretch.log_rivals


@compiled
def goes_on(stretch: Stretch, cap: float, budget: float) -> bool:
    """Whether a bidder with this cap and budget might get past the stretch."""
    return stretch.end < cap and stretch.end_level > -math.inf and budget > 0


@inlined
def outcome(
    thresholds: Thresholds,
    alpha: float,
    stretch: Stretch,
    cap: float,
    log_weight: float,
    budget: float,
) -> Outcome:
    """What a bid wins, once it is cut to the budget. `stretch` is the first."""
    while goes_on(stretch, cap, budget) and math.exp(log_weight + stretch.end_level) > stretch.end:
        following = next_stretch(thresholds, alpha, stretch)
        if following.paid > budget:
            break
        stretch = following
    return outcome_in(alpha, stretch, cap, log_weight, budget)


@inlined
def outcome_in(
    alpha: float, stretch: Stretch, cap: float, log_weight: float, budget: float
) -> Outcome:
    """The same, for the stretch in which the bid or else the budget ends."""
    if log_weight == -math.inf or cap == 0:
        return Outcome(log_weight, 0.0, 0.0)
    left = stretch.left
    if stretch.log_rivals == -math.inf:
        if budget == 0 and left < cap:  # Stay well below the bid that would displace a rival.
            log_weight = min(log_weight, stretch.log_left - stretch.end_level - 1)
        return Outcome(log_weight, min(cap, left), 0.0)
    part, _, crowding = pool_formulas.split(log_weight - stretch.log_rivals)
    share = left * part
    if share > cap:
        share, crowding = cap, -pool_formulas.log1p(-cap / left)
    payment = _payment(alpha, stretch, crowding)
    if payment <= budget:
        return Outcome(log_weight, share, payment)
    spent = (budget - stretch.paid) / _rivals_worth(alpha, stretch)
    crowding = stretch.start_crowding - pool_formulas.log1p(-spent) / (1 - alpha)
    part = -pool_formulas.expm1(-crowding)
    return Outcome(stretch.log_rivals + crowding + math.log(part), left * part, budget)


@compiled
def outcome_of(
    thresholds: Thresholds,
    alpha: float,
    bidder: int,
    standing: float,
    log_weight: float,
    budget: float,
) -> tuple[Outcome, float]:
    """The same for a bidder whose bid stands at the log-weight `standing`; and `own_level`."""
    capped_thresholds.place(thresholds, bidder, -math.inf)
    first = first_stretch(thresholds)
    cap = thresholds.bidders[CAP, bidder]
    found = outcome(thresholds, alpha, first, cap, log_weight, budget)
    capped_thresholds.place(thresholds, bidder, standing)
    return found, own_level(first, cap, found)


@compiled
def own_level(first: Stretch, cap: float, found: Outcome) -> float:
    """The level at which a bid demands just what it wins. Below the cap, the pool clears there."""
    if found.share > LEAST_SHARE:
        return math.log(found.share) - found.log_weight
    return log_level(first) if cap > 0 else -math.inf


@compiled
def clearing_level(thresholds: Thresholds) -> float:
    return log_level(first_stretch(thresholds))


@compiled
def clear_shares(
    thresholds: Thresholds, alpha: float, log_weights: Floats
) -> tuple[Floats, Floats]:
    """Everyone's share and payment, for the log-weights of the standing bids."""
    shares, payments = np.empty(len(log_weights)), np.empty(len(log_weights))
    for i, own in enumerate(log_weights):
        _, shares[i], payments[i] = outcome_of(thresholds, alpha, i, own, own, math.inf)[0]
    return shares, payments


@inlined
def _stretch_under(thresholds: Thresholds, row: int, start_level: float, paid: float) -> Stretch:
    left = capped_thresholds.left_under(thresholds, row)
    log_left, log_rivals = math.log(left), capped_thresholds.log_weight_under(thresholds, row)
    crowding = max(log_left - log_rivals - start_level, 0.0) if start_level < math.inf else 0.0
    end = max(left - capped_thresholds.free_demand(thresholds, row + 1), 0.0)
    end_level = thresholds.window[row + 1, THRESHOLD]
    return Stretch(row, left, log_left, log_rivals, crowding, paid, end, end_level)


@compiled
def _rivals_worth(alpha: float, stretch: Stretch) -> float:
    """The surrogate value of what the free rivals hold at the start of the stretch."""
    log_held = stretch.log_left - stretch.start_crowding
    return math.exp(alpha * stretch.log_rivals + (1 - alpha) * log_held)


@inlined
def _payment(alpha: float, stretch: Stretch, crowding: float) -> float:
    if stretch.log_rivals == -math.inf or crowding <= stretch.start_crowding:
        return stretch.paid
    lost = -pool_formulas.expm1((alpha - 1) * (crowding - stretch.start_crowding))
    return stretch.paid + _rivals_worth(alpha, stretch) * lost
