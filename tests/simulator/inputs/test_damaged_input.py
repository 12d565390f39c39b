"""Whatever is done to a file, its reader gives a sound result or an InputError."""

import io
import json
import math
import re
import zipfile
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bidshare.mechanisms.support.errors import InputError
from bidshare.simulator.inputs.assembly import assemble
from bidshare.simulator.inputs.documents import read_json, read_toml
from bidshare.simulator.inputs.files import InputFile
from bidshare.simulator.inputs.settings import checked_settings
from bidshare.simulator.inputs.tables.table import read_table
from bidshare.simulator.inputs.topologies import read_demands, read_topology
from bidshare.simulator.inputs.traces.forms import is_trace

pytestmark = pytest.mark.filterwarnings("ignore::bidshare.mechanisms.BidshareWarning")

CSV = 'Title\nname,bid,start\n"Zoë, B",1.5,\n\n007,"1,234.5",2e3\nTotal,7,1\n'
SCRAPS = [
    *(bytes([byte]) for byte in b"\"',;\t\n\r()[]{}<>&#=.-\\ 0\0\1\xff\xc3"),
    *b"nan NaN -INF 1e999 1e308 1,234 null true [] {} id key graph source &#xd800;".split(),
    *(b'"\\ud800"', b"\xff\xfe", b"9" * 5000, b"[" * 2000, b"<a>" * 2000),
]
EDITS = st.lists(
    st.tuples(
        st.integers(0, 2**16),
        st.sampled_from(["insert", "replace", "copy", "delete line", "cut"]),
        st.sampled_from(SCRAPS) | st.binary(max_size=3),
    ),
    min_size=1,
    max_size=3,
)


def damaged(data, edits):
    """The data with edits made to whole words, which gets further into a parser than noise does."""
    for seed, action, scrap in edits:
        words = re.findall(rb"[\w.]+|[\s\S]", data) or [b""]
        at, other = np.random.default_rng(seed).integers(len(words), size=2)
        before, word, after = b"".join(words[:at]), words[at], b"".join(words[at + 1 :])
        data = {
            "insert": before + scrap + word + after,
            "replace": before + scrap + after,
            "copy": before + words[other] + after,
            "delete line": before.rpartition(b"\n")[0] + b"\n" + after.partition(b"\n")[2],
            "cut": before,
        }[action]
    return data


def check_table(file):
    table = read_table(file, ["name", "bid"], ["start"])
    assert len(table.texts("name")) == len(table) > 0
    for column in ("bid", "start"):
        numbers = table.numbers(column)
        assert not np.isinf(numbers).any()
        assert np.isnan(numbers).tolist() == [not text for text in table.texts(column)]


def check_topology(file):
    topology = read_topology(file)
    for node, label in topology.graph.nodes("label", default=""):
        assert (node + label).encode().decode() == node + label
    assert all(0 <= c < math.inf for *_, c in topology.graph.edges(data="capacity", default=1))
    assert_sound(topology.demands, topology.graph)


def check_demands(file):
    graph = nx.path_graph(["1", "2", "70"], nx.MultiGraph)
    assert_sound(read_demands(file, graph), graph)


def assert_sound(demands, graph):
    for source, target, amount in demands:
        assert source != target
        assert {source, target} <= set(graph)
        assert 0 < amount < math.inf


def check_agents(file):
    """As when the file is the scenario: a table of agents, or a trace."""
    section = "periods" if is_trace(file) or file.name == "rows.csv" else "agents"
    settings = checked_settings({section: {"file": file.name}, "resource": {"capacity": 100}})
    scenario = assemble(file.name, settings, {f"{section}.file": file})
    assert np.isfinite(scenario.agents.shares).all()
    assert scenario.periods is None or np.isfinite(scenario.periods.demands).all()


def check_document(file):
    read = read_toml if file.suffix == ".toml" else read_json
    json.dumps(read(file), allow_nan=False, default=str)


CASES = {
    "bids.csv": (check_table, CSV.encode()),
    "bids.tsv": (check_table, b"name\tbid\na\t1.234\nb\t2\n"),
    "semicolons.csv": (check_table, "name;bid\nZoë;1.234\nb;2,5\n".encode("cp1252")),
    "unicode.txt": (check_table, CSV.encode("utf-16")),
    "links.csv": (check_topology, b"source,target,capacity,km\na,b,1.5,3\nb,c,,4\n"),
    "study.toml": (check_document, b"seed = 1\n[a]\n\"b.c\" = [0.5, {d = \"e\"}]\nf = '''g'''\n"),
    "design.json": (check_document, b'{"agents": 4,\n"coefficients": [0.1, -2e-3], "a": {"b": 1}}'),
    "bare.txt": (check_topology, b"# A list\na b 1.5\nb c 4\n"),
    **{
        f"{folder}/{path.name}": (check, path.read_bytes())
        for folder, check in (("networks", check_topology), ("demands", check_demands))
        for path in sorted(Path(__file__).with_name("topologies").joinpath(folder).iterdir())
    },
}
SCENARIOS = {
    "tree.csv": (check_agents, b"name,parent,shares,demand\np,,6,\na,p,3,500m\nb,,4,2Ki\n"),
    "sshare.txt": (
        check_agents,
        b"Account User RawShares\n------- ---- ---------\nroot\n a                   2\n"
        b"  a      ann    parent\n b                   1\n",
    ),
    "wide.csv": (check_agents, b"date,hour,a,capacity\n31/01/2024,23,1,5\n1/2/2024,0,2.5,6\n"),
    "list.csv": (
        check_agents,
        b"time,name,demand,weight\n2024-03-01T00:00Z,a,1,2\n1 Mar 2024 1:00 UTC,b,2,\n",
    ),
    "rows.csv": (check_agents, b"source,target,00:00,1 PM\nA,B,1,2\nB,A,0,3\n"),
}


def assert_sound_or_refused(check, file):
    message = None
    try:
        check(file)
    except InputError as error:
        message = str(error)
    assert message is None or (message.startswith(file.name) and message.isprintable())
    assert len(message or "") < 1000


@pytest.mark.parametrize("name", CASES | SCENARIOS)
def test_each_file_is_sound_before_the_damage(name):
    check, data = (CASES | SCENARIOS)[name]
    check(InputFile(name, data))


# Drawing the edits costs more than reading the files, so each draw serves them all.
@settings(max_examples=150)
@given(edits=EDITS)
def test_a_damaged_file_is_read_soundly_or_refused(edits):
    for name, (check, data) in CASES.items():
        assert_sound_or_refused(check, InputFile(name, damaged(data, edits)))


@settings(max_examples=40)
@given(edits=EDITS)
def test_a_damaged_table_of_agents_or_trace_is_read_soundly_or_refused(edits):
    for name, (check, data) in SCENARIOS.items():
        assert_sound_or_refused(check, InputFile(name, damaged(data, edits)))


@given(part=st.sampled_from(["sheet1.xml", "styles.xml", "workbook.xml", "the zip"]), edits=EDITS)
def test_a_damaged_workbook_is_read_soundly_or_refused(workbook, part, edits):
    file = workbook([["name", "bid", "start"], ["a", 1.5], [7, "2,5", 3]])
    source, edited = zipfile.ZipFile(io.BytesIO(file.data)), io.BytesIO()
    with zipfile.ZipFile(edited, "w") as archive:
        # Without the time of saving, the bytes are the same in every run.
        for name in sorted(set(source.namelist()) - {"docProps/core.xml"}):
            data = damaged(source.read(name), edits if name.endswith(part) else [])
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    data = damaged(edited.getvalue(), edits if part == "the zip" else [])
    assert_sound_or_refused(check_table, InputFile(file.name, data))
