"""Demands as a list of `source, target, demand`, or a square table with a row per source."""

import numpy as np

from bidshare.mechanisms.resources.network.nodes import plain_number
from bidshare.mechanisms.support.errors import InputError, located
from bidshare.simulator.inputs.files import InputFile
from bidshare.simulator.inputs.tables.headers import MissingColumn
from bidshare.simulator.inputs.tables.table import Table, read_grid, read_table

from .listing import MAX_DEMANDS, Demand, Listing, check_count
from .rows import bare_rows, row_ends


def read_demand_table(file: InputFile) -> Listing:
    """The demands in a table of either form."""
    try:
        table = read_table(file, ["source", "target", "demand"])
    except MissingColumn as missing:
        if demands := bare_rows(file, "demand"):
            return Listing(demands=demands)
        if square := _from_square(file):
            return square
        raise InputError(
            f"{missing} Or give a square table, with the same nodes down its first column and "
            "along its first row."
        ) from None
    with located(file.name):
        check_count(len(table), MAX_DEMANDS, "demands")
    return Listing(demands=_from_list(table), unit=table.unit("demand"))


def _from_list(table: Table) -> list[Demand]:
    amounts = table.numbers("demand")
    if np.isnan(amounts).any():
        raise InputError(
            f"{table.place(int(np.isnan(amounts).argmax()))}: demand is empty. "
            "Give a number, or 0 for none."
        )
    return [(*ends, amount) for ends, amount in zip(row_ends(table), amounts.tolist(), strict=True)]


def _from_square(file: InputFile) -> Listing | None:
    """Row by row, with a blank as 0; None if no node has both a row and a column."""
    table = read_grid(file)
    sources, targets = table.texts("name"), table.columns[1:]
    in_rows, in_columns = (
        {plain_number(n).casefold() for n in names} for names in (sources, targets)
    )
    if in_rows.isdisjoint(in_columns):
        return None
    with located(file.name):
        check_count(len(sources) * len(targets), MAX_DEMANDS, "demands")
    amounts = np.nan_to_num(np.column_stack([table.numbers(target) for target in targets]))
    demands = [
        (source, target, amount)
        for source, row in zip(sources, amounts.tolist(), strict=True)
        for target, amount in zip(targets, row, strict=True)
    ]
    return Listing(demands=demands, unit=next(filter(None, map(table.unit, targets)), ""))
