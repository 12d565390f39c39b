"""The one reader of users' tables: CSV, TSV and xlsx, as people and spreadsheets save them."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from bidshare.mechanisms.support.errors import InputError
from bidshare.mechanisms.support.numerics import Floats
from bidshare.simulator.inputs.files import InputFile, quoted

from .cells import Cells, split
from .extra_rows import without_extra_rows
from .grids import grid_cells, label_column, wide_header
from .headers import Header, find_header, warn_of_unused
from .number_columns import AMOUNTS, NumberColumns
from .numbers import STORED, UNCALCULATED, UNCALCULATED_CURE
from .sheets import Sheet, text_sheets
from .time_columns import titled_times, with_times
from .totals import warn_of_sum
from .units import Unit

MAX_OTHER_COLUMNS = 50


class Table:
    """The rows of data under a header: no empty row, no total and no note."""

    def __init__(self, cells: Cells, alike: Sequence[str] = AMOUNTS) -> None:
        if not len(cells):
            raise InputError(f"{cells.header.place}: there are no rows under the header. Add some.")
        self._cells, self._numbers = cells, NumberColumns(cells, alike)

    def __len__(self) -> int:
        return len(self._cells)

    def __contains__(self, column: str) -> bool:
        return column in self._cells.blocks

    @property
    def name(self) -> str:
        """The file, and the sheet if there are several, for a message."""
        return self._cells.header.sheet.name

    @property
    def columns(self) -> list[str]:
        """The columns that were read."""
        return list(self._cells.blocks)

    def place(self, index: int) -> str:
        """The file and row, as a spreadsheet numbers it, for a message."""
        return self._cells.place(index)

    def require(self, column: str) -> None:
        """Refuse the table if it lacks a column that proves to be needed."""
        if column not in self:
            raise self._cells.header.missing(column)

    def picked(self, rows: Mapping[str, Sequence[int]]) -> "Table":
        """A table of these rows of each column. The first column's rows give the places."""
        return Table(self._cells.picked(rows))

    def replaced(self, **columns: Sequence[str]) -> "Table":
        """The same table, with these cells in some columns, which may be new ones."""
        return Table(self._cells.replaced(columns))

    def indents(self, column: str) -> list[int]:
        """How many spaces stood before each cell of a column."""
        return self._cells.indents(column)

    def texts(self, column: str) -> list[str]:
        """A column's cells as typed, but trimmed; all "" if there is no such column."""
        if column not in self:
            return [""] * len(self)
        blocks = self._cells.blocks[column]
        if any(UNCALCULATED in block for block in blocks):
            cells = enumerate(split(blocks))
            row, cell = next(found for found in cells if found[1].startswith(UNCALCULATED))
            raise InputError(
                f"{self.place(row)}: {column} is {quoted(cell[1:])}, {UNCALCULATED_CURE}"
            )
        return list(split(block.replace(STORED, "") for block in blocks))

    def numbers(self, column: str) -> Floats:
        """A column's numbers, with NaN for an empty cell; all NaN if there is no such column."""
        if column not in self:
            return np.full(len(self), np.nan)
        numbers = self._numbers.read(column)
        if column in ("bid", "weight") and "name" in self:
            warn_of_sum(self._cells, column, numbers)
        return numbers

    def unit(self, column: str) -> str:
        """The unit of a column's numbers: its title's, else the first in its cells, else ""."""
        unit = self.measured_in(column)
        return unit.text if unit else ""

    def measured_in(self, column: str) -> Unit | None:
        """The same unit, with its size."""
        return self._numbers.unit(column) if column in self else None


def read_table(
    file: InputFile, required: Sequence[str], optional: Sequence[str] = (), *, others: bool = False
) -> Table:
    """Read the named columns of a table, and with `others` the rest too, under their own titles."""
    header = find_header(file, sheets_of(file), required, optional)
    if not others:
        warn_of_unused(header, optional, file.reading.ignored)
    elif len(header.others) > MAX_OTHER_COLUMNS:
        raise InputError(
            f"{header.place}: is over the limit of {MAX_OTHER_COLUMNS} extra columns. Delete some."
        )
    return table_under(header, required, header.others if others else {})


def table_under(
    header: Header,
    required: Sequence[str],
    others: Mapping[str, int] | None = None,
    alike: Sequence[str] = AMOUNTS,
) -> Table:
    """The data in a header's columns, and in `others` of its sheet."""
    cells = Cells.under(header, {**header.columns, **(others or {})})
    return Table(without_extra_rows(cells, required) if len(cells) else cells, alike)


def read_grid(file: InputFile) -> Table:
    """Read a table whose rows have labels, as the column "name", and whose columns have titles."""
    header = wide_header(file, sheets_of(file))
    if header is None:
        raise InputError(
            f"{file.name}: is not a square table. Put the names in its first row and its first "
            "column, and numbers in the other cells."
        )
    return grid_under(replace(header, columns={"name": label_column(header)}))


def read_wide(file: InputFile) -> Table:
    """Read each column of numbers under its own title, and any column of times as "time"."""
    header = wide_header(file, sheets_of(file), lambda titles: len(titled_times(file, titles)))
    if header is None:
        raise InputError(f"{file.name}: has no numbers under a row of titles. Give it both.")
    return grid_under(with_times(file, header))


def grid_under(header: Header, ignored: Collection[str] = ()) -> Table:
    """A header's columns, and all other numbers in one unit, but for the `ignored` titles."""
    cells = grid_cells(header, ignored)
    return Table(cells, alike=[column for column in cells.blocks if column not in header.columns])


def is_workbook(file: InputFile) -> bool:
    """Whether a file is packed as xlsx is, whatever its name."""
    return file.data.startswith(b"PK\x03\x04")


def sheets_of(file: InputFile) -> Iterator[Sheet]:
    """The places in a file where its table may be."""
    if is_workbook(file):
        from .workbooks import workbook_sheets

        return workbook_sheets(file)
    if file.reading.sheet is not None:
        raise InputError(
            f"{file.name}: is a text file, so it has no sheet {quoted(file.reading.sheet)}. "
            f"Remove {file.reading.sheet_option}."
        )
    return text_sheets(file)
