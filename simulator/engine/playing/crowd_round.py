"""The round and the check for a crowd of power valuations, on whole arrays at once.

In a crowd nearly every share is small, and a power valuation's best reply is then a short series.
So each stage is one loop without branches, which the processor runs on several agents at a time.
The few agents with large shares get the general formulas. The bids are those of `CompiledRounds`.

Weights are held over e^shift, where the shift is the largest log-weight.
"""

import math
from typing import NamedTuple, cast

import numpy as np

from bidshare.agents.strategies.best_reply_on_pool import (
    best_odds,
    is_small_share,
    small_share_crowding,
)
from bidshare.agents.strategies.strategy import Rule
from bidshare.agents.valuations import formulas
from bidshare.agents.valuations.power_crowds import LEAST_AGENTS
from bidshare.mechanisms.rules.books import pool_formulas
from bidshare.mechanisms.rules.books.pool_book import ShareBook
from bidshare.mechanisms.rules.books.pool_formulas import small_expm1, small_log1p
from bidshare.mechanisms.support import vector_math
from bidshare.mechanisms.support.compilation import compiled
from bidshare.mechanisms.support.numerics import LEAST_BID, Floats, Ints
from bidshare.simulator.engine.checking.equilibrium_check import Assessment, largest_gap
from bidshare.simulator.engine.market import Market

from .agent_round import AgentRound
from .compiled_round import CompiledRounds, assess_agent
from .step_size import MAX_BID


class _Crowd(NamedTuple):
    """The market, with each agent's valuation as worth·a^shape of its share a."""

    alpha: float
    capacity: float
    curves: formulas.Curves
    worth: Floats
    shapes: Floats
    stretches: Floats
    """1/(1 − shape)."""
    log_slopes: Floats
    """log(worth·shape), less the constant of the marginal price."""


class _Replies(NamedTuple):
    """Each agent's best reply to rivals of a given weight."""

    rivals: Floats
    log_rivals: Floats
    """Their true logarithm, with the shift put back."""
    odds: Floats
    ratios: Floats
    """e^odds, the reply's weight over the rivals'."""


class _Standing(NamedTuple):
    """What the check finds out about some bids, with which the next round begins."""

    bids: Floats
    shift: float
    weights: Floats
    replies: _Replies


class CrowdRounds(CompiledRounds):
    def __init__(self, market: Market) -> None:
        super().__init__(market)
        self._book = book = cast(ShareBook, market.book)
        curves = market.valuations.curves
        self._crowd = _crowd_of(book.alpha, book.capacity, curves)
        self._all_reply = bool((market.rule_codes == Rule.BEST_RESPONSE).all())
        self._standing: _Standing | None = None

    @classmethod
    def suits(cls, market: Market) -> bool:
        return (
            super().suits(market)
            and len(market.population) >= LEAST_AGENTS
            and market.budgets is None
            and cast(ShareBook, market.book).log_reserve == -math.inf
            and market.valuations.are_all_powers
        )

    def play(self, agent_round: AgentRound, order: Ints, simultaneous: bool) -> Floats | None:
        is_plain = self._all_reply and agent_round.step_size.step == 1 and not simultaneous
        if is_plain and self._standing and np.array_equal(self._standing.bids, self._book.bids):
            bids, is_solved = _replies_in_turn(self._crowd, self._standing, order)
            if is_solved:
                self._book.place_all(bids)
                return bids
        return super().play(agent_round, order, simultaneous)

    def assess(self) -> Assessment:
        bids = self._book.bids.copy()
        log_weights = pool_formulas.log_weights_of(self._crowd.alpha, bids)
        shift = float(log_weights.max())
        if not log_weights.min() > shift - 600:  # A weight over e^shift would underflow.
            return super().assess()
        self._standing = _standing_of(self._crowd, bids, log_weights, shift)
        won, payments, welfare, values, replies, gains = _assess(
            self._crowd, self._standing, log_weights
        )
        clearing = self._book.clearing(won, payments, welfare)
        return Assessment(clearing, values, gains, largest_gap(bids, replies), replies)


@compiled
def _crowd_of(alpha: float, capacity: float, curves: formulas.Curves) -> _Crowd:
    count, log_capacity = len(curves.rows), math.log(capacity)
    worth, shapes = np.empty(count), np.empty(count)
    stretches, log_slopes = np.empty(count), np.empty(count)
    constant, _ = pool_formulas.price_curve(alpha)
    for i in range(count):
        curve = formulas.curve_at(curves, i)
        log_marginal, elasticity = formulas.log_marginal_at(curve, capacity, log_capacity)
        worth[i] = formulas.value_at(curve, capacity, log_capacity)
        shapes[i], stretches[i] = 1 + elasticity, -1 / elasticity
        log_slopes[i] = log_marginal + log_capacity - constant
    return _Crowd(alpha, capacity, curves, worth, shapes, stretches, log_slopes)


@compiled
def _standing_of(crowd: _Crowd, bids: Floats, log_weights: Floats, shift: float) -> _Standing:
    count = len(bids)
    exponents, rivals = np.empty(count), np.zeros(count)
    for i in range(count):
        exponents[i] = log_weights[i] - shift
    weights = vector_math.exp(exponents)
    before = after = 0.0
    for i in range(count):  # Those before plus those after: a total less one's own would cancel.
        rivals[i] += before
        rivals[count - 1 - i] += after
        before, after = before + weights[i], after + weights[count - 1 - i]
    return _Standing(bids, shift, weights, _best_replies(crowd, rivals, shift))


@compiled
def _best_replies(crowd: _Crowd, rivals: Floats, shift: float) -> _Replies:
    alpha, capacity, curves, _, _, stretches, log_slopes = crowd
    constant, power = pool_formulas.price_curve(alpha)
    log_rivals, odds = vector_math.log(rivals), np.empty(len(rivals))
    for i in range(len(rivals)):
        log_rivals[i] += shift
        odds[i] = max(
            (log_slopes[i] - alpha * log_rivals[i]) * stretches[i], pool_formulas.LEAST_ODDS
        )
    # So far these are the odds of a price-taker.
    ratios, large = vector_math.exp(odds), 0
    for i in range(len(rivals)):
        c = 1 - power * stretches[i]
        is_small = is_small_share(ratios[i], c)
        correction = c * small_share_crowding(ratios[i], c)
        odds[i] += correction
        ratios[i] = ratios[i] * (1 + small_expm1(correction)) if is_small else -1.0
        large += not is_small
    for i in range(len(rivals) if large else 0):
        if ratios[i] < 0:
            log_capacity = math.log(capacity)
            entry = constant + alpha * log_rivals[i] - log_capacity
            curve = formulas.curve_at(curves, i)
            odds[i] = best_odds(curve, capacity, log_capacity, entry, power, -4.0)
            ratios[i] = math.exp(odds[i])
    return _Replies(rivals, log_rivals, odds, ratios)


@compiled
def _replies_in_turn(crowd: _Crowd, standing: _Standing, order: Ints) -> tuple[Floats, bool]:
    """The bids after each agent has replied to those before it, and whether they were found.

    Each reply depends on the last, which would keep the loop from running on several at a time.
    So Newton's method solves for the whole round: it finds all replies to a guess of the rivals,
    and then goes through the turns with each reply as a straight line around its guess.
    """
    alpha, shapes, count = crowd.alpha, crowd.shapes, len(order)
    _, power = pool_formulas.price_curve(alpha)
    _, shift, weights, replies = standing
    later, total = np.empty(count), 0.0
    for turn in range(count - 1, -1, -1):
        later[turn], total = total, total + weights[order[turn]]
    for _ in range(8):
        guess, log_rivals, odds, ratios = replies
        slopes, rivals, log_bids = np.empty(count), np.empty(count), np.empty(count)
        for i in range(count):  # Of the log-weight of the reply, in the rivals' log-weight.
            slopes[i] = 1 - alpha * (1 + ratios[i]) / (power * ratios[i] + 1 - shapes[i])
        earlier = 0.0
        for turn in range(count):
            k = np.uint64(order[turn])  # Unsigned, so that no index is tested for being negative.
            rivals[k], rate = earlier + later[turn], slopes[k] * ratios[k]
            earlier += (ratios[k] * guess[k] + rate * (later[turn] - guess[k])) + rate * earlier
        far = unsound = 0
        for i in range(count):
            error = rivals[i] / guess[i] - 1
            log_bids[i] = alpha * (odds[i] + log_rivals[i] + slopes[i] * error)
            far += not abs(error) * (1 + abs(slopes[i])) < 4e-7  # Its square is what is left.
            unsound += not 1e-100 < rivals[i] < 1e100
        if unsound:
            break
        if not far:
            return _bids_of(log_bids), True
        replies = _best_replies(crowd, rivals, shift)
    return later, False


@compiled
def _bids_of(log_bids: Floats) -> Floats:
    bids = vector_math.exp(log_bids)
    for i in range(len(bids)):
        bids[i] = min(max(bids[i], LEAST_BID), MAX_BID)
    return bids


@compiled
def _assess(
    crowd: _Crowd, standing: _Standing, log_weights: Floats
) -> tuple[Floats, Floats, float, Floats, Floats, Floats]:
    alpha, capacity, curves, worth, shapes, _, _ = crowd
    bids, shift, weights, (rivals, log_rivals, odds, ratios) = standing
    count, total = len(bids), weights[0] + rivals[0]
    log_total = shift + math.log(total)
    welfare = math.exp(alpha * log_total)
    # Logarithms, of the best bids and of the part of its worth that an agent has and could have.
    log_bids, log_parts, log_best_parts = np.empty(count), np.empty(count), np.empty(count)
    for i in range(count):
        log_bids[i] = alpha * (odds[i] + log_rivals[i])
    for i in range(count):
        log_parts[i] = shapes[i] * (log_weights[i] - log_total)
    for i in range(count):
        log_best_parts[i] = shapes[i] * (odds[i] - small_log1p(ratios[i]))
    replies = _bids_of(log_bids)
    values, gains = vector_math.exp(log_parts), vector_math.exp(log_best_parts)
    won, payments, savings = np.empty(count), np.empty(count), np.empty(count)
    for i in range(count):
        won[i] = weights[i] / total
    if alpha == pool_formulas.KELLY:
        for i in range(count):
            payments[i], savings[i] = bids[i], bids[i] - replies[i]
    else:
        for i in range(count):
            log_rest = small_log1p(-won[i])
            rivals_welfare = welfare * (1 + small_expm1(alpha * log_rest))
            payments[i] = -rivals_welfare * small_expm1((1 - alpha) * log_rest)
            best_payment = -rivals_welfare * small_expm1((alpha - 1) * small_log1p(ratios[i]))
            savings[i] = payments[i] - best_payment
    for i in range(count):
        gains[i] = max(worth[i] * (gains[i] - values[i]) + savings[i], 0.0)
        values[i] *= worth[i]
    for i in range(count):
        if max(won[i], ratios[i]) > pool_formulas.SERIES_RANGE:
            won[i], payments[i], values[i], replies[i], gains[i] = assess_agent(
                pool_formulas.terms_of(alpha, capacity),
                formulas.curve_at(curves, i),
                math.inf,
                bids[i],
                log_weights[i],
                log_rivals[i],
            )
    return won, payments, welfare, values, replies, gains
