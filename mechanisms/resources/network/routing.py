"""The route of each flow, and its further paths."""

from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Sequence, Set
from functools import cache
from itertools import islice, pairwise

from bidshare.mechanisms.support.errors import InputError
from bidshare.mechanisms.support.progress import track

from .links import Link
from .nodes import Directory, Graph, Node


class Route(tuple[Node, ...]):
    """Nodes to pass exactly as given. `Route(["a", "b"])` is the direct link, never a detour.

    Parameters
    ----------
    iterable
        The nodes, from the source to the target.

    Examples
    --------
    >>> from bidshare.mechanisms import Route
    >>> Route(["Oslo", "Bergen"])
    ('Oslo', 'Bergen')
    """

    __slots__ = ()


def find_routes(
    flows: Sequence[Sequence[Node]],
    names: Sequence[str],
    nodes: Directory,
    lengths: dict[Link, float],
    down: Set[Link],
) -> tuple[Route, ...]:
    """Each flow's route over the one-way links in `lengths`: its own, or a shortest one.

    That avoids the links that are `down`. A flow that cannot keeps the route that it would take.
    """
    routes: list[Route] = []
    unrouted: dict[Node, dict[Node, list[int]]] = defaultdict(lambda: defaultdict(list))
    try:
        for index, flow in enumerate(flows):
            stops = _stops(flow, nodes)
            if _is_fixed(flow):
                _check_route(stops, nodes, lengths)
            else:
                unrouted[stops[0]][stops[1]].append(index)
            routes.append(stops)
    except InputError as error:
        raise InputError(f"{names[len(routes)]}: {error}") from None

    roads = _roads(nodes, lengths)
    for source, targets in unrouted.items():
        avoiding = despite = _previous_nodes(roads, source, nodes.terminals, down)
        if down and not targets.keys() <= avoiding.keys():
            despite = _previous_nodes(roads, source, nodes.terminals, frozenset())
        for target, indices in targets.items():
            previous = avoiding if target in avoiding else despite
            if target not in previous:
                raise InputError(
                    f"{names[indices[0]]}: no route leads from {nodes.describe(source)} to "
                    f"{nodes.describe(target)}, as {_why_no_route(roads, source, target)}. "
                    "Add a link, or drop the flow."
                )
            backwards = [target]
            while backwards[-1] != source:
                backwards.append(previous[backwards[-1]][0])
            route = Route(reversed(backwards))
            for index in indices:
                routes[index] = route
    return tuple(routes)


def find_paths(
    flows: Sequence[Sequence[Node]],
    routes: Sequence[Route],
    count: int,
    nodes: Directory,
    lengths: dict[Link, float],
    down: Set[Link],
) -> list[tuple[Route, ...]]:
    """Up to `count` shortest paths without a loop for each flow, of which its route is the first.

    A flow that gave its own route keeps to that, and one whose route is down has no path.
    """
    import networkx as nx

    roads = _roads(nodes, lengths)

    @cache
    def with_others(route: Route) -> tuple[Route, ...]:
        length = _length_from(route[0], nodes.terminals, down)
        found = map(Route, nx.shortest_simple_paths(roads, route[0], route[-1], length))
        return route, *islice((path for path in found if path != route), count - 1)

    paths: list[tuple[Route, ...]] = []
    with track("Finding paths", len(routes), unit="flows") as advance:
        for flow, route in zip(flows, routes, strict=True):
            if not down.isdisjoint(pairwise(route)):
                paths.append(())
            else:
                paths.append((route,) if _is_fixed(flow) else with_others(route))
            advance()
    return paths


def _is_fixed(flow: Sequence[Node]) -> bool:
    return isinstance(flow, Route) or len(flow) > 2


def _roads(nodes: Directory, lengths: dict[Link, float]) -> Graph:
    import networkx as nx

    # The searches meet the links in this order, and the first shortest route found is kept.
    roads = nx.DiGraph()
    roads.add_nodes_from(nodes.ordered)
    roads.add_weighted_edges_from((*link, length) for link, length in lengths.items())
    return roads


def _previous_nodes(
    roads: Graph, source: Node, terminals: Set[Node], down: Set[Link]
) -> dict[Node, list[Node]]:
    """For each node that `source` can reach, those just before it on its shortest routes."""
    import networkx as nx

    length = _length_from(source, terminals, down)
    return nx.dijkstra_predecessor_and_distance(roads, source, weight=length)[0]


def _length_from(
    source: Node, terminals: Set[Node], down: Set[Link]
) -> Callable[..., float | None]:
    """The length of a link on a route from `source`. To networkx, one of None is not there."""

    def length(start: Node, end: Node, link: dict[str, float]) -> float | None:
        is_closed = (start in terminals and start != source) or (start, end) in down
        return None if is_closed else link["weight"]

    return length


def _why_no_route(roads: Graph, source: Node, target: Node) -> str:
    import networkx as nx

    if nx.has_path(roads, source, target):
        return "every way there passes a node that takes no through traffic"
    if nx.has_path(roads.to_undirected(as_view=True), source, target):
        return "the links run the other way"
    return "they are in two components"


def _stops(flow: Iterable[Node], nodes: Directory) -> Route:
    is_listed = isinstance(flow, Iterable) and not isinstance(flow, str)
    stops = Route(map(nodes.find, flow) if is_listed else ())
    if len(stops) < 2:
        raise InputError(f"{flow!r} is not a flow. Give (source, target), or a route's nodes.")
    if stops[0] == stops[-1]:
        raise InputError(
            f"its source and target are both {nodes.describe(stops[0])}. Give two different nodes."
        )
    return stops


def _check_route(route: Route, nodes: Directory, links: Container[Link]) -> None:
    if len(set(route)) < len(route):
        twice = next(node for node in route if route.count(node) > 1)
        raise InputError(f"its route passes {nodes.describe(twice)} twice. Cut out the loop.")
    for node in route[1:-1]:
        if node in nodes.terminals:
            raise InputError(
                f"its route passes {nodes.describe(node)}, which takes no through traffic. "
                "Give a route around it."
            )
    for source, target in pairwise(route):
        if (source, target) not in links:
            raise InputError(
                f"its route goes from {nodes.describe(source)} to {nodes.describe(target)}, but "
                "no link does. List every node on the way, or only the source and the target."
            )
