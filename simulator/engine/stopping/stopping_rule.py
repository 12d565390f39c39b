"""When a run ends. `verdicts.py` has the words for each way."""

import numpy as np

from bidshare.agents.strategies.strategy import Rule
from bidshare.mechanisms.support.numerics import Floats, largest
from bidshare.simulator.engine.checking.equilibrium_check import Check, allowing_ties, largest_gap
from bidshare.simulator.engine.market import Market

from . import verdicts
from .trend import Trend
from .verdicts import Verdict

_RUNAWAY = 1e60
_RUNAWAY_ROUNDS = 5
"""One reply can be this far off and come back, so the bids must keep going for so many rounds."""

_LONGEST_PERIOD = 64
_PATIENCE = 20
"""Rounds in a row without a best bid. Undamped, the bid has then shrunk a millionfold."""

_STIRRING_ROUNDS = 10
"""Bids only stir if the gap has not halved from so many rounds to the next so many."""

_SWINGING_ROUNDS = 100
"""Of 4,200 random runs that converged, one went 50 rounds without progress, and none this many."""


class StoppingRule:
    """Watches the bids of one market. Only the equilibrium check can make it say `converged`."""

    def __init__(self, market: Market, *, is_memoryless: bool) -> None:
        self._market, self._dynamics = market, market.config.dynamics
        self._is_noisy = market.takes_bids and self._dynamics.noise > 0
        follows_bids = market.follows_strategies and bool(market.memoryless.all())
        self._replies_only = follows_bids and not self._is_noisy
        # A repeat of the bids proves a cycle only if nothing else decides the next ones.
        self._repeats = self._replies_only and is_memoryless
        # Sated agents rightly bid next to nothing, so the efficient price sets a scale too.
        size, price = largest(market.opening), largest(market.optimum.prices)
        self._highest = size * _RUNAWAY
        self._lowest = min(size, price * market.resource.scale) / _RUNAWAY
        self._rounds_running_away = 0
        self._rounds_without_best: dict[int, int] = {}
        self._rounds_chasing = 0
        self._earlier_bids, self._earlier_step, self._age = market.opening, 0.0, 0
        self._rounds_passed = 0
        self._last_news = np.concatenate(market.past_bids)
        self.trend = Trend()

    def passed(self, check: Check, *, ties: bool = False) -> Verdict | None:
        """The verdict `converged`, if the standing bids pass the check.

        Ties are allowed only once the bids have stopped closing in, since a bid that is still on
        its way can be as good as its best reply too, to rounding.
        """
        market, tolerance = self._market, self._dynamics.tolerance
        if self._is_noisy:
            return None
        if check.is_equilibrium(tolerance, market.optimal_welfare):
            return verdicts.converged(market, check)
        if ties and check.leaves_no_gain(tolerance, market.optimal_welfare):
            return self.passed(allowing_ties(check, market.book, tolerance))
        return None

    def verdict_after(
        self, check: Check, before: Floats, wanted: Floats, step: float, *, help_is_left: bool
    ) -> Verdict | None:
        """The verdict after a round in which agents at the bids `before` wanted these.

        While `help_is_left`, bids that do not settle may yet be solved for, so the run goes on.
        """
        market, bids, delay = self._market, self._market.book.bids, self._dynamics.delay
        if (verdict := self.passed(check)) or not market.takes_bids:
            self._earlier_step = 0.0  # If play goes on, it is from other bids or another market.
            self._rounds_passed += 1  # Under a delay, news of other bids may still be on its way.
            return verdict if market.has_true_news or self._rounds_passed > delay else None
        self._rounds_passed = 0
        regret = largest(check.gains) / (market.optimal_welfare or 1.0)
        self.trend.add(largest_gap(before, wanted), check.gap, regret, largest(bids))
        if delay:  # All the bids that are still news decide the next round.
            bids, before = np.concatenate(market.past_bids), self._last_news
            self._last_news = bids
        moved = largest_gap(bids, before)
        if self._replies_only and moved <= 1e-9 * step * check.gap and check.gap > 1e-6:
            tied = allowing_ties(check, market.book, self._dynamics.tolerance)
            if (verdict := self.passed(tied)) or self._repeats:
                return verdict or verdicts.at_rest(market, tied)
        cycle = self._cycle(bids, moved, step)
        if not help_is_left and (cycle or self._only_stirs()):
            verdict = self.passed(check, ties=True)
        if not (help_is_left or cycle):
            cycle = self._given_up(check)
        return verdict or self._runaway() or self._no_best_bid(check) or cycle

    def out_of_rounds(self, check: Check) -> Verdict:
        if self._is_noisy:
            return verdicts.noisy()
        return verdicts.out_of_rounds(self._market, check, self.trend)

    def _only_stirs(self) -> bool:
        gaps, span = self.trend.gaps, _STIRRING_ROUNDS
        if len(gaps) < 2 * span:
            return False
        return max(gaps[-span:]) > max(gaps[-2 * span : -span]) / 2 and not self.trend.drift(span)

    def _given_up(self, check: Check) -> Verdict | None:
        """Under the automatic step, which has by then tried every size, play may be given up."""
        dynamics, rounds = self._dynamics, self.trend.rounds_without_progress
        patience = max(_SWINGING_ROUNDS * (1 + dynamics.delay), dynamics.max_rounds / 10)
        if rounds < patience or dynamics.step != "auto" or not self._replies_only:
            return None
        if self.trend.regrets[-1] <= max(dynamics.tolerance, 1e-9):
            return None
        # Bids that drift, or mostly chase a limit, may yet get a verdict of their own.
        if self.trend.drift(rounds) or 2 * self._rounds_chasing > len(self.trend):
            return None
        return verdicts.without_progress(self._market, check, self.trend)

    def _runaway(self) -> Verdict | None:
        top, last = self.trend.tops[-1], self.trend.tops[-2:][0]
        grew = top > self._highest and top >= last
        shrank = top < self._lowest and top <= last and (top > 0 or self._rounds_running_away > 0)
        self._rounds_running_away = self._rounds_running_away + 1 if grew or shrank else 0
        if self._rounds_running_away < _RUNAWAY_ROUNDS:
            return None
        return verdicts.runaway(self._market, grew)

    def _no_best_bid(self, check: Check) -> Verdict | None:
        if self._is_noisy:
            return None
        self._rounds_without_best = {
            i: self._rounds_without_best.get(i, 0) + 1 for i in check.without_best_bid
        }
        self._rounds_chasing += bool(check.without_best_bid)
        step = 1 if self._dynamics.step == "auto" else self._dynamics.step
        for agent, rounds in self._rounds_without_best.items():
            if rounds * step >= _PATIENCE and self._market.rule_codes[agent] == Rule.BEST_RESPONSE:
                return verdicts.limit_not_attained(self._market, agent)
        return None

    def _cycle(self, bids: Floats, moved: float, step: float) -> Verdict | None:
        if not self._repeats:
            return None
        self._age += 1
        comparable = self._dynamics.schedule != "random" and step == self._earlier_step
        if comparable and moved > 1e-7 and largest_gap(bids, self._earlier_bids) <= 1e-9 * moved:
            return verdicts.cycle(self._market, self._age)
        if not comparable or self._age == _LONGEST_PERIOD:
            self._earlier_bids, self._earlier_step, self._age = bids.copy(), step, 0
        return None
