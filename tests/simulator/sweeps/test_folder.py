"""A sweep's folder: what it holds, how it resumes, and whom it refuses."""

import io
import json
import shutil
import tempfile
from pathlib import Path

import filelock
import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

from bidshare.mechanisms import BidshareWarning, InputError
from bidshare.simulator import load_recipe, load_sweep, simulate, sweep
from bidshare.simulator.cli import app
from bidshare.simulator.output.tables import read_csv
from bidshare.simulator.sweeps import store, work
from bidshare.simulator.sweeps.journal import Journal

STORED = Path(__file__).parent / "format-1"
FILES = {
    "study.toml": """
        labels.title = "<b>Two tables</b>"
        [sweep]
        replicates = 2
        agents.file = ["=few.csv", "more/$x$.csv"]
        mechanism.alpha = [0.25, 0.5]
    """,
    "=few.csv": "name,family,weight,shape\na,power,1,0.5\nb,power,1,0.5\n",
    "more/$x$.csv": "name,family,weight,shape\na,power,3,0.5\nb,power,4,0.5\n",
}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    home = tmp_path_factory.mktemp("original")
    (home / "more").mkdir()
    for name, text in FILES.items():
        (home / name).write_text(text)
    return home, sweep(load_recipe(home / "study.toml"), out=home / "out")


@pytest.fixture
def home(original, tmp_path, monkeypatch):
    """A finished study that has been moved, as the working folder."""
    monkeypatch.chdir(shutil.copytree(original[0], tmp_path / "moved"))
    return Path()


def command(*arguments):
    return CliRunner().invoke(app, ["sweep", "study.toml", "--workers", "1", *arguments])


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_sweep_loads_back_and_its_tables_agree(original):
    home, result = original
    loaded = load_sweep(home / "out")
    assert loaded.runs.equals(result.runs)
    assert (loaded.keys, loaded.labels) == (result.keys, result.labels)
    # With square roots, the best welfare is the Euclidean norm of the weights.
    assert read_csv((home / "out/means.csv").read_bytes())["welfare"].tolist() == pytest.approx(
        [2**0.5, 2**0.5, 5, 5]
    )


def test_names_stay_text_in_the_table_and_the_report(original):
    out = original[0] / "out"
    assert (out / "runs.csv").read_text().splitlines()[1].startswith("'=few.csv,")
    report = (out / "report.html").read_text()
    assert "<b>" not in report
    assert report.index("8 of 8 runs converged") < report.index("<img") < report.index("<table")


def test_the_saved_scenario_repeats_the_sweep_without_the_original_files(original, tmp_path):
    copy = shutil.copytree(original[0] / "out", tmp_path / "copy")
    again = sweep(load_recipe(copy / "scenario.toml")).runs
    assert again.iloc[:, 1:].equals(original[1].runs.iloc[:, 1:])


def test_resuming_makes_only_the_runs_that_are_missing_torn_or_damaged(home, made):
    journal, before = home / "out/journal.log", (home / "out/runs.csv").read_bytes()
    lines = journal.read_bytes().splitlines(keepends=True)
    lines[1] = lines[1].replace(b"1.41", b"1.42")
    journal.write_bytes(b"".join(lines[:6])[:-20])
    (home / "out/runs.csv").unlink()
    with pytest.warns(BidshareWarning, match="holds 4 of 8 runs"):
        assert load_sweep("out").runs["replicate"].tolist() == [0, 0, 1, 0]
    assert command("--out", "out").exit_code == 0
    assert len(made) == 4
    assert (home / "out/runs.csv").read_bytes() == before


def test_a_run_that_failed_is_tried_again(recipe, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(work, "simulate", lambda _, **__: 1 / 0)
        with pytest.warns(BidshareWarning, match="ZeroDivisionError"):
            sweep(recipe, out=tmp_path / "out")
    result = sweep(recipe, out=tmp_path / "out")
    assert (result.runs["status"].tolist(), result.warnings) == (["converged"], ())


def test_a_file_that_is_edited_meanwhile_does_not_reach_the_sweep(home, original, monkeypatch):
    def edit_and_simulate(scenario, **_):
        (home / "more/$x$.csv").write_text(FILES["=few.csv"])
        return simulate(scenario)

    monkeypatch.setattr(work, "simulate", edit_and_simulate)
    assert sweep(load_recipe("study.toml")).runs.equals(original[1].runs)


@pytest.mark.parametrize(
    ("arguments", "difference"),
    [
        (["--seed", "1"], "seed"),
        (["--set", "resource.capacity=2"], "resource.capacity"),
        (["--set", "sweep.replicates=1"], "replicates"),
        (["--set", "sweep.mechanism.alpha=[0.5, 0.75]"], "the values of mechanism.alpha"),
        ([], "the content of =few.csv"),
    ],
)
def test_a_folder_that_holds_another_study_is_refused_untouched(home, arguments, difference):
    if not arguments:
        (home / "=few.csv").write_text(FILES["=few.csv"] + "c,power,1,0.5\n")
    before = contents(home)
    refusal = command("--out", "out", *arguments)
    assert refusal.exit_code == 2
    assert f"holds another study, which differs in {difference}." in refusal.stderr
    assert contents(home) == before


@pytest.mark.parametrize("name", ["runs.csv", "summary.json", "sweep.json", "journal.log"])
def test_a_folder_with_other_results_is_refused(recipe, tmp_path, name):
    (tmp_path / name).write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(InputError, match="another folder"):
        sweep(recipe, out=tmp_path)
    assert contents(tmp_path) == before


def test_the_output_never_replaces_an_input(tmp_path, made):
    (tmp_path / "scenario.toml").write_text("agents.count = 2")
    with pytest.raises(InputError, match="is an input"):
        sweep(load_recipe(tmp_path / "scenario.toml"), out=tmp_path)
    assert not made


def test_a_folder_in_use_is_refused(home, monkeypatch):
    monkeypatch.setattr(store, "_GRACE_SECONDS", 0)
    with filelock.FileLock(home / "out/.sweep.lock"):
        refusal = command("--out", "out")
    assert (refusal.exit_code, "in use" in refusal.stderr) == (2, True)


def test_set_pins_a_swept_key_and_json_holds_the_means(home):
    done = command("--out", "new", "--set", "mechanism.alpha=0.75", "--seed", "5", "--json")
    document = json.loads(done.stdout, parse_constant=pytest.fail)
    assert (document["format"], document["keys"], document["runs"]) == (1, ["agents.file"], 4)
    assert document["means"][1]["welfare"] == pytest.approx(5)
    runs = load_sweep("new").runs
    assert (set(runs["alpha"]), runs["seed"][0]) == ({0.75}, 5)


def test_the_command_fails_when_every_run_does(home, monkeypatch):
    monkeypatch.setattr(work, "simulate", lambda _, **__: 1 / 0)
    done = command("--out", "new")
    assert (done.exit_code, "every run failed" in done.stderr) == (1, True)
    assert "ZeroDivisionError" in (home / "new/report.html").read_text()


def test_a_stored_sweep_of_format_1_loads():
    """Kelly with n equal linear agents collects (n - 1)/n; one cell failed. Never remake these."""
    stored = load_sweep(STORED)
    assert stored.keys == ("agents.count",)
    assert stored.means["failures"].tolist() == [0, 0, 2]
    assert stored.means["payments"][:2].tolist() == pytest.approx([1 / 2, 3 / 4])


def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    (tmp_path / "sweep.json").write_text('{"format": 2}')
    with pytest.raises(InputError, match="Upgrade bidshare"):
        load_sweep(tmp_path)


def damaged(data):
    places = st.integers(0, len(data))
    return st.builds(
        lambda at, cut, new: data[:at] + new + data[at + cut :],
        places,
        st.integers(0, 3) | places,
        st.binary(max_size=3) | st.sampled_from([b"7", b"\n", b"[" * 5000]),
    )


@given(damaged((STORED / "journal.log").read_bytes()))
def test_a_damaged_journal_loses_records_but_never_alters_one(data):
    whole = list(Journal(io.BytesIO((STORED / "journal.log").read_bytes()), list("abcdefghij")))
    assert all(record in whole for record in Journal(io.BytesIO(data), list("abcdefghij")))


@given(damaged((STORED / "sweep.json").read_bytes()))
def test_a_damaged_study_file_is_refused_or_means_the_same(data):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "sweep.json").write_bytes(data)
        try:
            study = store.read_study(Path(folder))
        except InputError:
            return
    assert study == store.read_study(STORED)
