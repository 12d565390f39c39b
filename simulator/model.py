"""The Mesa model: a round is everyone's move, then the equilibrium check, then the log."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from bidshare.agents import Bidder
from bidshare.agents.quiet_mesa import mesa
from bidshare.mechanisms.support.numerics import Floats
from bidshare.mechanisms.support.warning import warn

from .engine.checking.equilibrium_check import Check, allowing_ties
from .engine.market import Market
from .engine.mesa_model import MesaModel
from .engine.playing.agent_round import AgentRound
from .engine.playing.bluffs import without_bluff
from .engine.playing.market_rounds import MarketRounds
from .engine.playing.settling import Settling
from .engine.recording import measures
from .engine.recording.log import Log, history_interval
from .engine.recording.result_tables import result_parts
from .engine.stopping.stopping_rule import StoppingRule
from .engine.stopping.verdicts import Verdict, search_cut_short
from .result import Result
from .scenario import Scenario, check_scenario
from .text import diagnostics


class BidModel(MesaModel):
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
    agent_round
        Where the bidders read their options and place their bids.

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

    # These are for `InnerRun`, which explains them.
    _logs, _solves_first = True, False
    _last_bids: Floats | None = None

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
        self._check: Check
        self._verdict: Verdict | None = None
        self._warnings = list(config.warnings)
        self._bidder_type = bidder
        self._bidders: list[Bidder] = []
        self._stages = config.stages()
        interval = history_interval(config) if self._logs else 0
        market = Market(config, *self._stages.pop(1), bidder)
        if self._last_bids is not None:
            market.inherit_bids(self._last_bids)
        self._logs_when_paid = not market.pays_rebates
        self._enter(market)
        self.datacollector = Log(self.measures if self._logs else (), interval, config)

    @property
    def agents(self) -> Any:
        """Mesa's set of agents. A compiled run makes them only once they are asked for."""
        self._made_bidders()
        return super().agents

    @property
    def agents_by_type(self) -> Any:
        self._made_bidders()
        return super().agents_by_type

    @property
    def agent_types(self) -> list[type]:
        return list(self.agents_by_type)

    @property
    def played_by(self) -> str | None:
        """How rounds are played: "agents", "compiled-loop" or "prices"; None without bids."""
        return self._rounds.played_by

    @property
    def floor(self) -> AgentRound:
        """Another name for `agent_round`."""
        return self.agent_round

    def remove_all_agents(self) -> None:
        """Remove the Mesa agents of a finished run. Its `result()` stays as it is."""
        self._made_bidders()
        super().remove_all_agents()

    def step(self) -> None:
        """Play one round."""
        self.round += 1
        self._apply_changes()
        verdict = self._search_round() if self._settling.is_searching else self._plain_round()
        self._decide_whether_to_stop(verdict)
        if self._logs:
            self.datacollector.collect(self)

    def result(self) -> Result:
        """The run so far, frozen. One that is stopped early counts as out of rounds."""
        assert self._logs
        verdict, log = self._verdict or self._out_of_rounds(), self.datacollector
        scalars, tables = result_parts(self.market, self._check, self.outcomes, verdict, log)
        scalars["played_by"] = self.played_by
        notes = list(self._warnings)
        if not self.market.pays_rebates:
            notes.append(
                f"The {self.market.rebate.name} rebate is paid once, on the last round's bids. "
                "This run has not ended, so its figures include no rebate."
            )
        return Result.from_parts(scalars | {"warnings": notes}, tables)

    def _apply_changes(self) -> None:
        if self.round in self._stages:
            market = Market(self.config, *self._stages.pop(self.round), self._bidder_type)
            market.inherit(self.market)
            self._enter(market)

    def _plain_round(self) -> Verdict | None:
        before = wanted = self.market.book.bids.copy()
        step = self._rounds.step_size.step
        if self.market.takes_bids:
            wanted = self._rounds.play(self.round, self.rng, self._made_bidders)
        self._check_and_measure(step)
        stopping, settling = self._stopping, self._settling
        verdict = stopping.verdict_after(
            self._check, before, wanted, step, help_is_left=settling.help_is_left
        )
        return settling.standing_verdict(verdict, self._check, stopping.trend.moves, self.round)

    def _search_round(self) -> Verdict | None:
        self._settling.play()
        self._check_and_measure(1.0)
        if self._settling.is_searching:
            return None
        return self._settling.explained(self._stopping.passed(self._check, ties=True))

    def _out_of_rounds(self) -> Verdict:
        if self._settling.is_searching:
            return self._stopping.passed(self._check) or search_cut_short()
        return self._stopping.out_of_rounds(self._check)

    def _check_and_measure(self, step: float) -> None:
        self._check = self._rounds.check()
        if self.config.dynamics.noise and 2 * self.round >= self.config.dynamics.max_rounds:
            # This round may count toward the averages, so none of its figures can wait.
            self._check, self.market.pays_rebates = self._rounds.final_check(self._check), True
        self.market.remember(self._check.gains)
        self._note_round(step)

    def _decide_whether_to_stop(self, verdict: Verdict | None) -> None:
        if self._stages and verdict and verdict.status != "diverged":
            verdict = None  # A change is still to come.
        if verdict is None and self.round >= self.config.dynamics.max_rounds:
            verdict = self._out_of_rounds()
        if verdict:
            self._complete_last_round(verdict)
        if verdict and self.running:
            self._warn(diagnostics.about_outcome(self.measures))
            self._warn(diagnostics.about_end(self.market, self._check, self.measures, verdict))
        self._verdict, self.running = verdict, verdict is None

    def _complete_last_round(self, verdict: Verdict) -> None:
        """Work out what was too slow for every round: exact payments, ties or a slow rebate."""
        final, tolerance = self._rounds.final_check(self._check), self.config.dynamics.tolerance
        if verdict.status == "converged" and final.gap > tolerance:
            final = allowing_ties(final, self.market.book, tolerance)
        if final is not self._check or not (self.market.pays_rebates and self._logs):
            self._check, self.market.pays_rebates = final, True
            self._measure()

    def _enter(self, market: Market) -> None:
        if (honest := without_bluff(market)) is not None:
            market.book.place_all(honest)
        self.market, self._rounds = market, MarketRounds(market)
        self.agent_round = self._rounds.agent_round
        self._stopping = StoppingRule(market, is_memoryless=self._rounds.is_memoryless)
        self._settling = Settling(market)
        self._warn(diagnostics.about_market(market))
        self._warn(market.baseline.warnings(market.mechanism))
        if self._solves_first and market.may_compile and self.played_by == "agents":
            self._settling.begin_with_solved_bids()
        if self._logs or not self._settling.is_searching:
            self._check = self._rounds.check()
            self._note_round(self._rounds.step_size.step)
        if self._bidders or self._bidder_type is not Bidder:
            self._update_bidders()

    def _note_round(self, step: float) -> None:
        self.market.payoffs = self._check.values - self._check.clearing.payments
        self._step_taken = step
        if self._logs:
            self._measure()

    def _measure(self) -> None:
        market, check = self.market, self._check
        self.outcomes = measures.outcomes(market, check)
        row = measures.measure(market, check, self.outcomes)
        self.measures = {"round": self.round, **row, "step": self._step_taken}
        if self._logs_when_paid:
            self.measures["rebate_paid"] = market.pays_rebates

    def _made_bidders(self) -> list[Bidder]:
        if not self._bidders:
            self._update_bidders()
        return self._bidders

    def _update_bidders(self) -> None:
        """Keep the bidders who stay, make those who join, and remove those who left."""
        present = {bidder.name: bidder for bidder in self._bidders}
        self._bidders = []
        with self.making_agents():
            for index, name in enumerate(self.market.population.names):
                if name in present:
                    self._bidders.append(present.pop(name))
                    self._bidders[-1].set_index(index)
                else:
                    self._bidders.append(self._bidder_type(self, index))
        for bidder in present.values():
            mesa.Agent.remove(bidder)

    def _warn(self, messages: Iterable[str]) -> None:
        for message in messages:
            if message not in self._warnings:
                self._warnings.append(message)
                warn(message)
