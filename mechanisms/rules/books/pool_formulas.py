"""The closed forms on one pool, where proportional shares and power SSVCG are one family.

A bid θ has the weight z = θ^(1/α) and wins the share a = z/(z + R), where R is the rivals' total
weight. One more unit of share costs K/(1 − a)^power, where K = factor·R^degree:

                          α          factor   degree   power
    SSVCG                 below 1    1 − α    α        α
    proportional shares   1          any      1 or 2   2        so a costs K·a/(1 − a) in all

Weights overflow for a small α, so everything here is a logarithm:

    log_rivals = log R,    odds = log(z/R) = logit(a),    crowding = −log(1 − a).
"""

import math
from typing import NamedTuple

import numpy as np

from bidshare.mechanisms.support.compilation import compiled, inlined
from bidshare.mechanisms.support.numerics import LEAST_BID, LEAST_SHARE, TINY, Floats

PROPORTIONAL = 1.0
"""The α of shares that are in proportion to the bids."""

LEAST_ODDS, MOST_ODDS = math.log(LEAST_SHARE), 1e9

_SERIES_RANGE = 2e-3
"""Up to here a few terms of a series are exact to rounding, and much faster than the library."""


class Terms(NamedTuple):
    """The terms on which one agent buys."""

    capacity: float
    log_capacity: float
    alpha: float
    degree: float
    power: float
    factor: float
    log_factor: float
    entitlement: float = 0.0
    """The part of its rivals' bids that it gets back, and its share if nobody bids."""


@inlined
def terms_of(common: Terms, owners: Floats, agent: int) -> Terms:
    """The common terms, with the agent's own factor and entitlement if `owners` has rows."""
    capacity, log_capacity, alpha, degree, power, factor, log_factor, entitlement = common
    if len(owners):
        factor, log_factor, entitlement = owners[agent, 0], owners[agent, 1], owners[agent, 2]
    return Terms(capacity, log_capacity, alpha, degree, power, factor, log_factor, entitlement)


@compiled
def log1p(x: float) -> float:
    if abs(x) > _SERIES_RANGE:
        return math.log1p(x)
    square = x * x
    return x + square * ((x * (1 / 3) - 1 / 2) + square * (x * (1 / 5) - 1 / 4 - square * (1 / 6)))


@compiled
def expm1(x: float) -> float:
    if abs(x) > _SERIES_RANGE:
        return math.expm1(x)
    square = x * x
    return x + square * ((1 / 2 + x * (1 / 6)) + square * (1 / 24 + x * (1 / 120)))


@compiled
def log_weight(alpha: float, bid: float) -> float:
    return math.log(bid) / alpha if bid > 0 else -math.inf


@compiled
def bid_at(alpha: float, log_rivals: float, odds: float) -> float:
    """The bid that has these odds. It is zero only for the odds −∞."""
    return max(math.exp(alpha * (odds + log_rivals)), LEAST_BID) if odds > -math.inf else 0.0


@compiled
def affordable(terms: Terms, log_rivals: float, bid: float, budget: float) -> float:
    """The bid itself, or the one that spends the budget and the refund if that is lower."""
    alpha = terms.alpha
    if budget == math.inf:
        return bid
    if alpha == PROPORTIONAL:
        rate, most = _paid_per_bid(terms, log_rivals), budget + refund(terms, log_rivals)
        return bid if bid * rate <= most else most / rate
    fraction = budget / math.exp(alpha * log_rivals)
    if not fraction < 1:
        return bid
    crowding = -log1p(-fraction) / (1 - alpha)
    return min(bid, bid_at(alpha, log_rivals, crowding + math.log(-expm1(-crowding))))


@compiled
def rounding(entry: float, log_capacity: float, power: float, crowding: float) -> float:
    """How far rounding can put log v' from the log marginal price, at a true best reply.

    Beside a far larger rival, an error this small moves a reply by more than any tolerance. So a
    bid that is best to within it is kept.
    """
    return 2e-15 * (4 + abs(entry) + abs(log_capacity) + power * crowding)


@inlined
def split(odds: float) -> tuple[float, float, float]:
    """The share a, log a and the crowding, with no cancellation at either end."""
    small = math.exp(-abs(odds))
    excess = log1p(small)
    if odds > 0:
        return 1 / (1 + small), -excess, odds + excess
    return small / (1 + small), odds - excess, excess


@inlined
def outcome(terms: Terms, log_rivals: float, bid: float, own: float) -> tuple[float, float, float]:
    """The share that a bid of the log-weight `own` wins, its logarithm, and the payment."""
    if own == log_rivals == -math.inf:
        return terms.entitlement, math.log(terms.entitlement), 0.0
    share, log_share, crowding = split(own - log_rivals)
    if terms.alpha == PROPORTIONAL:
        return share, log_share, bid * _paid_per_bid(terms, log_rivals)
    return share, log_share, _clarke_payment(terms.alpha, log_rivals, crowding)


@compiled
def refund(terms: Terms, log_rivals: float) -> float:
    return terms.entitlement * math.exp(log_rivals) if terms.entitlement else 0.0


@compiled
def _paid_per_bid(terms: Terms, log_rivals: float) -> float:
    """K/R, as under proportional shares a/(1 − a) is the bid over R."""
    return terms.factor if terms.degree == 1 else terms.factor * math.exp(log_rivals)


@compiled
def _clarke_payment(alpha: float, log_rivals: float, crowding: float) -> float:
    """What the rivals lose under SSVCG: R^α·(1 − (1 − a)^(1 − α))."""
    return -math.exp(alpha * log_rivals) * expm1((alpha - 1) * crowding)


@compiled
def entry_price(terms: Terms, log_rivals: float) -> float:
    """The logarithm of what the first unit of the resource costs, which is K over the capacity."""
    return terms.log_factor + terms.degree * log_rivals - terms.log_capacity


@compiled
def prices(terms: Terms, log_rivals: float, own: float) -> tuple[float, float]:
    """The market price and the marginal price of a unit, at the log-weight `own`.

    They differ under Kelly, where bidding more also raises the price of what one already has.
    """
    log_total = log_add(own, log_rivals)
    market = market_price(terms, log_total)
    if terms.power == terms.degree:
        return market, market
    return market, terms.factor * market * math.exp(log_total - log_rivals)


@compiled
def market_price(terms: Terms, log_total: float) -> float:
    factor = 1.0 if terms.alpha == PROPORTIONAL else terms.factor
    return min(factor * math.exp(terms.degree * log_total) / terms.capacity, 1 / TINY)


@compiled
def lone_reply(bid: float, worth: float, is_free: bool = False) -> float:
    """The reply to rivals who all bid zero, from a bidder to whom winning is `worth` so much.

    Any positive bid takes all, so none is best. By convention the bidder keeps its bid if that
    costs nothing, as under SSVCG, and otherwise halves it, down to a token.
    """
    if bid == 0 or worth <= 0:
        return max(worth, 0.0) / 2
    return bid if is_free else max(bid / 2, 1e-12 * worth)


@compiled
def lone_reply_on(terms: Terms, bid: float, worth: float) -> float:
    """The same on a pool, where a bid that is the square root of money is sized as one."""
    if terms.degree == 2:
        return lone_reply(bid, math.sqrt(worth), True)
    return lone_reply(bid, worth, terms.alpha != PROPORTIONAL or terms.factor == 0)


@compiled
def log_add(first: float, second: float) -> float:
    """log(e^first + e^second)."""
    if first == -math.inf:
        return second
    return max(first, second) + log1p(math.exp(-abs(first - second)))


@compiled
def _add(total: float, excess: float, term: float) -> tuple[float, float]:
    """A step of Kahan's sum, which carries along the `excess` that rounding has put into it.

    A plain sum of a million weights is off by more than `rounding` allows. A round and the check,
    which add them in different orders, would then never agree on the smallest bids.
    """
    corrected = term - excess
    raised = total + corrected
    return raised, (raised - total) - corrected


@compiled
def accumulate(
    shift: float, total: float, excess: float, term: float
) -> tuple[float, float, float]:
    """Add e^term to the sum total·e^shift, moving the shift only to stay in range.

    Shifts are multiples of 16, so that two sums of like terms mostly have the same one.
    """
    if term == -math.inf:
        return shift, total, excess
    if term > shift + 8:
        moved = 16 * np.rint(term / 16)
        shift, total, excess = moved, total * math.exp(shift - moved), 0.0
    total, excess = _add(total, excess, math.exp(term - shift))
    return shift, total, excess


@compiled
def log_of_both(shift: float, total: float, other_shift: float, other_total: float) -> float:
    """The logarithm of two such sums together."""
    if shift == other_shift:
        return shift + math.log(total + other_total)
    if shift > other_shift:
        return shift + math.log(total + other_total * math.exp(other_shift - shift))
    return other_shift + math.log(other_total + total * math.exp(shift - other_shift))


@compiled
def sums_after(log_weights: Floats) -> tuple[Floats, Floats]:
    """For each position, the sum of the weights that follow it, as shifts and totals."""
    shifts, totals = np.empty_like(log_weights), np.empty_like(log_weights)
    shift, total, excess = -math.inf, 0.0, 0.0
    for i in range(len(log_weights) - 1, -1, -1):
        shifts[i], totals[i] = shift, total
        shift, total, excess = accumulate(shift, total, excess, log_weights[i])
    return shifts, totals


@compiled
def log_weights_of(alpha: float, bids: Floats) -> Floats:
    weights = np.empty(len(bids))
    for i, bid in enumerate(bids):
        weights[i] = log_weight(alpha, bid)
    return weights


@compiled
def log_rivals_of(log_weights: Floats, log_reserve: float = -math.inf) -> Floats:
    """Everyone's log R. For the largest weight the total less its own would cancel."""
    top, rivals = log_weights.argmax(), np.empty_like(log_weights)
    second = log_reserve
    for i, own in enumerate(log_weights):
        second = max(second, own) if i != top else second
    if second == -math.inf:
        rivals[:], rivals[top] = log_weights[top], -math.inf
        return rivals
    rest, excess = math.exp(log_reserve - second), 0.0
    for i, own in enumerate(log_weights):
        rivals[i] = math.exp(own - second) if i != top else 0.0
        rest, excess = _add(rest, excess, rivals[i])
    shift = max(log_weights[top], second)
    largest, scale = math.exp(log_weights[top] - shift), math.exp(second - shift)
    for i in range(len(rivals)):
        rivals[i] = shift + math.log(largest + scale * (rest - rivals[i]))
    rivals[top] = second + math.log(rest)
    return rivals


@compiled
def clear_shares(
    alpha: float, bids: Floats, log_reserve: float = -math.inf
) -> tuple[Floats, Floats, float]:
    """The shares, SSVCG's payments, and the logarithm of the total weight."""
    weights = log_weights_of(alpha, bids)
    rivals = log_rivals_of(weights, log_reserve)
    shares, payments = np.zeros_like(bids), np.zeros_like(bids)
    for i in range(len(bids)):
        if bids[i] > 0:
            shares[i], _, crowding = split(weights[i] - rivals[i])
            payments[i] = _clarke_payment(alpha, rivals[i], crowding)
    return shares, payments, log_add(weights[0], rivals[0])
