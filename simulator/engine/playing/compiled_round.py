"""One round of bidding as a single compiled loop, in O(n).

It serves built-in valuations and strategies under Kelly or power SSVCG on a pool, and makes the
same moves that the agents' own `step` would.
"""

import math
from typing import cast

import numpy as np

from bidshare.agents.strategies import log_bid_steps
from bidshare.agents.strategies.bandit import bandit
from bidshare.agents.strategies.best_reply_on_pool import best_odds
from bidshare.agents.strategies.gradient import gradient
from bidshare.agents.strategies.no_regret import dual_averaging
from bidshare.agents.strategies.price_taker import price_taker
from bidshare.agents.strategies.strategy import Rule
from bidshare.agents.valuations import formulas
from bidshare.agents.valuations.formulas import Curve
from bidshare.mechanisms.rules.books import pool_formulas
from bidshare.mechanisms.rules.books.pool_book import ShareBook
from bidshare.mechanisms.rules.books.pool_formulas import Terms
from bidshare.mechanisms.support.compilation import compiled
from bidshare.mechanisms.support.numerics import LEAST_BID, Floats, Ints
from bidshare.simulator.engine.checking.equilibrium_check import Assessment, largest_gap
from bidshare.simulator.engine.market import Market

from .agent_round import AgentRound
from .rounds import Rounds
from .step_size import move


class CompiledRounds(Rounds):
    @classmethod
    def suits(cls, market: Market) -> bool:
        return market.book.has_closed_forms and not market.valuations.objects

    def play(self, agent_round: AgentRound, order: Ints, simultaneous: bool) -> Floats | None:
        if self.market.rule_codes.min() < 0:
            return None
        return _play_compiled(agent_round, order, simultaneous)

    def assess(self) -> Assessment:
        book = cast(ShareBook, self.market.book)
        won, payments, welfare, values, replies, gains = _assess_pool(
            book.alpha,
            book.capacity,
            book.log_reserve,
            self.market.valuations.curves,
            self.market.all_budgets,
            book.bids,
        )
        clearing = book.clearing(won, payments, welfare)
        return Assessment(clearing, values, gains, largest_gap(book.bids, replies), replies)


def _play_compiled(agent_round: AgentRound, order: Ints, simultaneous: bool) -> Floats:
    market, book, step_size = agent_round.market, agent_round.book, agent_round.step_size
    book = cast(ShareBook, book)
    bids, wanted = _play(
        book.alpha,
        book.capacity,
        book.log_reserve,
        market.valuations.curves,
        market.all_budgets,
        market.rule_codes,
        book.bids,
        market.opening,
        market.average_bids,
        market.states,
        agent_round.payoffs,
        agent_round.draws,
        order,
        simultaneous,
        np.where(market.memoryless, step_size.step_of(True), step_size.step_of(False)),
        step_size.automatic,
    )
    book.place_all(bids)
    return wanted


@compiled
def _play(
    alpha: float,
    capacity: float,
    log_reserve: float,
    curves: formulas.Curves,
    budgets: Floats,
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
    log_weights, fictitious = pool_formulas.log_weights_of(alpha, bids), False
    for turn, i in enumerate(order):
        weights[turn] = log_weights[i]
        fictitious |= codes[i] == Rule.FICTITIOUS_PLAY
    average_weights = pool_formulas.log_weights_of(alpha, averages) if fictitious else averages
    average_rivals = (
        pool_formulas.log_rivals_of(average_weights, log_reserve) if fictitious else averages
    )
    terms = pool_formulas.terms_of(alpha, capacity)

    # An agent's rivals are those who have moved plus those who have not: both are plain sums, so
    # nothing is ever subtracted from a running total.
    later_shifts, later_totals = pool_formulas.sums_after(weights)
    shift, total = pool_formulas.accumulate(-math.inf, 0.0, log_reserve)
    for turn, i in enumerate(order):
        rivals = pool_formulas.log_of_both(shift, total, later_shifts[turn], later_totals[turn])
        curve, code, bid = formulas.curve_at(curves, i), codes[i], bids[i]
        free = odds = math.nan
        if code == Rule.BEST_RESPONSE:
            wanted[i], odds = _best_reply(terms, curve, rivals, bid, weights[turn])
            free = wanted[i]
        elif code == Rule.FICTITIOUS_PLAY:
            wanted[i], _ = _best_reply(
                terms, curve, average_rivals[i], averages[i], average_weights[i]
            )
            wanted[i] = pool_formulas.affordable(alpha, average_rivals[i], wanted[i], budgets[i])
        elif code == Rule.BANDIT:
            wanted[i] = bandit(states[i], bid, opening[i], payoffs[i], draws[i])
        elif code == Rule.FIXED:
            wanted[i] = bid
        else:
            wanted[i] = _by_margins(
                alpha, capacity, curve, code, rivals, bid, opening[i], states[i]
            )
        wanted[i] = pool_formulas.affordable(alpha, rivals, wanted[i], budgets[i])
        moved = move(bid, wanted[i], steps[i], automatic, opening[i])
        placed[i] = pool_formulas.affordable(alpha, rivals, moved, budgets[i])
        if simultaneous:
            seen = weights[turn]
        elif placed[i] == free > LEAST_BID and rivals > -math.inf:
            seen = odds + rivals  # The next agent need not wait for an exp and a log.
        else:
            seen = pool_formulas.log_weight(alpha, placed[i])
        shift, total = pool_formulas.accumulate(shift, total, seen)
    return placed, wanted


@compiled
def _best_reply(
    terms: Terms, curve: Curve, log_rivals: float, bid: float, log_weight: float
) -> tuple[float, float]:
    """The best bid with no budget, and its odds."""
    alpha, capacity, log_capacity, constant, power = terms
    if log_rivals == -math.inf:
        worth = formulas.value_at(curve, capacity, log_capacity)
        return pool_formulas.lone_reply(alpha, bid, worth), math.inf
    entry = constant + alpha * log_rivals - log_capacity
    odds = best_odds(curve, capacity, log_capacity, entry, power, log_weight - log_rivals)
    return pool_formulas.bid_at(alpha, log_rivals, odds), odds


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
    own = pool_formulas.log_weight(alpha, log_bid_steps.probe(bid, opening))
    marginal = formulas.marginal(curve, capacity * pool_formulas.split(own - log_rivals)[0])
    price, marginal_price = pool_formulas.prices(alpha, log_rivals, own)
    if code == Rule.PRICE_TAKER:
        return price_taker(bid, opening, marginal, price / capacity)
    if code == Rule.GRADIENT:
        return gradient(bid, opening, marginal, marginal_price / capacity)
    return dual_averaging(state, bid, opening, marginal, marginal_price / capacity)


@compiled
def _assess_pool(
    alpha: float,
    capacity: float,
    log_reserve: float,
    curves: formulas.Curves,
    budgets: Floats,
    bids: Floats,
) -> tuple[Floats, Floats, float, Floats, Floats, Floats]:
    won, payments, values = np.empty_like(bids), np.empty_like(bids), np.empty_like(bids)
    replies, gains = np.empty_like(bids), np.empty_like(bids)
    weights = pool_formulas.log_weights_of(alpha, bids)
    rivals = pool_formulas.log_rivals_of(weights, log_reserve)
    terms = pool_formulas.terms_of(alpha, capacity)
    for i in range(len(bids)):
        won[i], payments[i], values[i], replies[i], gains[i] = assess_agent(
            terms, formulas.curve_at(curves, i), budgets[i], bids[i], weights[i], rivals[i]
        )
    welfare = math.exp(alpha * pool_formulas.log_add(weights[0], rivals[0]))
    return won, payments, welfare, values, replies, gains


@compiled
def assess_agent(
    terms: Terms, curve: Curve, budget: float, bid: float, log_weight: float, log_rivals: float
) -> tuple[float, float, float, float, float]:
    """One agent's share, payment and value, its best affordable bid, and what that would gain."""
    alpha, capacity, log_capacity, _, _ = terms
    won, log_share, crowding = pool_formulas.split(pool_formulas.odds_of(log_weight, log_rivals))
    payment = pool_formulas.payment(alpha, log_rivals, bid, crowding)
    value = formulas.value_at(curve, capacity * won, log_capacity + log_share)
    free, odds = _best_reply(terms, curve, log_rivals, bid, log_weight)
    reply = pool_formulas.affordable(alpha, log_rivals, free, budget)
    if reply == bid:
        return won, payment, value, reply, 0.0
    if reply < free:
        odds = pool_formulas.odds_of(pool_formulas.log_weight(alpha, reply), log_rivals)
    share, log_share, crowding = pool_formulas.split(odds)
    best = formulas.value_at(curve, capacity * share, log_capacity + log_share)
    if log_rivals > -math.inf:  # A lone bidder can bring its payment as close to 0 as it likes.
        best -= pool_formulas.payment(alpha, log_rivals, reply, crowding)
    return won, payment, value, reply, max(best - (value - payment), 0.0)
