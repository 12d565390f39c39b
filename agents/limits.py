"""The checks on agents' limits, and on what they own."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from bidshare.mechanisms import InputError, Resource
from bidshare.mechanisms.rules.holdings import Groups
from bidshare.mechanisms.support.errors import listed
from bidshare.mechanisms.support.numerics import Floats

_LEAST_SHARES, _MOST_SHARES = 1e-30, 1e30
_SHARES_RANGE = f"0, or a positive number from {_LEAST_SHARES:g} to {_MOST_SHARES:g}"


def filled(key: str, column: Any, count: int, blank: float) -> Floats:
    """A column as an array, with `blank` where it has None or NaN."""
    if column is None or column is _blank_column(blank, count):
        return _blank_column(blank, count)
    try:
        numbers = np.array(column, dtype=float)
    except (TypeError, ValueError):
        numbers = np.zeros(())
    if numbers.ndim != 1:
        raise InputError(f"{key} must be a list with a number, or None, for each agent.")
    numbers[np.isnan(numbers)] = blank
    return numbers


def is_blank(column: Floats) -> bool:
    """Whether `filled` made this column from nothing, so that there is nothing to check."""
    return column.strides == (0,)


@lru_cache(maxsize=64)
def _blank_column(blank: float, count: int) -> Floats:
    return np.broadcast_to(blank, count)  # It takes no memory, however many agents there are.


def check_limits(names: Sequence[str], minimums: Floats, maximums: Floats, budgets: Floats) -> None:
    """Refuse limits that are negative or that contradict each other, naming the agents."""
    faults = [
        (
            (minimums < 0) | np.isinf(minimums),
            "the minimum of {} is negative or infinite. Give an amount of 0 or more, or none.",
        ),
        (maximums < 0, "the maximum of {} is negative. Give an amount of 0 or more, or none."),
        (budgets < 0, "the budget of {} is negative. Give a sum of 0 or more, or none."),
        (
            minimums > maximums,
            "the minimum of {} is above its maximum. Lower the minimum, or raise the maximum.",
        ),
    ]
    _refuse_first(faults, names)


def check_holdings(
    names: Sequence[str], shares: Floats, demands: Floats, current: Floats, credits: Floats
) -> None:
    """Refuse what no agent can own or ask for, naming the agents."""
    faults = [
        (
            (shares != 0) & ((shares < _LEAST_SHARES) | (shares > _MOST_SHARES)),
            f"the shares of {{}} are negative or extreme. Give {_SHARES_RANGE}.",
        ),
        (demands < 0, "the demand of {} is negative. Give 0 or more, or none."),
        (
            (current < 0) | np.isinf(current),
            "the current amount of {} is negative or infinite. Give an amount of 0 or more.",
        ),
        (
            (credits < 0) | np.isinf(credits),
            "the credits of {} are negative or infinite. Give a number of 0 or more, or none.",
        ),
    ]
    _refuse_first(faults, names)


def _refuse_first(faults: list[tuple[np.ndarray, str]], names: Sequence[str]) -> None:
    for faulty, message in faults:
        if faulty.any():
            raise InputError(
                message.format(listed([names[i] for i in np.flatnonzero(faulty).tolist()]))
            )


def checked_groups(groups: Iterable[Groups | None]) -> tuple[Groups, ...]:
    """Each agent's groups as tuples. A group must have the same shares wherever it is named."""
    groups = tuple(groups)
    if groups.count(()) == len(groups):
        return groups  # type: ignore[return-value]
    try:
        paths = tuple(tuple((str(name), float(n)) for name, n in path or ()) for path in groups)
    except (TypeError, ValueError):
        raise InputError(
            "groups must be a list with an entry for each agent, such as [('physics', 60)] or []."
        ) from None
    known: dict[tuple[Groups, str], float] = {}
    for path in dict.fromkeys(paths):
        for depth, (name, shares) in enumerate(path):
            if shares and not _LEAST_SHARES <= shares <= _MOST_SHARES:
                raise InputError(f"the group {name!r} has {shares:g} shares. Give {_SHARES_RANGE}.")
            if (first := known.setdefault((path[:depth], name), shares)) != shares:
                raise InputError(
                    f"the group {name!r} has both {first:g} and {shares:g} shares. Give it one."
                )
    return paths


def check_minimums_fit(names: Sequence[str], minimums: Floats, resource: Resource) -> None:
    """Refuse minimums that need more than there is, naming the agents who need it."""
    check_amounts_fit("minimums", names, minimums, resource)


def check_amounts_fit(what: str, names: Sequence[str], amounts: Floats, resource: Resource) -> None:
    """The same for any amounts, which the message calls `what`."""
    if not amounts.any() or (fullness := resource.fullness(amounts)) <= 1 + 1e-12:
        return
    capacity, users = resource.fullest(amounts)
    largest_first = sorted((i for i in users if amounts[i]), key=lambda i: -amounts[i])
    total = f", or {amounts.sum():.6g} in all" if resource.is_single_good else ""
    raise InputError(
        f"the {what} of {listed([names[i] for i in largest_first])} need {100 * fullness:.6g}% "
        f"of {capacity}{total}. Lower them, or add capacity."
    )
