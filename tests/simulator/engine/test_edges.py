"""Ties, events, zeros, and the warnings that go with them."""

from dataclasses import replace

import numpy as np
import pytest
from examples import five_agents, run
from sample_networks import line, with_a_private_link

from bidshare.agents import Fixed, Linear, Population, Power, Strategy
from bidshare.mechanisms import SSVCG, BidshareWarning, InputError, Pool, Rebate
from bidshare.simulator import (
    Change,
    Periods,
    Scenario,
    check_equilibrium,
    find_equilibria,
    load_scenario,
    simulate,
    solve_equilibrium,
)
from bidshare.simulator.dashboard.resizing import resized
from bidshare.simulator.inner_run import InnerRun
from bidshare.simulator.registry import MECHANISMS, STRATEGIES

pytestmark = pytest.mark.filterwarnings("ignore::bidshare.mechanisms.BidshareWarning")

BIDDING = [name for name in MECHANISMS.built_in if MECHANISMS.make(name).takes == "bids"]
ROOTS = [Power(1, 0.5)] * 2


def warns(result, words):
    return any(words in warning for warning in result.warnings)


@pytest.mark.parametrize(
    "size", [n if n == 20 else pytest.param(n, marks=pytest.mark.slow) for n in range(2, 61)]
)
def test_the_gpu_cluster_converges_at_every_size(size):
    scenario = resized(replace(load_scenario("gpu-cluster"), rebate="none"), size)
    result = simulate(scenario)
    assert result.converged
    assert result.rounds <= 200
    assert result.max_regret <= 1e-9 * result.optimal_welfare
    assert result.efficiency == pytest.approx(1, abs=1e-9)
    assert check_equilibrium(scenario, result.outcomes["bid"]).is_equilibrium


@pytest.mark.parametrize("starts", [None, [50, 1]])
@pytest.mark.parametrize("mechanism", [SSVCG(0.5), SSVCG([0.4, 0.5])])
def test_a_bid_from_before_an_event_is_no_bluff(mechanism, starts):
    def agents(slope):
        return Population([Linear(slope), Linear(5)], starts=starts)

    changes = [Change(round, agents(1 if round <= 30 else 10)) for round in range(5, 32)]
    result = simulate(Scenario(agents(10), 1, mechanism, "none", changes=changes))
    assert result.history["efficiency"][7:30].tolist() == pytest.approx([1] * 23)
    assert result.average_efficiency > 0.97


def test_the_last_bids_of_another_run_are_no_bluff_either():
    model = InnerRun(Scenario([Linear(1), Linear(5)]), last_bids=np.array([100, 0]))
    model.run_model()
    assert model.outcomes["allocation"].tolist() == [0, 1]


def test_a_maximum_allows_an_inefficient_equilibrium_and_the_run_says_so():
    result = run(Population(ROOTS, maximums=[0.9, None], starts=[100, 0.01]), strategy="fixed")
    assert result.converged
    assert result.efficiency == pytest.approx((0.9**0.5 + 0.1**0.5) / 2**0.5)
    assert warns(result, "may have inefficient equilibria")
    assert warns(result, "This equilibrium is inefficient")


@pytest.mark.parametrize(
    ("agents", "resource", "may_be_inefficient"),
    [
        (Population(ROOTS, maximums=[0.9, None]), 1, True),
        (Population(ROOTS, maximums=[0.4, 0.4]), 1, False),
        (Population(ROOTS, maximums=[0.4, None]), 1, False),
        (Population(ROOTS, maximums=[1, None]), 1, False),
        (Population([*ROOTS, ROOTS[0]], maximums=[0.9] * 3), 1, False),
        (ROOTS, with_a_private_link(0.9), True),
        (ROOTS, with_a_private_link(2), False),
        (ROOTS * 2, line(3), False),
        ([*ROOTS, ROOTS[0], Linear(1)], line(3), True),
    ],
)
def test_the_warning_of_bluffs_covers_maximums_and_networks(agents, resource, may_be_inefficient):
    result = run(agents, resource, rebate="none", max_rounds=1)
    assert warns(result, "may have inefficient equilibria") == may_be_inefficient


def test_the_check_warns_of_a_rebate_that_depends_on_the_own_bid():
    class Discount(Rebate):
        def amounts(self, bids, mechanism, resource):
            return bids / 2

    with pytest.warns(BidshareWarning, match="changes with its own bid"):
        check_equilibrium(Scenario([Linear(4), Linear(4)], rebate=Discount()), [1, 1])


@pytest.mark.parametrize("mechanism", ["ssvcg", "kelly", "vcg", "max-min"])
@pytest.mark.parametrize(("minimums", "is_full"), [([0.3, 0.7], True), ([0.3, 0.69], False)])
def test_minimums_that_fill_the_capacity_are_remarked(minimums, is_full, mechanism):
    result = run(Population(ROOTS, minimums=minimums), 1, mechanism)
    assert warns(result, "nothing is left to share") == is_full


def test_a_run_that_ends_over_budget_names_the_agent():
    class Raiser(Strategy):
        def next_bid(self, turn):
            return 10 * turn.bid

    agents = Population(
        ROOTS, budgets=[0.01, None], starts=[1, 0.001], strategies=[Fixed(), Raiser()]
    )
    result = run(agents, max_rounds=2)
    assert result.outcomes["payment"][0] > 0.05
    assert warns(result, "'agent 1' over budget")


@pytest.mark.parametrize("mechanism", BIDDING)
@pytest.mark.parametrize("wanting", [0, 1])
def test_agents_who_want_nothing_pay_nothing(wanting, mechanism):
    agents = [Power(2, 0.5)] * wanting + [Linear(0), Power(0, 0.5)][: 3 - wanting]
    if mechanism == "sanghavi-hajek":
        agents = agents[:2]
    result = run(agents, 10, mechanism, "none")
    assert result.converged
    assert result.efficiency == pytest.approx(1)
    assert result.outcomes["payment"][wanting:].tolist() == pytest.approx(
        [0] * (len(agents) - wanting)
    )


@pytest.mark.parametrize("strategy", STRATEGIES.built_in)
def test_every_strategy_copes_with_an_agent_who_wants_nothing(strategy):
    result = run([*five_agents(), Linear(0)], 100, strategy=strategy, max_rounds=30)
    assert np.isfinite(result.agent_history.drop(columns="name")).all(axis=None)
    # A bandit does not know its own valuation, and tries bids all the same.
    assert result.outcomes["allocation"].iloc[-1] < 1e-3 or strategy == "bandit"


def test_the_solver_copes_with_a_best_welfare_of_zero():
    solved = solve_equilibrium(Scenario([Linear(0), Linear(0)]))
    assert (solved.is_equilibrium, solved.efficiency) == (True, 1)


@pytest.mark.parametrize("resource", [Pool(2), line(3)], ids=["pool", "network"])
def test_an_owner_without_money_can_rejoin_the_trading_post_and_loses_nothing(resource):
    agents = Population(ROOTS * 2, budgets=[0.1, None, 0, None], maximums=[None, 0.3, None, None])
    others = [0, 1, 3]
    changes = [Change(4, agents.take(others), resource.take(others)), Change(8, agents, resource)]
    result = simulate(Scenario(agents, resource, "trading-post", changes=changes))
    assert result.converged
    assert result.losers == 0
    assert (result.outcomes["bill"] <= agents.budgets + 1e-9).all()


@pytest.mark.parametrize("rebate", ["none", "owners"])
def test_the_trading_post_warns_that_budgets_count_on_its_rebate(rebate):
    result = run(Population(ROOTS, budgets=[0.01, None]), 1, "trading-post", rebate)
    assert warns(result, "a bill can exceed its budget") == (rebate == "none")


def asking(demands, budgets, weights=(1, 1, 1)):
    valuations = [Power(w * d**0.5, 0.5) for w, d in zip(weights, demands, strict=False)]
    return Population(valuations, demands=demands, budgets=budgets)


@pytest.mark.parametrize("mechanism", ["trading-post", "pairwise"])
@pytest.mark.parametrize(
    ("agents", "capacity"),
    [(asking([60] * 3, [2, None, None], (3, 1, 3)), 30), (asking([48] * 3, [0.01] * 3), 64)],
)
def test_a_binding_budget_leaves_every_round_exactly_balanced(agents, capacity, mechanism):
    result = run(agents, capacity, mechanism)
    assert result.converged
    assert (result.history["surplus"].abs() <= 1e-13 * result.history["payments"]).all()


def test_tokens_among_agents_without_money_are_not_put_down_to_plenty():
    result = run(asking([48] * 3, [0] * 3), 64, "pairwise")
    assert "Nothing is scarce" not in result.reason
    assert "budget of 0" in result.reason


def test_an_agent_without_money_gets_what_a_sated_owner_leaves():
    agents = asking([60, 5], [0, None])
    result = simulate(Scenario(agents, 30, "trading-post", baseline="fixed-shares"))
    assert result.converged
    assert result.outcomes["allocation"].tolist() == pytest.approx([25, 5])
    assert result.outcomes["bill"].tolist() == pytest.approx([0, 0], abs=1e-9)
    assert not warns(result, "over budget")


def test_a_search_in_a_trace_names_the_command_that_plays_it():
    with pytest.raises(InputError, match="bidshare run"):
        find_equilibria(Scenario(ROOTS, periods=Periods([[1, 2], [2, 1]])))
