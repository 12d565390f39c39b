"""Questions that one sweep answers: who loses, what few bits cost, and which link matters."""

from dataclasses import replace

import pytest

from bidshare import Linear, Power, Scenario
from bidshare.agents import Population
from bidshare.simulator import Periods, load_recipe, sweep
from bidshare.simulator.sweeps import summaries
from bidshare.simulator.sweeps.means_text import means_table


def test_each_cell_is_measured_against_its_baseline():
    # Max-min passes on what the second does not ask for: 0.9 + 3·0.1, which is the best.
    agents = Population([Linear(1), Linear(3)], demands=[None, 0.1])
    grid = {"baseline.kind": ["max-min", "fixed-shares"]}
    means = sweep(Scenario(agents, mechanism="fixed-shares"), grid).means
    assert means["baseline_efficiency"].tolist() == pytest.approx([1, 0.8 / 1.2])
    assert means["losers"].tolist() == [1, 0]


def test_a_balanced_mechanism_keeps_its_own_rebate_and_shows_no_surplus():
    rules = [{"kind": "pairwise"}, {"kind": "trading-post"}, {"kind": "kelly"}]
    study = sweep(load_recipe("channel-sharing"), {"mechanism": rules})
    assert study.runs["rebate"].tolist() == ["balanced", "owners", "none"]
    table = means_table(study.runs, study.means, study.keys)
    assert table["rules"].tolist() == ["Pairwise", "Trading post", "Kelly"]
    assert table["surplus"].tolist()[:2] == ["0", "0"]


def test_one_allowed_bid_splits_equally_and_two_find_the_best_split():
    # Under SSVCG an agent with w·√x bids w, and the amounts go as the squares of the bids.
    scenario = Scenario([Power(1, 0.5), Power(2, 0.5)])
    runs = sweep(scenario, {"dynamics.bids": [[1], {"low": 1, "high": 2, "count": 2}]}).runs
    assert runs["efficiency"].tolist() == pytest.approx([3 / 10**0.5, 1])


def test_a_trace_is_summed_in_each_cell():
    trace = Periods([[3, 2, 1], [3, 0, 0], [0, 3, 0], [2, 2, 4], [2, 3, 5]])
    scenario = Scenario([Linear(1), Linear(0.1), Linear(0.01)], 6, "max-min", periods=trace)
    runs = sweep(scenario, {"mechanism.memory": [0.0, 1.0]}).runs
    assert runs["welfare"].tolist() == pytest.approx([10.95, 8.88])  # Of 10, 9, 5, and of 8 each.
    credits = sweep(replace(scenario, mechanism="trading-post"), {"periods.money": ["credits"]})
    assert credits.runs[["periods", "surplus"]].iloc[0].tolist() == pytest.approx([5, 0])


def test_the_welfare_shows_which_link_matters(tmp_path):
    (tmp_path / "links.csv").write_text("source,target,capacity\nA,B,1\nB,C,1\n")
    (tmp_path / "flows.csv").write_text(
        "name,family,weight,shape,source,target\na,power,1,0.5,A,B\nb,power,3,0.5,B,C\n"
    )
    keys = {"resource.network": "links.csv", "mechanism.kind": "vcg"}
    upgrades = [[{"source": s, "target": t, "capacity": 4}] for s, t in ("AB", "BC")]
    study = sweep(load_recipe(tmp_path / "flows.csv", keys), {"resource.links": [[], *upgrades]})
    table = means_table(study.runs, study.means, study.keys)
    assert table["welfare"].astype(float).tolist() == [4, 5, 7]
    story = " ".join(summaries.story(study))
    assert "from 4.000 (links = as given) to 7.000 (links = B to C: 4)" in story
