"""One short use of every library. .ci/run runs these on the lowest versions that are declared."""

import json
import subprocess
import sys
from pathlib import Path

import networkx as nx
import openpyxl
import pytest
from typer.testing import CliRunner

from bidshare import Linear, Scenario, load_scenario
from bidshare.simulator import load_comparison, load_result, sweep
from bidshare.simulator.cli import app

# Other tests cover the same ground on the newest versions.
pytestmark = pytest.mark.slow

KELLY = Scenario([Linear(1), Linear(3)], mechanism="kelly")
FLOWS = "name,family,weight,shape,source,target\nlong,power,3,0.5,a,c\nshort,power,1,0.5,a,b\n"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def bidshare(line, status=0):
    outcome = CliRunner().invoke(app, line, catch_exceptions=False)
    assert outcome.exit_code == status, outcome.output
    return outcome


def test_the_command_starts_and_asks_for_a_missing_argument():
    assert b"Usage" in subprocess.check_output([sys.executable, "-m", "bidshare", "--help"])
    assert "Missing argument" in bidshare("run", status=2).output


def test_a_workbook_is_run_drawn_saved_and_read_back():
    book = openpyxl.Workbook()
    for row in (
        ["name", "family", "weight", "shape"],
        *([f"w{w}", "power", w, 0.5] for w in (2, 1)),
    ):
        book.active.append(row)
    book.save("agents.xlsx")
    bidshare("run agents.xlsx --out out")
    assert load_result("out").outcomes["allocation"].tolist() == pytest.approx([0.8, 0.2])
    assert Path("out/report.html").exists()
    assert list(Path("out").glob("*.png"))


def test_a_code_page_is_detected():
    names = ["Зрение", "Речь", "Поиск", "Машинный перевод"]
    Path("bids.csv").write_text("name,bid\n" + "".join(f"{n},1\n" for n in names), "cp1251")
    cleared = json.loads(bidshare("clear bids.csv --capacity 1 --json").stdout)
    assert [agent["name"] for agent in cleared["agents"]] == names


def test_a_network_in_xml_reaches_the_welfare_that_cvxpy_finds():
    import cvxpy

    Path("flows.csv").write_text(FLOWS)
    graph = nx.Graph([("a", "b", {"capacity": 10}), ("b", "c", {"capacity": 4})])
    Path("net.graphml").write_text("\n".join(nx.generate_graphml(graph)))
    bidshare("run flows.csv --set resource.network=net.graphml --out out")
    x = cvxpy.Variable(2)
    welfare = [3, 1] @ cvxpy.power(x, 0.5, approx=False)
    best = cvxpy.Problem(cvxpy.Maximize(welfare), [sum(x) <= 10, x[0] <= 4]).solve()
    assert load_result("out").welfare == pytest.approx(best, rel=1e-6)

    Path("net.graphml").write_text("<graphml><graph>")
    refusal = bidshare("run flows.csv --set resource.network=net.graphml", status=2)
    assert "not valid XML" in refusal.output


def test_a_trace_with_dates_is_compared_and_reported():
    Path("trace.csv").write_text("date,a,b\n2025-03-03,8,8\n2025-03-04,0,2\n2025-03-05,9,1\n")
    bidshare("compare trace.csv --capacity 8 --out out")
    today = load_comparison("out").baseline
    assert today.outcomes["allocation"].tolist() == pytest.approx([4 + 0 + 7, 4 + 2 + 1])


def test_a_channel_gives_each_user_its_better_slot():
    Path("rates.csv").write_text("a,b\n3,1\n1,3\n")
    Path("cell.toml").write_text('[resource]\nchannel = "rates.csv"\n')
    bidshare("run cell.toml --out out")
    assert load_result("out").outcomes["allocation"].tolist() == pytest.approx([1.5, 1.5])


def test_a_rebate_is_designed():
    bidshare("design --agents 4 --alpha 0.5 --out design.json")
    assert json.loads(Path("design.json").read_text())["agents"] == 4


def test_workers_make_a_sweep():
    study = sweep(KELLY, {"mechanism.kind": ["kelly", "vcg"]}, out="out", workers=2)
    assert study.means["efficiency"].tolist() == pytest.approx([5 / 6, 1], rel=1e-6)


def test_a_cluster_makes_a_sweep():
    distributed = pytest.importorskip("distributed")
    options = {"processes": False, "protocol": "tcp", "host": "127.0.0.1"}
    with distributed.LocalCluster(n_workers=1, dashboard_address="127.0.0.1:0", **options) as local:
        study = sweep(KELLY, replicates=2, scheduler=local.scheduler_address)
    assert study.runs["efficiency"].tolist() == pytest.approx([5 / 6] * 2, rel=1e-6)


def test_topohub_has_the_backbone():
    pytest.importorskip("topohub")
    assert len(load_scenario("backbone").resource.graph) == 12
