"""Run a sweep, or load one."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from bidshare.agents import Bidder
from bidshare.mechanisms import InputError
from bidshare.mechanisms.support.errors import require
from bidshare.mechanisms.support.progress import track
from bidshare.mechanisms.support.warning import warn
from bidshare.simulator.inputs.files import quoted
from bidshare.simulator.inputs.recipe import Recipe
from bidshare.simulator.output.folder import Folder
from bidshare.simulator.registry import registered_meanwhile
from bidshare.simulator.scenario import Labels, Scenario

from . import saving
from .axes import RULES
from .executors.cluster import Cluster
from .executors.executor import Executor, InProcess, execute
from .executors.processes import MAX_WORKERS, Processes
from .interrupts import run_watching_for_interrupts
from .jobs import check_can_travel, prepare
from .journal import Journal
from .layout import Layout, scalar_columns, tabulated
from .means_text import TITLES
from .outcome import Sweep
from .own_parts.additions import Measures, checked_additions
from .plan import Plan, planned
from .store import as_first_given, journal_of, open_journal, read_study
from .work import Record

_OTHER_COLUMNS = RULES, "events", "replicate", "seed", "error", "runs", "failures", "converged"


def sweep(
    recipe: Recipe | Scenario,
    grid: Mapping[str, Any] | None = None,
    *,
    replicates: int | None = None,
    out: Folder | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    figure_format: str = "png",
    measures: Measures | None = None,
    bidder: type[Bidder] = Bidder,
) -> Sweep:
    """Run a scenario for every combination of some values, several times each.

    Parameters
    ----------
    recipe
        What to vary: a `Recipe` from `load_recipe`, or a `Scenario`. A recipe that draws its
        agents draws new ones for each replicate, and the same ones in every cell.
    grid
        Keys of a scenario file, each with a list of values, as in
        `{"mechanism.alpha": [0.25, 0.5]}`. A mechanism, rebate or strategy of your own can stand
        in place of a name. The default is the recipe's [sweep] table.
    replicates
        How many runs each cell gets, each with a seed of its own.
    out
        A folder that gets each run as it ends, and then tables, figures and a report. The same
        call resumes there, and one with more replicates or values makes only the new runs.
    workers
        How many processes make the runs. With 1, this process does.
    scheduler
        The address of a Dask scheduler, whose workers then make the runs.
    figure_format
        Of the figures in `out`: "png", "pdf" or "svg".
    measures
        Your own measures, by name: each a function that turns a `Result` into a number, or into
        None where it does not apply. In a list, each goes by its function's name.
    bidder
        A subclass of `Bidder`, if the Mesa agents are to step in a way of your own.

    Returns
    -------
    Sweep
        Every run, and the means of each cell.

    Examples
    --------
    >>> from bidshare import Linear, Scenario
    >>> from bidshare.simulator import sweep
    >>> scenario = Scenario([Linear(1), Linear(3)], mechanism="kelly")
    >>> study = sweep(scenario, {"mechanism.kind": ["kelly", "vcg"]})
    >>> study.means["efficiency"].round(4).tolist()
    [0.8333, 1.0]
    """
    require("recipe", recipe, (Recipe, Scenario), "a Scenario, or load_recipe(a file or a dict)")
    _check_workers(workers, scheduler)
    folder = None if out is None else Path(out)
    if folder and isinstance(recipe, Recipe):
        recipe = as_first_given(recipe, folder)
    columns = scalar_columns()
    additions = checked_additions(measures, bidder, [*columns, *_OTHER_COLUMNS, *TITLES])
    own = list(additions.measures)
    plan, classes = planned(recipe, grid, replicates, additions)
    with registered_meanwhile(classes):
        layout = Layout(plan.shown, plan.seeds, columns | dict.fromkeys(own, "float"), own)
        if workers > 1 or scheduler is not None:
            check_can_travel(plan)
        if folder:
            saving.check(folder, plan, figure_format)
        with open_journal(folder, plan, layout) as journal:
            if folder:
                saving.save_scenario(folder, plan)
            reused = _finish(plan, journal, workers, scheduler)
            outcome = replace(_assembled(layout, journal, vars(plan.subject.labels)), reused=reused)
            if folder:
                saving.save(outcome, folder, plan, figure_format)
    for message in outcome.warnings:
        warn(message)
    return outcome


def load_sweep(folder: Folder) -> Sweep:
    """Read a sweep back from its folder.

    Parameters
    ----------
    folder
        Where `sweep` or `bidshare sweep` wrote it.

    Returns
    -------
    Sweep
        Of a sweep that is unfinished, the runs so far, with a warning.

    Examples
    --------
    >>> from bidshare import Linear, Scenario
    >>> from bidshare.simulator import load_sweep, sweep
    >>> _ = sweep(Scenario([Linear(1), Linear(3)], mechanism="vcg"), replicates=2, out="study")
    >>> load_sweep("study")
    <Sweep of 2 runs: 0 failed>
    """
    study = read_study(Path(folder))
    layout, path = Layout(**study["layout"]), journal_of(Path(folder), study)
    try:
        with path.open("rb") as stream:
            outcome = _assembled(layout, Journal(stream, list(layout.columns)), study["labels"])
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror}). Run the sweep again to restore it."
        ) from None
    if len(outcome.runs) < layout.size:
        message = (
            f"{folder} holds {len(outcome.runs):,} of {layout.size:,} runs. "
            "Run the sweep again to finish it."
        )
        warn(message)
    return outcome


def _finish(plan: Plan, journal: Journal, workers: int, scheduler: str | None) -> int:
    """Make the runs that the journal lacks or that failed. Returns how many it already had."""
    done = np.zeros(plan.size, bool)
    for record in journal:
        done[record.places] = record.error is None
    left = int((~done).sum())
    if not left:
        return plan.size
    task = "Runs" if left == plan.size else f"Runs, beside {plan.size - left:,} kept from before"

    def run_jobs(stop_if_interrupted: Callable[[], None]) -> None:
        with closing(_executor(min(workers, max(left, 2)), scheduler)) as executor:
            jobs = prepare(plan, done, journal.append)
            with track(task, left) as advance:
                for record in execute(jobs, executor):
                    stop_if_interrupted()
                    journal.append(record)
                    for _ in record.places:
                        advance()

    run_watching_for_interrupts(run_jobs)
    return plan.size - left


def _executor(workers: int, scheduler: str | None) -> Executor:
    if scheduler is not None:
        return Cluster(scheduler)
    return InProcess() if workers == 1 else Processes(workers)


def _assembled(layout: Layout, records: Iterable[Record], labels: Mapping[str, str]) -> Sweep:
    runs, messages = tabulated(layout, records)
    keys, own = tuple(layout.axes), tuple(layout.measures)
    return Sweep(runs, keys, tuple(messages), Labels(**labels), measures=own)


def _check_workers(workers: int, scheduler: str | None) -> None:
    if not (isinstance(workers, Integral) and 1 <= workers <= MAX_WORKERS):
        raise InputError(
            f"workers is {quoted(workers)}. Give a whole number from 1 to the limit of "
            f"{MAX_WORKERS}; for more, use a Dask cluster."
        )
    if scheduler is not None and not scheduler.strip():
        raise InputError("the scheduler's address is empty. Give one such as tcp://127.0.0.1:8786.")
    if scheduler is not None and workers != 1:
        raise InputError("a cluster has its own workers. Give workers or a scheduler, not both.")
