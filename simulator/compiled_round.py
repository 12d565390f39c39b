"""One round of bidding as a single compiled loop, in O(n).

It serves built-in valuations and strategies under Kelly or power SSVCG on a pool, and makes the
same moves that the agents' own `step` would.
"""

import math

import numpy as np

from bidshare.agents import families, rules
from bidshare.agents.families import Curve
from bidshare.agents.replies import best_odds
from bidshare.mechanisms import shares
from bidshare.mechanisms.jit import compiled
from bidshare.mechanisms.numerics import Floats, Ints
from bidshare.mechanisms.share_book import ShareBook

from .floor import Floor
from .market import Market
from .pace import move


def can_compile(market: Market) -> bool:
    return (
        market.config.dynamics.compiled
        and isinstance(market.book, ShareBook)
        and not market.population.valuations.objects
        and bool(market.rule_codes.min() >= 0)
    )


def play_compiled(floor: Floor, order: Ints, simultaneous: bool) -> Floats:
    """Let the agents move in this order. Returns the bids that they wanted."""
    market, book, pace = floor.market, floor.book, floor.pace
    assert isinstance(book, ShareBook)
    bids, wanted = _play(
        book.alpha,
        book.capacity,
        market.population.valuations.curves,
        market.rule_codes,
        book.bids,
        market.opening,
        market.average_bids,
        market.states,
        floor.payoffs,
        floor.draws,
        order,
        simultaneous,
        np.where(market.memoryless, pace.step_of(True), pace.step_of(False)),
        pace.automatic,
    )
    book.place_all(bids)
    return wanted


@compiled
def _play(
    alpha: float,
    capacity: float,
    curves: Floats,
    codes: np.ndarray,
    bids: Floats,
    opening: Floats,
    averages: Floats,
    states: Floats,
    payoffs: Floats,
    draws: Floats,
    order: Ints,
    simultaneous: bool,
    steps: Floats,
    automatic: bool,
) -> tuple[Floats, Floats]:
    placed, wanted, weights = np.empty_like(bids), np.empty_like(bids), np.empty_like(bids)
    fictitious = False
    for turn, i in enumerate(order):
        weights[turn] = shares.log_weight(alpha, bids[i])
        fictitious |= codes[i] == rules.FICTITIOUS_PLAY
    average_weights = shares.log_weights_of(alpha, averages) if fictitious else averages
    average_rivals = shares.log_rivals_of(average_weights) if fictitious else averages
    constant, power = shares.price_curve(alpha)
    terms = alpha, capacity, math.log(capacity), constant, power

    # An agent's rivals are those who have moved plus those who have not: both are plain sums, so
    # nothing is ever subtracted from a running total.
    later_shifts, later_totals = shares.sums_after(weights)
    shift, total = -math.inf, 0.0
    for turn, i in enumerate(order):
        rivals = shares.log_of_both(shift, total, later_shifts[turn], later_totals[turn])
        curve, code, bid = families.curve_at(curves, i), codes[i], bids[i]
        if code == rules.BEST_RESPONSE:
            wanted[i] = _best_bid(terms, curve, rivals, bid, weights[turn])
        elif code == rules.FICTITIOUS_PLAY:
            wanted[i] = _best_bid(terms, curve, average_rivals[i], averages[i], average_weights[i])
        elif code == rules.BANDIT:
            wanted[i] = rules.bandit(states[i], bid, opening[i], payoffs[i], draws[i])
        elif code == rules.FIXED:
            wanted[i] = bid
        else:
            wanted[i] = _by_margins(
                alpha, capacity, curve, code, rivals, bid, opening[i], states[i]
            )
        placed[i] = move(bid, wanted[i], steps[i], automatic, opening[i])
        seen = weights[turn] if simultaneous else shares.log_weight(alpha, placed[i])
        shift, total = shares.accumulate(shift, total, seen)
    return placed, wanted


@compiled
def _best_bid(
    terms: tuple[float, float, float, float, float],
    curve: Curve,
    log_rivals: float,
    bid: float,
    log_weight: float,
) -> float:
    alpha, capacity, log_capacity, constant, power = terms
    if log_rivals == -math.inf:
        return shares.lone_reply(alpha, bid, families.value_at(curve, capacity, log_capacity))
    entry = constant + alpha * log_rivals - log_capacity
    odds = best_odds(curve, capacity, log_capacity, entry, power, log_weight - log_rivals)
    return shares.bid_at(alpha, log_rivals, odds)


@compiled
def _by_margins(
    alpha: float,
    capacity: float,
    curve: Curve,
    code: int,
    log_rivals: float,
    bid: float,
    opening: float,
    state: Floats,
) -> float:
    own = shares.log_weight(alpha, rules.probe(bid, opening))
    marginal = families.marginal(curve, capacity * shares.split(own - log_rivals)[0])
    price, marginal_price = shares.prices(alpha, log_rivals, own)
    if code == rules.PRICE_TAKER:
        return rules.price_taker(bid, opening, marginal, price / capacity)
    if code == rules.GRADIENT:
        return rules.gradient(bid, opening, marginal, marginal_price / capacity)
    return rules.dual_averaging(state, bid, opening, marginal, marginal_price / capacity)
