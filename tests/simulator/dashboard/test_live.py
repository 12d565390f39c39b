"""The model behind the page, and what is read off it."""

import math
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from bidshare.agents import Bidder, Linear, Population, Power, Strategy
from bidshare.mechanisms import Network
from bidshare.simulator import Dynamics, Periods, Scenario, load_recipe, load_scenario, simulate
from bidshare.simulator.dashboard import panels, readings
from bidshare.simulator.dashboard.choices import Menu
from bidshare.simulator.dashboard.live import LiveModel, live
from bidshare.simulator.dashboard.resizing import resized


def test_kellys_curve_is_the_closed_form():
    curve = LiveModel(Scenario([Linear(4), Linear(2)], mechanism="kelly")).moment.curve(0)
    rival = 1.0  # The worth of half the resource.
    assert curve.utilities == pytest.approx(4 * curve.bids / (curve.bids + rival) - curve.bids)
    assert (curve.current.bid, curve.current.utility) == pytest.approx((2, 4 * 2 / 3 - 2))
    assert curve.best.bid == pytest.approx(math.sqrt(4 * rival) - rival)


def test_a_curve_counts_the_minimum_and_its_best_reply_keeps_to_the_budget():
    agents = Population(
        [Linear(4), Linear(2)], minimums=[1, 0], budgets=[0.5, None], starts=[0.4, 1]
    )
    curve = LiveModel(Scenario(agents, 2, "kelly")).moment.curve(0)
    assert curve.utilities == pytest.approx(4 + 4 * curve.bids / (curve.bids + 1) - curve.bids)
    assert (curve.best.bid, curve.limit) == (0.5, 0.5)  # Without the budget it would bid 1.


def test_the_current_bid_lies_on_the_curve_and_at_equilibrium_on_its_peak():
    model = LiveModel(load_scenario("channel-sharing"))
    model.run_model()
    for agent, rebate in enumerate(model.moment.result.outcomes["rebate"]):
        curve = model.moment.curve(agent)
        assert curve.utilities[0] == pytest.approx(rebate)
        assert np.interp(curve.current.bid, curve.bids, curve.utilities) == pytest.approx(
            curve.current.utility
        )
        assert curve.utilities.max() == pytest.approx(curve.current.utility)


@pytest.mark.parametrize("mechanism", ["ssvcg", "kelly-per-link"])
def test_on_a_network_too_the_current_bid_is_on_the_curves_peak(mechanism):
    flows = [("A", "C"), ("A", "B"), ("B", "C"), ("B", "A")]
    line = Network(nx.path_graph("ABC"), flows, default_capacity=1)
    model = LiveModel(Scenario([Power(weight, 0.5) for weight in (3, 1, 2, 1)], line, mechanism))
    model.run_model()
    for curve in map(model.moment.curve, range(4)):
        here = np.interp(curve.current.bid, curve.bids, curve.utilities)
        assert [here, curve.utilities.max()] == pytest.approx([curve.current.utility] * 2)


def test_watching_changes_nothing():
    scenario = load_scenario("channel-sharing", {"dynamics.schedule": "random"})
    model = LiveModel(scenario)
    opening, before = model.moment, model.moment.result.to_dict()
    for _ in range(100):
        model.moment.curve(0)
        model.step()
    assert model.moment.result.to_dict() == simulate(scenario).to_dict()
    assert opening.result.to_dict() == before


def test_a_failing_round_ends_the_run_with_its_message():
    class Negative(Strategy):
        def next_bid(self, turn):
            return -1.0

    scenario = Scenario([Power(1, 0.5), Power(2, 0.5)])
    model = LiveModel(replace(scenario, dynamics=Dynamics(strategy=Negative())))
    model.step()
    assert not model.running
    assert model.moment.status == "failed"
    assert "stopped in round 1" in readings.verdict(model.moment)
    assert "A bid must be a number of 0 or more" in readings.verdict(model.moment)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("mechanism", "count"), [("kelly", 7), ("vcg", 5), ("max-min", 2)])
def test_a_lone_agent_has_every_panel_that_applies(mechanism, count):
    model = LiveModel(Scenario([Power(1, 0.5)], mechanism=mechanism))
    model.step()
    pictures = [*panels.of_run(model.moment.result).values(), panels.of_agent(model.moment, 0)]
    assert len({picture.title for picture in pictures}) == count
    assert all(picture.png.startswith(b"\x89PNG") for picture in pictures)


def test_the_agents_on_the_page_step(monkeypatch):
    stepped, step = [], Bidder.step
    monkeypatch.setattr(Bidder, "step", lambda agent: stepped.append(agent.index) or step(agent))
    menu = Menu(load_recipe("channel-sharing"))
    live(menu.scenario(menu.own)).step()
    assert stepped == list(range(8))


def test_with_coarse_bids_the_ring_is_the_best_allowed_bid():
    dynamics = Dynamics(bids=[1, 2.5, 4])
    agents = Population([Linear(9), Linear(2)], starts=[1, 1])
    # Against a bid of 1, the best of all would be 2.
    assert (
        live(Scenario(agents, mechanism="kelly", dynamics=dynamics)).moment.curve(0).best.bid == 2.5
    )


def test_the_tiles_count_those_who_are_worse_off_than_today():
    # Kelly gives 1/4 and 3/4 for 3/16 and 9/16, where max-min gives each a half for nothing.
    model = live(Scenario([Linear(1), Linear(3)], mechanism="kelly"))
    model.run_model()
    tiles = {name: rest for name, *rest in readings.tiles(model.moment)}
    assert (tiles["Losers"][0], tiles["Efficiency"][1]) == ("1 of 2", "today 66.67%")
    gains = readings.agents(model.moment.result)["gain"].tolist()
    assert gains == pytest.approx([1 / 16 - 1 / 2, 27 / 16 - 3 / 2])


@pytest.mark.filterwarnings("error")
def test_a_trace_plays_a_period_in_each_step_and_can_be_resized():
    trace = Periods([[3, 2, 1], [3, 0, 0], [0, 3, 0], [2, 2, 4], [2, 3, 5]])
    scenario = Scenario([Power(1, 0.5)] * 3, 6, "max-min", periods=trace)
    model = live(scenario)
    assert (model.moment.status, readings.tiles(model.moment)[1]) == (
        "ready",
        ("Period", "1", "of 5"),
    )
    for _ in range(10):
        model.step()
    assert not model.running
    assert model.moment.result.outcomes["allocation"].tolist() == pytest.approx([10, 9, 5])
    assert set(panels.of_run(model.moment.result)) == {"allocation", "demand"}
    assert resized(scenario, 6).periods.demands[0].tolist() == [3, 3, 2, 2, 1, 1]
