"""Cartels and false names, against closed forms."""

import json
import math
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

from bidshare import Linear, Power, Scenario
from bidshare.agents import Population
from bidshare.mechanisms import (
    BidshareWarning,
    Clearing,
    InputError,
    Mechanism,
    Network,
    Substitutes,
)
from bidshare.mechanisms.design import Design
from bidshare.simulator import BidModel, Dynamics, incentives
from bidshare.simulator.cli import app
from bidshare.simulator.manipulation.deviations import cartel_of
from bidshare.simulator.manipulation.search import best_bids

FOUR = Scenario([Linear(1)] * 4, mechanism="kelly")


def test_under_kelly_a_cartel_of_two_gains_what_one_bidder_would_and_a_false_name_nothing():
    """Against the others' 3/8, the best total bid is √(3/8) − 3/8."""
    found, rivals = incentives(FOUR), 3 / 8
    assert found.tried_every_cartel
    assert found.cartels["gain"].tolist() == pytest.approx([0.025255] * 6, abs=5e-7)
    best = found.cartels.iloc[0]
    assert best["gain"] == pytest.approx((1 - math.sqrt(rivals)) ** 2 - 1 / 8, rel=1e-7)
    assert sum(best["bids"]) == pytest.approx(math.sqrt(rivals) - rivals, rel=1e-3)
    assert best["others_lose"] == pytest.approx(1 / 2 - math.sqrt(rivals), rel=1e-3)
    assert best["efficiency"] == pytest.approx(1)
    assert found.false_names["gain"].tolist() == [0] * 4


def test_a_second_name_draws_a_second_equal_rebate():
    found = incentives(replace(FOUR, rebate="equal"), cartel=1)
    gain = (1 - math.sqrt(27 / 64)) ** 2 + 1 / 32
    assert found.false_names["gain"].tolist() == pytest.approx([gain] * 4, rel=1e-7)
    # Nothing is lost or kept, so the others lose just what the one gains.
    assert found.false_names["others_lose"].tolist() == pytest.approx([gain] * 4, rel=1e-7)
    assert found.false_names["names"].tolist() == [2] * 4
    assert found.cartels.empty


def test_a_mechanism_of_ones_own_is_searched_in_the_same_way():
    class Lottery(Mechanism):
        def clear(self, bids, resource):
            return Clearing(list(bids / (bids.sum() or 1)), list(bids))

    found = incentives(replace(FOUR, mechanism=Lottery()))
    assert found.cartels["gain"][0] == pytest.approx((1 - math.sqrt(3 / 8)) ** 2 - 1 / 8, rel=1e-6)


def test_among_many_agents_a_search_finds_the_cartel_of_the_large_ones():
    """Three of the four large agents gain as one bidder would against the fourth."""
    slopes = [0.01] * 8 + [1, 1, 1, 1] + [0.01] * 8
    found = incentives(Scenario(map(Linear, slopes), mechanism="kelly"), cartel=3, names=1)
    assert not found.tried_every_cartel
    assert set(found.cartels["members"][0]) < {f"agent {number}" for number in (9, 10, 11, 12)}
    assert found.cartels["gain"][0] == pytest.approx((1 - math.sqrt(3 / 16)) ** 2 - 3 / 16)


def test_the_names_of_one_agent_share_its_budget_its_minimum_and_its_maximum():
    agents = Population(
        [Linear(10), Linear(1), Linear(1)],
        budgets=[0.05, None, None],
        minimums=[0.1, 0, 0],
        maximums=[None, 0.3, None],
    )
    found = incentives(Scenario(agents, mechanism="kelly"), cartel=1, names=3)
    assert found.equilibrium.outcomes["budget_binds"][0]
    assert found.false_names["gain"].tolist() == [0, 0, 0]


@pytest.mark.filterwarnings("ignore::bidshare.mechanisms.BidshareWarning")
def test_the_names_of_one_job_share_its_units():
    """A third GPU is idle, but a job that holds one at a time has no use for it under any name."""
    gpus = Substitutes({"gpu": 3}, {"gpu": [1, 1]}, units=1)
    found = incentives(Scenario([Power(1, 0.5)] * 2, gpus), cartel=1)
    assert found.false_names["gain"].tolist() == [0, 0]
    assert found.false_names["efficiency"].tolist() == pytest.approx([1, 1])


def test_a_false_name_on_a_network_takes_its_owners_route():
    """The flows on the first link play the game of four on a pool, and the last is apart."""
    flows = [("A", "B")] * 4 + [("B", "C")] * 4
    network = Network(nx.path_graph("ABC"), flows, default_capacity=1)
    found = incentives(Scenario([Linear(1)] * 8, network, "kelly-per-link", "equal"), cartel=1)
    # With nine names, each gets back an eighth of what the others pay.
    rivals, elsewhere = 9 / 16, 3 / 4
    gain = (1 - math.sqrt(7 / 8 * rivals)) ** 2 + (rivals + elsewhere) / 4 - 1 / 4
    assert found.false_names["gain"].tolist() == pytest.approx([gain] * 8, rel=1e-6)


@pytest.mark.parametrize("weights", [[6, 3, 2], [100, 1, 1, 1], [1, 2, 3, 4, 50]])
def test_under_pairwise_just_the_cartels_of_over_half_have_no_bound(weights):
    """A member pays s·t to an outsider's bid t, and the other k − 1 get 2·s·t/(n − 2) each."""
    scenario = Scenario([Power(weight, 0.5) for weight in weights], mechanism="pairwise")
    found = incentives(scenario, cartel=len(weights), names=1)
    sizes = found.cartels["members"].map(len)
    has_majority = (2 * sizes > len(weights)) & (sizes < len(weights))
    assert (found.cartels["gain"] == math.inf).tolist() == has_majority.tolist()
    # All of them together have the best welfare already, and nobody to draw on.
    assert found.cartels["gain"].iloc[-1] == 0
    assert found.to_dict()["cartels"][0]["gain"] is None


@settings(max_examples=8)
@given(st.integers(0, 2**32), st.sampled_from(["max-min", "fixed-shares"]))
def test_under_the_trading_post_a_false_name_gains_nothing(seed, baseline):
    rng = np.random.default_rng(seed)
    count = rng.integers(2, 5)
    agents = Population(
        map(Power, 10 ** rng.uniform(-2, 2, count), rng.uniform(0.1, 0.9, count)),
        shares=10 ** rng.uniform(-1, 1, count),
        demands=rng.uniform(0.6, 2, count),
        minimums=rng.uniform(0, 0.1, count),
    )
    found = incentives(Scenario(agents, 1, "trading-post", baseline=baseline), cartel=1, names=3)
    assert found.false_names["gain"].tolist() == [0] * count


def test_a_cartel_keeps_to_the_allowed_bids():
    """At 3/16 each, the pair does best with one such bid: 1/3 − 3/16 against 1/2 − 3/8."""
    found = incentives(replace(FOUR, dynamics=Dynamics(bids=[3 / 16, 1])), names=1)
    assert sorted(found.cartels["bids"][0]) == [0, 3 / 16]
    assert found.cartels["gain"][0] == pytest.approx(1 / 3 - 3 / 16 - 1 / 8)


def test_the_command_says_who_gains_and_that_it_is_a_lower_bound(tmp_path):
    table = tmp_path / "agents.csv"
    table.write_text("name,family,weight\n" + "".join(f"{name},linear,1\n" for name in "abcd"))
    command = ["incentives", str(table), "--set", "mechanism.kind=kelly"]
    shown = " ".join(CliRunner().invoke(app, command).stdout.split())
    assert "gain at least 0.02526, or 20.2% more" in shown
    assert "False names (every agent was tried): none was found to gain anything." in shown
    assert "lower bound" in shown
    printed = json.loads(CliRunner().invoke(app, [*command, "--json"]).stdout)
    assert printed["cartels"][0].keys() >= {"members", "gain", "others_lose", "efficiency"}
    assert printed["false_names"][0].keys() >= {"name", "gain", "others_lose", "efficiency"}


def test_a_rebate_for_one_number_of_agents_says_why_no_false_name_was_tried():
    design = Design.from_dict({"agents": 3, "alpha": 0.5, "coefficients": [0.1]}).audited()
    with pytest.warns(BidshareWarning, match="No agent was tried under 2 names"):
        found = incentives(Scenario([Power(1, 0.5)] * 3, rebate=design), cartel=1)
    assert found.false_names.empty


@pytest.mark.parametrize(
    ("scenario", "options", "message"),
    [
        (replace(FOUR, mechanism="max-min"), {}, "no bids to agree on"),
        (replace(FOUR, dynamics=Dynamics(max_rounds=1)), {}, "no equilibrium to start from"),
        (FOUR, {"cartel": 0}, "cartel is 0"),
        (FOUR, {"names": 2.5}, "Give a whole number"),
    ],
)
def test_what_cannot_be_studied_says_why(scenario, options, message):
    with pytest.raises(InputError, match=message):
        incentives(scenario, **options)


@pytest.mark.parametrize("mechanism", ["trading-post", "kelly-per-link", "pairwise"])
def test_bids_on_several_links_are_refused_as_totals_would_move_the_others_bids(mechanism):
    network = Network(
        nx.path_graph("ABC"), [("A", "C"), ("A", "B"), ("B", "C")], default_capacity=1
    )
    with pytest.raises(InputError, match=r"bids on each capacity that it uses.*choose 'ssvcg'"):
        incentives(Scenario([Power(1, 0.5)] * 3, network, mechanism))


def test_on_a_network_under_ssvcg_nobody_gains_alone():
    network = Network(
        nx.path_graph("ABC"), [("A", "C"), ("A", "B"), ("B", "C")], default_capacity=1
    )
    model = BidModel(Scenario([Power(weight, 0.5) for weight in (2, 1, 3)], network))
    model.run_model()
    for agent, utility in enumerate(model.outcomes["utility"]):
        best = best_bids(cartel_of([agent], model.market)).utility
        assert best == pytest.approx(utility, rel=1e-8)
