"""Channels, kinds of machine and several paths, on markets whose answers are known."""

import networkx as nx
import numpy as np
import pytest
from examples import five_agents

from bidshare import Linear, Power, Scenario, compare, simulate
from bidshare.agents import Population
from bidshare.mechanisms import (
    SSVCG,
    VCG,
    Channel,
    Clearing,
    InputError,
    Mechanism,
    Network,
    Pool,
    Substitutes,
)

pytestmark = pytest.mark.filterwarnings("ignore::bidshare.mechanisms.BidshareWarning")

TWO_SLOTS = Channel([[3, 1], [1, 3]])
TWO_KINDS = Substitutes({"old": 1, "new": 1}, {"old": [1, 1], "new": [4, 2]}, units=1)


def triangle(flows, paths):
    return Network(nx.cycle_graph("ABC"), [("A", "B")] * flows, default_capacity=1, paths=paths)


def run(resource, mechanism="ssvcg", agents=2, **columns):
    return simulate(Scenario(Population([Power(1, 0.5)] * agents, **columns), resource, mechanism))


def amounts(*market, **columns):
    return run(*market, **columns).outcomes["allocation"].tolist()


@pytest.mark.parametrize(
    ("resource", "mechanism", "expected"),
    [
        (TWO_SLOTS, "fixed-shares", [1, 1]),
        (TWO_SLOTS, "proportional-fair", [1.5, 1.5]),
        (TWO_KINDS, "fixed-shares", [2.5, 1.5]),
        (TWO_KINDS, "max-min", [1.75, 1.75]),
        (TWO_KINDS, "proportional-fair", [7 / 2, 7 / 6]),
        (triangle(1, paths=1), "ssvcg", [1]),
        (triangle(1, paths=2), "ssvcg", [2]),
        (triangle(2, paths=5), "max-min", [1, 1]),
    ],
)
def test_small_markets_give_what_is_worked_out_by_hand(resource, mechanism, expected):
    assert amounts(resource, mechanism, len(expected)) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("mechanism", "columns", "expected"),
    [
        ("fixed-shares", {"shares": [3, 1]}, [1.5, 0.5]),
        ("proportional-fair", {"shares": [7, 1]}, [1.5 + 1 / 4, 3 / 4]),
        ("max-min", {"shares": [7, 3]}, [1.5 + 1 / 4, 3 / 4]),
        ("max-min", {"shares": [1, 0], "maximums": [1, None]}, [1, 1.5 + 1 / 6]),
        ("max-min", {"maximums": [0.75, None]}, [0.75, 1.75]),
        ("max-min", {"minimums": [1, 0]}, [1.75, 0.75]),
        ("ssvcg", {"minimums": [1.75, 0]}, [1.75, 0.75]),
        ("ssvcg", {"minimums": [2, 0]}, [2, 0]),
        ("vcg", {"minimums": [1.5, 1.5]}, [1.5, 1.5]),
    ],
)
def test_shares_and_limits_move_along_the_channels_frontier(mechanism, columns, expected):
    assert amounts(TWO_SLOTS, mechanism, **columns) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    "resource",
    [Substitutes({"old": 2, "new": 2}, {"old": [1, 0], "new": [0, 1]}), Channel([[4, 0], [0, 4]])],
)
def test_fixed_shares_are_split_among_those_who_can_use_a_capacity(resource):
    assert amounts(resource, "fixed-shares") == pytest.approx([2, 2])


def test_a_fixed_share_beyond_the_units_keeps_the_fastest_machines():
    machines = Substitutes({"old": 4, "new": 1}, {"old": [1, 1], "new": [4, 2]}, units=[1, None])
    assert amounts(machines, "fixed-shares") == pytest.approx([0.5 * 4 + 0.5, 0.5 * 2 + 2])


@pytest.mark.parametrize("mechanism", ["ssvcg", "vcg", "max-min", "proportional-fair"])
@pytest.mark.parametrize(
    "resource",
    [
        Channel([[1] * 5], bandwidth=8),
        Substitutes({"gpu": 8}, {"gpu": [1] * 5}),
        Network(nx.path_graph(3), [(0, 2)] * 5, default_capacity=8, paths=2),
    ],
    ids=["one slot", "one kind", "one path"],
)
def test_one_way_each_is_a_pool(resource, mechanism):
    rebate = "cavallo" if mechanism == "ssvcg" else None
    ours, pools = (
        simulate(Scenario(five_agents(), shared, mechanism, rebate)).outcomes
        for shared in (resource, Pool(8))
    )
    for column in "allocation", "payment", "rebate":
        assert ours[column].tolist() == pytest.approx(pools[column].tolist(), rel=1e-7, abs=1e-12)


@pytest.mark.parametrize(
    ("resource", "agents", "rows"),
    [
        (TWO_SLOTS, 2, [("airtime", 0.5, 1.5)] * 2),
        (
            TWO_KINDS,
            2,
            [
                ("new", 5 / 6, 10 / 3),
                ("old", 1 / 6, 1 / 6),
                ("old", 5 / 6, 5 / 6),
                ("new", 1 / 6, 1 / 3),
            ],
        ),
        (triangle(1, paths=2), 1, [("A – B", 1, 1), ("A – C – B", 1, 1)]),
    ],
)
def test_the_result_says_how_each_amount_is_made_up(resource, agents, rows):
    ways = run(resource, "proportional-fair", agents).ways
    found = sorted(ways[["way", "use", "amount"]].round(9).itertuples(index=False))
    assert found == [pytest.approx(row) for row in sorted(rows)]


def test_round_robin_shows_equal_airtime_though_less_would_do():
    assert run(TWO_SLOTS, "fixed-shares").ways["use"].tolist() == pytest.approx([0.5, 0.5])


def test_the_ways_of_a_mechanism_that_gives_only_amounts_are_found():
    class Half(Mechanism):
        takes = "nothing"

        def clear(self, bids, resource):
            return Clearing(resource.equal_split(len(bids)) / 2, np.zeros(len(bids)))

    assert run(TWO_SLOTS, Half()).ways["amount"].tolist() == pytest.approx([0.5, 0.5])


def test_only_the_links_that_limit_every_path_have_a_price():
    graph = nx.Graph([("A", "B"), ("A", "C"), ("C", "B", {"capacity": 9})])
    network = Network(graph, [("A", "B")], default_capacity=2, paths=2)
    links = run(network, "vcg", 1).links.set_index(["source", "target"])
    priced = links[links["price"] > 0]
    assert priced["price"].to_dict() == pytest.approx({("A", "B"): 0.25, ("A", "C"): 0.25})
    assert links["load"]["C", "B"] == pytest.approx(2)


def test_no_flow_makes_a_detour_that_it_does_not_need():
    network = Network(nx.cycle_graph("ABC"), [("A", "B"), ("A", "C")], default_capacity=1, paths=2)
    assert run(network).ways["way"].tolist() == ["A – B", "A – C"]


def test_bids_far_apart_clear_on_several_paths():
    flows = [(0, 2), (0, 1), (1, 2), (3, 2)]
    ring = Network(nx.cycle_graph(4), flows, default_capacity=4, paths=2)
    won = SSVCG().clear([1e4, 1e-3, 1, 1], ring).allocation
    # The second and the third get the same gap in the first one's path, so their bids add up.
    weights = np.array([1e4, 1.001, 1.001, 1]) ** 2
    assert won == pytest.approx(8 * weights / (weights.sum() - weights[1]), rel=1e-9, abs=1e-10)


@pytest.mark.parametrize(
    "mechanism", ["ssvcg", "vcg", "max-min", "proportional-fair", "fixed-shares"]
)
@pytest.mark.parametrize(
    "make",
    [
        lambda: Channel([[2, 0], [2, np.nan]], names=["near", "far"]),
        lambda: Substitutes({"a": 2, "b": 0}, {"a": [1, 0], "b": [1, 1]}, names=["near", "far"]),
    ],
)
def test_an_agent_with_no_way_gets_nothing_and_a_warning(make, mechanism):
    result = run(make(), mechanism)
    assert result.converged
    assert result.outcomes["allocation"].tolist() == pytest.approx([2, 0], abs=0, rel=1e-9)
    assert any("'far', so the amount is 0" in warning for warning in result.warnings)


def test_cavallos_rebate_is_the_default_only_where_it_is_proved():
    free = Substitutes({"old": 1, "new": 1}, {"old": [1, 1], "new": [4, 2]})
    resources = TWO_SLOTS, free, TWO_KINDS, triangle(2, paths=2)
    assert [run(each).rebate for each in resources] == ["cavallo", "cavallo", "none", "none"]


@pytest.mark.parametrize("mechanism", ["kelly", "kelly-per-link", "drf", "trading-post"])
def test_a_rule_that_needs_a_fixed_mix_says_so(mechanism):
    with pytest.raises(InputError, match=r"fixed mix.* on a fading channel"):
        run(TWO_SLOTS, mechanism)


def test_compare_lists_what_does_not_serve_several_paths():
    results = compare(Scenario([Power(1, 0.5)] * 2, triangle(2, paths=2)), all_mechanisms=True)
    assert {"ssvcg", "vcg", "max-min", "proportional-fair"} == {r.mechanism for r in results}
    reasons = " ".join(map(str, results.left_out.values()))
    assert "several ways" in reasons
    assert "no fixed links" in reasons


@pytest.mark.parametrize(
    ("quality", "unit", "rate"),
    [
        (15, "cqi", 5.5547),
        (0.5, "cqi", 0.1523 / 2),
        (0, "snr-db", 1),
        (-10, "snr-db", np.log2(1.1)),
    ],
)
def test_a_cqi_or_an_snr_stands_for_a_rate(quality, unit, rate):
    assert amounts(Channel([[quality]], 20, unit=unit), "vcg", 1) == pytest.approx([20 * rate])


@pytest.mark.parametrize("resource", [TWO_SLOTS, TWO_KINDS, triangle(2, paths=2)])
def test_taking_agents_and_scaling_keep_each_agents_ways(resource):
    agents = Population([Linear(1), Power(3, 0.5)]).valuations
    plain = VCG().clear(agents, resource).allocation
    swapped = VCG().clear(agents.take(np.array([1, 0])), resource.take([1, 0])).allocation
    assert swapped[::-1] == pytest.approx(plain)
    assert resource.scaled(0.5).fullness(plain) == pytest.approx(2)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Channel([[3, 16]], unit="cqi"), "slot 1: the cqi of 'agent 2' is 16. A CQI is"),
        (lambda: Channel([[3], [-1]], names=["A"]), "slot 2: the rate of 'A' is -1"),
        (lambda: Channel([[np.inf]]), "is inf"),
        (lambda: Channel([[1]], unit="snr"), "Did you mean 'snr-db'"),
        (lambda: Channel([1, 2]), "a row for each slot"),
        (lambda: Channel([[1]], 0), "bandwidth is 0"),
        (lambda: run(TWO_SLOTS, agents=3), "3 agents, but a fading channel has figures for 2"),
        (lambda: run(TWO_SLOTS, minimums=[2, 2]), "need 133.333% of what a fading channel can"),
        (lambda: Substitutes({"a": 1}, {"a": [1, -2]}), "speed of 'a' by 'agent 2' is -2"),
        (lambda: Substitutes({"a": 1}, {"a": [1, 2]}, units=[1, -1]), "units of 'agent 2'"),
        (lambda: Substitutes({"a": 1}, {"a": [1, 2]}, units=[1, 1, 1]), "for all 2 agents"),
        (lambda: triangle(1, paths=0), "paths is 0"),
        (lambda: triangle(1, paths=1.5), "paths is 1.5"),
    ],
)
def test_bad_input_is_refused_by_name(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_too_many_ways_are_refused(monkeypatch):
    monkeypatch.setattr("bidshare.mechanisms.solver.ways.ways.MAX_WAYS", 5)
    with pytest.raises(InputError, match=r"6 ways .* over the limit of 5\. Use fewer"):
        Channel(np.ones((3, 2)))
