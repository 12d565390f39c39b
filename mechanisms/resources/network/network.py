"""A network as a resource."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy
from itertools import chain, pairwise
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csc_array

from bidshare.mechanisms.resources.capacities import (
    called,
    checked_capacity,
    constraints_with_zeros,
)
from bidshare.mechanisms.resources.resource import Description, Resource, finite_or_none, way_table
from bidshare.mechanisms.solver.constraints import Constraints, for_agents, loads_of
from bidshare.mechanisms.solver.ways.linear_programmes import least_load, without_detours
from bidshare.mechanisms.solver.ways.ways import Ways
from bidshare.mechanisms.support.errors import InputError
from bidshare.mechanisms.support.numerics import Floats

from .description import link_table, node_table, path_name, route_columns
from .links import Link, changed_capacities, least_lengths, parallel_links, total_capacities
from .nodes import Directory, Graph, Node
from .routing import Route, find_paths, find_routes

MAX_PATHS = 100
MAX_FLOWS = 250_000

MAX_USED_LINKS = 4_000
"""Each step of the solver factors a dense matrix with a row for every full link."""


class Network(Resource):
    """The links of a networkx graph, shared by one flow per agent, on a route or a few.

    Parallel links add up, and self-loops are ignored. A route may start or end at a node whose
    attribute `through` is False, but never passes one. A link of capacity 0 is down: routes avoid
    it, and a flow that it cuts off gets nothing.

    Parameters
    ----------
    graph
        Any networkx graph. A node is known by its id, or by a `label` that no other node has.
    flows
        One for each agent: `(source, target)`, or the nodes of its route. A pair takes a shortest
        route, and a `Route` is followed as it stands.
    capacity
        The link attribute that holds the capacity.
    default_capacity
        The capacity of a link on which that attribute is missing or 0.
    duplex
        Whether an undirected link offers its capacity in each direction, or to both together.
    weight
        The link attribute whose total a route minimises. The default is the fewest hops.
    names
        What errors call the flows.
    paths
        How many shortest paths a pair may split its traffic over.
    changes
        New capacities, as `{(source, target): capacity}`. On an undirected graph a change is for
        both directions.

    Examples
    --------
    >>> import networkx as nx
    >>> from bidshare.mechanisms import Network
    >>> line = Network(nx.path_graph("ABC"), [("A", "C"), ("B", "C")], default_capacity=10)
    >>> line.routes
    (('A', 'B', 'C'), ('B', 'C'))
    """

    noun = "a network"

    graph: Graph
    routes: tuple[Route, ...]
    """The ids of the nodes that each flow passes, on the shortest if it has several paths."""
    links: tuple[Link, ...]
    """(source, target) for everything that has a capacity of its own."""

    def __init__(
        self,
        graph: Graph,
        flows: Iterable[Sequence[Node]],
        *,
        capacity: str = "capacity",
        default_capacity: float | None = None,
        duplex: bool = True,
        weight: str | None = None,
        names: Sequence[str] | None = None,
        paths: int = 1,
        changes: Mapping[Link, float] | None = None,
    ) -> None:
        # A flow may be an iterator, which could be read only once.
        flows = [tuple(flow) if isinstance(flow, Iterator) else flow for flow in flows]
        places = _flow_names(len(flows), names)
        _check_paths(paths)
        nodes = Directory(graph)
        bundles = parallel_links(graph, nodes)
        changed = changed_capacities(changes or {}, bundles, nodes, graph.is_directed())
        totals, warnings = total_capacities(bundles, nodes, capacity, default_capacity, changed)
        lengths = least_lengths(bundles, nodes, weight) if weight else dict.fromkeys(bundles, 1.0)

        capacities: dict[Link, float] = {}
        numbers, one_way_lengths = {}, {}
        for link in bundles:
            for hop in [link] if graph.is_directed() else [link, link[::-1]]:
                capacities[hop if duplex else link] = totals[link]
                numbers[hop], one_way_lengths[hop] = len(capacities) - 1, lengths[link]
        self.graph, self.links = graph, tuple(capacities)
        self._capacities = np.array(list(capacities.values()))
        down = {hop for hop, row in numbers.items() if not self._capacities[row]}

        self.routes = find_routes(flows, places, nodes, one_way_lengths, down)
        # A flow that is cut off has no part in the links of its route that are still up.
        hops = [down.intersection(pairwise(route)) or pairwise(route) for route in self.routes]
        loads = _incidence(hops, numbers, len(capacities))
        self.incidence = constraints_with_zeros(loads, self._capacities)
        self.maximums = finite_or_none(self.incidence.maximums)
        if self.maximums is not None:
            cut_off = called(self.maximums == 0, names, "flow")
            warnings.append(f"A link that is down cuts off {cut_off}, so the amount is 0.")
        self._warn(*warnings)

        self.has_ways, self.has_fixed_shares = paths > 1, paths == 1
        if self.has_ways:
            self.noun = "a network with several paths"
            self._paths = find_paths(flows, self.routes, paths, nodes, one_way_lengths, down)
            every = [pairwise(path) for own in self._paths for path in own]
            loads = _incidence(every, numbers, len(capacities))
            owners = np.repeat(np.arange(len(flows)), [len(own) for own in self._paths])
            self._ways = Ways.of(len(flows), owners, np.ones(len(every)), loads, self._capacities)
        if (used := len(np.unique(loads.indices))) > MAX_USED_LINKS:
            raise InputError(
                f"the flows cross {used:,} links, over the limit of {MAX_USED_LINKS:,}. "
                "Use fewer flows, or a part of the network."
            )
        most = self._ways.most_alone.max() if self.has_ways else 0.0
        self._scale = float(max(self._capacities.max(), most))

    @property
    def capacities(self) -> Floats:
        """The capacity of each of `links`."""
        return self._capacities.copy()

    @property
    def scale(self) -> float:
        """The largest capacity, or what one flow's paths could carry together if that is more."""
        return self._scale

    def loads(self, amounts: ArrayLike) -> Floats:
        """What each of `links` carries when the flows have these amounts.

        Over several paths, they are split so that the fullest link is as empty as it can be.
        """
        amounts = np.array(amounts, dtype=float).ravel()
        self.check_agents(len(amounts))
        if self.has_ways:
            return np.asarray(self._ways.loads @ least_load(self._ways, amounts)[1])
        return loads_of(self.incidence, amounts)

    def scaled(self, factor: float) -> "Network":
        """The same flows on the same routes, with every capacity multiplied by `factor`."""
        up = self._capacities[self._capacities > 0] * factor
        for extreme in (up.min(), up.max()):
            checked_capacity(extreme, f"scaled by {factor:g}, a capacity")
        network = copy(self)
        network._capacities, network._scale = self._capacities * factor, self._scale * factor
        network.incidence = self.incidence._replace(capacities=self.incidence.capacities * factor)
        if self.has_ways:
            network._ways = self._ways.scaled(factor)
        return network

    def take(self, agents: Sequence[int]) -> "Network":
        network = copy(self)
        network.routes = tuple(self.routes[agent] for agent in agents)
        network.incidence = for_agents(self.incidence, agents)
        network.maximums = finite_or_none(network.incidence.maximums)
        if self.has_ways:
            network._paths = [self._paths[agent] for agent in agents]
            network._ways = self._ways.take(agents)
        return network

    def constraints(self, agents: int) -> Constraints:
        self.check_agents(agents)
        return super().constraints(agents) if self.has_ways else self.incidence

    def ways(self, agents: int) -> Ways:
        self.check_agents(agents)
        return self._ways if self.has_ways else super().ways(agents)

    def describe(self, amounts: Floats, prices: Floats | None) -> Description:
        return self._described(self.loads(amounts), prices)

    def _describe_uses(self, way_uses: Floats, prices: Floats | None) -> Description:
        way_uses = without_detours(self._ways, way_uses)
        paths = [path for own in self._paths for path in own]
        table = way_table(self._ways, way_uses, lambda way: path_name(self.graph, paths[way]))
        return self._described(self._ways.loads @ way_uses, prices, ways=table)

    def _described(
        self, loads: Floats, prices: Floats | None, **more: dict[str, Any]
    ) -> Description:
        links = link_table(self.links, self.capacities, loads, prices)
        tables = {"links": links, "nodes": node_table(self.graph), **more}
        return Description(None, route_columns(self.routes), tables)

    def capacity_name(self, row: int, capacity: float) -> str:
        link = Directory(self.graph).describe_link(*self.links[row])
        return f"the capacity of {self._capacities[row]:g} on link {link}"

    def check_agents(self, agents: int) -> None:
        """Refuse any number of agents but one per flow."""
        if agents != len(self.routes):
            raise InputError(
                f"there are {agents:,} agents for the network's {len(self.routes):,} flows. "
                "Give one flow for each agent, in the same order."
            )

    def __repr__(self) -> str:
        return (
            f"Network({len(self.graph)} nodes, {len(self.links)} links, {len(self.routes)} flows)"
        )


def _flow_names(count: int, names: Sequence[str] | None) -> list[str]:
    if not count:
        raise InputError("the network has no flows. Give a (source, target) for each agent.")
    if count > MAX_FLOWS:
        raise InputError(
            f"{count:,} flows are over a network's limit of {MAX_FLOWS:,}. Use fewer flows."
        )
    if names is None:
        return [f"flow {number}" for number in range(1, count + 1)]
    if len(names) != count:
        raise InputError(f"there are {len(names):,} names for {count:,} flows. Give one each.")
    return [f"flow {name!r}" for name in names]


def _check_paths(paths: object) -> None:
    if (
        isinstance(paths, bool)
        or not isinstance(paths, Integral)
        or not 1 <= int(paths) <= MAX_PATHS
    ):
        raise InputError(
            f"paths is {paths!r}. Give how many paths a flow may use, from 1 to {MAX_PATHS}."
        )


def _incidence(
    paths: Sequence[Iterable[Link]], numbers: Mapping[Link, int], links: int
) -> csc_array:
    """A row for each link, and a column with a 1 for each hop of a path."""
    rows = [[numbers[hop] for hop in hops] for hops in paths]
    first = np.cumsum([0, *map(len, rows)])
    entries = np.ones(first[-1]), np.fromiter(chain.from_iterable(rows), np.int64), first
    return csc_array(entries, shape=(links, len(rows)))
