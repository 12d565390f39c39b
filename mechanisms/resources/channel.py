"""A fading channel: time slots, in each of which every user has another rate."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from bidshare.mechanisms.solver.ways.ways import Ways
from bidshare.mechanisms.support.errors import InputError, suggestion
from bidshare.mechanisms.support.numerics import Floats

from .capacities import LEAST_CAPACITY, MAX_CAPACITY, called, checked_capacity
from .resource import Description, WithWays

_CQI_RATES = (
    *(0.0, 0.1523, 0.2344, 0.3770, 0.6016, 0.8770, 1.1758, 1.4766),
    *(1.9141, 2.4063, 2.7305, 3.3223, 3.9023, 4.5234, 5.1152, 5.5547),
)
"""The bit/s/Hz for each channel quality indicator, from 3GPP TS 36.213, table 7.2.3-1."""

_RANGES = {
    "rate": (0.0, MAX_CAPACITY, "Give a rate of 0 or more. For decibels, set the unit 'snr-db'."),
    "cqi": (
        0.0,
        15.0,
        "A CQI is from 0 to 15. For rates or SNRs, set the unit 'rate' or 'snr-db'.",
    ),
    "snr-db": (-np.inf, 300.0, "Give the SNR in decibels, up to 300."),
}


class Channel(WithWays):
    """A radio channel whose quality changes from slot to slot, and differs among its users.

    The time of each slot is shared, and an agent's amount is its mean rate over all slots. The
    planner knows every slot in advance, so the allocations are what a scheduler can approach.

    Parameters
    ----------
    quality
        A table with a row for each slot and a column for each user. NaN is a slot in which the
        user cannot be served.
    bandwidth
        What every rate is multiplied by.
    unit
        What the table holds: a "rate"; a "cqi" from 0 to 15, which stands for LTE's bit/s/Hz and
        is interpolated; or an "snr-db" of g, which stands for log2(1 + 10^(g/10)).
    names
        What messages call the users.

    Examples
    --------
    Each user gets the slot in which it is fast. Taking turns would give each 1.

    >>> from bidshare import Power, Scenario, simulate
    >>> from bidshare.mechanisms import Channel
    >>> result = simulate(Scenario([Power(1, 0.5)] * 2, Channel([[3, 1], [1, 3]])))
    >>> result.outcomes["allocation"].round(6).tolist()
    [1.5, 1.5]
    """

    def __init__(
        self,
        quality: ArrayLike,
        bandwidth: float = 1.0,
        *,
        unit: str = "rate",
        names: Sequence[str] | None = None,
    ) -> None:
        table = _checked_table(quality, names)
        self._slots, users = table.shape

        def place(slot: int, user: int) -> str:
            return f"slot {slot + 1}: the {unit} of {called(np.arange(users) == user, names)}"

        rates = rates_of(table, unit, place)
        yields = np.nan_to_num(rates) * (checked_capacity(bandwidth, "bandwidth") / self._slots)
        ways = Ways.of_table(yields, np.ones(self._slots))
        super().__init__("a fading channel", ways, payments_grow=True)
        self._warn(*_warnings(rates, ways.maximums == 0, names))

    def scaled(self, factor: float) -> "Channel":
        """The same channel, with the bandwidth multiplied by `factor`."""
        scaled = copy(self)
        scaled._scale = checked_capacity(self._scale * factor, f"scaled by {factor:g}, a rate")
        scaled._hold(replace(self._ways, yields=self._ways.yields * factor))
        return scaled

    def _describe_uses(self, way_uses: Floats, prices: Floats | None) -> Description:
        ways = self._ways
        table = {
            "agent": np.arange(ways.agents),
            "way": ["airtime"] * ways.agents,
            "use": ways.total(way_uses) / self._slots,
            "amount": ways.amounts(way_uses),
        }
        return Description(None, tables={"ways": table})

    def __repr__(self) -> str:
        return f"Channel({self._slots} slots, {self._ways.agents} users)"


def rates_of(quality: Floats, unit: str, place: Callable[[int, int], str]) -> Floats:
    """The rates that a table in this unit stands for. `place` names a slot's and a user's cell."""
    if unit not in _RANGES:
        raise InputError(f"a channel has no unit {unit!r}. {suggestion(str(unit), _RANGES)}")
    least, most, cure = _RANGES[unit]
    if (wrong := np.argwhere((quality < least) | (quality > most))).size:
        slot, user = wrong[0].tolist()
        raise InputError(f"{place(slot, user)} is {quality[slot, user]:g}. {cure}")
    rates = quality
    if unit == "cqi":
        rates = np.interp(quality, np.arange(len(_CQI_RATES)), _CQI_RATES)
    elif unit == "snr-db":
        rates = np.log1p(10 ** (quality / 10)) / np.log(2)
    return np.where(rates < LEAST_CAPACITY, 0.0, rates)


def _checked_table(quality: ArrayLike, names: Sequence[str] | None) -> Floats:
    try:
        table = np.array(quality, dtype=float)
    except (TypeError, ValueError):
        table = np.zeros(())
    if table.ndim != 2 or not table.size:
        raise InputError(
            "a channel needs a table of numbers, with a row for each slot and a column for each "
            "user, such as [[3, 1], [1, 3]]."
        )
    if names is not None and len(names) != table.shape[1]:
        raise InputError(
            f"there are {len(names):,} names for the channel's {table.shape[1]:,} columns. "
            "Give one each."
        )
    return table


def _warnings(rates: Floats, is_unserved: np.ndarray, names: Sequence[str] | None) -> list[str]:
    found = []
    if (is_blank := np.isnan(rates)).any():
        cells = "1 blank cell" if is_blank.sum() == 1 else f"{is_blank.sum():,} blank cells"
        found.append(
            f"The channel has {cells}, for {called(is_blank.sum(axis=0) > 0, names)}. "
            "A user is not served in a slot that is blank."
        )
    if is_unserved.any():
        found.append(f"No slot can serve {called(is_unserved, names)}, so the amount is 0.")
    return found
