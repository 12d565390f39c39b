"""A million agents against 100,000, start-up against bare imports, and memory over many runs.

Each measurement is a fresh process, so that its peak memory is its own. Needs Linux or macOS.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

BIDSHARE = str(Path(sys.executable).with_name("bidshare"))
MEGABYTE = 2**20 if sys.platform == "darwin" else 2**10

CROWD = """
[agents]
count = 10
family = ["power", "log", "exponential", "shannon"]
shape = { uniform = [0.2, 0.8] }
"""

LIBRARY_RUN = """
import sys, time
from bidshare.simulator import load_scenario, simulate
simulate(load_scenario(sys.argv[1]))
start = time.perf_counter()
count = int(sys.argv[2])
result = simulate(load_scenario(sys.argv[1], {"agents.count": count, "resource.capacity": count}))
assert result.converged and result.rebate == "cavallo"
seconds = time.perf_counter() - start

# What the run spent on its baseline: the clearing, the entitlements and the values.
from bidshare.simulator.engine.baseline import Baseline
from bidshare.simulator.engine.limits import Quotas
rounds = result.rounds
del result
scenario = load_scenario(sys.argv[1], {"agents.count": count, "resource.capacity": count})
agents, start = scenario.agents, time.perf_counter()
Baseline(None, agents, Quotas(scenario.resource, agents.minimums, agents.maximums)).values
print(seconds, rounds, time.perf_counter() - start)
"""

MANY_RUNS = """
import sys
from bidshare.simulator import load_scenario, simulate
for run in range(int(sys.argv[1])):
    simulate(load_scenario("channel-sharing", {"dynamics.compiled": run % 2 == 0}))
"""


def measure(*command):
    """Seconds, peak megabytes and output of a command."""
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        output = process.stdout.read().decode()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: {' '.join(command)}")
    return time.perf_counter() - start, usage.ru_maxrss / MEGABYTE, output


def crowds(scenario):
    seconds = {}
    for count in 100_000, 1_000_000:
        runs = [measure(sys.executable, "-c", LIBRARY_RUN, scenario, str(count)) for _ in range(3)]
        seconds[count] = statistics.median(float(output.split()[0]) for _, _, output in runs)
        _, peak, output = runs[0]
        print(
            f"{count:>9,} agents: {seconds[count]:.2f} s, {output.split()[1]} rounds, {peak:.0f} MB"
        )
        baseline = statistics.median(float(output.split()[2]) for _, _, output in runs)
        print(f"    the baseline adds {baseline / (seconds[count] - baseline):.1%} to that run")
    print(f"ten times the agents: {seconds[1_000_000] / seconds[100_000]:.1f} times the time")
    million = ["--set", "agents.count=1000000", "--set", "resource.capacity=1e6"]
    for flags in [], ["--json"]:
        elapsed, peak, _ = measure(BIDSHARE, "run", scenario, *million, *flags)
        print(f"{' '.join(['bidshare run', *flags])}, a million: {elapsed:.1f} s, {peak:.0f} MB")


def start_up():
    commands = [BIDSHARE, "run", "channel-sharing"], [sys.executable, "-c", "import mesa, numba"]
    measure(*commands[0])
    pairs = [[measure(*command)[0] for command in commands] for _ in range(7)]
    ours, imports = map(statistics.median, zip(*pairs, strict=True))
    print(f"bidshare run channel-sharing: {ours:.2f} s, {ours / imports:.2f} times the imports")


def many_runs():
    for runs in 100, 1100:
        _, peak, _ = measure(sys.executable, "-c", MANY_RUNS, str(runs))
        print(f"peak after {runs:,} runs: {peak:.1f} MB")


if __name__ == "__main__":
    start_up()
    many_runs()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "crowd.toml").write_text(CROWD)
        crowds(str(Path(folder, "crowd.toml")))
