"""Telling the three forms of a trace from each other, and a trace from other tables."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import Literal

from bidshare.mechanisms import InputError
from bidshare.mechanisms.support.warning import diverted_warnings
from bidshare.simulator.inputs.files import InputFile
from bidshare.simulator.inputs.population.agent_headers import ENDS, has_valuations
from bidshare.simulator.inputs.tables.cells import Cells
from bidshare.simulator.inputs.tables.grids import first_column, holds_text, wide_header
from bidshare.simulator.inputs.tables.headers import Header, find_columns
from bidshare.simulator.inputs.tables.table import sheets_of
from bidshare.simulator.inputs.tables.time_columns import dated_column, titled_times, with_times
from bidshare.simulator.inputs.tables.times import is_time
from bidshare.simulator.inputs.tables.titles import key_of

Form = Literal["row per period", "row per agent", "row per period and agent"]

PER_CELL = "weight", "capacity"
TRACE_COLUMNS = "time", "name", *ENDS, "demand", *PER_CELL

FLOW = re.compile(r"([^>→]+?)\s*(?:-*>|→)\s*([^>→]+)")

_OF_AGENTS = "shares", "parent", "current", "minimum", "maximum", "budget"


def trace_header(file: InputFile) -> tuple[Form, Header]:
    """The form of a trace, and its header with the columns that say when and who."""
    header = _header(file)
    if header is None:
        raise InputError(
            f"{file.name}: has no numbers under a row of titles. A trace has a column of times, "
            "such as 'hour', and a column of demands for each agent."
        )
    for column, title in file.reading.columns:
        is_for_this = column in ("time", "demand") or not file.reading.is_one_of_several
        if is_for_this and not _has_title(header, title):
            raise header.missing(column, title)
    times, who = _times(file, header), _who(file, header)
    if times and who:
        found = find_columns(file, header.titles, [*who, "demand"], PER_CELL)
        header = with_times(file, replace(header, columns=found))
        if "demand" not in found:
            raise header.missing("demand")
        return "row per period and agent", header
    first = times[0] if times else first_column(header)
    titles = [title for at, title in enumerate(header.titles) if title and at != first]
    has_names = holds_text(header, first) and not is_time(header.first_cells(first)[0])
    if (who or has_names) and any(map(is_time, titles)):
        return "row per agent", replace(header, columns=who or {"name": first})
    header = with_times(file, header)
    if "time" not in header.columns:
        raise header.missing("time")
    return "row per period", header


def is_trace(file: InputFile) -> bool:
    """Whether a file is a trace, and not a table of agents, which may also note a date."""
    with suppress(InputError):
        header = _header(file)
        if header is None or not (times := _times(file, header)) or has_valuations(file):
            return False
        if not (who := _who(file, header)):
            return True
        # With a row for each name, it is a list of agents unless it leads with the time.
        found = find_columns(file, header.titles, [*who, "demand"], _OF_AGENTS)
        has_only_demands = "demand" in found and found.keys().isdisjoint(_OF_AGENTS)
        return (has_only_demands and min(times) < min(who.values())) or _has_repeats(header, who)
    return False


def has_form_of_trace(file: InputFile) -> bool:
    """Whether it `is_trace`, or has times for titles, which a table of agents may have too."""
    with suppress(InputError), diverted_warnings():
        return is_trace(file) or trace_header(file)[0] == "row per agent"
    return False


def is_trace_of_flows(file: InputFile) -> bool:
    """Whether a network's file of demands has several times, or a column for each flow."""
    with suppress(InputError):
        header = _header(file)
        if header is None or not (times := _times(file, header)):
            return False
        if not _who(file, header):
            return any(FLOW.fullmatch(title) for title in header.titles)
        distinct = set(Cells.under(header, {"time": times[0]}).of("time"))
        return sum(map(is_time, distinct)) > 1
    return False


def _header(file: InputFile) -> Header | None:
    def known(titles: list[str]) -> int:
        """A title of time counts most, so that the trace is found beside a sheet of agents."""
        labels = find_columns(file, titles, ["name", *ENDS])
        return len(labels) + (4 if titled_times(file, titles) else 0)

    return wide_header(file, sheets_of(file), known)


def _times(file: InputFile, header: Header) -> list[int]:
    return titled_times(file, header.titles) or dated_column(header)


def _who(file: InputFile, header: Header) -> dict[str, int]:
    """The columns that name each row's agent or flow; none if the agents are the titles."""
    found = find_columns(file, header.titles, ["name", *ENDS])
    is_named = _has_title(header, "name") or "name" in dict(file.reading.columns)
    if all(end in found for end in ENDS):
        # Beside the ends of a flow, a column such as "ID" may only number the rows.
        return {column: at for column, at in found.items() if is_named or column != "name"}
    if "name" not in found:
        return {}
    # Above numbers, a title such as "App" or "Team" may be one agent, unless the times repeat.
    has_demand = _has_title(header, "demand") or "demand" in dict(file.reading.columns)
    is_label = is_named or has_demand or holds_text(header, found["name"])
    if times := _times(file, header):
        is_label = is_label or _has_repeats(header, {f"time {at}": at for at in times})
    else:
        is_label = is_label or found["name"] == first_column(header)
    return {"name": found["name"]} if is_label else {}


def _has_repeats(header: Header, columns: dict[str, int]) -> bool:
    """Whether two rows agree in all of these columns."""
    cells = Cells.under(header, columns)
    return len(set(zip(*map(cells.of, columns), strict=True))) < len(cells)


def _has_title(header: Header, title: str) -> bool:
    return key_of(title) in map(key_of, header.titles)
