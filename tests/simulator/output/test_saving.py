import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from bidshare.mechanisms import InputError
from bidshare.simulator import Findings, figures, load_recipe, load_scenario, simulate
from bidshare.simulator.cli import views
from bidshare.simulator.comparison import Comparison
from bidshare.simulator.output import load_comparison, load_result, save

STORED = Path(__file__).with_name("stored") / "format-1"
RELEASED = Path(__file__).parents[2] / "released"


def assert_same(loaded, result):
    assert repr(loaded.to_dict()) == repr(json.loads(json.dumps(result.to_dict())))
    assert loaded.scalars() == result.scalars()
    assert (loaded.labels, loaded.warnings) == (result.labels, result.warnings)
    assert loaded.assumptions == result.assumptions
    for name in result.columns:
        ours, theirs = getattr(loaded, name), getattr(result, name)
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True)


@pytest.fixture
def recipe(tmp_path):
    (tmp_path / "agents.csv").write_text("name,family,weight,shape\na,power,1,0.3\nb,power,2,0.6\n")
    return load_recipe(tmp_path / "agents.csv", {"seed": 7})


def test_every_kind_of_result_comes_back_exactly(any_result, tmp_path, no_drawing):
    save(any_result, tmp_path)
    assert json.loads((tmp_path / "summary.json").read_text()) == any_result.to_dict()
    assert_same(load_result(tmp_path), any_result)


def test_a_table_longer_than_a_block_is_written_whole(runs, tmp_path, no_drawing, monkeypatch):
    monkeypatch.setattr("bidshare.simulator.result._BLOCK", 3)
    monkeypatch.setattr("bidshare.simulator.output.tables._BLOCK", 3)
    save(runs["network"], tmp_path)
    assert_same(load_result(tmp_path / "summary.json"), runs["network"])


def test_a_comparison_comes_back_exactly_even_with_a_mechanism_twice(runs, tmp_path, no_drawing):
    results = [runs[name] for name in ("kelly", "vcg", "pool", "churn", "network")]
    save(results, tmp_path)
    for loaded, result in zip(load_comparison(tmp_path), results, strict=True):
        assert_same(loaded, result)
    assert pd.read_csv(tmp_path / "comparison.csv")["rounds"].tolist() == [
        r.rounds for r in results
    ]
    with pytest.raises(InputError, match="load_comparison"):
        load_result(tmp_path)


def test_the_reasons_for_leaving_rules_out_come_back(runs, tmp_path, no_drawing):
    reasons = {"007": "=1+1", "VCG": 'it is "not" truthful,\nunder budgets'}
    save(Comparison([runs["vcg"]], reasons), tmp_path)
    assert load_comparison(tmp_path).left_out == reasons
    save([runs["vcg"]], tmp_path)
    assert load_comparison(tmp_path).left_out == {}


def test_a_damaged_resource_or_limit_is_named(runs, tmp_path, no_drawing):
    save(runs["cluster"], tmp_path)
    assert pd.read_csv(tmp_path / "resources.csv")["capacity"].tolist() == [6, 50]
    summary = tmp_path / "summary.json"
    sound = summary.read_text()
    for key, table in ("load", "resources"), ("maximum", "agents"):
        summary.write_text(re.sub(rf'"{key}": [\d.]+', f'"{key}": "much"', sound))
        with pytest.raises(InputError, match=f"'{key}' in row 1 of '{table}'"):
            load_result(tmp_path)


def test_a_folder_holds_the_promised_files_and_the_same_bytes_each_time(runs, recipe, tmp_path):
    first, second = (save(runs["network"], tmp_path / out, recipe=recipe) for out in "ab")
    assert {path.relative_to(tmp_path / "a").as_posix() for path in first} == {
        *("summary.json", "rounds.csv", "outcomes.csv", "agent_history.csv", "links.csv"),
        *("allocation.png", "money.png", "bids.png", "convergence.png", "network.png"),
        "gains.png",
        *("report.html", "scenario.toml", "inputs/agents.csv"),
    }
    assert [path.read_bytes() for path in first] == [path.read_bytes() for path in second]


def test_the_saved_scenario_runs_again_into_its_own_folder(recipe, tmp_path, no_drawing):
    result, out = simulate(recipe.build()), tmp_path / "out"
    save(result, out, recipe=recipe)
    (tmp_path / "agents.csv").unlink()
    again = load_recipe(out / "scenario.toml")
    save(simulate(again.build()), out, recipe=again)
    assert_same(load_result(out), result)
    with pytest.raises(InputError, match=r"scenario\.toml: is an input"):
        save(result, out, recipe=again.override({"seed": 8}))
    assert load_scenario(out / "scenario.toml").seed == 7


def test_a_studys_files_stay_in_the_folder_and_displace_nothing(runs, tmp_path, no_drawing):
    table = pd.DataFrame({"x": [1.5, None]})
    findings = Findings(
        ["A note."], {"rounds": table, "../up": table}, {"A b": lambda: figures.new_figure()[0]}
    )
    written = {path.name for path in save(runs["vcg"], tmp_path, findings=findings)}
    assert written >= {"rounds.csv", "rounds-2.csv", "up.csv", "a-b.png"}
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary == runs["vcg"].to_dict() | {"study": findings.to_dict()}
    assert_same(load_result(tmp_path), runs["vcg"])


def test_a_result_of_format_1_still_loads():
    # Two flows that value x at sqrt(x) and 2·sqrt(x) get 1 and 4 of a link that carries 5.
    result = load_result(STORED)
    assert (result.mechanism, result.converged) == ("ssvcg", True)
    assert result.outcomes["name"].tolist() == ["007", "=1+1"]
    assert result.outcomes["allocation"].tolist() == pytest.approx([1, 4])
    assert result.agent_history["name"].tolist() == ["007", "=1+1"] * result.rounds
    assert result.history["welfare"].iloc[-1] == pytest.approx(5)
    assert (result.label, result.fairness, result.resources) == ("", None, None)
    assert figures.plot_allocation(result).get_suptitle().startswith("Allocation under SSVCG")
    assert len(figures.plot_comparison([result]).axes) == 3
    assert result.links["load"].tolist() == pytest.approx([5, 0])


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("summary.json", '"format": 1', '"format": 2', "Install a newer bidshare"),
        ("summary.json", '"format": 1,', "", "no format number"),
        ("summary.json", r"\}\n$", "", "not JSON"),
        ("summary.json", '"converged"', '"fine"', "'status' is missing or of the wrong kind"),
        ("summary.json", '"name": "007"', '"name": 7', "'name' in row 1 of 'agents'"),
        ("summary.json", '"id": "a"', '"id": "z"', "no known node"),
        ("summary.json", r'"welfare": [\d.]+', '"welfare": 3.0', "last welfare"),
        ("rounds.csv", r".*\n$", "", "does not hold rounds"),
        ("rounds.csv", r".\n$", "", "cut short"),
        ("rounds.csv", "efficiency", "other", "no column 'efficiency'"),
        ("rounds.csv", "True", "maybe", "not a number"),
        ("agent_history.csv", r".*\n$", "", "a row for every agent"),
        ("agent_history.csv", "utility", "other", "no column 'utility'"),
    ],
)
def test_a_damaged_or_newer_file_is_named_with_the_cause(tmp_path, name, old, new, message):
    path = Path(shutil.copytree(STORED, tmp_path / "out"), name)
    path.write_text(re.sub(old, new, path.read_text(), count=1))
    with pytest.raises(InputError, match=rf"out.\w+\.\w+: .*{message}"):
        load_result(path.parent)


def test_a_missing_file_or_the_wrong_loader_is_named(tmp_path):
    with pytest.raises(InputError, match=r"summary\.json: there is no such file"):
        load_result(tmp_path)
    with pytest.raises(InputError, match="load_result"):
        load_comparison(STORED)
    shutil.copy(STORED / "summary.json", tmp_path)
    with pytest.raises(InputError, match=r"rounds\.csv: there is no such file"):
        load_result(tmp_path)


@settings(max_examples=100, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from(["summary.json", "rounds.csv", "agent_history.csv"]),
    st.integers(0, 10**6),
    st.sampled_from([0, 1, 2, 9, 90]),
    st.binary(max_size=3) | st.sampled_from([b"null", b"[", b'"', b",", b"\n", b"-", b"9" * 400]),
)
def test_any_damage_gives_a_whole_result_or_a_clear_error(tmp_path, name, place, cut, junk):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    data = (STORED / name).read_bytes()
    place %= len(data)
    (tmp_path / name).write_bytes(data[:place] + junk + data[place + cut :])
    try:
        outcome = load_result(tmp_path)
    except InputError as error:
        outcome = str(error)
    if isinstance(outcome, str):
        assert outcome.startswith(str(tmp_path))
    else:
        assert len(outcome.history) == outcome.rounds
        assert outcome.outcomes["allocation"].dtype.kind in "fi"


@pytest.mark.parametrize(
    ("name", "message"),
    [("periods.csv", "does not hold 3 periods"), ("agent_periods.csv", "do not add up")],
)
def test_a_trace_that_lost_a_row_is_refused(runs, tmp_path, no_drawing, name, message):
    save(runs["credits"], tmp_path)
    (tmp_path / name).write_text(re.sub(r".*\n$", "", (tmp_path / name).read_text()))
    with pytest.raises(InputError, match=message):
        load_result(tmp_path)


@pytest.mark.parametrize(
    "summary",
    sorted(RELEASED.glob("stored-*/*/summary.json")),
    ids=lambda path: f"{path.parts[-3]}-{path.parts[-2]}",
)
def test_what_a_release_stored_still_shows(summary, tmp_path, no_drawing, capsys):
    stored = json.loads(summary.read_text())
    if isinstance(stored, list):
        loaded = load_comparison(summary)
        views.show_comparison(loaded, details=True)
    elif "status" in stored:
        loaded = load_result(summary)
        views.show_result(loaded)
    else:
        pytest.skip("this folder holds no run")
    save(loaded, tmp_path)
    assert "of the best possible welfare" in capsys.readouterr().out
    assert "Today" not in loaded._repr_html_() + (tmp_path / "report.html").read_text("utf-8")
