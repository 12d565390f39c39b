"""What published files and spreadsheets write, though their formats do not foresee it."""

import networkx as nx
import pytest

from bidshare.mechanisms import BidshareWarning, InputError, Network
from bidshare.simulator.inputs.files import InputFile
from bidshare.simulator.inputs.topologies import read_demands, read_topology

pytestmark = pytest.mark.filterwarnings("error::bidshare.mechanisms.BidshareWarning")

TNTP_TITLES = (
    "~\tInit node\tTerm node\tCapacity\tLength\tFree Flow Time\tB\tPower\tSpeed\tToll\tType\t;"
)


def read(text, **keys):
    return read_topology(InputFile("net", text.encode()), **keys)


def tntp(*rows):
    lines = ["\t" + "\t".join(map(str, row)) + "\t;" for row in rows]
    return "\n".join(["<END OF METADATA>", TNTP_TITLES, *lines])


def road(source, target, capacity, length=3):
    return source, target, capacity, length, 7, 0.15, 4, 50, 0, 1


def test_capacities_that_are_all_one_are_named_as_placeholders():
    text = tntp(road(1, 2, 1), road(2, 1, 1))
    with pytest.warns(BidshareWarning, match="every capacity is 1, which looks like a placeholder"):
        read(text)
    read(text, capacity_by="length")
    read("source,target,capacity\nA,B,1\nB,C,1")


def test_connectors_of_999999_are_named_as_placeholders():
    with pytest.warns(BidshareWarning, match="1 of the 2 .* 999999 of the link from '2' to '3'"):
        read(tntp(road(1, 2, 900), road(2, 3, 999999.0)))


@pytest.mark.parametrize("other_length", [3, ""])
def test_an_empty_cell_between_two_tabs_shifts_no_column(other_length):
    graph = read(tntp(road(1, 2, 900, other_length), road(2, 3, 800, length=""))).graph
    link = graph.edges["2", "3", 0]
    assert (link["capacity"], link["free_flow_time"], link["link_type"]) == (800, 7, 1)
    assert "length" not in link


def test_an_empty_capacity_between_two_tabs_is_not_the_length():
    graph = read(tntp(road(1, 2, ""), road(2, 3, 800))).graph
    assert nx.get_edge_attributes(graph, "capacity") == {("2", "3", 0): 800}


@pytest.mark.parametrize(
    "text",
    [
        "NODES (\n A () ()\n B ( 1 2 ) ( )\n)\nLINKS (\n L ( A B ) 40 0 1 0 ( )\n)\n"
        "DEMANDS (\n D ( A B ) 4 2.5 UNLIMITED\n)",
        "<network><networkStructure><nodes><node id='A'/><node id='B'/></nodes><links><link>"
        "<source>A</source><target>B</target></link></links></networkStructure><demands><demand>"
        "<source>A</source><target>B</target><routingUnit>4</routingUnit>"
        "<demandValue>2.5</demandValue></demand></demands></network>",
    ],
)
def test_a_unit_of_an_sndlib_demand_takes_its_routing_unit_of_capacity(text):
    assert read(text).demands == (("A", "B", 10),)


def graphml_with_a_shortcut(through):
    links = "".join(f"<edge source='{u}' target='{v}'/>" for u, v in ["AB", "BC", "AD", "DE", "EC"])
    return (
        "<graphml><key id='t' for='node' attr.name='through' attr.type='string'/>"
        f"<graph edgedefault='undirected'><node id='B'><data key='t'>{through}</data></node>"
        f"<node id='A'/><node id='C'/><node id='D'/><node id='E'/>{links}</graph></graphml>"
    )


@pytest.mark.parametrize(
    ("through", "route"), [("false", "ADEC"), (" No ", "ADEC"), ("0", "ADEC"), ("True", "ABC")]
)
def test_through_may_be_text(through, route):
    graph = read(graphml_with_a_shortcut(through)).graph
    assert Network(graph, [("A", "C")], default_capacity=1).routes == (tuple(route),)


def test_any_other_word_for_through_is_refused():
    with pytest.raises(InputError, match=r"`through` is 'maybe'. Write true or false"):
        read(graphml_with_a_shortcut("maybe"))


@pytest.mark.parametrize(
    "text",
    [
        ",OSLO,ROME\noslo,0,30\nrome,5,0",
        "Oslo,Rome,from\n0,30,Oslo\n5,0,Rome",
    ],
)
def test_a_square_table_may_differ_in_case_or_end_with_its_labels(text):
    graph = nx.path_graph(["Oslo", "Rome"], nx.MultiGraph)
    demands = read_demands(InputFile("traffic.csv", text.encode()), graph)
    assert demands == (("Oslo", "Rome", 30), ("Rome", "Oslo", 5))


def test_a_column_of_text_in_a_square_table_is_left_out_with_a_warning():
    text, graph = ",Oslo,Rome,note\nOslo,0,30,busy\nRome,5,0,quiet", nx.path_graph(["Oslo", "Rome"])
    with pytest.warns(BidshareWarning, match=r"not used.*'note'"):
        demands = read_demands(InputFile("traffic.csv", text.encode()), graph)
    assert demands == (("Oslo", "Rome", 30), ("Rome", "Oslo", 5))


def test_a_name_in_another_case_must_fit_one_node_only():
    graph = nx.path_graph(["ab", "AB", "c"])
    assert Network(graph, [("AB", "C")], default_capacity=1).routes == (("AB", "c"),)
    with pytest.raises(InputError, match=r"2 nodes .* Give one of their ids: AB, ab"):
        Network(graph, [("Ab", "c")], default_capacity=1)
