"""Rows that are not data: totals, averages and footnotes. None is left out without a warning."""

import re
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from bidshare.mechanisms.support.warning import warn
from bidshare.simulator.inputs.files import quoted

from .cells import BETWEEN, Cells
from .number_columns import NumberColumns
from .numbers import UNCALCULATED, is_number
from .summary_words import Label, has_note_sign, is_note, label_of, may_be_special
from .totals import confirmed_summaries

_LABELS = "name", "source", "target", "time"
_MEASURES = "bid", "weight", "value", "capacity", "demand", "shares", "current"
_NO_NAME = re.compile(r"[-–—:=\s]*|[(\[].*[)\]]|units?:?|text", re.IGNORECASE)


def without_extra_rows(cells: Cells, required: Sequence[str]) -> Cells:
    """The rows of data, in a table that has these required columns."""
    rows = _Rows(cells, required)
    notes = rows.notes()
    summaries = rows.summaries(notes)
    _warn_of(cells, summaries, "a summary of other rows", "give it another name")
    _warn_of(cells, notes, "a note", "fill in its cells and remove any mark")
    return cells.without(notes | summaries)


class _Rows:
    def __init__(self, cells: Cells, required: Sequence[str]) -> None:
        self._cells = cells
        self._labels = [column for column in required if column in _LABELS]
        self._measure = next((column for column in _MEASURES if column in cells.blocks), None)
        # Every row of data fills these. Others, such as the use of a resource, may be blank.
        self._needed = [c for c in required if c in (*_LABELS, "family", "amount", *_MEASURES)]

    @cached_property
    def _suspects(self) -> list[tuple[int, str]]:
        """The labels that need a closer look, with their rows. A clean table has none."""
        found: list[tuple[int, str]] = []
        for column in self._labels:
            start = 0
            for block in self._cells.blocks[column]:
                if may_be_special(block):
                    found += enumerate(block.split(BETWEEN), start)
                start += block.count(BETWEEN) + 1
        return found

    def notes(self) -> dict[int, str]:
        """The text of each footnote or comment, by row."""
        found = self._units_row() | {
            row: cell
            for row, cell in self._suspects
            if is_note(cell) or (has_note_sign(cell) and self._is_prose(self._cells.row(row)))
        }
        end = len(self._cells)
        while end > 1 and (end - 1 in found or self._is_prose(self._cells.row(end - 1))):
            end -= 1
        # Under the data, a sentence is a note, and so is any text after an empty row.
        is_apart, numbers = False, self._cells.row_numbers
        for row in range(end, len(self._cells)):
            text = next(filter(None, self._cells.row(row).values()))
            is_apart = is_apart or row in found or numbers[row] > numbers[row - 1] + 1
            is_sentence = " " in text and (text.endswith(".") or ": " in text)
            if is_apart or is_sentence or has_note_sign(text):
                found[row] = text
        return found

    def summaries(self, notes: Mapping[int, str]) -> dict[int, str]:
        """The label of each total or average, by row."""
        known, doubtful = dict[int, str](), dict[int, str]()
        for row, cell in self._suspects:
            if row not in notes and (label := label_of(cell)):
                (known if self._is_plainly_summary(row, label) else doubtful)[row] = cell
        last = next((row for row in reversed(range(len(self._cells))) if row not in notes), None)
        if (
            last
            and self._labels
            and not any(self._cells.row(last)[column] for column in self._labels)
        ):
            doubtful[last] = ""
        doubtful = {row: label for row, label in doubtful.items() if row not in known}
        if self._measure is None or not doubtful:
            return known
        numbers = NumberColumns(self._cells).read_leniently(self._measure).clip(-1e290, 1e290)
        numbers[list(notes)] = np.nan
        return known | confirmed_summaries(self._cells, numbers, known, doubtful)

    def _units_row(self) -> dict[int, str]:
        """The first row, if it continues the header with units or dashes."""
        cells = self._cells.row(0)
        filled = [cell for cell in cells.values() if cell]
        has_name = any(not _NO_NAME.fullmatch(cells[column]) for column in self._labels)
        if has_name or not self._labels or any(map(is_number, filled)):
            return {}
        return {0: ", ".join(filled)}

    def _is_plainly_summary(self, row: int, label: Label) -> bool:
        """Whether the word says so by itself, or with a blank where data would have a cell."""
        cells = self._cells.row(row)
        blank = {c for c in self._needed if not cells[c] or cells[c].startswith(UNCALCULATED)}
        if label is Label.WITH_TOTAL:  # "Total Recall" with no bid is a fault in the data.
            return bool(blank - {self._measure})
        has_no_number_to_check = self._needed == ["name"] and self._measure is None
        is_total = label is Label.TOTAL and (bool(blank) or has_no_number_to_check)
        return label is Label.SUMMARY or is_total

    def _is_prose(self, cells: Mapping[str, str]) -> bool:
        """Whether a row has no number, and lacks what a row of data has."""
        if any(map(is_number, cells.values())):
            return False
        if self._measure is not None and cells[self._measure]:
            # A sentence may be cut at a comma. But "n/a" or "#DIV/0!" is a fault in the data.
            words = " ".join(cells.values()).split()
            return len(words) > 3 and " " in cells[self._measure]
        if self._needed == ["name"] and len(cells) > 1:  # Any other cell may be blank.
            return sum(map(bool, cells.values())) == 1
        return not all(cells[column] for column in self._needed)


def _warn_of(cells: Cells, labels: Mapping[int, str], kind: str, cure: str) -> None:
    if not labels:
        return
    rows = sorted(labels)
    shown = [
        f"row {cells.row_numbers[row]} ({quoted(labels[row]) if labels[row] else 'no name'})"
        for row in rows[:5]
    ]
    if rows[5:]:
        shown.append(f"{len(rows) - 5:,} more")
    listing = f"{', '.join(shown[:-1])} and {shown[-1]} are each" if shown[1:] else f"{shown[0]} is"
    warn(f"{cells.header.sheet.name}: {listing} left out as {kind}. If a row is data, {cure}.")
