"""The one reader of users' tables: CSV, TSV and xlsx, as people and spreadsheets save them."""

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, compress

import numpy as np

from bidshare.mechanisms.errors import InputError
from bidshare.mechanisms.numerics import Floats, Ints

from .files import InputFile, quoted
from .headers import Header, find_header
from .numbers import STORED, Mark, read_number, shown_mark
from .sheets import Sheet, text_sheets

MAX_OTHER_COLUMNS = 50

# A column is held as one string with this between its cells: a million strings take 60 MB more.
_BETWEEN = "\0"
_PLAIN = {mark: re.compile(rf"[-+0-9eE{mark}\0]*+") for mark in ".,"}
_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt|totale|totaal|suma):?", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Table:
    """The rows under a header, without the empty ones."""

    _header: Header
    _row_numbers: Ints
    _columns: dict[str, str] = field(repr=False)

    def __len__(self) -> int:
        return len(self._row_numbers)

    def __contains__(self, column: str) -> bool:
        return column in self._columns

    @property
    def columns(self) -> list[str]:
        """The columns that were read."""
        return list(self._columns)

    def place(self, index: int) -> str:
        """The file and row, as a spreadsheet numbers it, for a message."""
        return f"{self._header.sheet.name}, row {self._row_numbers[index]}"

    def texts(self, column: str) -> list[str]:
        """A column's cells as typed, but trimmed; all "" if there is no such column."""
        if column not in self:
            return [""] * len(self)
        return self._columns[column].replace(STORED, "").split(_BETWEEN)

    def numbers(self, column: str) -> Floats:
        """A column's numbers, with NaN for an empty cell; all NaN if there is no such column."""
        if column not in self:
            return np.full(len(self), np.nan)
        mark = self._decimal_mark(column)
        numbers = self._plain_numbers(column, mark)
        if numbers is None:
            numbers = np.fromiter(self._written_numbers(column, mark), float, len(self))
        self._check_for_total(column, numbers)
        return numbers

    def _decimal_mark(self, column: str) -> Mark | None:
        joined = self._columns[column]
        if "." not in joined and "," not in joined:
            return "."
        if own := shown_mark(_cells(joined)):
            return own
        read, unread = self._shown_marks
        marks = read or unread
        if "," not in joined and self._header.sheet.points_are_decimal and not read:
            # In a column that is not read, 1,2 may be a list. It casts doubt, but settles nothing.
            marks = unread | {"."}
        return next(iter(marks)) if len(marks) == 1 else None

    @cached_property
    def _shown_marks(self) -> tuple[set[Mark], set[Mark]]:
        """The decimal marks in the columns that are read, and at the top of the others."""
        top = self._header.sheet.head[self._header.row :]
        read = map(_cells, self._columns.values())
        unread = (
            [row[at].strip() for row in top if at < len(row)] for at in self._header.others.values()
        )
        return set(filter(None, map(shown_mark, read))), set(filter(None, map(shown_mark, unread)))

    def _plain_numbers(self, column: str, mark: Mark | None) -> Floats | None:
        """The numbers, quickly, if none has a thousands separator or a fault."""
        joined = self._columns[column]
        if mark and _PLAIN[mark].fullmatch(joined):
            with suppress(ValueError):
                cells = _cells(joined.replace(",", "."))
                numbers = np.fromiter(map(float, (cell or "nan" for cell in cells)), float)
                return None if np.isinf(numbers).any() else numbers
        return None

    def _written_numbers(self, column: str, mark: Mark | None) -> Iterator[float]:
        for index, cell in enumerate(_cells(self._columns[column])):
            try:
                yield read_number(cell, mark) if cell else math.nan
            except InputError as error:
                raise InputError(f"{self.place(index)}: {column} {error}") from None

    def _check_for_total(self, column: str, numbers: Floats) -> None:
        last_row = (joined[joined.rfind(_BETWEEN) + 1 :] for joined in self._columns.values())
        if label := next(filter(_TOTAL.fullmatch, last_row), None):
            above = sum(numbers[:-1][~np.isnan(numbers[:-1])].tolist())
            if len(self) > 1 and math.isclose(numbers[-1], above, rel_tol=0.01):
                raise InputError(
                    f"{self.place(-1)}: {quoted(label)} is a row of totals, since its {column} "
                    "is the sum of those above. Delete the row, or if it is data, move it up."
                )


def read_table(
    file: InputFile, required: Sequence[str], optional: Sequence[str] = (), *, others: bool = False
) -> Table:
    """Read the named columns of a table, and with `others` the rest too, under their own titles."""
    header = find_header(file.name, _sheets(file), required, optional)
    columns = (header.columns | header.others) if others else header.columns
    if len(columns) - len(header.columns) > MAX_OTHER_COLUMNS:
        raise InputError(
            f"{header.place}: is over the limit of {MAX_OTHER_COLUMNS} extra columns. Delete some."
        )
    pieces: list[list[str]] = [[] for _ in columns]
    filled = bytearray()
    for batch in header.sheet.batches(header.row, list(columns.values())):
        cells = [list(map(str.strip, column)) for column in batch]
        if any(map(all, cells)):
            filled += b"\1" * len(cells[0])
        else:
            keep = bytes(map(any, zip(*cells, strict=True)))
            filled += keep
            cells = [list(compress(column, keep)) for column in cells]
        for piece, column in zip(pieces, cells, strict=True):
            if column:
                piece.append(_BETWEEN.join(column))
    row_numbers = header.row + 1 + np.flatnonzero(np.frombuffer(filled, np.uint8))
    if not len(row_numbers):
        raise InputError(f"{header.place}: there are no rows under the header. Add some.")
    # macOS may store ë as e and two dots. Composed, a name is the same in every file.
    joined = (unicodedata.normalize("NFC", _BETWEEN.join(piece)) for piece in pieces)
    return Table(header, row_numbers, dict(zip(columns, joined, strict=True)))


def is_workbook(file: InputFile) -> bool:
    """Whether a file is packed as xlsx is, whatever its name."""
    return file.data.startswith(b"PK\x03\x04")


def _sheets(file: InputFile) -> Iterator[Sheet]:
    if is_workbook(file):
        from .workbooks import workbook_sheets

        return workbook_sheets(file)
    return text_sheets(file)


def _cells(joined: str) -> Iterator[str]:
    """A column's cells, split off in blocks: that saves memory, and a search may end early."""

    def blocks() -> Iterator[list[str]]:
        start = 0
        while (end := joined.find(_BETWEEN, start + 10_000)) >= 0:
            yield joined[start:end].split(_BETWEEN)
            start = end + 1
        yield joined[start:].split(_BETWEEN)

    return chain.from_iterable(blocks())
