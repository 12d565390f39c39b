"""A network as plain columns, for results and figures."""

from collections.abc import Sequence
from typing import Any

from bidshare.mechanisms.resources.capacities import load_columns
from bidshare.mechanisms.support.numerics import Floats

from .links import Link
from .nodes import Graph
from .routing import Route


def route_columns(routes: Sequence[Route]) -> dict[str, Any]:
    """Each flow's source, target and route."""
    plain = [[_plain(node) for node in route] for route in routes]
    return {
        "source": [route[0] for route in plain],
        "target": [route[-1] for route in plain],
        "route": plain,
    }


def link_table(
    links: Sequence[Link], capacities: Floats, loads: Floats, prices: Floats | None
) -> dict[str, Any]:
    """A row for each link and direction."""
    return {
        "source": [_plain(source) for source, _ in links],
        "target": [_plain(target) for _, target in links],
        **load_columns(capacities, loads, prices),
    }


def node_table(graph: Graph) -> dict[str, Any]:
    """Each node's id, label and coordinates."""
    nodes = dict(graph.nodes(data=True))
    places = [data.get("pos") for data in nodes.values()]
    return {
        "id": [_plain(node) for node in nodes],
        "label": [str(data.get("label", node)) for node, data in nodes.items()],
        "x": [None if place is None else float(place[0]) for place in places],
        "y": [None if place is None else float(place[1]) for place in places],
    }


def path_name(graph: Graph, path: Route) -> str:
    """A path by the labels of its nodes."""
    return " – ".join(str(graph.nodes[node].get("label", node)) for node in path)


def _plain(node: object) -> str | int:
    return node if isinstance(node, str | int) else str(node)
