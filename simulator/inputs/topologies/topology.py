"""A network as its file describes it, and the checks that every format shares."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache

import networkx as nx

from bidshare.mechanisms.resources.network.nodes import Directory
from bidshare.mechanisms.support.errors import InputError, located
from bidshare.mechanisms.support.warning import warn
from bidshare.simulator.inputs.files import quoted

from .attributes import capacity_names, link_attributes, node_attributes
from .listing import (
    MAX_DEMANDS,
    MAX_LINKS,
    MAX_NODES,
    Attributes,
    Demand,
    Listing,
    as_text,
    called,
    check_count,
    checked_size,
)

Demands = tuple[tuple[str, str, float], ...]

_NINES = {10.0**digits - 1 for digits in range(5, 16)}


@dataclass(frozen=True)
class Topology:
    """Nodes, links and the traffic between nodes."""

    graph: nx.MultiGraph
    """Directed if its links are one-way, with its parallel links and self-loops. Ids are text.

    A node has a `label` and a `pos` (x, y) where they are known, and `through=False` if no route
    may pass it. A link has a `capacity` if the file gives one, and its other numbers.
    """

    demands: Demands = ()
    """(source, target, amount), for each positive amount between two different nodes."""

    capacity_unit: str = ""
    demand_unit: str = ""
    """The units that tables give, if any."""


def assemble(
    name: str, listing: Listing, capacity_by: str | None = None, directed: bool | None = None
) -> Topology:
    """Check what the file `name` lists, and give its attributes their common names."""
    with located(name):
        check_count(len(listing.links), MAX_LINKS, "links")
        if not listing.links:
            cure = "Check that the file was saved whole."
            if listing.demands:
                cure = "It holds demands, so name it in resource.demands."
            raise InputError(f"the file has no links. {cure}")
        ends = [(as_text(source), as_text(target)) for source, target, _ in listing.links]
        if directed is None:
            directed = _is_directed(name, ends, listing.directed)
        graph = nx.MultiDiGraph() if directed else nx.MultiGraph()
        nodes = checked_nodes(listing)
        graph.add_nodes_from((node, node_attributes(given)) for node, given in nodes.items())
        capacities = capacity_names(listing.links, capacity_by)
        for (source, target), link in zip(ends, listing.links, strict=True):
            graph.add_edges_from([(source, target, link_attributes(link, capacities))])
        _warn_of_placeholders(name, graph, listing.writes_one_for_none)
        return Topology(graph, checked_demands(graph, listing.demands), listing.unit)


def checked_nodes(listing: Listing) -> dict[str, Attributes]:
    """The attributes of each node, if no two share an id and every link ends at two of them."""
    check_count(len(listing.nodes), MAX_NODES, "nodes")
    nodes: dict[str, Attributes] = {}
    for node, attributes in listing.nodes:
        name = as_text(node)
        if name in nodes:
            raise InputError(f"two nodes have the id {quoted(name)}. Give each its own.")
        nodes[name] = attributes
    for source, target, _ in listing.links:
        for end in (source, target):
            if as_text(end) not in nodes:
                raise InputError(
                    f"{called('link', source, target)} ends at {quoted(end)}, which is not the id "
                    "of a node. Correct it, or add the node."
                )
    return nodes


def checked_demands(graph: nx.MultiGraph, demands: Sequence[Demand]) -> Demands:
    """The positive demands between two different nodes, which may be named by their labels."""
    if not demands:
        return ()
    check_count(len(demands), MAX_DEMANDS, "demands")
    nodes = Directory(graph)
    find = cache(lambda name: str(nodes.find(as_text(name))))
    kept = []
    for source, target, amount in demands:
        if size := checked_size(amount, "amount", "demand", source, target):
            try:
                ends = find(source), find(target)
            except InputError as error:
                raise InputError(f"{called('demand', source, target)}: {error}") from None
            if ends[0] != ends[1]:
                kept.append((*ends, size))
    return tuple(kept)


def _warn_of_placeholders(name: str, graph: nx.MultiGraph, writes_one_for_none: bool) -> None:
    """Road networks write 1 or 999999 where a link has no limit, and both would count as one."""
    links = list(graph.edges(data="capacity"))
    cure = "or set resource.capacity_by to another of the links' numbers."
    if writes_one_for_none and all(capacity == 1 for *_, capacity in links):
        warn(
            f"{name}: every capacity is 1, which looks like a placeholder, but is taken as a "
            f"limit. Give the real capacities, {cure}"
        )
    elif nines := [link for link in links if link[2] in _NINES]:
        source, target, capacity = nines[0]
        warn(
            f"{name}: {len(nines):,} of the {len(links):,} capacities look like placeholders, such "
            f"as the {capacity:.0f} of {called('link', source, target)}. They are taken as limits, "
            "so a flow that uses only such links gets far more than the others. Set "
            f'agents.maximum = "demand", give the real capacities, {cure}'
        )


def _is_directed(name: str, ends: Iterable[tuple[str, str]], stated: bool | None) -> bool:
    """As the file says, or else whether each link is matched by one that runs the other way."""
    if stated:
        return True
    listed = Counter((source, target) for source, target in ends if source != target)
    both_ways = [link for link in listed if link[::-1] in listed]
    all_matched = all(listed[link[::-1]] == count for link, count in listed.items())
    if stated is None and all_matched:
        return True
    # In a file that calls its links undirected, a few such pairs are simply parallel links.
    if both_ways and (stated is None or all_matched):
        source, target = both_ways[0]
        why = "other links are not" if stated is None else "the file calls its links undirected"
        warn(
            f"{name}: the link between {quoted(source)} and {quoted(target)} is listed both ways, "
            f"but {why}. So each serves both directions, and the two add up. Set "
            "resource.directed to true if each is one direction, or to false if this is right."
        )
    return False
