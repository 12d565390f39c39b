import pytest

from bidshare.scenarios import backbone_week
from bidshare.simulator import PeriodModel, load_recipe
from bidshare.simulator.text import decision

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("hours", [3, pytest.param(168, marks=pytest.mark.slow)])
def test_on_the_backbone_links_fill_and_the_trading_post_has_no_losers(hours):
    recipe = load_recipe(backbone_week.SCENARIO)
    model = PeriodModel(recipe.build())
    assert model.config.periods.demands.shape == (168, 132)
    for _ in range(hours):
        model.step()
    result = model.result()
    assert (result.converged, result.losers) == (True, 0)
    assert result.baseline_efficiency < 0.99 < result.efficiency
    assert abs(result.surplus) < 1e-12 * result.payments
    assert (result.links["load"] <= (1 + 1e-12) * result.links["capacity"]).all()

    findings = backbone_week.study(recipe, result)
    assert findings.tables["full-links"]["hours full"].max() > hours / 2
    growth = findings.tables["most-that-any-rule-can-add"].set_index(backbone_week.TRAFFIC)
    assert growth.loc[10].tolist() == ["0.0%", "0.0%"]  # As the scenario's assumptions state.
    assert growth.loc[20, backbone_week.EQUAL] == "0.6%"
    assert "at 15 times, or at 30 times if all" in findings.notes[0]
    assert "20 times the demands given" in decision.of_run(result)
    assert all(draw().axes for draw in findings.figures.values())
