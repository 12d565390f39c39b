"""The table of runs does not depend on who made them, nor on what befell them meanwhile."""

import os
import signal
import sys
from itertools import cycle

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bidshare.simulator import load_sweep
from bidshare.simulator.sweeps.executors.executor import execute
from bidshare.simulator.sweeps.work import Job, Record

psutil = pytest.importorskip("psutil", reason="psutil comes with the extra `cluster`")
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")

SCRIPT = """
import sys, threading
from bidshare.simulator import load_recipe
from bidshare.simulator import sweep

threading.Thread(target=threading.Event().wait, daemon=True).start()  # Rules out a fork.
sweep(load_recipe(sys.argv[1]), out=sys.argv[2], workers=2)
"""


def finished(process, status=0):
    _, errors = process.communicate(timeout=300)
    assert process.returncode == status, errors
    return errors


def test_killing_a_worker_loses_no_run(
    study, expected_csv, tmp_path, start_sweep, wait_for_records
):
    process = start_sweep(study, "--out", tmp_path, "--workers", 2)
    wait_for_records(tmp_path, 100, process)
    psutil.Process(process.pid).children()[-1].kill()
    assert (tmp_path / "journal.log").read_bytes().count(b"\n") < expected_csv.count(b"\n") - 1
    finished(process)
    assert (tmp_path / "runs.csv").read_bytes() == expected_csv


@posix
def test_a_sweep_that_is_killed_then_interrupted_then_out_of_disk_resumes_to_the_same_table(
    study, expected_csv, tmp_path, start_sweep, wait_for_records
):
    import resource

    arguments = study, "--out", tmp_path, "--workers", 2
    process = start_sweep(*arguments)
    wait_for_records(tmp_path, 50, process)
    assert psutil.Process(process.pid).children()
    process.kill()
    # The workers share the parent's pipes, so this returns only once no orphan is left.
    finished(process, -signal.SIGKILL)

    def full_disk():
        limit = (tmp_path / "journal.log").stat().st_size + 5000
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

    errors = finished(start_sweep(*arguments, preexec_fn=full_disk), 1)
    assert f"cannot write {tmp_path / 'journal.log'}" in errors
    assert "Traceback" not in errors

    def like_a_terminal():
        os.setsid()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    kept = (tmp_path / "journal.log").read_bytes()
    process = start_sweep(*arguments, preexec_fn=like_a_terminal)
    wait_for_records(tmp_path, kept.count(b"\n") + 50, process)
    os.killpg(process.pid, signal.SIGINT)
    errors = finished(process, 130)
    assert errors.endswith("the same command resumes.\nInterrupted.\n")
    assert "Traceback" not in errors
    assert not (tmp_path / "runs.csv").exists()

    finished(start_sweep(study, "--out", tmp_path, "--workers", 1))
    assert (tmp_path / "journal.log").read_bytes().startswith(kept)
    assert (tmp_path / "runs.csv").read_bytes() == expected_csv


def test_workers_that_are_started_afresh_give_the_same_table(study, expected_csv, tmp_path, launch):
    (tmp_path / "script.py").write_text(SCRIPT)
    finished(launch(tmp_path / "script.py", study, tmp_path / "out"))
    assert (tmp_path / "out/runs.csv").read_bytes() == expected_csv


@posix
def test_workers_that_cannot_start_end_the_sweep_with_advice(study, tmp_path, launch):
    broken = "import multiprocessing; multiprocessing.set_executable('/usr/bin/false')"
    (tmp_path / "script.py").write_text(f"{broken}\n{SCRIPT}")
    assert "die as they start" in finished(launch(tmp_path / "script.py", study, tmp_path), 1)


def test_a_run_that_kills_its_worker_fails_alone(tmp_path, start_sweep):
    (tmp_path / "fatal.py").write_text("import os\ndef make():\n    os._exit(1)\n")
    (tmp_path / "fatal-1.dist-info").mkdir()
    (tmp_path / "fatal-1.dist-info/METADATA").write_text("Name: fatal\nVersion: 1\n")
    (tmp_path / "fatal-1.dist-info/entry_points.txt").write_text(
        "[bidshare.mechanisms]\nfatal = fatal:make\n"
    )
    (tmp_path / "study.toml").write_text(
        '[sweep]\nagents.count = [2, 3]\nmechanism.kind = ["kelly", "vcg", "ssvcg", "fatal"]'
    )
    arguments = "study.toml", "--out", "out", "--workers", 2
    finished(start_sweep(*arguments, cwd=tmp_path))
    errors = load_sweep(tmp_path / "out").runs["error"].fillna("")
    assert errors.str.contains("worker died").tolist() == [False, False, False, True] * 2


class Unreliable:
    """Ends batches out of order and early, and loses any that holds a fatal job."""

    largest_batch = 8

    def __init__(self, whims, fatal):
        self.whims, self.fatal, self.batches = cycle(whims), fatal, []

    def has_room(self):
        return len(self.batches) < 3

    def submit(self, batch):
        self.batches.append(batch)

    def collect(self):
        batch = self.batches.pop(next(self.whims) % len(self.batches))
        started = batch[: 1 + next(self.whims)]
        if any(job.seed in self.fatal for job in started):
            return [(batch, None)]
        return [(batch, [Record(job.places, None, [], {}) for job in started])]


@given(st.lists(st.integers(0, 9), min_size=1), st.sets(st.integers(0, 59), max_size=6))
def test_every_job_gets_one_record_and_only_the_fatal_ones_fail(whims, fatal):
    jobs = (Job([number], None, number, []) for number in range(60))
    records = list(execute(jobs, Unreliable(whims, fatal)))
    assert sorted(record.places[0] for record in records) == list(range(60))
    assert {record.places[0] for record in records if record.error} == fatal
