"""Phones share a measured fading channel: bidding, round robin and the base station's scheduler."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from bidshare.mechanisms import ProportionalFair
from bidshare.scenarios.schedulers import beside_schedulers
from bidshare.simulator import Findings, Recipe, Result, run_as_script, simulate

SCENARIO = Path(__file__).with_suffix(".toml")
SCHEDULERS = {"fixed-shares": "round robin", "proportional-fair": "proportional fairness"}
RATIOS = 2, 3, 5, 10


def study(recipe: Recipe, result: Result) -> Findings:
    """Set each phone's rate against taking turns, and against the rule that base stations run."""
    found = beside_schedulers(recipe, result, SCHEDULERS, "phones", "rate")
    return Findings([*found.notes, if_values_differ(recipe)], found.tables, found.figures)


def if_values_differ(recipe: Recipe) -> str:
    """What bids are for: a scheduler sees the channel, but not who needs the data."""
    scenario, tried = recipe.build(), ", ".join(map(str, RATIOS))
    for ratio in RATIOS:
        weights = ratio ** np.linspace(-0.5, 0.5, len(scenario.agents))
        phones = scenario.agents.replace(valuations=scenario.agents.valuations.scaled(weights))
        result = simulate(replace(scenario, agents=phones, baseline=ProportionalFair()))
        if result.net_efficiency >= (result.baseline_efficiency or 0.0) + 0.01:
            return (
                f"Bidding first adds 1% or more when the last phone values data {ratio} times as "
                f"much as the first, with the others spread between ({tried} were tried). "
                f"Proportional fairness then reaches {result.baseline_efficiency:.2%} of the best "
                f"welfare, and {result.label} leaves the phones {result.net_efficiency:.2%} after "
                f"their bills, with {result.losers} of {len(weights)} worse off."
            )
    return f"Bidding adds under 1% even if one phone values data {ratio} times as much as another."


if __name__ == "__main__":
    run_as_script(SCENARIO, study)
