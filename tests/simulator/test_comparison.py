"""Which rows `compare` gives, in which order, and what it says of those that it leaves out."""

from dataclasses import dataclass

import pytest
from sample_networks import path

from bidshare import Power, Scenario, compare, load_scenario
from bidshare.agents import Population
from bidshare.mechanisms import BidshareWarning, Clearing, InputError, MaxMin, Mechanism
from bidshare.simulator import register

AGENTS = [Power(2, 0.3), Power(1, 0.6), Power(3, 0.4)]


def rows(results):
    return [(result.mechanism, result.rebate) for result in results]


def test_the_released_rows_come_first_and_the_fair_rivals_follow():
    results = compare(load_scenario("channel-sharing"))
    assert rows(results) == [
        ("kelly", "none"),
        ("vcg", "none"),
        *(("ssvcg", rebate) for rebate in ("none", "cavallo", "linear", "blended")),
        ("kelly", "equal"),
        ("vcg", "cavallo"),
        ("ssvcg", "smoothed"),
        ("ssvcg", "tuned"),
        ("pairwise", "balanced"),
        ("trading-post", "owners"),
        ("max-min", "none"),
    ]
    kept = {row: result.net_efficiency for row, result in zip(rows(results), results, strict=True)}
    # `equal` hands everything back, so the agents keep all that Kelly's equilibrium produces.
    assert kept["kelly", "equal"] == pytest.approx(results[0].efficiency)
    assert kept["kelly", "none"] < 0.41
    assert kept["ssvcg", "smoothed"] < kept["kelly", "equal"] < kept["ssvcg", "tuned"]


def test_a_scenarios_own_rules_appear_once():
    for rules in ("kelly", "equal"), ("vcg", "cavallo"), ("ssvcg", "smoothed"):
        assert rows(compare(Scenario(AGENTS, 1, *rules))).count(rules) == 1


def test_vcg_is_left_out_under_budgets_once_and_with_the_reason():
    with pytest.warns(BidshareWarning, match="Left out VCG: .*not truthful"):
        results = compare(Scenario(Population(AGENTS, budgets=[0.1, None, None])))
    assert list(results.left_out) == ["VCG"]
    assert "vcg" not in [result.mechanism for result in results]


def test_maximums_leave_out_the_rebates_that_need_a_plain_pool():
    results = compare(Scenario(Population(AGENTS, maximums=[0.1, None, None])))
    assert not {"linear", "blended", "smoothed", "tuned"} & {result.rebate for result in results}
    assert max(result.outcomes["allocation"][0] for result in results) == pytest.approx(0.1)


class Lottery(Mechanism):
    charges = "bid"

    def clear(self, bids, resource):
        return Clearing(bids / (bids.sum() or 1), bids)


class Choosy(Lottery):
    def check_serves(self, resource):
        raise InputError("it serves no pool.")


@dataclass
class Needy(Lottery):
    fee: float


def test_all_adds_registered_mechanisms_and_says_why_any_is_left_out():
    scenario = Scenario(AGENTS)
    for mechanism in Lottery, Choosy, Needy:
        register(mechanism)
    usual = rows(compare(scenario))
    with pytest.warns(BidshareWarning, match="Left out"):
        results = compare(scenario, all_mechanisms=True)
    assert rows(results)[: len(usual) - 3] == usual[:-3]
    assert rows(results)[-5:-3] == [("Lottery", "none"), ("Lottery", "equal")]
    assert [name for name, _ in rows(results)[-3:]] == ["pairwise", "trading-post", "fixed-shares"]
    assert results[-5].efficiency == pytest.approx(results[0].efficiency)
    assert results.left_out["Choosy"] == "it serves no pool."
    assert "needs a value for fee" in results.left_out["needy"]


def test_a_rule_that_would_take_very_long_is_left_out_and_says_how_to_run_it():
    scenario = Scenario([Power(1, 0.5)] * 2001, path([1, 2], [(0, 2), (1, 2), (0, 1)] * 667))
    with pytest.warns(BidshareWarning, match="Left out"):
        results = compare(scenario, all_mechanisms=True)
    assert {"Kelly", "Kelly per link"} <= set(results.left_out)
    assert "make it the scenario's mechanism" in results.left_out["Kelly"]
    assert [result.mechanism for result in results[:2]] == ["vcg", "ssvcg"]


@pytest.mark.parametrize("all_mechanisms", [False, True])
def test_the_baseline_is_a_row_once_whatever_its_options(all_mechanisms):
    agents = Population(AGENTS, minimums=[0.2, 0, 0])
    scenario = Scenario(agents, baseline=MaxMin(minimums="floor"))
    results = compare(scenario, all_mechanisms=all_mechanisms)
    assert [result.label for result in results].count("Max-min (minimums = floor)") == 1
    assert results.baseline.outcomes["allocation"].tolist() == pytest.approx([1 / 3] * 3)
    assert {result.baseline_efficiency for result in results} == {results.baseline.efficiency}


def test_a_rebate_that_would_take_very_long_is_listed():
    scenario = Scenario([Power(1, 0.5)] * 2001, path([1, 2], [(0, 2), (1, 2), (0, 1)] * 667))
    with pytest.warns(BidshareWarning, match="Left out"):
        assert "make it the scenario's rebate" in compare(scenario).left_out["SSVCG + guarded"]
