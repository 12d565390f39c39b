"""Sweeps of whole sections and of the keys that decide what a market is."""

import pytest

from bidshare import Power, Scenario
from bidshare.mechanisms import InputError
from bidshare.simulator import Periods, load_recipe, sweep
from bidshare.simulator.storage.atomic_files import sealed
from bidshare.simulator.sweeps import summaries
from bidshare.simulator.sweeps.means_text import means_table
from bidshare.simulator.sweeps.store import read_study

pytestmark = pytest.mark.filterwarnings("ignore::bidshare.mechanisms.BidshareWarning")

FOUR = {"agents": {"count": 4}}


@pytest.fixture(autouse=True)
def _draw_nothing(monkeypatch):
    monkeypatch.setattr("bidshare.simulator.sweeps.saving._PLOTTED", ())


@pytest.fixture
def week(tmp_path):
    (tmp_path / "week.csv").write_text("day,a,b,c\n1,3,2,1\n2,3,0,0\n3,2,2,4")
    return load_recipe(tmp_path / "week.csv", {"resource.capacity": 4, "mechanism.kind": "kelly"})


@pytest.mark.parametrize(
    ("grid", "key", "value"),
    [
        ({"mechanism": [{"kind": "kelly"}, {"kind": "ssvcg"}]}, "mechanism.alpha", 0.1),
        ({"agents": [{"count": 3}, {"count": 5}]}, "agents.weight", 100),
    ],
)
def test_a_key_that_a_swept_section_leaves_alone_makes_another_study(grid, key, value, tmp_path):
    sweep(load_recipe(FOUR), grid, out=tmp_path)
    assert sweep(load_recipe(tmp_path / "scenario.toml"), out=tmp_path).reused == 2
    with pytest.raises(InputError, match=f"differs in {key}"):
        sweep(load_recipe(FOUR, {key: value}), grid, out=tmp_path)


@pytest.mark.parametrize(
    "grid",
    [
        {"agents.demand": [0.3, 0.5]},
        {"agents": [{"demand": 0.3}, {}]},
        {"resource": [{"capacities": {"cpu": 1}}, {"capacity": 3}]},
    ],
)
def test_the_saved_scenario_repeats_a_sweep_whose_cells_have_other_defaults(grid, tmp_path):
    first = sweep(load_recipe(FOUR), grid, out=tmp_path).runs["welfare"]
    again = sweep(load_recipe(tmp_path / "scenario.toml")).runs["welfare"]
    assert again.equals(first)


def test_ignoring_a_column_makes_another_study_only_if_it_counted(tmp_path):
    (tmp_path / "a.csv").write_text("name,shares,demand,room\na,9,5,x\nb,1,8,y")
    table, grid, out = tmp_path / "a.csv", {"resource.capacity": [4, 6]}, tmp_path / "out"
    sweep(load_recipe(table), grid, out=out)
    assert sweep(load_recipe(table, {"agents.ignore": ["room"]}), grid, out=out).reused == 2
    with pytest.raises(InputError, match="differs in what its runs come to"):
        sweep(load_recipe(table, {"agents.ignore": ["shares"]}), grid, out=out)


@pytest.mark.parametrize(
    "grid",
    [
        {"periods": [{"rounds": 1}, {"rounds": 50}]},
        {"baseline": [{"kind": "max-min", "memory": 0}, {"kind": "max-min", "memory": 1}]},
    ],
)
def test_a_section_that_is_named_like_a_figure_keeps_its_cells_apart(week, grid):
    swept = sweep(week, grid)
    assert swept.means[swept.keys[0]].nunique() == 2
    assert swept.runs[["periods", "baseline"]].to_numpy().tolist() == [[3, "max-min"]] * 2


def test_a_key_whose_short_name_is_a_figures_is_shown_in_full(week):
    swept = sweep(week, {"periods.rounds": [1, 3]})
    assert means_table(swept.runs, swept.means, swept.keys)["periods.rounds"].tolist() == ["1", "3"]
    with pytest.raises(InputError, match="would share a column"):
        sweep(week, measures={"agents keep": lambda result: 1})


def test_an_option_of_the_default_baseline_can_be_swept():
    """With memory, the agent that had all of the first period gets none of the second."""
    scenario = Scenario([Power(1, 0.5)] * 2, 4, "max-min", periods=Periods([[4, 0], [4, 4]]))
    reached = sweep(scenario, {"baseline.memory": [0, 1]}).runs["baseline_efficiency"]
    assert reached.tolist() == pytest.approx([1, 4 / (2 + 2 * 2**0.5)])


def test_runs_with_noise_are_said_to_count_with_their_averages():
    swept = sweep(load_recipe(FOUR, {"dynamics.max_rounds": 40}), {"dynamics.noise": [0, 0.1]})
    told = " ".join(summaries.story(swept))
    assert "1 had noise; the means count their averages" in told
    assert "as they ended" not in told


def test_an_earlier_versions_runs_are_not_mixed_with_ones_that_read_more_of_a_table(tmp_path):
    """Up to 0.2, a column of shares counted for nothing, as if it were ignored."""
    (tmp_path / "a.csv").write_text("name,family,weight,shares\na,linear,1,9\nb,linear,2,1")
    recipe, out = load_recipe(tmp_path / "a.csv", {"mechanism.kind": "max-min"}), tmp_path / "out"
    sweep(recipe.override({"agents.ignore": ["shares"]}), replicates=1, out=out)
    study = read_study(out)
    del study["study"]["agents.ignore"]
    study["study"]["the version of bidshare"] = "0.2.0"
    (out / "sweep.json").write_bytes(sealed(study))
    with pytest.raises(InputError, match="differs in what its runs come to"):
        sweep(recipe, replicates=2, out=out)
