"""No run is called converged while a plain search over one agent's bids finds it a gain."""

import numpy as np
import pytest
from first_order import STRICTLY_CONCAVE, lopsided_agent
from sample_networks import random_limits, random_resources

from bidshare.agents import Population
from bidshare.mechanisms import Pool
from bidshare.simulator import BidModel, Scenario

pytestmark = pytest.mark.filterwarnings("ignore::bidshare.mechanisms.BidshareWarning")


def lopsided_market(seed):
    """Weights over six decades, with shares and all three limits; one in five has no pool."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(2, 7))
    mechanism = ["kelly", "ssvcg", "pairwise", "trading-post", "ssvcg"][seed % 5]
    resource = random_resources(rng, count, 2)[0] if seed % 5 == 4 else Pool(1)
    weights, families = rng.uniform(-3, 3, count), rng.choice([*STRICTLY_CONCAVE, "linear"], count)
    minimums, maximums = random_limits(rng, resource, count)
    budgets = np.where(rng.random(count) < 0.3, 10 ** (weights + rng.uniform(-2, 0, count)), np.inf)
    agents = Population(
        list(map(lopsided_agent, families, weights, rng.random(count))),
        minimums=minimums,
        maximums=maximums,
        budgets=budgets,
        shares=rng.integers(1, 4, count),
    )
    return Scenario(agents, resource, mechanism)


def utility_at(market, agent, bid):
    """From the mechanism's `clear` and the agent's whole valuation; −∞ if it is over budget."""
    bids, agents = market.book.bids.copy(), market.population
    bids[agent] = bid
    clearing = market.mechanism.clear(bids, market.resource)
    spent = payment = clearing.payments[agent]
    if market.mechanism.name == "trading-post":
        spent -= market.rebate.amounts(bids, market.mechanism, market.resource)[agent]
    if spent > agents.budgets[agent] + 1e-9 * payment:
        return -np.inf
    amount = min(agents.minimums[agent] + clearing.allocation[agent], agents.maximums[agent])
    return agents.valuations[agent].value(amount) - payment


def gain_found(market, agent):
    """Scan 24 decades of bids, and zoom in on the best four times."""
    own = market.book.bids[agent]
    centre, best = own or market.opening[agent], utility_at(market, agent, 0.0)
    for decades, points in (12, 49), (0.5, 11), (0.1, 11), (0.02, 11), (0.004, 11):
        bids = centre * np.logspace(-decades, decades, points)
        utilities = [utility_at(market, agent, bid) for bid in bids]
        centre, best = bids[np.argmax(utilities)], max(best, *utilities)
    return best - utility_at(market, agent, own)


@pytest.mark.parametrize("markets", [10, pytest.param(500, marks=pytest.mark.slow)])
def test_no_lopsided_market_with_limits_is_falsely_called_converged(markets):
    unsettled = []
    for seed in range(markets):
        model = BidModel(lopsided_market(seed))
        model.run_model()
        if not model.result().converged:
            unsettled.append(seed)
            continue
        gains = [gain_found(model.market, agent) for agent in range(len(model.market.population))]
        assert max(gains) <= 2e-9 * model.market.optimal_welfare, seed
    assert len(unsettled) <= 0.02 * markets, unsettled
