"""Verdicts on lopsided markets, against closed forms and an independent solver."""

import math
import re

import networkx as nx
import numpy as np
import pytest
from examples import five_agents, run
from first_order import STRICTLY_CONCAVE, equilibrium_amounts, lopsided_agent, lopsided_agents
from hypothesis import given
from hypothesis import strategies as st

from bidshare.agents import Exponential, Fixed, Linear, Population, Power, Shannon, Strategy
from bidshare.mechanisms import SSVCG, Network
from bidshare.simulator import (
    Change,
    Dynamics,
    Scenario,
    check_equilibrium,
    find_equilibria,
    load_scenario,
    simulate,
    solve_equilibrium,
)

pytestmark = pytest.mark.filterwarnings("ignore:Fewer than two agents")


def in_both_orders(agents, *market, **dynamics):
    """The amounts from a run in each order, which must converge, both listed as the agents are."""
    forward, backward = (run(agents[::way], *market, **dynamics) for way in (1, -1))
    assert (forward.status, backward.status) == ("converged", "converged")
    return np.array([forward.outcomes["allocation"], backward.outcomes["allocation"][::-1]])


@pytest.mark.parametrize("compiled", [True, False])
@pytest.mark.parametrize(
    ("agents", "capacity", "mechanism", "amounts"),
    [
        (
            [Shannon(1, 1), Shannon(1, 1), Exponential(1000, 20)],
            1,
            "ssvcg",
            [0.255832, 0.255832, 0.488335],
        ),
        ([Linear(1), Exponential(2, 10)], 1, "ssvcg", [1 - math.log(20) / 10, math.log(20) / 10]),
        ([Shannon(1, 1), Shannon(1000, 1)], 1, "kelly", [0.015851, 0.984149]),
        ([Linear(1), Linear(200)], 1, "kelly", [1 / 201, 200 / 201]),
        ([Linear(1), Linear(1), Power(1, 0.5)], 1, "ssvcg", [3 / 8, 3 / 8, 1 / 4]),
    ],
    ids=["underflow", "first bid as a bluff", "large first reply", "unequal", "tie"],
)
def test_a_lopsided_market_reaches_its_equilibrium_in_both_orders(
    agents, capacity, mechanism, amounts, compiled
):
    found = in_both_orders(agents, capacity, mechanism, compiled=compiled)
    assert found == pytest.approx(np.array([amounts] * 2), abs=1e-6)


@pytest.mark.parametrize("capacity", [100, 1000, 1400, 10_000])
def test_sated_agents_get_their_exact_shares_even_where_the_price_underflows(capacity):
    found = in_both_orders([Exponential(1, 1), Exponential(2, 1)], capacity)
    assert found[:, 0] == pytest.approx((capacity - math.log(2)) / 2, abs=1e-5)


@pytest.mark.parametrize(
    ("agents", "capacity", "first"),
    [
        ([Exponential(1, 1), Exponential(2, 1)], 600, 300 - math.log(2) / 2),
        ([Linear(1), Linear(1)], 1, 1 / 2),
    ],
    ids=["sated", "tie"],
)
def test_a_slow_drift_and_a_tie_are_settled_without_closed_forms_too(agents, capacity, first):
    found = in_both_orders(agents, capacity, SSVCG([0.5, 0.5]), "none")
    assert found[:, 0] == pytest.approx(first)


@pytest.mark.parametrize("schedule", ["sequential", "random", "simultaneous"])
@pytest.mark.parametrize("ratio", [1e3, 1e6, 1e12, 1e30])
def test_kelly_settles_whatever_the_ratio_of_the_weights(ratio, schedule):
    found = in_both_orders([Linear(1), Linear(ratio)], 1, "kelly", schedule=schedule)
    assert found[:, 0] == pytest.approx(1 / (1 + ratio), rel=1e-6, abs=0)


def test_a_run_that_needed_forecasts_says_so_and_a_fixed_step_never_uses_them():
    agents = [Linear(1), Linear(1e4)]
    assert "replied to a forecast" in run(agents, 1, "kelly").reason
    assert not run(agents, 1, "kelly", step=0.5, max_rounds=200).converged


@pytest.mark.parametrize(
    "mechanism", [SSVCG(0.5), SSVCG([0.4, 0.5])], ids=["closed forms", "solver"]
)
def test_only_the_users_own_starts_leave_a_bluff_standing(mechanism):
    agents = [Linear(1), Exponential(2, 10)]
    assert in_both_orders(agents, 1, mechanism)[:, 1] == pytest.approx(math.log(20) / 10)
    bluff = run(Population(agents, starts=[0, 100]), 1, mechanism)
    assert bluff.converged
    assert bluff.outcomes["allocation"].tolist() == [0, 1]


@pytest.mark.parametrize(
    "rival", [Shannon(1, 1), Power(1, 0.99), lambda x: x**0.99], ids=["shannon", "power", "own"]
)
@pytest.mark.parametrize("bluff", [1e4, 1e90])
def test_no_bid_shuts_out_a_rival_whose_marginal_value_is_unbounded(rival, bluff):
    agents = [Exponential(1000, 20), rival, rival]
    assert not check_equilibrium(Scenario(agents), [bluff, 0, 0]).is_equilibrium
    result = run(Population(agents, starts=[bluff, 0, 0]))
    assert result.converged
    assert result.efficiency == pytest.approx(1, abs=1e-12)


def test_channel_sharing_has_one_equilibrium():
    found = find_equilibria(load_scenario("channel-sharing"), 20)
    assert found["efficiency"].tolist() == pytest.approx([1])
    assert found["starts"].tolist() == [20]


def test_the_direct_solution_passes_the_check_when_a_share_underflows():
    rows = [(42.66, 11.23), (29.91, 0.1233), (142.3, 0.747), (0.1495, 2.145), (0.1285, 4.445)]
    agents = [Shannon(*row) for row in rows]
    solved = solve_equilibrium(Scenario(agents, 1, SSVCG(0.61)))
    assert solved.is_equilibrium
    assert solved.allocation == pytest.approx(equilibrium_amounts(agents, "ssvcg"), abs=1e-12)


@pytest.mark.parametrize("weights", [(100, 50), (1e5, 200)])
def test_a_rest_beside_a_fixed_bid_names_the_one_agent_who_could_gain(weights):
    agents = Population(
        [*map(Linear, weights), Linear(1)],
        strategies=[None, None, Fixed()],
        starts=[None, None, 0.1],
    )
    result = run(agents, 1, "kelly")
    # The total P has b = P − P²/w for both, and 0.1 more: a quadratic.
    k = 1 / weights[0] + 1 / weights[1]
    total = (1 + math.sqrt(1 + 0.4 * k)) / (2 * k)
    expected = [total - total**2 / w for w in weights]
    assert result.outcomes["bid"].tolist() == pytest.approx([*expected, 0.1], rel=1e-7)
    assert (result.status, result.period) == ("cycle", 1)
    assert "at rest, and only 'agent 3' could gain" in result.reason
    assert "fixed bid" in result.reason


def test_a_limit_that_is_not_attained_is_called_that_and_points_to_the_per_link_game():
    graph = nx.Graph([(0, 1, {"capacity": 0.1}), (1, 2, {"capacity": 1})])
    result = run([Power(1, 0.5)] * 2, Network(graph, [(0, 2), (1, 2)]), "kelly")
    assert result.status == "diverged"
    assert "approach a limit that they cannot attain" in result.reason
    assert "kelly-per-link" in result.advice


def test_the_number_of_rounds_that_a_slow_run_advises_is_enough():
    short = run(five_agents(), 100, step=0.1, max_rounds=40)
    assert "closing in" in short.reason
    advised = int(re.search(r"max_rounds = (\d+)", short.advice)[1])
    assert advised / 3 < run(five_agents(), 100, step=0.1, max_rounds=advised).rounds < advised


def test_the_tolerance_that_a_stalled_run_advises_is_enough():
    class Trembling(Strategy):
        memoryless = True

        def next_bid(self, turn):
            return turn.offer.best_reply(turn.valuation).bid * (1 + 1e-7 * (turn.draw - 0.5))

    stalled = run(five_agents(), 100, strategy=Trembling(), step=1, max_rounds=120)
    assert "stopped closing in" in stalled.reason
    advised = float(re.search(r"tolerance = (\S+)", stalled.advice)[1])
    assert run(five_agents(), 100, strategy=Trembling(), step=1, tolerance=advised).converged


@pytest.mark.parametrize(
    ("agents", "capacity", "mechanism", "dynamics", "case"),
    [
        ([Linear(1), Linear(1e4)], 1, "kelly", {"step": 0.5, "schedule": "random"}, "swing"),
        ([Exponential(1, 1), Exponential(2, 1)], 1000, "ssvcg", {"step": 1}, "falling steadily"),
        ([Linear(1), Linear(1e6)], 1, "kelly", {"max_rounds": 55}, "during the search"),
    ],
)
def test_a_run_out_of_rounds_names_its_case_and_its_advice_works(
    agents, capacity, mechanism, dynamics, case
):
    result = run(agents, capacity, mechanism, **{"max_rounds": 200} | dynamics)
    assert result.status == "max-rounds"
    assert case in result.reason
    cure = {"step": "auto"} if "'auto'" in result.advice else {"max_rounds": 155}
    assert run(agents, capacity, mechanism, **dynamics | cure).converged


def test_a_bandit_is_not_told_to_play_longer():
    result = run(five_agents(), 100, strategy="bandit", max_rounds=30)
    assert "never stops" in result.reason
    assert "max_rounds" not in result.advice


any_agent = st.builds(
    lopsided_agent,
    st.sampled_from([*STRICTLY_CONCAVE, "linear"]),
    st.floats(-4, 4),
    st.floats(0, 1),
)


@given(st.lists(any_agent, min_size=2, max_size=5), st.sampled_from([None, 0.2, 0.5, 0.8]))
def test_both_orders_and_the_direct_solver_agree_over_eight_decades(agents, alpha):
    mechanism = SSVCG(alpha) if alpha else "kelly"
    solved = solve_equilibrium(Scenario(agents, 1, mechanism))
    assert solved.is_equilibrium
    assert solved.efficiency > (1 - 1e-9 if alpha else 3 / 4)
    assert in_both_orders(agents, 1, mechanism) == pytest.approx(
        np.array([solved.allocation] * 2), abs=1e-5
    )


@pytest.mark.parametrize("pools", [60, pytest.param(1000, marks=pytest.mark.slow)])
def test_lopsided_pools_converge_to_the_first_order_conditions(pools):
    converged = 0
    for seed in range(pools):
        agents = lopsided_agents(np.random.default_rng(seed), STRICTLY_CONCAVE)
        mechanism = "kelly" if seed % 2 else "ssvcg"
        result = run(agents, 1, mechanism)
        if result.converged:
            converged += 1
            expected = equilibrium_amounts(agents, mechanism)
            assert result.outcomes["allocation"].tolist() == pytest.approx(expected, abs=1e-5), seed
    assert converged >= 0.995 * pools


@pytest.mark.parametrize("mechanism", ["kelly", "ssvcg"])
def test_a_share_that_underflows_is_no_loss_from_taking_part(mechanism):
    result = run([Shannon(1e-3, 1), Linear(1e3), Linear(1e3)], 1, mechanism, "none")
    assert result.converged
    assert result.outcomes["allocation"][0] < 1e-200
    assert result.vp_satisfied


def test_a_large_regret_is_never_blamed_on_rounding():
    class Timid(Strategy):
        memoryless = True

        def next_bid(self, turn):
            return turn.bid * (1 + 1e-7 * (turn.draw - 0.5))

    agents = Population([Linear(1), Linear(1)], starts=[1, 1])
    result = run(agents, 1, "kelly", strategy=Timid(), max_rounds=200)
    assert result.max_regret > 1 / 3
    assert "hardly move" in result.reason
    assert "'best-response'" in result.advice
    assert run(agents, 1, "kelly", strategy="best-response", max_rounds=200).converged


def test_a_long_run_that_ends_just_after_a_change_blames_the_change():
    dynamics = Dynamics(max_rounds=200)
    result = simulate(
        Scenario(five_agents(), 100, dynamics=dynamics, changes=[Change(199, resource=1)])
    )
    assert "since the last change" in result.reason


def test_bids_that_swing_for_ever_are_given_up_and_more_rounds_buy_more_patience():
    class Restless(Strategy):
        memoryless = True

        def next_bid(self, turn):
            return turn.opening * (1 + turn.draw)

    ends = [
        run([Linear(1)] * 2, 1, "kelly", strategy=Restless(), max_rounds=n) for n in (1000, 3000)
    ]
    assert [(end.status, end.period) for end in ends] == [("cycle", None)] * 2
    assert "no closer to an equilibrium in 100 rounds" in ends[0].reason
    assert ends[0].rounds < 300 < ends[1].rounds < 1000
