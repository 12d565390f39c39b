"""One experiment, checked and frozen: who bids, for what, under which rules, and how."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from bidshare.agents import Population
from bidshare.agents.limits import check_amounts_fit, check_minimums_fit
from bidshare.agents.valuations.profile import AnyValuation
from bidshare.mechanisms import (
    InputError,
    Mechanism,
    NoRebate,
    Pool,
    Rebate,
    Resource,
)
from bidshare.mechanisms.rules.current import Current
from bidshare.mechanisms.solver.curves import check_concave
from bidshare.mechanisms.support.errors import located, require

from .dynamics import MAX_ROUNDS as MAX_ROUNDS
from .dynamics import Dynamics as Dynamics
from .dynamics import Schedule as Schedule
from .dynamics import within
from .registry import MECHANISMS, REBATES
from .trace import Periods

Agents = Population | Iterable[AnyValuation] | Mapping[str, AnyValuation]


@dataclass(frozen=True, init=False)
class Change:
    """A change in the market during a run. An agent that keeps its name keeps its bid.

    Parameters
    ----------
    round
        The first round in which the change holds.
    agents
        All the agents who are present from then on. None leaves them as they are.
    resource
        The resource from then on, or the capacity of a pool. None leaves it as it is.

    Examples
    --------
    >>> from bidshare import Power, Scenario, simulate
    >>> from bidshare.simulator import Change
    >>> agents = [Power(4, 0.5), Power(3, 0.5)]
    >>> result = simulate(Scenario(agents, resource=100, changes=[Change(5, resource=50)]))
    >>> result.outcomes["allocation"].round(6).tolist()
    [32.0, 18.0]
    """

    round: int
    agents: Population | None
    resource: Resource | None

    def __init__(
        self, round: int, agents: Agents | None = None, resource: Resource | float | None = None
    ) -> None:
        vars(self).update(
            round=round,
            agents=None if agents is None else _as_population(agents),
            resource=None if resource is None else _as_resource(resource),
        )


@dataclass(frozen=True)
class Labels:
    """Words for tables and figures.

    Parameters
    ----------
    title
        The heading of the output and the report.
    amount
        The resource's unit, such as "MHz".
    value
        The unit of value and money, such as "EUR".

    Examples
    --------
    >>> from bidshare.simulator import Labels
    >>> Labels("Our channel", amount="MHz").amount
    'MHz'
    """

    title: str = ""
    amount: str = ""
    value: str = ""


@dataclass(frozen=True, init=False)
class Scenario:
    """All that a run needs. It is frozen, so vary one with `dataclasses.replace`.

    Parameters
    ----------
    agents
        A `Population`, a list of valuations, or a mapping from names to valuations.
    resource
        What they share. A number is a pool of that capacity.
    mechanism
        A mechanism, or the name of one.
    rebate
        A rebate, or the name of one. The default is the mechanism's: Cavallo's rebate for SSVCG
        on a pool, and otherwise none.
    baseline
        The rule without money that the agents have today, or its name. Gains are measured against
        it. The default is "current" if the agents have such amounts; else "max-min" on a pool,
        "drf" on several resources, and otherwise "proportional-fair".
    periods
        A trace of demands, for a run of many periods.
    dynamics
        How the agents revise their bids. The default is best response, in turn.
    changes
        Agents who come and go, and changes of capacity.
    seed
        The seed of every random draw in the run.
    labels
        A title and units, for tables and figures.
    warnings
        What was noticed in reading its files. Each result repeats these among its own.
    assumptions
        Sentences on what was assumed and not measured, which each result repeats.

    Examples
    --------
    >>> from bidshare import Log, Power, Scenario
    >>> scenario = Scenario({"video": Power(2, 0.5), "backup": Log(3, 0.2)}, resource=100)
    >>> scenario.mechanism, scenario.applied_rebate
    (SSVCG(alpha=0.5), Cavallo())
    """

    agents: Population
    resource: Resource
    mechanism: Mechanism
    rebate: Rebate | None
    dynamics: Dynamics
    changes: tuple[Change, ...]
    seed: int
    labels: Labels
    warnings: tuple[str, ...]
    baseline: Mechanism | None
    periods: Periods | None
    assumptions: tuple[str, ...]

    def __init__(
        self,
        agents: Agents,
        resource: Resource | float = 1.0,
        mechanism: Mechanism | str = "ssvcg",
        rebate: Rebate | str | None = None,
        *,
        dynamics: Dynamics | None = None,
        changes: Iterable[Change] = (),
        seed: int = 0,
        labels: Labels | None = None,
        warnings: Iterable[str] = (),
        baseline: Mechanism | str | None = None,
        periods: Periods | None = None,
        assumptions: Iterable[str] = (),
    ) -> None:
        require("changes", changes, Iterable, "a list, such as [Change(10, resource=5)]")
        changes = list(changes)
        for change in changes:
            require("a change", change, Change, "one such as Change(10, resource=5)")
        vars(self).update(
            agents=_as_population(agents),
            resource=_as_resource(resource),
            mechanism=MECHANISMS.make(mechanism) if isinstance(mechanism, str) else mechanism,
            rebate=REBATES.make(rebate) if isinstance(rebate, str) else rebate,
            dynamics=dynamics or Dynamics(),
            changes=tuple(sorted(changes, key=lambda change: change.round)),
            seed=seed,
            labels=labels or Labels(),
            warnings=tuple(warnings),
            baseline=MECHANISMS.make(baseline) if isinstance(baseline, str) else baseline,
            periods=periods,
            assumptions=(assumptions,) if isinstance(assumptions, str) else tuple(assumptions),
        )
        self._check()
        noticed = [warning for _, stage in self.stages().values() for warning in stage.warnings]
        vars(self)["warnings"] = tuple(dict.fromkeys([*self.warnings, *noticed]))

    @property
    def applied_rebate(self) -> Rebate:
        """The rebate that a run pays, which is not the scenario's if that does not suit."""
        return rebate_paid(self.rebate, self.mechanism, self.resource)

    @property
    def applied_baseline(self) -> Mechanism | None:
        """The rule that the result is measured against; None if no default serves the resource."""
        return baseline_for(self.baseline, *[*self.stages().values()][-1])

    def stages(self) -> dict[int, tuple[Population, Resource]]:
        """The agents and the resource, by the round from which they hold."""
        agents, resource = self.agents, self.resource
        stages = {1: (agents, resource)}
        for change in self.changes:
            agents, resource = change.agents or agents, change.resource or resource
            stages[change.round] = agents, resource
        return stages

    def _check(self) -> None:
        require("dynamics", self.dynamics, Dynamics, "one such as Dynamics(step=1)")
        require("labels", self.labels, Labels, "one such as Labels(title='Ours')")
        require("mechanism", self.mechanism, Mechanism, "a name, or one such as Kelly()")
        require("rebate", self.rebate or NoRebate(), Rebate, "a name, or one such as Cavallo()")
        if not within(self.seed, Integral, 0, math.inf):
            raise InputError(f"seed is {self.seed!r}. Give a whole number of 0 or more.")
        for change in self.changes:
            if not within(change.round, Integral, 1, self.dynamics.max_rounds):
                raise InputError(
                    f"a change comes in round {change.round}, but the rounds go from 1 to "
                    f"{self.dynamics.max_rounds}. Move it, or raise dynamics.max_rounds."
                )
        self._check_baseline()
        if self.periods is not None:
            self._check_periods(self.periods)
        for agents, resource in self.stages().values():
            self.mechanism.check_serves(resource)
            served = len(resource.equal_split(len(agents)))
            if served != len(agents):
                raise InputError(
                    f"there are {served} flows for {len(agents)} agents. Give one each."
                )
            if self.periods is None:
                check_minimums_fit(agents.names, agents.minimums, resource)
            if agents.has_budgets and self.mechanism.takes == "valuations":
                raise InputError(
                    f"{self.mechanism.title} is not truthful when agents have budgets: it can "
                    "charge more than an agent has. Use 'ssvcg' or 'kelly', or remove the budgets."
                )
            for agent, valuation in agents.valuations.objects.items():
                with located(f"valuation of {agents.names[agent]!r}"):
                    check_concave(valuation.value, valuation.marginal, resource.scale)
        if self.agents.has_current:
            amounts = np.fmax(self.agents.current, self.agents.minimums)
            check_amounts_fit("current amounts", self.agents.names, amounts, self.resource)

    def _check_periods(self, periods: Periods) -> None:
        require("periods", periods, Periods, "a trace, such as Periods([[3, 1], [0, 2]])")
        if (count := periods.demands.shape[1]) != len(self.agents):
            raise InputError(
                f"the trace has the demands of {count:,} agents, and there are "
                f"{len(self.agents):,}. Give it a column for each agent, in the same order."
            )
        if self.changes:
            raise InputError(
                "events come in rounds, and with a trace each period has rounds of its own. Remove "
                "the events: a demand of 0 takes an agent out, and a trace can set the capacity."
            )
        if periods.capacities is not None and not self.resource.is_single_good:
            raise InputError(
                f"a trace can set the capacity of a pool, and this is {self.resource.noun}. "
                "Remove the trace's capacities."
            )
        mechanism, rebate = self.mechanism, self.applied_rebate.name
        is_balanced = mechanism.is_balanced and rebate == mechanism.default_rebate(self.resource)
        if periods.money == "credits" and not (is_balanced or mechanism.charges == "nothing"):
            raise InputError(
                f"credits would drain away, as {mechanism.title} does not hand back exactly what "
                "it collects. Set mechanism.kind to 'trading-post' or 'pairwise', with its own "
                "rebate, or use real money."
            )

    def _check_baseline(self) -> None:
        if self.baseline is None:
            return
        require("baseline", self.baseline, Mechanism, "a name, or one such as MaxMin()")
        if self.baseline.takes != "nothing":
            raise InputError(
                f"the baseline is what agents get today without bidding, and {self.baseline.title} "
                f"takes {self.baseline.takes}. Use a rule without money, such as 'max-min'."
            )
        for _, resource in self.stages().values():
            with located("baseline"):
                self.baseline.check_serves(resource)


def baseline_for(
    chosen: Mechanism | None, agents: Population, resource: Resource
) -> Mechanism | None:
    """The chosen baseline; if none is chosen, the default, unless it cannot serve the resource."""
    if chosen is not None:
        return chosen
    if agents.has_current:
        return Current()
    rule = MECHANISMS.make("max-min" if resource.is_single_good else resource.default_baseline)
    try:
        rule.check_serves(resource)
    except InputError:
        return None
    return rule


def rebate_paid(chosen: Rebate | None, mechanism: Mechanism, resource: Resource) -> Rebate:
    """The chosen rebate if it suits the mechanism; if none is chosen, the mechanism's default.

    In place of one that does not suit, a balanced mechanism pays its own, and any other none.
    """
    if chosen is not None and chosen.suits(mechanism):
        return chosen
    if chosen is None or mechanism.is_balanced:
        return REBATES.make(mechanism.default_rebate(resource))
    return NoRebate()


def check_scenario(scenario: object) -> None:
    require("scenario", scenario, Scenario, "a Scenario, as from load_scenario or recipe.build()")


def _as_population(agents: Agents) -> Population:
    return agents if isinstance(agents, Population) else Population(agents)


def _as_resource(resource: Any) -> Resource:
    resource = Pool(float(resource)) if isinstance(resource, Real) else resource
    require("resource", resource, Resource, "a capacity, a Pool or a Network")
    return resource
