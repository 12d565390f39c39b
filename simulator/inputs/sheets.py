"""Rows of cells, before anything is known of their meaning, and how CSV and TSV give them."""

import csv
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain, islice, pairwise
from typing import Protocol, TextIO

from bidshare.mechanisms.errors import InputError

from .files import InputFile, open_text
from .numbers import STORED

MAX_ROWS = 5_000_000
MAX_ROW_CHARACTERS = 100_000
MAX_HEADER_ROW = 100


class Sheet(Protocol):
    """One place to look for a table: a sheet of a workbook, or text split at one separator."""

    name: str
    """For messages."""

    head: list[list[str]]
    """The rows among which the header may be."""

    points_are_decimal: bool
    """Whether 1.234 is a little over one, if no other number shows the convention."""

    def rows(self, header: int, columns: Sequence[int]) -> Iterator[list[str]]:
        """The chosen cells of every row, even an empty one, below row number `header`."""


def text_sheets(file: InputFile) -> Iterator[Sheet]:
    """The ways to split a text file into cells."""
    if max(file.data.count(b"\n"), file.data.count(b"\r")) > MAX_ROWS:
        raise InputError(
            f"{file.name}: is over the limit of {MAX_ROWS:,} rows for a table. Make it shorter."
        )
    for separator in ",;\t|":
        yield _TextSheet(file, separator)


class _TextSheet:
    def __init__(self, file: InputFile, separator: str) -> None:
        self.name = file.name
        # Spreadsheets separate by semicolons where the comma is the decimal mark.
        self.points_are_decimal = separator != ";"
        self._file, self._separator = file, separator
        self.head: list[list[str]] = []
        rows = self._split(open_text(file), loose_rows=MAX_HEADER_ROW)
        self.head += islice(rows, 1)
        # A fault further down is for `rows` to report, if this proves to be the separator.
        with suppress(InputError):
            self.head += islice(rows, MAX_HEADER_ROW - 1)

    def rows(self, header: int, columns: Sequence[int]) -> Iterator[list[str]]:
        width = len(self.head[header - 1])
        usual = min((len(row) for row in self.head[header:] if len(row) > 1), default=width)
        below = islice(self._split(open_text(self._file), loose_rows=header), header, None)
        for number, row in enumerate(below, header + 1):
            if len(row) == width:
                yield [row[column] for column in columns]
            elif len(row) < width or _ends_in_spare_separators(row, width, usual):
                yield [row[column] if column < len(row) else "" for column in columns]
            else:
                raise InputError(
                    f"{self.name}, row {number}: has {len(row)} cells, but the header has {width}. "
                    f"Put quotes around a name or number that holds {self._separator!r}, "
                    "or give the extra column a header."
                )

    def _split(self, stream: TextIO, loose_rows: int) -> Iterator[list[str]]:
        """The rows of the text. In the first `loose_rows`, titles may use quotes as they like."""
        done = length = 0

        def lines() -> Iterator[str]:
            nonlocal length
            while line := stream.readline(MAX_ROW_CHARACTERS + 1):
                length += len(line)
                if length > MAX_ROW_CHARACTERS:
                    raise InputError(
                        f"{self.name}, row {done + 1}: is over the limit of "
                        f"{MAX_ROW_CHARACTERS:,} characters for a row. Look for a quote that is "
                        "not closed, and check that the file is a table."
                    )
                yield line.replace("\0", "").replace(STORED, "")

        reader = partial(csv.reader, lines(), delimiter=self._separator, skipinitialspace=True)
        try:
            for row in chain(islice(reader(), loose_rows), reader(strict=True)):
                done, length = done + 1, 0
                yield row
        except csv.Error:
            raise InputError(
                f"{self.name}, row {done + 1}: a cell opens with a quote but does not end with "
                'one. Close it; inside a quoted cell, write a quote twice: "".'
            ) from None


def _ends_in_spare_separators(row: list[str], width: int, usual: int) -> bool:
    """Whether a row is too long only by empty cells, and not because 1,5 was cut in two."""
    if "".join(row[width:]).strip():
        return False
    return len(row) == usual or not any(a.isdigit() and b[:1].isdigit() for a, b in pairwise(row))
