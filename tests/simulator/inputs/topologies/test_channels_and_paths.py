"""Channels, kinds of machine, paths and changes to links, from a scenario's keys and tables."""

import pytest

from bidshare import load_scenario, simulate
from bidshare.mechanisms import BidshareWarning, InputError
from bidshare.simulator import load_recipe, sweep

pytestmark = pytest.mark.filterwarnings("error::bidshare.mechanisms.BidshareWarning")

TRIANGLE = "source,target,capacity\nA,B,1\nA,C,1\nC,B,1"
FLOWS = "name,source,target,family,weight,shape\nx,A,B,power,1,0.5\ny,A,B,power,1,0.5"


@pytest.fixture
def study(tmp_path):
    def write(resource, agents=None, **tables):
        for name, text in (tables | {"agents": agents or ""}).items():
            (tmp_path / f"{name}.csv").write_text(text, "utf-8")
        table = '\n[agents]\nfile = "agents.csv"' if agents else ""
        (tmp_path / "study.toml").write_text(f"[resource]\n{resource}{table}")
        return tmp_path / "study.toml"

    return write


def amounts(path):
    return simulate(load_scenario(path)).outcomes.set_index("name")["allocation"].to_dict()


@pytest.mark.parametrize(
    ("table", "keys", "each"),
    [
        ("a,b\n3,1\n1,3", "", 1.5),
        ("time_ms,a,b\n0,3,1\n250,1,3", "capacity = 10", 15),
        ("slot;a;b\n1;1,5;0\n2;0;1,5", "", 0.75),
        ("a,b\n15,1\n1,15", 'channel_unit = "cqi"', 5.5547 / 2),
        ("a,b\n0 dB,-10 dB\n-10 dB,0 dB", 'channel_unit = "snr-db"', 0.5),
        ("a (dB),b (dB)\n0,-10\n-10,0", 'channel_unit = "snr-db"', 0.5),
    ],
)
def test_a_channels_columns_are_its_agents(study, table, keys, each):
    path = study(f'channel = "slots.csv"\n{keys}', slots=table)
    assert amounts(path) == pytest.approx({"a": each, "b": each})


def test_agents_find_their_columns_by_name(study):
    agents = "name,family,weight,shape\nb,power,1,0.5\na,power,1,0.5"
    with pytest.warns(BidshareWarning, match="no agent has that name: the column 'c'"):
        found = amounts(study('channel = "slots.csv"', agents, slots="A,b,c\n4,0,9\n0,2,9"))
    assert found == pytest.approx({"a": 2, "b": 1})


def test_times_under_an_unknown_title_do_not_pass_for_a_user_unremarked(study):
    slots = "sfn,a\n" + "".join(f"{frame},2\n" for frame in range(5))
    with pytest.warns(BidshareWarning, match="'sfn' rises in every row"):
        load_scenario(study('channel = "slots.csv"', slots=slots))


def test_a_blank_cell_is_a_slot_without_service(study):
    with pytest.warns(BidshareWarning, match="1 blank cell, for 'b'"):
        found = amounts(study('channel = "slots.csv"', slots="a,b\n3,\n1,3"))
    assert found == pytest.approx({"a": 1.5, "b": 1.5})


@pytest.mark.parametrize(
    ("table", "keys", "message"),
    [
        ("a,b\n3,1\n1,16", 'channel_unit = "cqi"', "slots.csv, row 3: the cqi of 'b' is 16"),
        ("a,b\n3,-1\n1,3", "", "slots.csv, row 2: the rate of 'b' is -1"),
        ("a,b\n3 dB,1 dB", "", 'is in decibels.*channel_unit = "snr-db"'),
        ("a,bb\n3,1", "", "slots.csv: has no column for the agent 'b'.*Did you mean 'bb'"),
    ],
)
def test_a_bad_channel_is_refused_by_place(study, table, keys, message):
    agents = "name,family,weight,shape\na,power,1,0.5\nb,power,1,0.5"
    with pytest.raises(InputError, match=message):
        load_scenario(study(f'channel = "slots.csv"\n{keys}', agents, slots=table))


def test_the_columns_of_substitutes_are_speeds(study):
    jobs = "name,family,weight,shape,old,new,units\nx,power,1,0.5,1,4,1\ny,power,1,0.5,1,,"
    keys = "capacities = { old = 2, new = 1 }\nsubstitutes = true"
    assert amounts(study(keys, jobs)) == pytest.approx({"x": 4, "y": 2})


@pytest.mark.parametrize(
    ("keys", "total"),
    [
        ("paths = 2", 2),
        ('paths = 2\nlinks = [{ source = "B", target = "A", capacity = 5 }]', 6),
        ('links = [{ source = "A", target = "B", capacity = 0 }]', 1),
    ],
)
def test_paths_and_changes_to_links_are_keys(study, keys, total):
    found = amounts(study(f'network = "net.csv"\n{keys}', FLOWS, net=TRIANGLE))
    assert found == pytest.approx({"x": total / 2, "y": total / 2})


def test_a_sweep_asks_which_link_matters(study):
    path = study('network = "net.csv"\npaths = 2', FLOWS, net=TRIANGLE)
    upgrades = [[{"source": u, "target": v, "capacity": 3}] for u, v in ("AB", "AC")]
    runs = sweep(load_recipe(path), {"resource.links": upgrades}).runs
    assert runs["welfare"].tolist() == pytest.approx([2 * 2**0.5, 2])
