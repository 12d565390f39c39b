import warnings

import networkx as nx
import pytest

from bidshare.agents import Bandit, Log, Population, Power, Strategy
from bidshare.mechanisms import SSVCG, BidshareWarning, Channel, Network, SeveralResources
from bidshare.simulator import BidModel, Change, Dynamics, Labels, Periods, Scenario, simulate

NAMES = ["NA", "007", "=1+1", "'=x", "$x$", "_a", "<b>Zoë</b>", '张, "三"\r\n']


class Runaway(Strategy):
    def next_bid(self, turn):
        return turn.bid * 1e7


def powers(count):
    return [Power(1 + agent / count, 0.2 + 0.1 * (agent % 6)) for agent in range(count)]


def line_network():
    graph = nx.Graph([(1, "2", {"capacity": 4.0}), ("2", "=$c$", {"capacity": 1.0})])
    return Network(graph, [(1, "=$c$"), (1, "2"), ("2", "=$c$"), ("2", 1)])


def churn():
    four, six = (Scenario(powers(count)).agents for count in (4, 6))
    return Scenario(four, changes=[Change(5, six), Change(9, four)])


def cluster(mechanism):
    """The first agent stops at its maximum, and the second is short of money."""
    budgets = [None, 0.1, None] if mechanism == "ssvcg" else None
    limits = {"minimums": [0, 0, 0.5], "maximums": [0.6, None, None], "budgets": budgets}
    uses = {"cpu": [1, 1, 1], "<b>gpu</b>": [1, 0, 2]}
    resources = SeveralResources({"cpu": 6, "<b>gpu</b>": 50}, uses)
    return Scenario(Population(powers(3), **limits), resources, mechanism)


def credits():
    trace = Periods([[3, 1, 2], [1, 0, 0], [2, 4, 4]], times=["=1", "007", "NA"], money="credits")
    return Scenario(Population(powers(3), shares=[2, 1, 1]), 3, "trading-post", periods=trace)


SCENARIOS = {
    "pool": lambda: Scenario(
        dict(zip(NAMES, powers(8), strict=True)), 20, labels=Labels("<i>$a^$</i>", "$_$", "$")
    ),
    "alone": lambda: Scenario(powers(1)),
    "kelly": lambda: Scenario([Log(1 + agent / 9, 50) for agent in range(40)], 1, "kelly"),
    "vcg": lambda: Scenario(powers(3), 1, "vcg"),
    "network": lambda: Scenario(powers(4), line_network()),
    "vcg network": lambda: Scenario(powers(4), line_network(), "vcg"),
    "learners": lambda: Scenario(
        powers(3), dynamics=Dynamics(strategy=Bandit(), max_rounds=50, history=7)
    ),
    "diverged": lambda: Scenario(powers(3), 1, SSVCG(0.01), dynamics=Dynamics(strategy=Runaway())),
    "churn": churn,
    "cluster": lambda: cluster("ssvcg"),
    "max-min": lambda: cluster("max-min"),
    "credits": credits,
    "channel": lambda: Scenario(powers(2), Channel([[3, 1], [1, 3], [2, 1]])),
    "noise": lambda: Scenario(powers(3), dynamics=Dynamics(noise=0.1, max_rounds=20)),
    "crowd": lambda: Scenario(powers(1500)),
}


@pytest.fixture(scope="session")
def runs():
    """A result of each kind that figures and files must cope with."""
    with warnings.catch_warnings(action="ignore", category=BidshareWarning):
        results = {name: simulate(build()) for name, build in SCENARIOS.items()}
        return results | {"round 0": BidModel(SCENARIOS["pool"]()).result()}


@pytest.fixture(params=[*SCENARIOS, "round 0"])
def any_result(request, runs):
    return runs[request.param]


@pytest.fixture
def no_drawing(monkeypatch):
    """Drawing takes most of the time of a save, so tests of the other files leave it out."""
    for plots in "_plots", "_compared_plots":
        monkeypatch.setattr(f"bidshare.simulator.output.saving.{plots}", lambda results: {})
