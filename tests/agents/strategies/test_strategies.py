import networkx as nx
import numpy as np
import pandas as pd
import pytest
from examples import REFERENCE, five_agents, mixed_agents, run

from bidshare.agents import Population, Power, Strategy
from bidshare.mechanisms import SSVCG, Clearing, InputError, Kelly, Mechanism, Network
from bidshare.simulator.registry import MECHANISMS, STRATEGIES

NAMES = list(STRATEGIES.built_in)
BIDDING = [name for name in MECHANISMS.built_in if MECHANISMS.make(name).takes == "bids"]


class HalfPrice(Mechanism):
    def clear(self, bids, resource):
        return Clearing(resource.capacity * bids / (bids.sum() or 1), bids / 2)


def two_links():
    graph = nx.Graph([(0, 1, {"capacity": 100}), (1, 2, {"capacity": 60})])
    return Network(graph, [(0, 2), (0, 1), (1, 2), (0, 2), (0, 1)])


MARKETS = {
    **{name: lambda name=name: (100, name) for name in BIDDING},
    "ssvcg": lambda: (100, SSVCG(0.45)),
    "alpha per agent": lambda: (100, SSVCG([0.3, 0.45, 0.5, 0.6, 0.7])),
    "own mechanism": lambda: (100, HalfPrice()),
    "kelly network": lambda: (two_links(), Kelly()),
    "ssvcg network": lambda: (two_links(), SSVCG()),
}


@pytest.mark.parametrize("market", MARKETS)
@pytest.mark.parametrize("strategy", NAMES)
def test_every_strategy_keeps_the_contract_under_every_mechanism(strategy, market):
    first, second = (
        run(five_agents(), *MARKETS[market](), "none", strategy=strategy, max_rounds=12)
        for _ in range(2)
    )
    history = first.agent_history
    assert np.isfinite(history.drop(columns="name")).all(axis=None)
    assert (history[["bid", "allocation", "regret"]] >= 0).all(axis=None)
    assert first.efficiency <= 1 + 1e-9
    assert first.to_dict() == second.to_dict()
    if strategy == "fixed":
        assert (history.groupby("name")["bid"].nunique() == 1).all()
    else:
        assert history.groupby("name")["bid"].nunique().min() > 1


@pytest.mark.parametrize("mechanism", ["kelly", "ssvcg"])
@pytest.mark.parametrize(
    ("strategy", "closeness"),
    [("gradient", 1e-7), ("no-regret", 1e-7), ("fictitious-play", 0.01), ("bandit", 0.25)],
)
def test_learners_approach_the_reference_equilibrium(strategy, closeness, mechanism):
    result = run(five_agents(), 100, mechanism, strategy=strategy, max_rounds=3000)
    expected = REFERENCE["equilibrium"][mechanism]["bid"]
    assert result.outcomes["bid"].tolist() == pytest.approx(expected, rel=closeness)
    regret = result.history["average_regret"]
    assert regret.iloc[-1] < regret.max() / 3


def test_price_takers_make_kelly_efficient_but_are_not_called_converged():
    result = run(five_agents(), 100, "kelly", strategy="price-taker")
    assert result.efficiency == pytest.approx(1, abs=1e-12)
    assert (result.status, result.period) == ("cycle", 1)
    assert result.max_regret > 0.01


@pytest.mark.parametrize("schedule", ["sequential", "random", "simultaneous"])
@pytest.mark.parametrize("step", ["auto", 0.5])
@pytest.mark.parametrize("mechanism", [Kelly(), SSVCG(0.3)])
@pytest.mark.parametrize("strategies", [["best-response"], NAMES], ids=["best response", "mixed"])
def test_the_compiled_and_the_per_agent_paths_agree_round_by_round(
    strategies, mechanism, step, schedule
):
    made = {name: STRATEGIES.make(name) for name in NAMES}
    agents = Population(
        mixed_agents(np.random.default_rng(3), 21),
        strategies=[made[strategies[i % len(strategies)]] for i in range(21)],
    )
    fast, slow = (
        run(agents, 10, mechanism, step=step, schedule=schedule, max_rounds=25, compiled=compiled)
        for compiled in (True, False)
    )
    for table in "history", "agent_history":
        pd.testing.assert_frame_equal(
            getattr(fast, table), getattr(slow, table), rtol=1e-9, atol=1e-11
        )


@pytest.mark.parametrize(
    ("mechanism", "schedule", "giant"),
    [
        (Kelly(), "sequential", 1),
        (Kelly(), "random", 1e4),
        (SSVCG(0.7), "random", 1),
        (SSVCG(0.2), "sequential", 300),
        (SSVCG(0.5), "simultaneous", 30),
    ],
)
def test_the_paths_agree_in_a_crowd(mechanism, schedule, giant):
    rng = np.random.default_rng(0)
    weights = rng.uniform(0.5, 2, 2001)
    weights[700] *= giant
    agents = list(map(Power, weights, rng.uniform(0.1, 0.5, 2001)))
    fast, slow = (
        run(agents, 1e3, mechanism, schedule=schedule, max_rounds=3, compiled=compiled).outcomes
        for compiled in (True, False)
    )
    for column in "bid", "allocation", "payment", "value":
        assert fast[column].tolist() == pytest.approx(slow[column], rel=1e-12, abs=0)
    assert (abs(fast["regret"] - slow["regret"]) <= 1e-13 * slow["value"]).all()


def test_a_strategy_that_bids_no_number_is_named():
    class Confused(Strategy):
        def next_bid(self, turn):
            return float("nan")

    with pytest.raises(InputError, match=r"round 1, 'agent 1' \(Confused\) bid nan"):
        run(five_agents(), strategy=Confused())


@pytest.mark.parametrize("market", MARKETS)
@pytest.mark.parametrize("budgets", [None, [5] * 5])
def test_an_offer_that_is_kept_still_speaks_of_its_own_turn(market, budgets):
    kept = []

    class Keeper(Strategy):
        def next_bid(self, turn):
            for offer in turn.offer, turn.average_offer():
                kept.append((offer, offer.outcome(2.0)))
            return 1.5 * turn.bid

    run(
        Population(five_agents(), budgets=budgets),
        *MARKETS[market](),
        "none",
        strategy=Keeper(),
        max_rounds=2,
    )
    for offer, outcome in kept:
        # A bid that was not asked about, since an offer may remember its answers.
        assert offer.outcome(2 + 1e-9) == pytest.approx(outcome, rel=1e-6)
