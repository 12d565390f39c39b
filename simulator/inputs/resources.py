"""The resource that a `[resource]` section stands for, as events change it."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bidshare.mechanisms import InputError, Network, Pool, Resource, SeveralResources, Substitutes
from bidshare.mechanisms.support.errors import located
from bidshare.mechanisms.support.warning import warn
from bidshare.simulator.registry import normal

from .alternatives import ChannelTable, read_channel
from .files import SHORT_NAMES, InputFile, quoted, remembered
from .population.agent_headers import RESERVED_COLUMNS
from .population.columns import AgentColumns, Flow
from .population.groups import check_resource_names
from .quantities import AMOUNT, Units, warn_of_scale
from .settings import Event, LinkChange, ResourceKeys
from .tables.units import unit_of
from .traces.reading import Trace

if TYPE_CHECKING:
    from .topologies import Topology

TOPOHUB = "topohub:"

_NOT_FOR_NETWORKS = {"capacity", "capacities", "substitutes", "channel", "channel_unit"}
_FOR_CHANNELS = {"channel_unit", "sheet", "encoding"}


class ResourceMaker:
    """Knows the capacities and what each agent needs of them, and gives the `resource`."""

    def __init__(self, name: str, keys: ResourceKeys, units: Units) -> None:
        self._name, self._keys, self._units = name, keys, units
        with located(name):
            _check_keys(keys)
        self.topology: Topology | None = None
        self.channel: ChannelTable | None = None
        self._capacity, self._factor = 1.0, 1.0
        self._measure = "bandwidth" if keys.channel else AMOUNT
        self._links: dict[tuple[Hashable, Hashable], float] = {}
        self._machines: dict[str, float] = {}
        self._default_capacity: float | None = None
        self._capacities: dict[str, float] = {}
        self._flows: dict[str, Flow] = {}
        self._uses: dict[str, dict[str, float]] = {key: {} for key in keys.capacities or ()}

    def read_files(self, files: Mapping[str, InputFile]) -> None:
        """Read the channel, or the network with its demands in the unit of its capacities."""
        keys = self._keys
        if keys.channel:
            self.channel = read_channel(files["resource.channel"], keys.channel_unit)
        if not keys.network:
            return
        network = files.get("resource.network", keys.network)
        topology = _topology(
            network, files.get("resource.demands"), keys.capacity_by, keys.directed
        )
        self._units.factor(f"{keys.network}: capacity", unit_of("", topology.capacity_unit))
        factor = self._units.factor(f"{keys.demands}: demand", unit_of("", topology.demand_unit))
        if factor != 1:
            demands = tuple((u, v, amount * factor) for u, v, amount in topology.demands)
            topology = replace(topology, demands=demands)
        self.topology = topology

    def read_capacities(self, agents: AgentColumns, trace: Trace | None) -> None:
        """The keys come after the tables, as a quantity is converted to their unit."""
        keys, units = self._keys, self._units
        with located(self._name):
            if keys.capacity is not None:
                self._capacity = units.key("resource.capacity", keys.capacity, self._measure)
                if not keys.channel:
                    demands = trace.demands if trace else agents.column("demand")
                    warn_of_scale("the capacity", keys.capacity, self._capacity, "demand", demands)
            if keys.default_capacity is not None:
                self._default_capacity = units.key(
                    "resource.default_capacity", keys.default_capacity
                )
            self._change_links("resource.links", keys.links or ())
            for name, given in (keys.capacities or {}).items():
                key = f"resource.capacities.{name}"
                self._capacities[name] = units.key(key, given, name)
                if not keys.substitutes:
                    warn_of_scale(key, given, self._capacities[name], name, agents.uses[name])
        if trace and trace.capacities is not None:
            with located(trace.origin):
                self._take_capacities_of(trace)

    def admit(self, agents: AgentColumns) -> None:
        """Note the flows and the uses of agents who join or change."""
        self._flows.update(zip(agents.names, agents.flows, strict=False))
        if self._keys.substitutes:
            self._machines.update(zip(agents.names, agents.column("units").tolist(), strict=True))
        for resource, uses in agents.uses.items():
            self._uses[resource].update(zip(agents.names, uses.tolist(), strict=True))

    def resource(
        self, names: Sequence[str], origin: str, event: str | None, is_only: bool
    ) -> Resource:
        """What these agents share. Errors name the `event`, or else the agents' `origin`.

        If this is the only stage, no later agent can need what these leave unused.
        """
        if self.topology:
            with located(f"{self._name}, network {self._keys.network}"):
                return self._network(self.topology, names)
        if not self._capacities:
            with located(event or f"{self._name}, [resource]"):
                pool = Pool(self._capacity * self._factor)
            return self.channel.channel(names, pool.capacity, is_only) if self.channel else pool
        capacities = {key: capacity * self._factor for key, capacity in self._capacities.items()}
        uses = {key: [of[name] for name in names] for key, of in self._uses.items()}
        with located(event or origin):
            if self._keys.substitutes:
                machines = [self._machines[name] for name in names]
                return Substitutes(capacities, uses, units=machines, names=names)
            return SeveralResources(capacities, uses, names=names)

    def resize(self, event: Event) -> None:
        """Apply an event's changes of capacity."""
        if event.capacity is not None:
            if self.topology:
                raise InputError("a network has no one capacity. Scale all with capacity_factor.")
            if self._capacities:
                raise InputError("several resources have no one capacity. Give capacities.")
            capacity = self._units.key("capacity", event.capacity, self._measure)
            self._capacity, self._factor = Pool(capacity).capacity, 1.0
        if event.capacities is not None:
            check_resource_names("capacities", event.capacities, self._capacities)
            scaled = {key: capacity * self._factor for key, capacity in self._capacities.items()}
            for name, given in event.capacities.items():
                scaled[name] = self._units.key(f"capacities.{name}", given, name)
            self._capacities, self._factor = scaled, 1.0
        if event.capacity_factor is not None:
            if event.capacity_factor <= 0:
                raise InputError(f"capacity_factor is {event.capacity_factor:g}. Make it positive.")
            self._factor *= event.capacity_factor
        if event.links and not self.topology:
            raise InputError("links needs a network. Name a file in resource.network.")
        self._change_links("links", event.links or ())

    def _change_links(self, key: str, changes: Sequence[LinkChange]) -> None:
        """A new capacity holds as it is given, whatever earlier events have scaled."""
        named = [(str(change.source), str(change.target)) for change in changes]
        is_undirected = self.topology is not None and not self.topology.graph.is_directed()
        for (source, target), change in zip(named, changes, strict=True):
            if named.count((source, target)) > 1:
                raise InputError(f"{key} names the link from {source} to {target} twice. Keep one.")
            if is_undirected and (target, source) not in named:
                self._links.pop((target, source), None)
            self._links[source, target] = self._units.key(key, change.capacity) / self._factor

    def _network(self, topology: "Topology", names: Sequence[str]) -> Resource:
        keys = self._keys
        return Network(
            topology.graph,
            [self._flows[name] for name in names],
            default_capacity=self._default_capacity,
            duplex=keys.duplex is not False,
            weight=keys.route_by,
            names=names,
            paths=1 if keys.paths is None else keys.paths,
            changes=self._links,
        ).scaled(self._factor)

    def _take_capacities_of(self, trace: Trace) -> None:
        assert trace.capacities is not None
        keys, is_blank = self._keys, np.isnan(trace.capacities)
        if keys.network or keys.capacities or keys.channel:
            raise InputError("a capacity for each period needs one pool. Remove it from the trace.")
        if keys.capacity is not None:
            if not is_blank.any():
                warn(f"resource.capacity is not used, as {trace.origin} gives every period's.")
        elif is_blank.any():
            raise InputError(
                f"the capacity at the time {trace.times[is_blank.argmax()]} is blank. Fill it in, "
                "or give the usual one with --capacity."
            )
        else:
            self._capacity = float(trace.capacities.max())


@remembered
def _topology(
    network: InputFile | str,
    demands: InputFile | None,
    capacity_by: str | None,
    directed: bool | None,
) -> "Topology":
    from .topologies import load_topology

    source = network.removeprefix(TOPOHUB) if isinstance(network, str) else network
    return load_topology(source, demands, capacity_by, directed)


def _check_keys(keys: ResourceKeys) -> None:
    if keys.network and keys.capacity is not None:
        raise InputError(
            "resource has both a capacity and a network. Remove one; for links whose file gives "
            "no capacity, the key is resource.default_capacity."
        )
    if keys.capacities is not None and (keys.network or keys.capacity is not None):
        raise InputError(
            f"resource has both capacities and a {'network' if keys.network else 'capacity'}. "
            "Remove one; to change one of several resources, set resource.capacities.NAME."
        )
    if keys.channel and (keys.network or keys.capacities):
        other = "a network" if keys.network else "capacities"
        raise InputError(f"resource has both a channel and {other}. Remove one.")
    if keys.channel_unit and not keys.channel:
        raise InputError("resource.channel_unit needs a channel. Name a table in resource.channel.")
    if keys.substitutes and not keys.capacities:
        raise InputError("resource.substitutes needs kinds of machine. List them in capacities.")
    for_network = keys.model_fields_set - _NOT_FOR_NETWORKS - {"network"}
    for_network -= _FOR_CHANNELS if keys.channel else set()
    if for_network and not keys.network:
        raise InputError(
            f"resource.{min(for_network)} needs a network. Name a file in resource.network."
        )
    for name in keys.capacities or ():
        if normal(name) in (*RESERVED_COLUMNS, *SHORT_NAMES, ""):
            raise InputError(
                f"a resource cannot be called {quoted(name)}, as that means something else in a "
                "table of agents. Give it another name in resource.capacities."
            )
