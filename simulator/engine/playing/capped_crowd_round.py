"""The round and the check for a crowd of power valuations, under SSVCG on a pool with maximums.

Under SSVCG an agent's best share is its demand at the price that the share itself brings about. For
a small share and a power valuation, that is a short series. Any other agent gets the general
formulas. The bids are those of `CappedRounds`.
"""

import math

import numpy as np

from bidshare.agents.valuations import formulas
from bidshare.agents.valuations.formulas import Curves
from bidshare.agents.valuations.power_crowds import LEAST_AGENTS
from bidshare.mechanisms.rules.books import capped_formulas, capped_ladder, capped_series
from bidshare.mechanisms.rules.books.capped_formulas import Outcome
from bidshare.mechanisms.rules.books.capped_ladder import CAP, WEIGHT, Ladder
from bidshare.mechanisms.rules.books.capped_series import Start, change
from bidshare.mechanisms.rules.books.pool_formulas import SERIES_RANGE
from bidshare.mechanisms.support import vector_math
from bidshare.mechanisms.support.compilation import compiled, inlined
from bidshare.mechanisms.support.numerics import LEAST_BID, Floats, Ints
from bidshare.simulator.engine.checking.equilibrium_check import Assessment, largest_gap
from bidshare.simulator.engine.market import Market

from .agent_round import AgentRound
from .capped_round import CappedRounds, Terms, best_reply

_LOG_DEMAND, _EXPONENT, _MINIMUM, _CAPPED_BID, _BUDGET = range(5)
"""The columns of a table of the agents, in shares. With its minimum, an agent demands
e^_LOG_DEMAND·level^_EXPONENT. _CAPPED_BID is the log-weight that declares v' at its maximum."""


class CappedCrowdRounds(CappedRounds):
    def __init__(self, market: Market) -> None:
        super().__init__(market)
        self._table = _table_of(market, self._terms, self._book.caps)

    @classmethod
    def suits(cls, market: Market) -> bool:
        return (
            super().suits(market)
            and len(market.population) >= LEAST_AGENTS
            and market.population.valuations.are_all_powers
        )

    def play(self, agent_round: AgentRound, order: Ints, simultaneous: bool) -> Floats | None:
        if simultaneous or agent_round.step_size.step != 1 or not self._replies.all():
            return super().play(agent_round, order, simultaneous)
        book, curves = self._book, self.market.valuations.curves
        bids = _play(self._terms, book.ladder, self._table, curves, book.log_weights(), order)
        book.place_all(bids)
        return bids

    def assess(self) -> Assessment:
        book, valuations = self._book, self.market.valuations
        shares, payments, replies, best_shares, best_payments = _assess(
            self._terms, book.ladder, self._table, valuations.curves, book.log_weights()
        )
        values = valuations.values(book.capacity * shares)
        best = valuations.values(book.capacity * best_shares) - best_payments
        gains = np.maximum(best - (values - payments), 0.0)
        clearing = book.clearing(shares, payments)
        return Assessment(clearing, values, gains, largest_gap(book.bids, replies), replies)


def _table_of(market: Market, terms: Terms, caps: Floats) -> Floats:
    alpha, capacity, log_capacity, log_price = terms
    _, _, shapes, log_weights, log_shapes = market.population.valuations.curves.rows.T
    minimums, exponents = market.population.minimums / capacity, alpha / (1 - shapes)
    log_demands = (log_weights + log_shapes - log_price) / (1 - shapes) - log_capacity
    with np.errstate(divide="ignore", invalid="ignore"):
        sated_levels = (np.log(minimums + caps) - log_demands) / exponents
        capped_bids = np.where(caps > 0, np.log(caps) - sated_levels, -np.inf)
    return np.column_stack([log_demands, exponents, minimums, capped_bids, market.all_budgets])


@compiled
def _play(
    terms: Terms, ladder: Ladder, table: Floats, curves: Curves, log_weights: Floats, order: Ints
) -> Floats:
    alpha, replies = terms[0], np.empty(len(order))
    for i in order:
        capped_ladder.place(ladder, i, -math.inf)
        start, level = capped_series.first_start(ladder, alpha)
        best, weight = _small_reply(alpha, ladder, start, level, table, i)
        if math.isnan(best.share):
            best = _any_reply(terms, ladder, curves, i, log_weights[i], table[i, _BUDGET])
        replies[i] = best.log_weight
        capped_ladder.place_weighed(ladder, i, best.log_weight, weight)
    return _bids_of(alpha, replies)


@compiled
def _assess(
    terms: Terms, ladder: Ladder, table: Floats, curves: Curves, log_weights: Floats
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """Each agent's share and payment, and its best bid with the share and payment of that."""
    alpha, count = terms[0], len(log_weights)
    shares, payments = capped_series.shares_of(ladder, alpha, log_weights), np.empty(count)
    replies, best_shares, best_payments = np.empty(count), np.empty(count), np.empty(count)
    for i, standing in enumerate(log_weights):
        weight, log_unit = ladder.bidders[WEIGHT, i], capped_ladder.log_unit(ladder)
        capped_ladder.place(ladder, i, -math.inf)
        start, level = capped_series.first_start(ladder, alpha)
        payments[i] = capped_series.payment_for(ladder, alpha, start, shares[i])
        best, _ = _small_reply(alpha, ladder, start, level, table, i)
        if math.isnan(best.share):
            best = _any_reply(terms, ladder, curves, i, standing, table[i, _BUDGET])
        replies[i], best_shares[i], best_payments[i] = best
        if capped_ladder.log_unit(ladder) != log_unit:
            weight = math.nan
        capped_ladder.place_weighed(ladder, i, standing, weight)
        if math.isnan(payments[i]):
            held, _ = capped_formulas.outcome_of(ladder, alpha, i, standing, standing, math.inf)
            shares[i], payments[i] = held.share, held.payment
    return shares, payments, _bids_of(alpha, replies), best_shares, best_payments


@inlined
def _small_reply(
    alpha: float, ladder: Ladder, start: Start, level: float, table: Floats, agent: int
) -> tuple[Outcome, float]:
    """The best affordable bid of an agent who is off the ladder; NaN if no series finds it.

    The bid's weight comes with it where that is at hand, so that the next agent need not wait for
    a log and an exp.
    """
    exponent, minimum = table[agent, _EXPONENT], table[agent, _MINIMUM]
    cap, budget = ladder.bidders[CAP, agent], table[agent, _BUDGET]
    demand = math.exp(table[agent, _LOG_DEMAND] + exponent * level)
    # Close to the minimum, the difference would magnify the rounding of the level.
    is_exact = abs(demand - minimum) > 1e-3 * (1 + exponent) * demand and demand > 1e-100
    if is_exact and demand < minimum and start.held > 0:
        return Outcome(-math.inf, 0.0, 0.0), 0.0
    while is_exact and (1 + exponent) * demand <= SERIES_RANGE * start.held:
        part = _part_wanted(start, demand, exponent, minimum)
        is_capped = start.share + start.held * part > cap
        if is_capped:
            part = (cap - start.share) / start.held
        payment = capped_series.payment_at(alpha, start, part)
        if payment > budget:
            is_capped, payment = False, budget
            part = capped_series.part_bought(alpha, start, budget)
        last = capped_series.last_part(ladder, start)
        if part <= last and is_capped:
            return Outcome(table[agent, _CAPPED_BID], cap, payment), math.nan
        if part <= last:
            share = start.share + start.held * part
            weight = share / (start.height * (1 - part))
            log_weight = math.log(weight) + capped_ladder.log_unit(ladder)
            return Outcome(log_weight, share, payment), weight
        start = capped_series.next_start(ladder, alpha, start)
        demand *= 1 + change(last, exponent)
    return Outcome(math.nan, math.nan, math.nan), math.nan


@compiled
def _part_wanted(start: Start, demand: float, exponent: float, minimum: float) -> float:
    """The part at which the share meets the falling demand, by two steps of Newton's method."""
    part = (demand - minimum - start.share) / (start.held + exponent * demand)
    missing = demand * (change(part, exponent) + exponent * part)
    return part + missing / (start.held + exponent * demand * (1 - (exponent - 1) * part))


@compiled
def _any_reply(
    terms: Terms, ladder: Ladder, curves: Curves, agent: int, standing: float, budget: float
) -> Outcome:
    """The best affordable bid again, by the general formulas."""
    first, curve = capped_formulas.first_stretch(ladder), formulas.curve_at(curves, agent)
    return best_reply(terms, ladder, first, agent, curve, standing, budget)


@compiled
def _bids_of(alpha: float, log_weights: Floats) -> Floats:
    log_bids = np.empty(len(log_weights))
    for i, log_weight in enumerate(log_weights):
        log_bids[i] = alpha * log_weight
    bids = vector_math.exp(log_bids)
    for i, log_weight in enumerate(log_weights):
        bids[i] = max(bids[i], LEAST_BID) if log_weight > -math.inf else 0.0
    return bids
