"""A stored sweep grows by making only its new runs."""

import shutil
import warnings
from pathlib import Path

import pytest

from bidshare.mechanisms import BidshareWarning, InputError
from bidshare.simulator import load_recipe, load_sweep, sweep
from bidshare.simulator.output.tables import csv_bytes
from bidshare.simulator.storage.atomic_files import sealed
from bidshare.simulator.sweeps import store

STORED = Path(__file__).parent / "format-1"
GRID = {"mechanism.alpha": [0.25, 0.5], "agents.count": [2, 3]}

pytestmark = pytest.mark.usefixtures("no_figures")


def test_five_replicates_grow_to_eight_with_the_table_of_a_fresh_sweep(recipe, tmp_path, made):
    sweep(recipe, GRID, replicates=5, out=tmp_path / "grown")
    made.clear()
    sweep(recipe, GRID, replicates=8, out=tmp_path / "grown")
    assert len(made) == 4 * 3
    sweep(recipe, GRID, replicates=8, out=tmp_path / "fresh")
    for name in "runs.csv", "means.csv", "sweep.json":
        assert (tmp_path / "grown" / name).read_bytes() == (tmp_path / "fresh" / name).read_bytes()


@pytest.mark.parametrize(
    ("first", "second", "new_runs"),
    [
        (GRID, GRID | {"mechanism.alpha": [0.5, 0.1, 0.25]}, 2),
        (GRID, {"mechanism.alpha": [0.25, 0.5, 0.75], "agents.count": [4, 2, 3]}, 5),
        ({"seed": [4, 9]}, {"seed": [9, 1, 4]}, 1),
    ],
)
def test_an_axis_gains_values_in_any_place(recipe, tmp_path, made, first, second, new_runs):
    sweep(recipe, first, out=tmp_path / "out")
    made.clear()
    sweep(recipe, second, out=tmp_path / "out")
    assert len(made) == new_runs
    assert (tmp_path / "out/runs.csv").read_bytes() == csv_bytes(sweep(recipe, second).runs)


def test_other_listed_seeds_are_another_study(recipe, tmp_path):
    sweep(recipe, {"seed": [4, 9]}, out=tmp_path / "out")
    with pytest.raises(InputError, match="differs in seed"):
        sweep(recipe, {"seed": [4, 8, 7]}, out=tmp_path / "out")


@pytest.mark.parametrize("failing", ["sweep.json", "journal.log"])
def test_an_extension_that_is_cut_short_loses_no_run(recipe, tmp_path, made, monkeypatch, failing):
    out, rename = tmp_path / "out", Path.replace
    before = sweep(recipe, GRID, replicates=2, out=out).runs

    def interrupted(path, target):
        if Path(target).name == failing:
            raise KeyboardInterrupt
        return rename(path, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", interrupted)
        with pytest.raises(KeyboardInterrupt):
            sweep(recipe, GRID, replicates=3, out=out)
    with warnings.catch_warnings(action="ignore", category=BidshareWarning):
        assert load_sweep(out).runs.equals(before)
    made.clear()
    sweep(recipe, GRID, replicates=4, out=out)
    assert len(made) == 4 * 2
    assert (out / "runs.csv").read_bytes() == csv_bytes(sweep(recipe, GRID, replicates=4).runs)
    assert not list(out.glob(".journal*"))


@pytest.fixture
def released(tmp_path):
    """The sweep that release 0.1.0 stored, and its recipe."""
    study = tmp_path / "study.toml"
    study.write_text('agents = { family = "linear", weight = 1.0 }\nmechanism.kind = "kelly"')
    return load_recipe(study), shutil.copytree(STORED, tmp_path / "out")


@pytest.mark.parametrize(("counts", "replicates", "new_runs"), [([], 2, 0), ([5], 3, 5)])
def test_a_releases_sweep_keeps_its_runs_and_says_who_made_them(
    released, made, counts, replicates, new_runs
):
    (recipe, out), grid = released, {"agents.count": [2, 4, 0, *counts]}
    for _ in range(2):
        with pytest.warns(BidshareWarning) as said:
            study = sweep(recipe, grid, replicates=replicates, out=out)
        assert len(made) == 2 + new_runs  # One run of each finished cell is checked, once.
        assert str(said[0].message).startswith(f"In 4 of {len(study.runs)} runs")
        assert "an earlier version, bidshare 0.1.0" in str(said[0].message)
    # Under Kelly, n equal linear agents pay (n - 1)/n in all.
    finished = study.runs[study.runs["error"].isna()]
    assert finished["payments"].tolist() == pytest.approx(list(1 - 1 / finished["agents.count"]))
    assert load_sweep(out).warnings == study.warnings


def test_a_later_versions_sweep_is_left_alone(released):
    recipe, out = released
    study = store.read_study(out)
    study["study"]["the version of bidshare"] = "10.0.0"
    (out / "sweep.json").write_bytes(sealed(study))
    with pytest.raises(InputError, match=r"by bidshare 10\.0\.0.*Upgrade"):
        sweep(recipe, {"agents.count": [2, 4, 0]}, replicates=2, out=out)
