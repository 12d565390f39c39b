"""What a sweep runs, and what it makes of the runs."""

import math
import warnings
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bidshare.mechanisms import BidshareWarning, InputError, SolveError
from bidshare.mechanisms.support.progress import listening
from bidshare.simulator import load_recipe, simulate, sweep
from bidshare.simulator.figures import colour
from bidshare.simulator.storage import design_cache

RULES = [{"kind": "kelly"}, {"kind": "vcg"}, {"rebate": "none"}, {"rebate": "linear"}]
KINDS_BY_REBATES = {"mechanism.kind": ["kelly", "ssvcg"], "mechanism.rebate": ["none", "cavallo"]}


def test_each_row_is_the_run_of_its_keys_and_its_seed(recipe):
    grid = {"mechanism.alpha": [0.25, 0.75], "agents.count": [2, 3]}
    runs = sweep(recipe, grid, replicates=2).runs
    assert list(runs)[:4] == [*grid, "replicate", "seed"]
    assert runs[[*grid, "replicate"]].to_numpy().tolist() == [
        [alpha, count, replicate]
        for alpha in (0.25, 0.75)
        for count in (2, 3)
        for replicate in (0, 1)
    ]
    for row in runs.astype(object).where(runs.notna(), None).to_dict("records"):
        keys = {key: row[key] for key in [*grid, "seed"]} | {"dynamics.compiled": True}
        alone = simulate(recipe.override(keys).build())
        assert {key: row[key] for key in alone.scalars()} == alone.scalars()


def test_kelly_with_equal_linear_agents_collects_what_the_closed_form_says(recipe):
    equal = {"agents.family": "linear", "agents.weight": 1.0, "mechanism.kind": "kelly"}
    means = sweep(recipe.override(equal), {"agents.count": np.arange(2, 6)}).means
    assert means["payments"].tolist() == pytest.approx([1 / 2, 2 / 3, 3 / 4, 4 / 5])
    assert means["payments_low"].isna().all()


def test_a_replicate_has_the_same_agents_in_every_cell_and_others_than_the_next(recipe):
    runs = sweep(recipe, {"mechanism": RULES}, replicates=3).runs
    best = runs.pivot(index="replicate", columns="rules", values="optimal_welfare")
    assert set(best) == {"Kelly", "VCG", "SSVCG", "SSVCG + linear"}
    assert best.nunique(axis="columns").tolist() == [1, 1, 1]
    assert best["Kelly"].nunique() == 3


def test_studies_from_neighbouring_seeds_share_no_replicate(recipe):
    first, second = (sweep(recipe.override({"seed": s}), replicates=4).runs["seed"] for s in (0, 1))
    assert (first[0], second[0]) == (0, 1)
    assert len({*first, *second}) == 8


def test_listed_seeds_are_the_replicates(recipe):
    runs = sweep(recipe, {"seed": [7, 3]}).runs
    assert runs[["replicate", "seed"]].to_numpy().tolist() == [[0, 7], [1, 3]]


def test_dotted_keys_and_nested_tables_mean_the_same(tmp_path):
    tables = []
    for text in ('"agents.count" = [2, 3]', "agents.count = [2, 3]", "[sweep.agents]\ncount=[2,3]"):
        (tmp_path / "study.toml").write_text(f"[sweep]\nreplicates = 2\n{text}")
        tables.append(sweep(load_recipe(tmp_path / "study.toml")).runs)
    assert tables[0]["vp_agents"].tolist() == [2, 2, 3, 3]
    assert tables[0].equals(tables[1])
    assert tables[0].equals(tables[2])


def test_a_table_for_a_section_keeps_the_other_keys_of_the_section(recipe):
    runs = sweep(recipe.override({"mechanism.alpha": 0.3}), {"mechanism": RULES[2:]}).runs
    assert runs["alpha"].tolist() == [0.3, 0.3]


def test_distributions_and_words_can_be_swept_beside_numbers(recipe):
    grid = {"agents.weight": [3.0, {"uniform": [5, 5]}], "dynamics.step": ["auto", 0.5]}
    result = sweep(recipe, grid)
    assert result.means["agents.weight"].tolist() == [3, 3, "uniform [5, 5]", "uniform [5, 5]"]
    # Four equal agents each have weight·sqrt(1/4).
    assert result.means["welfare"].tolist() == pytest.approx([6, 6, 10, 10])


def test_cells_that_differ_only_in_a_rebate_that_does_not_apply_are_run_once(recipe, made):
    result = sweep(recipe, KINDS_BY_REBATES)
    assert result.runs["rebate"].tolist() == ["none", "none", "none", "cavallo"]
    assert (len(made), result.warnings) == (3, ())


def test_the_interval_is_students(recipe):
    result = sweep(recipe, {"mechanism": RULES[:2]}, replicates=5)
    for cell, (_, runs) in enumerate(result.runs.groupby("rules", sort=False)):
        expected = stats.ttest_1samp(runs["surplus"], 0).confidence_interval(0.95)
        assert result.means.loc[cell, ["surplus_low", "surplus_high"]].tolist() == pytest.approx(
            list(expected)
        )


def test_a_run_that_fails_is_recorded_and_the_rest_go_on(recipe):
    with pytest.warns(BidshareWarning, match="2 of 4 runs failed.*alpha is 1.5"):
        result = sweep(recipe, {"mechanism.alpha": [1.5, 0.5]}, replicates=2)
    assert result.runs["error"].notna().tolist() == [True, True, False, False]
    assert result.means[["runs", "failures", "converged"]].to_numpy().tolist() == [
        [2, 2, 0],
        [2, 0, 1],
    ]
    assert math.isnan(result.means["efficiency"][0])


def test_a_rebate_that_cannot_be_designed_is_tried_once_and_fails_only_its_cells(
    recipe, monkeypatch
):
    tries = []

    def fail(*arguments, **options):
        tries.append(arguments)
        raise SolveError("no design.")

    monkeypatch.setattr(design_cache, "design_rebate", fail)
    grid = {"mechanism.rebate": ["linear", "none"], "resource.capacity": [1.0, 2.0]}
    with pytest.warns(BidshareWarning, match="4 of 8 runs failed"):
        runs = sweep(recipe.override({"mechanism.alpha": 0.4321}), grid, replicates=2).runs
    assert runs["error"].fillna("").tolist() == ["no design."] * 4 + [""] * 4
    assert tries == [(4, 0.4321)]


def test_a_warning_is_said_once_with_the_number_of_its_runs(recipe):
    grid = {"agents.family": ["log", "power"]}
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        sweep(recipe, grid, replicates=3)
    [warning] = said
    assert str(warning.message).startswith("In 3 of 6 runs: Fewer than two agents")


def test_progress_counts_every_row_and_no_rounds(recipe):
    steps = {}

    def listener(task, total):
        return nullcontext(lambda: steps.setdefault((task, total), []).append(1))

    with listening(listener):
        sweep(recipe, KINDS_BY_REBATES, replicates=3)
    assert {task: len(made) for task, made in steps.items()} == {
        ("Preparing cells", 3): 3,
        ("Runs", 12): 12,
    }


@pytest.mark.parametrize(
    ("grid", "options", "message"),
    [
        ({"mechanism.alpah": [0.5]}, {}, "Did you mean 'alpha'"),
        ({"alpha": [0.5]}, {}, "Did you mean 'mechanism.alpha'"),
        ({"mechanism": [{"kind": "vcg"}, {"knid": "kelly"}]}, {}, "Did you mean 'kind'"),
        ({"mechanism": [1]}, {}, "must be a table"),
        ({"mechanism.kind": ["kelly", "svcg"]}, {}, "Did you mean 'ssvcg'"),
        ({"mechanism": [{"kind": "vcg"}, {"rebate": "cavalo"}]}, {}, "Did you mean 'cavallo'"),
        ({"mechanism.kind": ["kelly"], "mechanism.rebate": ["none", "equl"]}, {}, "'equl'"),
        ({"dynamics.strategy": ["gradient", "bandti"]}, {}, "Did you mean 'bandit'"),
        ({"dynamics.schedule": ["random", "simultanous"]}, {}, "Did you mean 'simultaneous'"),
        ({"dynamics.step": [0.5, "auot"]}, {}, "Give 'auto'"),
        ({"agents.family": ["log", ["power", "shanon"]]}, {}, "Did you mean 'shannon'"),
        ({"agents.weight": [1, {"unifrom": [1, 2]}]}, {}, "Did you mean 'uniform'"),
        ({"mechanism.alpha": [0.5, "high"]}, {}, "must be a number"),
        ({"mechanism.alpha": []}, {}, "has no values"),
        ({"mechanism.alpha": [0.5, 0.5]}, {}, "twice"),
        ({"mechanism.alpha": [math.nan]}, {}, "finite number"),
        ({"mechanism.alpha": [1.5, 2.5]}, {}, "alpha is 1.5"),
        ({"mechanism.alpha": [0.5], "mechanism": [{"alpha": 0.2}]}, {}, "both set mechanism.alpha"),
        ({"agents.file": ["absent.csv"]}, {}, "no such file"),
        ({"sweep.replicates": [1]}, {}, "cannot be swept"),
        ({"seed": [1, 1]}, {}, "distinct"),
        ({"seed": [1, 2]}, {"replicates": 3}, "one for each replicate"),
        ({}, {"replicates": 0}, "1 or more"),
        ({}, {"replicates": 2.5}, "1 or more"),
        ({}, {"replicates": 10**12}, "limit of 1,000,000 runs"),
        ({"agents.count": range(10**12)}, {}, "limit of 100,000"),
        ({"agents.count": range(999), "agents.weight": range(999)}, {}, "limit of 100,000"),
        ({}, {"workers": 10**6}, "limit of"),
        ({}, {"scheduler": " "}, "empty"),
    ],
)
def test_a_bad_study_is_refused_before_anything_is_written(
    recipe, tmp_path, grid, options, message
):
    with pytest.raises(InputError, match=message):
        sweep(recipe, grid, out=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_a_plot_shows_each_mechanism_once_in_its_own_colour(recipe):
    result = sweep(recipe, KINDS_BY_REBATES | {"agents.count": [3, 2]}, replicates=2)
    [axes] = result.plot("surplus").axes
    lines = {line.get_label(): line for line in axes.lines}
    assert list(lines) == ["Kelly", "SSVCG", "SSVCG + Cavallo"]
    assert [line.get_color() for line in lines.values()] == list(map(colour, lines))
    assert list(lines["Kelly"].get_xdata()) == [2, 3]
    assert list(lines["Kelly"].get_ydata()) == result.means["surplus"][[1, 0]].tolist()

    [axes] = result.plot("converged", x="mechanism.kind").axes
    assert [tick.get_text() for tick in axes.get_xticklabels()] == list(lines)
    with pytest.raises(InputError, match="Did you mean 'surplus'"):
        result.plot("surplsu")
    with pytest.raises(InputError, match=r"Did you mean 'agents\.count'"):
        result.plot("surplus", x="agent.count")


def test_the_columns_have_plain_types_where_nothing_is_missing(recipe):
    runs = sweep(recipe).runs
    assert [runs[key].dtype.kind for key in ("rounds", "feasible", "surplus")] == ["i", "b", "f"]
    assert runs["period"].dtype == pd.Int64Dtype()
