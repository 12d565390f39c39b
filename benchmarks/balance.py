"""What exact balance costs in time: the two balanced mechanisms against Kelly's on the same market.

A time is that of a whole `simulate` with the mechanism's default rebate, which Kelly's games do not
have. The mechanisms take turns, and each time is the median of their CPU times.
"""

import time
from dataclasses import replace

import numpy as np

from bidshare import Log, Power, Scenario, Shannon, load_scenario, simulate
from bidshare.agents import Population

AGENTS, REPEATS = 10_000, 7


def crowd():
    """Three families in turn, with unequal shares and a unit of capacity for each agent."""
    rng = np.random.default_rng(0)
    weights, shapes = rng.uniform(0.5, 2, AGENTS), rng.uniform(0.2, 0.6, AGENTS)
    valuations = [(Power, Log, Shannon)[i % 3](weights[i], shapes[i]) for i in range(AGENTS)]
    return Scenario(Population(valuations, shares=rng.uniform(1, 4, AGENTS)), AGENTS)


def compare(title, scenario, peer):
    names = peer, "pairwise", "trading-post"
    scenarios = [replace(scenario, mechanism=name, rebate=None) for name in names]
    results = [simulate(each) for each in scenarios]  # This also compiles.
    if not all(result.converged for result in results):
        raise SystemExit(f"{title}: a run did not converge.")
    seconds = np.empty((REPEATS, len(names)))
    for repeat in range(REPEATS):
        for place, each in enumerate(scenarios):
            start = time.process_time()
            simulate(each)
            seconds[repeat, place] = time.process_time() - start
    rounds = np.array([result.rounds for result in results])
    per_run = 1e3 * np.median(seconds, axis=0)
    per_round = per_run / rounds
    print(f"{title:26}{'rounds':>6}{'ms a round':>12}{'ratio':>7}{'ms a run':>10}{'ratio':>7}")
    for name, count, one, whole in zip(names, rounds, per_round, per_run, strict=True):
        ratios = one / per_round[0], whole / per_run[0]
        print(f"  {name:24}{count:6}{one:12.2f}{ratios[0]:7.2f}{whole:10.0f}{ratios[1]:7.2f}")


def main():
    compare(f"{AGENTS:,} agents on a pool", crowd(), "kelly")
    compare("backbone", load_scenario("backbone"), "kelly-per-link")


if __name__ == "__main__":
    main()
