"""Rows that each join two nodes, as tables of links and of demands have them."""

from bidshare.mechanisms.support.errors import InputError
from bidshare.mechanisms.support.warning import warn
from bidshare.simulator.inputs.files import InputFile, decode
from bidshare.simulator.inputs.tables.table import Table, is_workbook

from .listing import as_number, numbered_lines


def row_ends(table: Table) -> list[tuple[str, str]]:
    """The source and the target in each row."""
    ends = list(zip(table.texts("source"), table.texts("target"), strict=True))
    for row, (source, target) in enumerate(ends):
        if not (source and target):
            empty = "target" if source else "source"
            raise InputError(f"{table.place(row)}: {empty} is empty. Name a node.")
    return ends


def bare_rows(file: InputFile, measure: str) -> list[tuple[str, str, str]]:
    """The rows of a list with no header, such as `A B 10`; none if the file may be anything else.

    A header with unknown titles must not pass for a row. So each row is two names and a number,
    or each is two whole numbers, and the third cell is then "".
    """
    if is_workbook(file):
        return []
    rows = [line.split() for _, line in numbered_lines(decode(file)) if line[0] not in "#%"]
    if all(len(row) == 2 and "".join(row).isdecimal() for row in rows):
        return [(source, target, "") for source, target in rows]
    if not all(map(_is_two_names_and_a_number, rows)):
        return []
    warn(
        f"{file.name}: has no header, so its columns are read as source, target and {measure}. "
        "To confirm or change that, put their names in a first line."
    )
    return [(source, target, size) for source, target, size in rows]


def _is_two_names_and_a_number(row: list[str]) -> bool:
    has_separators = any(separator in cell for cell in row for separator in ',;|"')
    return len(row) == 3 and not has_separators and as_number(row[2]) is not None
