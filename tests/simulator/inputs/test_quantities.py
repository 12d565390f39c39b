"""Suffixes and units, in tables and keys: each is applied, named in a warning, or refused."""

from pathlib import Path

import pytest

from bidshare.mechanisms import InputError
from bidshare.simulator import simulate
from bidshare.simulator.cli.options import recipe_of

TABLES = Path(__file__).with_name("cases") / "tables"
LINE = "source,target,capacity\nA,B,12\nB,C,8\n"


def amounts(scenario):
    return simulate(scenario).outcomes["allocation"].tolist()


@pytest.mark.parametrize(
    ("name", "keys", "expected"),
    [
        ("millicores", {"resource.capacities": {"cpu": 8}, "mechanism.kind": "drf"}, [8, 16]),
        (
            "kubernetes",
            {"resource.capacities": {"cpu": 8, "memory": "16Gi"}, "mechanism.kind": "drf"},
            [8, 2],
        ),
        # Equal marginal rates mean equal ratios of signal to bandwidth.
        ("decibels", {}, [10**1.2 / (10**1.2 + 10**0.3), 10**0.3 / (10**1.2 + 10**0.3)]),
    ],
)
def test_suffixes_are_applied(load, name, keys, expected):
    scenario, said = load((TABLES / f"{name}.csv").read_text(), keys)
    assert (amounts(scenario), said) == (pytest.approx(expected), "")


@pytest.mark.parametrize(
    ("title", "cells", "capacity", "tasks"),
    [
        ("memory", ("512Mi", "2Gi"), "16 GiB", (32, 8)),
        ("memory", ("512 MiB", "2 GiB"), "16Gi", (32, 8)),
        ("Memory (GiB)", ("512Mi", "2"), "16384Mi", (32, 8)),
        ("Memory (GB)", ("500M", "2"), 16, (32, 8)),
        ("memory (Gi)", ("0.5", "2048Mi"), "16Gi", (32, 8)),
        ("cpu", ("500 millicores", "2"), 8, (16, 4)),
        ("cpu", ("250000000n", "2 cores"), "8000m", (32, 4)),
        ("cpu (millicores)", ("500", "2000m"), "8 cores", (16, 4)),
        ("cpu (m)", ("500", "2000m"), "8000m", (16, 4)),
    ],
)
def test_a_capacity_and_its_uses_come_to_one_unit(load, title, cells, capacity, tasks):
    name = title.split()[0].lower()
    text = f"name,{title}\na,{cells[0]}\nb,{cells[1]}"
    shared = load(text, {"resource.capacities": {name: capacity}})[0].resource
    alone = [shared.capacities[name] / shared.loads(one)[0] for one in ([1, 0], [0, 1])]
    assert alone == pytest.approx(tasks)


def test_quantities_work_in_limits_keys_events_and_the_flag(load):
    event = {"round": 2, "capacity": "3Gi", "change": {"name": "a", "max": "1Gi"}}
    event["join"] = {"name": "c", "min": "1Mi", "max": {"choice": ["2Mi"]}}
    text = "name,min (MiB),max (MiB),demand (MiB)\na,1,512Mi,\nb,,,2Gi"
    scenario, said = load(text, {"resource.capacity": "2Gi", "events": [event]})
    (first, pool), (later, larger) = scenario.stages().values()
    assert (first.maximums.tolist(), pool.capacity, said) == ([512, 2048], 2048, "")
    assert (later.maximums.tolist(), later.minimums.tolist()) == ([1024, 2048, 2], [1, 0, 1])
    assert larger.capacity == 3072
    assert recipe_of("table.csv", [], None, capacity="1.5Gi").build().resource.capacity == 1536


def test_a_table_that_joins_is_converted_to_the_first_ones_unit(load):
    keys = {"resource.capacity": 10, "events": [{"round": 2, "join": {"file": "late.csv"}}]}
    scenario, said = load("name,demand (GB)\na,4", keys, late="name,demand (MB)\nb,500")
    assert scenario.changes[0].agents.demands.tolist() == [4, 0.5]
    assert "late.csv: demand is converted from MB to GB" in said


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        ("name,demand\na,500 MB", {}, "demand is read in MB"),
        ("name,demand\na,5 dozen", {}, "demand is read in dozen"),
        ("name,weight\na,3 dB", {}, "weight is read in dB"),
        ("name,budget (thousands)\na,5", {}, "budget is read in thousands"),
        ("name,budget (k€)\na,5", {}, "budget is read in €"),
        ("name,max (%)\na,5", {}, "maximum is read in %"),
        ("name,budget\na,1.2m", {}, "m is read as a million"),
        ("name,demand\na,400m\nb,1Gi", {}, "m, read as a thousandth"),
        ("name,demand\na,5", {"resource.capacity": "10 Gbps"}, "capacity is read in Gbps"),
        ("name,memory\na,512Mi", {"resource.capacities.memory": 16}, "different units"),
        ("name,memory\na,4", {"resource.capacities.memory": "16Gi"}, "different units"),
    ],
)
def test_a_unit_that_is_not_multiplied_out_is_named(load, text, keys, words):
    assert words in load(text, keys)[1]


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        ("name,family,weight,shape\na,shannon,1,-80 dBm", {}, "dBm, which is no ratio"),
        ("name,family,weight,shape\na,shannon,1,3 dB\nb,shannon,1,0", {}, "row 3: .* no unit"),
        ("name,demand (GB)\na,400m", {}, "row 2: demand is '400m', but others are in GB"),
        ("name,demand (GB)\na,4", {"resource.capacity": "9 MHz"}, "others are in GB"),
        ("name,demand\na,4", {"resource.capacity": "1,5"}, "must be a number"),
        ("name,demand\na,4", {"resource.capacity": "50%"}, "must be a number"),
        ("name,demand\na,40%", {}, "cannot be a share"),
    ],
)
def test_a_unit_that_cannot_be_applied_is_refused(load, text, keys, words):
    with pytest.raises(InputError, match=words):
        load(text, keys)


def test_decibels_may_stand_in_the_title_and_be_zero_or_negative(load):
    rows = "".join(f"\n{db},shannon,1,{db}" for db in (0, -10, 20))
    valuations = load(f"name,family,weight,shape (dB){rows}")[0].agents.valuations
    assert [valuations[agent].shape for agent in range(3)] == pytest.approx([1, 0.1, 100])


@pytest.mark.parametrize("idle", ["power,0,0.5", "shannon,1,0", ",0,"])
def test_an_agent_that_wants_nothing_gets_nothing(load, idle):
    text = f"name,family,weight,shape\nidle,{idle}\na,power,2,0.5\nb,power,1,0.5"
    assert amounts(load(text, {"resource.capacity": 10})[0]) == pytest.approx([0, 8, 2])


def test_flows_are_elastic_with_a_warning_unless_their_demands_are_maximums(load):
    keys = {"resource.network": "line.csv", "resource.demands": "d.csv"}
    files = {"line": LINE, "d": "source,target,demand\nA,B,0.5\nB,C,2"}
    scenario, said = load(None, keys, **files)
    assert amounts(scenario) == pytest.approx([12, 8])
    assert "beyond 25%. But flows are elastic" in said
    assert 'agents.maximum = "demand"' in said
    scenario, said = load(None, keys | {"agents.max": "demand", "agents.demand_factor": 6}, **files)
    assert (amounts(scenario), said) == (pytest.approx([3, 8]), "")
    assert scenario.agents.valuations[0].value(3) == pytest.approx(3)
    assert load(None, keys | {"agents.demand_factor": 6}, **files)[1] == ""


def test_demands_are_converted_to_the_unit_of_the_links(load):
    keys = {"resource.network": "links.csv", "resource.demands": "d.csv", "agents.max": "demand"}
    links, demands = LINE.replace("capacity", "capacity (Gbps)"), "from,to,demand\nA,B,500 Mbps"
    for _ in range(2):  # The second reading is from the cache, and warns as the first did.
        scenario, said = load(None, keys, links=links, d=demands)
        assert scenario.agents.maximums.tolist() == [0.5]
        assert "is read in Mbps" in said
        assert "converted from Mbps to Gbps" in said


def test_an_event_edits_the_power_valuation_that_a_demand_stands_for(load):
    changes = [{"name": "A to B", "weight": 5}, {"name": "B to C", "shape": 0.25}]
    keys = {"resource.network": "line.csv", "resource.demands": "d.csv"}
    keys["events"] = [{"round": 2, "change": changes}]
    scenario, _ = load(None, keys, line=LINE, d="source,target,demand\nA,B,16\nB,C,9")
    later = scenario.changes[0].agents.valuations
    assert [later[0].value(16), later[1].value(16)] == pytest.approx([5 * 4, 3 * 2])
