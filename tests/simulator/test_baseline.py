"""What each result says of the rule that the agents have today."""

import numpy as np
import pytest
from sample_networks import line

from bidshare.agents import Linear, Population, Power, Shannon
from bidshare.mechanisms import InputError, Kelly, Pool, Resource, SeveralResources
from bidshare.mechanisms.rules.fixed_shares import FixedShares
from bidshare.simulator import Change, Scenario, simulate
from bidshare.simulator.engine.baseline import Baseline
from bidshare.simulator.engine.limits import Quotas

PAIR = [Power(4, 0.5), Power(3, 0.5)]


def test_a_gain_is_the_utility_less_the_value_of_the_baseline_amount():
    # VCG gives 64 and 36, worth 32 and 18, for 12 and 8.
    result = simulate(Scenario(Population(PAIR, shares=[9, 91]), 100, "vcg"))
    agents = result.outcomes
    assert agents["baseline_allocation"].tolist() == pytest.approx([9, 91])
    assert agents["bill"].tolist() == pytest.approx([12, 8])
    assert agents["gain"].tolist() == pytest.approx([20 - 12, 10 - 3 * 91**0.5])
    assert (result.baseline, result.losers) == ("max-min", 1)
    assert result.baseline_efficiency == pytest.approx((12 + 3 * 91**0.5) / 50)


@pytest.mark.parametrize(
    ("resource", "current", "expected"),
    [
        (1, None, "max-min"),
        (SeveralResources({"cpu": 9, "ram": 18}, {"cpu": [1, 3], "ram": [4, 1]}), None, "drf"),
        (line(1), None, "proportional-fair"),
        (1, [0.5, None], "current"),
    ],
)
def test_the_default_baseline_follows_the_resource(resource, current, expected):
    assert simulate(Scenario(Population(PAIR, current=current), resource)).baseline == expected


def test_after_an_event_the_baseline_is_that_of_the_last_market():
    agents = Population(PAIR, current=[60, 20])
    result = simulate(Scenario(agents, 100, changes=[Change(3, resource=40)]))
    assert result.outcomes["baseline_allocation"].tolist() == pytest.approx([30, 10])


def test_the_average_efficiency_counts_every_round():
    agents = Population([Linear(1), Linear(3)])
    change = Change(4, agents=Population([Linear(2), Linear(2)]))
    result = simulate(Scenario(agents, 1, "max-min", changes=[change]))
    assert (result.efficiency, result.average_efficiency) == pytest.approx((1, 8 / 11))


def test_a_resource_that_no_default_serves_runs_with_no_baseline():
    class Opaque(Resource):
        scale = 100.0

        def equal_split(self, agents):
            return np.full(agents, 100 / agents)

        def allocate(self, valuations, start=None):
            return Pool(100).allocate(valuations)

    result = simulate(Scenario(PAIR, Opaque(), "vcg"))
    assert result.outcomes["allocation"].tolist() == pytest.approx([64, 36])
    assert (result.baseline, result.losers) == (None, None)
    with pytest.raises(InputError, match="baseline: the mechanism 'max-min' needs to know"):
        Scenario(PAIR, Opaque(), "vcg", baseline="max-min")


def test_a_baseline_cannot_take_bids():
    with pytest.raises(InputError, match="Kelly takes bids"):
        Scenario(PAIR, baseline=Kelly())


def entitlements(rule, resource, **columns):
    agents = Population([Linear(1)] * len(next(iter(columns.values()))), **columns)
    quotas = Quotas(resource, agents.minimums, agents.maximums)
    return Baseline(rule, agents, quotas).holdings.entitlements.tolist()


def test_an_entitlement_is_the_part_of_the_baselines_use_above_the_minimums():
    columns = {"shares": [3, 1], "demands": [3, 3], "minimums": [2, 0]}
    assert entitlements(None, Pool(10), **columns) == pytest.approx([1 / 4, 3 / 4])
    assert entitlements(FixedShares(), Pool(10), **columns) == pytest.approx([3 / 4, 1 / 4])
    assert entitlements(None, line(2), shares=[1, 1, 1]) == pytest.approx([1 / 3] * 2 + [2 / 3] * 2)


@pytest.mark.parametrize("mechanism", ["vcg", "max-min", "ssvcg", "kelly"])
@pytest.mark.filterwarnings("ignore::bidshare.mechanisms.BidshareWarning")
def test_where_nobody_wants_anything_nothing_is_lost(mechanism):
    result = simulate(Scenario(Population(PAIR, demands=[0, 0]), 10, mechanism))
    assert (result.optimal_welfare, result.efficiency, result.baseline_efficiency) == (0, 1, 1)


def test_rounding_in_a_payment_is_no_loss():
    count = 201
    valuations = [Shannon(0.005 * (i + 1), 1) for i in range(20)]
    valuations += [Linear(2 + i) for i in range(3)]
    valuations += [Power(1 + i % 5, 0.5) for i in range(count - 23)]
    agents = Population(valuations, budgets=[None] * (count - 5) + [0.01] * 5)
    uses = {"a": 1 + np.arange(count) % 2, "b": 1 + np.arange(count) % 3}
    assert simulate(Scenario(agents, SeveralResources({"a": count, "b": count}, uses))).vp_satisfied
