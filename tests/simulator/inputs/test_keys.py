"""The keys for a part's options, for agents' limits and for several resources."""

import pickle
import tomllib
from dataclasses import dataclass, replace
from pathlib import Path, PureWindowsPath

import numpy as np
import pytest

from bidshare.agents import Strategy
from bidshare.mechanisms import BidshareWarning, Clearing, InputError, Mechanism, Rebate
from bidshare.simulator import load_recipe, load_scenario, simulate
from bidshare.simulator.registry import registered_meanwhile

DRAWN = "[agents]\ncount = 2\n"
SEVERAL = '[resource]\ncapacities = { cpu = 9, memory = 18 }\n[agents]\nfile = "agents.csv"\n'
TASKS = "name,family,weight,CPU,Memory (GB)\na,linear,1,1,4\nb,linear,1,3,\n"

pytestmark = pytest.mark.filterwarnings("error::bidshare.mechanisms.BidshareWarning")


@dataclass(frozen=True)
class Contest(Mechanism):
    exponent: float = 1.0

    def clear(self, bids, resource):
        return Clearing(resource.capacity * bids / bids.sum(), bids)

    def default_rebate(self, resource):
        return "flat"


class Flat(Rebate):
    def __init__(self, each=0):
        self.each = each

    def amounts(self, bids, mechanism, resource):
        return np.full(len(bids), self.each)


@dataclass(frozen=True)
class Scaling(Strategy):
    factor: float = 1.0

    def next_bid(self, turn):
        return self.factor * turn.bid


@pytest.fixture(autouse=True)
def own_parts():
    with registered_meanwhile([Contest, Flat, Scaling]):
        yield


def test_the_options_of_each_part_are_keys(scenario):
    keys = {
        "mechanism.kind": "contest",
        "mechanism.exponent": 2,
        "mechanism.alpha": 0.25,
        "mechanism.rebate": "flat",
        "mechanism.rebate_options.each": 0.5,
        "dynamics.strategy": "scaling",
        "dynamics.strategy_options.factor": 0.9,
        "agents.strategy": ["Scaling", "fixed"],
    }
    built = load_scenario(scenario(DRAWN), keys)
    assert (built.mechanism, built.rebate.each) == (Contest(2), 0.5)
    assert built.dynamics.strategy == built.agents.strategies[0] == Scaling(0.9)


def test_an_option_that_is_left_over_from_another_mechanism_warns(scenario):
    path = scenario(f'{DRAWN}[mechanism]\nkind = "contest"\nexponent = 2')
    with pytest.warns(BidshareWarning, match="exponent is not used: .* of 'contest', .* 'kelly'"):
        assert load_scenario(path, {"mechanism.kind": "kelly"}).mechanism.name == "kelly"


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"mechanism.kind": "contest", "mechanism.exponnet": 2}, "Did you mean 'exponent'"),
        ({"mechanism.kind": "contest", "mechanism.exponent": "2"}, "must be a number"),
        ({"mechanism.kind": "contest", "mechanism.exponent": np.nan}, "must be a finite number"),
        ({"mechanism.rebat": "none"}, "Did you mean 'rebate'"),
        ({"mechanism.tolerance": 0.1}, "Did you mean 'dynamics.tolerance'"),
        ({"mechanism.rebate": "flat", "mechanism.rebate_options.eahc": 1}, "Did you mean 'each'"),
        ({"dynamics.strategy_options.speed": 1}, "'best-response' has no options"),
        ({"agents.beyond": "falt"}, "must be 'extend' or 'flat'"),
        ({"agents.min": -1}, "'agent 1': minimum is -1"),
        ({"agents.min": 2, "agents.max": 1}, "minimum of 'agent 1' and 'agent 2' is above"),
        ({"agents.uses.cpu": 1}, "needs several resources"),
        ({"resource.capacities.cpu": 1}, "drawn agents need agents.uses"),
        ({"resource.capacities.cpu": 1, "agents.uses.cpus": 1}, "Did you mean 'cpu'"),
        ({"resource.capacities.cpu": 1, "resource.capacity": 1}, "both capacities and a capacity"),
        ({"resource.capacities.budget": 1}, "cannot be called 'budget'"),
        ({"resource.directed": True}, "needs a network"),
        ({"resource.paths": 2}, "needs a network"),
        ({"resource.channel_unit": "cqi"}, "needs a channel"),
        ({"resource.substitutes": True}, "needs kinds of machine"),
        ({"resource.links": {"sorce": "A"}}, "Did you mean 'source'"),
        ({"dynamics.rounds": 5}, "Did you mean 'max_rounds'"),
        ({"agents.sheet": 2024}, "is for a table of agents"),
        ({"agents": {"count": 1, "min": 1, "minimum": 2}}, "has both min and minimum"),
        (
            {"events": [{"round": 2, "change": {"name": "agent 1", "max": "no"}}]},
            "must be a number",
        ),
    ],
)
def test_a_bad_key_is_refused_with_its_cure(scenario, keys, words):
    with pytest.raises(InputError, match=f"scenario.toml.*{words}"):
        load_scenario(scenario(DRAWN), keys)


def test_unset_keys_stay_out_of_a_resolved_scenario_but_the_default_rebate_is_in(scenario):
    def resolved(kind):
        recipe = load_recipe(scenario(DRAWN), {"mechanism.kind": kind})
        return tomllib.loads(recipe.resolved()["scenario.toml"].decode())

    assert resolved("contest")["mechanism"] == {"kind": "contest", "alpha": 0.5, "rebate": "flat"}
    assert resolved("ssvcg")["mechanism"]["rebate"] == "cavallo"
    assert resolved("kelly")["mechanism"] == {"kind": "kelly", "alpha": 0.5}
    assert set(resolved("kelly")["agents"]) == {"count", "family", "weight", "shape"}


def test_limits_are_drawn_joined_and_changed(scenario):
    events = """
        [[events]]
        round = 2
        join = { name = "guest", max = 0.5 }
        change = [{ name = "agent 1", min = "none", budget = 9 }, { name = "agent 2", weight = 3 }]
    """
    path = scenario(f"{DRAWN}min = 0.1\nbudget = {{ uniform = [1, 2] }}\n{events}")
    first, later = (
        agents for agents, _ in load_scenario(path, {"agents.min": 0.2}).stages().values()
    )
    assert all(1 < budget < 2 for budget in first.budgets)
    assert later.minimums.tolist() == [0, 0.2, 0]
    assert later.maximums.tolist() == [np.inf, np.inf, 0.5]
    assert later.budgets.tolist() == [9, first.budgets[1], np.inf]
    without = load_scenario(scenario(DRAWN)).agents
    assert first.valuations[0] == later.valuations[0] == without.valuations[0]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("a,linear,1,0.7,\nb,linear,1,0.6,", "agents.csv: the minimums of 'a' and 'b' need 130%"),
        ("a,linear,1,,\nb,linear,1,0.6,0.5", "agents.csv: the minimum of 'b' is above its maximum"),
        ("a,linear,1,,-1", "agents.csv, row 2: maximum is -1"),
    ],
)
def test_limits_that_cannot_hold_name_the_agents_and_the_file(scenario, rows, words):
    path = scenario('[agents]\nfile = "agents.csv"', agents=f"name,family,weight,min,max\n{rows}")
    with pytest.raises(InputError, match=words):
        load_scenario(path)


def test_several_resources_follow_the_events(scenario):
    events = """
        [[events]]
        round = 2
        capacity_factor = 2
        leave = "a"
        join = { name = "c", uses = { memory = 5 } }
        [[events]]
        round = 3
        capacities = { cpu = 1 }
        change = { name = "b", uses = { memory = 2 } }
    """
    stages = load_scenario(scenario(SEVERAL + events, agents=TASKS)).stages().values()
    found = [
        (shared.capacities, shared.loads(np.array([1.0, 10.0])).tolist()) for _, shared in stages
    ]
    assert found == [
        ({"cpu": 9, "memory": 18}, [31, 4]),
        ({"cpu": 18, "memory": 36}, [3, 50]),
        ({"cpu": 1, "memory": 36}, [3, 52]),
    ]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("name,family,weight,cpu\na,linear,1,1", "agents.csv, row 1: there is no column 'memory'"),
        ("name,family,weight,cpu,memory\na,linear,1,,", "agents.csv: .*'a'"),
    ],
)
def test_an_agent_must_say_what_it_uses(scenario, table, words):
    with pytest.raises(InputError, match=words):
        load_scenario(scenario(SEVERAL, agents=table))


def test_measurements_may_carry_their_agents_limits(scenario):
    rows = "name,amount,value,max\na,1,1,\na,4,2,0.5\nb,1,2,3\nb,4,4,{}"
    path = scenario('[agents]\nfile = "agents.csv"', agents=rows.format(3))
    assert load_scenario(path).agents.maximums.tolist() == [0.5, 3]
    with pytest.raises(InputError, match="row 5: 'b' has the maximum '4' here, and '3' above"):
        load_scenario(scenario('[agents]\nfile = "agents.csv"', agents=rows.format(4)))


def test_agents_and_their_measurements_may_share_a_workbook(scenario, workbook, tmp_path):
    points = [[["name", "amount", "value"], ["a", 1, w], ["a", 4, 2 * w]] for w in (1, 3)]
    (tmp_path / "all.xlsx").write_bytes(
        workbook([["Who", "family"], ["a", "points"]], *points).data
    )
    path = scenario('[agents]\nfile = "all.xlsx"\npoints = "all.xlsx"\ncolumns = { name = "Who" }')
    with pytest.warns(BidshareWarning, match="Choose one with agents.points_sheet"):
        load_scenario(path)
    chosen = load_scenario(path, {"agents.points_sheet": "Tab 3"})
    assert chosen.agents.valuations[0].value(4) == pytest.approx(6)


def test_a_recipe_is_pickled_without_a_path_object(scenario):
    recipe = replace(load_recipe(scenario(DRAWN)), path=PureWindowsPath(r"C:\studies\a.toml"))
    sent = pickle.dumps(recipe)
    assert b"pathlib" not in sent
    assert pickle.loads(sent).path == Path("C:/studies/a.toml")


@pytest.mark.parametrize("name", ["channel-sharing", "department-budget"])
def test_a_built_in_table_with_further_columns_loads_without_a_warning(name):
    assert len(load_scenario(name).agents) > 1


def test_late_news_and_coarse_bids_are_keys_that_a_sweep_can_reach(scenario):
    path = scenario(f"{DRAWN}[dynamics]\ndelay = 2\nbids = {{ low = 1, high = 4, count = 2 }}")
    dynamics = load_scenario(path, {"dynamics.bids.count": 3, "dynamics.noise": 0.1}).dynamics
    assert dynamics.bids == pytest.approx((1, 2, 4))
    assert (dynamics.delay, dynamics.noise, dynamics.compiled) == (2, 0.1, "auto")


def test_a_channel_needs_no_table_of_agents(load):
    keys = {"resource.channel": "rates.csv", "resource.capacity": 2, "mechanism.kind": "max-min"}
    scenario, said = load(None, keys, rates="slot,a,b\n0,3,1\n1,1,3")
    assert simulate(scenario).outcomes["allocation"].tolist() == pytest.approx([3, 3])
    assert (scenario.agents.names, said) == (("a", "b"), "")
    assert scenario.agents.valuations[0].value(9) == pytest.approx(3)
    assert "x is worth x^0.5" in scenario.assumptions[0]


def test_a_channel_may_have_one_user_and_no_times(load):
    scenario, _ = load(None, {"resource.channel": "rates.csv"}, rates="ann\n1\n2.5")
    assert 1 / scenario.resource.fullness(np.ones(1)) == pytest.approx(1.75)


def test_kinds_of_machine_take_speeds_and_units_from_the_table(load):
    keys = {"resource.capacities": {"old": 1, "new": 1}, "resource.substitutes": True}
    scenario, _ = load("name,old,new,units\na,1,4,1\nb,1,2,1", keys | {"mechanism.kind": "max-min"})
    assert simulate(scenario).outcomes["allocation"].tolist() == pytest.approx([1.75, 1.75])


def test_links_change_at_the_start_and_in_events(load):
    events = [
        {"round": 2, "capacity_factor": 2},
        {"round": 3, "links": {"source": "B", "target": "A", "capacity": 5}},
    ]
    keys = {"resource.network": "links.csv", "resource.paths": 2, "mechanism.kind": "max-min"}
    keys["resource.links"] = [{"source": "A", "target": "B", "capacity": "3000 Mbps"}]
    links = "source,target,capacity (Gbps)\nA,B,1\nA,C,1\nC,B,1"
    built, _ = load("name,source,target\nf,A,B", keys | {"events": events}, links=links)
    most = [1 / shared.fullness(np.ones(1)) for _, shared in built.stages().values()]
    assert most == pytest.approx([3 + 1, 6 + 2, 5 + 2])
