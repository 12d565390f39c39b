"""The agents that an `[agents]` section, or a `join` in an event, stands for."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bidshare.agents.population import check_count, numbered
from bidshare.mechanisms import InputError
from bidshare.mechanisms.resources.network.network import MAX_FLOWS
from bidshare.mechanisms.resources.network.nodes import Graph
from bidshare.mechanisms.rules.holdings import Groups
from bidshare.mechanisms.support.errors import located, suggestion
from bidshare.mechanisms.support.numerics import Floats
from bidshare.mechanisms.support.warning import warn
from bidshare.simulator.inputs.draws import draw_numbers, draw_pairs, stream
from bidshare.simulator.inputs.files import InputFile, quoted
from bidshare.simulator.inputs.quantities import AMOUNT, Units
from bidshare.simulator.inputs.settings import Group, Settings, TableKeys
from bidshare.simulator.inputs.tables.number_columns import AMOUNTS

from .agent_headers import AgentHeaders
from .agent_tables import AgentReader, warn_of_unused_points
from .columns import ASSUMED_SHAPE, LIMITS, AgentColumns, Flow

if TYPE_CHECKING:
    from bidshare.simulator.inputs.topologies import Topology

DEFAULT_DRAW: dict[str, Any] = {
    "family": ["power"],
    "weight": {"uniform": [0.5, 2.0]},
    "shape": 0.5,
}
MAX_DEMAND_FACTOR = 1e30

_NAMED_DEFAULTS = {"weight": 1.0, "shape": ASSUMED_SHAPE}
_TABLE_KEYS = {"file", "ignore", "points", "points_sheet", "beyond", *TableKeys.model_fields}
_FILLING = "weight", "shape", "shares"
"""Beside a table that lacks such a column, these keys draw it."""
_DRAWN = *_FILLING, "start", *LIMITS, "demand", "units"
# A seed's draws depend on this order. Any other column has a stream under its name.
_NUMBERED_STREAMS = "weight", "shape", "start", "source", *LIMITS


class Named(NamedTuple):
    """The agents that a trace, a channel or a network's demands name, for want of a table."""

    names: Sequence[str]
    flows: Sequence[Flow] = ()
    demands: Floats | None = None


def named_demands(topology: "Topology") -> Named:
    """An agent for each of a network's demands."""
    labels = topology.graph.nodes(data="label")
    names, seen = [], Counter[str]()
    for source, target, _ in topology.demands:
        name = f"{labels[source] or source} to {labels[target] or target}"
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    amounts = np.array([amount for _, _, amount in topology.demands])
    return Named(names, [demand[:2] for demand in topology.demands], amounts)


class GroupMaker:
    """Makes the groups of one scenario, in order, and counts their `agents`."""

    def __init__(
        self,
        scenario: str,
        settings: Settings,
        files: Mapping[str, InputFile],
        graph: Graph | None,
        units: Units,
    ) -> None:
        self.scenario, self.settings, self.files = scenario, settings, files
        self.graph, self.units = graph, units
        self.resources = list(settings.resource.capacities or ())
        self.groups = self.agents = 0
        self._tree: dict[str, Groups] = {}
        """Each group of shares so far, with those above it."""

    def make(
        self, key: str, group: Group, named: Named | None = None, has_trace: bool = False
    ) -> AgentColumns:
        """The agents of the group that stands at this key of the scenario, or else those named."""
        with located(self.scenario):
            self._check(key, group)
        columns = self._from_table(key, group) if group.file else None
        with located(self.scenario):
            if columns:
                columns = self._filled(key, group, columns)
            elif named:
                columns = self._from_names(key, group, named)
            else:
                columns = self._drawn(key, group)
            columns = self._with_demands(key, group, columns, has_trace)
        self.groups += 1
        self.agents += len(columns.names)
        for path in set(columns.groups or ()):
            self._tree |= {name: path[:depth] for depth, (name, _) in enumerate(path, 1)}
        return columns

    def number(self, key: str, column: str, given: float | str) -> float:
        """What a key gives for one agent's column, in the scenario's unit."""
        number = self.units.key(key, given)
        return number * self._demand_factor(self.settings.agents) if column == "demand" else number

    def use(self, key: str, resource: str, given: Any) -> Any:
        """The same for a use of one of several resources, which may be a distribution."""
        return self.units.within(
            key, given, AMOUNT if self.settings.resource.substitutes else resource
        )

    def _check(self, key: str, group: Group) -> None:
        given = group.model_fields_set - ({"maximum"} if group.maximum == "demand" else set())
        if group.file and (extra := sorted(given - {*_TABLE_KEYS, *_FILLING, "demand_factor"})):
            raise _only_for_drawn(key, extra[0], group.file)
        if not group.file and (extra := sorted(given & {"sheet", "columns"})):
            raise InputError(f"{key}.{extra[0]} is for a table of agents. Name one in {key}.file.")
        check_resource_names(f"{key}.uses", group.uses or {}, self.resources)
        if self.resources and not (group.file or group.uses):
            raise InputError(
                f"with several resources, drawn agents need {key}.uses: what a unit of their "
                f"amount uses of each, such as {{ {self.resources[0]} = 1 }}."
            )
        has_both_ends = self.graph is not None and {"source", "target"} <= given
        if given & {"source", "target"} and not has_both_ends:
            raise InputError(f"{key} has a source or a target. Give both, and resource.network.")
        if "units" in given and not self.settings.resource.substitutes:
            raise InputError(f"{key}.units needs kinds of machine. Set resource.substitutes.")
        if group.parent is not None and group.parent not in self._tree:
            cure = suggestion(group.parent, self._tree) if self._tree else "Remove the key."
            raise InputError(f"{key}.parent is {quoted(group.parent)}, which is no group. {cure}")

    def _from_table(self, key: str, group: Group) -> AgentColumns:
        points = self.files.get(f"{key}.points") or self.files.get("agents.points")
        are_substitutes = bool(self.settings.resource.substitutes)
        headers = AgentHeaders(self.graph is not None, self.resources, are_substitutes)
        reader = AgentReader(headers, self.units, self._tree)
        beyond = group.beyond or self.settings.agents.beyond
        columns = reader.read(self.files[f"{key}.file"], points, beyond)
        # Agents who join later may use the first group's measurements.
        if points and len(self.settings.groups()) == 1:
            warn_of_unused_points(points, columns)
        return columns

    def _filled(self, key: str, group: Group, columns: AgentColumns) -> AgentColumns:
        drawn = self._numbers(key, group, len(columns.names))
        for column in drawn:
            if column in columns.numbers or not (column == "shares" or columns.is_assumed.any()):
                raise _only_for_drawn(key, column, columns.origin)
        return replace(columns, numbers={**columns.numbers, **drawn})

    def _drawn(self, key: str, group: Group) -> AgentColumns:
        if not group.gives_agents:
            is_first_on_network = self.graph is not None and not self.groups
            raise InputError(
                f"{'the network has no demands, and ' if is_first_on_network else ''}there are no "
                f"agents. Name a table in {key}.file, or draw some with {key}.count."
            )
        count = 1 if group.count is None else group.count
        with located(f"{key}.count"):
            check_count(count)
            check_count(self.agents + count)
            if self.graph is not None and count > MAX_FLOWS:
                raise InputError(f"{count:,} flows are over the limit of {MAX_FLOWS:,}. Use fewer.")
        if group.name is None:
            names = numbered(count, first=self.agents + 1)
        else:
            names = (group.name,) if group.count is None else numbered(count, group.name)
        flows: Sequence[Flow] = ()
        if group.source is not None and group.target is not None:
            flows = [(group.source, group.target)] * count
        elif self.graph is not None:
            flows = draw_pairs(self.graph, count, self._stream("source"))
        defaults = drawn_defaults(group)
        unset = {name: given for name, given in defaults.items() if getattr(group, name) is None}
        return self._columns(key, group.model_copy(update=unset), names, flows)

    def _from_names(self, key: str, group: Group, named: Named) -> AgentColumns:
        if group.family in (None, ["power"]):
            group = group.model_copy(update={"family": None})
        elif named.demands is not None:
            raise InputError(
                "each demand d has the power valuation of weight d^(1 - shape). Remove "
                f"{key}.family, or draw flows with {key}.count."
            )
        else:
            unset = {name: n for name, n in _NAMED_DEFAULTS.items() if getattr(group, name) is None}
            group = group.model_copy(update=unset)
        columns = self._columns(key, group, named.names, named.flows)
        if named.demands is None:
            return columns
        if "demand" in columns.numbers:
            raise InputError(f"the network has demands. Remove {key}.demand.")
        numbers = {**columns.numbers, "demand": named.demands}
        return replace(columns, numbers=numbers, is_elastic=group.maximum != "demand")

    def _with_demands(
        self, key: str, group: Group, columns: AgentColumns, has_trace: bool
    ) -> AgentColumns:
        """The agents with their demands scaled, or with none if a trace gives them."""
        numbers, factor = dict(columns.numbers), self._demand_factor(group)
        if has_trace:
            if numbers.pop("demand", None) is not None:
                warn(f"{columns.origin}: demand is not used, as the trace gives the demands.")
        elif "demand" in numbers:
            numbers["demand"] = numbers["demand"] * factor
        elif group.maximum == "demand" or group.demand_factor is not None:
            needy = 'maximum = "demand"' if group.maximum == "demand" else "demand_factor"
            raise InputError(
                f"{key}.{needy} needs demands, and these agents have none. Give a column demand, "
                "a network with demands, or a trace."
            )
        return replace(columns, numbers=numbers)

    def _demand_factor(self, group: Group) -> float:
        factors = group.demand_factor, self.settings.agents.demand_factor, 1.0
        factor = next(factor for factor in factors if factor is not None)
        if not 0 <= factor <= MAX_DEMAND_FACTOR:
            raise InputError(
                f"demand_factor is {factor:g}. Give one from 0 to {MAX_DEMAND_FACTOR:g}."
            )
        return factor

    def _columns(
        self, key: str, group: Group, names: Sequence[str], flows: Sequence[Flow]
    ) -> AgentColumns:
        count = len(names)
        return AgentColumns(
            origin=f"{self.scenario}: {key}",
            place=lambda agent: f"{self.scenario}: {key}, for {names[agent]!r}",
            names=names,
            families=_in_turn(group.family or [""], count),
            numbers=self._numbers(key, group, count),
            strategies=_in_turn(group.strategy, count) if group.strategy else None,
            groups=[self._tree[group.parent]] * count if group.parent else None,
            flows=flows,
            uses={resource: self._uses(key, group, resource, count) for resource in self.resources},
        )

    def _uses(self, key: str, group: Group, resource: str, count: int) -> Floats:
        key = f"{key}.uses.{resource}"
        given = self.use(key, resource, (group.uses or {}).get(resource, 0))
        number = len(_NUMBERED_STREAMS) + self.resources.index(resource)
        return draw_numbers(key, given, count, stream(self.settings.seed, self.groups, number))

    def _numbers(self, key: str, group: Group, count: int) -> dict[str, Floats]:
        """The columns that the group's keys draw."""
        numbers = {}
        for column in _DRAWN:
            given, own_key = getattr(group, column), f"{key}.{column}"
            if given is not None and (column, given) != ("maximum", "demand"):
                given = self.units.within(own_key, given) if column in AMOUNTS else given
                numbers[column] = draw_numbers(own_key, given, count, self._stream(column))
        return numbers

    def _stream(self, column: str) -> np.random.Generator:
        # A stream per column: agent k is then the same whatever else is drawn, and however many.
        is_numbered = column in _NUMBERED_STREAMS
        name = _NUMBERED_STREAMS.index(column) if is_numbered else column
        return stream(self.settings.seed, self.groups, name)


def drawn_defaults(group: Group) -> dict[str, Any]:
    """The defaults of drawn agents. With a demand and no family, their valuations are assumed."""
    return {} if group.demand is not None and group.family is None else DEFAULT_DRAW


def _only_for_drawn(key: str, column: str, file: str) -> InputError:
    return InputError(
        f"{key}.{column} is for drawn agents, but these come from the table {file}. "
        f"Edit the table, or remove {key}.file."
    )


def check_resource_names(key: str, given: Collection[str], resources: Collection[str]) -> None:
    """Refuse a name that is not one of the scenario's several resources."""
    if given and not resources:
        raise InputError(f"{key} needs several resources. List them in resource.capacities.")
    for name in given:
        if name not in resources:
            raise InputError(
                f"{key} names {quoted(name)}, which is no resource. {suggestion(name, resources)}"
            )


def _in_turn(names: list[str], count: int) -> list[str]:
    return (names * (count // len(names) + 1))[:count]
