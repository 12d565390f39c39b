"""Random markets with several resources and limits, against CVXPY."""

import cvxpy as cp
import numpy as np
import pytest
from examples import mixed_agents
from hypothesis import given, settings
from hypothesis import strategies as st
from sample_networks import Capped, cvxpy_curve, random_limits, random_resources
from scipy.optimize import linprog

from bidshare.agents import Linear, Population, Power
from bidshare.agents.valuations.profile import Profile
from bidshare.mechanisms import SSVCG, Kelly, SeveralResources
from bidshare.simulator import Dynamics, Scenario, simulate, solve_equilibrium

pytestmark = pytest.mark.filterwarnings(
    "ignore:Solution may be inaccurate", "ignore::bidshare.mechanisms.BidshareWarning"
)

seeds = st.integers(0, 2**32)
FEW_OR_ALL = [range(3), pytest.param(range(100), marks=pytest.mark.slow)]


def random_market(seed, with_budgets=False):
    """Strictly concave agents with limits, their resources, and the uses over the capacities."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(3, 9))
    resource, uses = random_resources(rng, count, 1 + seed % 5)
    agents = [agent for agent in mixed_agents(rng, 40) if not isinstance(agent, Linear)][:count]
    minimums, maximums = random_limits(rng, resource, count)
    budgets = np.where(rng.random(count) < 0.5, rng.uniform(0.01, 0.3, count), np.inf)
    limits = {"minimums": minimums, "maximums": maximums}
    return Population(agents, **limits, budgets=budgets if with_budgets else None), resource, uses


def cvxpy_vcg(curves, uses, minimums, maximums):
    """The best welfare, its amounts, and Clarke's payments when those who leave keep a minimum."""
    x = cp.Variable(len(curves))
    values = cp.hstack([curve(x[i]) for i, curve in enumerate(curves)])
    limits = [uses @ x <= 1, x >= minimums, x <= np.minimum(maximums, 1e3)]

    def best_without(absent):
        welfare = sum(curve(x[i]) for i, curve in enumerate(curves) if i != absent)
        problem = cp.Problem(cp.Maximize(welfare), limits)
        # An amount is only as exact as the root of the gap, so go on for as long as it shrinks.
        options = {"tol_gap_abs": 1e-15, "tol_gap_rel": 1e-15, "tol_feas": 1e-15}
        # Clarabel can stall early at one length of step, so the run with the least gap counts.
        runs = []
        for step in 0.5, 0.3:
            data, chain, inverse = problem.get_problem_data(cp.CLARABEL, solver_opts={})
            run = chain.solve_via_data(
                problem, data, solver_opts={"max_step_fraction": step, **options}
            )
            runs.append(run)
        problem.unpack_results(
            min(runs, key=lambda run: abs(run.obj_val - run.obj_val_dual)), chain, inverse
        )
        return problem.solution.opt_val

    best = best_without(None)
    amounts, present = x.value, values.value
    return (
        best,
        amounts,
        [best_without(i) - np.nansum(np.delete(present, i)) for i in range(x.size)],
    )


@pytest.mark.parametrize("markets", [(89, 1174), *FEW_OR_ALL], ids=len)
def test_vcg_agrees_with_cvxpy(markets):
    for seed in markets:
        agents, resource, uses = random_market(seed)
        curves = [cvxpy_curve(agents.valuations[i]) for i in range(len(agents))]
        best, amounts, payments = cvxpy_vcg(curves, uses, agents.minimums, agents.maximums)
        result = simulate(Scenario(agents, resource, "vcg"))
        assert [result.welfare, result.optimal_welfare] == pytest.approx([best] * 2, rel=1e-8)
        assert list(result.outcomes["allocation"]) == pytest.approx(amounts, abs=1e-6 * best)
        assert list(result.outcomes["payment"]) == pytest.approx(payments, abs=1e-7 * best)


@pytest.mark.parametrize("markets", FEW_OR_ALL, ids=len)
def test_ssvcg_converges_to_the_efficient_amounts_and_pays_as_cvxpy_says(markets):
    failures = 0
    for seed in markets:
        agents, resource, uses = random_market(seed)
        result = simulate(Scenario(agents, resource))
        if not result.converged:
            failures += 1
            continue
        left, room = 1 - uses @ agents.minimums, agents.maximums - agents.minimums
        scale = (1 / (uses / left[:, None]).max(axis=0)).max()
        curves = [cvxpy_curve(Power(bid / scale**0.5 + 1e-30, 0.5)) for bid in result.outcomes.bid]
        _, amounts, payments = cvxpy_vcg(curves, uses / left[:, None], 0, room)
        within = 1e-6 * result.welfare
        assert result.efficiency == pytest.approx(1, abs=1e-9)
        won = result.outcomes["allocation"] - agents.minimums
        assert list(won) == pytest.approx(amounts, abs=within)
        assert list(result.outcomes["payment"]) == pytest.approx(payments, abs=within)
        assert solve_equilibrium(Scenario(agents, resource)).is_equilibrium
    assert failures <= len(markets) // 100


@pytest.mark.parametrize("mechanism", ["ssvcg", "kelly"])
@pytest.mark.parametrize("seed", [0, 1])
def test_no_run_exceeds_a_budget_or_a_limit(mechanism, seed):
    agents, resource, uses = random_market(seed, with_budgets=True)
    result = simulate(Scenario(agents, resource, mechanism, dynamics=Dynamics(max_rounds=30)))
    amounts = result.outcomes["allocation"].to_numpy()
    assert (result.outcomes["payment"] <= agents.budgets * (1 + 1e-9)).all() or not result.converged
    assert ((agents.minimums <= amounts) & (amounts <= agents.maximums * (1 + 1e-12))).all()
    assert (uses @ amounts <= 1 + 1e-12).all()


def test_kelly_says_so_where_it_has_no_equilibrium():
    # The first agent is held by its disk, so any bid wins the second the rest of the CPUs.
    cluster = SeveralResources({"cpu": 2, "disk": 0.3}, {"cpu": [2, 2], "disk": [3, 0]})
    result = simulate(Scenario([Power(1, 0.5)] * 2, cluster, "kelly", dynamics=Dynamics(step=1)))
    assert result.status in ("cycle", "diverged")


@settings(max_examples=15)
@given(seeds)
def test_no_affordable_bid_on_a_scan_beats_kellys_reply(seed):
    rng = np.random.default_rng(seed)
    resource, _ = random_resources(rng, 6, 4)
    offer = Kelly().open(10 ** rng.uniform(-2, 0, 6), resource).offer(0)
    valuation, budget = mixed_agents(rng, 6)[-1], 10 ** rng.uniform(-3, 0)
    reply = offer.best_reply_within(valuation, budget)
    scan = [0, 1e-30, reply.bid, *np.geomspace(1e-4 * budget, budget, 60)]
    assert reply.bid <= budget
    best = max(offer.utility(valuation, bid) for bid in scan)
    assert best == pytest.approx(reply.utility, abs=1e-9)


@given(seeds, st.booleans())
def test_linear_agents_with_maximums_reach_the_optimum_of_their_linear_programme(seed, kinked):
    rng = np.random.default_rng(seed)
    resource, uses = random_resources(rng, 10, rng.integers(1, 6))
    slopes, room = rng.integers(1, 4, 10).astype(float), random_limits(rng, resource, 10)[1]
    needs = rng.uniform(0.05, 2, 10) if kinked else np.full(10, np.inf)
    valuations = Profile.of(map(Capped, slopes, needs) if kinked else map(Linear, slopes))
    bounds = np.column_stack([np.zeros(10), np.minimum(room, needs)])
    best = -linprog(-slopes, uses, np.ones(len(uses)), bounds=bounds).fun
    found = resource.limited(np.zeros(10), room).allocate(valuations)
    assert valuations.values(found.amounts).sum() == pytest.approx(best, rel=1e-9)


@given(seeds, st.floats(0.01, 0.99), st.sampled_from([0, 1, 20]))
def test_every_clearing_meets_the_conditions_of_optimality(seed, alpha, decades):
    rng = np.random.default_rng(seed)
    whole, uses = random_resources(rng, 12, rng.integers(1, 6))
    room = whole.equal_split(12) * rng.choice([0, 0.5, 1, 1, 2, 5, np.inf], 12)
    resource = whole.limited(np.zeros(12), room)
    bids = 10 ** rng.uniform(-decades, decades, 12) * (rng.random(12) > 0.2)
    clearing = SSVCG(alpha).clear(bids, resource)
    amounts, worth = clearing.allocation, clearing.link_prices * list(whole.capacities.values())
    assert (amounts <= room).all()
    assert (uses @ amounts <= 1 + 1e-14).all()
    assert (uses @ amounts)[worth > 0] == pytest.approx(1, rel=1e-10)
    served = amounts > 1e-250
    slopes = bids[served] * (1 - alpha) * (amounts[served] / resource.scale) ** -alpha
    prices, is_free = (worth @ uses)[served] * resource.scale, (amounts < room * (1 - 1e-9))[served]
    assert (slopes >= prices * (1 - 1e-9)).all()
    assert slopes[is_free] == pytest.approx(prices[is_free], rel=1e-9, abs=0)


@pytest.mark.slow
def test_ssvcg_with_budgets_mostly_converges_and_never_overspends():
    converged = 0
    for seed in range(100):
        agents, resource, _ = random_market(seed, with_budgets=True)
        result = simulate(Scenario(agents, resource))
        converged += result.converged
        assert not result.converged or (result.outcomes["payment"] <= agents.budgets).all()
    assert converged >= 90
