import pytest

from bidshare.scenarios import cluster_month
from bidshare.simulator import load_recipe, simulate

pytestmark = pytest.mark.filterwarnings("error")


def test_on_the_cluster_the_trading_post_beats_max_min_with_no_losers():
    result = simulate(load_recipe(cluster_month.SCENARIO).build())
    assert (result.converged, result.periods, result.losers) == (True, 744, 0)
    assert any("Urgency is assumed" in sentence for sentence in result.assumptions)
    assert result.baseline_efficiency + 0.01 < result.efficiency


@pytest.mark.slow
def test_the_study_finds_that_bidding_pays_only_if_urgency_varies():
    recipe = load_recipe(cluster_month.SCENARIO)
    result = simulate(recipe.build())
    findings = cluster_month.study(recipe, result)
    equal, _, _, spread, _ = findings.tables["urgency"].to_dict("records")
    assert 99.7 < equal["today (%)"] < equal["with money (%)"]
    assert equal["with credits (%)"] < equal["today (%)"]
    assert spread["today (%)"] + 1 < spread["with credits (%)"] < spread["with money (%)"]
    assert spread["with money (%)"] == 100 * result.efficiency
    assert "first adds 1% or more at a spread of 0.75, " in findings.notes[1]
    assert "top tenth matters 7 times as much" in findings.notes[1]  # exp(2 · 1.2816 · 0.75)
    assert all(draw().axes for draw in findings.figures.values())
