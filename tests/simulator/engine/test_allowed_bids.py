"""Coarse bids, against trying every allowed bid with the mechanism's own `clear`."""

import numpy as np
import pytest
from examples import five_agents, run
from first_order import STRICTLY_CONCAVE, lopsided_agent

from bidshare.agents import Linear, Population
from bidshare.mechanisms import Clearing, InputError, Mechanism
from bidshare.simulator import Dynamics, Scenario, check_equilibrium, simulate, solve_equilibrium
from bidshare.simulator.registry import STRATEGIES

pytestmark = pytest.mark.filterwarnings("ignore::bidshare.mechanisms.BidshareWarning")

MECHANISMS = ["kelly", "ssvcg", "pairwise", "trading-post"]


def random_market(seed):
    rng = np.random.default_rng(seed)
    count = rng.integers(2, 6)
    families = rng.choice([*STRICTLY_CONCAVE, "linear"], count)
    valuations = [lopsided_agent(family, rng.uniform(-1, 1), rng.random()) for family in families]
    budgets = np.where(rng.random(count) < 0.3, 10 ** rng.uniform(-2, 0, count), np.inf)
    dynamics = Dynamics(
        bids={"low": 0.01, "high": 20, "count": 2 ** int(rng.integers(1, 7)) - 1},
        schedule=str(rng.choice(["sequential", "random", "simultaneous"])),
        max_rounds=100,
    )
    mechanism = MECHANISMS[seed % len(MECHANISMS)]
    return Scenario(Population(valuations, budgets=budgets), 1, mechanism, dynamics=dynamics)


def most_to_gain(scenario, bids):
    """The largest gain from another allowed bid; infinite if somebody is over its budget."""
    mechanism, pool, rebate = scenario.mechanism, scenario.resource, scenario.applied_rebate

    def utility(agent, bid):
        tried = np.array([*bids[:agent], bid, *bids[agent + 1 :]])
        clearing = mechanism.clear(tried, pool)
        spent = clearing.payments[agent]
        if mechanism.name == "trading-post":
            spent -= rebate.amounts(tried, mechanism, pool)[agent]
        if spent > (1 + 1e-9) * scenario.agents.budgets[agent]:
            return -np.inf
        value = scenario.agents.valuations[agent].value(clearing.allocation[agent])
        return value - clearing.payments[agent]

    return max(
        max(utility(agent, other) for other in (0, *scenario.dynamics.bids)) - utility(agent, bid)
        for agent, bid in enumerate(bids)
    )


@pytest.mark.parametrize("markets", [24, pytest.param(200, marks=pytest.mark.slow)])
def test_the_verdict_agrees_with_trying_every_allowed_bid(markets):
    converged = 0
    for seed in range(markets):
        scenario = random_market(seed)
        result = simulate(scenario)
        bids = result.outcomes["bid"].tolist()
        assert set(result.agent_history["bid"]) <= {0, *scenario.dynamics.bids}, seed
        is_equilibrium = most_to_gain(scenario, bids) <= 1e-12 * result.optimal_welfare
        assert result.converged == is_equilibrium, seed
        assert check_equilibrium(scenario, bids).is_equilibrium == is_equilibrium, seed
        converged += result.converged
    assert converged > 0.8 * markets


def test_a_second_peak_of_utility_is_not_missed():
    class Loophole(Mechanism):
        def clear(self, bids, resource):
            return Clearing(bids / (bids.sum() or 1), np.where(bids == 7, 0, bids))

    result = run([Linear(4), Linear(4)], 1, Loophole(), bids=range(1, 10))
    assert result.converged
    assert result.outcomes["bid"].tolist() == [7, 7]


@pytest.mark.parametrize("step", ["auto", 0.01])
@pytest.mark.parametrize("strategy", STRATEGIES.built_in)
def test_every_strategy_and_step_keeps_to_the_allowed_bids(strategy, step):
    allowed = [0, 1, 2, 4, 8, 16, 32]
    result = run(five_agents(), 100, strategy=strategy, step=step, bids=allowed, max_rounds=15)
    assert set(result.agent_history["bid"]) <= set(allowed)
    assert result.converged or strategy != "best-response"


def test_more_bits_lose_less():
    spans = ({"low": 1, "high": 100, "count": 2**bits - 1} for bits in (2, 4, 8))
    losses = [1 - run(five_agents(), 100, bids=span).efficiency for span in spans]
    assert losses[0] > losses[1] > 1e-4 > losses[2] > 0


def test_the_solver_and_the_check_keep_to_the_allowed_bids_too():
    scenario = Scenario([Linear(4), Linear(4)], 1, "kelly", dynamics=Dynamics(bids=[0.9, 3]))
    solved = solve_equilibrium(scenario)
    assert (solved.is_equilibrium, solved.bids.tolist()) == (True, [0.9, 0.9])
    with pytest.raises(InputError, match=r"'agent 2' bids 1, .* nearest that it allows is 0.9"):
        check_equilibrium(scenario, [0.9, 1])


def test_a_span_is_spaced_evenly_in_the_logarithm():
    assert Dynamics(bids={"low": 0.1, "high": 10, "count": 3}).bids == pytest.approx((0.1, 1, 10))


@pytest.mark.parametrize(
    "bids", [[], [0], [-1], "12", 4, {"low": 1}, {"low": 2, "high": 1, "count": 3}]
)
def test_bids_that_make_no_sense_are_refused(bids):
    with pytest.raises(InputError, match="bids"):
        Dynamics(bids=bids)
