"""Phones share a measured fading channel: bidding, round robin and the base station's scheduler."""

from pathlib import Path

from bidshare.scenarios.schedulers import beside_schedulers
from bidshare.simulator import Findings, Recipe, Result, run_as_script

SCENARIO = Path(__file__).with_suffix(".toml")
SCHEDULERS = {"fixed-shares": "round robin", "proportional-fair": "proportional fairness"}


def study(recipe: Recipe, result: Result) -> Findings:
    """Set each phone's rate against taking turns, and against the rule that base stations run."""
    return beside_schedulers(recipe, result, SCHEDULERS, "phones")


if __name__ == "__main__":
    run_as_script(SCENARIO, study)
