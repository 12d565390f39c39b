"""Which way plays a round changes the time, and never the verdict."""

import numpy as np
import pytest
from examples import five_agents, run
from first_order import STRICTLY_CONCAVE, lopsided_agents
from sample_networks import line

from bidshare.agents import BestResponse, Bidder, Linear, Power
from bidshare.simulator import Dynamics, Scenario, load_scenario, simulate
from bidshare.simulator.inner_run import InnerRun

pytestmark = pytest.mark.filterwarnings("ignore:Fewer than two agents")


class SameBidder(Bidder):
    pass


class SameResponse(BestResponse):
    pass


def test_the_first_example_steps_real_bidders(monkeypatch):
    steps, step = [], Bidder.step
    monkeypatch.setattr(Bidder, "step", lambda bidder: steps.append(step(bidder)))
    result = simulate(load_scenario("channel-sharing"))
    assert result.played_by == "agents"
    assert len(steps) == result.rounds * len(result.outcomes)


@pytest.mark.parametrize(
    ("count", "compiled", "played_by"),
    [
        (50, "auto", "agents"),
        (51, "auto", "compiled-loop"),
        (2, True, "compiled-loop"),
        (51, False, "agents"),
    ],
)
def test_agents_step_by_default_up_to_fifty(count, compiled, played_by):
    agents = [Power(1 + agent, 0.4) for agent in range(count)]
    assert run(agents, compiled=compiled, max_rounds=1).played_by == played_by


@pytest.mark.parametrize("pools", [16, pytest.param(300, marks=pytest.mark.slow)])
def test_lopsided_pools_get_one_verdict_in_every_way(pools):
    for seed in range(pools):
        families = ["linear", "log"] if seed % 4 < 2 else [*STRICTLY_CONCAVE, "linear"]
        market = lopsided_agents(np.random.default_rng(seed), families), 1
        market += ("kelly" if seed % 2 else "ssvcg",)
        compiled = run(*market, compiled=True)
        for other in (
            run(*market),
            run(*market, compiled=False),
            run(*market, strategy=SameResponse()),
            simulate(Scenario(*market), bidder=SameBidder),
        ):
            assert (other.played_by, other.status) == ("agents", compiled.status), seed
            amounts = other.outcomes["allocation"].tolist()
            assert amounts == pytest.approx(compiled.outcomes["allocation"], abs=1e-6), seed


def test_a_bidder_that_only_watches_can_say_so_and_gets_the_same_help():
    class Watching(Bidder):
        def step(self):
            super().step()

    class Declared(Watching):
        follows_strategy = True

    scenario = Scenario([Linear(1), Linear(1e6)], 1, "kelly", dynamics=Dynamics(max_rounds=200))
    assert "forecast" not in simulate(scenario, bidder=Watching).reason
    assert simulate(scenario, bidder=Declared).reason == simulate(scenario).reason


def test_a_strategy_that_inherits_its_bid_from_elsewhere_is_not_compiled_away():
    class Seven:
        def next_bid(self, turn):
            return 7.0

    class Mixed(Seven, BestResponse):
        pass

    result = run(five_agents(), strategy=Mixed(), compiled=True)
    assert result.outcomes["bid"].tolist() == [7] * 5


@pytest.mark.parametrize("mechanism", ["ssvcg", "pairwise", "trading-post"])
def test_a_run_that_keeps_no_log_and_solves_first_ends_where_the_agents_would(mechanism):
    agents, dynamics = five_agents()[:4], Dynamics(compiled=True)
    scenario = Scenario(agents, line(3), mechanism, dynamics=dynamics)
    model = InnerRun(scenario, solves_first=True)
    model.run_model()
    assert (model.verdict.status, model.round) == ("converged", 1)
    expected = simulate(scenario).outcomes["utility"]
    assert model.outcomes["utility"] == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("max_rounds", [3, 1000])
def test_a_run_without_a_log_ends_as_one_with_it(max_rounds):
    dynamics = Dynamics(compiled=True, max_rounds=max_rounds)
    for seed in range(20):
        agents = lopsided_agents(np.random.default_rng(seed), STRICTLY_CONCAVE)
        scenario = Scenario(agents, 1, "kelly" if seed % 2 else "ssvcg", dynamics=dynamics)
        model, result = InnerRun(scenario), simulate(scenario)
        model.run_model()
        assert model.verdict.status == result.status, seed
        assert model.outcomes["allocation"] == pytest.approx(
            result.outcomes["allocation"], abs=1e-7
        )
