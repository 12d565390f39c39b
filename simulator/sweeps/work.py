"""What a worker does. A job carries all that it needs, and a record is plain data."""

import threading
import time
import warnings
from dataclasses import replace
from typing import Any, NamedTuple

from bidshare.mechanisms import BidshareWarning, InputError, SolveError
from bidshare.mechanisms.design import Design
from bidshare.mechanisms.progress import listening

from ..designs import Kind, remember
from ..inputs.recipe import Recipe
from ..runs import simulate

BATCH_SECONDS = 0.2
"""Quick runs travel in batches of about this much work; a slower one travels alone."""

# Warning filters belong to the process, and a Dask worker may have several threads.
_one_at_a_time = threading.Lock()


class Job(NamedTuple):
    places: list[int]
    """The rows that this run fills: several, if cells differ only in keys that it ignores."""
    recipe: Recipe
    seed: int
    designs: list[tuple[Kind, Design]]


class Record(NamedTuple):
    places: list[int]
    error: str | None
    warnings: list[str]
    scalars: dict[str, Any]


def run_batch(jobs: list[Job]) -> list[Record]:
    """Run jobs in order, and stop early when time is up, so that no finished run waits long."""
    records = []
    with _one_at_a_time, listening(None), warnings.catch_warnings():
        warnings.simplefilter("ignore", BidshareWarning)
        deadline = time.monotonic() + BATCH_SECONDS
        for job in jobs:
            records.append(_run(job))
            if time.monotonic() > deadline:
                break
    return records


def explain(error: Exception, recipe: Recipe) -> str:
    """An error as it is recorded: the same words on any machine, however the study was named."""
    if isinstance(error, InputError | SolveError):
        return str(error).removeprefix(f"{recipe.name}: ").removeprefix(f"{recipe.name}, ")
    return f"{type(error).__name__}: {error}"


def _run(job: Job) -> Record:
    for kind, design in job.designs:
        remember(kind, design)
    settings = job.recipe.settings.model_copy(update={"seed": job.seed})
    try:
        result = simulate(replace(job.recipe, settings=settings).build())
    except Exception as error:  # A plugged-in part can raise anything.
        return Record(job.places, explain(error, job.recipe), [], {})
    return Record(job.places, None, list(result.warnings), result.scalars())
