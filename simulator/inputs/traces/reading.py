"""A trace as its file gives it. All three forms come to the same, in any order of the rows."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bidshare.mechanisms import InputError
from bidshare.mechanisms.support.errors import listed, located
from bidshare.mechanisms.support.numerics import Floats, Ints
from bidshare.mechanisms.support.warning import warn
from bidshare.simulator.inputs.files import InputFile, quoted
from bidshare.simulator.inputs.population.agent_headers import ENDS
from bidshare.simulator.inputs.population.columns import check_not_negative, warn_of_look_alikes
from bidshare.simulator.inputs.quantities import Units
from bidshare.simulator.inputs.tables.headers import Header, warn_of_unused
from bidshare.simulator.inputs.tables.table import Table, grid_under, table_under
from bidshare.simulator.inputs.tables.times import Place, Times, is_time, read_times
from bidshare.simulator.inputs.tables.titles import key_of, split_title, without_unit
from bidshare.simulator.trace import check_cells

from .forms import FLOW, PER_CELL, trace_header

Ends = tuple[str, str]


@dataclass(frozen=True)
class Trace:
    """The periods in order of time, and the agents in order of name."""

    origin: str
    times: list[str]
    names: list[str]
    """A flow with no name of its own is called "A>B"."""
    ends: Mapping[str, Ends]
    """The source and the target of each agent that has them."""
    places: Mapping[str, str]
    """Where each agent is first named, for messages."""
    demands: Floats
    weights: Floats | None
    capacities: Floats | None
    """NaN where the trace gives none."""


def read_trace(file: InputFile, day_first: bool | None, units: Units) -> Trace:
    """`day_first` says how to read 01/02/2024, where the dates themselves do not show it."""
    trace = _in_its_form(file, day_first, units)
    if trace.capacities is not None and (blank := np.flatnonzero(np.isnan(trace.capacities))).size:
        warn(
            f"{file.name}: the capacity is blank at {listed([trace.times[at] for at in blank])}, "
            "so the scenario's own holds there."
        )
    return trace


def _in_its_form(file: InputFile, day_first: bool | None, units: Units) -> Trace:
    form, header = trace_header(file)
    if form == "row per period and agent":
        warn_of_unused(header, PER_CELL, file.reading.ignored)
        return _from_list(header, day_first, units)
    skipped = set(map(key_of, file.reading.ignored))
    if form == "row per period":
        if title := dict(file.reading.columns).get("capacity"):
            titles = ["capacity" if key_of(t) == key_of(title) else t for t in header.titles]
            header = replace(header, titles=titles)
        return _from_periods(grid_under(header, file.reading.ignored), header, day_first, units)
    untimed = [title for title in header.others if not is_time(title)]
    if unused := [title for title in untimed if key_of(title) not in skipped]:
        warn(f"{header.place}: not used, as the title is no time: the column {listed(unused)}.")
    return _from_agents(grid_under(header, untimed), header, day_first, units)


def flow_name(source: str, target: str) -> str:
    """What a trace calls a flow that has no name."""
    return f"{source}>{target}"


def _from_periods(table: Table, header: Header, day_first: bool | None, units: Units) -> Trace:
    titles = [title for title in table.columns if title not in header.columns]
    times = _row_times(table, day_first)
    _refuse_repeats(times.periods, table.place, lambda row: _time(times, row))
    cells = np.column_stack([_amounts(table, title, units) for title in titles])
    return _from_grid(
        table, times, list(map(without_unit, titles)), {}, lambda _: header.place, cells
    )


def _from_agents(table: Table, header: Header, day_first: bool | None, units: Units) -> Trace:
    titles = [title for title in table.columns if title not in header.columns]
    times = read_times(titles, lambda _: header.place, day_first)
    _refuse_repeats(
        times.periods,
        lambda at: f"{header.place}, column {quoted(titles[at])}",
        lambda at: _time(times, at),
    )
    names, ends = _row_agents(table)
    cells = np.array([_amounts(table, title, units) for title in titles])
    return _from_grid(table, times, names, ends, table.place, cells)


def _from_grid(
    table: Table,
    times: Times,
    titles: list[str],
    ends: Mapping[str, Ends],
    place: Place,
    cells: Floats,
) -> Trace:
    """`cells` has a row for each of the times and a column for each title, in the file's order."""
    cells = cells[np.argsort(times.periods)]
    is_capacity = [split_title(title)[0] == "capacity" for title in titles]
    spelt = ["capacity" if own else t for t, own in zip(titles, is_capacity, strict=True)]
    names, ends = _spelt_alike(spelt, ends)
    _refuse_repeats(_positions(names)[1], place, lambda at: quoted(names[at]))
    column = {name: at for at, name in enumerate(names)}
    capacities = cells[:, column.pop("capacity")] if "capacity" in column else None
    if not column:
        raise InputError(f"{table.name}: has a capacity, but no agent. Add their demands.")
    names = sorted(column, key=_natural)
    demands = _without_blanks(table, cells[:, [column[name] for name in names]])
    places = {name: place(column[name]) for name in names}
    return Trace(table.name, times.labels, names, ends, places, demands, None, capacities)


def _from_list(header: Header, day_first: bool | None, units: Units) -> Trace:
    required = [column for column in ("time", "name", *ENDS, "demand") if column in header.columns]
    table = table_under(header, required, alike=["demand", "capacity"])
    times = _row_times(table, day_first)
    named, ends = _spelt_alike(*_row_agents(table))
    names, agents = _positions(named)
    if misplaced := [name for name in names if split_title(name)[0] == "capacity"]:
        raise InputError(
            f"{table.place(named.index(misplaced[0]))}: {quoted(misplaced[0])} would be read as an "
            "agent. In a trace with a row for each period and agent, give it as a column."
        )
    with located(table.name):
        check_cells(len(times.labels), len(names))
    _refuse_repeats(
        times.periods * len(names) + agents,
        table.place,
        lambda row: f"{_time(times, row)} of {quoted(named[row])}",
    )

    def spread(numbers: Floats, missing: float) -> Floats:
        cells = np.full((len(times.labels), len(names)), missing)
        cells[times.periods, agents] = numbers
        return cells

    if len(names) == len(named) and len(times.labels) > 1:
        warn(
            f"{table.name}: is read as a trace in which each agent asks in one period only. If all "
            "of them share one round, delete the column of times."
        )
    warn_of_look_alikes(table.name, names)
    first_rows = np.unique(agents, return_index=True)[1].tolist()
    places = dict(zip(names, map(table.place, first_rows), strict=True))
    demands = spread(_without_blanks(table, _amounts(table, "demand", units)), 0.0)
    trace = Trace(table.name, times.labels, names, ends, places, demands, None, None)
    if "weight" in table:
        weights = table.numbers("weight")
        check_not_negative("weight", weights, table.place)
        trace = replace(trace, weights=spread(_without_blanks(table, weights, "weight", 1), 1.0))
    if "capacity" in table:
        trace = replace(trace, capacities=_one_per_period(table, times, units))
    return trace


def _one_per_period(table: Table, times: Times, units: Units) -> Floats:
    """A period's capacity may stand in one of its rows, or alike in several."""
    cells = _amounts(table, "capacity", units)
    rows = np.flatnonzero(~np.isnan(cells))
    capacities = np.full(len(times.labels), np.nan)
    capacities[times.periods[rows]] = cells[rows]
    if (others := rows[capacities[times.periods[rows]] != cells[rows]]).size:
        row = int(others[0])
        raise InputError(
            f"{table.place(row)}: the capacity at {_time(times, row)} is {cells[row]:g} here, and "
            f"{capacities[times.periods[row]]:g} in another row. Give each period one."
        )
    return capacities


def _row_times(table: Table, day_first: bool | None) -> Times:
    clocks = table.texts("clock") if "clock" in table else ()
    return read_times(table.texts("time"), table.place, day_first, clocks)


def _row_agents(table: Table) -> tuple[list[str], dict[str, Ends]]:
    """Each row's agent, and the ends of those that have some."""
    for column in "name", *ENDS:
        # The row of capacities has a word under `source`, and nothing under `target`.
        cells = zip(table.texts(column), table.texts("source"), strict=True)
        blank = (
            row
            for row, (cell, source) in enumerate(cells)
            if not cell and key_of(source) != "capacity"
        )
        if column in table and (row := next(blank, None)) is not None:
            raise InputError(f"{table.place(row)}: {column} is empty. Give it in every row.")
    if "source" not in table:
        return table.texts("name"), {}
    pairs = list(zip(*map(table.texts, ENDS), strict=True))
    called = {pair: flow_name(*pair) if pair[1] else pair[0] for pair in set(pairs)}
    names = table.texts("name") if "name" in table else [called[pair] for pair in pairs]
    ends: dict[str, Ends] = {}
    for row, (name, pair) in enumerate(zip(names, pairs, strict=True)):
        if ends.setdefault(name, pair) != pair:
            raise InputError(
                f"{table.place(row)}: {quoted(name)} has other ends here than above. Give each "
                "flow its own name."
            )
    return names, ends


def _spelt_alike(names: list[str], ends: Mapping[str, Ends]) -> tuple[list[str], dict[str, Ends]]:
    """A name such as "A -> B" gives the ends of a flow too, and is spelt "A>B"."""
    found = {name: flow for name in set(names) - set(ends) if (flow := FLOW.fullmatch(name))}
    spelt = {name: flow_name(flow[1], flow[2]) for name, flow in found.items()}
    more = {spelt[name]: (flow[1], flow[2]) for name, flow in found.items()}
    return [spelt.get(name, name) for name in names], {**ends, **more}


def _positions(names: Sequence[str]) -> tuple[list[str], Ints]:
    """The distinct names in order, and the position of each name among them."""
    distinct = sorted(set(names), key=_natural)
    position = {name: at for at, name in enumerate(distinct)}
    return distinct, np.fromiter(map(position.__getitem__, names), np.int64, len(names))


def _natural(name: str) -> tuple[str, str]:
    """Sorts user2 before user10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name.casefold()), name


def _amounts(table: Table, column: str, units: Units) -> Floats:
    factor = units.factor(f"{table.name}: demand", table.measured_in(column))
    amounts = table.numbers(column) * factor
    is_named = column == "demand" or key_of(column) == "capacity"
    what = column if is_named else f"the demand under {quoted(column)}"
    # Demands between nodes may be parts of all traffic, but an agent's is an amount.
    is_of_flows = "source" in table or FLOW.fullmatch(column)
    if column != "demand" and table.unit(column) == "%" and not is_of_flows:
        raise InputError(
            f"{table.name}: {what} is a percentage, and nothing says of what. Give the amount."
        )
    check_not_negative(what, amounts, table.place)
    return amounts


def _without_blanks(table: Table, cells: Floats, what: str = "demand", blank: int = 0) -> Floats:
    if count := int(np.isnan(cells).sum()):
        cure = "If a number is missing, fill it in."
        found = (
            f"{count:,} {what}s are blank, and count"
            if count > 1
            else f"1 {what} is blank, and counts"
        )
        warn(f"{table.name}: {found} as {blank}. {cure}")
    return np.nan_to_num(cells, nan=blank)


def _time(times: Times, cell: int) -> str:
    return f"the time {times.labels[times.periods[cell]]}"


def _refuse_repeats(keys: Ints, place: Place, called: Callable[[int], str]) -> None:
    _, firsts, inverse = np.unique(keys, return_index=True, return_inverse=True)
    if len(firsts) < len(keys):
        again = int((firsts[inverse] != np.arange(len(keys))).argmax())
        first = place(int(firsts[inverse[again]]))
        source = "" if first == place(again) else f" from {first}"
        raise InputError(
            f"{place(again)}: {called(again)} is repeated{source}. Keep one, or add them up."
        )
