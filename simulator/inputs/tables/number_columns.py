"""A column of cells as numbers, in the table's convention of writing and in one unit."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from bidshare.mechanisms.support.errors import InputError
from bidshare.mechanisms.support.numerics import Floats
from bidshare.mechanisms.support.warning import warn
from bidshare.simulator.inputs.files import quoted

from .cells import Cells, split
from .numbers import STORED, STORED_SHARE, Mark, read_number, shown_mark, split_unit
from .titles import has_remark, split_title
from .units import (
    BARE,
    CORES,
    DECIBELS,
    MILLI,
    PERCENT,
    PLAIN,
    Unit,
    changes_size,
    conversion,
    is_count,
    is_money,
)

_PLAIN = {mark: re.compile(rf"[-+0-9eE{mark}\0]*+") for mark in ".,"}
_WHOLE_OR_GROUPED = re.compile(r"(?:(?:[1-9]\d{0,2}\.\d{3}|\d{0,3})(?:\0|$))*+")
AMOUNTS = "amount", "minimum", "maximum", "demand", "current"
_NEVER_SHARES = "minimum", "maximum", "budget", "capacity", "current"
_MONEY = "bid", "weight", "value", "budget", "credits", "start"
_MILLION = Unit("m", PLAIN, 1e6)


class NumberColumns:
    """Reads the numbers of one table."""

    def __init__(self, cells: Cells, alike: Sequence[str] = AMOUNTS) -> None:
        """The columns that are `alike` measure the same thing, and so get the same unit."""
        self._cells = cells
        self._alike = dict.fromkeys(column for column in alike if column in cells.blocks)
        self._said: set[str] = set()

    def read(self, column: str) -> Floats:
        """A column's numbers, with NaN for an empty cell."""
        mark, own, titled = self._decimal_mark(column), self.unit(column), self._title_unit(column)
        is_bare = own in (None, titled) or (own == BARE and not titled)
        numbers = self._plain_numbers(column, mark) if is_bare else None
        if numbers is None:
            numbers = self._written_numbers(column, mark)
        self._warn_of_points(column, mark)
        if own and own.kind == DECIBELS and column == "shape":
            return self._ratios(column, numbers, own)
        # A table of a channel is told by a key whether it holds decibels.
        is_of_grid = own and column in self._alike and own.kind != DECIBELS
        if own and (is_of_grid or column in self._cells.header.columns):
            self._warn_of_unit(column, own)
        return numbers

    def read_leniently(self, column: str) -> Floats:
        """The numbers near enough to compare, with NaN for whatever is no number."""
        mark = self._decimal_mark(column) or "."
        numbers = self._plain_numbers(column, mark)
        if numbers is not None:
            return numbers
        numbers = np.full(len(self._cells), np.nan)
        for row, cell in enumerate(self._cells.of(column)):
            with suppress(InputError):
                digits, unit = split_unit(cell)
                numbers[row] = read_number(digits, mark) * (unit.size if unit else 1)
        return numbers

    def unit(self, column: str) -> Unit | None:
        """The unit in which a column is read: its title's, or else the first in its cells.

        It is `BARE` if the cells have suffixes of size only, which are multiplied out.
        """
        return self._alike_unit if column in self._alike else self._first_unit(column)

    @cached_property
    def _alike_unit(self) -> Unit | None:
        return _first_named(map(self._first_unit, self._alike))

    def _first_unit(self, column: str) -> Unit | None:
        written = (block for block in self._cells.blocks[column] if not _is_plain(block))
        units = (split_unit(cell)[1] for cell in split(written))
        first = _first_named(BARE if unit and unit.kind == PLAIN else unit for unit in units)
        if first and is_money(first):
            first = first._replace(size=1.0)  # $1.2k is 1,200 dollars.
        if first and first.kind == CORES:
            first = Unit(CORES, CORES)
        return self._title_unit(column) or first

    def _title_unit(self, column: str) -> Unit | None:
        header = self._cells.header
        if column in header.columns:
            return split_title(header.titles[header.columns[column]])[1]
        # The title may be a name, such as "Team G", so only a unit in brackets counts.
        unit = split_title(column)[1]
        return unit if unit and (has_remark(column) or column not in self._alike) else None

    def _written_numbers(self, column: str, mark: Mark | None) -> Floats:
        own, titled = self.unit(column), self._title_unit(column)
        numbers, suffixes = np.full(len(self._cells), np.nan), set()
        for row, cell in enumerate(self._cells.of(column)):
            if not cell:
                continue
            try:
                digits, unit = split_unit(cell)
                number = read_number(digits, mark)
                is_share = cell.startswith(STORED_SHARE) or (unit and unit.kind == PERCENT)
                if is_share and self._is_never_share(column):
                    raise InputError("is a percentage, but it cannot be a share. Give the amount.")
                unit = _MILLION if unit == MILLI and column in _MONEY else unit
                suffixes.add(unit)
                needs_unit = number or (own and own.kind == DECIBELS)
                if needs_unit and own and (size := _size(cell, unit, own, titled)) != 1:
                    number = scaled(number, size)
                if math.isinf(number):
                    raise InputError(f"is {quoted(cell)}, which is too large. Use a larger unit.")
            except InputError as error:
                is_own = column in self._cells.header.columns
                called = column if is_own else f"the cell under {quoted(column)}"
                raise InputError(f"{self._cells.place(row)}: {called} {error}") from None
            numbers[row] = number
        self._warn_of_suffixes(column, {unit for unit in suffixes if unit})
        return numbers

    def _is_never_share(self, column: str) -> bool:
        """Demands between nodes may be parts of all traffic, but an agent's is an amount."""
        return column in _NEVER_SHARES or (column == "demand" and "name" in self._cells.blocks)

    def _ratios(self, column: str, decibels: Floats, unit: Unit) -> Floats:
        if unit.text.lower() != "db" and not re.fullmatch("db.?hz", unit.text.lower()):
            raise InputError(
                f"{self._cells.header.sheet.name}: {column} is in {unit.text}, which is no ratio "
                "of signal to noise. Subtract the noise, and give the difference in dB."
            )
        with np.errstate(over="ignore"):
            return 10 ** (decibels / 10)

    def _warn_of_unit(self, column: str, own: Unit) -> None:
        """Name a unit that is not multiplied out, where other numbers may be in another."""
        titled = self._title_unit(column)
        if own.kind == PERCENT:
            is_doubtful = own == titled and self._is_never_share(column)
        elif titled:  # Whoever writes "Memory (GB)" gives the capacity in GB too.
            is_doubtful = own.kind in (PLAIN, CORES, DECIBELS, "m") or is_money(own)
        else:
            is_doubtful = True
        if titled and titled.size != own.size:
            self._warn_once(column, f"is read in {own.text}, the first unit seen.")
        elif is_doubtful and changes_size(own):
            source = "as its title says" if titled else "the first unit seen"
            self._warn_once(
                column,
                f"is read in {own.text}, {source}, so 1 {own.text} counts as 1. A capacity or "
                "any other number that goes with it must be in that unit too.",
            )

    def _warn_of_suffixes(self, column: str, units: set[Unit]) -> None:
        own = None if self._title_unit(column) else self.unit(column)
        is_converted = len({unit.size for unit in units if unit.kind != PLAIN}) > 1
        if _MILLION in units:
            self._warn_once(column, "is money, so the suffix m is read as a million.")
        elif MILLI in units and any(unit.kind == PLAIN and unit.size >= 1e3 for unit in units):
            self._warn_once(column, "has the suffix m, read as a thousandth. A million is M.")
        elif is_converted and own and not (changes_size(own) or is_money(own) or is_count(own)):
            self._warn_once(column, f"is read in {own.text}, the first unit seen.")

    def _warn_once(self, column: str, message: str) -> None:
        """Columns that are alike share one warning."""
        if column not in self._alike or message not in self._said:
            self._said.add(message)
            subject = "each column" if len(self._alike) > len(AMOUNTS) else column
            warn(f"{self._cells.header.sheet.name}: {subject} {message}")

    def _decimal_mark(self, column: str) -> Mark | None:
        blocks = self._cells.blocks[column]
        has_comma = any("," in block for block in blocks)
        if not has_comma and not any("." in block for block in blocks):
            return "."
        if own := shown_mark(split(blocks)):
            return own
        read, unread = self._shown_marks
        marks = read or unread
        if not has_comma and self._cells.header.sheet.separator != ";" and not read:
            # Spreadsheets separate by semicolons where the comma is the decimal mark. And in a
            # column that is not read, 1,2 may be a list: it casts doubt, but settles nothing.
            marks = unread | {"."}
        return next(iter(marks)) if len(marks) == 1 else None

    @cached_property
    def _shown_marks(self) -> tuple[set[Mark], set[Mark]]:
        """The decimal marks in the columns that are read, and at the top of the others."""
        header = self._cells.header
        top = header.sheet.head[header.row :]
        read = map(split, self._cells.blocks.values())
        unread = (
            [row[at].strip() for row in top if at < len(row)] for at in header.others.values()
        )
        return set(filter(None, map(shown_mark, read))), set(filter(None, map(shown_mark, unread)))

    def _plain_numbers(self, column: str, mark: Mark | None) -> Floats | None:
        """The numbers, quickly, if none has a unit, a thousands separator or a fault."""
        blocks = self._cells.blocks[column]
        if mark and all(map(_PLAIN[mark].fullmatch, blocks)):
            with suppress(ValueError):
                parts = [_floats(block.replace(",", ".")) for block in blocks]
                numbers = np.concatenate(parts or [np.empty(0)])
                return None if np.isinf(numbers).any() else numbers
        return None

    def _warn_of_points(self, column: str, mark: Mark | None) -> None:
        """Say so if every point was taken as decimal, but could as well separate thousands."""
        blocks, sheet = self._cells.blocks[column], self._cells.header.sheet
        typed = (re.sub(rf"{STORED}[^\0]*|[^-+.,\deE\0]", "", block) for block in blocks)
        has_points = mark == "." and any("." in block for block in blocks)
        if not has_points or not all(map(_WHOLE_OR_GROUPED.fullmatch, typed)):
            return
        cells = [cell for cell in split(blocks) if not cell.startswith(STORED)]
        example = next((split_unit(cell)[0] for cell in cells if "." in split_unit(cell)[0]), None)
        # Where commas separate the cells, points are decimal unless the sizes suggest otherwise.
        has_hundreds = any(len(cell) == 3 and cell.isdigit() for cell in cells)
        if example and not any(self._shown_marks) and (sheet.separator != "," or has_hundreds):
            warn(
                f"{sheet.name}: in {column}, {example} is read as {float(example):g}, but the "
                f"points may separate thousands. If they do, remove them; if not, write {example}0."
            )


def _is_plain(block: str) -> bool:
    return any(plain.fullmatch(block) for plain in _PLAIN.values())


def _floats(block: str) -> Floats:
    cells = list(split([block]))
    return np.array([cell or "nan" for cell in cells] if "" in cells else cells, dtype=float)


def scaled(number: float, size: float) -> float:
    """Their product, rounded so that 0.07 Gbps is 70 Mbps and not 70.00000000000001."""
    return float(f"{number * size:.15g}")


def _first_named(units: Iterable[Unit | None]) -> Unit | None:
    """The first unit that measures something; failing that `BARE`, if it is among them."""
    found = None
    for unit in filter(None, units):
        if unit != BARE:
            return unit
        found = BARE
    return found


def _is_prefix(suffix: Unit, own: Unit) -> bool:
    """Whether a suffix plainly stands for a unit: 512Mi among bytes, or 500m among metres."""
    return (suffix, own.kind) == (MILLI, "m") or (suffix.text[1:] == "i" and own.base == 8)


def _size(cell: str, unit: Unit | None, own: Unit, titled: Unit | None) -> float:
    """What a cell's number is multiplied by, to be in the column's `own` unit."""
    shown = quoted(cell.lstrip(STORED))
    if unit and unit.kind == own.kind == PERCENT:
        return 1.0 if own == titled else unit.size
    is_word_of_size = unit and unit.kind == PLAIN and len(unit.text) > 2 and not is_money(own)
    if titled and (unit is None or is_word_of_size):  # Under GB, 2 million is 2 million GB.
        unit = titled._replace(size=titled.size * (unit.size if unit else 1))
    unit = unit or BARE
    needs_no_unit = titled or (own.size == 1 and (own == BARE or is_money(own) or is_count(own)))
    if unit.kind == PLAIN and not needs_no_unit and not _is_prefix(unit, own):
        raise InputError(
            f"is {shown}, which has no unit, but others are in {own.text}. Give each number "
            "its unit, or none."
        )
    size = conversion(unit, own)
    if size is None:
        raise InputError(f"is {shown}, but others are in {own.text}. Use one unit throughout.")
    return size
