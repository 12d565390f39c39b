"""The axes of a grid: each a scenario key and the values that it takes."""

import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, fields
from itertools import combinations, islice
from typing import Any

import numpy as np

from bidshare.mechanisms import InputError
from bidshare.simulator.inputs.files import quoted
from bidshare.simulator.result import Result

from .own_parts.naming import as_setting, is_part

MAX_CELLS = 100_000

RULES = "rules"
"""The column of an axis of whole `mechanism` tables, as a result has a `mechanism` of its own."""

_OF_RESULTS = {figure.name for figure in fields(Result)}

Shown = str | int | float | bool


@dataclass(frozen=True)
class Axis:
    key: str
    values: list[Any]

    @property
    def column(self) -> str:
        """Its key, unless a result has a figure of that name, as it has a `baseline`."""
        if self.key == "mechanism":
            return RULES
        return f"{self.key} settings" if self.key in _OF_RESULTS else self.key

    @property
    def always_set(self) -> set[str]:
        """The keys that every one of its values sets."""
        return set.intersection(*(set(self.overrides(value)) for value in self.values))

    def overrides(self, value: Any) -> dict[str, Any]:
        """The keys that one value sets. A table for a section leaves its other keys as they are."""
        if isinstance(value, dict) and "." not in self.key and self.key != "events":
            return {f"{self.key}.{key}": item for key, item in value.items()}
        return {self.key: value}


def read_axes(grid: Mapping[str, Any], classes: list[type]) -> list[Axis]:
    """From dotted keys, nested tables or both. Of a key that is given twice, the last holds.

    The user's own parts in the grid become names, and their classes are added to `classes`.
    """
    axes = [_axis(key, given, classes) for key, given in dict(flattened(grid)).items()]
    touched = [{key for value in axis.values for key in axis.overrides(value)} for axis in axes]
    for ours, theirs in combinations(touched, 2):
        for one, other in (sorted((a, b)) for a in sorted(ours) for b in sorted(theirs)):
            if f"{other}.".startswith(f"{one}."):
                raise InputError(f"two keys of the grid both set {other}. Keep one of them.")
    return axes


def flattened(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each entry under its dotted key."""
    for key, given in table.items():
        if isinstance(given, Mapping):
            yield from flattened(given, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", given


def shown_values(
    axes: list[Axis], name_rules: Callable[[dict[str, Any]], str]
) -> dict[str, list[Shown]]:
    """Each axis as it stands in a table: a number as it is, and anything longer as text."""
    shown: dict[str, list[Shown]] = {}
    for axis in axes:
        show = {RULES: name_rules, "resource.links": _shown_links}.get(axis.column, _shown)
        column = shown[axis.column] = [show(value) for value in axis.values]
        seen = set()
        for value in column:
            if value in seen:
                raise InputError(f"{axis.key} lists {quoted(value)} twice. List each value once.")
            seen.add(value)
    return shown


def _axis(key: str, given: Any, classes: list[type]) -> Axis:
    if key.split(".")[0] == "sweep":
        raise InputError(f"{key} cannot be swept. Name a key of the scenario itself.")
    many = hasattr(given, "__iter__") and not isinstance(given, str | type)
    values = list(islice(given, MAX_CELLS + 1)) if many else [given]
    if not values:
        raise InputError(f"{key} has no values. List at least one, as in [0.25, 0.5].")
    if len(values) > MAX_CELLS:
        raise InputError(f"{key} has more values than the limit of {MAX_CELLS:,}. List fewer.")
    if key == "mechanism" and not all(is_part(v) or isinstance(v, Mapping | str) for v in values):
        raise InputError("each value of mechanism must be a table of keys, a name or a mechanism.")
    values = [_plain(key, value, classes) for value in values]
    if key == "mechanism" or (key == "mechanism.kind" and any(isinstance(v, dict) for v in values)):
        return Axis("mechanism", [v if isinstance(v, dict) else {"kind": v} for v in values])
    return Axis(key, values)


def _plain(key: str, value: Any, classes: list[type]) -> Any:
    if is_part(value):
        return as_setting(value, classes)
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(name): _plain(key, item, classes) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(key, item, classes) for item in value]
    if not isinstance(value, Shown) or (isinstance(value, float) and not np.isfinite(value)):
        raise InputError(
            f"{key} has the value {quoted(value)}. Give what a scenario file would hold: "
            "a finite number, a name, a list or a table."
        )
    return value


def _shown(value: Any) -> Shown:
    if isinstance(value, dict):
        # A distribution reads best without the sign, as in "uniform [1, 2]".
        entries = (
            f"{k}{' ' if isinstance(v, list) else ' = '}{_nested(v)}" for k, v in value.items()
        )
        return ", ".join(entries) or "as given"
    return _nested(value) if isinstance(value, list) else value


def _shown_links(changes: Any) -> Shown:
    """Such as "A to B: 0". In full, the changes would all begin alike, and a figure cuts them."""
    changes = changes if isinstance(changes, list) else [changes]
    if any(set(change) != {"source", "target", "capacity"} for change in changes):
        return _shown(changes)
    return ", ".join(map("{source} to {target}: {capacity}".format_map, changes)) or "as given"


def _nested(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{{_shown(value)}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(_nested, value))}]"
    return value if isinstance(value, str) else json.dumps(value)
