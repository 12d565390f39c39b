"""The compiled round and check of power SSVCG on a pool with maximums.

The round serves best response and fixed bids. Agents with other strategies step for themselves.
"""

import math
from typing import cast

import numpy as np

from bidshare.agents.strategies.best_reply_on_pool import best_odds
from bidshare.agents.strategies.strategy import Rule
from bidshare.agents.valuations import formulas
from bidshare.agents.valuations.formulas import Curve, Curves
from bidshare.mechanisms.rules.books import capped_formulas, capped_ladder, pool_formulas
from bidshare.mechanisms.rules.books.capped_book import SATED_SLOPE, CappedBook
from bidshare.mechanisms.rules.books.capped_formulas import Outcome, Stretch
from bidshare.mechanisms.rules.books.capped_ladder import CAP, LOG_CAP, Ladder
from bidshare.mechanisms.support.compilation import compiled, inlined
from bidshare.mechanisms.support.numerics import Floats, Ints
from bidshare.simulator.engine.checking.equilibrium_check import Assessment, largest_gap
from bidshare.simulator.engine.market import Market

from .agent_round import AgentRound
from .rounds import Rounds
from .step_size import move

Terms = tuple[float, float, float, float]
"""α, the capacity, its logarithm, and the log price of one unit at the level 1."""

_LOG_SATED_SLOPE = math.log(SATED_SLOPE)


class CappedRounds(Rounds):
    def __init__(self, market: Market) -> None:
        super().__init__(market)
        self._book = book = cast(CappedBook, market.book)
        log_capacity = math.log(book.capacity)
        log_price = math.log1p(-book.alpha) - log_capacity
        self._terms = book.alpha, book.capacity, log_capacity, log_price
        self._replies = market.rule_codes == Rule.BEST_RESPONSE
        self._can_play = bool((self._replies | (market.rule_codes == Rule.FIXED)).all())

    @classmethod
    def suits(cls, market: Market) -> bool:
        return isinstance(market.book, CappedBook) and not market.valuations.objects

    def play(self, agent_round: AgentRound, order: Ints, simultaneous: bool) -> Floats | None:
        if not self._can_play:
            return None
        market, book, step_size = self.market, self._book, agent_round.step_size
        placed, wanted = _play(
            self._terms,
            book.ladder,
            market.valuations.curves,
            market.all_budgets,
            self._replies,
            book.bids,
            book.log_weights(),
            market.opening,
            order,
            simultaneous,
            step_size.step_of(True),
            step_size.automatic,
        )
        book.place_all(placed)
        return wanted

    def assess(self) -> Assessment:
        market, book = self.market, self._book
        shares, payments, values, replies, gains = _assess(
            self._terms,
            book.ladder,
            market.valuations.curves,
            market.all_budgets,
            book.log_weights(),
        )
        clearing = book.clearing(shares, payments)
        return Assessment(clearing, values, gains, largest_gap(book.bids, replies), replies)


@compiled
def _play(
    terms: Terms,
    ladder: Ladder,
    curves: Curves,
    budgets: Floats,
    replies: np.ndarray,
    bids: Floats,
    log_weights: Floats,
    opening: Floats,
    order: Ints,
    simultaneous: bool,
    step: float,
    automatic: bool,
) -> tuple[Floats, Floats]:
    alpha = terms[0]
    placed, wanted = np.empty(len(bids)), np.empty(len(bids))
    for i in order:
        cap, standing, budget = ladder.bidders[CAP, i], log_weights[i], budgets[i]
        capped_ladder.place(ladder, i, -math.inf)
        first = capped_formulas.first_stretch(ladder)
        if replies[i]:
            curve = formulas.curve_at(curves, i)
            own = best_reply(terms, ladder, first, i, curve, standing, budget).log_weight
            placed[i] = wanted[i] = pool_formulas.bid_at(alpha, 0.0, own)
        if not (replies[i] and step == 1):
            bid = move(bids[i], wanted[i], step, automatic, opening[i]) if replies[i] else bids[i]
            tried = pool_formulas.log_weight(alpha, bid)
            own = capped_formulas.outcome(ladder, alpha, first, cap, tried, budget).log_weight
            placed[i] = pool_formulas.bid_at(alpha, 0.0, own) if own < tried else bid
            wanted[i] = wanted[i] if replies[i] else placed[i]
        capped_ladder.place(ladder, i, standing if simultaneous else own)
    return placed, wanted


@compiled
def _assess(
    terms: Terms, ladder: Ladder, curves: Curves, budgets: Floats, log_weights: Floats
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    alpha, capacity, count = terms[0], terms[1], len(log_weights)
    shares, payments, values = np.empty(count), np.empty(count), np.empty(count)
    replies, gains = np.empty(count), np.empty(count)
    for i, standing in enumerate(log_weights):
        curve, cap = formulas.curve_at(curves, i), ladder.bidders[CAP, i]
        capped_ladder.place(ladder, i, -math.inf)
        first = capped_formulas.first_stretch(ladder)
        held = capped_formulas.outcome(ladder, alpha, first, cap, standing, math.inf)
        best = best_reply(terms, ladder, first, i, curve, standing, budgets[i])
        capped_ladder.place(ladder, i, standing)
        shares[i], payments[i] = held.share, held.payment
        replies[i] = pool_formulas.bid_at(alpha, 0.0, best.log_weight)
        worth = values[i] = formulas.value(curve, capacity * held.share)
        if best.share != held.share:
            worth = formulas.value(curve, capacity * best.share)
        gains[i] = max((worth - best.payment) - (values[i] - held.payment), 0.0)
    return shares, payments, values, replies, gains


@inlined
def best_reply(
    terms: Terms,
    ladder: Ladder,
    stretch: Stretch,
    agent: int,
    curve: Curve,
    standing: float,
    budget: float,
) -> Outcome:
    """The best affordable bid of an agent who is off the ladder. `stretch` is its first."""
    alpha, capacity, log_capacity, log_price = terms
    cap, log_cap = ladder.bidders[CAP, agent], ladder.bidders[LOG_CAP, agent]
    if cap == 0:
        return Outcome(-math.inf, 0.0, 0.0)
    while capped_formulas.goes_on(stretch, cap, budget):
        end = capacity * stretch.end
        log_marginal, _ = formulas.log_marginal_at(curve, end, math.log(end))
        if log_marginal <= log_price - alpha * stretch.end_level:
            break
        following = capped_formulas.next_stretch(ladder, alpha, stretch)
        if following.paid > budget:
            break
        stretch = following

    # Where many bids win the same share, the agent declares its true marginal value there.
    most, log_most = min(cap, stretch.left), min(log_cap, stretch.log_left)
    is_free = stretch.log_rivals == -math.inf
    if is_free or (cap <= stretch.end and cap < stretch.left):
        log_marginal, _ = formulas.log_marginal_at(curve, capacity * most, log_capacity + log_most)
        truthful = log_most + (max(log_marginal, _LOG_SATED_SLOPE) - log_price) / alpha
        least = stretch.log_rivals + log_most - math.log(stretch.left - most)
        if is_free or truthful >= least:
            return capped_formulas.outcome_in(alpha, stretch, cap, truthful, budget)

    entry = log_price - alpha * capped_formulas.log_level(stretch)
    left, log_left = capacity * stretch.left, log_capacity + stretch.log_left
    odds = best_odds(curve, left, log_left, entry, alpha, standing - stretch.log_rivals)
    return capped_formulas.outcome_in(alpha, stretch, cap, stretch.log_rivals + odds, budget)
