"""What Mesa's users rely on. CI runs this file on several versions of Mesa."""

import gc
import inspect
import pickle
import weakref

import mesa
import pytest
from examples import five_agents

from bidshare.agents import Bidder, Population
from bidshare.mechanisms import InputError
from bidshare.simulator import BidModel, Change, Dynamics, Scenario, simulate


def test_mesa_users_find_agents_and_a_data_collector():
    model = BidModel(Scenario(five_agents(), 100))
    model.step()
    model.step()
    large = model.agents.select(lambda agent: agent.allocation > 20)
    assert [agent.name for agent in large] == ["agent 3", "agent 4", "agent 5"]
    assert all(isinstance(agent, mesa.Agent) for agent in model.agents)
    assert len(model.datacollector.get_model_vars_dataframe()) == 2
    logged = model.datacollector.get_agent_vars_dataframe()
    assert logged.loc[2, "bid"].tolist() == model.agents.get("bid") != logged.loc[1, "bid"].tolist()


@pytest.mark.filterwarnings("ignore:Fewer than two agents")
def test_a_bidder_subclass_steps_for_itself_and_leaves_with_a_change():
    class Counter(Bidder):
        def step(self):
            self.bid = self.model.round * int(self.name[-1])

    five = Population(five_agents())
    model = BidModel(Scenario(five, changes=[Change(2, five.take([4, 1]))]), Counter)
    model.step()
    model.step()
    assert model.outcomes["bid"].tolist() == [10, 4]
    assert model.agents.get("name") == ["agent 2", "agent 5"]


def test_a_finished_model_is_freed():
    model = BidModel(Scenario(five_agents(), dynamics=Dynamics(compiled=False)))
    model.run_model()
    reference = weakref.ref(model)
    del model
    gc.collect()
    assert reference() is None


def random_order(seed=0):
    return Scenario(five_agents(), 100, dynamics=Dynamics(schedule="random"), seed=seed)


def test_the_collector_holds_each_rounds_own_measures():
    model, rows = BidModel(random_order()), []
    while model.running:
        model.step()
        rows.append(dict(model.measures))
    assert model.datacollector.get_model_vars_dataframe().to_dict("records") == rows


def test_batch_run_gives_each_seed_the_run_that_the_scenario_would_have():
    if "rng" in inspect.signature(mesa.batch_run).parameters:
        options = {"parameters": {"config": random_order()}, "rng": [1, 2, None]}
    else:
        options = {"parameters": {"config": random_order(), "rng": [1, 2, None]}}
    rows = mesa.batch_run(BidModel, display_progress=False, **options)
    alone = [simulate(random_order(seed)) for seed in (1, 2, 0)]
    for row, result in zip(rows, alone, strict=True):
        assert row["round"] >= result.rounds - 1  # Mesa 3.4 reports the step before the last.
        assert row["bid_gap"] == result.history["bid_gap"][row["round"] - 1]
    assert len({result.bid_gap for result in alone}) == 3


def test_the_result_records_the_seed_that_was_given_as_rng():
    assert BidModel(random_order(), rng=7).result().seed == 7
    with pytest.raises(InputError, match="whole number"):
        BidModel(random_order(), rng=0.5)


@pytest.mark.parametrize("compiled", [True, False])
def test_ids_stay_unique_and_no_bid_goes_by_them(compiled):
    five = Population(five_agents())
    changes = [Change(2, five.take([4, 1, 0])), Change(3, five)]
    scenario = Scenario(five, 100, changes=changes, dynamics=Dynamics(compiled=compiled))
    model = BidModel(scenario)
    mesa.Agent(model)  # Someone who only watches, and takes the first id.
    seen = set(model.agents)
    while model.running:
        model.step()
        seen |= set(model.agents)
    assert len({agent.unique_id for agent in seen}) == len(seen) == 8
    bids = {agent.name: agent.bid for agent in model.agents if isinstance(agent, Bidder)}
    assert bids == dict(simulate(scenario).outcomes[["name", "bid"]].to_numpy())


@pytest.mark.parametrize("compiled", [True, False])
def test_a_result_outlives_the_agents_which_cannot_be_removed_before(compiled):
    model = BidModel(Scenario(five_agents(), dynamics=Dynamics(compiled=compiled)))
    with pytest.raises(InputError, match="give the scenario a Change"):
        model.remove_all_agents()
    model = BidModel(model.config)
    model.run_model()
    before = model.result().to_dict()
    model.remove_all_agents()
    assert len(model.agents) == 0
    assert model.result().to_dict() == before


def test_the_collector_survives_pickling():
    model = BidModel(random_order())
    model.step()
    copy = pickle.loads(pickle.dumps(model.datacollector))
    model.step()
    copy.collect(model)
    assert copy.model_vars == model.datacollector.model_vars


def test_a_model_goes_on_after_an_exception_in_a_step():
    class Stumbling(Bidder):
        def step(self):
            if self.model.round == 2:
                raise KeyboardInterrupt
            super().step()

    dynamics = Dynamics(schedule="simultaneous")
    model = BidModel(Scenario(five_agents(), 100, dynamics=dynamics), Stumbling)
    with pytest.raises(KeyboardInterrupt):
        model.run_model()
    model.step()
    assert model.round == 3
    model.run_model()
    assert model.result().converged


@pytest.mark.skipif(not hasattr(mesa.Model, "run_for"), reason="new in Mesa 3.5")
def test_run_for_stops_when_the_run_has_settled():
    model = BidModel(random_order())
    model.run_for(2)
    assert model.round == 2
    model.run_for(500)
    assert model.round == simulate(random_order()).rounds
