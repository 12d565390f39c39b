"""Reading a network or its demands. Content tells the format, since .txt and .xml say little."""

import re
from dataclasses import replace

import networkx as nx

from bidshare.mechanisms.support.errors import InputError, located
from bidshare.simulator.inputs.documents import read_json
from bidshare.simulator.inputs.files import InputFile, decode, quoted, too_large
from bidshare.simulator.inputs.tables.table import is_workbook

from .demand_tables import read_demand_table
from .graph_files import GML_START, parse_gml, parse_graphml
from .link_tables import read_link_table
from .listing import Listing
from .markup import parse_xml
from .node_link import parse_node_link, topohub_listing
from .repetita import REPETITA_START, parse_repetita
from .sndlib import SNDLIB_START, parse_sndlib_text, parse_sndlib_xml
from .tntp import TNTP_START, parse_tntp
from .topology import Demands, Topology, assemble, checked_demands

MAX_NETWORK_BYTES = 16 * 2**20


def load_topology(
    network: InputFile | str,
    demands: InputFile | None = None,
    capacity_by: str | None = None,
    directed: bool | None = None,
) -> Topology:
    """The network in a file or of a TopoHub name, with the demands of another file if one is given.

    `capacity_by` and `directed` are the scenario's keys of those names.
    """
    if isinstance(network, str):
        topology = read_topohub(network, capacity_by, directed)
    else:
        topology = read_topology(network, capacity_by, directed)
    if demands is None:
        return topology
    amounts, unit = _demands_with_unit(demands, topology.graph)
    return replace(topology, demands=amounts, demand_unit=unit)


def read_topology(
    file: InputFile, capacity_by: str | None = None, directed: bool | None = None
) -> Topology:
    """Read GML, GraphML, SNDlib, node-link JSON, Repetita, TNTP, or a table of links."""
    if listing := _parsed(file):
        return assemble(file.name, listing, capacity_by, directed)
    return assemble(file.name, read_link_table(file, capacity_by), directed=directed)


def read_topohub(
    name: str, capacity_by: str | None = None, directed: bool | None = None
) -> Topology:
    """A network of the topohub package, by a name such as "sndlib/abilene"."""
    with located(f"topohub:{name}"):
        listing = topohub_listing(name)
    return assemble(f"topohub:{name}", listing, capacity_by, directed)


def read_demands(file: InputFile, graph: nx.MultiGraph) -> Demands:
    """The demands between the nodes of `graph`, from a table or any format that holds some."""
    return _demands_with_unit(file, graph)[0]


def _demands_with_unit(file: InputFile, graph: nx.MultiGraph) -> tuple[Demands, str]:
    listing = _parsed(file) or read_demand_table(file)
    with located(file.name):
        if demands := checked_demands(graph, listing.demands):
            return demands, listing.unit
        raise InputError(
            "holds no positive demand between two different nodes. Check that it is the right file."
        )


def _parsed(file: InputFile) -> Listing | None:
    """What the file lists, or None if it can only be a table."""
    if len(file.data) > MAX_NETWORK_BYTES:
        raise too_large(file.name, MAX_NETWORK_BYTES, "a network or its demands")
    if is_workbook(file) or file.suffix in (".csv", ".tsv"):
        return None
    text = decode(file)
    if file.suffix == ".json" or re.match(r"\s*+\{", text):
        document = read_json(file)
        with located(file.name):
            return parse_node_link(document)
    with located(file.name):
        # TNTP begins with < too, but is no XML.
        if TNTP_START.search(text) or file.suffix == ".tntp":
            return parse_tntp(file.name, text)
        if re.match(r"\s*+<", text) or file.suffix in (".xml", ".graphml"):
            return _parse_markup(text)
        if SNDLIB_START.search(text):
            return parse_sndlib_text(text)
        if REPETITA_START.search(text):
            return parse_repetita(file.name, text)
        if GML_START.search(text) or file.suffix == ".gml":
            return parse_gml(text)
    return None


def _parse_markup(text: str) -> Listing:
    root = parse_xml(text)
    kind = root.tag.rpartition("}")[2]
    if kind == "graphml":
        return parse_graphml(root)
    if kind == "network":
        return parse_sndlib_xml(root)
    raise InputError(
        f"this XML begins with {quoted(kind)}, so it is neither GraphML nor an SNDlib network. "
        "Save the network in one of those formats."
    )
