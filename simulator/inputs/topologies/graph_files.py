"""GML and GraphML, adjusted so that networkx reads them as the Topology Zoo writes them."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from xml.etree.ElementTree import Element, SubElement, tostring

import networkx as nx

from bidshare.mechanisms.support.errors import InputError
from bidshare.simulator.inputs.documents import MAX_NESTING

from .listing import MAX_LINKS, MAX_NODES, Listing, check_count
from .topology import checked_nodes

GML_START = re.compile(r"\bgraph\s*+\[")

_GML_PIECE = re.compile(
    r'(?P<string>"[^"]*+")|#.*|(?P<graph>\bgraph\s*+\[)|(?P<open>\[)|(?P<close>])'
    r"|(?P<directed>\bdirected\b)|(?<![\w.])(?P<whole>\d++)(?=[eE][-+]?\d)"
)
_STATED = "directed_as_stated"
_GRAPHML = "{http://graphml.graphdrawing.org/xmlns}"


def parse_gml(text: str) -> Listing:
    """The network in GML text."""
    # Counted first, since the parser takes seconds over a file that is too large.
    check_count(len(re.findall(r"node\s*+\[", text)), MAX_NODES, "nodes")
    check_count(len(re.findall(r"edge\s*+\[", text)), MAX_LINKS, "links")
    depth = 0

    def adjusted(piece: re.Match[str]) -> str:
        nonlocal depth
        depth += bool(piece["graph"] or piece["open"]) - bool(piece["close"])
        if depth > MAX_NESTING:
            raise InputError(
                f"the GML is nested deeper than the limit of {MAX_NESTING} levels. Flatten it."
            )
        if piece["graph"]:
            # The Zoo lists parallel links without saying so. As a directed graph, networkx keeps
            # each link the way round that it is listed.
            return piece[0] + " multigraph 1 directed 1 "
        if piece["directed"] and depth == 1:
            return _STATED
        if piece["whole"]:
            # networkx would take 1e9 for the number 1 and a key e9.
            return piece[0] + ".0"
        if piece["string"]:
            # Its line ends go after it, which keeps the lines in messages right.
            return piece[0].replace("\n", " ") + "\n" * piece[0].count("\n")
        return "" if piece[0].startswith("#") else piece[0]

    lines = _GML_PIECE.sub(adjusted, text).split("\n")
    with _refusing("GML"):
        graph = nx.parse_gml(lines, label=None)
    stated = graph.graph.get(_STATED)
    directed = None if stated is None else bool(stated)
    return Listing(list(graph.nodes(data=True)), list(graph.edges(data=True)), directed=directed)


def parse_graphml(root: Element) -> Listing:
    """The network in a GraphML document."""
    for element in root.iter():
        if not element.tag.startswith("{"):
            element.tag = _GRAPHML + element.tag
    graphs = root.findall(f"{_GRAPHML}graph")
    if len(graphs) != 1:
        raise InputError(f"the file holds {len(graphs)} graphs. Save one network in it.")
    edges = list(root.iter(f"{_GRAPHML}edge"))
    _check_ids(root, edges)
    directed = _take_direction(graphs[0], edges)
    _spell_out_keys(root)
    # networkx merges parallel links that share an id or a key.
    for number, edge in enumerate(edges):
        edge.set("id", str(number))
    with _refusing("GraphML"):
        graph = nx.parse_graphml(tostring(root), force_multigraph=True)
        node_default = dict(graph.graph["node_default"])
        link_default = dict(graph.graph["edge_default"])
    if graph.number_of_edges() < len(edges):
        raise InputError("some links are in a graph inside a node. Move them to the outer graph.")
    return Listing(
        [(node, node_default | given) for node, given in graph.nodes(data=True)],
        [(u, v, link_default | given) for u, v, given in graph.edges(data=True)],
        directed=directed,
    )


def _check_ids(root: Element, edges: list[Element]) -> None:
    """networkx would merge nodes that share an id, and make up those that are not listed."""
    checked_nodes(
        Listing(
            [(node.get("id"), {}) for node in root.iter(f"{_GRAPHML}node")],
            [(edge.get("source"), edge.get("target"), {}) for edge in edges],
        )
    )


def _take_direction(graph: Element, edges: list[Element]) -> bool | None:
    """What the file says of its links. It is then marked as directed, to keep each as listed."""
    default = {"directed": True, "undirected": False}.get(graph.get("edgedefault", ""))
    truth = {"true": True, "1": True, "false": False, "0": False}
    stated = {truth.get(edge.attrib.pop("directed", ""), default) for edge in edges}
    if True in stated and len(stated) > 1:
        raise InputError(
            "some links are directed and others are not. "
            "Make all directed, and list a two-way link once each way."
        )
    graph.set("edgedefault", "directed")
    return stated.pop() if len(stated) == 1 else None


def _spell_out_keys(root: Element) -> None:
    """networkx needs a name for each key, and drops a default that is for nodes and links alike."""
    for key in root.findall(f"{_GRAPHML}key"):
        key.set("attr.name", key.get("attr.name", key.get("id", "")))
        if key.get("for", "all") == "all":
            key.set("for", "edge")
            for_nodes = {"for": "node", "id": f"{key.get('id')} of nodes"}
            SubElement(root, key.tag, key.attrib | for_nodes).extend(key)


@contextmanager
def _refusing(language: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            # They concern ports and untyped keys, which a topology does without.
            warnings.filterwarnings("ignore", category=UserWarning, module="networkx")
            yield
    except MemoryError:
        raise
    # Besides its own errors, networkx lets out whatever a value of the wrong type causes.
    except Exception as error:
        first_line = str(error).partition("\n")[0]
        cause = re.sub(r"at \((\d+), \d+\)$", r"on line \1", first_line)
        cause = cause if len(cause) < 120 else f"{cause[:80]} ... {cause[-30:]}"
        raise InputError(
            f"this is not valid {language} ({cause if cause.isprintable() else repr(cause)}). "
            "Correct it, and check that the file was saved whole."
        ) from error
