"""A capacity of 0 is an ordinary value: a link that is down, or a resource that has run out."""

import networkx as nx
import pytest

from bidshare import Power, Scenario, simulate
from bidshare.mechanisms import InputError, Network, Route, SeveralResources

pytestmark = pytest.mark.filterwarnings("ignore::bidshare.mechanisms.BidshareWarning")

MECHANISMS = ["ssvcg", "vcg", "kelly", "kelly-per-link", "max-min", "drf", "proportional-fair"]


def graph_of(**capacities):
    return nx.Graph([(*link, {"capacity": capacity}) for link, capacity in capacities.items()])


def run(resource, agents, mechanism="ssvcg"):
    return simulate(Scenario([Power(1, 0.5)] * agents, resource, mechanism))


def test_a_route_avoids_a_link_that_is_down():
    result = run(Network(graph_of(AB=0, AC=5, CB=5), [("A", "B")]), 1)
    assert result.outcomes["allocation"].tolist() == pytest.approx([5])
    assert result.outcomes["route"].tolist() == [["A", "C", "B"]]
    assert "A link of capacity 0 is down, and routes avoid it: A – B." in result.warnings
    down = result.links.iloc[0]
    assert (down["capacity"], down["load"], down["price"]) == (0, 0, 0)


@pytest.mark.parametrize("mechanism", MECHANISMS)
def test_a_flow_that_is_cut_off_gets_nothing_and_takes_nothing(mechanism):
    flows = [("A", "C"), ("A", "B"), ("A", "B")]
    network = Network(graph_of(AB=6, BC=9), flows, changes={("C", "B"): 0}, names=["far", "b", "c"])
    result = run(network, 3, mechanism)
    assert result.converged
    assert result.outcomes["allocation"].tolist() == pytest.approx([0, 3, 3], abs=0, rel=1e-7)
    assert result.outcomes["payment"][0] == pytest.approx(0, abs=1e-9)
    assert "A link that is down cuts off 'far', so the amount is 0." in result.warnings


@pytest.mark.parametrize("paths", [1, 2])
def test_a_flow_with_its_own_route_makes_no_detour(paths):
    network = Network(graph_of(AB=0, AC=5, CB=5), [Route("AB"), ("A", "B")], paths=paths)
    assert run(network, 2).outcomes["allocation"].tolist() == pytest.approx([0, 5])


def test_the_links_that_the_default_fills_are_named_unless_it_fills_all():
    graph = graph_of(AB=0, AC=5, CB=None)
    [warning] = Network(graph, [("A", "B")], default_capacity=2).warnings
    assert "gives 2 to 2 of the 3 links, whose capacity is missing or 0: A – B, B – C." in warning
    assert not Network(graph_of(AB=0, AC=None), [("A", "B")], default_capacity=2).warnings


def test_a_change_outranks_the_default_and_is_for_one_direction_of_a_directed_graph():
    ring = nx.DiGraph([(0, 1), (1, 0), (1, 2), (0, 2), (2, 1)])
    network = Network(ring, [(0, 1), (1, 0)], default_capacity=1, changes={(0, 1): 0, (1, 0): 7})
    assert network.routes == ((0, 2, 1), (1, 0))
    assert dict(zip(network.links, network.capacities, strict=True))[1, 0] == 7


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({("A", "C"): 1}, "A – C: there is no such link. Those from its source lead to: B."),
        ({("A", "X"): 1}, "A – X: the network has no node 'X'"),
        ({("A", "B"): -1}, "A – B: its capacity is -1"),
        ({("A", "B"): 1, ("B", "A"): 2}, "changed twice"),
        ({("A", "B"): 0, ("B", "C"): 0}, "every link is down"),
        ({"AB": 1}, r"Name a link as \(source, target\)"),
        ([("A", "B", 1)], "changes cannot be a list"),
    ],
)
def test_a_bad_change_is_refused_by_name(changes, message):
    with pytest.raises(InputError, match=message):
        Network(graph_of(AB=6, BC=9), [("A", "B")], changes=changes)


@pytest.mark.parametrize("mechanism", MECHANISMS)
def test_a_resource_of_zero_that_nobody_uses_does_no_harm(mechanism):
    cluster = SeveralResources({"cpu": 100, "gpu": 0}, {"cpu": [1, 1], "gpu": [0, 0]})
    result = run(cluster, 2, mechanism)
    assert result.outcomes["allocation"].tolist() == pytest.approx([50, 50])
    assert result.resources["capacity"].tolist() == [100, 0]
    assert not cluster.warnings


@pytest.mark.parametrize("mechanism", MECHANISMS)
def test_an_agent_that_needs_a_resource_of_zero_gets_nothing(mechanism):
    cluster = SeveralResources({"cpu": 100, "gpu": 0}, {"cpu": [1, 1, 1], "gpu": [0, 0, 1]})
    result = run(cluster, 3, mechanism)
    assert result.converged
    assert result.outcomes["allocation"].tolist() == pytest.approx([50, 50, 0], abs=0, rel=1e-7)
    assert any("needed by 'agent 3'" in warning for warning in result.warnings)
