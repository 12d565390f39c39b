import os
import subprocess
import sys
import time
from contextlib import suppress

import pytest

from bidshare.simulator import load_recipe, simulate, sweep
from bidshare.simulator.output.tables import csv_bytes
from bidshare.simulator.sweeps import saving, work

STUDY = """
[agents]
count = 4
shape = { uniform = [0.3, 0.7] }

[dynamics]
schedule = "random"

[sweep]
replicates = 60
mechanism = [{ kind = "kelly" }, { kind = "vcg" }, { rebate = "none" }, { rebate = "linear" }]
"mechanism.alpha" = [0.25, 0.5, 1.5]
agents.count = [3, 5]
"""


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    """Some seconds of work, with drawn agents, designed rebates, twin cells and cells that fail."""
    path = tmp_path_factory.mktemp("study") / "study.toml"
    path.write_text(STUDY)
    return path


@pytest.fixture(scope="session")
def expected_csv(study):
    """The study's `runs.csv`, from one process that nothing disturbs."""
    with pytest.warns(UserWarning, match="240 of 1,440 runs failed"):
        return csv_bytes(sweep(load_recipe(study)).runs)


@pytest.fixture
def recipe(tmp_path):
    path = tmp_path / "small.toml"
    path.write_text("[agents]\ncount = 4\n")
    return load_recipe(path)


@pytest.fixture
def launch():
    """Starts Python with some arguments, and ends whatever is left when the test is over."""
    started = []

    def start(*arguments, env=None, **options):
        process = subprocess.Popen(
            [sys.executable, *map(str, arguments)],
            env=os.environ | (env or {}),
            **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options,
        )
        started.append(process)
        return process

    yield start
    for process in started:
        process.kill()
        with suppress(ValueError):
            process.communicate(timeout=60)


@pytest.fixture
def start_sweep(launch):
    main = "from bidshare.simulator.cli import main; main()"
    return lambda *arguments, **options: launch("-c", main, "sweep", *arguments, **options)


@pytest.fixture
def wait_for_records():
    def wait(folder, count, process):
        journal = folder / "journal.log"
        while not journal.exists() or journal.read_bytes().count(b"\n") < count:
            assert process.poll() is None, process.communicate()
            time.sleep(0.01)

    return wait


@pytest.fixture
def made(monkeypatch):
    runs = []

    def noted(scenario, **options):
        runs.append(scenario)
        return simulate(scenario, **options)

    monkeypatch.setattr(work, "simulate", noted)
    return runs


@pytest.fixture
def no_figures(monkeypatch):
    """Drawing takes most of the time of a small sweep."""
    monkeypatch.setattr(saving, "_PLOTTED", ())
