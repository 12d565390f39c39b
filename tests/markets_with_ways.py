"""Random markets in which the agents have ways, each also written out for CVXPY."""

from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

import cvxpy as cp
import networkx as nx
import numpy as np

from bidshare.mechanisms import Channel, Network, Resource, Substitutes

KINDS = "channel", "machines", "paths"
TOLERANCES = {"tol_gap_abs": 1e-9, "tol_gap_rel": 1e-9, "tol_feas": 1e-9}


@dataclass
class Market:
    """A resource, and the same as x = yields @ y with loads @ y <= capacities."""

    resource: Resource
    yields: np.ndarray
    loads: np.ndarray
    capacities: np.ndarray

    def best(self, curves, minimums=0.0, maximums=np.inf):
        """The most that the sum of the curves can be, each a function of a whole amount."""
        uses = cp.Variable(self.yields.shape[1], nonneg=True)
        extra = cp.Variable(len(curves), nonneg=True)
        limits = [
            self.loads @ uses <= self.capacities,
            minimums + extra <= self.yields @ uses,
            extra <= np.minimum(maximums - minimums, self.yields.sum() * self.capacities.max()),
        ]
        welfare = sum(curve(extra[i]) for i, curve in enumerate(curves))
        problem = cp.Problem(cp.Maximize(welfare), limits)
        # Clarabel now and then stops short, and says so. Shorter steps get it there.
        for step in 0.99, 0.9, 0.7, 0.5:
            with suppress(cp.SolverError):
                problem.solve(cp.CLARABEL, max_step_fraction=step, warm_start=False, **TOLERANCES)
            if problem.status == cp.OPTIMAL:
                return problem.solution.opt_val
        raise AssertionError(f"CVXPY ended as {problem.status}")


def random_market(rng, kind, agents, with_units=True):
    if kind == "paths":
        return _network(rng, agents)
    rows = rng.integers(1, 25) if kind == "channel" else rng.integers(2, 5)
    table = rng.exponential(size=(rows, agents)) * (rng.random((rows, agents)) > 0.2)
    table[rng.integers(rows, size=agents), np.arange(agents)] += 0.1
    if rng.random() < 0.4:  # Whole numbers tie, as CQIs do.
        table = np.ceil(2 * table)
    yields = np.hstack([np.diag(row) for row in table])
    loads = np.kron(np.eye(rows), np.ones(agents))
    if kind == "channel":
        return Market(Channel(table), yields / rows, loads, np.ones(rows))
    counts, names = rng.integers(1, 5, rows) * 1.0, [f"kind {row}" for row in range(rows)]
    units = rng.choice([1, 2, np.inf], agents) if with_units else np.full(agents, np.inf)
    machines = Substitutes(
        dict(zip(names, counts, strict=True)), dict(zip(names, table, strict=True)), units=units
    )
    held = np.tile(np.eye(agents), rows)[units < np.inf]
    return Market(machines, yields, np.vstack([loads, held]), np.append(counts, units[units < 9]))


def _network(rng, flows):
    graph = nx.connected_watts_strogatz_graph(6, 4, 0.4, seed=int(rng.integers(2**31)))
    for edge in graph.edges.values():
        edge["capacity"], edge["km"] = rng.choice([1.0, rng.uniform(0.1, 1)]), rng.uniform(1, 3)
    pairs, count = (
        [rng.choice(6, 2, replace=False).tolist() for _ in range(flows)],
        rng.integers(2, 4),
    )
    owners, paths = [], []
    for flow, pair in enumerate(pairs):
        every = nx.all_simple_paths(graph, *pair)
        shortest = sorted(every, key=lambda path: nx.path_weight(graph, path, "km"))[:count]
        owners += [flow] * len(shortest)
        paths += [set(map(frozenset, pairwise(path))) for path in shortest]
    loads = np.array([[frozenset(link) in path for path in paths] for link in graph.edges], float)
    capacities = np.array([capacity for *_, capacity in graph.edges(data="capacity")])
    network = Network(graph, pairs, duplex=False, weight="km", paths=count)
    return Market(network, np.eye(flows)[:, owners], loads, capacities)
