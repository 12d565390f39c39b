"""Amounts with units, from several tables and from keys such as "16Gi", brought to one unit."""

from contextlib import suppress
from typing import Any

import numpy as np

from bidshare.mechanisms.support.errors import InputError
from bidshare.mechanisms.support.numerics import Floats
from bidshare.mechanisms.support.warning import warn

from .files import quoted
from .tables.number_columns import scaled
from .tables.numbers import read_number, split_unit
from .tables.table import Table
from .tables.units import BARE, CORES, PERCENT, PLAIN, Unit, changes_size, conversion

AMOUNT = ""
"""The measure of the agents' amounts. Each of several resources is a measure under its name."""


def number_or_quantity(text: str) -> float | str:
    """What a flag such as --capacity holds, as a key would hold it."""
    with suppress(ValueError):
        return float(text)
    return text


def split_quantity(text: str) -> tuple[float, Unit]:
    """The number and the unit in a text such as "500m" or "10 Gbps"."""
    digits, unit = split_unit(text.strip())
    if unit is None or unit.kind == PERCENT or "," in digits:
        raise InputError(
            f"is {quoted(text)}, but it must be a number, with no quotes or commas, or a quantity "
            'such as "500m", "16Gi" or "10 Gbps"'
        )
    return read_number(digits, "."), unit


class Units:
    """The unit of each measure in one scenario, which is the first that is seen.

    A number with no unit is taken to be in it already.
    """

    def __init__(self) -> None:
        self._units: dict[str, Unit] = {}

    def factor(self, place: str, unit: Unit | None, measure: str = AMOUNT) -> float:
        """What numbers in this unit are multiplied by."""
        if unit is None:
            return 1.0
        own = self._units.setdefault(measure, unit)
        size = conversion(unit, own)
        if size is None:
            warn(
                f"{place} is in {unit.text}, which cannot be converted to {own.text}. Its numbers "
                f"are read as {own.text}; if they are not, give both in one unit."
            )
        elif size != 1 and own != BARE and unit != BARE:
            warn(f"{place} is converted from {unit.text} to {own.text}, the first unit seen.")
        return size or 1.0

    def column(self, table: Table, column: str, measure: str = AMOUNT) -> Floats:
        """A column's numbers, in the unit of their measure."""
        place = f"{table.name}: {column}"
        return table.numbers(column) * self.factor(place, table.measured_in(column), measure)

    def key(self, key: str, given: float | str, measure: str = AMOUNT) -> float:
        """The number or the quantity under a key, in the unit of its measure."""
        if not isinstance(given, str):
            return given
        try:
            number, unit = split_quantity(given)
        except InputError as error:
            raise InputError(f"{key} {str(error).removesuffix('.')}.") from None
        if measure not in self._units:
            self._units[measure] = BARE if unit.kind in (PLAIN, CORES) else unit
            if changes_size(self._units[measure]):
                warn(f"{key} is read in {unit.text}, and so is any such amount that has no unit.")
        own = self._units[measure]
        if (size := conversion(unit, own)) is None:
            raise InputError(
                f"{key} is {quoted(given)}, but others are in {own.text}. Use one unit throughout."
            )
        return scaled(number, size)

    def within(self, key: str, given: Any, measure: str = AMOUNT) -> Any:
        """A number or a distribution, with each quantity in it as a number."""
        if isinstance(given, dict):
            return {name: self.within(key, item, measure) for name, item in given.items()}
        if isinstance(given, list):
            return [self.within(key, item, measure) for item in given]
        return self.key(key, given, measure)


def warn_of_scale(
    key: str, given: float | str, capacity: float, column: str, sizes: Floats
) -> None:
    """Point out a capacity such as 16 beside uses such as 512Mi, and the reverse."""
    sizes = sizes[(sizes > 0) & np.isfinite(sizes)]
    if not (sizes.size and capacity > 0):
        return
    is_tiny = isinstance(given, str) and sizes.max() < 1e-5 * capacity
    if is_tiny or sizes.min() > 1e3 * capacity:
        warn(
            f"{key} is {capacity:,.15g}, and the agents' {column} is about "
            f"{np.median(sizes):,.15g}. If they are in different units, give each its suffix."
        )
