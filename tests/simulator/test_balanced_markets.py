"""Whole runs of the pairwise mechanism and the trading post, against independent solvers."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from balanced_markets import limited_network, lopsided_pool
from sample_networks import cvxpy_curve
from scipy.optimize import minimize

from bidshare import Power, Scenario, load_scenario, simulate
from bidshare.agents import Population
from bidshare.mechanisms.solver.constraints import as_matrix
from bidshare.simulator import BidModel, Change, Dynamics, solve_equilibrium
from bidshare.simulator.registry import STRATEGIES

pytestmark = [
    pytest.mark.filterwarnings("ignore::bidshare.mechanisms.BidshareWarning"),
    pytest.mark.filterwarnings("ignore:Solution may be inaccurate"),
    pytest.mark.filterwarnings("ignore:invalid value encountered:RuntimeWarning:cvxpy"),
]

BOTH = pytest.mark.parametrize("mechanism", ["pairwise", "trading-post"])
SAMPLES = pytest.mark.parametrize(
    ("market", "count"),
    [
        (lopsided_pool, 9),
        (limited_network, 4),
        pytest.param(lopsided_pool, 1000, marks=pytest.mark.slow),
        pytest.param(limited_network, 100, marks=pytest.mark.slow),
    ],
)


def converged_runs(market, count, mechanism):
    """The scenarios that converge, with their results. At least 99% must."""
    scenarios = [Scenario(*market(seed), mechanism) for seed in range(count)]
    runs = [(scenario, simulate(scenario)) for scenario in scenarios]
    runs = [(scenario, result) for scenario, result in runs if result.converged]
    assert len(runs) >= 0.99 * count
    return runs


def best_welfare(agents, resource):
    """By CVXPY, on constraints and values of about 1."""
    constraints, x = resource.constraints(len(agents)), cp.Variable(len(agents))
    unit = agents.valuations.values(resource.equal_split(len(agents))).sum()
    shares = as_matrix(constraints).toarray() / constraints.capacities[:, None]
    welfare = sum(cvxpy_curve(agents.valuations[i])(x[i]) for i in range(len(agents)))
    limits = [shares @ x <= 1, x >= agents.minimums, x <= agents.maximums.clip(0, resource.scale)]
    problem = cp.Problem(cp.Maximize(welfare / unit), limits)
    problem.solve(cp.CLARABEL, tol_gap_abs=1e-9, tol_gap_rel=1e-9, tol_feas=1e-9)
    return unit * problem.solution.opt_val


@SAMPLES
def test_pairwise_converges_to_the_best_welfare(market, count):
    for scenario, result in converged_runs(market, count, "pairwise"):
        agents = scenario.agents
        assert len(agents) == 2 or abs(result.surplus) <= 1e-9 * result.payments
        assert (result.outcomes["payment"] <= agents.budgets).all()
        if not agents.has_budgets:
            best = best_welfare(agents, scenario.resource)
            assert result.welfare == pytest.approx(best, rel=1e-6)


@SAMPLES
def test_the_trading_post_converges_and_nobody_loses(market, count):
    for scenario, result in converged_runs(market, count, "trading-post"):
        outcomes = result.outcomes
        assert outcomes["gain"].min() >= -1e-9 * result.optimal_welfare
        assert abs(result.surplus) <= 1e-9 * result.payments
        assert (outcomes["bill"] <= scenario.agents.budgets + 1e-9 * outcomes["payment"]).all()


@BOTH
@pytest.mark.parametrize(
    ("market", "seed"), [*((lopsided_pool, seed) for seed in range(6)), (limited_network, 2)]
)
def test_no_search_over_link_bids_beats_a_converged_run(mechanism, market, seed):
    """The rules are written out here from their definitions, on the amounts above the minimums."""
    model = BidModel(Scenario(*market(seed), mechanism))
    model.run_model()
    agents, bids = model.market.population, model.outcomes["bid"]
    net = model.market.resource.constraints(len(agents))
    uses = as_matrix(net).toarray()
    flows, links, sizes = model.market.mechanism.link_bids(bids, model.market.resource)
    link_bids, owned = np.zeros(uses.shape), np.zeros(uses.shape)
    link_bids[links, flows] = sizes
    owned[links, flows] = model.market.baseline.holdings.entitlements
    assert model.result().converged
    for i, route in enumerate(uses.T > 0):
        rivals, e = np.delete(link_bids, i, axis=1).sum(axis=1)[route], owned[route, i]

        def loss(log_bids, i=i, route=route, rivals=rivals, e=e):
            own = np.exp(np.clip(log_bids, -200, 100))
            won = (own / (own + rivals) * net.capacities[route] / uses[route, i]).min()
            value = agents.valuations[i].value(min(agents.minimums[i] + won, agents.maximums[i]))
            paid = own @ (rivals if mechanism == "pairwise" else 1 - e)
            bill = paid if mechanism == "pairwise" else paid - e @ rivals
            return paid - value if bill <= agents.budgets[i] else 1e30

        grid = np.log(rivals + 1e-30) + np.linspace(-25, 25, 101)[:, None]
        best = -minimize(loss, min(grid, key=loss), method="Nelder-Mead").fun
        reached = model.outcomes["value"][i] - model.outcomes["payment"][i]
        assert best <= reached + 1e-8 * model.measures["welfare"]


@BOTH
@pytest.mark.parametrize("market", [lopsided_pool, limited_network])
def test_solve_equilibrium_finds_one(mechanism, market):
    for seed in range(0, 12, 2):
        assert solve_equilibrium(Scenario(*market(seed), mechanism)).is_equilibrium


@pytest.mark.parametrize(
    "seed", [196, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (140, 253))]
)
def test_a_run_solves_for_the_link_totals_where_replies_are_too_steep(seed):
    result = simulate(Scenario(*limited_network(seed), "trading-post"))
    assert result.converged
    assert "solved from the first-order conditions" in result.reason


@pytest.mark.parametrize("mechanism", ["pairwise", "trading-post", "ssvcg"])
@pytest.mark.parametrize("schedule", ["sequential", "simultaneous"])
def test_every_strategy_moves_alike_in_the_compiled_loop_and_by_itself(mechanism, schedule):
    strategies, rng = (
        [STRATEGIES.make(name) for name in STRATEGIES.names()] * 2,
        np.random.default_rng(1),
    )
    count = len(strategies)
    agents = Population(
        list(map(Power, rng.uniform(1, 4, count), rng.uniform(0.2, 0.7, count))),
        strategies=strategies,
        shares=rng.uniform(1, 5, count),
        minimums=rng.uniform(0, 0.2, count),
        maximums=np.where(rng.random(count) < 0.5, rng.uniform(0.3, 1, count), np.inf),
        budgets=np.where(rng.random(count) < 0.5, rng.uniform(0, 0.5, count), np.inf),
    )
    fast, slow = (
        simulate(Scenario(agents, 10, mechanism, dynamics=dynamics))
        for way in (True, False)
        for dynamics in [Dynamics(schedule=schedule, max_rounds=8, compiled=way)]
    )
    assert (fast.played_by, slow.played_by) == ("compiled-loop", "agents")
    pd.testing.assert_frame_equal(fast.agent_history, slow.agent_history, rtol=1e-8, atol=1e-10)


@BOTH
def test_the_balance_holds_in_every_round_as_agents_leave(mechanism):
    agents = Population(
        {name: Power(k + 1, 0.5) for k, name in enumerate("abcd")}, shares=[4, 3, 2, 1]
    )
    rest = agents.take(np.arange(1, 4))
    result = simulate(Scenario(agents, 10, mechanism, changes=[Change(5, rest)]))
    assert result.converged
    assert (result.history["surplus"].abs() <= 1e-13 * result.history["payments"]).all()
    expected = simulate(Scenario(rest, 10, mechanism)).outcomes["bill"]
    assert result.outcomes["bill"].tolist() == pytest.approx(expected.tolist(), abs=1e-6)


@pytest.mark.parametrize(
    ("name", "losers", "efficiency"),
    [
        ("channel-sharing", 4, 0.9793),
        ("department-budget", 10, 0.9814),
        pytest.param("backbone", 41, 0.9959, marks=pytest.mark.slow),
        pytest.param("gpu-cluster", 2, 0.9979, marks=pytest.mark.slow),
    ],
)
def test_the_built_in_scenarios_give_the_figures_of_a_separate_prototype(name, losers, efficiency):
    pairwise, traded = (
        simulate(replace(load_scenario(name), mechanism=mechanism, rebate=None))
        for mechanism in ("pairwise", "trading-post")
    )
    assert pairwise.converged
    assert traded.converged
    assert (pairwise.efficiency, pairwise.losers) == (pytest.approx(1), losers)
    assert (traded.efficiency, traded.losers) == (pytest.approx(efficiency, abs=1e-4), 0)
