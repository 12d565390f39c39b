"""Training jobs share three kinds of GPU: bidding, round robin and Gavel's max-min fairness."""

from pathlib import Path

from bidshare.scenarios.schedulers import beside_schedulers
from bidshare.simulator import Findings, Recipe, Result, run_as_script

SCENARIO = Path(__file__).with_suffix(".toml")
SCHEDULERS = {"fixed-shares": "round robin", "max-min": "Gavel's max-min"}


def study(recipe: Recipe, result: Result) -> Findings:
    """Set each job's speed against equal time on every GPU, and a rule that knows the speeds."""
    return beside_schedulers(recipe, result, SCHEDULERS, "jobs", "speed")


if __name__ == "__main__":
    run_as_script(SCENARIO, study)
