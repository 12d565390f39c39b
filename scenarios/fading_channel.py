"""Phones share a measured fading channel: bidding, round robin and the base station's scheduler."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from bidshare.mechanisms import ProportionalFair
from bidshare.scenarios.schedulers import beside_schedulers
from bidshare.simulator import Findings, Recipe, Result, run_as_script, simulate

SCENARIO = Path(__file__).with_suffix(".toml")
SCHEDULERS = {"fixed-shares": "round robin", "proportional-fair": "proportional fairness"}
SPREAD = 10


def study(recipe: Recipe, result: Result) -> Findings:
    """Set each phone's rate against taking turns, and against the rule that base stations run."""
    found = beside_schedulers(recipe, result, SCHEDULERS, "phones", "rate")
    return Findings([*found.notes, if_values_differ(recipe)], found.tables, found.figures)


def if_values_differ(recipe: Recipe) -> str:
    """What bids are for: a scheduler sees the channel, but not who needs the data."""
    scenario = recipe.build()
    weights = SPREAD ** np.linspace(-0.5, 0.5, len(scenario.agents))
    phones = scenario.agents.replace(valuations=scenario.agents.valuations.scaled(weights))
    result = simulate(replace(scenario, agents=phones, baseline=ProportionalFair()))
    return (
        f"Bids matter when needs differ. Suppose that the last phone valued data {SPREAD} times as "
        "much as the first, with the others spread between. Proportional fairness would then reach "
        f"{result.baseline_efficiency:.2%} of the best welfare, and {result.label} would leave the "
        f"phones {result.net_efficiency:.2%} after their bills."
    )


if __name__ == "__main__":
    run_as_script(SCENARIO, study)
