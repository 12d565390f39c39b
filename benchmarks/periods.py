"""A trace under the trading post, against a loop over one parametrised CVXPY problem.

Run: python benchmarks/periods.py [PERIODS]  (needs the extra `test`)

Twenty tenants ask for more than there is in every period, with urgencies that vary, so no period
is free and no bid starts at its equilibrium. bidshare finds the best allocation and the baseline,
lets the tenants bid until the equilibrium check passes, and records every bill. The peer only finds
the best allocation: it sets two parameters, and solves with Clarabel. Each time is the median of
three turns.
"""

import sys
import time

import cvxpy as cp
import numpy as np

from bidshare.agents import Power
from bidshare.simulator import Periods, Result, Scenario, simulate

TENANTS, CAPACITY = 20, 100.0


def trace(periods: int) -> Periods:
    rng, shape = np.random.default_rng(0), (periods, TENANTS)
    demands, urgency = rng.uniform(2, 20, shape), rng.lognormal(0, 1, shape)
    return Periods(demands, urgency=urgency, assumed=True)


def simulation(periods: Periods) -> tuple[float, Result]:
    start = time.process_time()
    result = simulate(
        Scenario([Power(1, 0.5)] * TENANTS, CAPACITY, "trading-post", periods=periods)
    )
    seconds = time.process_time() - start
    assert result.converged
    assert (result.period_history["rounds"] > 0).all()
    return seconds, result


def cvxpy_loop(periods: Periods, result: Result) -> float:
    amounts = cp.Variable(TENANTS)
    weights, demands = cp.Parameter(TENANTS, nonneg=True), cp.Parameter(TENANTS, nonneg=True)
    limits = [cp.sum(amounts) <= CAPACITY, amounts <= demands]
    problem = cp.Problem(cp.Maximize(weights @ cp.sqrt(amounts)), limits)
    start, best = time.process_time(), 0.0
    for asked, urgency in zip(periods.demands, periods.urgency, strict=True):
        weights.value, demands.value = urgency * np.sqrt(asked), asked
        best += problem.solve(cp.CLARABEL)
    seconds = time.process_time() - start
    assert abs(best / result.optimal_welfare - 1) < 1e-6
    return seconds


def main(count: int) -> None:
    short = trace(20)
    cvxpy_loop(short, simulation(short)[1])  # Loads the compiled code.
    periods = trace(count)
    turns = []
    for _ in range(3):
        seconds, result = simulation(periods)
        turns.append((seconds, cvxpy_loop(periods, result)))
    own, peer = np.median(turns, axis=0)
    print(f"{count:,} periods of {TENANTS} tenants, {result.rounds / count:.1f} rounds each")
    print(f"bidshare {1e3 * own / count:.2f} ms a period, CVXPY {1e3 * peer / count:.2f} ms")
    print(f"ratio {own / peer:.2f}")
    longer, _ = simulation(trace(10 * count))
    print(f"ten times the periods: {longer / own:.1f} times the time")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 2_000)
