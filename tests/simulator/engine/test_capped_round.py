import cvxpy as cp
import numpy as np
import pytest
from capped_pools import random_agents
from scipy.optimize import brentq

from bidshare import Linear, Log, Power, Scenario, simulate
from bidshare.agents import Fixed, Population
from bidshare.simulator import BidModel, Dynamics

pytestmark = pytest.mark.filterwarnings("ignore::bidshare.mechanisms.BidshareWarning")

QUOTAS = Population(
    [Power(5, 0.5), Power(1, 0.5), Power(2, 0.5)], minimums=[0, 12, 8], maximums=[16, None, None]
)


@pytest.mark.parametrize("strategy", ["best-response", "price-taker", "gradient"])
def test_one_agent_stops_at_its_maximum_and_one_at_its_minimum(strategy):
    result = simulate(Scenario(QUOTAS, 64, dynamics=Dynamics(strategy=strategy)))
    assert result.outcomes["allocation"].tolist() == pytest.approx([16, 12, 36], rel=1e-6)


@pytest.mark.parametrize("schedule", ["sequential", "simultaneous", "random"])
@pytest.mark.parametrize(("seed", "step"), [(0, 1.0), (1, "auto"), (2, 0.5), (3, 1.0)])
def test_the_compiled_round_and_check_agree_with_the_agents_own_steps(schedule, seed, step):
    agents = random_agents(seed, 8, budgets=seed > 0).replace(strategies=[Fixed(), *[None] * 7])
    fast, slow = (
        BidModel(
            Scenario(agents, 10, dynamics=Dynamics(schedule=schedule, step=step, compiled=way))
        )
        for way in (True, False)
    )
    for _ in range(4):
        fast.step()
        slow.step()
        for key in "bid", "allocation", "payment", "regret":
            assert fast.outcomes[key] == pytest.approx(slow.outcomes[key], rel=1e-8, abs=1e-10)


def best_by_cvxpy(worth, minimums, maximums, capacity):
    """The best amounts and each agent's value, for a function from amounts to those values."""
    amounts = cp.Variable(len(minimums))
    limits = [amounts >= minimums, amounts <= np.minimum(maximums, capacity)]
    values = cp.hstack(worth(amounts))
    problem = cp.Problem(cp.Maximize(cp.sum(values)), [*limits, cp.sum(amounts) <= capacity])
    problem.solve(cp.CLARABEL, tol_gap_abs=1e-10, tol_gap_rel=1e-10, tol_feas=1e-10)
    return values.value


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 40))]
)
@pytest.mark.parametrize("mechanism", ["ssvcg", "vcg"])
def test_welfare_and_payments_agree_with_cvxpy(mechanism, seed):
    weights = np.random.default_rng(seed).uniform(1, 9, 5)
    valuations = [Power(w, 0.5) for w in weights[:3]] + [Log(w, 1) for w in weights[3:]]
    agents = random_agents(seed, 5).replace(valuations=valuations)
    result, least = simulate(Scenario(agents, 10, mechanism)), agents.minimums

    def true(x):
        return [w * (cp.sqrt(x[i]) if i < 3 else cp.log1p(x[i])) for i, w in enumerate(weights)]

    def declared(x):
        shares = (x - least) / (10 - least.sum())
        return [bid * cp.sqrt(shares[i]) for i, bid in enumerate(result.outcomes["bid"])]

    welfare = best_by_cvxpy(true, least, agents.maximums, 10).sum()
    assert result.converged
    assert (result.welfare, result.optimal_welfare) == pytest.approx((welfare, welfare), rel=1e-6)
    worth = true if mechanism == "vcg" else declared
    present = best_by_cvxpy(worth, least, agents.maximums, 10)
    amounts = cp.Constant(result.outcomes["allocation"].to_numpy())
    reached = np.array([term.value for term in worth(amounts)])
    assert reached.sum() == pytest.approx(present.sum(), abs=1e-6 * welfare)
    for agent, payment in enumerate(result.outcomes["payment"]):
        others = np.arange(5) != agent
        absent = best_by_cvxpy(
            lambda x, on=others: list(np.array(worth(x), object)[on]), least, agents.maximums, 10
        )
        assert payment == pytest.approx(absent.sum() - reached[others].sum(), abs=1e-6 * welfare)


@pytest.mark.parametrize("runs", [20, pytest.param(300, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("mechanism", "budgets"), [("ssvcg", False), ("ssvcg", True), ("kelly", True)]
)
def test_best_response_converges_within_the_limits(mechanism, budgets, runs):
    converged = 0
    for seed in range(runs):
        agents = random_agents(seed, budgets=budgets)
        result = simulate(Scenario(agents, 10, mechanism))
        converged += result.converged
        amounts = result.outcomes["allocation"]
        assert ((agents.minimums <= amounts) & (amounts <= agents.maximums * (1 + 1e-15))).all()
        assert not result.converged or (result.outcomes["payment"] <= agents.budgets).all()
        assert result.feasible
    assert converged >= 0.99 * runs


def test_many_equal_linear_agents_pay_their_marginal_value():
    """Their thresholds all coincide, at the level that clears the pool."""
    agents = Population([Linear(3)] * 300, maximums=[2] * 300)
    result = simulate(Scenario(agents, 301))
    assert result.converged
    assert result.welfare == pytest.approx(3 * 301)
    assert result.payments == pytest.approx(3 * 301, rel=0.01)


def test_in_a_crowd_each_agent_ends_with_its_demand_at_the_clearing_price():
    count, rng = 4000, np.random.default_rng(0)
    weights, shapes = rng.uniform(1, 4, count), rng.uniform(0.2, 0.6, count)
    minimums = rng.uniform(0, 0.5, count) * (rng.random(count) < 0.5)
    maximums = minimums + np.where(rng.random(count) < 0.5, rng.uniform(0, 2, count), np.inf)
    agents = Population(list(map(Power, weights, shapes)), minimums=minimums, maximums=maximums)

    def demands(price):
        return np.clip((weights * shapes / price) ** (1 / (1 - shapes)), minimums, maximums)

    price = brentq(lambda price: demands(price).sum() - count, 0.01, 100, xtol=1e-14)
    result = simulate(Scenario(agents, count))
    assert result.converged
    np.testing.assert_allclose(result.outcomes["allocation"], demands(price), rtol=1e-7)
    assert result.welfare == pytest.approx(weights @ demands(price) ** shapes, rel=1e-12)
