"""Which columns of a table hold its times."""

from dataclasses import replace

from bidshare.mechanisms.support.warning import warn
from bidshare.simulator.inputs.files import InputFile, quoted

from .grids import first_column
from .headers import Header
from .numbers import is_number
from .times import is_time
from .titles import key_of, split_title

_DAYS = "date", "day", "datum"
_CLOCKS = "time", "hour", "timeofday", "zeit", "uhrzeit"
_TITLES = "timestamp", "datetime", "period", *_DAYS, *_CLOCKS, "minute", "week", "month", "year"
"""The likeliest first."""
_FIRST_TITLES = (
    *("t", "ts", "step", "round", "tick", "interval", "epoch", "second", "start", "index"),
    *("slot", "tti", "frame", "subframe"),
)
"""These may be names too, so they count only in the first column."""


def is_time_title(title: str) -> bool:
    """Whether a title speaks of time, wherever it stands."""
    return _key(title) in _TITLES


def titled_times(file: InputFile, titles: list[str]) -> list[int]:
    """The positions of the titles that speak of time, the likeliest first."""
    keys = list(map(_key, titles))
    given = dict(file.reading.columns).get("time")
    chosen = [at for at, title in enumerate(titles) if given and key_of(title) == key_of(given)]
    usual = [at for at, key in enumerate(keys) if key in _TITLES]
    usual.sort(key=lambda at: _TITLES.index(keys[at]))
    first = [0] if keys[:1] and keys[0] in _FIRST_TITLES else []
    return list(dict.fromkeys(chosen + usual + first))


def dated_column(header: Header) -> list[int]:
    """The position of the first column, if it holds dates or times of day under any title."""
    first = first_column(header)
    cells = header.first_cells(first)[:1]
    return [first] if cells and not is_number(cells[0]) and is_time(cells[0]) else []


def with_times(file: InputFile, header: Header) -> Header:
    """The header with its column "time", if it has one, and a "clock" that goes with a date.

    Any other column of times is left out, so that it does not pass for an agent.
    """
    found = titled_times(file, header.titles) or dated_column(header)
    if not found:
        first = first_column(header)
        return header if header.titles[first] else replace(header, columns={"time": first})
    columns = {"time": found[0]}
    clocks = [at for at in found if _key(header.titles[at]) in _CLOCKS]
    if _key(header.titles[found[0]]) in _DAYS and clocks:
        columns["clock"] = clocks[0]
    for at in set(found) - set(columns.values()):
        columns[f"time {at + 1}"] = at
        warn(
            f"{header.place}: the times are read from {quoted(header.titles[found[0]])}, and "
            f"{quoted(header.titles[at])} is not used. If it is a part of the time, join the "
            "two columns into one."
        )
    return replace(header, columns=header.columns | columns)


def _key(title: str) -> str:
    key = split_title(title.lower())[0].removesuffix("utc")
    return key.removesuffix("s") if key[3:] else key
