"""The table of runs: its shape, and how records in any order fill it."""

import math
import re
import sys
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from typing import Any, get_args

import numpy as np
import pandas as pd

from bidshare.simulator.result import Result

from .axes import Shown
from .work import Record

_NUMBER = re.compile(r"\d[\d.,e+-]*")


@dataclass(frozen=True)
class Layout:
    axes: dict[str, list[Shown]]
    seeds: list[int]
    columns: dict[str, str]
    """The scalars of a result, each with its type: float, int, bool or str."""
    measures: list[str] = field(default_factory=list)
    """Those of the columns that are the user's own measures."""

    @property
    def size(self) -> int:
        return math.prod(map(len, self.axes.values())) * len(self.seeds)


def scalar_columns() -> dict[str, str]:
    """The columns of a sweep that starts now."""
    columns = {}
    for scalar in fields(Result):
        if scalar.name not in ("seed", "warnings", "assumptions", "labels", "columns"):
            kind = (*get_args(scalar.type), scalar.type)[0]
            columns[scalar.name] = kind.__name__ if kind in (float, int, bool) else "str"
    return columns


def tabulated(layout: Layout, records: Iterable[Record]) -> tuple[pd.DataFrame, list[str]]:
    """The runs in the order of the grid, and each kind of warning once."""
    numeric = [key for key, kind in layout.columns.items() if kind != "str"]
    textual = [key for key, kind in layout.columns.items() if kind == "str"]
    numbers = np.full((layout.size, len(numeric)), np.nan, order="F")
    texts = np.full((layout.size, len(textual) + 1), None, order="F")
    present = np.zeros(layout.size, bool)
    warned: dict[str, tuple[int, str, int]] = {}
    varying: set[str] = set()  # The kinds of warning whose numbers differ between runs.
    for places, error, messages, scalars in records:
        row = [text and sys.intern(text) for text in (*map(scalars.get, textual), error)]
        figures = list(map(scalars.get, numeric))
        for place in places:
            numbers[place], texts[place], present[place] = figures, row, True
        for kind, message in {_NUMBER.sub("", text): text for text in messages}.items():
            first, example, count = warned.get(kind, (places[0], message, 0))
            if message != example:
                varying.add(kind)
            warned[kind] = *min((first, example), (places[0], message)), count + len(places)

    kept = slice(None) if present.all() else present
    filled = dict(zip([*numeric, *textual, "error"], [*numbers.T, *texts.T], strict=True))
    columns = _coordinates(layout, np.flatnonzero(present))
    for key, kind in (layout.columns | {"error": "str"}).items():
        columns[key] = _typed(filled[key][kept], kind)
    runs = pd.DataFrame(columns, copy=False)
    said = []
    for kind, (_, example, count) in sorted(warned.items(), key=lambda item: item[1]):
        which = ", such as this one" if kind in varying else ""
        said.append(f"In {count:,} of {len(runs):,} runs{which}: {example}")
    if len(errors := runs["error"].dropna()):
        said.append(f"{len(errors):,} of {len(runs):,} runs failed. The first: {errors.iloc[0]}")
    return runs, said


def _coordinates(layout: Layout, places: Any) -> dict[str, Any]:
    axes = layout.axes | {"replicate": list(range(len(layout.seeds)))}
    positions = np.unravel_index(places, [len(values) for values in axes.values()])
    columns = {
        key: pd.Series(values).array[position]
        for (key, values), position in zip(axes.items(), positions, strict=True)
    }
    return columns | {"seed": np.array(layout.seeds)[positions[-1]]}


def _typed(column: Any, kind: str) -> Any:
    if kind in ("float", "str"):
        return column
    if np.isnan(column).any():
        return pd.array(column, dtype="Int64" if kind == "int" else "boolean")
    return column.astype(kind)
