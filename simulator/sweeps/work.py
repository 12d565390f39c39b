"""What a worker does. A job carries all that it needs, and a record is plain data."""

import threading
import time
import traceback
from dataclasses import replace
from functools import cache
from importlib import metadata
from typing import Any, NamedTuple

from bidshare.mechanisms import InputError, SolveError
from bidshare.mechanisms.design import Design
from bidshare.mechanisms.support.progress import listening
from bidshare.mechanisms.support.warning import run_diverting_all
from bidshare.simulator.dynamics import for_many_runs
from bidshare.simulator.registry import registered_meanwhile
from bidshare.simulator.runs import simulate
from bidshare.simulator.storage.design_cache import Kind, remember

from .own_parts.additions import Additions
from .own_parts.parcel import Parcel
from .subjects import Variant

BATCH_SECONDS = 0.2
"""Quick runs travel in batches of about this much work; a slower one travels alone."""

# Warning filters belong to the process, and a Dask worker may have several threads.
_one_at_a_time = threading.Lock()


class Job(NamedTuple):
    places: list[int]
    """The rows that this run fills: several, if cells differ only in keys that it ignores."""
    variant: Variant
    seed: int
    designs: list[tuple[Kind, Design]]
    classes: Parcel[list[type]] | None = None
    """The user's own parts, which the variant knows by name."""
    additions: Parcel[Additions] | None = None


class Record(NamedTuple):
    places: list[int]
    error: str | None
    warnings: list[str]
    scalars: dict[str, Any]


def run_batch(jobs: list[Job]) -> list[Record]:
    """Run jobs in order, and stop early when time is up, so that no finished run waits long."""
    messages: list[str] = []
    with _one_at_a_time, listening(None):
        return run_diverting_all(lambda: _run_jobs(jobs, messages), messages.append)


def _run_jobs(jobs: list[Job], messages: list[str]) -> list[Record]:
    records, deadline = list[Record](), time.monotonic() + BATCH_SECONDS
    for job in jobs:
        messages.clear()
        try:
            scalars = _simulate(job)
            records.append(Record(job.places, None, list(dict.fromkeys(messages)), scalars))
        except Exception as error:  # A plugged-in part can raise anything.
            if _comes_of_interrupt(error):
                raise KeyboardInterrupt from None
            records.append(Record(job.places, _explained(error, job.variant.name), [], {}))
        if time.monotonic() > deadline:
            break
    return records


def _simulate(job: Job) -> dict[str, Any]:
    for kind, design in job.designs:
        remember(kind, design)
    own = job.additions.open() if job.additions else Additions()
    with registered_meanwhile(job.classes.open() if job.classes else []):
        scenario = job.variant.build(job.seed)
        scenario = replace(scenario, dynamics=for_many_runs(scenario.dynamics))
        result = simulate(scenario, bidder=own.bidder)
        return result.scalars() | own.measured(result)


def _comes_of_interrupt(error: BaseException | None) -> bool:
    """Compiled code reports Ctrl-C as the cause of a `SystemError`."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__
    return error is not None


def _explained(error: Exception, study: str) -> str:
    """Without the study's name, which may be spelt otherwise when the sweep resumes."""
    if isinstance(error, InputError | SolveError):
        return str(error).removeprefix(f"{study}: ").removeprefix(f"{study}, ")
    if isinstance(error, MemoryError):
        return "out of memory. Use fewer workers, or fewer agents."
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__}: {error} (in {frame.name}, line {frame.lineno})"


@cache
def version() -> str:
    """Of bidshare."""
    return metadata.version("bidshare")
