"""Tables as an operator has them: shares, trees, demands and today's amounts.

sshare.txt is from docs/slurm/accounting.md of cmc-aau/biocloud-docs (Apache-2.0), with the names
replaced.
"""

import math
from pathlib import Path

import numpy as np
import pytest

from bidshare.mechanisms import InputError
from bidshare.simulator import load_recipe, load_scenario, simulate

TABLES = Path(__file__).with_name("cases") / "tables"
TREE = (TABLES / "tree.csv").read_text()
SSHARE = (TABLES / "sshare.txt").read_text()
VALUED = "name,family,weight,shape,{}\na,power,2,0.5,{}\nb,power,1,0.5,{}"


def max_min(load, text, capacity, keys=None):
    keys = {"resource.capacity": capacity, "mechanism.kind": "max-min", **(keys or {})}
    scenario, said = load(text, keys)
    amounts = simulate(scenario).outcomes["allocation"]
    return dict(zip(scenario.agents.names, amounts, strict=True)), said


def separated(separator):
    """The same output as `sshare -P` prints it."""
    header, _, *rows = SSHARE.splitlines()
    cells = [
        [row[:20].rstrip(), *(row[a:b].strip() for a, b in ((20, 31), (31, 42), (42, 54)))]
        for row in [header, *rows]
    ]
    return "\n".join(map(separator.join, cells))


@pytest.mark.parametrize("title", ["shares", "Share", "RawShares", "Raw shares"])
def test_shares_and_demands_are_enough(load, title):
    text = f"Team,{title},demand\na,2,10\nb,1,11\nc,1,30\nd,0.5,40"
    assert max_min(load, text, 45) == (pytest.approx({"a": 10, "b": 11, "c": 16, "d": 8}), "")


def test_a_tree_divides_level_by_level(load):
    expected = {"optics": 5, "plasma": 55, "biology": 40}
    assert max_min(load, TREE, 100) == (pytest.approx(expected), "")
    slips = TREE.replace("plasma,physics", "plasma,Physics.")
    assert max_min(load, slips, 100) == (pytest.approx(expected), "")
    header, *rows = TREE.replace("physics,,", "physics,all,").replace("y,,", "y,all,").splitlines()
    assert max_min(load, "\n".join([header, *rows[::-1]]), 100) == (pytest.approx(expected), "")


@pytest.mark.parametrize("text", [SSHARE, separated("|"), separated(",")], ids="f|,")
def test_sshare_runs_as_it_is_printed(load, text):
    amounts, said = max_min(load, text, 1000)
    assert (amounts["lab04"], amounts["lab11"]) == pytest.approx((53.93, 193.61), abs=0.005)
    assert amounts["lab19/user01"] == pytest.approx(68.818, abs=0.001)  # Its NormShares.
    assert {"root", "lab03", "lab19"}.isdisjoint(amounts)
    assert (len(amounts), said) == (23, "")


def test_slurm_passes_over_an_account_with_its_parents_shares(load):
    rows = "root||\n a||1\n  a|ann|parent\n  a|bob|parent\n b||parent\n  c||2\n  d||1"
    amounts, said = max_min(load, f"Account|User|RawShares\n{rows}", 8)
    assert amounts == pytest.approx({"a/ann": 1, "a/bob": 1, "c": 4, "d": 2})
    assert "'a/ann' and 'a/bob' are 'parent'" in said


def test_an_agent_with_no_family_has_the_assumed_valuation_and_the_scenario_says_so(load):
    text = "name,family,weight,shape,demand\na,,3,0.25,16\nb,log,1,1,2\nc,,,,\nd,,,,9"
    scenario, _ = load(text)
    values = [scenario.agents.valuations[agent].value(16) for agent in range(4)]
    assert values == pytest.approx([3 * 8 * 2, math.log(17), 4, 3 * 4])
    assert scenario.agents.maximums.tolist() == [16, 2, np.inf, 9]
    [sentence] = scenario.assumptions
    assert "and 'd') is assumed to have diminishing returns: x is worth w·d^(1-s)·x^s" in sentence
    keys = {"agents.shape": 0.3, "labels.assumptions": "Ours."}
    assert load("name,demand\na,4", keys)[0].assumptions == (
        "Ours.",
        "No valuations were given, so each agent is assumed to have diminishing returns: a quarter "
        "of any amount is worth 66% as much, as x is worth d^0.7·x^0.3, where d is its demand.",
    )
    assert load(VALUED.format("shares", 1, 2))[0].assumptions == ()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name,shares\na,3\nb,", "row 3: the shares of 'b' are blank, and count as 1"),
        (TREE.replace("plasma,physics", "plasma,physcs"), "'physcs' has no row"),
        (TREE.replace("60,", "60,7"), "row 2: 'physics' is a group, so its demand is not used"),
        ("name,shares,GPUs requested\na,1,3", "add --column 'demand=GPUs requested'"),
        ("name,shares\na,3\nb,1\n```", "row 4 ('```') is left out as a note"),
        ("name,shares,demand\na,3,5\nb,1,2\nTotal,4,7", "row 4 ('Total') is left out"),
        ("name,type,shares\na,research,1", "the column 'type' is not used"),
    ],
)
def test_what_may_not_count_as_it_was_meant_is_pointed_out(load, text, words):
    assert words in load(text)[1]


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        ("name,shares\na,1\nb,-2", {}, "row 3: shares is -2"),
        ("name,demand\na,-1", {}, "row 2: demand is -1"),
        ("name,parent\na,b\nb,c\nc,b", {}, "row 3: the parents form a loop, 'b > c > b'"),
        ("name,parent\na,a", {}, "row 2: the parents form a loop"),
        ("name,current\na,5\nb,6", {"resource.capacity": 10}, "csv: the current amounts .* 110%"),
        ("name,bid,budget\na,1,2", {}, "goes to `bidshare clear`"),
        ("name,GPUs\na,1", {}, "has the columns name, shares and demand"),
        ("\n".join(map(str.strip, separated("|").splitlines())), {}, "the tree is lost"),
        ("name,shares\na,1", {"agents.shares": 2}, "agents.shares is for drawn agents"),
        ("name,shares\na,1", {"agents.max": "demand"}, "needs demands"),
        ("name,demand\na,1", {"agents.demand_factor": -1}, "demand_factor is -1"),
        ("name,shares\na,1", {"baseline.kind": "kelly"}, "without bidding"),
        ("name,shares\na,1", {"baseline.knid": "drf"}, "Did you mean 'kind'"),
    ],
)
def test_bad_input_is_refused_with_its_place(load, text, keys, words):
    with pytest.raises(InputError, match=words):
        load(text, keys)


@pytest.mark.parametrize(
    ("cells", "keys"),
    [
        (("demand", "high", "low"), {}),
        (("demand", "20%", "80%"), {}),
        (("current", "yes", "no"), {}),
        (("units", "3", "4"), {}),
        (("parent", "Acme", "Globex"), {}),
        (("parent", "", "a"), {}),
        (("demand", "1", "1"), {"agents.ignore": "demand"}),
        (("date", "2024-01-01", "2024-01-02"), {}),
        *[
            ((name, "1", "1"), {"resource.capacity": None, "resource.capacities": {name: 10}})
            for name in ("demand", "shares", "share", "current", "credits", "parent", "units")
        ],
    ],
)
def test_a_table_with_valuations_may_use_those_words_for_other_things(load, cells, keys):
    scenario, _ = load(VALUED.format(*cells), {"resource.capacity": 10} | keys)
    assert simulate(scenario).outcomes["allocation"].tolist() == pytest.approx([8, 2])
    assert not scenario.agents.has_current


def test_events_keep_shares_groups_and_demands_right(load):
    join = [{"name": "lasers", "parent": "physics", "shares": 5, "demand": 2}, {"file": "late.csv"}]
    events = [
        {"round": 2, "leave": "plasma", "join": join, "change": {"name": "optics", "min": 15}},
        {"round": 3, "change": [{"name": "optics", "demand": 32}, {"name": "lasers", "shares": 7}]},
    ]
    keys = {"resource.capacity": 100, "agents.demand_factor": 2, "events": events}
    scenario, said = load(TREE, keys, late="name,parent,shares\natoms,physics,3")
    _, second, third = (agents for agents, _ in scenario.stages().values())
    assert (third.names, said) == (("optics", "biology", "lasers", "atoms"), "")
    physics = (("physics", 60),)
    assert third.groups == (physics, (), physics, physics)
    assert third.shares.tolist() == [30, 40, 7, 3]
    assert third.maximums.tolist() == [64, 200, 4, np.inf]
    assert (second.minimums[0], third.minimums[0]) == (10, 15)
    assert third.valuations[0].value(1) == pytest.approx(8)


def test_drawn_shares_change_no_other_draw_and_a_saved_scenario_keeps_its_assumption(tmp_path):
    keys = {
        "agents": {"count": 3, "demand": {"uniform": [1, 9]}},
        "baseline": {"minimums": "floor"},
    }
    plain = load_scenario(keys)
    recipe = load_recipe(keys, {"agents.shares": {"choice": [2, 3]}})
    (tmp_path / "saved.toml").write_bytes(recipe.resolved()["scenario.toml"])
    saved = load_scenario(tmp_path / "saved.toml")
    assert set(saved.agents.shares) <= {2, 3}
    assert saved.agents.demands.tolist() == plain.agents.demands.tolist()
    assert saved.agents.valuations[0].value(1) == pytest.approx(plain.agents.demands[0] ** 0.5)
    assert (saved.baseline.name, saved.baseline.minimums) == ("max-min", "floor")
