"""Run a sweep."""

import os
import tempfile
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from bidshare.mechanisms import BidshareWarning
from bidshare.mechanisms.progress import track

from ..inputs.recipe import Recipe
from ..scenario import Labels
from .executors import InProcess, execute
from .jobs import prepare
from .journal import Journal
from .layout import Layout, scalar_columns, tabulated
from .outcome import Sweep
from .plan import make_plan


def sweep(
    recipe: Recipe,
    grid: Mapping[str, Any] | None = None,
    *,
    replicates: int | None = None,
    out: str | os.PathLike[str] | None = None,
    workers: int = 1,
    scheduler: str | None = None,
) -> Sweep:
    """Run every cell of a grid of scenario keys, `replicates` times."""
    plan = make_plan(recipe, grid, replicates)
    layout = Layout(plan.shown, plan.seeds, scalar_columns())
    with tempfile.TemporaryFile() as stream:
        journal = Journal(stream, list(layout.columns))
        jobs = prepare(plan, np.zeros(plan.size, bool), journal.append)
        with track("Running", plan.size) as advance:
            for record in execute(jobs, InProcess()):
                journal.append(record)
                for _ in record.places:
                    advance()
        runs, said = tabulated(layout, journal)
    for message in said:
        warnings.warn(message, BidshareWarning, stacklevel=2)
    return Sweep(runs, tuple(layout.axes), tuple(said), Labels(**dict(recipe.settings.labels)))
