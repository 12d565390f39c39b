"""A whole SSVCG run where agents have ways, against one CVXPY and Clarabel solve of its allocation.

Run: python benchmarks/alternatives.py  (needs the extras `test` and `topologies`)

The run builds the resource, finds the efficient allocation and the baseline, plays rounds until the
equilibrium check passes, and computes every payment exactly. It pays no rebate. The peer is given
the final bids and only allocates. Its time is that of Clarabel alone, without the time that CVXPY
takes to set the problem up. The memory is the peak before the peer's first solve.

The channel has Rayleigh fading, at mean SNRs from 0 to 20 dB. germany50 and its 662 demands are
SNDlib's; its capacity of 40 is an assumption. The valuations are powers with exponents from 0.2 to
0.8, so no bid starts at its equilibrium.
"""

import resource
import time
from collections.abc import Callable

import cvxpy as cp
import numpy as np
from scipy.sparse import csr_array

from bidshare.agents import Power
from bidshare.mechanisms import Channel, Network, Resource
from bidshare.simulator import Result, Scenario, simulate
from bidshare.simulator.inputs.topologies import read_topohub


def channel(users: int, slots: int) -> Channel:
    rng = np.random.default_rng(0)
    snr = rng.exponential(size=(slots, users)) * 10 ** rng.uniform(0, 2, users)
    return Channel(np.log2(1 + snr))


def germany50() -> Network:
    topology = read_topohub("sndlib/germany50")
    flows = [demand[:2] for demand in topology.demands]
    return Network(topology.graph, flows, default_capacity=40, paths=3)


def run(make: Callable[[], Resource], count: int) -> tuple[float, Resource, Result]:
    rng = np.random.default_rng(1)
    agents = list(map(Power, rng.uniform(0.5, 2, count), rng.uniform(0.2, 0.8, count)))
    start = time.process_time()
    shared = make()
    result = simulate(Scenario(agents, shared, "ssvcg", "none"))
    seconds = time.process_time() - start
    assert result.converged
    assert result.efficiency > 1 - 1e-9
    assert result.payment_error is None
    return seconds, shared, result


def peer(shared: Resource, result: Result) -> tuple[float, float]:
    """Clarabel's seconds, and how far its surrogate welfare is from the run's."""
    bids, amounts = (result.outcomes[key].to_numpy() for key in ("bid", "allocation"))
    ways = shared.ways(len(bids))
    yields = csr_array((ways.yields, (ways.owners, np.arange(len(ways.owners)))))
    uses, weights = cp.Variable(len(ways.owners), nonneg=True), bids / bids.mean()
    welfare = weights @ cp.sqrt(yields @ uses)
    problem = cp.Problem(cp.Maximize(welfare), [ways.loads @ uses <= ways.capacities])
    problem.solve(cp.CLARABEL)
    return problem.solver_stats.solve_time, abs(problem.value / (weights @ np.sqrt(amounts)) - 1)


def main() -> None:
    run(lambda: channel(3, 2_000), 3)  # Loads the compiled code.
    markets = {
        "40 users, 10,000 slots": (lambda: channel(40, 10_000), 40),
        "germany50, 3 paths": (germany50, 662),
    }
    runs = {name: run(*market) for name, market in markets.items()}
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{'market':<24}{'rounds':>7}{'run (s)':>9}{'peer (s)':>10}{'ratio':>8}{'apart':>9}")
    for name, (seconds, shared, result) in runs.items():
        theirs, apart = peer(shared, result)
        ratio = seconds / theirs
        print(
            f"{name:<24}{result.rounds:>7}{seconds:>9.2f}{theirs:>10.3f}{ratio:>8.2f}{apart:>9.0e}"
        )
    print(f"Peak memory of the runs: {megabytes:.0f} MB")


if __name__ == "__main__":
    main()
