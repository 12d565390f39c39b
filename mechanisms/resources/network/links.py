"""A graph's links as the planner sees them: no self-loops, and parallel links as one."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from bidshare.mechanisms.resources.capacities import as_float, checked_capacity
from bidshare.mechanisms.support.errors import InputError, listed, located, require

from .nodes import Directory, Graph, Node

Link = tuple[Node, Node]
Bundles = dict[Link, list[dict[str, Any]]]
"""The attributes of the edges that make up each link."""


def parallel_links(graph: Graph, nodes: Directory) -> Bundles:
    """The attributes of the edges between each two nodes, in the order of the nodes."""
    rank = {node: place for place, node in enumerate(nodes.ordered)}
    bundles, directed = defaultdict(list), graph.is_directed()
    for source, target, attributes in graph.edges(data=True):
        if source != target:
            in_order = directed or rank[source] < rank[target]
            bundles[(source, target) if in_order else (target, source)].append(attributes)
    return dict(sorted(bundles.items(), key=lambda item: (rank[item[0][0]], rank[item[0][1]])))


def changed_capacities(
    changes: Mapping[Link, float], bundles: Bundles, nodes: Directory, directed: bool
) -> dict[Link, float]:
    """The new capacities, by the links as `bundles` knows them."""
    require("changes", changes, Mapping, "a capacity for each link, as {('A', 'B'): 0}")
    changed = {}
    for ends, capacity in changes.items():
        if not isinstance(ends, tuple) or len(ends) != 2:
            raise InputError(f"a change is for {ends!r}. Name a link as (source, target).")
        with located(f"the change to link {ends[0]} – {ends[1]}"):
            source, target = map(nodes.find, ends)
            link = (source, target) if directed or (source, target) in bundles else (target, source)
            if link not in bundles:
                leads = [v for u, v in bundles if u == source]
                leads += [u for u, v in bundles if v == source and not directed]
                raise InputError(
                    "there is no such link. Those from its source lead to: "
                    f"{', '.join(map(nodes.describe, leads)) or 'no node'}."
                )
            if link in changed:
                raise InputError("it is changed twice, as one link serves both ways. Keep one.")
            changed[link] = checked_capacity(capacity, "its capacity", may_be_zero=True)
    return changed


def total_capacities(
    bundles: Bundles, nodes: Directory, key: str, default: float | None, changed: dict[Link, float]
) -> tuple[dict[Link, float], list[str]]:
    """The summed capacity of each link, and warnings of those that are down or have the default.

    An edge of capacity 0 is down. But many files write 0 where they know no capacity, so it counts
    as missing if there is a default, or if no edge has more.
    """
    if default is not None:
        default = checked_capacity(default, "default_capacity")
    stated = {}
    for link, edges in bundles.items():
        name = f"the {key} of link {nodes.describe_link(*link)}"
        given = [edge[key] for edge in edges if edge.get(key) not in (None, "")]
        stated[link] = [checked_capacity(part, name, may_be_zero=True) for part in given]
    has_any = any(map(any, stated.values()))
    totals, lacking, down = {}, {}, []
    for link, edges in bundles.items():
        known = [part for part in stated[link] if part or (has_any and default is None)]
        missing = len(edges) - len(known)
        totals[link] = changed.get(link, math.fsum(known) + missing * (default or 0.0))
        if link in changed:
            continue
        if missing:
            lacking[nodes.describe_link(*link)] = edges
        elif not totals[link]:
            down.append(nodes.describe_link(*link))
    if lacking and default is None:
        raise _no_capacity(lacking, key)
    if totals and not any(totals.values()):
        raise InputError("every link is down, so there is nothing to share. Leave one up.")
    warnings = []
    if down:
        warnings.append(f"A link of capacity 0 is down, and routes avoid it: {_some(down)}.")
    if lacking and has_any:
        warnings.append(
            f"default_capacity gives {default:g} to {len(lacking):,} of the {len(totals):,} links, "
            f"whose {key} is missing or 0: {_some(list(lacking))}. If one of them is down, say "
            "so in resource.links (in Python, Network's `changes`)."
        )
    return totals, warnings


def _some(links: list[str]) -> str:
    more = f" and {len(links) - 5:,} more" if len(links) > 5 else ""
    return ", ".join(links[:5]) + more


def _no_capacity(lacking: dict[str, list[dict[str, Any]]], key: str) -> InputError:
    """The other numbers come first, since a default would discard a capacity among them."""
    count = "1 link has" if len(lacking) == 1 else f"{len(lacking):,} links have"
    others = {
        str(name)
        for edges in lacking.values()
        for edge in edges
        for name, value in edge.items()
        if name != key and as_float(value) > 0
    }
    cure = "Set default_capacity to the capacity of such links."
    if others:
        cure = (
            f"The other numbers there are {listed(sorted(others), most=10)}. If one of them is the "
            "capacity, name it in resource.capacity_by (in Python, Network's `capacity`). "
            "If not, set default_capacity to the capacity of such links."
        )
    return InputError(f"{count} no {key}: {_some(list(lacking))}. {cure}")


def least_lengths(bundles: Bundles, nodes: Directory, key: str) -> dict[Link, float]:
    """The attribute `key` of each link: the least, where edges are parallel."""
    for link, edges in bundles.items():
        for edge in edges:
            if key not in edge:
                known = ", ".join(sorted(map(str, edge))) or "none"
                raise InputError(
                    f"link {nodes.describe_link(*link)} has no {key!r} to route by (its "
                    f"attributes: {known}). Give every link one, or route by the fewest hops."
                )
            if not 0 <= as_float(edge[key]) < math.inf:
                raise InputError(
                    f"the {key} of link {nodes.describe_link(*link)} is {edge[key]!r}. "
                    "To route by it, give a finite number of 0 or more."
                )
    return {link: min(as_float(edge[key]) for edge in edges) for link, edges in bundles.items()}
