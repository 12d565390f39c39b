"""What goes into a mechanism and what comes out: bids, and a clearing."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bidshare.mechanisms.support.errors import InputError
from bidshare.mechanisms.support.numerics import Floats


@dataclass(frozen=True)
class Clearing:
    """Who gets what and who pays what, before any rebate.

    Parameters
    ----------
    allocation
        Each agent's amount, in the resource's unit.
    payments
        What each agent pays.
    surrogate_welfare
        σ, the sum of the curves that the bids stand for, if the mechanism maximises one.
    link_prices
        The price of a unit of each capacity (a link, or one of several resources), if the
        mechanism finds prices.
    payment_error
        If the payments are approximated, their largest relative error.
    way_uses
        On a resource with ways, such as a fading channel, how far each way is used.

    Examples
    --------
    >>> from bidshare.mechanisms import Kelly, Pool
    >>> clearing = Kelly().clear([3, 1], Pool(100))
    >>> clearing.allocation.round(6).tolist(), clearing.payments.tolist()
    ([75.0, 25.0], [3.0, 1.0])
    """

    allocation: Floats
    payments: Floats
    surrogate_welfare: float | None = None
    link_prices: Floats | None = None
    payment_error: float | None = None
    way_uses: Floats | None = None


def checked_bids(bids: ArrayLike) -> Floats:
    """A fresh array of the bids, each of them finite and not negative."""
    array = np.array(bids, dtype=float)
    if array.ndim != 1 or not array.size:
        raise InputError("bids must be a flat list with one number for each agent.")
    if not (array.min() >= 0 and array.max() < math.inf):
        index = np.flatnonzero(~((array >= 0) & np.isfinite(array)))[0]
        raise InputError(f"bid {index + 1} is {array[index]:g}. Give a finite bid of 0 or more.")
    return array
