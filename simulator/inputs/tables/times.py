"""Times as people write them: numbers, times of day and dates."""

import calendar
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd

from bidshare.mechanisms.support.errors import InputError
from bidshare.mechanisms.support.numerics import Floats, Ints
from bidshare.mechanisms.support.warning import warn, warnings_as_errors
from bidshare.simulator.inputs.files import quoted

from .numbers import STORED, Mark, is_number, read_number, shown_mark, split_unit

Place = Callable[[int], str]

_HOUR, _DAY = 3600, 86400
_EPOCH = datetime(1970, 1, 1)
_NUMBER, _CLOCK = "a number", "a time of day"
_DATE, _ZONED = "a date with no time zone", "a date with a time zone"
_NAMED = "the name of a day or a month"

_NUMBERED = re.compile(r"(?:period|hour|day|week|month|slot|step|[tphdw])[ _-]?(\d+)", re.I)
_TIME_OF_DAY = re.compile(
    r"(?:(?P<days>\d{1,6}) days?,? )?(?P<hours>\d{1,6})"
    r"(?::(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:\.\d+)?))?|(?= ?[ap]))"
    r"(?: ?(?P<half>[ap])\.?m\.?)?",
    re.I,
)
_YEAR_LAST = re.compile(r"(\d\d?)([/.-])(\d\d?)\2(\d{4}|\d\d)(?![\d:])(.*)")
_COMPACT_DATE = re.compile(r"(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])")
_COMPACT_CLOCK = re.compile(r"[0-2]\d[0-5]\d")
_HAS_YEAR = re.compile(r"(?<![\d.+])\d{4}|\d\d?[- ][A-Za-z]{3,}[- ]\d\d(?![\d:])")
_ORDINALS = {
    name.lower(): number
    for names in (calendar.day_name, calendar.day_abbr, calendar.month_name, calendar.month_abbr)
    for number, name in enumerate(names)
    if name
}


class Times(NamedTuple):
    """The distinct times of some cells."""

    labels: list[str]
    """In order, and spelt in one way."""
    periods: Ints
    """For each cell, the position of its time among the labels."""


class _Moments(NamedTuple):
    kind: str
    values: Floats
    """Numbers as they are, and anything else in seconds."""


def is_time(cell: str) -> bool:
    """Whether a cell could be a time, by itself."""
    for day_first in True, False:
        with suppress(InputError):
            _moment(cell.lstrip(STORED), ".", day_first)
            return True
    return is_number(cell)


def read_times(
    cells: Sequence[str], place: Place, day_first: bool | None, clocks: Sequence[str] = ()
) -> Times:
    """The times in some cells. `clocks` holds the hour of each, if the cells are days."""
    kind, values = _moments(cells, place, day_first)
    if clocks and kind in (_NUMBER, _DATE) and not (values % (_DAY if kind == _DATE else 1)).any():
        if all(map(_COMPACT_CLOCK.fullmatch, clocks)):
            clocks = [f"{clock[:2]}:{clock[2:]}" for clock in clocks]
        of_day, moments = _moments(clocks, place, day_first)
        seconds = moments * (_HOUR if of_day == _NUMBER else 1)
        if of_day in (_NUMBER, _CLOCK) and 0 <= seconds.min() <= seconds.max() <= _DAY:
            values = values * (_DAY if kind == _NUMBER else 1) + seconds
            cells = [f"{day} {clock}" for day, clock in zip(cells, clocks, strict=True)]
            kind = _NAMED if kind == _NUMBER else kind
        else:
            warn(
                f"{place(0)}: the hours beside the days are not used, as they are not all times of "
                "day. Write them as 13 or 13:00, or keep only one of the two columns."
            )
    distinct, rows, periods = np.unique(values, return_index=True, return_inverse=True)
    labels = [cells[row] for row in rows] if kind == _NAMED else _labels(kind, distinct)
    if (period := _uneven_step(kind, distinct)) is not None:
        warn(
            f"{place(int(rows[period]))}: the steps of time are uneven, as {labels[period]} "
            f"follows {labels[period - 1]}. Each period counts the same, and none fills a gap."
        )
    elif kind not in (_DATE, _ZONED) and _wraps_around(rows):
        warn(
            f"{place(0)}: the times start at {labels[periods[0]]} and wrap around, but are played "
            f"from {labels[0]} to {labels[-1]}. To keep the file's order, give dates or count on."
        )
    return Times(labels, periods)


def _wraps_around(first_rows: Ints) -> bool:
    """Whether times in order come in the file as a year from April to March does."""
    falls = int((np.diff(first_rows) < 0).sum())
    return len(first_rows) > 3 and falls == 1 and first_rows[-1] < first_rows[0]


def _moments(cells: Sequence[str], place: Place, day_first: bool | None) -> _Moments:
    """Each distinct cell is read once, and all must be of one kind."""
    distinct = list(dict.fromkeys(cells))

    def refusal(cell: str, cause: object) -> InputError:
        return InputError(f"{place(cells.index(cell))}: the time {cause}")

    mark = shown_mark(distinct) or (None if any("," in cell for cell in distinct) else ".")
    are_compact = all(map(_COMPACT_DATE.fullmatch, distinct))
    day_first = _is_day_first(distinct, refusal) if day_first is None else day_first
    kinds: dict[str, str] = {}
    values = {}
    for cell in distinct:
        try:
            kind, values[cell] = _date(cell) if are_compact else _moment(cell, mark, day_first)
        except InputError as error:
            raise refusal(cell, error) from None
        kinds.setdefault(kind, cell)
        if len(kinds) > 1:
            other, example = next(iter(kinds.items()))
            cause = f"{quoted(cell)} is {kind}, but {quoted(example)} is {other}."
            raise refusal(cell, f"{cause} Write all times in one way.")
    first = _YEAR_LAST.fullmatch(distinct[0])
    if first and len(first[4]) == 2:
        [label] = _labels(kind, np.array([values[first[0]]]))
        warn(f"{place(0)}: {quoted(first[0])} is read as {label}. If it is not, give whole years.")
    return _Moments(kind, np.fromiter(map(values.__getitem__, cells), float, len(cells)))


def _is_day_first(cells: Sequence[str], refusal: Callable[[str, str], InputError]) -> bool:
    """A day above 12 settles it, and so do points, which nobody puts after the month."""
    dates = list(filter(None, map(_YEAR_LAST.fullmatch, cells)))
    for date in dates:
        if date[2] == "." or max(int(date[1]), int(date[3])) > 12:
            return int(date[3]) <= 12
    for date in dates:
        if int(date[1]) != int(date[3]):
            raise refusal(
                date[0],
                f"{quoted(date[0])} is ambiguous, as no date shows whether the day or the month "
                "comes first. Set periods.day_first to true or false, or write it as 2024-01-31.",
            )
    return True


def _moment(cell: str, mark: Mark | None, day_first: bool) -> tuple[str, float]:
    if not cell:
        raise InputError("is empty. Give it in every row.")
    if clock := _TIME_OF_DAY.fullmatch(cell):
        hours = int(clock["hours"])
        if clock["half"]:
            hours = hours % 12 + (12 if clock["half"].lower() == "p" else 0)
        rest = 60 * int(clock["minutes"] or 0) + float(clock["seconds"] or 0)
        return _CLOCK, _DAY * int(clock["days"] or 0) + _HOUR * hours + rest
    if is_number(cell):
        digits, unit = split_unit(cell)
        return _NUMBER, read_number(digits, mark) * (unit.size if unit else 1)
    if numbered := _NUMBERED.fullmatch(cell):
        return _NUMBER, float(numbered[1])
    if cell.lower() in _ORDINALS:
        return _NAMED, _ORDINALS[cell.lower()]
    if date := _YEAR_LAST.fullmatch(cell):
        day, month = (date[1], date[3]) if day_first else (date[3], date[1])
        century = "" if date[4][2:] else "19" if int(date[4]) > 68 else "20"
        return _date(f"{century}{date[4]}-{month:0>2}-{day:0>2}{date[5]}", typed=cell)
    return _date(cell)


def _date(text: str, typed: str | None = None) -> tuple[str, float]:
    moment = None
    with suppress(ValueError):
        moment = datetime.fromisoformat(text)
    # pandas would take 13 for the day in 2024-13-01, and make up a year that is missing.
    if moment is None and _HAS_YEAR.search(text) and not re.match(r"\d{4}\D(1[3-9]|[23]\d)", text):
        with suppress(ValueError, OverflowError, Warning), warnings_as_errors():
            moment = pd.Timestamp(text).to_pydatetime(warn=False)
    if moment is None or not 1 < moment.year < 9999:
        raise InputError(
            f"is {quoted(typed or text)}, which is no number, date or time of day, or has its day "
            "and month in another order than the others. Write it as 3, 13:00 or 2024-01-31 13:00, "
            "and any zone as +01:00."
        )
    if moment.tzinfo:
        return _ZONED, (moment.astimezone(UTC).replace(tzinfo=None) - _EPOCH).total_seconds()
    return _DATE, (moment - _EPOCH).total_seconds()


def _labels(kind: str, values: Floats) -> list[str]:
    if kind == _NUMBER:
        return [repr(value).removesuffix(".0") for value in values.tolist()]
    detail = (
        "microseconds" if (values % 1).any() else "seconds" if (values % 60).any() else "minutes"
    )
    moments = [_EPOCH + timedelta(seconds=value) for value in values.tolist()]
    if kind == _CLOCK:
        hours = (values // _HOUR).astype(int).tolist()
        rests = (moment.time().isoformat(detail)[2:] for moment in moments)
        return [f"{hour:02}{rest}" for hour, rest in zip(hours, rests, strict=True)]
    if kind == _DATE and not (values % _DAY).any():
        return [moment.date().isoformat() for moment in moments]
    return [moment.isoformat(" ", detail) + ("Z" if kind == _ZONED else "") for moment in moments]


def _uneven_step(kind: str, values: Floats) -> int | None:
    """The first period that does not follow the one before by the usual step."""
    steps = np.diff(values)
    if len(steps) < 2:
        return None
    usual = np.sort(steps)[(len(steps) - 1) // 2]
    # Times are rounded, months differ in length, and a day may have 23 hours.
    slack = 0.11 if kind in (_DATE, _ZONED) and usual >= 23 * _HOUR else 0.01
    uneven = np.flatnonzero(np.abs(steps - usual) > slack * usual)
    return int(uneven[0]) + 1 if uneven.size else None
