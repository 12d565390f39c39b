"""Ctrl-C, sent as a real signal to a process that is at work."""

import os
import re
import signal
import subprocess
import sys
import time
from enum import Enum
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from bidshare import agents, mechanisms, simulator
from bidshare.mechanisms.support.compilation import compiled
from bidshare.mechanisms.support.interrupts import held_interrupts

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

NOTEBOOK = """
import signal, sys, warnings
import networkx as nx
import numpy as np
from bidshare import Log, Power, Scenario, simulate
from bidshare.mechanisms import BidshareWarning, Network
from bidshare.mechanisms.design import design_rebate
from bidshare.simulator import sweep

def agents(count):
    return [Log(1 + i % 7, 2) if i % 2 else Power(1 + i % 5, 0.5) for i in range(count)]

flows = [(i % 9, (i + 1 + i % 4) % 9) for i in range(20)]
network = Scenario(agents(20), Network(nx.cycle_graph(9), flows, default_capacity=10))
pool, small = Scenario(agents(5000), 1000), Scenario(agents(6))
work = {
    "pool": lambda: simulate(pool).welfare,
    "network": lambda: simulate(network).welfare,
    "design": lambda: design_rebate(6, 0.5).worst_case,
    "sweep": lambda: sweep(small, replicates=50, workers=1).runs["welfare"].sum(),
}
signal.signal(signal.SIGINT, signal.default_int_handler)
warnings.simplefilter("ignore", BidshareWarning)
first = {}
for name in sys.argv[1:]:
    if name not in first:
        first[name] = work[name]()
    try:
        print("working", flush=True)
        while True:
            work[name]()
    except KeyboardInterrupt:
        print("interrupted", flush=True)
assert first == {name: work[name]() for name in first}
"""


def start(*arguments):
    return subprocess.Popen(
        [sys.executable, *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


@pytest.fixture
def deadline():
    """A lost interrupt leaves a process at work for ever."""

    def fail(*_):
        raise TimeoutError("the process did not answer Ctrl-C")

    before = signal.signal(signal.SIGALRM, fail)
    signal.alarm(600)
    yield
    signal.alarm(0)
    signal.signal(signal.SIGALRM, before)


@pytest.mark.usefixtures("deadline")
@pytest.mark.parametrize("each", [2, pytest.param(25, marks=pytest.mark.slow)])
def test_every_interrupt_arrives_as_itself_and_the_process_works_on(each):
    works, rng = ["pool", "network", "design", "sweep"] * each, np.random.default_rng(0)
    with start("-c", NOTEBOOK, *works) as process:
        try:
            for work in works:
                assert process.stdout.readline() == "working\n", process.stderr.read()
                time.sleep(rng.uniform(0.01, 0.2))
                process.send_signal(signal.SIGINT)
                assert process.stdout.readline() == "interrupted\n", (work, process.stderr.read())
            assert (process.communicate(), process.returncode) == (("", ""), 0)
        finally:
            process.kill()


@pytest.mark.slow
@pytest.mark.parametrize("after", [1.0, 2.0, 2.5, 3.0, 4.0])
@pytest.mark.parametrize(
    "command",
    [
        "run backbone --set dynamics.strategy=bandit --set dynamics.max_rounds=100000",
        "design --agents 200",
        "sweep convergence --set sweep.replicates=1000",
    ],
)
def test_a_command_ends_with_status_130(command, after, tmp_path):
    with start("-m", "bidshare", *command.split(), "--out", os.fspath(tmp_path / "out")) as process:
        try:
            time.sleep(after)
            process.send_signal(signal.SIGINT)
            _, said = process.communicate(timeout=120)
        finally:
            process.kill()
    assert (process.returncode, "Traceback" in said) == (130, False), said


class Pair(NamedTuple):
    numbers: np.ndarray
    total: float


class Sign(Enum):
    POSITIVE = 1


def test_handing_over_a_result_runs_no_python_code():
    @compiled
    def nested(size):
        return Pair(np.ones(size), 1.0 * size), [np.zeros(2)], size > 1

    nested(3)
    calls = []
    sys.setprofile(lambda frame, event, _: event == "call" and calls.append(frame.f_code.co_name))
    try:
        pair, _, _ = nested(3)
    finally:
        sys.setprofile(None)
    assert set(calls) <= {"nested"}  # Numba tells a profiler of the function itself.
    assert (type(pair), pair.numbers.tolist(), pair.total) == (Pair, [1, 1, 1], 3)


def test_a_result_that_would_need_python_code_is_refused():
    with pytest.raises(TypeError, match="Ctrl-C could interrupt"):
        compiled(lambda: Sign.POSITIVE)()


def test_no_module_compiles_in_another_way():
    folders = [Path(package.__path__[0]) for package in (agents, mechanisms, simulator)]
    sources = [path for folder in folders for path in folder.rglob("*.py")]
    using = [path for path in sources if re.search(r"\b(import|from) numba\b", path.read_text())]
    assert {path.parent.name for path in using} == {"support"}


def test_an_interrupt_waits_until_the_innermost_compilation_ends():
    steps = []

    def compile_two_functions():
        with held_interrupts():
            with held_interrupts():
                signal.raise_signal(signal.SIGINT)
                steps.append("inner")
            steps.append("outer")

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        compile_two_functions()
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    assert steps == ["inner"]
