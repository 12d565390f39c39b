"""Minimums and maximums, as every mechanism meets them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bidshare import Linear, Power, Scenario, simulate
from bidshare.agents import Population
from bidshare.mechanisms import InputError, Pool
from bidshare.simulator import Change, Dynamics
from bidshare.simulator.engine.limits import best_liquid_welfare
from bidshare.simulator.engine.recording.measures import fairness

pytestmark = pytest.mark.filterwarnings("ignore::bidshare.mechanisms.BidshareWarning")

TEAMS = {"Vision": Power(5, 0.5), "Speech": Power(1, 0.5), "Search": Power(2, 0.5)}
QUOTAS = Population(TEAMS, minimums=[None, 12, 8], maximums=[16, None, None])


@pytest.mark.parametrize("mechanism", ["ssvcg", "vcg"])
def test_the_best_split_within_the_quotas_is_reached(mechanism):
    # Vision is held at its maximum and Speech at its minimum, and Search takes the rest.
    result = simulate(Scenario(QUOTAS, 64, mechanism))
    assert result.outcomes["allocation"].tolist() == pytest.approx([16, 12, 36])
    assert result.optimal_welfare == pytest.approx(5 * 4 + 12**0.5 + 2 * 6)
    assert (result.converged, result.vp_satisfied) == (True, True)
    assert result.outcomes["payment"][1] == pytest.approx(0, abs=1e-9)


def test_with_minimums_alone_kelly_plays_for_the_rest():
    # Slopes of 1 and 3 split what is bid for as 1 to 3.
    agents = Population([Linear(1), Linear(3)], minimums=[6, 0])
    result = simulate(Scenario(agents, 10, "kelly"))
    assert result.outcomes["allocation"].tolist() == pytest.approx([7, 3])
    assert result.efficiency == pytest.approx(16 / 18)


def test_limits_follow_their_agents_through_a_change():
    result = simulate(Scenario(QUOTAS, 64, changes=[Change(3, QUOTAS.take([1, 0]))]))
    assert result.outcomes["allocation"].tolist() == pytest.approx([48, 16])


def test_participation_is_judged_against_having_the_minimum_alone():
    # The first agent pays 2 for half of one more unit, and would do better with its 9 alone.
    agents = Population([Linear(1)] * 2, minimums=[9, 0], starts=[2, 2])
    result = simulate(Scenario(agents, 10, "kelly", dynamics=Dynamics(strategy="fixed")))
    assert result.outcomes["utility"][0] == pytest.approx(7.5)
    assert result.vp_agents == 0


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"minimums": [40, 0, 30]}, "minimums of 'Vision' and 'Search' need 109.375% of"),
        ({"minimums": [5, 0, 0], "maximums": [4, 9, 9]}, "minimum of 'Vision' is above"),
        ({"maximums": [1, -1, 1]}, "maximum of 'Speech' is negative"),
        ({"budgets": [1, 1, -1]}, "budget of 'Search' is negative"),
        ({"budgets": [1, 1]}, "2 budgets for 3 agents"),
        ({"minimums": 3}, "a number, or None, for each agent"),
    ],
)
def test_limits_that_cannot_hold_are_refused_by_name(limits, message):
    with pytest.raises(InputError, match=message):
        Scenario(Population(TEAMS, **limits), 64)


def test_vcg_is_refused_under_budgets():
    with pytest.raises(InputError, match="not truthful"):
        Scenario(Population(TEAMS, budgets=[1, None, None]), 64, "vcg")


@given(st.lists(st.tuples(st.floats(-3, 3), st.floats(-3, 3)), min_size=1, max_size=6))
def test_the_best_liquid_welfare_of_linear_agents_is_the_greedy_one(exponents):
    slopes, budgets = 10 ** np.array(exponents).T
    left, greedy = 1.0, 0.0
    for slope, budget in sorted(zip(slopes, budgets, strict=True), reverse=True):
        amount = min(budget / slope, left)
        left, greedy = left - amount, greedy + slope * amount
    agents = Population(map(Linear, slopes), budgets=budgets)
    assert best_liquid_welfare(agents, Pool(1)) == pytest.approx(greedy, rel=1e-9)


@pytest.mark.parametrize(
    ("amounts", "index"), [([2, 2, 2], 1), ([5, 0, 0], 1 / 3), ([1, 1, 4], 2 / 3)]
)
def test_fairness_is_jains_index(amounts, index):
    assert fairness(np.array(amounts, dtype=float), np.ones(3)) == pytest.approx(index)
