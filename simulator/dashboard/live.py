"""The model that the page steps, and the frozen view of it that the page draws."""

import threading
from dataclasses import dataclass, replace

import numpy as np

from bidshare.agents.quiet_mesa import mesa
from bidshare.mechanisms import InputError, SolveError
from bidshare.mechanisms.rules.books.book import Reply
from bidshare.mechanisms.support.numerics import Floats
from bidshare.simulator.engine.checking.equilibrium_check import restricted
from bidshare.simulator.engine.market import Market
from bidshare.simulator.engine.recording.log import stacked
from bidshare.simulator.model import BidModel
from bidshare.simulator.periods.model import PeriodModel
from bidshare.simulator.result import Result
from bidshare.simulator.scenario import Scenario

_CURVE_POINTS = 60


@dataclass(frozen=True)
class Curve:
    """One agent's utility against its own bid, rebate included, while the other bids stand."""

    bids: Floats
    utilities: Floats
    current: Reply
    best: Reply
    limit: float | None = None
    """The bid that spends the agent's budget, if it lies among `bids`."""


@dataclass(frozen=True, eq=False)
class Moment:
    """A run after a round or a period. Mesa plays on in another thread, so it is frozen."""

    result: Result
    scenario: Scenario
    market: Market | None
    """Read only for what no round changes. A trace has none, as each period has its own."""
    running: bool
    failure: str = ""

    @property
    def status(self) -> str:
        if self.failure:
            return "failed"
        if self.running:
            if self.result.periods:
                return "playing" if self.result.periods > 1 else "ready"
            return "bidding" if self.result.rounds else "ready"
        return self.result.status

    def curve(self, agent: int) -> Curve | None:
        """None under a mechanism that takes no bids, and over a trace."""
        market, outcomes = self.market, self.result.columns["outcomes"]
        if market is None or not market.takes_bids:
            return None
        # A book of its own: a network's book keeps warm starts, and looking must not alter the run.
        book = market.mechanism.open(outcomes["bid"], market.resource)
        own, budget = float(outcomes["bid"][agent]), float(market.population.budgets[agent])
        offer, valuation = book.offer(agent), market.valuations[agent]
        fixed = outcomes["rebate"][agent] + market.values_of_minimums[agent]
        best = restricted(offer, budget, market.allowed, own).best_reply(valuation)
        reach = 2.5 * (max(own, best.bid) or outcomes["bid"].max() or 1.0)
        # Squares put more points near zero, where the curve is steep.
        bids = np.union1d(reach * np.linspace(0, 1, _CURVE_POINTS) ** 2, [own, best.bid])
        limit = offer.affordable(reach, budget) if budget < np.inf else reach
        return Curve(
            bids,
            np.array([offer.utility(valuation, bid) for bid in bids]) + fixed,
            current=Reply(own, float(outcomes["utility"][agent])),
            best=Reply(best.bid, best.utility + fixed),
            limit=limit if limit < reach else None,
        )


class LiveModel(BidModel):
    """Leaves a `moment` after every round, whose history has the opening bids as round 0."""

    def __init__(self, config: Scenario) -> None:
        super().__init__(config)
        self._opening_row = dict(self.measures)
        self._opening_frame = 0, self.market.population.names, self.outcomes
        self.moment = self._moment()

    def step(self) -> None:
        # With a render interval, SolaraViz steps on past the end of a run.
        if not self.running:
            return
        try:
            super().step()
        except (InputError, SolveError) as error:
            self.running = False
            self.moment = replace(self.moment, running=False, failure=str(error))
        else:
            self.moment = self._moment()

    def _moment(self) -> Moment:
        result, log = self.result(), self.datacollector
        history = {key: [self._opening_row[key], *column] for key, column in log.model_vars.items()}
        frames = [self._opening_frame, *log.frames] if log.interval else []
        tables = {**result.columns, "history": history, "agent_history": stacked(frames)}
        return Moment(replace(result, columns=tables), self.config, self.market, self.running)


class LiveTrace(mesa.Model):
    """Opens with the first period of a trace, and plays one more in each step."""

    def __init__(self, config: Scenario) -> None:
        super().__init__(rng=int(config.seed))
        self.config, self._periods = config, PeriodModel(config)
        self._periods.step()
        self.running: bool = self._periods.running
        self._lock, self._failure = threading.Lock(), ""
        self._moment: Moment | None = None

    def step(self) -> None:
        if not self.running:
            return
        with self._lock:
            try:
                self._periods.step()
            except (InputError, SolveError) as error:
                self._failure = str(error)
            self.running &= self._periods.running and not self._failure
            self._moment = None

    @property
    def moment(self) -> Moment:
        """Summed only when it is shown, since that takes longer as the periods add up."""
        with self._lock:
            if self._moment is None:
                result = self._periods.result()
                self._moment = Moment(result, self.config, None, self.running, self._failure)
            return self._moment


Live = LiveModel | LiveTrace


def live(scenario: Scenario) -> Live:
    """The model that plays a scenario on the page."""
    return LiveModel(scenario) if scenario.periods is None else LiveTrace(scenario)
