"""What limits and measured curves cost: whole runs, against runs of as many plain agents.

Each pair has the same valuations, the same mechanism with its default rebate, and default dynamics.
"""

import time
import warnings

import numpy as np

from bidshare import Log, Points, Power, Scenario, Shannon, simulate
from bidshare.agents import Population
from bidshare.mechanisms import BidshareWarning

LIMITED_AGENTS, MEASURED_AGENTS, REPEATS = 10_000, 2_000, 9
MEASURED_AT = np.array([0.125, 0.25, 0.5, 1, 2, 4, 8])


def power_agents(rng, count):
    """With a capacity of one unit for each, most of them get from a third of a unit to three."""
    return list(map(Power, rng.uniform(0.5, 2, count), rng.uniform(0.2, 0.6, count)))


def mixed_agents(rng, count):
    """Three families in turn."""
    weights, shapes = rng.uniform(0.5, 2, count), rng.uniform(0.2, 0.6, count)
    return [(Power, Log, Shannon)[i % 3](weights[i], shapes[i]) for i in range(count)]


def with_limits(rng, valuations):
    """Half the agents have a minimum, half a maximum and half a budget, chosen independently."""

    def for_half(low, high):
        drawn = rng.uniform(low, high, len(valuations))
        return np.where(rng.random(len(valuations)) < 0.5, drawn, np.nan)

    limits = {"minimums": (0, 0.5), "maximums": (0.5, 2), "budgets": (0.1, 1)}
    return Population(valuations, **{key: for_half(*span) for key, span in limits.items()})


def measured(rng, valuations, noise, beyond):
    """Curves through seven measurements of each valuation, and the seconds that one fit takes."""
    exact = np.array([[valuation.value(x) for x in MEASURED_AT] for valuation in valuations])
    rows = exact * (1 + noise * rng.standard_normal(exact.shape))
    Points(MEASURED_AT, MEASURED_AT ** (1 + noise), beyond)  # Loads the compiled code.
    start = time.process_time()
    curves = [Points(MEASURED_AT, values, beyond) for values in rows]
    return curves, (time.process_time() - start) / len(curves)


def compare(label, plain, other, mechanism):
    """Print the median times of whole runs, taken in turns after one run of each to warm up."""
    seconds, results = np.empty((REPEATS + 1, 2)), [None, None]
    for repeat in range(REPEATS + 1):
        for side, agents in enumerate((plain, other)):
            start = time.process_time()
            results[side] = simulate(Scenario(agents, len(agents), mechanism))
            seconds[repeat, side] = time.process_time() - start
    if not all(result.converged for result in results):
        raise SystemExit(f"{label}: a run did not converge.")
    times = np.median(seconds[1:], axis=0)
    cells = [f"{1e3 * t:6.1f} ms, {r.rounds:3} rounds" for t, r in zip(times, results, strict=True)]
    print(f"{label:34}{cells[0]}  {cells[1]}  {times[1] / times[0]:6.1f}")
    return results[1]


def main():
    warnings.simplefilter("ignore", BidshareWarning)
    rng = np.random.default_rng(0)

    print(f"{f'{LIMITED_AGENTS:,} agents':34}{'no limits':>21}  {'with limits':>21}   ratio")
    for families, draw in ("powers", power_agents), ("mixed", mixed_agents):
        valuations = draw(rng, LIMITED_AGENTS)
        plain, limited = Population(valuations), with_limits(rng, valuations)
        for label, mechanism in ("SSVCG + Cavallo", "ssvcg"), ("Kelly", "kelly"):
            agents = compare(f"{label}, {families}", plain, limited, mechanism).outcomes
            at_minimum = np.isclose(agents["allocation"], limited.minimums).sum()
            at_maximum = np.isclose(agents["allocation"], limited.maximums).sum()
            print(
                f"  {at_minimum:,} agents end at their minimum, {at_maximum:,} at their maximum, "
                f"and {agents['budget_binds'].sum():,} at their budget"
            )

    valuations = power_agents(rng, MEASURED_AGENTS)
    print(f"\n{f'{MEASURED_AGENTS:,} agents':34}{'built in':>21}  {'measured':>21}   ratio")
    kinds = ("Exact points", 0, "extend"), ("2% noise", 0.02, "extend"), ("2% noise", 0.02, "flat")
    for label, noise, beyond in kinds:
        curves, fitting = measured(rng, valuations, noise, beyond)
        compare(f"{label}, beyond = {beyond}", Population(valuations), Population(curves), "ssvcg")
        print(f"  fitting took {1e3 * fitting:.2f} ms a curve, before the runs")


if __name__ == "__main__":
    main()
