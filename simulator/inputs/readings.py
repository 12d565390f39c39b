"""How each file of a scenario is to be read, from the keys `encoding`, `sheet` and `columns`."""

from collections.abc import Mapping
from dataclasses import replace

from bidshare.mechanisms.support.errors import located

from .files import InputFile, Reading
from .population.agent_headers import AGENT_COLUMNS
from .settings import Settings
from .tables.headers import IN_SEVERAL_TABLES
from .tables.table import is_workbook
from .traces.forms import TRACE_COLUMNS

NETWORK_COLUMNS = "source", "target", "capacity", "demand", "time"

_TABLES = {
    "agents.file": AGENT_COLUMNS,
    "agents.points": (),
    "periods.file": TRACE_COLUMNS,
    "resource.network": ("source", "target", "capacity"),
    "resource.demands": ("source", "target", "demand", "time"),
    "resource.channel": ("time",),
}
"""The keys that name tables, with the columns that each can have."""
_HOMES = {"weight": "agents.file", "time": "periods.file"}
"""Where two tables could have a column, its title is meant for this one, or else for the later."""

_SHEET_KEYS = {
    "file": "sheet",
    "points": "points_sheet",
    "network": "sheet",
    "demands": "demands_sheet",
    "channel": "sheet",
}


def with_readings(settings: Settings, files: Mapping[str, InputFile]) -> dict[str, InputFile]:
    """The files, each with the way to read it. A group that joins has the first one's encoding."""
    sections = {"resource": settings.resource, "periods": settings.periods, **settings.groups()}
    agent_columns = [*AGENT_COLUMNS, *(settings.resource.capacities or ())]
    known = {"resource": NETWORK_COLUMNS, "periods": TRACE_COLUMNS}
    found = dict(files)
    for key, file in files.items():
        section, _, role = key.rpartition(".")
        if section not in sections:
            continue
        keys = sections[section]
        sheet_key = f"{section}.{_SHEET_KEYS[role]}"
        reading = Reading(
            encoding=keys.encoding or (None if section in known else settings.agents.encoding),
            sheet=getattr(keys, _SHEET_KEYS[role]),
            columns=tuple((keys.columns or {}).items()),
            ignored=tuple(getattr(keys, "ignore", None) or ()),
            sheet_option="--sheet" if sheet_key == _main_sheet_key(files) else sheet_key,
            is_one_of_several=role != "file"
            or bool(settings.resource.network or settings.agents.points)
            or {"agents.file", "periods.file"} <= set(files),
        )
        with located(f"{section}.columns"):
            reading.check_columns(known.get(section, agent_columns))
        found[key] = replace(file, reading=reading)
    return found


def table_keys(
    files: Mapping[str, InputFile], encoding: str | None, sheet: str | None, titles: dict[str, str]
) -> dict[str, str]:
    """The keys that --encoding, --sheet and --column stand for in a scenario with these files."""
    keys = {}
    if encoding is not None:
        for section in "agents", "resource", "periods":
            if section == "agents" or any(key.startswith(f"{section}.") for key in files):
                keys[f"{section}.encoding"] = encoding
    if sheet is not None:
        keys[_main_sheet_key(files)] = sheet
    for column, title in titles.items():
        tables = [key for key in _TABLES if key in files and column in _TABLES[key]]
        if column not in IN_SEVERAL_TABLES:
            tables = [_HOMES[column]] if _HOMES.get(column) in tables else tables[-1:]
        sections = [table.partition(".")[0] for table in tables]
        for section in sections or ["periods" if list(files) == ["periods.file"] else "agents"]:
            keys[f"{section}.columns.{column}"] = title
    return keys


def _main_sheet_key(files: Mapping[str, InputFile]) -> str:
    """The key that --sheet stands for: that of the first workbook among a scenario's files."""
    for key in _TABLES:
        if key in files and is_workbook(files[key]):
            section, _, role = key.partition(".")
            return f"{section}.{_SHEET_KEYS[role]}"
    return "periods.sheet" if list(files) == ["periods.file"] else "agents.sheet"
