"""The rounds that are not plain replies to the standing bids, and when a run needs them.

Two things call for them: best response that does not settle at any step, and a rest that only the
order of the agents has chosen among many equilibria.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from bidshare.agents.strategies.strategy import Rule
from bidshare.mechanisms import InputError
from bidshare.mechanisms.support.numerics import Floats
from bidshare.simulator.engine.checking.equilibrium_check import Check
from bidshare.simulator.engine.market import Market
from bidshare.simulator.engine.stopping.verdicts import Verdict

from .bluffs import without_bluff
from .forecast import ForecastSearch, has_forecast

_WINDOW = 50
"""Play has stalled if the moves shrink less than tenfold in this many rounds."""

_MOST_BLUFFS = 3


class Settling:
    """Lets a round's verdict stand, or puts rounds of its own in its place."""

    def __init__(self, market: Market) -> None:
        self._market, self._dynamics = market, market.config.dynamics
        self._fixed = market.rule_codes == Rule.FIXED.value
        moving = market.rules - {Rule.FIXED} if has_forecast(market) else market.rules
        suits = moving == {Rule.BEST_RESPONSE}
        # Solved bids would be neither coarse, nor replies to late or noisy news.
        is_plain = market.follows_strategies and market.has_true_news and not market.allowed
        self._can_solve = is_plain and suits
        self._planned: Iterator[Floats] = iter(())
        self._next: Floats | None = None
        self._bluffs = 0
        self._note = ""

    @property
    def is_searching(self) -> bool:
        """Whether the next round is one of its own."""
        return self._next is not None

    @property
    def help_is_left(self) -> bool:
        """Whether it may yet step in, should the replies not settle."""
        return self._can_solve and self._dynamics.step == "auto"

    def play(self) -> None:
        """Place the bids of that round."""
        assert self._next is not None
        self._market.book.place_all(self._next)
        self._next = next(self._planned, None)

    def begin_with_solved_bids(self) -> None:
        """Step in at once, if it could later."""
        if self.help_is_left:
            self._plan_solved_bids(". The bids were solved from the first-order conditions")

    def standing_verdict(
        self, verdict: Verdict | None, check: Check, moves: list[float], round: int
    ) -> Verdict | None:
        """The verdict, or None if it plans a round. `moves` has each round's largest wanted one."""
        if verdict and verdict.status == "converged":
            self._plan_if_chosen_by_order(check)
        elif self.help_is_left and _is_failing(verdict, moves):
            self._plan_to_settle(round + 1)
            if verdict and verdict.status == "cycle":
                return None  # With no solver, the next turn of the cycle is checked for ties.
        return None if self.is_searching else self.explained(verdict)

    def explained(self, verdict: Verdict | None) -> Verdict | None:
        """The verdict, which also tells of any search that led to it."""
        return verdict and replace(verdict, reason=verdict.reason + self._note)

    def _plan_to_settle(self, round: int) -> None:
        why = "as replies to the standing bids were not settling"
        if has_forecast(self._market):
            how = f"From round {round:,} the agents replied to a forecast of the total bid"
            self._plan(ForecastSearch(self._market, self._fixed).rounds(), f". {how}, {why}")
        else:
            how = f"In round {round:,} the bids were solved from the first-order conditions"
            self._plan_solved_bids(f". {how}, {why}")

    def _plan_if_chosen_by_order(self, check: Check) -> None:
        market = self._market
        is_alone = np.count_nonzero(market.book.bids) == 1 < len(market.population)
        is_token = check.only_tokens or (is_alone and not market.mechanism.allows_bluffing)
        if is_token and self._can_solve:
            # A token passes the check by convention, and may still be far above the true bid.
            self._plan_solved_bids(self._note)
        if self.is_searching or not market.drops_bluffs:
            return
        apart = np.abs(check.clearing.allocation - market.optimum.amounts).max()
        if apart <= max(1e-6, 1e3 * self._dynamics.tolerance) * market.resource.scale:
            return
        if self._bluffs > _MOST_BLUFFS:
            return
        self._next = without_bluff(market)
        self._bluffs += self.is_searching
        # Either agents with the same constant marginal value can split their part in any way, or
        # the replies keep leading back to a bluff.
        is_tie = not self.is_searching and market.budgets is None
        if self._can_solve and (is_tie or self._bluffs > _MOST_BLUFFS):
            self._plan_solved_bids(
                ". Of several equilibria, this is the one that ignores the agents' order"
            )

    def _plan_solved_bids(self, note: str) -> None:
        self._can_solve = False
        with suppress(InputError):  # The mechanism may have no solver here.
            if (bids := solved_bids(self._market, self._fixed)) is not None:
                self._plan([bids], note)

    def _plan(self, rounds: Iterable[Floats], note: str) -> None:
        self._can_solve = False  # A second time would only repeat the first.
        self._planned, self._note = iter(rounds), note
        self._next = next(self._planned)


def solved_bids(market: Market, fixed: np.ndarray | None = None) -> Floats | None:
    """An equilibrium from the first-order conditions; None if they cannot take in the budgets."""
    if has_forecast(market) and len(market.population) > 1:
        return ForecastSearch(market, fixed).last_bids()
    if market.budgets is not None:
        return market.book.equilibrium_within(market.valuations, market.optimum, market.budgets)
    return market.mechanism.equilibrium_bids(market.valuations, market.resource, market.optimum)


def _is_failing(verdict: Verdict | None, moves: list[float]) -> bool:
    if verdict is not None:
        return verdict.period != 1
    if len(moves) % _WINDOW:
        return False
    now, earlier = moves[-_WINDOW:], moves[-2 * _WINDOW : -_WINDOW] or [1.0]
    return min(now) > min(earlier) / 10 or max(now[-10:]) > max(earlier[-10:]) / 10
