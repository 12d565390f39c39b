"""A sweep of small runs: its overhead over a plain loop, its gain from two workers, its memory.

Run: python benchmarks/sweep.py [RUNS]  (Linux or macOS, with two idle cores; 10,000 by default)

Each measurement has a fresh process, and its clock starts once the imports and one run are done.
The loop makes the same runs and the same table, and writes nothing. The sweeps also keep each run
on disk, and write their tables, figures and report.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from itertools import product
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from bidshare.simulator import Recipe, load_recipe, simulate, sweep

GRID = {"mechanism.alpha": [0.25, 0.4, 0.5, 0.6, 0.75], "agents.count": [5, 10]}
CELLS = 10
REPEATS = 3


class Cost(NamedTuple):
    seconds: float
    processor_seconds: float
    parent_mib: float
    worker_mib: float


def plain_loop(recipe: Recipe, replicates: int) -> pd.DataFrame:
    recipe = recipe.override({"dynamics.compiled": True})  # As a sweep's runs have it.
    return pd.DataFrame(
        simulate(recipe.override(dict(zip([*GRID, "seed"], values, strict=True))).build()).scalars()
        for values in product(*GRID.values(), range(replicates))
    )


def measure(runs: int, workers: int, answers: "multiprocessing.SimpleQueue[Cost]") -> None:
    """With no workers, the plain loop."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.toml").write_text("agents.count = 5\nagents.shape.uniform = [0.3, 0.7]")
        recipe = load_recipe(Path(folder, "study.toml"))
        simulate(recipe.build())
        start, processor = time.perf_counter(), time.process_time()
        if workers:
            options = {"replicates": runs // CELLS, "out": Path(folder, "out"), "workers": workers}
            table = sweep(recipe, GRID, **options).runs
        else:
            table = plain_loop(recipe, runs // CELLS)
        seconds, processor = time.perf_counter() - start, time.process_time() - processor
    assert (table["status"] == "converged").sum() == runs
    own, theirs = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    mib = 2**20 if sys.platform == "darwin" else 2**10
    processor += theirs.ru_utime + theirs.ru_stime
    answers.put(Cost(seconds, processor, own.ru_maxrss / mib, theirs.ru_maxrss / mib))


def in_fresh_process(runs: int, workers: int) -> Cost:
    context = multiprocessing.get_context("spawn")
    answers = context.SimpleQueue()
    process = context.Process(target=measure, args=(runs, workers, answers))
    process.start()
    process.join()
    if process.exitcode:
        sys.exit(process.exitcode)
    return answers.get()


def main() -> None:
    runs = int(sys.argv[1]) // 100 * 100 if len(sys.argv) > 1 else 10_000
    few = in_fresh_process(runs // 10, 2)
    trials = [[in_fresh_process(runs, workers) for workers in range(3)] for _ in range(REPEATS)]
    loop, one, two = map(min, zip(*trials, strict=True))

    print(f"{runs:,} runs of 5 or 10 agents, best of {REPEATS}    clock   processor")
    for name, cost in {"plain loop": loop, "sweep, 1 worker": one, "sweep, 2 workers": two}.items():
        print(f"  {name:36} {cost.seconds:7.1f} s {cost.processor_seconds:7.1f} s")
    print(f"overhead over the loop: {one.seconds / loop.seconds - 1:.0%} (target: under 20%)")
    print(f"two workers over one: {one.seconds / two.seconds:.2f} times as fast (target: 1.6)")
    print("peak memory with two workers     parent   a worker")
    for count, cost in ((runs // 10, few), (runs, two)):
        print(f"  {count:7,} runs {cost.parent_mib:20.0f} MiB {cost.worker_mib:6.0f} MiB")


if __name__ == "__main__":
    main()
