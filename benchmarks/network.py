"""A whole SSVCG simulation on a network, against one CVXPY and Clarabel solve of its allocation.

Run: python benchmarks/network.py  (needs the extras `test` and `topologies`)

The simulation finds the efficient allocation and the baseline, plays rounds until the equilibrium
check passes, and computes every payment. The peer is given the final bids and only allocates. Its
time is that of Clarabel alone, without the time that CVXPY takes to set the problem up.

The two large networks are small worlds with random flows. The valuations are powers with exponents
from 0.2 to 0.8, or on the rows marked "mixed" also logarithms and Shannon rates, so no bid starts
at its equilibrium. germany50 and its 662 demands are SNDlib's; its capacity of 40 is an assumption.
"""

import resource
import time

import cvxpy as cp
import networkx as nx
import numpy as np

from bidshare.agents import Log, Population, Power, Shannon
from bidshare.mechanisms import Network
from bidshare.mechanisms.solver.constraints import as_matrix
from bidshare.simulator import Result, Scenario, simulate
from bidshare.simulator.engine.baseline import Baseline
from bidshare.simulator.engine.limits import Quotas
from bidshare.simulator.inputs.topologies import read_topohub


def small_world(nodes: int, flows: int) -> Network:
    rng = np.random.default_rng(0)
    graph = nx.connected_watts_strogatz_graph(nodes, 6, 0.3, seed=0).to_directed()
    for link in graph.edges.values():
        link["capacity"] = rng.choice([10.0, 40.0, 100.0])
    sources = rng.integers(nodes, size=flows)
    targets = (sources + rng.integers(1, nodes, size=flows)) % nodes
    return Network(graph, zip(sources.tolist(), targets.tolist(), strict=True))


def germany50() -> Network:
    topology = read_topohub("sndlib/germany50")
    return Network(topology.graph, [demand[:2] for demand in topology.demands], default_capacity=40)


def agents(count: int, mixed: bool) -> Population:
    rng = np.random.default_rng(1)
    families = rng.integers(3 if mixed else 1, size=count).tolist()
    weights, shapes = rng.uniform(0.5, 2, count).tolist(), rng.uniform(0.2, 0.8, count).tolist()
    return Population(
        (Power, Log, Shannon)[family](weight, shape)
        for family, weight, shape in zip(families, weights, shapes, strict=True)
    )


def simulation(network: Network, mixed: bool) -> tuple[float, Result]:
    population = agents(len(network.routes), mixed)
    start = time.process_time()
    result = simulate(Scenario(population, network))
    seconds = time.process_time() - start
    assert result.converged
    assert result.efficiency > 1 - 1e-9
    return seconds, result


def baseline(network: Network, mixed: bool) -> float:
    """The seconds of a simulation that go to its baseline, proportional fairness."""
    population = agents(len(network.routes), mixed)
    start = time.process_time()
    found = Baseline(None, population, Quotas(network, population.minimums, population.maximums))
    assert found.values is not None
    return time.process_time() - start


def clarabel(network: Network, result: Result) -> float:
    bids = result.outcomes["bid"].to_numpy()
    bidders = np.flatnonzero(bids)
    uses, amounts = as_matrix(network.incidence)[:, bidders], cp.Variable(len(bidders))
    welfare = bids[bidders] / np.sqrt(network.scale) @ cp.sqrt(amounts)
    problem = cp.Problem(cp.Maximize(welfare), [uses @ amounts <= network.capacities])
    data, chain, inverse = problem.get_problem_data(cp.CLARABEL, solver_opts={})
    start = time.process_time()
    solution = chain.solve_via_data(problem, data)
    seconds = time.process_time() - start
    problem.unpack_results(solution, chain, inverse)
    assert abs(problem.value / result.surrogate_welfare - 1) < 1e-5
    return seconds


def main() -> None:
    networks = {
        "germany50": germany50(),
        "120 nodes": small_world(120, 10_000),
        "167 nodes": small_world(167, 100_000),
    }
    simulation(networks["germany50"], mixed=True)  # Loads the compiled code.
    runs = {
        (name, mixed): simulation(network, mixed)
        for name, network in networks.items()
        for mixed in (False, True)
    }
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6  # In kB on Linux.

    heading = "network      flows  links  values  rounds  payment error  bidshare  Clarabel  ratio"
    print(heading, " baseline adds")
    for (name, mixed), (own, result) in runs.items():
        network = networks[name]
        peer, added = clarabel(network, result), baseline(network, mixed)
        error = f"{result.payment_error:.1e}" if result.payment_error else "exact"
        print(
            f"{name}  {len(network.routes):7,}  {len(network.links):5,}  "
            f"{'mixed' if mixed else 'powers':6}  {result.rounds:6}  {error:>13}  "
            f"{own:6.2f} s  {peer:6.2f} s  {own / peer:5.2f}  {added / (own - added):13.1%}"
        )
    print(f"Peak memory of the simulations: {peak:.2f} GB")


if __name__ == "__main__":
    main()
