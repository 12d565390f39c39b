"""The figures of welfare and of max-min are CVXPY's."""

import pytest

from bidshare.scenarios import gpu_kinds
from bidshare.simulator import load_recipe, simulate

pytestmark = pytest.mark.filterwarnings("error")


def test_bidding_puts_each_job_on_the_gpus_that_suit_it():
    recipe = load_recipe(gpu_kinds.SCENARIO)
    result = simulate(recipe.build())
    assert result.converged
    assert result.welfare == pytest.approx(27.678237, abs=1e-6)
    assert (result.rebate, result.baseline) == ("none", "max-min")
    assert result.ways.groupby("way")["use"].sum().tolist() == pytest.approx([8, 8, 8])
    assert result.ways.groupby("name")["use"].sum().max() == pytest.approx(1)

    findings = gpu_kinds.study(recipe, result)
    least = findings.tables["schedulers"]["least"]
    assert least[:2].tolist() == pytest.approx([24 / 26, 1.079270], abs=1e-6)
    assert all(draw().axes for draw in findings.figures.values())
