"""Runs over a trace: the sums, memory and credits.

data/nasa_nodes_hourly.csv holds the mean nodes in use in each hour, by the 12 largest users and the
rest, in the NASA Ames iPSC/860 log of 1993 (Bill Nitzberg; Dror Feitelson's Parallel Workloads
Archive). The figures expected of it come from each period's first-order conditions.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sample_networks import line

from bidshare import Linear, Log, Power, Scenario, compare, simulate
from bidshare.agents import Fixed, Population
from bidshare.mechanisms import (
    DRF,
    SSVCG,
    BidshareWarning,
    Constraints,
    InputError,
    Kelly,
    MaxMin,
    Resource,
    SeveralResources,
)
from bidshare.simulator import Change, Dynamics, PeriodModel, Periods, registry
from bidshare.simulator.periods import slowness

pytestmark = pytest.mark.filterwarnings("ignore::bidshare.mechanisms.BidshareWarning")

ROOT = Power(1, 0.5)
KARMA = [[3, 2, 1], [3, 0, 0], [0, 3, 0], [2, 2, 4], [2, 3, 5]]
NASA = pd.read_csv(Path(__file__).with_name("data") / "nasa_nodes_hourly.csv", index_col=0)


def over(demands, resource, mechanism, agents=None, baseline=None, **options):
    agents = agents or [ROOT] * len(demands[0])
    periods = Periods(demands, **options)
    return Scenario(agents, resource, mechanism, periods=periods, baseline=baseline)


def nasa(mechanism, **options):
    return simulate(over(NASA.to_numpy(), 64, mechanism, assumed=True, **options))


@pytest.mark.parametrize("rule", [MaxMin, DRF])
@pytest.mark.parametrize(("memory", "expected"), [(0, [10, 9, 5]), (1, [8, 8, 8])])
def test_memory_evens_out_what_max_min_gives_over_time(rule, memory, expected):
    result = simulate(over(KARMA, 6, rule(memory=memory), baseline=rule(memory=1 - memory)))
    agents = result.outcomes
    assert agents["allocation"].tolist() == pytest.approx(expected)
    assert agents["baseline_allocation"].tolist() == pytest.approx([[8] * 3, [10, 9, 5]][memory])
    assert agents["served"].tolist() == pytest.approx(np.array(expected) / 10)


def test_past_use_fades_by_the_memory():
    result = simulate(over([[8, 0], [0, 0], [9, 9]], 8, MaxMin(memory=0.5)))
    assert result.agent_periods["allocation"].tolist()[-2:] == pytest.approx([3, 5])


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        pytest.param("fixed-shares", 0.3993897, marks=pytest.mark.slow),
        (MaxMin(memory=1), 0.9726351),
        ("trading-post", 0.9989915),
    ],
)
def test_the_efficiencies_on_the_nasa_log(rule, expected):
    result = nasa(rule)
    assert (result.periods, result.unsettled_periods) == (2208, 0)
    assert result.optimal_welfare == pytest.approx(112_805.368, abs=5e-4)
    assert result.baseline_efficiency == pytest.approx(0.9970388, abs=5e-8)
    assert result.efficiency == pytest.approx(expected, abs=5e-8)
    assert (result.losers == 0) == (rule == "trading-post")


@pytest.mark.slow
def test_with_credits_the_worst_user_of_the_nasa_log_ends_below_its_baseline():
    result = nasa("trading-post", money="credits")
    agents = result.outcomes
    assert result.converged
    assert result.efficiency == pytest.approx(0.994, abs=5e-4)
    assert (agents["gain"] / (agents["value"] - agents["gain"])).min() == pytest.approx(
        -0.04, abs=5e-3
    )
    assert result.losers


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rule", "money", "expected"),
    [
        ("fixed-shares", "real", 0.39),
        ("max-min", "real", 0.96),
        (MaxMin(memory=1), "real", 0.93),
        ("trading-post", "real", 0.995),
        ("trading-post", "credits", 0.985),
    ],
)
def test_the_efficiencies_on_the_nasa_log_with_urgency(rule, money, expected):
    urgency = np.random.default_rng(0).lognormal(0, 1, NASA.shape)
    # The expected figures are from another draw, and are rounded.
    loss = 1 - nasa(rule, urgency=urgency, money=money).efficiency
    assert loss == pytest.approx(1 - expected, rel=0.1)


CLUSTER = SeveralResources({"cpu": 1, "memory": 2}, {"cpu": [1, 3, 1], "memory": [4, 1, 2]})


@pytest.mark.parametrize("resource", [1, CLUSTER, line(2)], ids=["pool", "several", "network"])
@pytest.mark.parametrize("mechanism", sorted(set(registry.MECHANISMS.built_in) - {"current"}))
def test_a_trace_sums_the_runs_of_its_periods(mechanism, resource):
    agents = Population([Power(2, 0.3), Power(1, 0.6), Power(3, 0.5)], shares=[1, 2, 3])
    demands = [[0.9, 0.8, 0.7], [0.8, 0.9, 0.6]]
    if mechanism == "kelly" and resource != 1:
        pytest.skip("with one bid for several capacities, Kelly's game need not settle")
    try:
        apart = [
            simulate(Scenario(agents.replace(demands=d), resource, mechanism)) for d in demands
        ]
    except InputError:
        pytest.skip("the mechanism does not serve this resource")
    result = simulate(over(demands, resource, mechanism, agents))
    assert result.converged
    assert result.optimal_welfare == pytest.approx(sum(run.optimal_welfare for run in apart))
    for column in "allocation", "bill", "gain", "baseline_allocation":
        expected = sum(run.outcomes[column] for run in apart).tolist()
        assert result.outcomes[column].tolist() == pytest.approx(expected, abs=1e-6)


def test_an_assumed_valuation_follows_the_demand_and_a_given_one_does_not():
    scenario = over([[4, 9]], 100, "vcg", weights=[[2, 2]], urgency=[[3, 3]], assumed=[True, False])
    assert simulate(scenario).outcomes["value"].tolist() == pytest.approx([6 * 4, 6 * 3])


def test_a_lone_agent_takes_what_it_needs_free_and_an_idle_one_gets_nothing():
    result = simulate(over([[9, 0], [np.nan, 2], [0, 0]], 4, Kelly(reserve=1)))
    assert result.agent_periods["allocation"].tolist() == [4, 0, 0, 2, 0, 0]
    assert (result.payments, result.converged, result.efficiency) == (0, True, 1)


def test_where_nothing_is_scarce_only_a_reserve_is_charged():
    assert simulate(over([[1, 1]], 4, Kelly())).payments == 0
    assert simulate(over([[1, 1]], 4, Kelly(reserve=1))).payments > 0.1


def test_an_idle_owner_of_a_fixed_share_is_paid_for_it():
    scenario = over([[9, 9, 0]], 1, "trading-post", baseline="fixed-shares")
    result = simulate(scenario)
    # Each bidder has v'(a)·(1 − a)/(1 − e) = S at a = 1/2 and e = 1/3.
    price = 0.5**0.5 * 0.5 / (2 / 3)
    assert result.outcomes["bill"].tolist() == pytest.approx([price / 6, price / 6, -price / 3])
    assert result.period_history["price"][0] == pytest.approx(price)


def test_a_trace_can_set_the_capacity_even_to_nothing():
    result = simulate(over([[9, 9]] * 3, 4, "vcg", capacities=[2, 0, np.nan]))
    assert result.period_history["allocation"].tolist() == pytest.approx([2, 0, 4])
    assert result.period_history["capacity"].tolist() == [2, 0, 4]


def test_a_period_that_is_cut_short_makes_the_run_unsettled():
    agents = [Power(2, 0.3), Log(5, 1), Power(3, 0.8)]
    scenario = over([[9, 9, 9], [1, 0, 0]], 4, "kelly", agents, times=["Mon", "Tue"], rounds=1)
    result = simulate(replace(scenario, dynamics=Dynamics(strategy="gradient")))
    assert (result.status, result.unsettled_periods, result.rounds) == ("max-rounds", 1, 1)
    assert result.verdict.startswith("Not converged in 1 of 2 periods: in period Mon")


def test_each_period_starts_from_the_last_bids():
    scenario = over([[9, 9, 9]] * 2, 4, "kelly", [Power(2, 0.3), Log(5, 1), Power(3, 0.8)])
    first, second = simulate(scenario).period_history["rounds"]
    assert first > second == 1


def test_a_model_can_be_read_after_any_period():
    model = PeriodModel(over(KARMA, 6, "trading-post", money="credits"))
    assert model.result().outcomes["balance"].tolist() == [100] * 3
    model.step()
    early = model.result()
    assert model.finished().periods == 5
    assert (early.periods, early.outcomes["allocation"].tolist()) == (1, [3, 2, 1])


AMOUNTS = st.one_of(st.just(0.0), st.floats(-2, 2).map(lambda power: 10**power))


@settings(max_examples=25)
@given(
    st.lists(st.lists(AMOUNTS, min_size=4, max_size=4), min_size=2, max_size=6),
    st.lists(AMOUNTS, min_size=4, max_size=4),
    st.sampled_from(["trading-post", "pairwise"]),
    st.sampled_from([None, 1]),
)
def test_credits_keep_their_sum_and_no_balance_is_negative(demands, credits, mechanism, rounds):
    agents = Population([ROOT, Linear(3), Log(1, 2), Power(9, 0.2)], credits=credits)
    options = {"money": "credits", "horizon": 0.5, "rounds": rounds}
    result = simulate(over(demands, 1, mechanism, agents, **options))
    balances = result.agent_periods["balance"].to_numpy().reshape(-1, 4)
    assert (balances >= 0).all()
    assert balances.sum(axis=1) == pytest.approx(sum(credits), rel=1e-13)
    assert result.outcomes["utility"].tolist() == result.outcomes["value"].tolist()
    assert credits - result.outcomes["bill"].to_numpy() == pytest.approx(balances[-1], abs=1e-11)


def test_credits_start_by_shares_and_a_pacing_rule_sets_their_worth():
    # With a credit worth 2, linear agents of slopes 6 and 2 bid as those of 3 and 1 do with money.
    agents = Population([Linear(6), Linear(2)], shares=[1, 3])
    scenario = over([[1, 1]], 1, "trading-post", agents, money="credits", pacing=lambda _: [2, 2])
    assert simulate(scenario).outcomes["balance"].tolist() == pytest.approx([49.5, 150.5])


def test_the_default_pacing_spreads_the_balance_over_the_horizon():
    # The baseline is worth 1/2 in the first period and 0 in the idle second, so λ = 10·(1/3)/100.
    scenario = over([[1, 1], [0, 0], [1, 1]], 1, "trading-post", [Linear(1)] * 2, money="credits")
    result = simulate(replace(scenario, periods=replace(scenario.periods, horizon=10)))
    assert result.period_history["price"].tolist() == pytest.approx([20, 0, 30])


def test_a_comparison_of_a_trace_gives_what_each_rule_gives_alone():
    scenario = over(KARMA, 6, "trading-post", baseline=MaxMin(memory=1), assumed=True)
    results = compare(scenario)
    assert results.baseline.label == "Max-min (memory = 1)"
    assert results.baseline.outcomes["gain"].tolist() == [0, 0, 0]
    [own] = [result for result in results if result.mechanism == "trading-post"]
    alone = simulate(scenario)
    assert own.efficiency == pytest.approx(alone.efficiency, rel=1e-14)
    assert own.agent_periods.equals(alone.agent_periods)


def test_with_credits_a_comparison_leaves_out_what_is_not_balanced():
    with pytest.warns(BidshareWarning, match="Left out SSVCG: credits would drain away"):
        results = compare(over(KARMA, 6, "trading-post", money="credits"))
    assert [result.mechanism for result in results] == ["pairwise", "trading-post", "max-min"]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Periods([[1, 2], [3, -4]]), "demands has -4 in period 2, agent 2"),
        (lambda: Periods([1, 2]), "demands must have a row for each period"),
        (lambda: Periods([[1], [2]], times=["a", "a"]), "periods 1 and 2 both have the time 'a'"),
        (lambda: Periods([[1]], money="credit"), "Did you mean 'credits'"),
        (lambda: Periods(np.broadcast_to(0, (10_001, 1000))), "over the limit of 10,000,000"),
        (lambda: MaxMin(memory=2), "memory is 2"),
        (lambda: over(KARMA, 6, "vcg", [ROOT]), "demands of 3 agents, and there are 1"),
        (lambda: over(KARMA, 6, "ssvcg", money="credits"), "credits would drain away"),
        (lambda: over([[2, 2]], 1, "pairwise", money="credits"), "period 1: .* drain away"),
        (lambda: over([[1, 1]], line(1), "vcg", capacities=[1]), "capacity of a pool"),
        (lambda: replace(over(KARMA, 6, "vcg"), changes=[Change(2)]), "Remove the events"),
        (
            lambda: over([[2, 2]], 1, "trading-post", money="credits", pacing=lambda _: [0, 1]),
            "the pacing rule gave",
        ),
        (
            lambda: over([[2], [2]], 3, "vcg", Population([ROOT], minimums=[2]), capacities=[3, 1]),
            "period 2: the minimums of 'agent 1' need 200%",
        ),
    ],
)
def test_a_bad_trace_is_refused_with_the_place(make, message):
    with pytest.raises(InputError, match=message):
        simulate(make())


def test_under_noise_a_period_counts_its_averages():
    dynamics, demands = Dynamics(noise=0.3, max_rounds=40), [9.0, 9.0]
    agents = Population([Power(2, 0.3), ROOT])
    alone = simulate(Scenario(agents.replace(demands=demands), 4, "kelly", dynamics=dynamics))
    result = simulate(replace(over([demands], 4, "kelly", agents), dynamics=dynamics))
    assert alone.averaged_rounds == 20
    assert result.outcomes["bill"].tolist() == pytest.approx(alone.outcomes["bill"].tolist())


def test_a_comparison_leaves_out_what_would_take_minutes_on_a_trace(monkeypatch):
    monkeypatch.setattr(slowness, "_MOST_STEPS", 100)
    agents = [Power(2, 0.3), Log(5, 1), Power(3, 0.8)]
    results = compare(over([[0.9, 0.8, 0.7]] * 40, line(2), "trading-post", agents))
    assert "had not settled after 2 rounds" in results.left_out["Kelly"]
    assert "up to 120 solves" in results.left_out["VCG"]
    assert "guarded rebate in 40 periods" in results.left_out["SSVCG + guarded"]
    assert {"ssvcg", "pairwise", "trading-post"} <= {result.mechanism for result in results}


def test_an_idle_agent_keeps_its_place_where_places_have_a_meaning():
    class River(Resource):
        scale = 10.0

        def constraints(self, agents):
            return Constraints.of(np.tri(agents), np.linspace(2, 10, agents))

    for resource, mechanism in (River(), "vcg"), (10, SSVCG([0.3, 0.5, 0.7])):
        result = simulate(over([[0, 9, 9]], resource, mechanism))
        assert result.outcomes["allocation"].tolist() == pytest.approx([0, 5, 5])


def test_an_agent_that_first_asks_in_a_later_period_still_has_its_first_bid():
    agents = Population([ROOT] * 3, strategies=[Fixed(), None, None], starts=[2, None, None])
    assert simulate(over([[0, 9, 9], [9, 9, 9]], 4, "kelly", agents)).outcomes["bid"][0] == 2


@pytest.mark.parametrize("mechanism", ["ssvcg", "trading-post"])
@pytest.mark.parametrize("minimums", [[5, 5], [60, 40], [1, 7, 0], [19, 45, 0]])
def test_minimums_that_fill_a_period_are_all_that_anybody_gets(minimums, mechanism):
    agents, capacity = Population([ROOT] * len(minimums), minimums=minimums), sum(minimums)
    trace = Periods([[capacity] * len(minimums)])
    result = simulate(Scenario(agents, capacity, mechanism, periods=trace))
    assert result.converged
    assert result.outcomes["allocation"].tolist() == pytest.approx(minimums, abs=1e-10)


@pytest.mark.parametrize("mechanism", ["ssvcg", "trading-post", "kelly-per-link", "pairwise"])
@pytest.mark.parametrize("trace", [None, Periods([[4, 4, 4, 4]])])
def test_a_capacity_that_a_minimum_fills_leaves_the_others_to_bid_for(mechanism, trace):
    cluster = SeveralResources({"gpu": 1, "cpu": 3}, {"gpu": [1, 1, 0, 0], "cpu": [0, 0, 1, 1]})
    agents = Population([ROOT] * 4, minimums=[1, 0, 0, 0], maximums=[4] * 4)
    result = simulate(Scenario(agents, cluster, mechanism, periods=trace))
    assert result.converged
    assert result.outcomes["allocation"].tolist() == pytest.approx([1, 0, 1.5, 1.5])


@pytest.mark.parametrize("mechanism", ["kelly", "trading-post", "pairwise"])
def test_a_fixed_bidder_sits_out_a_period_without_demand(mechanism):
    agents = Population([ROOT] * 3, strategies=[None, None, Fixed()], starts=[None, None, 5])
    result = simulate(Scenario(agents, 6, mechanism, periods=Periods([[6, 6, 0]])))
    assert result.converged
    assert result.outcomes["allocation"].tolist() == pytest.approx([3, 3, 0])
    assert result.outcomes["payment"][2] == 0


def test_a_result_has_the_capacities_of_its_trace():
    trace = Periods([[9, 9], [9, 9]], capacities=[14, 10])
    assert simulate(Scenario([ROOT] * 2, 4, "max-min", periods=trace)).capacity == 10
    named = SeveralResources({"cpu": 4}, {"cpu": [1, 1]})
    table = simulate(Scenario([ROOT] * 2, named, "max-min", periods=trace)).resources
    assert table[["capacity", "load"]].to_numpy().tolist() == [[12, 12]]
