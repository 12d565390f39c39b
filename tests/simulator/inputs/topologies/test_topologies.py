import json
import sys
import warnings
from pathlib import Path

import networkx as nx
import pytest
from examples import SHARED

from bidshare.mechanisms.support.errors import BidshareWarning, InputError
from bidshare.simulator.inputs.files import InputFile, read_file
from bidshare.simulator.inputs.topologies import read_topohub, read_topology
from bidshare.simulator.inputs.topologies.formats import MAX_NETWORK_BYTES
from bidshare.simulator.inputs.topologies.listing import MAX_LINKS

SAMPLES = Path(__file__).with_name("networks")
PUBLISHED = SHARED / "data" / "networks"

# Some samples list two parallel links in opposite directions.
pytestmark = pytest.mark.filterwarnings("ignore:.*listed both ways")

ZOO = (
    {
        "0": {"label": "Zürich", "pos": (8.5, 47.4)},
        "1": {"label": "R&D", "pos": (6, 46)},
        "2": {"label": "R&D"},
        "3": {},
    },
    [
        ("0", "1", {"capacity": 1e9}),
        ("0", "1", {"capacity": 2e9}),
        ("1", "2", {"dist": 12.5}),
        ("2", "2", {}),
    ],
)
SNDLIB = (
    {"Århus": {"pos": (10.2, 56.2)}, "Bergen": {"pos": (5.3, 60.4)}, "Cork": {}},
    [
        ("Århus", "Bergen", {"capacity": 155, "routing_cost": 3, "setup_cost": 0}),
        ("Bergen", "Cork", {"routing_cost": 1, "setup_cost": 9}),
    ],
    (("Århus", "Cork", 20),),
)


def with_last_link_down(nodes, links, *demands):
    source, target, numbers = links[-1]
    return nodes, [*links[:-1], (source, target, numbers | {"capacity": 0})], *demands


EXPECTED = {
    "zoo.gml": with_last_link_down(*ZOO, ()),
    "zoo.graphml": (*ZOO, ()),
    "node_link.json": (*ZOO, (("0", "2", 7.5),)),
    "sndlib.txt": with_last_link_down(*SNDLIB),
    "sndlib.xml": SNDLIB,
    "repetita.graph": (
        {
            "0": {"label": "2_Århus", "pos": (10.2, 56.2)},
            "1": {"label": "0_Bergen", "pos": (5.3, 60.4)},
            "2": {"label": "1_Cork", "pos": (-8.5, 51.9)},
        },
        [
            ("0", "1", {"capacity": 155, "bw": 155, "weight": 10, "delay": 7}),
            ("1", "0", {"capacity": 34, "bw": 34, "weight": 10, "delay": 7}),
            ("1", "2", {"capacity": 622, "bw": 622, "weight": 5, "delay": 30}),
        ],
        (),
    ),
    "tntp_net.tntp": (
        {"1": {"through": False}, "2": {"through": False}, "70": {}},
        [
            ("1", "2", {"capacity": 100, "length": 1, "free_flow_time": 0.5}),
            ("1", "70", {"capacity": 50.5, "length": 9, "free_flow_time": 4}),
            ("2", "70", {"capacity": 200, "length": 1, "free_flow_time": 0.5}),
            ("70", "1", {"capacity": 60, "length": 9, "free_flow_time": 4}),
        ],
        (),
    ),
    "spaced.txt": (
        {"Århus": {}, "Bergen": {}, "Cork": {}},
        [
            ("Århus", "Bergen", {"capacity": 155, "delay": 7}),
            ("Bergen", "Cork", {"capacity": 622, "delay": 30}),
        ],
        (),
    ),
}


def content(text, name="net", encoding="utf-8"):
    topology = read_topology(InputFile(name, text.encode(encoding)))
    graph = topology.graph
    return dict(graph.nodes(data=True)), list(graph.edges(data=True)), topology.demands


def sample(name):
    return (SAMPLES / name).read_text("utf-8")


@pytest.mark.parametrize("name", EXPECTED)
@pytest.mark.parametrize(
    ("encoding", "line_end"),
    [("utf-8", "\n"), ("utf-8-sig", "\r"), ("utf-16", "\r\n"), ("cp1252", "\r\n")],
)
def test_each_format_is_known_by_content_and_read_with_its_quirks(name, encoding, line_end):
    assert content(sample(name).replace("\n", line_end), encoding=encoding) == EXPECTED[name]


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("node_link.json", '"edges"', '"links"'),
        ("zoo.graphml", ' xmlns="http://graphml.graphdrawing.org/xmlns"', ""),
        ("sndlib.xml", ' xmlns="http://sndlib.zib.de/network"', ""),
        ("sndlib.xml", "<?xml", "\n<?xml"),
        ("sndlib.txt", "?SNDlib", "#"),
        ("zoo.gml", "graph [", 'Creator "x"\ngraph\n[ multigraph 0'),
        ("repetita.graph", "EDGES 3", "# A comment\nEDGES"),
        ("repetita.graph", " ", "\t"),
        ("tntp_net.tntp", "\t", "  "),
        ("tntp_net.tntp", ";", ""),
        ("tntp_net.tntp", "init_node\tterm_node", "Init node\tTerm node"),
        ("tntp_net.tntp", "<NUMBER OF ZONES>", "~ A comment\n<NUMBER OF ZONES>"),
        ("tntp_net.tntp", "\t2\t70", "\t02\t070"),
    ],
)
def test_a_dialect_gives_the_same_network(name, old, new):
    assert old in sample(name)
    assert content(sample(name).replace(old, new)) == EXPECTED[name]


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize(
    "write",
    [
        lambda graph: "\n".join(nx.generate_gml(graph)),
        lambda graph: "\n".join(nx.generate_graphml(graph)),
        lambda graph: json.dumps(nx.node_link_data(graph, edges="edges")),
    ],
    ids=["gml", "graphml", "json"],
)
def test_what_networkx_writes_is_read_back(kind, write):
    written = kind([(0, 1, {"capacity": 1e20}), (1, 0, {"capacity": 0.5}), (1, 2, {"capacity": 3})])
    graph = read_topology(InputFile("net", write(written).encode())).graph
    assert graph.is_multigraph()
    assert graph.is_directed() == written.is_directed()
    assert list(graph.edges(data="capacity")) == [
        (str(u), str(v), capacity) for u, v, capacity in written.edges(data="capacity")
    ]


@pytest.mark.parametrize("scope", ['for="edge"', 'for="all"', ""])
def test_a_default_in_graphml_fills_the_links_without_a_value(scope):
    text = sample("zoo.graphml").replace('"double"/>', '"double"><default>5</default></key>', 1)
    text = text.replace('for="edge"', scope)
    assert [link[2]["capacity"] for link in content(text)[1]] == [1e9, 2e9, 5, 5]


def test_a_default_for_all_reaches_the_nodes_too():
    keys = "".join(f'<key id="{axis}"><default>3</default></key>' for axis in "xy")
    graph = '<graph><node id="a"/><node id="b"/><edge source="a" target="b"/></graph>'
    assert content(f"<graphml>{keys}{graph}</graphml>")[0]["a"] == {"pos": (3, 3)}


def test_tntp_without_a_first_through_node_has_no_zones():
    text = sample("tntp_net.tntp").replace("<FIRST THRU NODE> 3", "")
    assert content(text)[0] == {"1": {}, "2": {}, "70": {}}


def test_tntp_columns_are_known_by_their_titles():
    text = sample("tntp_net.tntp").replace("capacity\tlength", "lanes\tcapacity")
    assert content(text)[1][0][2] == {"lanes": 100, "capacity": 1, "free_flow_time": 0.5}


@pytest.mark.parametrize(
    ("name", "message"),
    [("repetita.graph", "3 edges, but holds 2"), ("tntp_net.tntp", "4 links, but holds 3")],
)
def test_a_file_that_was_cut_off_is_pointed_out(name, message):
    with pytest.warns(BidshareWarning, match=f"^net: announces {message}"):
        content(sample(name).rstrip().rpartition("\n")[0])


def test_a_list_without_a_header_is_read_as_source_target_and_capacity():
    with pytest.warns(BidshareWarning, match="has no header"):
        links = content("% two links\na b 5\nb\tc  1e3\n")[1]
    assert links == [("a", "b", {"capacity": 5}), ("b", "c", {"capacity": 1000})]
    assert content("0 1\n1 2\n")[1] == [("0", "1", {}), ("1", "2", {})]


@pytest.mark.parametrize("text", ["left right\na b", "left right size\na b 5", "a b 5\nb c"])
def test_a_header_of_unknown_titles_is_not_taken_for_a_link(text):
    with pytest.raises(InputError, match="no column 'source'"):
        content(text)


def test_running_out_of_memory_is_not_called_a_fault_in_the_file(monkeypatch):
    def exhausted(*arguments, **options):
        raise MemoryError

    monkeypatch.setattr(nx, "parse_gml", exhausted)
    with pytest.raises(MemoryError):
        content(sample("zoo.gml"))


def test_json_nodes_without_ids_are_known_by_position():
    text = '{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 0, "target": 1.0}]}'
    assert content(text)[:2] == ({"0": {"label": "a"}, "1": {"label": "b"}}, [("0", "1", {})])


def test_a_table_keeps_parallel_links_and_its_numeric_columns():
    text = "source,target,capacity,Delay,owner\n007,b,5,1.5,x\nb,007,6,,y\nb,c,,2,z\n"
    assert content(text, "links.csv")[1] == [
        ("007", "b", {"capacity": 5, "Delay": 1.5}),
        ("007", "b", {"capacity": 6}),
        ("b", "c", {"Delay": 2}),
    ]


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("zoo.gml", "dist 12.5", "dist ?", "not valid GML .* on line 11"),
        ("zoo.gml", "target 0", "target 9", "undefined target 9"),
        ("zoo.gml", "2e9", '"2 Gbit/s"', "from '1' to '0' has the capacity '2 Gbit/s'"),
        ("zoo.gml", "2e9", "-2", "has the capacity '-2'"),
        ("zoo.gml", "2e9", "1 " + "a [ " * 50, "limit of 32 levels"),
        ("zoo.graphml", 'target="0"', 'target="9"', "'9', which is not the id of a node"),
        ("zoo.graphml", 'id="3"', 'id="2"', "two nodes have the id '2'"),
        ("zoo.graphml", "2e9", "fast", "not valid GraphML .*'fast'"),
        ("zoo.graphml", "</graph>", "", "line 20 is not valid XML"),
        ("zoo.graphml", "</graph>", "</graph><graph/>", "holds 2 graphs"),
        ("zoo.graphml", "2e9", "<a>" * 50, "limit of 32 levels"),
        ("zoo.graphml", "2e9", "<a/>" * 10**6, "limit of 1,000,000 elements"),
        ("zoo.graphml", "graphml", "gexf", "neither GraphML nor an SNDlib network"),
        ("zoo.graphml", "<!--", '<!DOCTYPE a [<!ENTITY e "x">]><!--', "never expanded"),
        ("sndlib.xml", "<!--", '<!DOCTYPE a [<!ENTITY e SYSTEM "e.txt">]><!--', "never expanded"),
        ("sndlib.xml", ">20<", "><", "the demand from 'Århus' to 'Cork' has the amount ''"),
        ("sndlib.txt", "155.00 0.00", "155.00", "line 15 is .* does not belong in LINKS"),
        ("sndlib.txt", "  )\n)", "", "'ADMISSIBLE_PATHS' has no closing bracket"),
        ("sndlib.txt", "DEMANDS (", "", "line 20 is .* outside any section"),
        ("sndlib.txt", "Århus Cork", "Århus Oslo", "to 'Oslo': the network has no node"),
        ("zoo.graphml", 'target="0"', 'target="0" directed="true"', "some links are directed"),
        ("repetita.graph", "155 7", "155", "line 9 is .*line 8, 'label src dest weight"),
        ("repetita.graph", "155 7", "1 55 7", "line 9 is"),
        ("repetita.graph", "1 2 5", "1 3 5", "'3', which is not the id of a node"),
        ("repetita.graph", "label src dest weight bw delay\n", "", "line 8 is 'edge_0"),
        ("repetita.graph", "EDGES", "NODES", "line 7 begins NODES a second time"),
        ("repetita.graph", "\nedge_2", "\n. . . . . ." * MAX_LINKS, "limit of 200,000 edges"),
        ("tntp_net.tntp", "\t200\t1", "\t200", "line 11 has 4 values, but line 10 has 5"),
        ("tntp_net.tntp", "\t2\t70", "\t2.5\t70", "line 11 is .* init_node term_node"),
        ("tntp_net.tntp", "50.5", "50,5", "has the capacity '50,5'"),
        ("tntp_net.tntp", "NODE> 3", "NODE> three", "<FIRST THRU NODE> is 'three'"),
        ("tntp_net.tntp", "4;", "4;" + "\n1 2 3" * MAX_LINKS, "limit of 200,000 links"),
        ("node_link.json", '"source": 0, ', "", "link 1 lacks a 'source'"),
        ("node_link.json", '"edges"', '"links": [], "edges"', "both 'links' and 'edges'"),
        ("node_link.json", '"edges"', '"links": [], "other"', "has no links"),
        ("node_link.json", '"nodes"', '"points"', "'nodes' is missing"),
        ("node_link.json", '"directed": false', '"directed": "false"', "neither true nor false"),
        ("node_link.json", '{"0": {', '{"1": 5, "0": {', "'graph.demands' has the wrong form"),
    ],
    ids=lambda value: value[:20],
)
def test_a_faulty_network_is_refused_with_its_cause(name, old, new, message):
    assert old in sample(name)
    with pytest.raises(InputError, match=f"^{name}: .*{message}"):
        content(sample(name).replace(old, new), name)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,b,1\na,,1", "row 3: target is empty"),
        ("a,b,-1", "row 2: capacity is -1"),
        ("a,b,fast", "row 2: capacity is 'fast'"),
        ("a,b,1\n" * (MAX_LINKS + 1), "limit of 200,000 links"),
        (" " * MAX_NETWORK_BYTES, "limit of 16 MiB for a network"),
    ],
    ids=lambda value: value[:20],
)
def test_a_faulty_table_of_links_is_refused(rows, message):
    with pytest.raises(InputError, match=message):
        content(f"source,target,capacity\n{rows}", "links.csv")


@pytest.mark.parametrize("slip", ["OSLO", "Oslo.", "Ｏｓｌｏ"])
def test_two_spellings_of_a_node_in_a_table_are_pointed_out(slip):
    with pytest.warns(BidshareWarning, match=f"'Oslo' and '{slip}' are read as two nodes"):
        nodes = content(f"source,target\nOslo,Rome\n{slip},Paris", "links.csv")[0]
    assert len(nodes) == 4


def test_two_spellings_of_a_nodes_number_are_pointed_out():
    with pytest.warns(BidshareWarning, match=r"'2' and '2.0' are read as two nodes"):
        content("source,target\n1,2\n2.0,3", "links.csv")


def test_a_table_of_links_with_very_many_columns_is_refused():
    titles = ",".join(f"note {number}" for number in range(51))
    with pytest.raises(InputError, match="limit of 50 extra columns"):
        content(f"source,target,{titles}\na,b", "links.csv")


# Counted in the files' text.
@pytest.mark.skipif(not PUBLISHED.is_dir(), reason="the published networks are not at hand")
@pytest.mark.parametrize(
    ("name", "nodes", "links", "capacities", "demands"),
    [
        ("repetita_Abilene.graph", 11, 28, 28, 0),
        ("SiouxFalls_net.tntp", 24, 76, 76, 0),
        ("sndlib_abilene.txt", 12, 15, 15, 130),
        ("sndlib_germany50.xml", 50, 88, 0, 662),
        ("sndlib_polska.txt", 12, 18, 0, 66),
        ("topohub_africa_nosc.gml", 136, 164, 0, 0),
        ("topohub_polska.json", 12, 18, 0, 66),
        ("zoo_Abilene.gml", 11, 14, 0, 0),
        ("zoo_Belnet2006.gml", 23, 44, 44, 0),
        ("zoo_Cesnet2001.graphml", 23, 23, 22, 0),
        ("zoo_Cogentco.gml", 197, 245, 0, 0),
        ("zoo_Geant2009.graphml", 34, 52, 52, 0),
        ("zoo_Interoute.graphml", 110, 158, 0, 0),
        ("zoo_KentmanAug2005.gml", 28, 29, 29, 0),
    ],
)
def test_published_networks_load_whole(name, nodes, links, capacities, demands):
    warnings.simplefilter("error", BidshareWarning)
    topology = read_topology(read_file(PUBLISHED / name))
    assert (len(topology.graph), topology.graph.number_of_edges()) == (nodes, links)
    assert sum(map(bool, nx.get_edge_attributes(topology.graph, "capacity").values())) == capacities
    assert len(topology.demands) == demands


def test_topohub_gives_what_its_own_reader_gives():
    document = pytest.importorskip("topohub").get("sndlib/abilene")
    topology = read_topohub("SNDlib/Abilene")
    assert dict(topology.graph.nodes("label")) == {
        str(node["id"]): node["name"] for node in document["nodes"]
    }
    assert topology.graph.number_of_edges() == len(document["edges"])
    assert len(topology.demands) == sum(map(len, document["graph"]["demands"].values()))


def test_a_topohub_name_is_never_a_path(tmp_path):
    pytest.importorskip("topohub")
    (tmp_path / "own.json").write_text(sample("node_link.json"), "utf-8")
    for name in (str(tmp_path / "own"), "../" * 20 + str(tmp_path / "own")):
        with pytest.raises(InputError, match="no such network"):
            read_topohub(name)
    with pytest.raises(InputError, match="Did you mean 'sndlib/abilene'"):
        read_topohub("sndlib/abilen")


def test_without_topohub_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "topohub", None)
    with pytest.raises(InputError, match=r'pip install ".\[topologies\]"'):
        read_topohub("sndlib/abilene")
