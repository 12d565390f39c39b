"""Traces in their three forms, and the ways in which people write times."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bidshare.mechanisms import InputError
from bidshare.mechanisms.support.warning import diverted_warnings
from bidshare.simulator import load_recipe, load_scenario
from bidshare.simulator.cli.options import TableFlags, recipe_of
from bidshare.simulator.inputs.alternatives import read_channel
from bidshare.simulator.inputs.files import InputFile
from bidshare.simulator.inputs.quantities import Units
from bidshare.simulator.inputs.traces.reading import read_trace

LINE = "source,target,capacity\nA,B,12\nB,C,8\n"
SERIES = "time,source,target,demand\n0,A,B,10\n0,A,C,10\n1,A,B,10\n2,A,B,10\n"
WIDE = "hour,a,b\n0,3,1\n1,0,2\n2,4,0\n"
DEMANDS = [[3, 1], [0, 2], [4, 0]]


def read(text, day_first=None):
    said = []
    with diverted_warnings(said.append):
        return read_trace(InputFile("t.csv", text.encode()), day_first, Units()), " ".join(said)


def with_times(times, title="time"):
    return f"{title};a\n" + "\n".join(f"{time};{row}" for row, time in enumerate(times))


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(1, 6), st.integers(1, 4), st.randoms(use_true_random=False))
def test_the_three_forms_give_one_trace_in_any_order(periods, agents, random):
    times = [f"2024-03-01 {hour:02}:00" for hour in range(1, periods + 1)]
    names = [f"user{4 * agent}" for agent in range(agents)]
    demand = {(t, n): random.choice([0, 0.5, 7, 1e9]) for t in times for n in names}
    some_times, some_names = random.sample(times, periods), random.sample(names, agents)
    forms = [
        [["time", *some_names], *([t, *(demand[t, n] for n in some_names)] for t in some_times)],
        [["name", *some_times], *([n, *(demand[t, n] for t in some_times)] for n in some_names)],
        [
            ["demand", "time", "name"],
            *([demand[cell], *cell] for cell in random.sample(list(demand), len(demand))),
        ],
    ]
    for rows in forms:
        trace, said = read("\n".join(",".join(map(str, row)) for row in rows))
        assert (trace.times, trace.names, said) == (times, names, "")
        assert trace.demands.tolist() == [[demand[t, n] for n in names] for t in times]


@pytest.mark.parametrize(
    "text",
    [
        WIDE,
        "Usage in March\nDate,2024-04-01\n\nb,a,Hour (UTC)\n1,3,0\n2,0,1\n0,4,2",
        "hour;a;b;Total;Note\n0;3,0;1;4;ok\n1;0;2;2;\n2;4;0;4;\nTotal;7;3;10;\nSource: sacct",
        "period,user,demand\n0,a,3\n0,b,1\n1,b,2\n2,a,4\nTotal,,10",
        "date,hour,a,b\n2024-03-01,23,3,1\n2024-03-02,0,0,2\n2024-03-02,1,4,0",
        ",a,b\n2024-01-01,3,1\n2024-02-01,0,2\n2024-03-01,4,0",
        "Team,00:00,01:00,02:00,Total\nb,1,2,0,3\na,3,0,4,7",
        "TIME_MS,a,b\n0,3,1\n250,0,2\n500,4,0",
        "hour,0,1,2\na,3,0,4\nb,1,2,0",
        "hour,a (GB),b (MB)\n0,3,1000\n1,0,2000\n2,4,0",
    ],
)
def test_a_trace_is_read_as_people_keep_it(text):
    trace, said = read(text)
    assert (trace.names, trace.demands.tolist()) == (["a", "b"], DEMANDS)
    assert "uneven" not in said


@pytest.mark.parametrize(
    ("times", "labels"),
    [
        (["10", "9,5"], ["9.5", "10"]),
        (["week 10", "week 9"], ["9", "10"]),
        (["Tue", "Mon"], ["Mon", "Tue"]),
        (["1:00 PM", "12 am"], ["00:00", "13:00"]),
        (["24:00", "9:30:15"], ["09:30:15", "24:00:00"]),
        (["01/02/2024", "31/01/2024"], ["2024-01-31", "2024-02-01"]),
        (["2/1/2024 0:00", "1/31/2024 11:00 PM"], ["2024-01-31 23:00", "2024-02-01 00:00"]),
        (["01.02.2024", "02.01.2024"], ["2024-01-02", "2024-02-01"]),
        (["1 Feb 2024", "January 31, 2024"], ["2024-01-31", "2024-02-01"]),
        (["20240201", "20240131"], ["2024-01-31", "2024-02-01"]),
        (["2024/02/01", "2024-01"], ["2024-01-01", "2024-02-01"]),
        (
            ["2024-10-27T02:00+01:00", "2024-10-27T02:00+02:00"],
            ["2024-10-27 00:00Z", "2024-10-27 01:00Z"],
        ),
    ],
)
def test_times_are_put_in_order(times, labels):
    trace, said = read(with_times(times))
    assert (trace.times, trace.demands.tolist(), said) == (labels, [[1], [0]], "")


def test_a_date_that_reads_both_ways_needs_the_key():
    text = with_times(["01/02/2024", "02/01/2024"])
    with pytest.raises(InputError, match=r"row 2: .*'01/02/2024' is ambiguous.*periods\.day_first"):
        read(text)
    assert read(text, day_first=True)[0].demands.tolist() == [[1], [0]]
    assert read(text, day_first=False)[0].demands.tolist() == [[0], [1]]


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        (WIDE.replace("0,2", "-1,2"), {}, "row 3: the demand under 'a' is -1"),
        (WIDE.replace("0,2", "n/a,2"), {}, "row 3: the cell under 'a' is 'n/a'"),
        (WIDE + "1.0,1,1", {}, "row 5: the time 1 is repeated from table.csv, row 3"),
        ("hour,user,value\n0,1,5\n0,1,6", {}, "row 3: the time 0 of '1' is repeated"),
        ("date,hour,a\n2024-01-01,1e30,1\n2024-01-01,0,1", {}, "2024-01-01 is repeated"),
        (WIDE + ",1,1", {}, "row 5: the time is empty"),
        (WIDE + "12:00,1,1", {}, "row 5: the time '12:00' is a time of day, but '0' is a number"),
        (WIDE.replace("a,b", "a,a"), {}, "'a' is the title of two columns"),
        (with_times(["31/01/2024", "01/31/2024"]), {}, "row 3: the time is '01/31/2024'"),
        (with_times(["2024-12-01", "2024-13-01"]), {}, "row 3: the time is '2024-13-01'"),
        (with_times(["Dec-24", "Jan-25"]), {}, "row 2: the time is 'Dec-24'"),
        ("time,name,demand\n0,a,1\n1,a,1\n0,a,2", {}, "row 4: the time 0 of 'a' is repeated"),
        ("time,name,demand\n0,a,1\n1,,1", {}, "row 3: name is empty"),
        ("time,name,gpus\n0,a,1\n1,a,1", {}, "no column 'demand' .* --column demand="),
        ("time,name,demand,capacity\n0,a,1,5\n0,b,1,6", {}, "row 2: the capacity at the time 0"),
        ("hour,a,capacity\n0,1,5\n1,1,", {}, "capacity at the time 1 is blank"),
        (SERIES.replace("A,C", "A,X"), {"resource.network": "line.csv"}, "row 3.* no node 'X'"),
        (WIDE, {"resource.network": "line.csv"}, "'a' needs a source and a target"),
        (None, {"agents.file": "wide.csv"}, "If it is a trace, name it in periods.file"),
        (WIDE, {"periods.columns.name": "Who"}, "no column 'Who' for the name"),
        (WIDE, {"agents.count": 2}, "'a' is none of the agents"),
        (WIDE, {"periods.urgency": {"lognormal": [0]}}, r"\[periods\]: urgency has lognormal"),
        (WIDE, {"periods.money": "gold"}, "must be 'real' or 'credits'"),
        ("name,demand\na,1", {"periods.urgency": 2}, "periods.urgency needs a trace"),
    ],
)
def test_a_bad_trace_is_refused_with_its_row(load, text, keys, words):
    with pytest.raises(InputError, match=words):
        load(text, keys, line=LINE, wide=WIDE)


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        (WIDE.replace("0,2", ",2"), {}, "1 demand is blank, and counts as 0"),
        (WIDE + "5,1,1", {}, "row 5: the steps of time are uneven, as 5 follows 2"),
        (with_times(["31/01/24", "01/02/24"]), {}, "'31/01/24' is read as 2024-01-31"),
        (WIDE, {"agents.file": "teams.csv"}, "the demands of 'a' are left out"),
        (WIDE, {"agents.file": "teams.csv"}, "has no demands for 'c'"),
        ("time,name,demand\n0,ann,1\n1,Ann,2", {}, "'Ann' and 'ann' are read as two agents"),
        (SERIES, {}, "share one pool"),
        ("hour,a,capacity\n0,1,5", {"resource.capacity": 3}, "resource.capacity is not used"),
    ],
)
def test_what_is_missing_from_a_trace_is_pointed_out(load, text, keys, words):
    assert words in load(text, keys, teams="name,shares\nb,1\nc,2")[1]


def test_a_table_of_agents_gives_the_order_the_shares_and_the_valuations(load):
    teams = "name,family,weight,shape,shares,credits\nb,log,1,1,3,50\na,,2,,1,"
    keys = {"agents.file": "teams.csv", "agents.demand_factor": 2, "periods.horizon": 9}
    keys |= {"periods.money": "credits", "mechanism.kind": "trading-post"}
    scenario, said = load(WIDE.replace(",b", ",B"), keys, teams=teams)
    periods, agents = scenario.periods, scenario.agents
    assert (agents.names, agents.shares.tolist(), said) == (("b", "a"), [3, 1], "")
    assert periods.demands.tolist() == [[2, 6], [4, 0], [0, 8]]
    assert (periods.assumed.tolist(), periods.horizon, agents.credits[0]) == ([False, True], 9, 50)
    assert agents.valuations[1].value(4) == pytest.approx(4)


@pytest.mark.parametrize(
    "text",
    [
        "hour,a,Capacity\n1,2,6\n0,1,5",
        "name,0,1\ncapacity,5,6\na,1,2",
        "hour,name,demand,capacity\n0,a,1,5\n1,a,2,6",
    ],
)
def test_each_form_can_give_the_pools_size(load, text):
    scenario, said = load(None, {"periods.file": "trace.csv"}, trace=text)
    assert (scenario.periods.capacities.tolist(), scenario.agents.names, said) == (
        [5, 6],
        ("a",),
        "",
    )


@pytest.mark.parametrize(
    ("key", "text"),
    [
        ("resource.demands", SERIES),
        ("resource.demands", "hour,A -> C,A>B\n0,10,10\n1,0,10\n2,0,10"),
        ("periods.file", "source,target,00:00,01:00,02:00\nA,C,10,0,0\nA,B,10,10,10"),
    ],
)
def test_a_networks_demands_over_time_are_a_trace(load, key, text):
    keys = {"resource.network": "line.csv", key: "trace.csv"}
    scenario, said = load(None, keys, line=LINE, trace=text)
    assert (scenario.agents.names, said) == (("A to B", "A to C"), "")
    assert scenario.resource.routes == (("A", "B"), ("A", "B", "C"))
    assert scenario.periods.demands.tolist() == [[10, 10], [10, 0], [10, 0]]
    flows = "name,source,target,shares\nlong,A,C,2\nshort,A,B,1"
    scenario, _ = load(None, keys | {"agents.file": "f.csv"}, line=LINE, trace=text, f=flows)
    assert scenario.periods.demands[:, 0].tolist() == [10, 0, 0]


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("name,shares,demand,date\na,1,2,2024-01-01\nb,1,2,2024-01-02", {}),
        ("name,amount,value,time\na,1,1,0\na,4,2,1", {}),
        (None, {"resource.network": "line.csv", "resource.demands": "dated.csv"}),
    ],
)
def test_a_table_that_only_notes_a_date_is_no_trace(load, text, keys):
    dated = "source,target,demand,date\nA,B,20,2024-01-01\nA,C,3,2024-01-01"
    scenario, said = load(text, keys, line=LINE, dated=dated)
    assert scenario.periods is None
    assert "is not used" in said


def test_urgency_follows_the_seed_and_the_name_alone(load):
    def urgency(text, **keys):
        scenario, _ = load(text, {"periods.urgency": {"lognormal": [0, 1]}, **keys})
        assert "lognormal [0, 1]" in scenario.assumptions[-1]
        return scenario.periods.urgency[:, scenario.agents.names.index("b")].tolist()

    assert urgency(WIDE) == urgency(WIDE.replace("a,b", "c,b")) != urgency(WIDE, seed=1)
    drawn = np.log(urgency("hour,b\n" + "".join(f"{hour},1\n" for hour in range(2000))))
    assert (drawn.mean(), drawn.std()) == pytest.approx((0, 1), abs=0.07)


def test_a_saved_scenario_holds_its_trace(load, tmp_path):
    keys = {"periods.urgency": {"uniform": [1, 2]}, "resource.capacity": "5k"}
    first, _ = load("time,name,demand,weight\n0,a,3,2\n1,b,1,5", keys)
    for name, data in load_recipe("table.csv", keys).resolved().items():
        (tmp_path / "out" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "out" / name).write_bytes(data)
    again = load_scenario("out/scenario.toml")
    assert again.periods.weights.tolist() == [[2, 1], [1, 5]]
    assert again.periods.urgency.tolist() == first.periods.urgency.tolist()
    assert (again.assumptions, again.resource.capacity) == (first.assumptions, 5000)


def test_agents_and_their_trace_may_share_a_workbook(tmp_path, workbook):
    rows = [["hour", "a", "b"], *([hour, *row] for hour, row in enumerate(DEMANDS))]
    agents = [["name", "family", "weight"], ["a", "linear", 1], ["b", "linear", 2]]
    path = tmp_path / "all.xlsx"
    path.write_bytes(workbook(rows, agents).data)
    assert load_scenario(path).periods is None
    assert load_scenario(path, {"periods.file": str(path)}).periods.demands.tolist() == DEMANDS


def test_a_frame_a_workbook_and_the_flags_reach_a_trace(tmp_path, workbook):
    hours = pd.date_range("2024-03-01", periods=3, freq="h")
    frame = pd.DataFrame(DEMANDS, columns=["a", "b"], index=hours)
    assert load_scenario(frame).periods.times[1] == "2024-03-01 01:00"
    rows = [["When", "a", "b"], *([hour, *row] for hour, row in enumerate(DEMANDS))]
    (tmp_path / "t.xlsx").write_bytes(workbook([["name", "shares"], ["a", 1]], rows).data)
    flags = TableFlags(sheet="Tab 2", columns=["time=When"])
    scenario = recipe_of(str(tmp_path / "t.xlsx"), [], None, flags).build()
    assert scenario.periods.demands.tolist() == DEMANDS


@pytest.mark.parametrize(("title", "cells"), [("date", "2024-01-0{}"), ("year", "202{}")])
def test_agents_that_each_note_a_date_share_one_round(title, cells, tmp_path):
    rows = [f"{name},10,{cells.format(row)}" for row, name in enumerate("abc", 1)]
    (tmp_path / "a.csv").write_text("\n".join([f"name,demand,{title}", *rows]))
    said = []
    with diverted_warnings(said.append):
        scenario = recipe_of(
            str(tmp_path / "a.csv"), [], None, TableFlags(None, None, []), 10
        ).build()
    assert (scenario.periods, scenario.agents.demands.tolist()) == (None, [10, 10, 10])
    assert title in " ".join(said)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("hour,a,b\n1,50%,20%\n2,30%,40%", "under 'a' is a percentage"),
        ("name,1,2\na,50%,20%\nb,30%,40%", "under '1' is a percentage"),
        ("hour,name,demand\n1,a,5\n1,capacity,6\n2,a,4", "row 3: 'capacity' would be read as an"),
    ],
)
def test_what_is_no_demand_is_not_read_as_one(text, words):
    with pytest.raises(InputError, match=words):
        read(text)


@pytest.mark.parametrize(
    "times",
    [
        "Nov Dec Jan Feb Mar Apr May Jun Jul Aug Sep Oct",
        "Sun Mon Tue Wed Thu Fri Sat",
        "12:00 18:00 0:00 6:00",
    ],
)
def test_times_that_wrap_around_bring_a_warning(times):
    assert "wrap around" in read(with_times(times.split()))[1]


def test_a_trace_in_which_no_agent_returns_may_be_meant_as_one_round():
    assert "each agent asks in one period only" in read("day,name,demand\n1,a,5\n2,b,5")[1]


def test_numbered_users_are_found_however_far_down_a_time_repeats():
    rows = [f"{hour},{user},{user}" for user in (7, 8) for hour in range(168)]
    trace, _ = read("\n".join(["hour,user,value", *rows]))
    assert (trace.names, trace.demands.tolist()) == (["7", "8"], [[7, 8]] * 168)


def test_an_hour_beside_a_date_is_used_or_named():
    trace, said = read("date,hour,a\n2024-01-01,0900,1\n2024-01-01,1000,3")
    assert (trace.times, said) == (["2024-01-01 09:00", "2024-01-01 10:00"], "")
    _, said = read("date,hour,a\n2024-01-01,30,1\n2024-01-02,54,3")
    assert "the hours beside the days are not used" in said


def test_a_trace_with_a_row_for_each_agent_is_pointed_to_its_key(tmp_path):
    (tmp_path / "a.csv").write_text("name,2024-01-01,2024-01-02\na,1,2\nb,3,4")
    with pytest.raises(InputError, match=r"name it in periods\.file"):
        load_scenario({"agents": {"file": str(tmp_path / "a.csv")}})


def test_a_channels_user_may_have_a_name_that_begins_like_a_time():
    table = read_channel(InputFile("c.csv", b"slot,clock tower,time lord\n1,2,3\n2,1,2"), None)
    assert (table.users, table.rates.tolist()) == (("clock tower", "time lord"), [[2, 3], [1, 2]])


def test_a_blank_capacity_is_pointed_out():
    assert "the capacity is blank at '2'" in read("hour,a,capacity\n1,3,5\n2,3,")[1]
