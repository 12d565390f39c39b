"""The Mesa model: a round is everyone's move, then the equilibrium check, then the log."""

import warnings
from collections.abc import Iterable
from typing import Any

import mesa
import numpy as np

from bidshare.agents import Bidder
from bidshare.mechanisms import BidshareWarning
from bidshare.mechanisms.numerics import Floats

from . import cautions, measures
from .compiled_round import can_compile, play_compiled
from .floor import Floor
from .log import Log, history_interval, stacked
from .market import Market
from .pace import Pace
from .result import Result
from .scenario import Scenario, check_scenario
from .summary import summarise
from .verdicts import Referee, Verdict


class BidModel(mesa.Model):
    """Call `step()` while `running`, or `run_model()`; then read `result()`.

    With a subclass of `Bidder` as `bidder`, each agent's own `step` is called every round.
    `measures` is the last round's row of the log, and `outcomes` its figures per agent.
    """

    def __init__(self, config: Scenario, bidder: type[Bidder] = Bidder) -> None:
        check_scenario(config)
        super().__init__(rng=int(config.seed))
        self.config = config
        self.round = 0
        self.running: bool = True
        self._verdict: Verdict | None = None
        self._warnings: list[str] = []
        self._bidder_type = bidder
        self._bidders: list[Bidder] = []
        self._enrolled = 0
        self._stages = config.stages()
        interval = history_interval(config)
        self._enter(Market(config, *self._stages.pop(1)))
        self.datacollector = Log(self.measures, interval)

    @property
    def agents(self) -> Any:
        """Mesa's set of agents. A compiled run makes them only once they are asked for."""
        self._enrol()
        return super().agents

    @property
    def agents_by_type(self) -> Any:
        self._enrol()
        return super().agents_by_type

    @property
    def agent_types(self) -> list[type]:
        return list(self.agents_by_type)

    def step(self) -> None:
        """Play one round."""
        self.round += 1
        if self.round in self._stages:
            market = Market(self.config, *self._stages.pop(self.round))
            market.inherit(self.market)
            self._enter(market)
        market, step = self.market, self.floor.pace.step
        before = market.opening if market.book is None else market.book.bids.copy()
        if market.book is not None:
            self.floor.pace.observe(before, self._play(), market.memoryless)
        self._survey = market.survey()
        market.remember(self._survey.gains)
        self._measure(step)

        verdict = self._referee.judge(self._survey, before, step)
        if self._stages and verdict and verdict.status != "diverged":
            verdict = None  # A change is still to come.
        if verdict is None and self.round >= self.config.dynamics.max_rounds:
            verdict = self._referee.out_of_rounds(self._survey)
        if verdict and self.running:
            self._warn(cautions.about_outcome(self.measures))
            self._warn(cautions.about_extrapolation(market, self.outcomes["allocation"]))
        self._verdict, self.running = verdict, verdict is None
        self.datacollector.collect(self)

    def result(self) -> Result:
        """The run so far, frozen. One that is stopped early counts as out of rounds."""
        log = self.datacollector
        verdict = self._verdict or self._referee.out_of_rounds(self._survey)
        scalars, tables = summarise(self.market, self._survey, self.outcomes, verdict)
        scalars |= self.measures | {"rounds": self.round, "history_interval": log.interval}
        tables["history"] = {key: list(column) for key, column in log.model_vars.items()}
        tables["agent_history"] = stacked(log.frames)
        return Result.from_parts(scalars | {"warnings": self._warnings}, tables)

    def _enter(self, market: Market) -> None:
        dynamics, plain = self.config.dynamics, self._bidder_type is Bidder
        self.market = market
        self.floor = Floor(market, Pace(dynamics.step))
        self._referee = Referee(market, plain)
        self._compiled = plain and can_compile(market)
        self._warn(cautions.about_market(market))
        self._survey = market.survey()
        self._measure(self.floor.pace.step)
        if self._bidders or not plain:
            self._seat()

    def _play(self) -> Floats:
        count, schedule = len(self.market.population), self.config.dynamics.schedule
        order = self.rng.permutation(count) if schedule == "random" else np.arange(count)
        self.floor.round, self.floor.draws = self.round, self.rng.random(count)
        if self._compiled:
            return play_compiled(self.floor, order, schedule == "simultaneous")
        self._enrol()
        return self.floor.play((self._bidders[i] for i in order), schedule == "simultaneous")

    def _measure(self, step: float) -> None:
        survey = self._survey
        self.outcomes = measures.outcomes(self.market, survey)
        row = measures.measure(self.market, survey, self.outcomes)
        self.measures = {"round": self.round, **row, "step": step}
        self.floor.payoffs = survey.values - survey.clearing.payments

    def _enrol(self) -> None:
        if not self._bidders:
            self._seat()

    def _seat(self) -> None:
        """Keep the bidders who stay, make those who join, and remove those who left."""
        present = {bidder.name: bidder for bidder in self._bidders}
        self._bidders = []
        for index, name in enumerate(self.market.population.names):
            if name in present:
                self._bidders.append(present.pop(name))
                self._bidders[-1].seat(index)
            else:
                self._bidders.append(self._bidder_type(self, index))
                self._enrolled += 1
                self._bidders[-1].unique_id = self._enrolled
        for bidder in present.values():
            mesa.Agent.remove(bidder)
        # Mesa 3.3 numbers agents through a global table, which would keep this model alive.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)

    def _warn(self, messages: Iterable[str]) -> None:
        for message in messages:
            if message not in self._warnings:
                self._warnings.append(message)
                warnings.warn(message, BidshareWarning, stacklevel=2)
