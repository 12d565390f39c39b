"""Sweeps on a Dask cluster that is started as the manual says, on 127.0.0.1 alone."""

import json
import socket
import subprocess
import sys
import time

import pytest

from bidshare.mechanisms import InputError
from bidshare.simulator import load_sweep, sweep
from bidshare.simulator.sweeps.executors import cluster

distributed = pytest.importorskip("distributed", reason="needs the extra `cluster`")

PRIVATE = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
SCRIPT = """
import sys
import helper
from bidshare import Linear, Scenario
from bidshare.mechanisms import Clearing, Mechanism
from bidshare.simulator import sweep

class HalfPrice(Mechanism):
    def clear(self, bids, resource):
        return Clearing(bids / (bids.sum() or 1), helper.halved(bids))

study = sweep(Scenario([Linear(4)] * 2), {"mechanism.kind": [HalfPrice]}, scheduler=sys.argv[1])
print(study.runs["payments"][0])
"""


@pytest.fixture
def scheduler(launch, tmp_path):
    file = tmp_path / "scheduler.json"
    arguments = "-m", "dask", "scheduler", *PRIVATE, "--port", 0, "--scheduler-file", file
    process = launch(*arguments, **QUIET)
    while not (file.exists() and file.read_text().endswith("}")):
        assert process.poll() is None
        time.sleep(0.05)
    return process, json.loads(file.read_text())["address"]


def test_a_cluster_with_no_shared_disk_gives_the_same_table_though_a_worker_is_killed(
    study, expected_csv, tmp_path, scheduler, launch, start_sweep, wait_for_records
):
    address, far, near = scheduler[1], tmp_path / "far", tmp_path / "near"
    far.mkdir()
    near.mkdir()
    arguments = "-m", "dask", "worker", address, *PRIVATE, "--nthreads", 1, "--no-nanny"
    apart = {"cwd": far, "env": {"BIDSHARE_CACHE": str(far / "cache")}}
    workers = [launch(*arguments, "--local-directory", far, **apart, **QUIET) for _ in range(2)]
    with distributed.Client(address) as client:
        client.wait_for_workers(2, timeout=120)

    # The paths are relative, so they lead nowhere for the workers.
    (near / "agents.csv").write_text("name,family,weight,shape\na,power,3,0.5\nb,power,4,0.5\n")
    (near / "study.toml").write_text(
        'agents.file = "agents.csv"\nmechanism.rebate = "linear"\n'
        "events = [{ round = 3, join = { count = 2, weight = 1e-9 } }]\nsweep.replicates = 8"
    )
    small = start_sweep("study.toml", "--out", "out", "--scheduler", address, cwd=near)
    assert small.wait(300) == 0, small.communicate()
    assert load_sweep(near / "out").runs["welfare"].tolist() == pytest.approx([5] * 8)

    (near / "helper.py").write_text("def halved(bids):\n    return bids / 2\n")
    (near / "script.py").write_text(SCRIPT)
    own = launch("script.py", address, cwd=near)
    # Two agents of slope 4 pay 2 in all under Kelly, whatever unit their bids are in.
    assert float(own.communicate(timeout=300)[0]) == pytest.approx(2)

    process = start_sweep(study, "--out", tmp_path / "out", "--scheduler", address)
    wait_for_records(tmp_path / "out", 100, process)
    workers[0].kill()
    assert (tmp_path / "out/journal.log").read_bytes().count(b"\n") < expected_csv.count(b"\n") - 1
    assert process.wait(300) == 0, process.communicate()
    assert (tmp_path / "out/runs.csv").read_bytes() == expected_csv
    assert not (far / "cache").exists(), "a worker designed a rebate"


def test_a_sweep_waits_for_workers_and_ends_plainly_if_the_scheduler_goes(
    study, tmp_path, scheduler, start_sweep
):
    process = start_sweep(study, "--out", tmp_path / "out", "--scheduler", scheduler[1])
    assert any("has no workers" in line for line in process.stderr)
    scheduler[0].kill()
    errors = process.stderr.read()
    assert process.wait(300) == 1
    assert "Check that its scheduler is up" in errors
    assert "Traceback" not in errors


def test_an_address_where_no_scheduler_answers_is_refused(recipe, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            sweep(recipe, scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")


def test_without_dask_the_refusal_names_the_extra(recipe, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"pip install .+\[cluster\]"):
        sweep(recipe, scheduler="unused")
