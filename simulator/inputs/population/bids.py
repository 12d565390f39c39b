"""A table of bids that are already made."""

import math
from typing import NamedTuple

import numpy as np

from bidshare.agents import Population
from bidshare.agents.population import assumed_valuations
from bidshare.mechanisms import InputError
from bidshare.mechanisms.support.errors import located
from bidshare.mechanisms.support.numerics import Floats
from bidshare.simulator.inputs.files import InputFile
from bidshare.simulator.inputs.quantities import Units
from bidshare.simulator.inputs.tables.headers import find_header, warn_of_unused
from bidshare.simulator.inputs.tables.table import sheets_of, table_under

from .agent_headers import without_foreign_columns
from .columns import check_names, check_not_negative
from .holdings import read_leaves

_REQUIRED = "name", "bid"
_AMOUNTS = "minimum", "maximum", "demand", "current"
_OPTIONAL = *_AMOUNTS, "budget", "shares", "parent"


class Bids(NamedTuple):
    """Each bidder's bid, and what the planner knows of it."""

    bids: Floats
    agents: Population
    """Their valuations are not known. Linear ones stand in, which set no limit of their own."""
    units: Units
    """In which to read the capacity."""

    @property
    def names(self) -> list[str]:
        return list(self.agents.names)


def read_bids(file: InputFile) -> Bids:
    """The bids in a table of `name` and `bid`, perhaps with limits, shares and demands."""
    with located(file.name):
        file.reading.check_columns([*_REQUIRED, *_OPTIONAL])
    header = without_foreign_columns(file, find_header(file, sheets_of(file), _REQUIRED, _OPTIONAL))
    warn_of_unused(header, _OPTIONAL, file.reading.ignored)
    table, shares, groups = read_leaves(table_under(header, _REQUIRED))
    names, bids, units = table.texts("name"), table.numbers("bid"), Units()
    check_names(names, table.place)
    faulty = ~((bids >= 0) & (bids <= 1e200))
    if faulty.any():
        row = int(faulty.argmax())
        bid = "empty" if math.isnan(bids[row]) else f"{bids[row]:g}"
        raise InputError(
            f"{table.place(row)}: bid is {bid}. Give a number from 0, for no bid, to 1e200."
        )
    given = {column: units.column(table, column) for column in _AMOUNTS if column in table}
    given["budget"] = table.numbers("budget")
    for column, numbers in given.items():
        check_not_negative(column, numbers, table.place)
    with located(file.name):
        agents = Population(
            assumed_valuations(np.ones(len(names)), 1.0, 1.0),
            names=names,
            minimums=given.get("minimum"),
            maximums=given.get("maximum"),
            budgets=given["budget"],
            shares=shares,
            groups=groups,
            demands=given.get("demand"),
            current=given.get("current"),
        )
    return Bids(bids, agents, units)
