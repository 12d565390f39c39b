"""Crowds of power valuations with limits: the series against the general formulas, and theory."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

from bidshare import Power, Scenario, simulate
from bidshare.agents import Population
from bidshare.mechanisms import SSVCG
from bidshare.simulator import BidModel, Dynamics
from bidshare.simulator.engine.playing.capped_crowd_round import CappedCrowdRounds
from bidshare.simulator.engine.playing.capped_round import CappedRounds

pytestmark = pytest.mark.filterwarnings("ignore::bidshare.mechanisms.BidshareWarning")

COUNT = 4000


def crowd(seed, decades=0.6, shapes=(0.2, 0.6), limited=0.5, budgets=True):
    """The weights, the shapes and the agents, for a capacity of one unit each."""
    rng = np.random.default_rng(seed)
    weights, shapes = 10 ** rng.uniform(0, decades, COUNT), rng.uniform(*shapes, COUNT)

    def for_some(drawn, otherwise):
        return np.where(rng.random(COUNT) < limited, drawn, otherwise)

    minimums = for_some(rng.uniform(0, 0.5, COUNT), 0)
    room = for_some(rng.uniform(0, 2, COUNT) * (rng.random(COUNT) > 0.02), np.inf)
    money = for_some(weights * rng.uniform(0, 0.6, COUNT) * (rng.random(COUNT) > 0.02), np.inf)
    agents = Population(
        list(map(Power, weights, shapes)),
        minimums=minimums,
        maximums=np.maximum(minimums + room, 1e-3),
        budgets=money if budgets else None,
    )
    return weights, shapes, agents


def assert_both_ways_agree(agents, alpha=0.5, capacity=COUNT, seed=0):
    model = BidModel(Scenario(agents, capacity, SSVCG(alpha), "none", dynamics=Dynamics(step=1)))
    market, order = model.market, np.random.default_rng(seed).permutation(COUNT)
    assert CappedCrowdRounds.suits(market)
    series, general = CappedCrowdRounds(market), CappedRounds(market)
    for _ in range(4):
        found, expected = series.assess(), general.assess()
        for key in "allocation", "payments":
            ours, theirs = getattr(found.clearing, key), getattr(expected.clearing, key)
            np.testing.assert_allclose(ours, theirs, rtol=1e-9, atol=1e-250)
        np.testing.assert_allclose(found.replies, expected.replies, rtol=1e-9)
        np.testing.assert_allclose(found.values, expected.values, rtol=1e-9, atol=1e-100)
        scale = np.maximum(expected.values, expected.gains) + market.values_of_minimums
        assert (np.abs(found.gains - expected.gains) <= 1e-9 * scale).all()
        before = market.book.bids.copy()
        expected_bids = general.play(model.agent_round, order, False)
        market.book.place_all(before)
        np.testing.assert_allclose(
            series.play(model.agent_round, order, False), expected_bids, rtol=1e-8
        )


@settings(max_examples=25)
@given(
    st.integers(0, 10**6),
    st.sampled_from([0.05, 0.5, 0.95]),
    st.sampled_from([0, 0.6, 6]),
    st.sampled_from([(0.2, 0.6), (0.02, 0.98)]),
    st.sampled_from([0.05, 0.5, 1]),
)
def test_the_series_give_the_rounds_and_checks_of_the_general_formulas(
    seed, alpha, decades, shapes, limited
):
    assert_both_ways_agree(crowd(seed, decades, shapes, limited)[2], alpha, seed=seed)


@pytest.mark.parametrize("capacity", [0.5, 0.9999, 1.5], ids=["scarce", "tight", "ample"])
def test_they_do_so_where_all_thresholds_tie(capacity):
    agents = Population([Power(1, 0.5)] * COUNT, maximums=np.ones(COUNT))
    assert_both_ways_agree(agents, capacity=capacity * COUNT)


def test_without_budgets_each_agent_ends_with_its_demand_at_the_clearing_price():
    weights, shapes, agents = crowd(0, budgets=False)

    def demands(price):
        wanted = (weights * shapes / price) ** (1 / (1 - shapes))
        return np.clip(wanted, agents.minimums, agents.maximums)

    price = brentq(lambda price: demands(price).sum() - COUNT, 0.01, 100, xtol=1e-14)
    result = simulate(Scenario(agents, COUNT))
    assert result.converged
    np.testing.assert_allclose(result.outcomes["allocation"], demands(price), rtol=1e-7)
    assert result.welfare == pytest.approx(weights @ demands(price) ** shapes, rel=1e-12)
