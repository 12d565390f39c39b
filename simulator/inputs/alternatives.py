"""A fading channel from a table with a row for each slot and a column for each user."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bidshare.mechanisms.resources.channel import Channel, rates_of
from bidshare.mechanisms.support.errors import InputError, listed, located, suggestion
from bidshare.mechanisms.support.numerics import Floats
from bidshare.mechanisms.support.warning import warn

from .files import InputFile, quoted, remembered
from .tables.table import read_wide
from .tables.titles import spelt_as, without_unit

_OF_TIMES = re.compile(r"time( \d+)?|clock")
"""What a table calls its columns of times, whatever their titles."""


@dataclass(frozen=True)
class ChannelTable:
    """The rates in the file `name`, with a column for each of the `users`."""

    name: str
    users: tuple[str, ...]
    rates: Floats

    def channel(self, names: Sequence[str], bandwidth: float, warn_unused: bool = False) -> Channel:
        """The channel of the agents with these names, in this order."""
        columns = {user: column for column, user in enumerate(self.users)}
        titles = spelt_as(names, self.users)
        for name in titles:
            if name not in columns:
                raise InputError(
                    f"{self.name}: has no column for the agent {quoted(name)}. Add one with that "
                    f"title, or rename the agent. {suggestion(name, self.users)}"
                )
        if warn_unused and (unused := sorted(columns.keys() - titles, key=self.users.index)):
            warn(f"{self.name}: not used, as no agent has that name: the column {listed(unused)}.")
        with located(self.name):
            return Channel(
                self.rates[:, [columns[name] for name in titles]], bandwidth, names=names
            )


@remembered
def read_channel(file: InputFile, unit: str | None) -> ChannelTable:
    """Read a table of rates, CQIs or SNRs. A column of times only labels the slots."""
    table, unit = read_wide(file), unit or "rate"
    columns = [title for title in table.columns if not _OF_TIMES.fullmatch(title)]
    users = tuple(map(without_unit, columns))
    if len(set(users)) < len(users):
        twice = next(user for user in users if users.count(user) > 1)
        raise InputError(f"{file.name}: {quoted(twice)} has two columns. Rename or delete one.")
    quality = np.column_stack([table.numbers(column) for column in columns])
    if unit != "snr-db" and any(table.unit(column).lower() == "db" for column in columns):
        raise InputError(
            f"{file.name}: is in decibels, but would be read as the unit {unit!r}. "
            'Set resource.channel_unit = "snr-db".'
        )
    if len(quality) > 4 and (np.diff(quality[:, 0]) > 0).all():
        warn(
            f"{file.name}: the column {quoted(users[0])} rises in every row, as times do, but is "
            "read as a user. If it holds times, give it the title 'time'."
        )

    def place(slot: int, user: int) -> str:
        return f"{table.place(slot)}: the {unit} of {quoted(users[user])}"

    return ChannelTable(file.name, users, rates_of(quality, unit, place))
