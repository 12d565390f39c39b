"""One agent's options on a pool, as the compiled loop asks for them.

These are the answers of `ShareOffer`, or with maximums those of `CappedOffer`, from the same
formulas. Without maximums `thresholds` is None, and Numba leaves out the code that reads it.
"""

import math

from bidshare.agents.strategies.best_reply_on_pool import best_odds
from bidshare.agents.valuations import formulas
from bidshare.agents.valuations.formulas import Curve
from bidshare.mechanisms.rules.books import capped_formulas, capped_thresholds, pool_formulas
from bidshare.mechanisms.rules.books.capped_book import SATED_SLOPE
from bidshare.mechanisms.rules.books.capped_formulas import Stretch
from bidshare.mechanisms.rules.books.capped_thresholds import CAP, LOG_CAP, Thresholds
from bidshare.mechanisms.rules.books.pool_formulas import Terms
from bidshare.mechanisms.support.compilation import compiled, inlined

_LOG_SATED_SLOPE = math.log(SATED_SLOPE)


@inlined
def withdraw(thresholds: Thresholds | None, agent: int, log_rivals: float) -> Stretch:
    """Take the agent's bid out, and return what it faces. A plain pool is one stretch."""
    if thresholds is None:
        return Stretch(0, 1.0, 0.0, log_rivals, 0.0, 0.0, 1.0, -math.inf)
    capped_thresholds.place(thresholds, agent, -math.inf)
    return capped_formulas.first_stretch(thresholds)


@inlined
def place(thresholds: Thresholds | None, agent: int, log_weight: float) -> None:
    if thresholds is not None:
        capped_thresholds.place(thresholds, agent, log_weight)


@inlined
def outcome(
    terms: Terms, thresholds: Thresholds | None, first: Stretch, agent: int, bid: float, own: float
) -> tuple[float, float, float]:
    """The share that a bid of the log-weight `own` wins, its logarithm, and the payment."""
    if thresholds is None:
        return pool_formulas.outcome(terms, first.log_rivals, bid, own)
    cap = thresholds.bidders[CAP, agent]
    _, share, payment = capped_formulas.outcome(thresholds, terms.alpha, first, cap, own, math.inf)
    return share, math.log(share), payment


@compiled
def affordable(
    terms: Terms, thresholds: Thresholds | None, first: Stretch, agent: int, bid: float, most: float
) -> float:
    """The bid itself, or the one that spends the budget `most` if that is lower."""
    if thresholds is None:
        return pool_formulas.affordable(terms, first.log_rivals, bid, most)
    alpha, cap = terms.alpha, thresholds.bidders[CAP, agent]
    tried = pool_formulas.log_weight(alpha, bid)
    own = capped_formulas.outcome(thresholds, alpha, first, cap, tried, most).log_weight
    return pool_formulas.bid_at(alpha, 0.0, own) if own < tried else bid


@compiled
def margins(
    terms: Terms, thresholds: Thresholds | None, first: Stretch, agent: int, bid: float
) -> tuple[float, float, float]:
    """The amount that a positive bid wins, and the market price and the marginal price there."""
    own = pool_formulas.log_weight(terms.alpha, bid)
    if thresholds is None:
        share = pool_formulas.split(own - first.log_rivals)[0]
        price, marginal_price = pool_formulas.prices(terms, first.log_rivals, own)
        return terms.capacity * share, price, marginal_price
    cap = thresholds.bidders[CAP, agent]
    found = capped_formulas.outcome(thresholds, terms.alpha, first, cap, own, math.inf)
    price = pool_formulas.market_price(terms, -capped_formulas.own_level(first, cap, found))
    return terms.capacity * found.share, price, price


@inlined
def best_reply(
    terms: Terms,
    thresholds: Thresholds | None,
    first: Stretch,
    agent: int,
    curve: Curve,
    bid: float,
    standing: float,
    budget: float,
) -> tuple[float, float]:
    """The best affordable bid and its log-weight, searched from the log-weight `standing`."""
    alpha, capacity, rivals = terms.alpha, terms.capacity, first.log_rivals
    if thresholds is not None:
        own = _best_capped_reply(terms, thresholds, first, agent, curve, standing, budget)
        return pool_formulas.bid_at(alpha, 0.0, own), own
    if rivals == -math.inf:
        kept = formulas.value(curve, capacity * terms.entitlement)
        free = pool_formulas.lone_reply_on(terms, bid, formulas.value(curve, capacity) - kept)
        own = pool_formulas.log_weight(alpha, free)
    else:
        entry = pool_formulas.entry_price(terms, rivals)
        odds = best_odds(curve, capacity, terms.log_capacity, entry, terms.power, standing - rivals)
        free, own = pool_formulas.bid_at(alpha, rivals, odds), odds + rivals
    reply = pool_formulas.affordable(terms, rivals, free, budget) if budget < math.inf else free
    return reply, own if reply == free else pool_formulas.log_weight(alpha, reply)


@inlined
def _best_capped_reply(
    terms: Terms,
    thresholds: Thresholds,
    stretch: Stretch,
    agent: int,
    curve: Curve,
    standing: float,
    budget: float,
) -> float:
    alpha, capacity, log_capacity = terms.alpha, terms.capacity, terms.log_capacity
    cap, log_cap = thresholds.bidders[CAP, agent], thresholds.bidders[LOG_CAP, agent]
    log_price = pool_formulas.entry_price(terms, 0.0)
    if cap == 0:
        return -math.inf
    while capped_formulas.goes_on(stretch, cap, budget):
        end = capacity * stretch.end
        log_marginal, _ = formulas.log_marginal_at(curve, end, math.log(end))
        if log_marginal <= log_price - alpha * stretch.end_level:
            break
        following = capped_formulas.next_stretch(thresholds, alpha, stretch)
        if following.paid > budget:
            break
        stretch = following

    # Where many bids win the same share, the agent declares its true marginal value there.
    most, log_most = min(cap, stretch.left), min(log_cap, stretch.log_left)
    is_free = stretch.log_rivals == -math.inf
    if is_free or (cap <= stretch.end and cap < stretch.left):
        log_marginal, _ = formulas.log_marginal_at(curve, capacity * most, log_capacity + log_most)
        if log_marginal == -math.inf and formulas.value(curve, capacity) == 0:
            return -math.inf
        truthful = log_most + (max(log_marginal, _LOG_SATED_SLOPE) - log_price) / alpha
        least = stretch.log_rivals + log_most - math.log(stretch.left - most)
        if is_free or truthful >= least:
            return capped_formulas.outcome_in(alpha, stretch, cap, truthful, budget).log_weight

    entry = log_price - alpha * capped_formulas.log_level(stretch)
    left, log_left = capacity * stretch.left, log_capacity + stretch.log_left
    odds = best_odds(curve, left, log_left, entry, alpha, standing - stretch.log_rivals)
    own = stretch.log_rivals + odds
    if budget == math.inf:
        return own
    return capped_formulas.outcome_in(alpha, stretch, cap, own, budget).log_weight
