"""Numbers as people write them, with a decimal point or comma and marks between thousands."""

import math
import re
from collections.abc import Iterable
from typing import Literal

from bidshare.mechanisms.support.errors import InputError
from bidshare.simulator.inputs.files import quoted

from .units import MILLI, Unit, unit_of

Mark = Literal[".", ","]

_MARKS: tuple[Mark, Mark] = ".", ","

STORED = "\x01"
"""Begins a cell that a workbook stores as a number, which no convention of writing touches."""
STORED_SHARE = STORED * 2
"""Begins such a cell if the workbook shows it as a percentage."""
UNCALCULATED = STORED + "="
"""Begins a cell that holds a formula with no result."""
UNCALCULATED_CURE = (
    "a formula with no saved result. Open the file in a spreadsheet, recalculate it, and save it."
)

_LOOK_ALIKES = str.maketrans("−－．，\u00a0\u2007\u2009\u202f’", "--.,    '")
_WRITTEN = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d++(?:[{mark}]\d*+)?|[{mark}]\d++)(?:[eE][-+]?\d++)?"
        rf"|(?!0)\d{{1,3}}(?P<gap>[{gap} '])\d{{3}}(?:(?P=gap)\d{{3}})*+"
        rf"(?:[{mark}]\d*+)?)"
    )
    for mark, gap in (".,", ",.")
}
_WITH_UNIT = re.compile(
    r"(?P<sign>[-+−]?)(?P<before>[^\d\s.,+−-]{0,5}(?:(?<=[a-z])\.)?)\s*+"
    r"(?P<digits>[-+−]?[.,]?\d(?:[\d.,'’．，\s]*\d)?(?:[eE][-+]?\d++)?)\s*+(?P<after>\D.{0,30})?"
)
_NO_LIMIT = re.compile(r"[-–—∞]+|inf\w*|none|no \w+|unlimited", re.IGNORECASE)
# In India the groups above the first thousand have two digits.
_LAKHS = re.compile(r"[1-9]\d?(?:,\d\d)+,\d{3}(?:\.\d*+)?")
_POINT_CURRENCIES = "$", "£", "¥", "₹"
_NAMES = {".": "point", ",": "comma"}


def split_unit(cell: str) -> tuple[str, Unit | None]:
    """A cell's number as it is written, and its unit or currency if it has one."""
    is_bare = cell[:1].isdigit() and cell[-1:].isdigit()
    match = None if is_bare or len(cell) > 100 else _WITH_UNIT.fullmatch(cell)
    if match and (match["before"] or match["after"]):
        is_milli = not match["before"] and cell[match.end("digits") :] == MILLI.text
        unit = MILLI if is_milli else unit_of(match["before"], match["after"] or "")
        if unit:
            return match["sign"] + match["digits"], unit
    return cell, None


def is_number(cell: str) -> bool:
    """Whether a cell holds a number, in any convention and with any unit."""
    digits = split_unit(cell)[0]
    return cell.startswith(STORED) or any(_reading(digits, mark) is not None for mark in _MARKS)


def shown_mark(cells: Iterable[str]) -> Mark | None:
    """The decimal mark of the first cell that can be read one way only, before any text."""
    for cell in cells:
        if cell and not cell.isdigit() and not cell.startswith(STORED):
            digits = split_unit(cell)[0]
            point, comma = _reading(digits, "."), _reading(digits, ",")
            if point is not None and "," in digits and cell.startswith(_POINT_CURRENCIES):
                return "."  # Nobody means a little over a dollar by $1,200.
            if point is None or comma is None:
                return "." if point is not None else "," if comma is not None else None
    return None


def read_number(cell: str, mark: Mark | None) -> float:
    """The number in a cell that is not empty. With no known mark, both readings must agree."""
    if cell.startswith(UNCALCULATED):
        raise InputError(f"is {quoted(cell[1:])}, {UNCALCULATED_CURE}")
    number = float(cell.lstrip(STORED)) if cell.startswith(STORED) else _reading(cell, mark or ".")
    if number is None:
        raise InputError(f"is {quoted(cell)}, {_why_not(cell, mark)}")
    if not math.isfinite(number):
        raise InputError(
            f"is {quoted(cell.lstrip(STORED))}, which is too large. Use a larger unit."
        )
    other = None if mark else _reading(cell, ",")
    if other is not None and other != number:
        low, high = sorted((number, other), key=abs)
        raise InputError(
            f"is {quoted(cell)}, which is ambiguous: {high:g} with a thousands separator, or "
            f"{low:g} with a decimal mark. The table does not show which. "
            f"Write {high:g} or {cell}0."
        )
    return number


def _reading(cell: str, mark: Mark) -> float | None:
    if not cell.isascii():
        cell = cell.translate(_LOOK_ALIKES)
    match = _WRITTEN[mark].fullmatch(cell)
    if not match:
        return float(cell.replace(",", "")) if mark == "." and _LAKHS.fullmatch(cell) else None
    if match["gap"]:
        cell = cell.replace(match["gap"], "")
    return float(cell.replace(",", "."))


def _why_not(cell: str, mark: Mark | None) -> str:
    if mark and _reading(cell, "," if mark == "." else ".") is not None:
        name = _NAMES[mark]
        return f"but other numbers in the table have a decimal {name}. Use that throughout."
    if cell.startswith("="):
        return UNCALCULATED_CURE
    cure = "Write a finite number, with no other text than its unit."
    if _NO_LIMIT.fullmatch(cell):
        cure += " For no limit, leave the cell blank."
    return f"which is not a number. {cure}"
