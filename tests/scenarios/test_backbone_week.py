import pytest

from bidshare.scenarios import backbone_week
from bidshare.simulator import PeriodModel, load_recipe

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
    # The scenario's assumptions state these two facts.
    assert findings.notes[0].count("0.0% at 10 times") == 2
    assert "0.6% at 20 times" in findings.notes[0].partition("equally urgent")[2]
    assert all(draw().axes for draw in findings.figures.values())
