"""The Mesa model: a round is everyone's move, then the equilibrium check, then the log."""

import warnings
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from bidshare.agents import Bidder
from bidshare.agents.quiet_mesa import mesa
from bidshare.agents.strategies.strategy import Rule
from bidshare.mechanisms import BidshareWarning
from bidshare.mechanisms.support.numerics import Floats

from .engine.market import Market
from .engine.playing.agent_round import AgentRound
from .engine.playing.round_choice import rounds_for
from .engine.playing.settling import Settling
from .engine.playing.step_size import StepSize
from .engine.recording import measures
from .engine.recording.log import Log, history_interval, stacked
from .engine.recording.result_tables import result_parts
from .engine.stopping.stopping_rule import StoppingRule
from .engine.stopping.verdicts import Verdict, search_cut_short
from .result import Result
from .scenario import Scenario, check_scenario
from .text import diagnostics


class BidModel(mesa.Model):
    """A run as a Mesa model. Call `step()` while `running`, or `run_model()`; then read `result()`.

    Parameters
    ----------
    config
        Who bids, for what, and under which rules.
    bidder
        The class of the Mesa agents. With a subclass of `Bidder`, each agent's own `step` is
        called every round.
    rng
        A seed in place of the scenario's, as `mesa.batch_run` gives one.

    Attributes
    ----------
    round
        How many rounds have been played.
    measures
        The last round's row of the log.
    outcomes
        The last round's figures for each agent, as arrays.

    Examples
    --------
    >>> from bidshare import Power, Scenario
    >>> from bidshare.simulator import BidModel
    >>> model = BidModel(Scenario([Power(4, 0.3), Power(3, 0.6)]))
    >>> while model.running:
    ...     model.step()
    >>> round(model.measures["efficiency"], 6)
    1.0
    """

    def __init__(
        self, config: Scenario, bidder: type[Bidder] = Bidder, *, rng: int | None = None
    ) -> None:
        check_scenario(config)
        if rng is not None:
            config = replace(config, seed=rng)
        super().__init__(rng=int(config.seed))
        self.config = config
        self.round = 0
        self.running: bool = True
        self._verdict: Verdict | None = None
        self._warnings = list(config.warnings)
        self._bidder_type = bidder
        self._bidders: list[Bidder] = []
        self._id_counter: Any = None
        self._stages = config.stages()
        interval = history_interval(config)
        market = Market(config, *self._stages.pop(1))
        # Plain best response in a fixed order never looks at a random number.
        self._uses_chance = (
            config.dynamics.schedule == "random"
            or bidder is not Bidder
            or bool(self._stages)
            or bool((market.rule_codes != Rule.BEST_RESPONSE).any())
        )
        self._logs_when_paid = not market.pays_rebates
        self._enter(market)
        self.datacollector = Log(self.measures, interval)

    @property
    def agents(self) -> Any:
        """Mesa's set of agents. A compiled run makes them only once they are asked for."""
        self._make_bidders_once()
        return super().agents

    @property
    def agents_by_type(self) -> Any:
        self._make_bidders_once()
        return super().agents_by_type

    @property
    def agent_types(self) -> list[type]:
        return list(self.agents_by_type)

    @property
    def floor(self) -> AgentRound:
        """Another name for `agent_round`, where bidders read their options and place bids."""
        return self.agent_round

    def remove_all_agents(self) -> None:
        """Remove the Mesa agents of a finished run. Its `result()` stays as it is."""
        self._make_bidders_once()
        super().remove_all_agents()

    def step(self) -> None:
        """Play one round."""
        self.round += 1
        self._apply_changes()
        verdict = self._search_round() if self._settling.is_searching else self._plain_round()
        self._decide_whether_to_stop(verdict)
        self.datacollector.collect(self)

    def result(self) -> Result:
        """The run so far, frozen. One that is stopped early counts as out of rounds."""
        log = self.datacollector
        verdict = self._verdict or self._out_of_rounds()
        scalars, tables = result_parts(self.market, self._assessment, self.outcomes, verdict)
        scalars |= self.measures | {"rounds": self.round, "history_interval": log.interval}
        tables["history"] = {key: list(column) for key, column in log.model_vars.items()}
        tables["agent_history"] = stacked(log.frames)
        notes = list(self._warnings)
        if not self.market.pays_rebates:
            notes.append(
                f"The {self.market.rebate.name} rebate is paid once, on the last round's bids. "
                "This run has not ended, so its figures include no rebate."
            )
        return Result.from_parts(scalars | {"warnings": notes}, tables)

    def _apply_changes(self) -> None:
        if self.round in self._stages:
            market = Market(self.config, *self._stages.pop(self.round))
            market.inherit(self.market)
            self._enter(market)

    def _plain_round(self) -> Verdict | None:
        step_size = self.agent_round.step_size
        before = wanted = self.market.book.bids.copy()
        step = step_size.step
        if self.market.takes_bids:
            wanted = self._play()
            step_size.observe(before, wanted, self.market.memoryless)
        self._check_and_measure(step)
        verdict = self._stopping.judge(self._assessment, before, wanted, step)
        return self._settling.review(verdict, self._assessment, self._stopping.moves, self.round)

    def _search_round(self) -> Verdict | None:
        self._settling.play()
        self._check_and_measure(1.0)
        if self._settling.is_searching:
            return None
        return self._settling.explained(self._stopping.passed(self._assessment))

    def _out_of_rounds(self) -> Verdict:
        if self._settling.is_searching:
            return self._stopping.passed(self._assessment) or search_cut_short()
        return self._stopping.out_of_rounds(self._assessment)

    def _check_and_measure(self, step: float) -> None:
        self._assessment = self._rounds.check()
        self.market.remember(self._assessment.gains)
        self._measure(step)

    def _decide_whether_to_stop(self, verdict: Verdict | None) -> None:
        if self._stages and verdict and verdict.status != "diverged":
            verdict = None  # A change is still to come.
        if verdict is None and self.round >= self.config.dynamics.max_rounds:
            verdict = self._out_of_rounds()
        if verdict:
            self._complete_last_round()
        if verdict and self.running:
            self._warn(diagnostics.about_outcome(self.measures))
            self._warn(diagnostics.about_extrapolation(self.market, self.outcomes["allocation"]))
            self._warn(diagnostics.about_excess(self.market, self.outcomes["allocation"]))
        self._verdict, self.running = verdict, verdict is None

    def _complete_last_round(self) -> None:
        """Work out what was too slow for every round: exact payments, or a slow rebate."""
        settled = self._rounds.settled(self._assessment)
        if settled is not self._assessment or not self.market.pays_rebates:
            self._assessment, self.market.pays_rebates = settled, True
            self._measure(self.measures["step"])

    def _enter(self, market: Market) -> None:
        dynamics, plain = self.config.dynamics, self._bidder_type is Bidder
        self.market = market
        self.agent_round = AgentRound(market, StepSize(dynamics.step))
        self._stopping = StoppingRule(market, plain)
        self._settling = Settling(market, plain)
        self._rounds = rounds_for(market)
        self._warn(diagnostics.about_market(market))
        self._assessment = self._rounds.check()
        self._measure(self.agent_round.step_size.step)
        if self._bidders or not plain:
            self._update_bidders()

    def _play(self) -> Floats:
        count, schedule = len(self.market.population), self.config.dynamics.schedule
        order = self.rng.permutation(count) if schedule == "random" else np.arange(count)
        self.agent_round.round = self.round
        if self._uses_chance:
            self.agent_round.draws = self.rng.random(count)
        if self._bidder_type is Bidder:
            wanted = self._rounds.play(self.agent_round, order, schedule == "simultaneous")
            if wanted is not None:
                return wanted
        self._make_bidders_once()
        return self.agent_round.play((self._bidders[i] for i in order), schedule == "simultaneous")

    def _measure(self, step: float) -> None:
        assessment = self._assessment
        self.outcomes = measures.outcomes(self.market, assessment)
        row = measures.measure(self.market, assessment, self.outcomes)
        self.measures = {"round": self.round, **row, "step": step}
        if self._logs_when_paid:
            self.measures["rebate_paid"] = self.market.pays_rebates
        self.agent_round.payoffs = assessment.values - assessment.clearing.payments

    def _make_bidders_once(self) -> None:
        if not self._bidders:
            self._update_bidders()

    def _update_bidders(self) -> None:
        """Keep the bidders who stay, make those who join, and remove those who left."""
        # Mesa 3.3 numbers agents through a global table, which would keep this model alive. So
        # the model's counter is in that table only while it makes bidders.
        counters = getattr(mesa.Agent, "_ids", {})
        if self._id_counter is not None:
            counters[self] = self._id_counter
        present = {bidder.name: bidder for bidder in self._bidders}
        self._bidders = []
        for index, name in enumerate(self.market.population.names):
            if name in present:
                self._bidders.append(present.pop(name))
                self._bidders[-1].seat(index)
            else:
                self._bidders.append(self._bidder_type(self, index))
        for bidder in present.values():
            mesa.Agent.remove(bidder)
        self._id_counter = counters.pop(self, None)

    def _warn(self, messages: Iterable[str]) -> None:
        for message in messages:
            if message not in self._warnings:
                self._warnings.append(message)
                warnings.warn(message, BidshareWarning, stacklevel=2)
