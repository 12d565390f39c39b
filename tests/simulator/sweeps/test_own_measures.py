"""A user's own measures and Mesa agent in a sweep."""

import numpy as np
import pytest
from scipy import stats

from bidshare import Linear, Scenario
from bidshare.agents import Bidder
from bidshare.mechanisms import BidshareWarning, InputError
from bidshare.simulator import load_sweep, sweep

pytestmark = pytest.mark.usefixtures("no_figures")

# Under Kelly, each of two linear agents of slope 4 bids the capacity.
TWINS = Scenario([Linear(4), Linear(4)], mechanism="kelly")


def top_bid(result):
    return result.outcomes["bid"].max()


class Stubborn(Bidder):
    def step(self):
        self.bid = 3.0


def test_a_measure_travels_to_workers_is_drawn_and_is_kept(tmp_path, made):
    grid = {"resource.capacity": [1, 2]}
    sweep(TWINS, grid, measures=[top_bid], workers=2, out=tmp_path)
    grid["resource.capacity"].append(5)
    study = sweep(TWINS, grid, measures=[top_bid], out=tmp_path)
    assert (study.reused, len(made)) == (2, 1)
    assert load_sweep(tmp_path).means["top_bid"].tolist() == pytest.approx([1, 2, 5])
    assert (tmp_path / "top_bid.png").read_bytes().startswith(b"\x89PNG")
    assert "5.000</td>" in (tmp_path / "report.html").read_text(encoding="utf-8")
    for measures in None, {"top_bid": lambda result: result.outcomes["bid"].min()}:
        with pytest.raises(InputError, match="differs in the measure 'top_bid'"):
            sweep(TWINS, grid, measures=measures, out=tmp_path)


def test_a_measure_has_students_interval_over_the_runs_to_which_it_applies(recipe):
    measures = {"odd": lambda result: result.welfare if result.seed % 2 else None}
    study = sweep(recipe, {"seed": list(range(8))}, measures=measures)
    counted = study.runs["welfare"][1::2]
    expected = stats.t.interval(0.95, 3, counted.mean(), stats.sem(counted))
    assert study.means.loc[0, ["odd_low", "odd_high"]].tolist() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("measure", "cause"),
    [(lambda result: 1 / 0, "failed: ZeroDivisionError"), (lambda _: np.ones(2), "gave a ndarray")],
)
def test_a_measure_that_fails_is_named(measure, cause):
    with pytest.warns(BidshareWarning, match=f"the measure 'mine' {cause}"):
        sweep(TWINS, measures={"mine": measure})


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"measures": {"efficiency_low": top_bid}}, "would share a column"),
        ({"measures": [top_bid, top_bid]}, "would share a column"),
        ({"measures": {"../up": top_bid}}, "needs a name"),
        ({"measures": [lambda result: 1]}, "Give a dictionary"),
        ({"measures": ["welfare"]}, "is no function"),
        ({"measures": top_bid}, "functions of a Result"),
        ({"bidder": Linear}, "subclass of Bidder"),
    ],
)
def test_what_cannot_be_added_is_refused_before_any_run(options, cause):
    with pytest.raises(InputError, match=cause):
        sweep(TWINS, **options)


def test_a_bidder_of_ones_own_steps_on_the_workers_and_marks_the_study(tmp_path):
    grid = {"dynamics.max_rounds": [2, 3]}
    study = sweep(TWINS, grid, bidder=Stubborn, workers=2, out=tmp_path)
    assert study.runs["payments"].tolist() == [6, 6]
    with pytest.raises(InputError, match="differs in the class of the bidders"):
        sweep(TWINS, grid, out=tmp_path)
