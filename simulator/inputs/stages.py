"""The agents and the resource of a scenario, as its events change them one after another."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from bidshare.agents import Strategy
from bidshare.agents.limits import check_amounts_fit
from bidshare.agents.valuations.families import Family
from bidshare.mechanisms import InputError, Resource
from bidshare.mechanisms.support.errors import located, suggestion
from bidshare.mechanisms.support.warning import warn
from bidshare.simulator.registry import normal
from bidshare.simulator.scenario import Change
from bidshare.simulator.trace import Periods

from .files import InputFile, quoted
from .population.assumptions import assumed_load, assumed_urgency, assumed_valuation
from .population.columns import AgentColumns
from .population.groups import GroupMaker, Named, check_resource_names, named_demands
from .quantities import Units
from .resources import ResourceMaker
from .settings import AgentChange, Event, Settings
from .traces.forms import has_form_of_trace, is_trace_of_flows
from .traces.matching import columns_of, on_network, own_names, periods_of
from .traces.reading import Trace, read_trace

LIGHT_LOAD = 0.5
"""Demands that fill no link this far are not what the flows will carry."""

MAX_EVENT_ROWS = 20_000_000
"""Events times agents: each event holds the population that follows it."""


class Stages:
    """Holds the `agents` who are present, and gives their `resource`, from event to event."""

    def __init__(
        self,
        name: str,
        settings: Settings,
        files: Mapping[str, InputFile],
        make_strategy: Callable[[str], Strategy],
    ) -> None:
        self._name, self._settings, self._make_strategy = name, settings, make_strategy
        self._units = Units()
        self._shared = ResourceMaker(name, settings.resource, self._units)
        trace_file, files = _without_trace(name, settings, files)
        self._shared.read_files(files)
        topology = self._shared.topology
        self._graph = topology.graph if topology else None
        self._maker = GroupMaker(name, settings, files, self._graph, self._units)
        self._trace = self._read_trace(trace_file) if trace_file else None
        self.periods: Periods | None = None
        try:
            first = self._first_agents()
            self.agents = first.population(make_strategy)
        except InputError as error:
            if "agents.file" in files and has_form_of_trace(files["agents.file"]):
                raise InputError(f"{error} If it is a trace, name it in periods.file.") from None
            raise
        self._shared.read_capacities(first, self._trace)
        self._shared.admit(first)
        self._given = [first]
        """Each group as it was given, and each change to an agent, in order."""
        self._origin = files["agents.file"].name if "agents.file" in files else name

    def first_resource(self) -> Resource:
        """What the first agents share, once their minimums and current amounts are known to fit."""
        resource, first = self._resource(), self._given[0]
        with located(self._origin):
            check_amounts_fit(
                "current amounts", first.names, np.nan_to_num(self.agents.current), resource
            )
        if first.is_elastic and "maximum" not in first.numbers:
            _warn_if_all_demands_fit(self._name, first, resource)
        return resource

    def after(self, key: str, event: Event) -> Change:
        """Apply the event that stands at this key of the scenario."""
        place = f"{self._name}, event in round {event.round}"
        joining = [self._maker.make(f"{key}.join.{i}", group) for i, group in enumerate(event.join)]
        populations = [group.population(self._make_strategy) for group in joining]
        with located(place):
            if (events := len(self._settings.events)) * self._maker.agents > MAX_EVENT_ROWS:
                raise InputError(
                    f"{events:,} events times {self._maker.agents:,} agents are over the "
                    f"limit of {MAX_EVENT_ROWS:,}. Use fewer of either."
                )
            self._shared.resize(event)
            if leaving := set(self._positions(event.leave)):
                staying = [agent for agent in range(len(self.agents)) if agent not in leaving]
                self.agents = self.agents.take(staying)
            for group, population in zip(joining, populations, strict=True):
                self.agents += population
                self._admit(group)
            for change in event.change:
                self._change(change)
        return Change(event.round, self.agents, self._resource(place))

    def assumptions(self) -> list[str]:
        """What was assumed of the agents so far."""
        sentences = assumed_valuation(self._given, has_trace=self._trace is not None)
        sentences += assumed_load(self._settings.agents.demand_factor)
        if self.periods is not None:
            factors, has_weights = self.periods.urgency, self.periods.weights is not None
            sentences += assumed_urgency(self._settings.periods.urgency, factors, has_weights)
        return sentences

    def _read_trace(self, file: InputFile) -> Trace:
        trace = read_trace(file, self._settings.periods.day_first, self._units)
        return trace if self._graph is None else on_network(trace, self._graph)

    def _first_agents(self) -> AgentColumns:
        """Those of `[agents]`; if it gives none, those of the trace, the channel or the demands."""
        group, trace, topology = self._settings.agents, self._trace, self._shared.topology
        if group.gives_agents:
            named = None
        elif trace:
            flows = [trace.ends.get(name, ()) for name in trace.names] if topology else []
            named = Named(own_names(trace, self._graph), flows)
        elif self._shared.channel:
            named = Named(self._shared.channel.users)
        else:
            named = named_demands(topology) if topology and topology.demands else None
        agents = self._maker.make("agents", group, named, has_trace=trace is not None)
        if trace:
            columns = range(len(trace.names)) if named else columns_of(trace, agents)
            with located(f"{self._name}, [periods]"):
                self.periods = periods_of(trace, agents, columns, self._settings)
        return agents

    def _admit(self, group: AgentColumns) -> None:
        self._shared.admit(group)
        self._given.append(group)

    def _resource(self, event: str | None = None) -> Resource:
        resource = self._shared.resource(
            self.agents.names, self._origin, event, not self._settings.events
        )
        with located(event or self._origin):
            check_amounts_fit("minimums", self.agents.names, self.agents.minimums, resource)
        return resource

    def _positions(self, names: Sequence[str]) -> list[int]:
        present = {name: agent for agent, name in enumerate(self.agents.names)} if names else {}
        for name in names:
            if name not in present:
                raise InputError(
                    f"no agent called {quoted(name)} is present. {suggestion(name, present)}"
                )
        return [present[name] for name in names]

    def _change(self, change: AgentChange) -> None:
        """Make the agent anew from what was given, as its valuation may depend on its demand."""
        [agent] = self._positions([change.name])
        group = next(group for group in reversed(self._given) if change.name in group.names)
        changed = self._changed(group.take([group.names.index(change.name)]), change)
        self._admit(changed)
        renewed = changed.population(self._make_strategy)
        if others := [other for other in range(len(self.agents)) if other != agent]:
            renewed = self.agents.take(others) + renewed
        order = [*range(agent), len(others), *range(agent, len(others))]
        self.agents = renewed.take(order, strategies=self.agents.strategies)

    def _changed(self, agent: AgentColumns, change: AgentChange) -> AgentColumns:
        numbers, uses, [family] = dict(agent.numbers), dict(agent.uses), agent.families
        if agent.is_elastic and change.model_fields_set & {"family", "weight", "shape"}:
            # An elastic flow's demand only stood for a power valuation, which the change now edits.
            own = agent.population().valuations[0]
            if isinstance(own, Family):
                family = own.name
                numbers |= {"weight": np.array([own.weight]), "shape": np.array([own.shape])}
        if change.family is not None and normal(change.family) != normal(family):
            if family or normal(change.family) != "power":
                numbers.pop("shape", None)  # A shape means something else in each family.
            family = change.family
        elif normal(family) == "points" and (change.weight, change.shape) != (None, None):
            raise InputError(f"{quoted(change.name)} is measured. With a weight, give it a family.")
        given = change.model_dump(exclude={"name", "family", "uses"}, exclude_none=True)
        for column, value in given.items():
            number = math.nan if value == "none" else self._maker.number(column, column, value)
            numbers[column] = np.array([number])
        check_resource_names("uses", change.uses or {}, uses)
        for resource, use in (change.uses or {}).items():
            uses[resource] = np.array([self._maker.use(f"uses.{resource}", resource, use)])
        place = f"change of {quoted(change.name)}"
        return replace(
            agent,
            origin=place,
            place=lambda _: place,
            families=[family],
            numbers=numbers,
            uses=uses,
        )


def _without_trace(
    name: str, settings: Settings, files: Mapping[str, InputFile]
) -> tuple[InputFile | None, Mapping[str, InputFile]]:
    """The scenario's trace, which a network's demands may be, and its other files."""
    others = dict(files)
    trace, demands = others.pop("periods.file", None), others.pop("resource.demands", None)
    if trace and demands:
        warn(f"{demands.name}: is not used, as the demands come from {trace.name}.")
    elif demands and is_trace_of_flows(demands):
        trace = demands
    elif demands:
        others["resource.demands"] = demands
    if not trace and (given := settings.periods.model_fields_set):
        raise InputError(f"{name}: periods.{min(given)} needs a trace. Name one in periods.file.")
    return trace, others


def _warn_if_all_demands_fit(name: str, flows: AgentColumns, network: Resource) -> None:
    if (fullness := network.fullness(flows.column("demand"))) < LIGHT_LOAD:
        warn(
            f"{name}: all demands fit, and fill no link beyond {100 * fullness:.3g}%. But flows "
            "are elastic: a demand only sets a flow's weight, and it takes all that it can get. To "
            'stop each at its demand, set agents.maximum = "demand". To scale the demands, set '
            "agents.demand_factor."
        )
