"""A sweep's folder: which study it holds, who may write to it, and its journal."""

import hashlib
import json
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import filelock

from bidshare.mechanisms import InputError
from bidshare.mechanisms.support.errors import located
from bidshare.simulator.inputs.files import read_file
from bidshare.simulator.inputs.recipe import Recipe
from bidshare.simulator.output.names import STUDY, SUMMARY
from bidshare.simulator.storage.atomic_files import sealed, unsealed, write_whole

from .extension import carried_over, check_repeats, is_same
from .identity import check_extends, identity, may_run_otherwise, release_of
from .journal import Journal
from .layout import Layout
from .plan import Plan
from .subjects import SCENARIO_FILE

FORMAT = 1
JOURNAL, RUNS = "journal.log", "runs.csv"

_RENUMBERED = ".journal-{}.log"
_LOCK = ".sweep.lock"
_GRACE_SECONDS = 2
"""The workers of a sweep that was killed may hold its lock a moment longer."""


@contextmanager
def open_journal(folder: Path | None, plan: Plan, layout: Layout) -> Iterator[Journal]:
    """Claim the folder for this study, or refuse it. With no folder the journal is temporary."""
    if folder is None:
        with tempfile.TemporaryFile() as stream:
            yield Journal(stream, list(layout.columns))
        return
    content = {
        "format": FORMAT,
        "study": identity(plan),
        "layout": vars(layout),
        "labels": vars(plan.subject.labels),
    }
    _stored_study(folder, content, plan)
    folder.mkdir(parents=True, exist_ok=True)
    try:
        lock = filelock.FileLock(folder / _LOCK).acquire(timeout=_GRACE_SECONDS)
    except filelock.Timeout:
        raise InputError(
            f"{folder}: is in use by another sweep. Wait for it, or choose another folder."
        ) from None
    with lock:
        stored = _stored_study(folder, content, plan)
        if stored is not None and may_run_otherwise(content, stored):
            with journal_of(folder, stored).open("a+b") as stream, located(str(folder)):
                records = Journal(stream, list(stored["layout"]["columns"]))
                check_repeats(carried_over(records, stored, content), plan)
        _take_over(folder, stored, content)
        with (folder / JOURNAL).open("a+b") as stream:
            yield Journal(stream, list(layout.columns))


def is_saved_scenario(path: Path, folder: Path) -> bool:
    """Whether this is the scenario file of the sweep that the folder holds."""
    with suppress(OSError):
        return (folder / STUDY).exists() and path.samefile(folder / SCENARIO_FILE)
    return False


def as_first_given(recipe: Recipe, folder: Path) -> Recipe:
    """Up to 0.2, a saved scenario named SSVCG's default rebate, which the grid's VCG never paid."""
    if is_saved_scenario(recipe.path, folder) and recipe.settings.mechanism.rebate == "cavallo":
        stored = read_study(folder)
        if release_of(stored) < (0, 3) and "mechanism.rebate" not in stored["study"]:
            return recipe.override({"mechanism.rebate": None})
    return recipe


def journal_of(folder: Path, study: dict[str, Any]) -> Path:
    """The journal of the study that a folder holds, also if its extension was cut short."""
    renumbered = _renumbered(folder, study)
    return renumbered if renumbered.exists() else folder / JOURNAL


def read_study(folder: Path) -> dict[str, Any]:
    """The content of a folder's `sweep.json`."""
    file = read_file(folder / STUDY)
    stated = FORMAT
    with suppress(ValueError, TypeError, KeyError, OverflowError, RecursionError):
        stated = int(json.loads(file.data)["format"])
    if stated > FORMAT:
        raise InputError(
            f"{file.name}: has format {stated}, but this bidshare reads up to {FORMAT}. "
            "Upgrade bidshare."
        )
    content = unsealed(file.data)
    if content is None or "layout" not in content:
        raise InputError(
            f"{file.name}: is damaged, or is not a sweep's. Run the sweep into another folder."
        )
    return content


def _stored_study(folder: Path, content: dict[str, Any], plan: Plan) -> dict[str, Any] | None:
    """The study in the folder, if it is this one or a part of it. Any other is refused."""
    if not (folder / STUDY).exists():
        for name in (JOURNAL, RUNS, SUMMARY):
            if (folder / name).exists():
                raise InputError(f"{folder}: holds other results ({name}). Choose another folder.")
        return None
    stored = read_study(folder)
    with located(str(folder)):
        check_extends(content, stored, plan)
    return stored


def _take_over(folder: Path, stored: dict[str, Any] | None, content: dict[str, Any]) -> None:
    """Make the folder this study's, with every run that it holds.

    A wider grid numbers its runs differently. So its journal is written first, under a name that
    only its own `sweep.json` leads to: whenever this is cut short, the two files still agree.
    """
    if stored is not None:
        old = journal_of(folder, stored)
        if not is_same(content, stored):
            _copy_runs(old, _renumbered(folder, content), stored, content)
    if json.dumps(stored) != json.dumps(content):
        write_whole(folder / STUDY, sealed(content))
    if _renumbered(folder, content).exists():
        _renumbered(folder, content).replace(folder / JOURNAL)
    for leftover in folder.glob(_RENUMBERED.format("*")):
        leftover.unlink()


def _copy_runs(old: Path, new: Path, stored: dict[str, Any], content: dict[str, Any]) -> None:
    with old.open("a+b") as source, new.open("wb") as target:
        journal = Journal(target, list(content["layout"]["columns"]))
        records = Journal(source, list(stored["layout"]["columns"]))
        for record in carried_over(records, stored, content):
            journal.append(record)
        os.fsync(target.fileno())


def _renumbered(folder: Path, study: dict[str, Any]) -> Path:
    digest = hashlib.sha256(json.dumps([study["study"], study["layout"]]).encode()).hexdigest()
    return folder / _RENUMBERED.format(digest[:16])
