"""Plays and checks the rounds of one market, in the quickest way that serves it."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from bidshare.agents import Bidder
from bidshare.mechanisms.support.numerics import Floats
from bidshare.simulator.engine.checking.allowed_bids import AllowedBids
from bidshare.simulator.engine.checking.equilibrium_check import Check, check_offers, with_budgets
from bidshare.simulator.engine.market import Market

from .agent_round import AgentRound
from .compiled_round import CompiledRounds
from .price_rounds import PriceRounds
from .rounds import FastRounds, Round
from .step_size import StepSize

_FAST_WAYS: list[type[FastRounds]] = [CompiledRounds, PriceRounds]


class MarketRounds:
    """The way that is taken changes the time, and never the verdict."""

    def __init__(self, market: Market) -> None:
        self._market, dynamics = market, market.config.dynamics
        self.agent_round = AgentRound(market)
        may_hurry = market.takes_bids and dynamics.compiled and not market.allowed
        suited = (way(market) for way in _FAST_WAYS if may_hurry and way.suits(market))
        self._fast = fast = next(suited, None)
        can_play = fast and fast.can_play and market.follows_strategies and market.has_true_news
        self._player = fast if can_play else None
        self.is_memoryless = self._player is None or self._player.is_memoryless
        is_damped = self._player is None or self._player.is_damped
        self.step_size = StepSize(dynamics.step if is_damped else 1.0, is_noisy=dynamics.noise > 0)

    @property
    def played_by(self) -> str | None:
        if not self._market.takes_bids:
            return None
        return self._player.played_by if self._player else "agents"

    def play(
        self, number: int, rng: np.random.Generator, bidders: Callable[[], Sequence[Bidder]]
    ) -> Floats:
        """Place everyone's next bid in the book, and return the bids that they wanted."""
        market, schedule = self._market, self._market.config.dynamics.schedule
        count, before = len(market.population), market.book.bids.copy()
        round = Round(
            number,
            order=rng.permutation(count) if schedule == "random" else np.arange(count),
            simultaneous=schedule == "simultaneous",
            draws=rng.random(count),
            payoffs=market.payoffs,
            steps=self.step_size.steps(market.memoryless),
            automatic=self.step_size.automatic,
        )
        if self.agent_round.news:
            self.agent_round.news.begin_round(rng)
        if self._player:
            wanted = self._player.play(round)
        else:
            wanted = self.agent_round.play(round, bidders())
        self.step_size.observe(before, wanted, market.memoryless)
        return wanted

    def check(self) -> Check:
        """The equilibrium check of the standing bids."""
        market, book = self._market, self._market.book
        if not market.takes_bids:
            return market.without_bids
        if market.allowed:
            check = self._check_allowed_bids(market.allowed)
        elif self._fast:
            check = self._fast.check()
        else:
            check = check_offers(book, market.valuations, market.budgets)
        if market.budgets is not None:
            check = with_budgets(check, market.budgets + book.refunds())
        if self._only_tokens(check):  # Anybody can afford a token.
            return replace(check, gap=0.0, over_budget=(), only_tokens=True)
        return check

    def final_check(self, check: Check) -> Check:
        """The check with any figure made exact that was too slow for every round."""
        return self._fast.final_check(check) if self._fast else check

    def _check_allowed_bids(self, allowed: AllowedBids) -> Check:
        """Bids pass only once every allowed bid has been tried."""
        market = self._market
        check = check_offers(market.book, market.valuations, market.budgets, allowed)
        if check.gap <= market.config.dynamics.tolerance and not allowed.tries_all:
            allowed.tries_all = True
            check = check_offers(market.book, market.valuations, market.budgets, allowed)
            allowed.tries_all = check.gap > 0  # Then a utility has several peaks.
        return check

    def _only_tokens(self, check: Check) -> bool:
        """Whether all who can pay are sated, by bids that are next to nothing.

        Each could then bid a little less for ever, as a lone bidder could. The same convention
        ends it: a trillionth of the welfare is a token, which nobody lowers further.
        """
        market = self._market
        stake = market.book.largest_stake()
        if stake > 1e-12 * market.optimal_welfare or stake > 1e-12 * check.values.sum():
            return False
        if market.allowed or len(check.values) < 2:
            return False
        marginals = market.valuations.marginals((1 + 1e-9) * check.clearing.allocation)
        return bool(
            ((marginals <= 1e-270 / market.resource.scale) | (market.all_budgets == 0)).all()
        )
