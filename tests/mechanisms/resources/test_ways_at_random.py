"""Channels, kinds of machine and several paths, at random, against CVXPY and against the theory."""

import cvxpy as cp
import numpy as np
import pytest
from examples import mixed_agents
from hypothesis import given, settings
from hypothesis import strategies as st
from markets_with_ways import KINDS, random_market
from sample_networks import cvxpy_curve, random_limits

from bidshare import Power, Scenario, simulate
from bidshare.agents import Population
from bidshare.mechanisms import SSVCG, VCG, Cavallo, Channel

pytestmark = pytest.mark.filterwarnings(
    "ignore::bidshare.mechanisms.BidshareWarning", "ignore:Solution may be inaccurate"
)


def limited_market(kind, seed, budgets=False):
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    count = rng.integers(2, 7)
    market, valuations = random_market(rng, kind, count), mixed_agents(rng, count)
    minimums, maximums = random_limits(rng, market.resource, count)
    if seed % 2:
        minimums, maximums = np.zeros(count), np.full(count, np.inf)
    sums = np.where(rng.random(count) < 0.5, rng.uniform(0.02, 0.4, count), np.inf)
    agents = Population(
        valuations, minimums=minimums, maximums=maximums, budgets=sums if budgets else None
    )
    return market, valuations, agents


def clarke_payments(market, curves, own_values, agents):
    """The others' best without each agent, who keeps its minimum, less what they have with it."""
    limits = agents.minimums, agents.maximums
    welfare, payments = market.best(curves, *limits), []
    for agent, own in enumerate(own_values):
        others = [*curves[:agent], lambda x: 0, *curves[agent + 1 :]]
        payments.append(market.best(others, *limits) - (welfare - own))
    return welfare, payments


def check_against_cvxpy(kind, seed):
    """Whether SSVCG converged. Everything else must hold."""
    market, valuations, agents = limited_market(kind, seed)
    vcg = simulate(Scenario(agents, market.resource, "vcg"))
    curves = [
        lambda x, valuation=valuation, least=least: cvxpy_curve(valuation)(least + x)
        for valuation, least in zip(valuations, agents.minimums, strict=True)
    ]
    welfare, payments = clarke_payments(market, curves, vcg.outcomes["value"], agents)
    assert vcg.welfare == pytest.approx(welfare, rel=1e-6)
    assert vcg.outcomes["payment"].tolist() == pytest.approx(payments, abs=1e-6 * welfare)

    ssvcg = simulate(Scenario(agents, market.resource, "ssvcg", "none"))
    has_limits = agents.minimums.any() or np.isfinite(agents.maximums).any()
    shared = market.resource.limited(agents.minimums) if has_limits else market.resource
    bids, scale = ssvcg.outcomes["bid"], shared.scale
    curves = [lambda x, bid=bid: bid * cp.sqrt(x / scale) for bid in bids]
    declared = bids * np.sqrt((ssvcg.outcomes["allocation"] - agents.minimums) / scale)
    surrogate_welfare, payments = clarke_payments(market, curves, declared, agents)
    assert declared.sum() == pytest.approx(surrogate_welfare, abs=1e-6 * welfare)
    assert ssvcg.outcomes["payment"].tolist() == pytest.approx(payments, abs=1e-6 * welfare)
    if ssvcg.converged:
        assert ssvcg.welfare == pytest.approx(welfare, rel=1e-6)
    return ssvcg.converged


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(2))
def test_welfare_and_payments_are_those_of_cvxpy(kind, seed):
    assert check_against_cvxpy(kind, seed)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_99_in_100_random_markets_converge_to_what_cvxpy_finds(kind):
    assert sum(check_against_cvxpy(kind, seed) for seed in range(100)) >= 99


@pytest.mark.parametrize("kind", KINDS)
def test_no_affordable_bid_beats_that_of_a_converged_run(kind):
    market, valuations, agents = limited_market(kind, seed=3, budgets=True)
    result = simulate(Scenario(agents, market.resource, "ssvcg", "none"))
    outcomes = result.outcomes
    assert result.converged
    assert outcomes["budget_binds"].any()
    assert (outcomes["payment"] <= agents.budgets).all()
    book = SSVCG().open(outcomes["bid"], market.resource)
    for agent, valuation in enumerate(valuations):
        offer, standing = book.offer(agent), outcomes["value"][agent] - outcomes["payment"][agent]
        for factor in 0.5, 0.99, 1.01, 2:
            amount, payment = offer.outcome(factor * (outcomes["bid"][agent] or 0.1))
            if payment <= agents.budgets[agent]:
                assert valuation.value(amount) - payment <= standing + 1e-9


@settings(max_examples=20, deadline=None, derandomize=True)
@given(
    kind=st.sampled_from(["channel", "machines"]),
    seed=st.integers(0, 2**32),
    bids=st.lists(st.just(0.0) | st.floats(-3, 3).map(lambda y: 10**y), min_size=3, max_size=4),
    alpha=st.floats(0.1, 0.9),
    has_limits=st.booleans(),
)
def test_cavallos_rebate_runs_no_deficit_where_it_is_promised(kind, seed, bids, alpha, has_limits):
    rng, mechanism = np.random.default_rng(seed), SSVCG(alpha)
    resource = random_market(rng, kind, len(bids), with_units=False).resource
    if has_limits:
        minimums, maximums = random_limits(rng, resource, len(bids))
        resource = resource.limited(minimums, maximums - minimums)
    assert mechanism.default_rebate(resource) == "cavallo"
    assert Cavallo().promise(len(bids), mechanism, resource).worst_deficit == 0
    clearing = mechanism.clear(bids, resource)
    rebates = Cavallo().amounts(bids, mechanism, resource)
    assert rebates.min() >= 0
    assert rebates.sum() <= clearing.payments.sum() + 1e-11 * clearing.surrogate_welfare


def test_a_long_channel_has_the_payments_of_solves_over_every_way():
    rng = np.random.default_rng(0)
    rates, weights = rng.exponential(size=(700, 8)), rng.uniform(0.5, 2, 8)
    valuations = Population([Power(weight, 0.5) for weight in weights]).valuations
    channel = Channel(rates).limited(np.full(8, 0.02), np.full(8, 0.4))
    clearing = VCG().clear(valuations, channel)
    others = valuations.values(clearing.allocation)[1:].sum()
    # A bid of 0 is an absent agent, and a first solve has no start by which to leave ways out.
    without = SSVCG().open(np.append(0, weights[1:]), channel).declared
    alone = channel.allocate(without).amounts
    assert clearing.payments[0] == pytest.approx(valuations.values(alone).sum() - others, rel=1e-9)
