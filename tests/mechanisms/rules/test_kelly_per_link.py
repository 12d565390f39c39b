import numpy as np
import pytest
from examples import five_agents, mixed_agents
from sample_networks import (
    line,
    path,
    random_limits,
    random_network,
    random_resources,
    with_a_private_link,
)
from scipy.optimize import minimize

from bidshare.agents import Linear, Points, Population, Power
from bidshare.mechanisms.solver.constraints import as_matrix
from bidshare.simulator import Dynamics, Scenario, check_equilibrium, simulate

LINE = [Linear(2), Linear(1), Linear(1), Linear(1)]


def run(agents, resource, rebate=None, **dynamics):
    scenario = Scenario(agents, resource, "kelly-per-link", rebate, dynamics=Dynamics(**dynamics))
    result = simulate(scenario)
    assert result.converged
    return result


@pytest.mark.parametrize("schedule", ["sequential", "random", "simultaneous"])
def test_the_line_has_its_closed_form(schedule):
    result = run(LINE, line(3), schedule=schedule)
    link_bids = np.outer(result.links["price"][::2], result.outcomes["allocation"][:2])
    assert link_bids == pytest.approx(np.array([[0.16, 0.24]] * 3), rel=1e-7)
    assert result.outcomes["bid"].tolist() == pytest.approx([0.48, 0.24, 0.24, 0.24], rel=1e-7)
    assert result.efficiency == pytest.approx(13 / 15)


def test_the_check_ranges_over_link_bids_and_not_over_one_bid_for_the_route():
    bids = [0.48, 0.24, 0.24, 0.24]
    assert check_equilibrium(Scenario(LINE, line(3), "kelly-per-link"), bids).is_equilibrium
    assert not check_equilibrium(Scenario(LINE, line(3), "kelly"), bids).is_equilibrium
    # At totals of 3 and 1, every link bid is 1. Against that, each flow does best to stay out.
    found = check_equilibrium(Scenario(LINE, line(3), "kelly-per-link"), [3, 1, 1, 1])
    assert not found.is_equilibrium
    assert found.gains == pytest.approx([2, 0.5, 0.5, 0.5])


@pytest.mark.parametrize("seed", range(4))
def test_no_search_over_link_bids_beats_a_converged_run(seed):
    rng, count = np.random.default_rng(seed), 6
    resource = random_network(rng, count) if seed % 2 else random_resources(rng, count, 3)[0]
    agents = mixed_agents(rng, count)
    result = run(agents, resource)
    table = result.links if seed % 2 else result.resources
    uses, x = as_matrix(resource.constraints(count)).toarray(), result.outcomes["allocation"]
    capacities = table["capacity"].to_numpy()
    link_bids = table["price"].to_numpy()[:, None] * uses * x.to_numpy()
    for i, valuation in enumerate(agents):
        route = uses[:, i] > 0
        rivals = np.delete(link_bids, i, axis=1).sum(axis=1)[route]

        def loss(roots, i=i, valuation=valuation, route=route, rivals=rivals):
            own = roots**2 + 1e-300
            won = own / (own + rivals) * capacities[route] / uses[route, i]
            return own.sum() - valuation.value(won.min())

        standing = np.sqrt(link_bids[route, i])
        assert -loss(standing) == pytest.approx(result.outcomes["utility"][i], abs=1e-8)
        for start in standing, rng.random(len(standing)):
            assert minimize(loss, start, method="Nelder-Mead").fun >= loss(standing) - 1e-8


def random_market(seed, limits):
    rng = np.random.default_rng(seed)
    count = int(rng.integers(3, 20))
    resource = (
        random_resources(rng, count, 4)[0] if limits == "resources" else random_network(rng, count)
    )
    minimums, maximums = random_limits(rng, resource, count) if limits else (None, None)
    agents = Population(mixed_agents(rng, count), minimums=minimums, maximums=maximums)
    return Scenario(agents, resource, "kelly-per-link")


@pytest.mark.parametrize("limits", [None, "network", "resources"])
@pytest.mark.parametrize("markets", [3, pytest.param(100, marks=pytest.mark.slow)])
def test_random_markets_converge_and_keep_three_quarters(markets, limits):
    results = [simulate(random_market(seed, limits)) for seed in range(markets)]
    efficiencies = [result.efficiency for result in results if result.converged]
    assert len(efficiencies) >= 0.98 * markets
    assert min(efficiencies) >= 3 / 4


@pytest.mark.parametrize("agents", [five_agents(), [Linear(100), Linear(1)]])
def test_on_a_pool_it_is_kellys_game(agents):
    expected = simulate(Scenario(agents, 100, "kelly")).outcomes["bid"].tolist()
    assert run(agents, 100).outcomes["bid"].tolist() == expected


def test_a_flow_takes_free_what_the_others_leave_where_one_bid_has_no_equilibrium():
    outcomes = run([Power(1, 0.5)] * 2, path([1, 2], [(0, 1), (1, 2)])).outcomes
    assert outcomes[["bid", "allocation"]].to_numpy().tolist() == [[0, 1], [0, 2]]
    # The first flow fills its own link free, and pays 0.1 of the price, which is 0.1·v'(0.9).
    outcomes = run([Linear(9), Linear(1)], with_a_private_link(0.1)).outcomes
    assert outcomes["allocation"].tolist() == pytest.approx([0.1, 0.9])
    assert outcomes["bid"].tolist() == pytest.approx([0.01, 0.09])


def test_nobody_pays_if_all_needs_fit():
    sated = Points([0.2, 0.49], [1, 2], beyond="flat")
    agents = Population([Linear(1), sated, Linear(3)], maximums=[0.5, np.inf, 0.4])
    outcomes = run(agents, line(2)).outcomes
    assert outcomes["allocation"].tolist() == pytest.approx([0.5, 0.49, 0.4])
    assert not outcomes["bid"].any()


def test_a_minimum_beyond_the_need_leaves_nothing_to_bid_for():
    sated = Points([0.1, 0.2], [1, 2], beyond="flat")
    agents = Population([sated, Linear(1), Linear(3)], minimums=[0.3, 0, 0])
    outcomes = run(agents, line(2)).outcomes
    assert outcomes["allocation"].tolist() == pytest.approx([0.3, 0.7, 0.7])
    assert not outcomes["bid"].any()


def test_a_budget_caps_the_total_of_the_link_bids():
    # The long flow bids 0.01 on each link, to which a short one replies √0.01 − 0.01.
    outcomes = run(Population(LINE, budgets=[0.03, np.inf, np.inf, np.inf]), line(3)).outcomes
    assert outcomes["bid"].tolist() == pytest.approx([0.03, 0.09, 0.09, 0.09])
    assert outcomes["budget_binds"].tolist() == [True, False, False, False]


def test_the_equal_rebate_hands_back_everything():
    assert run(LINE, line(3), "equal").net_efficiency == pytest.approx(13 / 15)


def test_gradient_play_finds_the_equilibrium_and_price_takers_the_best_allocation():
    agents = [Power(2, 0.5), Power(1, 0.3), Power(1, 0.6)]
    expected = run(agents, line(2)).outcomes["bid"].tolist()
    assert run(agents, line(2), strategy="gradient").outcomes["bid"].tolist() == pytest.approx(
        expected
    )
    dynamics = Dynamics(strategy="price-taker")
    result = simulate(Scenario(agents, line(2), "kelly-per-link", dynamics=dynamics))
    assert not result.converged
    assert result.efficiency == pytest.approx(1)
