"""A table with a row for each measurement of an agent's value."""

from collections import defaultdict

from bidshare.agents import Points, Valuation
from bidshare.mechanisms import InputError
from bidshare.mechanisms.support.errors import located
from bidshare.simulator.inputs.files import quoted
from bidshare.simulator.inputs.quantities import Units
from bidshare.simulator.inputs.settings import Beyond
from bidshare.simulator.inputs.tables.table import Table

from .columns import warn_of_look_alikes

MEASUREMENT_COLUMNS = "name", "amount", "value"


def rows_by_name(table: Table) -> dict[str, list[int]]:
    """Each agent's rows, with the agents in the order in which they first appear."""
    rows = defaultdict(list)
    for row, name in enumerate(table.texts("name")):
        if not name:
            raise InputError(f"{table.place(row)}: the name is empty. Give it in every row.")
        rows[name].append(row)
    return rows


def fitted_curves(table: Table, beyond: Beyond | None, units: Units) -> dict[str, Valuation]:
    """The curve through each agent's measurements. `beyond` is as in `Points`."""
    amounts, values = units.column(table, "amount"), table.numbers("value")
    faulty = ~((amounts >= 0) & (values >= 0))
    if faulty.any():
        place = table.place(int(faulty.argmax()))
        raise InputError(f"{place}: give an amount and a value, both 0 or more.")
    curves: dict[str, Valuation] = {}
    groups = rows_by_name(table)
    warn_of_look_alikes(table.name, groups)
    for name, rows in groups.items():
        with located(f"{table.place(rows[0])}, points of {quoted(name)}"):
            curves[name] = Points(amounts[rows], values[rows], beyond=beyond or "extend")
    return curves


def one_row_each(table: Table, columns: list[str]) -> Table:
    """A row for each agent, from columns that give its limits or its route among its measurements.

    Such a cell may be filled in one of the agent's rows, or alike in several.
    """
    groups, chosen = rows_by_name(table), {}
    for column in ["name", *columns]:
        cells, rows = table.texts(column), []
        for name, own in groups.items():
            given = [row for row in own if cells[row]] or own
            if others := [row for row in given if cells[row] != cells[given[0]]]:
                raise InputError(
                    f"{table.place(others[0])}: {quoted(name)} has the {column} "
                    f"{quoted(cells[others[0]])} here, and {quoted(cells[given[0]])} above. "
                    "Give each agent one."
                )
            rows.append(given[0])
        chosen[column] = rows
    return table.picked(chosen)
