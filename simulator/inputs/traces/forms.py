"""Telling the three forms of a trace from each other, and a trace from other tables."""

from contextlib import suppress
from dataclasses import replace
from typing import Literal

from bidshare.mechanisms import InputError
from bidshare.simulator.inputs.files import InputFile
from bidshare.simulator.inputs.tables.cells import Cells
from bidshare.simulator.inputs.tables.grids import first_column, holds_text, wide_header
from bidshare.simulator.inputs.tables.headers import Header, find_columns
from bidshare.simulator.inputs.tables.table import sheets_of
from bidshare.simulator.inputs.tables.time_columns import dated_column, titled_times, with_times
from bidshare.simulator.inputs.tables.times import is_time
from bidshare.simulator.inputs.tables.titles import key_of

Form = Literal["row per period", "row per agent", "row per period and agent"]

ENDS = "source", "target"
PER_CELL = "weight", "capacity"
TRACE_COLUMNS = "time", "name", *ENDS, "demand", *PER_CELL

_OF_AGENTS = "shares", "parent", "current", "minimum", "maximum", "budget"


def trace_header(file: InputFile) -> tuple[Form, Header]:
    """The form of a trace, and its header with the columns that say when and who."""
    header = _header(file)
    if header is None:
        raise InputError(
            f"{file.name}: has no numbers under a row of titles. A trace has a column of times, "
            "such as 'hour', and a column of demands for each agent."
        )
    if (title := dict(file.reading.columns).get("time")) and not _has_title(header, title):
        raise header.missing("time", title)
    times, who = _times(file, header), _who(file, header)
    if times and who:
        found = find_columns(file, header.titles, [*who, "demand"], PER_CELL)
        header = with_times(file, replace(header, columns=found))
        if "demand" not in found:
            raise header.missing("demand", dict(file.reading.columns).get("demand"))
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


def is_trace(file: InputFile, of_flows: bool = False) -> bool:
    """Whether a file that may hold agents, or with `of_flows` demands, has a column of times.

    A table of agents, measurements or demands is still one if it only notes a date.
    """
    with suppress(InputError):
        header = _header(file)
        if header is None or not (times := _times(file, header)):
            return False
        if not (who := _who(file, header)):
            return not of_flows or any(">" in title for title in header.titles)
        found = find_columns(file, header.titles, ["family", "amount", "value"], _OF_AGENTS)
        if not of_flows and (_has_title(header, "family") or {"amount", "value"} <= set(found)):
            return False
        cells = Cells.under(header, {"time": times[0], **who})
        agents = list(zip(*map(cells.of, who), strict=True))
        if of_flows:
            return len(set(filter(is_time, set(cells.of("time"))))) > 1
        has_demand = "demand" in find_columns(file, header.titles, [*who, "demand"])
        is_only_demand = has_demand and found.keys().isdisjoint(["family", *_OF_AGENTS])
        return is_only_demand or len(set(agents)) < len(agents)
    return False


def _header(file: InputFile) -> Header | None:
    def known(titles: list[str]) -> int:
        return len(titled_times(file, titles)) + len(find_columns(file, titles, ["name", *ENDS]))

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
    # Above numbers, a title such as "App" or "Team" may be the name of one agent.
    has_demand = _has_title(header, "demand") or "demand" in dict(file.reading.columns)
    is_label = is_named or has_demand or holds_text(header, found["name"])
    is_first_and_timeless = found["name"] == first_column(header) and not _times(file, header)
    return {"name": found["name"]} if is_label or is_first_and_timeless else {}


def _has_title(header: Header, title: str) -> bool:
    return key_of(title) in map(key_of, header.titles)
