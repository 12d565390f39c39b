"""Files that a release wrote open whole. Never make them again; only their figures are gone."""

import json
from pathlib import Path

import pandas as pd
import pytest

from bidshare import load_scenario, simulate
from bidshare.simulator import load_comparison, load_design, load_result, load_sweep

HERE = Path(__file__).parent
RUNS = [HERE / "stored-0.2.0" / name for name in ("pool", "network", "resources")]

pytestmark = pytest.mark.filterwarnings("ignore::bidshare.mechanisms.BidshareWarning")


def as_far_as(stored, loaded):
    """What was loaded, without the keys that later releases have added."""
    if isinstance(stored, dict):
        return {key: as_far_as(stored[key], loaded[key]) for key in stored}
    if isinstance(stored, list):
        return [as_far_as(*pair) for pair in zip(stored, loaded, strict=True)]
    return loaded


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("folder", RUNS, ids=lambda folder: folder.name)
def test_a_stored_result_opens_with_every_figure(folder):
    stored, result = summary_in(folder), load_result(folder)
    assert as_far_as(stored, result.to_dict()) == stored
    assert len(result.history) == stored["rounds"]


@pytest.mark.parametrize("folder", RUNS, ids=lambda folder: folder.name)
def test_a_stored_scenario_runs_to_its_stored_outcome(folder):
    stored = pd.DataFrame(summary_in(folder)["agents"])
    outcomes = simulate(load_scenario(folder / "scenario.toml")).outcomes
    for column in "allocation", "payment", "rebate":
        assert outcomes[column].tolist() == pytest.approx(stored[column].tolist(), rel=1e-7)


def test_a_stored_comparison_opens_with_every_row():
    folder = HERE / "stored-0.2.0" / "comparison"
    stored = summary_in(folder)
    assert as_far_as(stored, [result.to_dict() for result in load_comparison(folder)]) == stored


def test_a_stored_design_opens_with_its_coefficients():
    path = HERE / "stored-0.2.0" / "design.json"
    stored = json.loads(path.read_text(encoding="utf-8"))
    assert list(load_design(path).coefficients) == stored["coefficients"]


@pytest.mark.parametrize("folder", sorted(HERE.glob("stored-*/sweep")), ids=lambda f: f.parent.name)
def test_a_stored_sweep_opens_with_every_run(folder):
    stored = pd.read_csv(folder / "runs.csv")
    runs = load_sweep(folder).runs
    assert runs["status"].tolist() == stored["status"].tolist()
    for column in "efficiency", "payments", "resource.capacity":
        assert runs[column].tolist() == pytest.approx(stored[column].tolist(), rel=1e-14)
