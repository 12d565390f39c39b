"""Amounts in whole units, by the largest remainders, and the money that settles the difference."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bidshare.mechanisms import InputError
from bidshare.mechanisms.support.errors import listed
from bidshare.mechanisms.support.numerics import Floats

MAX_UNITS = 1e12
"""Beyond this, rounding error in the amounts could add up to a unit."""

_DIGITS = 9
"""Remainders that agree to so many places are a tie, which the earlier agent wins."""


def whole_amounts(
    names: Sequence[str], amounts: Floats, minimums: Floats, maximums: Floats, capacity: float
) -> NDArray[np.int64]:
    """As many whole units as the amounts sum to, or as near to that as the limits allow."""
    if capacity > MAX_UNITS:
        raise InputError(
            f"the capacity is over the limit of {MAX_UNITS:.0e} whole units. Use a larger unit."
        )
    amounts = amounts.round(_DIGITS + 3)
    least, most = np.ceil(minimums.round(_DIGITS)), np.floor(maximums.round(_DIGITS))
    if stuck := np.flatnonzero(least > most).tolist():
        raise InputError(
            f"no whole number lies between the minimum and the maximum of "
            f"{listed([names[agent] for agent in stuck])}. Give whole limits."
        )
    if least.sum() > capacity:
        raise InputError(
            f"rounded up, the minimums need {least.sum():,.0f} units of {capacity:,.15g}. "
            "Give whole minimums that fit."
        )
    most = np.where(amounts > minimums, most, least)  # Who won nothing is not made to buy.
    total = np.floor(min(amounts.sum() + 1e-13 * capacity + 1e-6, round(capacity, _DIGITS)))
    total = np.clip(total, least.sum(), most.sum())
    whole = np.clip(np.floor(amounts), least, most)
    while left := int(total - whole.sum()):
        order = np.argsort((whole - amounts).round(_DIGITS), kind="stable")
        if left > 0:
            whole[order[(whole < most)[order]][:left]] += 1
        else:  # Minimums were rounded up, so the smallest remainders give way.
            whole[order[(whole > least)[order]][left:]] -= 1
    return whole.astype(np.int64)


def settlement(differences: Floats, won: Floats, price: float) -> Floats:
    """What each agent pays for its difference. These sum to 0, so the surplus stays as it is.

    If the differences do not sum to 0, all bear the rest in proportion to what they `won`.
    """
    weights = won if won.any() else np.ones(len(won))
    return price * (differences - differences.sum() * weights / weights.sum())
