"""The figures of welfare and of max-min are CVXPY's."""

import re

import pytest

from bidshare.scenarios import fading_channel
from bidshare.scenarios.schedulers import under
from bidshare.simulator import load_recipe, simulate

pytestmark = pytest.mark.filterwarnings("error")


def test_a_scheduler_carries_far_more_than_round_robin_and_bidding_hardly_more_still():
    recipe = load_recipe(fading_channel.SCENARIO)
    result = simulate(recipe.build())
    assert result.converged
    assert result.welfare == pytest.approx(3.968840, abs=1e-6)
    assert (result.rebate, result.baseline, result.losers) == ("cavallo", "proportional-fair", 6)
    assert result.surplus > 0
    assert result.ways["use"].sum() == pytest.approx(1)

    findings = fading_channel.study(recipe, result)
    totals = findings.tables["schedulers"]["total"]
    assert totals[:2].tolist() == pytest.approx([1.914008, 2.625709], abs=1e-6)
    assert findings.notes[0].endswith("all 6 are better off than under round robin.")
    assert findings.notes[1].endswith("none is better off than under proportional fairness.")
    least, scheduled, bid_for = map(float, re.findall(r"([\d.]+)%", findings.notes[2]))
    assert scheduled + least < bid_for < 100
    assert all(draw().axes for draw in findings.figures.values())

    even = under(recipe, "max-min").outcomes["allocation"]
    assert even.tolist() == pytest.approx([0.436344] * 6, abs=1e-6)
