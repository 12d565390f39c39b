"""One round of bidding on a pool as a single compiled loop, in O(n), and the check likewise.

It serves built-in valuations and strategies, with or without limits, under any mechanism whose book
has a `game`. It makes the same moves that the agents' own `step` would.
"""

import math
from typing import NamedTuple, cast

import numpy as np

from bidshare.agents.strategies import log_bid_steps
from bidshare.agents.strategies.bandit import bandit
from bidshare.agents.strategies.gradient import gradient
from bidshare.agents.strategies.no_regret import dual_averaging
from bidshare.agents.strategies.price_taker import price_taker
from bidshare.agents.strategies.strategy import Rule
from bidshare.agents.valuations import formulas
from bidshare.agents.valuations.formulas import Curve, Curves
from bidshare.mechanisms.rules.books import capped_formulas, pool_formulas
from bidshare.mechanisms.rules.books.capped_thresholds import Thresholds, thresholds_of
from bidshare.mechanisms.rules.books.pool_formulas import Terms
from bidshare.mechanisms.rules.books.pool_game import PoolGame
from bidshare.mechanisms.support.compilation import compiled, inlined
from bidshare.mechanisms.support.numerics import LEAST_BID, Floats, Ints
from bidshare.simulator.engine.checking.equilibrium_check import Check, largest_gap
from bidshare.simulator.engine.market import Market

from . import compiled_offer as offer
from .rounds import FastRounds, Round
from .step_size import move


class _Agents(NamedTuple):
    common: Terms
    owners: Floats
    curves: Curves
    budgets: Floats
    last_replies: Floats
    """For each, the log-weights of its last best reply and of its rivals then, and how fast the one
    has moved with the other. They only tell the next search where to start."""


class _Bids(NamedTuple):
    """Some bids, with the logarithms of their weights and of their rivals' weights."""

    bids: Floats
    weights: Floats
    rivals: Floats
    thresholds: Thresholds | None


class CompiledRounds(FastRounds):
    played_by = "compiled-loop"

    def __init__(self, market: Market) -> None:
        super().__init__(market)
        self._game = game = cast(PoolGame, market.book.game)
        curves, unknown = market.valuations.curves, np.full((len(market.population), 3), math.nan)
        self._agents = _Agents(game.terms, game.owners, curves, market.all_budgets, unknown)
        self._checked: _Bids | None = None

    @classmethod
    def suits(cls, market: Market) -> bool:
        return market.book.game is not None and not market.valuations.objects

    @property
    def can_play(self) -> bool:
        return self.market.may_compile and Rule.OTHER not in self.market.rules

    def play(self, round: Round) -> Floats:
        market, standing, self._checked = self.market, self._checked, None
        if standing is None or largest_gap(standing.bids, market.book.bids) > 0:
            standing = self._weighed(market.book.bids)
        is_fictitious = Rule.FICTITIOUS_PLAY in market.rules
        averages = self._weighed(market.average_bids) if is_fictitious else standing
        later = pool_formulas.sums_after(standing.weights[round.order])
        minds = market.rule_codes, market.opening, market.states, round.payoffs, round.draws
        moves = round.order, round.simultaneous, round.steps, round.automatic
        placed, wanted = made = np.empty((2, len(standing.bids)))
        _play(
            self._agents, standing, averages, (self._game.log_reserve, *later), minds, moves, made
        )
        market.book.place_all(placed)
        return wanted

    def check(self) -> Check:
        bids, weights, rivals, thresholds = self._checked = self._weighed(self.market.book.bids)
        best, found = np.empty((2, len(bids))), np.zeros((4, len(bids)))
        # Two short loops run faster than one long one, as the processor overlaps their steps.
        _reply(self._agents, self._checked, best)
        _check(self._agents, self._checked, best, found)
        (shares, payments, values, gains), replies = found, best[0]
        if thresholds is None:
            log_total = pool_formulas.log_add(weights[0], rivals[0])
        else:
            log_total = -capped_formulas.clearing_level(thresholds)
        clearing = self._game.clearing(bids, shares, payments, log_total)
        return Check(clearing, values, gains, largest_gap(bids, replies), replies)

    def _weighed(self, bids: Floats) -> _Bids:
        terms, maximums = self._game.terms, self._game.maximums
        weights = pool_formulas.log_weights_of(terms.alpha, bids)
        rivals = pool_formulas.log_rivals_of(weights, self._game.log_reserve)
        thresholds = None if maximums is None else thresholds_of(weights, maximums / terms.capacity)
        return _Bids(bids.copy(), weights, rivals, thresholds)


# The loops fill arrays that they are given, as counting references to new ones would slow them.


@inlined
def _play(
    agents: _Agents,
    standing: _Bids,
    averages: _Bids,
    unmoved: tuple[float, Floats, Floats],
    minds: tuple[np.ndarray, Floats, Floats, Floats, Floats],
    moves: tuple[Ints, bool, Floats, bool],
    made: Floats,
) -> None:
    """Fill in the bids that the agents place, and those that they wanted."""
    (common, owners, curves, budgets, last), (bids, weights, _, thresholds) = agents, standing
    log_reserve, later_shifts, later_totals = unmoved
    codes, opening, states, payoffs, draws = minds
    order, simultaneous, steps, automatic = moves
    placed, wanted = made[0], made[1]
    # An agent's rivals are those who have moved plus those who have not: both are plain sums, so
    # nothing is ever subtracted from a running total.
    shift, total, excess = pool_formulas.accumulate(-math.inf, 0.0, 0.0, log_reserve)
    for turn, i in enumerate(order):
        terms, curve = pool_formulas.terms_of(common, owners, i), formulas.curve_at(curves, i)
        code, bid, budget = codes[i], bids[i], budgets[i]
        rivals = pool_formulas.log_of_both(shift, total, later_shifts[turn], later_totals[turn])
        faced = offer.withdraw(thresholds, i, rivals)
        best = best_weight = math.nan
        if code == Rule.BEST_RESPONSE:
            start = _expected_reply(last, i, faced.log_rivals, weights[i])
            best, best_weight = offer.best_reply(
                terms, thresholds, faced, i, curve, bid, start, budget
            )
            _note_reply(last, i, faced.log_rivals, best_weight)
            wish = best
        elif code == Rule.FICTITIOUS_PLAY:
            past, mean, mean_weight = averages.thresholds, averages.bids[i], averages.weights[i]
            usual = offer.withdraw(past, i, averages.rivals[i])
            wish, _ = offer.best_reply(terms, past, usual, i, curve, mean, mean_weight, budget)
            offer.place(past, i, mean_weight)
        elif code == Rule.BANDIT:
            wish = bandit(states[i], bid, opening[i], payoffs[i], draws[i])
        elif code == Rule.FIXED:
            wish = bid
        else:
            probe = log_bid_steps.probe(bid, opening[i])
            margins = offer.margins(terms, thresholds, faced, i, probe)
            wish = _by_margins(code, curve, bid, opening[i], states[i], margins)

        if budget < math.inf and wish != best:
            wish = offer.affordable(terms, thresholds, faced, i, wish, budget)
        wanted[i], placed[i] = wish, move(bid, wish, steps[i], automatic, opening[i])
        if budget < math.inf and placed[i] != wish:
            placed[i] = offer.affordable(terms, thresholds, faced, i, placed[i], budget)

        if simultaneous:
            seen = weights[i]
        elif placed[i] == best > LEAST_BID:
            seen = best_weight  # The next agent need not wait for an exp and a log.
        else:
            seen = pool_formulas.log_weight(terms.alpha, placed[i])
        offer.place(thresholds, i, seen)
        shift, total, excess = pool_formulas.accumulate(shift, total, excess, seen)


@compiled
def _by_margins(
    code: int,
    curve: Curve,
    bid: float,
    opening: float,
    state: Floats,
    margins: tuple[float, float, float],
) -> float:
    amount, price, marginal_price = margins
    marginal = formulas.marginal(curve, amount)
    if code == Rule.PRICE_TAKER:
        return price_taker(bid, opening, marginal, price)
    if code == Rule.GRADIENT:
        return gradient(bid, opening, marginal, marginal_price)
    return dual_averaging(state, bid, opening, marginal, marginal_price)


@inlined
def _reply(agents: _Agents, standing: _Bids, best: Floats) -> None:
    """Fill in each agent's best reply to the standing bids, and its log-weight."""
    (common, owners, curves, budgets, last), (bids, weights, rivals, thresholds) = agents, standing
    for i, bid in enumerate(bids):
        terms, curve = pool_formulas.terms_of(common, owners, i), formulas.curve_at(curves, i)
        faced = offer.withdraw(thresholds, i, rivals[i])
        start = weights[i]
        # Any other bid may be best to rounding, which only a search from that bid would notice.
        if abs(start - last[i, 0]) < 1e-9:
            start = _expected_reply(last, i, faced.log_rivals, start)
        best[0, i], best[1, i] = offer.best_reply(
            terms, thresholds, faced, i, curve, bid, start, budgets[i]
        )
        _note_reply(last, i, faced.log_rivals, best[1, i])
        offer.place(thresholds, i, weights[i])


@inlined
def _check(agents: _Agents, standing: _Bids, best: Floats, found: Floats) -> None:
    """Fill in each agent's share, payment and value, and what its best reply would gain."""
    (common, owners, curves, _, _), (bids, weights, rivals, thresholds) = agents, standing
    capacity, log_capacity = common.capacity, common.log_capacity
    for i, bid in enumerate(bids):
        terms, curve = pool_formulas.terms_of(common, owners, i), formulas.curve_at(curves, i)
        faced = offer.withdraw(thresholds, i, rivals[i])
        share, log_share, payment = offer.outcome(terms, thresholds, faced, i, bid, weights[i])
        value = formulas.value_at(curve, capacity * share, log_capacity + log_share)
        found[0, i], found[1, i], found[2, i] = share, payment, value
        if best[0, i] != bid:
            share, log_share, cost = offer.outcome(
                terms, thresholds, faced, i, best[0, i], best[1, i]
            )
            utility = formulas.value_at(curve, capacity * share, log_capacity + log_share)
            if rivals[i] > -math.inf:  # A lone bidder can pay as little as it likes.
                utility -= cost
            found[3, i] = max(utility - (value - payment), 0.0)
        offer.place(thresholds, i, weights[i])


@inlined
def _expected_reply(last: Floats, agent: int, log_rivals: float, standing: float) -> float:
    """Where the last replies point, if the rivals have moved a little; or else the standing bid."""
    moved = log_rivals - last[agent, 1]
    change = last[agent, 2] * moved
    return last[agent, 0] + change if abs(moved) > 1e-9 and abs(change) < 1 else standing


@inlined
def _note_reply(last: Floats, agent: int, log_rivals: float, log_weight: float) -> None:
    moved = log_rivals - last[agent, 1]
    if abs(moved) > 1e-9:
        last[agent, 2] = (log_weight - last[agent, 0]) / moved
    last[agent, 0], last[agent, 1] = log_weight, log_rivals
