"""A statement says what a bid, half of it and twice it win and cost."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from bidshare import Linear, Power, Scenario, simulate
from bidshare.agents import Population
from bidshare.mechanisms import Channel, Network, Rebate, SeveralResources
from bidshare.simulator import Change, Dynamics
from bidshare.simulator.statements import statements, why_no_statements
from bidshare.simulator.trace import Periods

pytestmark = pytest.mark.filterwarnings("ignore::bidshare.mechanisms.BidshareWarning")

POWERS = [Power(weight, 0.5) for weight in (6, 3, 2, 4)]
LINE = Network(nx.path_graph("ABC"), list(zip("AABA", "CBCB", strict=True)), default_capacity=10)


class Tenth(Rebate):
    def amounts(self, bids, mechanism, resource):
        return bids / 10


def test_at_the_trading_post_a_bill_is_the_price_of_what_lies_above_the_entitlement():
    agents = Population([Linear(3), Linear(1)], shares=[1, 3])
    scenario = Scenario(agents, mechanism="trading-post")
    first = statements(scenario, simulate(scenario)).iloc[0, 1:]
    # Both bid 1. A bid s wins s/(s + 1), for a bill of s - (s + 1)/4.
    assert first.tolist() == pytest.approx([1, 0.5, 2, 0.5, 0.25, 1 / 3, 0.125, 2 / 3, 1.25])


@pytest.mark.parametrize(
    ("resource", "mechanism", "rebate"),
    [
        (49, "ssvcg", "cavallo"),
        (49, "ssvcg", Tenth()),
        (49, "kelly", "equal"),
        (49, "pairwise", None),
        (49, "sanghavi-hajek", None),
        (LINE, "ssvcg", "none"),
    ],
)
def test_the_other_bids_give_what_a_run_at_those_bids_gives(resource, mechanism, rebate):
    agents = Population(POWERS, minimums=[1, 0, 0, 2], maximums=[None, 7, None, None])
    scenario = Scenario(agents, resource, mechanism, rebate)
    table = statements(scenario, simulate(scenario))
    for agent in range(4):
        for name, factor in ("half", 0.5), ("double", 2):
            bids = table["bid"] * np.where(np.arange(4) == agent, factor, 1)
            fixed = Dynamics(strategy="fixed", max_rounds=1)
            other = simulate(replace(scenario, agents=agents.replace(starts=bids), dynamics=fixed))
            expected = other.outcomes.loc[agent, ["allocation", "bill"]].tolist()
            found = table.loc[agent, [f"{name}_allocation", f"{name}_bill"]].tolist()
            assert found == pytest.approx(expected, rel=1e-6)


def test_a_crowd_has_statements_for_those_who_get_the_most_in_the_end():
    crowd = [Power(weight, 0.5) for weight in range(1, 100)]
    scenario = Scenario(POWERS, changes=[Change(2, crowd)])
    table = statements(scenario, simulate(scenario), most=2)
    assert table["name"].tolist() == ["agent 99", "agent 98"]


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"mechanism": "max-min"}, "takes no bids"),
        ({"periods": Periods([[1, 1, 1, 1]])}, "each period"),
        ({"dynamics": Dynamics(noise=0.1, max_rounds=10)}, "averages"),
    ],
)
def test_where_there_are_none_there_is_a_reason(changes, reason):
    scenario = Scenario(POWERS, **changes)
    result = simulate(scenario)
    assert statements(scenario, result) is None
    assert reason in why_no_statements(scenario, result)


def test_the_price_is_the_markets_even_for_an_agent_at_its_maximum():
    """The others share 8 in the ratio 4 to 1, at the marginal value of 2√x at 6.4."""
    agents = Population([Power(100, 0.5), Power(2, 0.5), Power(1, 0.5)], maximums=[2, None, None])
    for resource in 10, Channel([[10, 10, 10]]), SeveralResources({"a": 20}, {"a": [2, 2, 2]}):
        scenario = Scenario(agents, resource)
        prices = statements(scenario, simulate(scenario))["price"]
        assert prices.tolist() == pytest.approx([6.4**-0.5] * 3, rel=1e-6)
