"""Network files in a scenario, from the keys to the allocation."""

from pathlib import Path

import pytest
from examples import SHARED

from bidshare import load_scenario, simulate
from bidshare.mechanisms import BidshareWarning

HERE = Path(__file__).parent
CASES, PUBLISHED = HERE / "cases", SHARED / "data" / "networks"

needs_published = pytest.mark.skipif(
    not PUBLISHED.is_dir(), reason="the published networks are not at hand"
)
pytestmark = pytest.mark.filterwarnings(
    "error::bidshare.mechanisms.BidshareWarning",
    "ignore:Fewer than two agents",
    "ignore:.*flows are elastic",
)


@pytest.fixture
def scenario(tmp_path):
    """A scenario of files in a folder. Without a table of flows, the demands are the agents."""
    (tmp_path / "empty.toml").touch()

    def load(folder, network, flows=None, demands=None, **keys):
        keys["network"] = str(folder / network)
        keys["demands"] = demands and str(folder / demands)
        source = folder / flows if flows else tmp_path / "empty.toml"
        return load_scenario(source, {f"resource.{key}": value for key, value in keys.items()})

    return load


@pytest.mark.parametrize(
    ("network", "keys", "amounts"),
    [
        ("bw.gml", {"flows": "flows_abc.csv"}, [10, 90]),
        ("one_way.csv", {"flows": "flows_ab.csv"}, [100, 24]),
        ("one_way.csv", {"flows": "flows_ab.csv", "directed": False}, [124, 124]),
        ("both_ways.xml", {"default_capacity": 100}, [100]),
        ("default_for_all.graphml", {"flows": "flows_ab.csv"}, [100, 100]),
    ],
)
def test_the_flows_get_the_capacities_that_the_file_means(scenario, network, keys, amounts):
    result = simulate(scenario(CASES, network, **keys))
    assert result.outcomes["allocation"].tolist() == pytest.approx(amounts)


def test_capacities_in_several_units_are_read_in_the_first(scenario):
    with pytest.warns(BidshareWarning, match="capacity is read in Mbps"):
        built = scenario(CASES, "from_to.csv", "flows_abc.csv")
    assert simulate(built).outcomes["allocation"].tolist() == pytest.approx([10, 90])


@pytest.mark.parametrize("demands", ["matrix.csv", "demands.csv"])
def test_each_demand_is_a_flow_weighted_by_its_root(scenario, demands):
    built = scenario(CASES, "one_way.csv", demands=demands)
    assert [v.weight for v in built.agents.valuations] == pytest.approx([30**0.5, 12**0.5])
    assert simulate(built).outcomes["allocation"].tolist() == pytest.approx([100, 24])


def test_no_route_passes_a_zone(scenario, tmp_path):
    (tmp_path / "trip.csv").write_text("source,target,demand\n1,70,5")
    keys = {"demands": tmp_path / "trip.csv", "route_by": "length", "capacity_by": "length"}
    network = scenario(HERE / "networks", "tntp_net.tntp", **keys).resource
    assert network.routes == (("1", "70"),)
    assert network.capacities.tolist() == [1, 9, 1, 9]


# The best welfare is CVXPY's, for valuations √(demand·x) on these routes.
@needs_published
@pytest.mark.parametrize(
    ("network", "demands", "route_by", "flows", "welfare"),
    [
        ("repetita_Abilene.graph", "repetita_Abilene.demands", "weight", 110, 91_024_783),
        ("SiouxFalls_net.tntp", "SiouxFalls_trips.tntp", "free_flow_time", 528, 325_667.41),
    ],
)
def test_published_benchmarks_reach_their_best_welfare(
    scenario, network, demands, route_by, flows, welfare
):
    built = scenario(PUBLISHED, network, demands=demands, route_by=route_by)
    result = simulate(built)
    assert result.converged
    assert len(built.agents) == flows
    assert result.welfare == pytest.approx(welfare, rel=1e-6)


@needs_published
def test_both_forms_of_abilenes_demands_give_the_same_flows(scenario):
    listed, square = (
        scenario(PUBLISHED, "sndlib_abilene.txt", demands=name)
        for name in ("sndlib_abilene_demands.xml", "abilene_matrix.csv")
    )
    assert len(listed.agents) == 132
    assert listed.agents.names == square.agents.names
    assert listed.resource.routes == square.resource.routes
    assert list(listed.agents.valuations) == list(square.agents.valuations)
