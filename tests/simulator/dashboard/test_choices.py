"""What the settings do to a scenario."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bidshare.mechanisms import InputError
from bidshare.simulator import load_recipe, simulate
from bidshare.simulator.dashboard.choices import MAX_AGENTS, OWN_STRATEGIES, Menu

TABLE = """name,family,weight,shape,strategy,source,target
a,power,1,0.5,fixed,x,y
b,power,2,0.5,,x,z
c,power,3,0.5,,y,z
"a, copy 1",power,4,0.5,,z,x
"""


@pytest.fixture
def menu_of(tmp_path):
    (tmp_path / "flows.csv").write_text(TABLE)
    (tmp_path / "agents.csv").write_text(TABLE.replace("source,target", "from_,to_"))
    (tmp_path / "links.csv").write_text("source,target,capacity\nx,y,1\ny,z,2\n")

    def menu(text):
        (tmp_path / "study.toml").write_text(text)
        return Menu(load_recipe(tmp_path / "study.toml"))

    return menu


def chosen(menu, **changes):
    return menu.scenario(replace(menu.own, **changes))


def test_untouched_settings_give_the_scenarios_own_run():
    recipe = load_recipe("channel-sharing")
    assert simulate(chosen(Menu(recipe))).to_dict() == simulate(recipe.build()).to_dict()


def test_each_mechanism_is_offered_the_rebates_that_suit_it():
    menu = Menu(load_recipe("channel-sharing"))
    kelly, vcg, fair = (replace(menu.own, mechanism=kind) for kind in ("kelly", "vcg", "max-min"))
    assert (menu.rebates(kelly), menu.rebate(kelly)) == (["none", "equal"], "none")
    assert menu.rebate(menu.own) == "linear"
    assert chosen(menu, mechanism="kelly").applied_rebate.name == "none"
    assert chosen(menu, mechanism="kelly", rebate="equal").applied_rebate.name == "equal"
    unpaid = replace(menu.own, rebate="none")
    assert menu.rebate(menu.with_mechanism(unpaid, "trading-post")) == "owners"
    assert menu.applies(vcg) == {"mechanism", "rebate", "agents"}
    assert menu.applies(fair) == {"mechanism", "agents"}


@pytest.mark.parametrize(
    ("settings", "count", "reason"),
    [
        ("agents = {count = 3, maximum = 0.6}", 3, "no maximums"),
        ('agents.file = "flows.csv"\nresource.network = "links.csv"', 4, "one pool"),
        ("agents.count = 3", 500, "limit"),
    ],
)
def test_every_rebate_on_offer_runs_and_a_refused_one_says_why(menu_of, settings, count, reason):
    menu = menu_of(f'{settings}\nmechanism.rebate = "linear"\ndynamics.max_rounds = 1')
    choices = replace(menu.own, agents=count)
    assert reason in menu.refusal(choices)
    assert {"none", "cavallo"} <= set(menu.rebates(choices)) - {"linear"}
    assert menu.rebate(choices) in ("none", "cavallo")
    for rebate in menu.rebates(choices):
        with warnings.catch_warnings(action="ignore"):
            assert simulate(chosen(menu, agents=count, rebate=rebate)).rebate == rebate


def test_a_scenario_without_a_rebate_pays_each_mechanisms_default(menu_of):
    menu = menu_of('agents.count = 3\nmechanism.kind = "VCG"')
    assert (menu.own.mechanism, menu.rebate(menu.own)) == ("vcg", "none")
    assert chosen(menu).applied_rebate.name == "none"
    assert chosen(menu, mechanism="ssvcg").applied_rebate.name == "cavallo"


@pytest.mark.filterwarnings("error")
def test_a_mechanisms_options_can_be_set_and_do_not_follow_to_another(menu_of):
    menu = menu_of('agents.count = 3\nmechanism = {kind = "kelly", reserve = 0.5}')
    assert menu.options(menu.own) == {"mechanism.reserve": 0}
    reserves = [
        menu.scenario(menu.own.with_option("mechanism.reserve", value)).mechanism.reserve
        for value in (2, None)
    ]
    assert (chosen(menu).mechanism.reserve, *reserves) == (0.5, 2, 0)
    assert chosen(menu, mechanism="ssvcg").mechanism.name == "ssvcg"
    with pytest.raises(InputError, match=r"mechanism\.reserve is 'much'"):
        menu.scenario(menu.own.with_option("mechanism.reserve", "much"))


def test_copies_keep_their_limits_and_uses_and_divide_a_minimum(menu_of, tmp_path):
    (tmp_path / "jobs.csv").write_text(
        "name,family,weight,shape,min,max,budget,cpu,gpu\n"
        "a,power,1,0.5,3,4,,2,1\nb,power,2,0.5,,,5,1,\n"
    )
    menu = menu_of('agents.file = "jobs.csv"\nresource.capacities = {cpu = 9, gpu = 4}')
    scenario = chosen(menu, agents=5)
    assert scenario.agents.minimums.tolist() == [1, 1, 1, 0, 0]
    assert scenario.agents.maximums.tolist() == [4, 4, 4, np.inf, np.inf]
    assert scenario.agents.budgets.tolist() == [np.inf, np.inf, np.inf, 5, 5]
    assert scenario.resource.loads(np.ones(5)).tolist() == [8, 3]


@given(st.integers(1, 100))
def test_a_table_gives_any_number_of_agents_in_even_measure(count):
    menu = Menu(load_recipe("channel-sharing"))
    agents, table = chosen(menu, agents=count).agents, chosen(menu).agents
    originals = [table.names.index(name.split(",")[0]) for name in agents.names]
    assert len(agents) == count
    assert np.ptp(np.bincount(originals, minlength=len(table))) <= 1
    values = table.valuations.values(np.ones(len(table)))
    assert agents.valuations.values(np.ones(count)).tolist() == values[originals].tolist()


def test_more_drawn_agents_are_new_draws(menu_of):
    menu = menu_of("agents.count = 3")
    few, many = (chosen(menu, agents=n).agents.valuations.values(np.ones(n)) for n in (3, 9))
    assert many[:3].tolist() == few.tolist()
    assert len(set(many)) == 9


def test_copies_share_their_originals_route_and_events(menu_of):
    menu = menu_of(
        'resource.network = "links.csv"\nagents.file = "flows.csv"\n'
        '[[events]]\nround = 5\nleave = "b"\ncapacity_factor = 0.5'
    )
    (before, network), (after, halved) = chosen(menu, agents=6).stages().values()
    assert before.names == ("a", "a, copy 1'", "b", "c", "c, copy 1", "a, copy 1")
    assert ["".join(route) for route in network.routes] == ["xy", "xy", "xyz", "yz", "yz", "zyx"]
    assert after.names == tuple(name for name in before.names if name != "b")
    assert (network.scale, halved.scale) == (2, 1)


def test_a_chosen_strategy_replaces_the_agents_own(menu_of):
    menu = menu_of('agents.file = "agents.csv"')
    assert menu.own.strategy == OWN_STRATEGIES
    assert set(simulate(chosen(menu)).outcomes["strategy"]) == {"fixed", "best-response"}
    result = simulate(chosen(menu, strategy="best-response"))
    assert set(result.outcomes["strategy"]) == {"best-response"}


@pytest.mark.parametrize("count", [0, MAX_AGENTS + 1])
def test_a_number_of_agents_out_of_range_is_refused(menu_of, count):
    with pytest.raises(InputError, match=f"from 1 to {MAX_AGENTS:,}"):
        chosen(menu_of("agents.count = 3"), agents=count)
