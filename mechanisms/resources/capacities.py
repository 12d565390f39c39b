"""Capacities as users give them: their range, those of 0, and those that have names."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bidshare.mechanisms.solver.constraints import Constraints
from bidshare.mechanisms.support.errors import InputError, listed, require, suggestion
from bidshare.mechanisms.support.numerics import Floats

from .resource import LEAST_LEFT

LEAST_CAPACITY, MAX_CAPACITY = 1e-30, 1e30

MAX_RESOURCES = 1_000


def checked_capacity(capacity: object, name: str, *, may_be_zero: bool = False) -> float:
    """The capacity as a number within the supported range."""
    number = as_float(capacity)
    if not (LEAST_CAPACITY <= number <= MAX_CAPACITY or (may_be_zero and number == 0)):
        raise InputError(
            f"{name} is {capacity}. Give a positive number, from {LEAST_CAPACITY:g} to "
            f"{MAX_CAPACITY:g}{', or 0' if may_be_zero else ''}."
        )
    return number


def as_float(value: Any) -> float:
    """The number that a value is or spells, or else NaN."""
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def constraints_with_zeros(uses: Any, capacities: Floats) -> Constraints:
    """The constraints, in which an agent that needs a capacity of 0 has a maximum of 0.

    The solvers divide by the capacities, so such a one keeps a token. Some must be positive.
    """
    is_empty = capacities == 0
    token = LEAST_LEFT * capacities[~is_empty].min()
    maximums = np.where(uses.T @ is_empty > 0, 0.0, np.inf)
    return Constraints.of(uses, np.where(is_empty, token, capacities), maximums)


def named_capacities(capacities: Mapping[str, float], factor: float = 1.0) -> dict[str, float]:
    """How much there is of each of several resources or kinds, times a factor."""
    require("capacities", capacities, Mapping, "one for each name, as {'cpu': 9, 'memory': 18}")
    if not 1 <= len(capacities) <= MAX_RESOURCES:
        raise InputError(
            f"there are {len(capacities):,} resources. Give the capacity of at least one, and of "
            f"no more than the limit of {MAX_RESOURCES:,}."
        )
    checked = {}
    for name, capacity in capacities.items():
        require("the name of a resource", name, str, "a word, such as 'cpu'")
        place = f"the capacity of {name!r}"
        if factor != 1:
            capacity, place = capacity * factor, f"scaled by {factor:g}, {name!r}"
        checked[name] = checked_capacity(capacity, place, may_be_zero=True)
    if not any(checked.values()):
        raise InputError(
            f"the capacity of {listed(list(checked))} is 0, so there is nothing to share. "
            "Give a positive number."
        )
    return checked


def figures_by_resource(
    figure: str, resources: list[str], given: Mapping[str, ArrayLike], names: Sequence[str] | None
) -> Floats:
    """Each agent's "use" or "speed", as a matrix with a row for each resource."""
    require(f"{figure}s", given, Mapping, "a list for each resource, as {'a': [1, 3], 'b': [4, 1]}")
    for name in given:
        if name not in resources:
            raise InputError(
                f"{name!r} has {figure}s but no capacity. {suggestion(str(name), resources)}"
            )
    rows = [_row(figure, resource, given) for resource in resources]
    count = len(rows[0]) if names is None else len(names)
    for resource, row in zip(resources, rows, strict=True):
        if len(row) != count:
            raise InputError(
                f"there are {len(row):,} {figure}s of {resource!r} for {count:,} agents. "
                "Give one each."
            )
        wrong = ~((row == 0) | (row >= LEAST_CAPACITY) & (row <= MAX_CAPACITY))
        if wrong.any():
            raise InputError(
                f"the {figure} of {resource!r} by {called(wrong, names)} is {row[wrong][0]:g}. "
                f"Give 0, or a positive number from {LEAST_CAPACITY:g} to {MAX_CAPACITY:g}."
            )
    return np.array(rows)


def _row(figure: str, resource: str, given: Mapping[str, ArrayLike]) -> Floats:
    try:
        row = np.array(given.get(resource, ()), dtype=float)
    except (TypeError, ValueError):
        row = np.zeros(())
    if row.ndim != 1 or not row.size:
        raise InputError(
            f"{resource!r} needs its {figure}s: a list with a number for each agent, "
            "0 if it uses none."
        )
    return row


def called(is_meant: np.ndarray, names: Sequence[str] | None, noun: str = "agent") -> str:
    """Some agents, as a message names them."""
    places = np.flatnonzero(is_meant).tolist()
    return listed([names[i] if names else f"{noun} {i + 1}" for i in places])


def resource_table(
    capacities: Mapping[str, float], loads: Floats, prices: Floats | None
) -> dict[str, Any]:
    """A row for each resource or kind."""
    sizes = np.array(list(capacities.values()))
    return {"name": list(capacities), **load_columns(sizes, loads, prices)}


def load_columns(capacities: Floats, loads: Floats, prices: Floats | None) -> dict[str, Any]:
    """Each capacity with its load and its price. Both are 0 where there is nothing to sell."""
    return {
        "capacity": capacities,
        "load": np.where(capacities > 0, loads, 0.0),
        "price": [None] * len(loads) if prices is None else np.where(capacities > 0, prices, 0.0),
    }
