"""Rows of cells, before anything is known of their meaning, and how CSV and TSV give them."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain, islice, pairwise
from typing import Protocol, TextIO

from bidshare.mechanisms.support.errors import InputError
from bidshare.simulator.inputs.files import InputFile, open_text

from .numbers import STORED, is_number
from .summary_words import has_note_sign, is_note, label_of

MAX_ROWS = 5_000_000
MAX_ROW_CHARACTERS = 250_000
MAX_HEADER_ROW = 100
MAX_COLUMNS = 2**14

Batch = Sequence[Sequence[str]]
"""Some consecutive rows, column by column."""

_BATCH_ROWS = 500
_BATCH_CHARACTERS = 30_000
_RULER = re.compile(r" *-+(?: +-+)+\s*")


class Sheet(Protocol):
    """One place to look for a table: a sheet of a workbook, or text split at one separator."""

    name: str
    """For messages."""

    head: list[list[str]]
    """The rows among which the header may be."""

    title: str | None
    """What a workbook calls it; None for text."""

    separator: str | None
    """What stands between the cells of text; None for a workbook."""

    def batches(self, header: int, columns: Sequence[int]) -> Iterator[Batch]:
        """The chosen cells of every row, even an empty one, below row number `header`."""

    def indented(self) -> "Sheet":
        """The same sheet, with the spaces that begin a cell."""


def next_batch(rows: Iterator[list[str]]) -> Batch:
    """Take a batch from rows of equal length; an empty one at their end."""
    return list(zip(*islice(rows, _BATCH_ROWS), strict=True))


def text_sheets(file: InputFile) -> Iterator[Sheet]:
    """The ways to split a text file into cells."""
    if max(file.data.count(b"\n"), file.data.count(b"\r")) > MAX_ROWS:
        raise InputError(
            f"{file.name}: is over the limit of {MAX_ROWS:,} rows for a table. Make it shorter."
        )
    for separator in ",;\t|":
        yield _TextSheet(file, separator)
    if sheet := _RuledSheet.of(file):
        yield sheet
    yield _TextSheet(file, " ")


class _TextSheet:
    title: str | None = None

    def __init__(self, file: InputFile, separator: str, keeps_spaces: bool = False) -> None:
        self.name = file.name
        self.separator: str | None = separator
        self._file, self._separator, self._keeps_spaces = file, separator, keeps_spaces
        self.head: list[list[str]] = []
        rows = self._split(_lines(open_text(file)), done=0, strict=False)
        self.head += islice(rows, 1)
        # A fault further down is for `batches` to report, if this proves to be the separator.
        with suppress(InputError):
            self.head += islice(rows, MAX_HEADER_ROW - 1)
        if separator == " ":
            self.head = list(map(_spaced_header, self.head))

    def indented(self) -> Sheet:
        return _TextSheet(self._file, self._separator, keeps_spaces=self._separator != " ")

    def batches(self, header: int, columns: Sequence[int]) -> Iterator[Batch]:
        stream, width = open_text(self._file), len(self.head[header - 1])
        lines = _lines(stream)
        # Titles may use quotes as they like. In the data, a stray one would swallow rows.
        done = len(list(islice(self._split(lines, done=0, strict=False), header)))
        size = max(_BATCH_CHARACTERS, 200 * width)  # Many rows at a time, however wide.
        while cells := self._plain_cells(block := stream.read(size) + next(lines, ""), width):
            done += len(cells) // (width + 1)
            yield [cells[column :: width + 1] for column in columns]
        rest = self._split(chain(io.StringIO(block), lines), done, strict=True)
        rows = self._chosen(enumerate(rest, done + 1), header, columns)
        while batch := next_batch(rows):
            yield batch

    def _plain_cells(self, block: str, width: int) -> list[str] | None:
        """Each row's cells and then a line end, split at once, if all rows are full and plain."""
        special = any(character in block for character in ('"', "\0", STORED))
        if (
            special
            or self._separator == " "
            or not block.endswith("\n")
            or len(block) > MAX_ROW_CHARACTERS
        ):
            return None
        separator, count = self._separator, block.count("\n")
        cells = block.replace("\n", f"{separator}\n{separator}").split(separator)
        cells.pop()
        return cells if cells[width :: width + 1] == ["\n"] * count else None

    def _chosen(
        self, rows: Iterable[tuple[int, list[str]]], header: int, columns: Sequence[int]
    ) -> Iterator[list[str]]:
        width = len(self.head[header - 1])
        usual = min((len(row) for row in self.head[header:] if len(row) > 1), default=width)
        follows_gap = False
        for number, row in rows:
            if len(row) > width or (self._separator == " " and len(row) != width):
                row = self._fitted(row, width, usual, follows_gap, f"{self.name}, row {number}")
            elif self._separator == " " and _is_comment(row[0]):
                row = [" ".join(row)]
            follows_gap = not any(row)
            yield [row[column] if column < len(row) else "" for column in columns]

    def _fitted(
        self, row: list[str], width: int, usual: int, follows_gap: bool, place: str
    ) -> list[str]:
        """A row that has too many cells, or too few to tell which is missing."""
        if not any(row) or (len(row) > width and _ends_in_spare_separators(row, width, usual)):
            return row
        is_spaced = self._separator == " "
        is_prose = follows_gap and not any(is_number(cell.strip()) for cell in row)
        if is_prose or _is_comment(" ".join(row)):
            return [(" " if is_spaced else f"{self._separator} ").join(row)]
        if len(row) < width and label_of(row[0]):
            return row[:1]
        cure = f"Put quotes around a name or number that holds {self._separator!r}, or "
        cure += 'write "" for a blank cell.' if is_spaced else "give the extra column a header."
        raise InputError(f"{place}: has {len(row)} cells, but the header has {width}. {cure}")

    def _split(self, lines: Iterable[str], done: int, strict: bool) -> Iterator[list[str]]:
        """The rows in the lines that follow `done` other rows."""
        length = 0

        def measured() -> Iterator[str]:
            nonlocal length
            for line in lines:
                length += len(line)
                if length > MAX_ROW_CHARACTERS:
                    raise self._too_long(done + 1, MAX_ROW_CHARACTERS, "a row")
                # Fixed-width exports pad their cells with NUL.
                line = line.replace("\0", "").replace(STORED, "")
                yield line.replace("\t", " ").strip() if self._separator == " " else line

        rows = csv.reader(
            measured(),
            delimiter=self._separator,
            skipinitialspace=not self._keeps_spaces,
            strict=strict,
        )
        try:
            for row in rows:
                done, length = done + 1, 0
                yield row
        except csv.Error as error:
            if "field limit" in str(error):
                raise self._too_long(done + 1, csv.field_size_limit(), "a cell") from None
            raise InputError(
                f"{self.name}, row {done + 1}: a cell opens with a quote but does not end with "
                'one. Close it; inside a quoted cell, write a quote twice: "".'
            ) from None

    def _too_long(self, row: int, limit: int, what: str) -> InputError:
        return InputError(
            f"{self.name}, row {row}: is over the limit of {limit:,} characters for {what}. "
            "Look for a quote that is not closed, and check that the file is a table."
        )


class _RuledSheet:
    """Fixed columns, whose widths a row of dashes under the header shows, as Slurm prints them."""

    title: str | None = None
    separator: str | None = " "

    def __init__(self, file: InputFile, top: list[str], ruler: int) -> None:
        self.name, self._file = file.name, file
        self._gaps = [dashes.end() for dashes in re.finditer("-+", top[ruler])][:-1]
        self.head = [self._cells(line) or [line] for line in top]

    @classmethod
    def of(cls, file: InputFile) -> Sheet | None:
        """None unless there is such a row, and the header and the first rows keep to it."""
        top = list(islice(_lines(open_text(file)), MAX_HEADER_ROW))
        ruler = next((at for at, line in enumerate(top) if at and _RULER.fullmatch(line)), None)
        if ruler is None:
            return None
        sheet = cls(file, top, ruler)
        return sheet if all(map(sheet._cells, top[ruler - 1 :])) else None

    def indented(self) -> Sheet:
        return self

    def batches(self, header: int, columns: Sequence[int]) -> Iterator[Batch]:
        def rows() -> Iterator[list[str]]:
            for number, line in islice(enumerate(_lines(open_text(self._file)), 1), header, None):
                if not (cells := self._cells(line)):
                    raise InputError(
                        f"{self.name}, row {number}: a cell is wider than the dashes above it. "
                        "Align the row, or save the table with separators."
                    )
                yield [cells[column] for column in columns]

        remaining = rows()
        while batch := next_batch(remaining):
            yield batch

    def _cells(self, line: str) -> list[str] | None:
        """None if a cell runs over its column. A note goes whole into the first."""
        line = "" if _RULER.fullmatch(line) else line.replace("\0", "").replace(STORED, "")
        if not any(line[gap : gap + 1].strip() for gap in self._gaps):
            return [line[start:end] for start, end in pairwise([0, *self._gaps, None])]
        is_note = _is_comment(line.strip()) or not any(map(is_number, line.split()))
        return [line, *[""] * len(self._gaps)] if is_note else None


def _lines(stream: TextIO) -> Iterator[str]:
    return iter(partial(stream.readline, MAX_ROW_CHARACTERS + 1), "")


def _spaced_header(row: list[str]) -> list[str]:
    """A row as a header: without a comment sign, and with any unit joined to its title."""
    if any(cell.endswith((",", ";")) or cell == "|" for cell in row):
        return [" ".join(row)]  # The spaces follow another separator.
    titles: list[str] = []
    for cell in row[1:] if row[:1] == ["#"] else row:
        if titles and cell.startswith(("(", "[")):
            titles[-1] += f" {cell}"
        else:
            titles.append(cell)
    return titles


def _is_comment(text: str) -> bool:
    """Whether a row is a note, even if it has numbers: "#1" could be a name, but "# 1" is none."""
    first = text.split(maxsplit=1)[0] if text.strip() else ""
    return is_note(text) or (has_note_sign(f"{first} ") and not any(map(str.isalnum, first)))


def _ends_in_spare_separators(row: list[str], width: int, usual: int) -> bool:
    """Whether a row is too long only by empty cells, and not because 1,5 was cut in two."""
    if "".join(row[width:]).strip():
        return False
    return len(row) == usual or not any(a.isdigit() and b[:1].isdigit() for a, b in pairwise(row))
