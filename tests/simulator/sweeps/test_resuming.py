"""A sweep resumes after Ctrl-C, from the scenario file that it saved, and under a later version."""

import shutil
import signal
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from bidshare import Linear, Scenario
from bidshare.mechanisms import InputError
from bidshare.simulator import Dynamics, load_recipe, load_sweep, simulate, sweep
from bidshare.simulator.storage.atomic_files import sealed
from bidshare.simulator.sweeps import store, work

RELEASED = sorted(Path(__file__).parents[2].glob("released/stored-*/sweep"))
TABLE = "name,family,weight,shape\na,power,{},0.5\nb,power,1,0.5\nc,power,1,0.5\n"

pytestmark = [
    pytest.mark.usefixtures("no_figures"),
    pytest.mark.filterwarnings("ignore::bidshare.mechanisms.BidshareWarning"),
]


def resume(folder, overrides=None):
    return sweep(load_recipe(folder / "scenario.toml", overrides), out=folder)


def backdate(folder, changes=None):
    study = store.read_study(folder)
    study["study"] |= {"the version of bidshare": "0.1.0"} | (changes or {})
    (folder / "sweep.json").write_bytes(sealed(study))


@pytest.mark.parametrize("stored", RELEASED, ids=lambda folder: folder.parent.name)
def test_a_releases_sweep_resumes_and_grows_from_its_own_file(stored, tmp_path, made):
    folder = shutil.copytree(stored, tmp_path / "out")
    assert resume(folder).reused == 8
    assert len(made) == 4  # One run of each cell is made again, as a check.
    made.clear()
    assert resume(folder, {"sweep.replicates": 3}).reused == 8
    runs = resume(folder).runs
    assert (len(made), len(runs)) == (4, 12)
    expected = pd.read_csv(stored / "runs.csv")["payments"].tolist()
    assert runs["payments"][runs["replicate"] < 2].tolist() == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    "study",
    [
        'sweep.agents.count = [2, 3]\nsweep.mechanism.kind = ["ssvcg", "vcg"]',
        'agents.file = "x/a.csv"\nsweep.seed = [4, 2]\nsweep.resource.capacity = [3, 2]',
        'agents.file = "b.csv"\nsweep.agents.file = ["x/a.csv", "y/a.csv", "same.csv"]',
        'agents.count = 3\nevents = [{ round = 2, join = { file = "b.csv" } }]',
    ],
)
def test_the_saved_scenario_and_the_original_are_one_study(study, tmp_path, made):
    for name, weight in {"x/a.csv": 2, "y/a.csv": 3, "same.csv": 2, "b.csv": 4}.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(TABLE.format(weight))
    (tmp_path / "study.toml").write_text(study)
    original, out = load_recipe(tmp_path / "study.toml"), tmp_path / "out"
    first = sweep(original, out=out).runs
    made.clear()
    for again in resume(out), resume(out), sweep(original, out=out):
        assert again.runs["welfare"].equals(first["welfare"])
    assert not made
    assert sweep(load_recipe(out / "scenario.toml")).runs["rebate"].equals(first["rebate"])


def test_the_rebate_that_a_release_wrote_out_does_not_reach_vcg(recipe, tmp_path):
    sweep(recipe, {"mechanism.kind": ["ssvcg", "vcg"]}, out=tmp_path / "out")
    backdate(tmp_path / "out")
    grown = resume(tmp_path / "out", {"mechanism.rebate": "cavallo", "sweep.replicates": 2})
    assert (grown.reused, grown.runs["rebate"].tolist()) == (2, ["cavallo"] * 2 + ["none"] * 2)


@pytest.mark.parametrize(
    "change", [{"agents.weight": 2.0}, {"dynamics.delay": 1}, {"dynamics.compiled": False}]
)
def test_a_key_that_leaves_its_default_makes_another_study(tmp_path, change):
    folder = shutil.copytree(RELEASED[-1], tmp_path / "out")
    with pytest.raises(InputError, match=f"differs in {next(iter(change))}"):
        resume(folder, change)


def test_runs_take_the_compiled_loop_unless_told_not_to(recipe, made):
    sweep(recipe, {"dynamics.compiled": ["auto", False]})
    sweep(Scenario([Linear(1), Linear(3)], dynamics=Dynamics(compiled="auto"), mechanism="kelly"))
    assert [scenario.dynamics.compiled for scenario in made] == [True, False, True]


def test_under_a_later_version_a_python_scenario_is_known_by_its_runs(tmp_path):
    scenario, grid = Scenario([Linear(1), Linear(3)], mechanism="kelly"), {"seed": [1, 2]}
    sweep(scenario, grid, out=tmp_path)
    backdate(tmp_path, {"the scenario's agents": "as that version built them"})
    for other in (
        replace(scenario, agents=[Linear(2), Linear(3)]),
        replace(scenario, rebate="equal"),
    ):
        with pytest.raises(InputError, match="another study"):
            sweep(other, grid, out=tmp_path)
    assert sweep(scenario, grid, out=tmp_path).reused == 2


def as_itself():
    signal.raise_signal(signal.SIGINT)


def as_another_error():
    try:
        raise KeyboardInterrupt
    except KeyboardInterrupt as interrupt:
        raise SystemError("returned a result with an exception set") from interrupt


def swallowed():
    with suppress(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)


@pytest.mark.parametrize("interrupt", [as_itself, as_another_error, swallowed])
def test_ctrl_c_is_no_failed_run_and_the_folder_resumes(recipe, tmp_path, monkeypatch, interrupt):
    started, out = [], tmp_path / "out"

    def third_is_interrupted(scenario, **_):
        started.append(scenario)
        if len(started) == 3:
            interrupt()
        return simulate(scenario)

    monkeypatch.setattr(work, "simulate", third_is_interrupted)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            sweep(recipe, replicates=5, out=out)
    finally:
        assert signal.signal(signal.SIGINT, handler) is signal.default_int_handler
    assert load_sweep(out).runs["status"].tolist() == ["converged"] * 2
    assert resume(out).reused == 2
