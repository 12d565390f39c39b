"""Markets of over 200 agents on several capacities, where agents reply to the planner's quotes."""

import cvxpy as cp
import networkx as nx
import numpy as np
import pytest
from examples import mixed_agents
from sample_networks import random_limits, random_resources

from bidshare.agents import Linear, Log, Points, Population, Power, Shannon
from bidshare.mechanisms import SSVCG, VCG, Network, SeveralResources, Substitutes
from bidshare.mechanisms.solver.constraints import as_matrix
from bidshare.simulator import Change, Dynamics, Scenario, check_equilibrium, simulate

pytestmark = pytest.mark.filterwarnings(
    "ignore:Solution may be inaccurate", "ignore::bidshare.mechanisms.BidshareWarning"
)


def small_world(nodes, flows):
    rng = np.random.default_rng(0)
    graph = nx.connected_watts_strogatz_graph(nodes, 6, 0.3, seed=0).to_directed()
    for link in graph.edges.values():
        link["capacity"] = rng.choice([10.0, 40.0, 100.0])
    return Network(graph, [rng.choice(nodes, 2, replace=False).tolist() for _ in range(flows)])


def powers(count):
    rng = np.random.default_rng(1)
    return list(map(Power, rng.uniform(0.5, 2, count), rng.uniform(0.2, 0.8, count)))


def curved(count):
    agents = mixed_agents(np.random.default_rng(1), 2 * count)
    return [agent for agent in agents if not isinstance(agent, Linear)][:count]


def payment_by_a_second_solve(bids, resource, amounts, flow):
    """Clarke's payment from its definition, at alpha = 0.5."""
    without = np.where(np.arange(len(bids)) == flow, 0.0, bids)
    absent = resource.allocate(
        Population(map(Power, without + 1e-50, [0.5] * len(bids))).valuations
    )
    return without @ (np.sqrt(absent.amounts) - np.sqrt(amounts)) / np.sqrt(resource.scale)


def leverages(network, bids, clearing):
    """Each flow's own part in how the full links' loads answer to their prices."""
    full = clearing.link_prices > 0
    uses = as_matrix(network.incidence)[np.flatnonzero(full)].toarray()
    slopes = 2 * clearing.allocation / (clearing.link_prices[full] @ uses)
    return slopes * (uses * (np.linalg.pinv((uses * slopes) @ uses.T) @ uses)).sum(axis=0)


@pytest.mark.parametrize(
    ("nodes", "flows", "sampled"),
    [(30, 1200, 20), pytest.param(120, 10_000, 200, marks=pytest.mark.slow)],
)
def test_approximate_payments_are_within_their_reported_error(nodes, flows, sampled):
    network = small_world(nodes, flows)
    result = simulate(Scenario(powers(flows), network))
    assert result.converged
    assert 0 < result.payment_error <= 1e-4
    bids, amounts = (result.outcomes[key].to_numpy() for key in ("bid", "allocation"))
    highest = np.argsort(leverages(network, bids, SSVCG().clear(bids, network)))[-20:]
    chosen = [*np.random.default_rng(0).choice(flows, sampled, replace=False), *highest]
    exact = [payment_by_a_second_solve(bids, network, amounts, flow) for flow in chosen]
    paid = result.outcomes["payment"][chosen].tolist()
    # The second solve subtracts two sums of the whole welfare, so it has their rounding.
    assert paid == pytest.approx(exact, rel=result.payment_error, abs=1e-13 * result.welfare)


@pytest.mark.parametrize(
    ("flows", "mechanism"), [(300, SSVCG()), (1100, SSVCG(exact_payments=True))]
)
def test_payments_are_exact_up_to_a_thousand_flows_or_when_asked(flows, mechanism):
    network, bids = small_world(20, flows), np.random.default_rng(0).uniform(0.5, 2, flows)
    clearing = mechanism.clear(bids, network)
    assert clearing.payment_error is None
    exact = [payment_by_a_second_solve(bids, network, clearing.allocation, i) for i in range(15)]
    assert clearing.payments[:15] == pytest.approx(exact, rel=1e-8)


def test_the_equilibrium_is_cvxpys_best_allocation():
    network, weights = small_world(20, 400), np.random.default_rng(0).uniform(0.5, 2, 400)
    result = simulate(Scenario([Power(weight, 0.25) for weight in weights], network))
    amounts = cp.Variable(400)
    fits = [as_matrix(network.incidence) @ amounts <= network.capacities]
    best = cp.Problem(cp.Maximize(weights @ cp.power(amounts, 0.25)), fits).solve(cp.CLARABEL)
    assert result.converged
    assert result.welfare == pytest.approx(best, rel=1e-7)


@pytest.mark.parametrize("rounds", [1, 1000])
def test_the_check_by_prices_never_understates_what_an_exact_reply_gains(rounds):
    network, agents = small_world(12, 210), curved(210)
    result = simulate(Scenario(agents, network, dynamics=Dynamics(max_rounds=rounds)))
    assert result.converged == (rounds > 1)
    bids = result.outcomes["bid"].to_numpy()
    book = SSVCG().open(bids, network)
    for flow in range(0, 210, 15):
        offer = book.offer(flow)
        gain = offer.best_reply(agents[flow]).utility - offer.utility(agents[flow], bids[flow])
        assert gain <= result.outcomes["regret"][flow] + 1e-11 * result.welfare
    assert check_equilibrium(Scenario(agents, network), bids).is_equilibrium == result.converged


@pytest.mark.parametrize("with_budgets", [False, True])
def test_several_resources_with_limits_settle_at_that_size_too(with_budgets):
    rng = np.random.default_rng(0)
    resource, uses = random_resources(rng, 1500, 4)
    minimums, maximums = random_limits(rng, resource, 1500)
    budgets = np.where(rng.random(1500) < 0.3 * with_budgets, 0.005, np.inf)
    agents = Population(powers(1500), minimums=minimums, maximums=maximums, budgets=budgets)
    result = simulate(Scenario(agents, resource))
    amounts = result.outcomes["allocation"].to_numpy()
    assert result.converged
    assert ((minimums <= amounts) & (amounts <= maximums * (1 + 1e-12))).all()
    assert (uses @ amounts <= 1 + 1e-12).all()
    assert (result.outcomes["payment"] <= budgets).all()
    assert (result.efficiency > 1 - 1e-9) != with_budgets


@pytest.mark.parametrize("count", [200, 201])
def test_agents_who_want_next_to_nothing_do_not_keep_budgets_from_settling(count):
    agents = [Shannon(0.005 * (i + 1), 1) for i in range(20)] + [Linear(2 + i) for i in range(3)]
    agents += [Power(1 + i % 5, 0.5) for i in range(count - 23)]
    uses = {"a": 1 + np.arange(count) % 2, "b": 1 + np.arange(count) % 3}
    population = Population(agents, budgets=[None] * (count - 5) + [0.01] * 5)
    result = simulate(Scenario(population, SeveralResources({"a": count, "b": count}, uses)))
    assert result.converged
    assert result.vp_satisfied
    assert result.outcomes["payment"].tolist()[-5:] == pytest.approx([0.01] * 5)


def test_a_budget_is_kept_where_the_payment_rises_steeply_from_nothing():
    valuations = [Power(4, 0.5), Power(2, 0.4), Log(3, 2), Power(1, 0.6)]
    agents = Population(valuations, budgets=[0.1, None, 0, None], maximums=[None, 0.3, None, None])
    gpus = Substitutes({"old": 1, "new": 1}, {"old": [1] * 4, "new": [4, 2, 3, 1]}, units=1)
    changes = [Change(4, agents.take([0, 1, 3]), gpus.take([0, 1, 3])), Change(8, agents, gpus)]
    result = simulate(Scenario(agents, gpus, changes=changes))
    assert result.converged
    assert result.outcomes["payment"][0] == pytest.approx(0.1)


def market_with_budgets(seed, most_flows):
    """Every family, and in every second market measured curves that turn flat."""
    rng = np.random.default_rng(seed)
    flows = int(rng.integers(201, most_flows + 1))
    agents = list(mixed_agents(rng, flows))
    if seed % 2:
        worth = rng.lognormal(0, 1, (len(agents[::6]), 1)) * [1, 1.6, 2]
        agents[::6] = [Points([1, 2, 4], values, beyond="flat") for values in worth]
    has_budget = rng.random(flows) < rng.choice([0.1, 0.3, 1])
    budgets = np.where(has_budget, rng.lognormal(-1, 1.5, flows), np.inf)
    return Scenario(Population(agents, budgets=budgets), small_world(rng.integers(8, 30), flows))


def test_with_budgets_no_exact_reply_does_better_than_the_prices_said():
    scenario = market_with_budgets(1, most_flows=220)
    result, agents = simulate(scenario), scenario.agents
    assert result.converged
    bids = result.outcomes["bid"].to_numpy()
    book = SSVCG().open(bids, scenario.resource)
    assert (book.clear().payments <= (1 + 1e-8) * agents.budgets).all()
    for flow in np.flatnonzero(np.isfinite(agents.budgets))[:12]:
        offer, valuation = book.offer(flow), agents.valuations[flow]
        best = offer.best_reply_within(valuation, agents.budgets[flow])
        assert best.utility <= offer.utility(valuation, bids[flow]) + 1e-9 * result.welfare


@pytest.mark.slow
def test_nearly_all_random_networks_with_budgets_settle():
    assert sum(simulate(market_with_budgets(seed, 1200)).converged for seed in range(20)) >= 18


def test_vcg_pays_what_ssvcg_does_where_the_surrogate_is_the_valuation():
    network, weights = small_world(30, 1200), np.random.default_rng(0).uniform(0.5, 2, 1200)
    agents = [Power(weight, 0.5) for weight in weights]
    paid = [
        simulate(Scenario(agents, network, rule)).outcomes["payment"] for rule in (VCG(), SSVCG())
    ]
    assert paid[0].tolist() == pytest.approx(paid[1].tolist(), rel=2e-4)
