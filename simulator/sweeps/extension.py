"""The stored runs that a study keeps, and where they go in its table."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from .identity import VERSION, Study, another_study, axes_of
from .jobs import prepare
from .plan import Plan
from .work import Record, run_batch

_EARLIER = "an earlier version"
_MOST_REPEATED = 50


def is_same(new: Study, stored: Study) -> bool:
    """Whether the stored journal serves as it is."""
    return all(json.dumps(new[part]) == json.dumps(stored[part]) for part in ("study", "layout"))


def carried_over(records: Iterable[Record], stored: Study, new: Study) -> Iterator[Record]:
    """The stored runs that finished, numbered as the new study numbers them."""
    before, after = _positions(stored), _positions(new)
    moves = [[places[value] for value in old] for old, places in zip(before, after, strict=True)]
    places = np.ravel_multi_index(np.ix_(*moves), [len(axis) for axis in after]).ravel()
    blank, maker = dict.fromkeys(new["layout"]["columns"]), stored["study"][VERSION]
    note = (
        f"the figures were made by {_EARLIER}, bidshare {maker}, and have been kept. Any that it "
        "did not report are empty. To make them all again, use another folder."
    )
    for record in records:
        if record.error is None:
            is_marked = any(_EARLIER in warning for warning in record.warnings)
            notes = [] if is_marked or maker == new["study"][VERSION] else [note]
            moved = places[record.places].tolist()
            yield Record(moved, None, record.warnings + notes, blank | record.scalars)


def check_repeats(records: Iterable[Record], plan: Plan) -> None:
    """Make one stored run of each cell again, and refuse the study if any comes out otherwise."""
    stored = {record.places[0]: record.scalars for record in records}
    places = list({place // len(plan.seeds): place for place in sorted(stored)}.values())
    done = np.ones(plan.size, bool)
    done[places[:: len(places) // _MOST_REPEATED + 1]] = False
    for job in prepare(plan, done, lambda _failure: None):
        [again] = run_batch([job])
        for place in job.places:
            if not _is_repeated(stored[place], again.scalars):
                raise another_study("what its runs come to")


def _is_repeated(stored: dict[str, Any], again: dict[str, Any]) -> bool:
    best = stored["optimal_welfare"]
    scales = {"optimal_welfare": best}
    if stored["status"] == "converged":
        scales |= {"welfare": best, "payments": best, "rebates": best}
    if stored.get("baseline_efficiency") is not None:
        scales["baseline_efficiency"] = 1.0
    return all(
        again.get(key) is not None and abs(again[key] - stored[key]) <= 1e-6 * scale
        for key, scale in scales.items()
    )


def _positions(study: Study) -> list[dict[tuple[str, int], int]]:
    """For each axis, the position of each value. Files of equal content are told apart by count."""
    axes = []
    for values in axes_of(study):
        seen, positions = Counter[str](), {}
        for place, value in enumerate(values):
            seen[value] += 1
            positions[value, seen[value]] = place
        axes.append(positions)
    return axes
