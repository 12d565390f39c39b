"""The columns of a table of agents, and which of its three kinds a file holds."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

from bidshare.mechanisms import InputError
from bidshare.simulator.inputs.files import InputFile
from bidshare.simulator.inputs.tables.grids import holds_text
from bidshare.simulator.inputs.tables.headers import Header, MissingColumn, find_header
from bidshare.simulator.inputs.tables.number_columns import AMOUNTS
from bidshare.simulator.inputs.tables.table import sheets_of
from bidshare.simulator.inputs.tables.titles import key_of
from bidshare.simulator.registry import VALUATIONS, normal

from .columns import LIMITS
from .measurements import MEASUREMENT_COLUMNS

Kind = Literal["families", "measurements", "names"]

ENDS = "source", "target"
FORMULA = "weight", "shape"
HELD = "shares", "demand", "current", "credits", "units"
_OPTIONAL = "strategy", "start", *LIMITS

RESERVED_COLUMNS = *MEASUREMENT_COLUMNS, "family", *FORMULA, *_OPTIONAL, *ENDS, "route"
"""No resource can have one of these names. It takes the place of any other column."""
AGENT_COLUMNS = *RESERVED_COLUMNS, "parent", *HELD

_KINDS: dict[Kind, Sequence[str]] = {
    "families": ("name", "family"),
    "measurements": MEASUREMENT_COLUMNS,
    "names": ("name",),
}


@dataclass(frozen=True)
class AgentHeaders:
    """Finds the header of a table of agents. The resource decides which columns it needs."""

    on_network: bool
    resources: Sequence[str]
    """The names of several resources, or none."""
    are_substitutes: bool

    def required(self, kind: Kind) -> list[str]:
        """The columns that a table of this kind must have."""
        return [*_KINDS[kind], *self.resources, *(ENDS if self.on_network else ())]

    def optional(self, kind: Kind, has_points: bool) -> list[str]:
        """The columns that it may have. With points and no family, every agent is measured."""
        has_formula = kind == "families" or (kind == "names" and not has_points)
        held = {"parent", *HELD} - set(map(key_of, self.resources))
        held -= set() if self.are_substitutes else {"units"}
        return [
            *(FORMULA if has_formula else ()),
            *_OPTIONAL,
            *(["route"] if self.on_network else ENDS),
            *sorted(held),
        ]

    def find(self, file: InputFile, has_points: bool) -> tuple[Kind, Header]:
        """The first kind of table that the file fits, and its header."""
        misses = []
        for kind in _KINDS:
            required, optional = self.required(kind), self.optional(kind, has_points)
            try:
                header = find_header(file, sheets_of(file), required, optional)
            except MissingColumn as miss:
                misses.append(miss)
                continue
            columns = {
                use_column(column) if column in self.resources else column: at
                for column, at in header.columns.items()
            }
            header = replace(header, columns=columns)
            if kind == "names" and (has_points or _describes_agents(file, header)):
                return kind, header
            if kind != "names" and not _has_other_types(file, header):
                return kind, without_foreign_columns(file, header)

        def likelihood(miss: MissingColumn) -> tuple[int, bool, bool]:
            return miss.found, miss.column in self.resources, miss.column != "family"

        raise self._explained(max(misses, key=likelihood))

    def _explained(self, miss: MissingColumn) -> InputError:
        """The refusal, with what the missing column should hold."""
        if miss.column in self.resources and self.are_substitutes:
            return InputError(f"{miss} It holds each agent's speed on one {miss.column}.")
        if miss.column in self.resources:
            return InputError(
                f"{miss} It holds how much {miss.column} one unit of each agent's amount uses, "
                "which is 1 if the amounts are counted in it."
            )
        if miss.column in ("family", "amount", "value"):
            return InputError(
                f"{miss} A table of agents has the columns name, shares and demand, or name, "
                "family, weight and shape. A table of measurements has name, amount and value, "
                "with a row for each point. A table of bids goes to `bidshare clear`."
            )
        return miss


def use_column(resource: str) -> str:
    """The column of a resource. One called "demand" must not be read as the agents' demands."""
    return f"the use of {resource}" if resource in AGENT_COLUMNS else resource


def has_valuations(file: InputFile) -> bool:
    """Whether a file holds agents with a family, or their measurements."""
    for required in _KINDS["families"], _KINDS["measurements"]:
        with suppress(MissingColumn):
            if not _has_other_types(file, find_header(file, sheets_of(file), required, FORMULA)):
                return True
    return False


def without_foreign_columns(file: InputFile, header: Header) -> Header:
    """Beside valuations, a `demand` of "high" or a `current` of "yes" means something else."""

    def is_foreign(column: str, at: int) -> bool:
        if column not in HELD or column in dict(file.reading.columns):
            return False
        has_percent = any(cell.endswith("%") for cell in header.first_cells(at))
        return holds_text(header, at) or (has_percent and column in AMOUNTS)

    kept = {column: at for column, at in header.columns.items() if not is_foreign(column, at)}
    return replace(header, columns=kept)


def _has_other_types(file: InputFile, header: Header) -> bool:
    """Whether a column such as "Type" holds kinds of tenant, and not families."""
    at = header.columns.get("family")
    if at is None or key_of(header.titles[at]) == "family" or "shape" in header.columns:
        return False
    is_given = "family" in dict(file.reading.columns)
    return not is_given and set(map(normal, header.first_cells(at))).isdisjoint(VALUATIONS.names())


def _describes_agents(file: InputFile, header: Header) -> bool:
    """Whether a table with no family is one of agents, and not one of bids or the like."""
    others = set(map(key_of, header.others)) - set(map(key_of, file.reading.ignored))
    if {"family", "amount", "value"} & set(dict(file.reading.columns)) or "bid" in others:
        return False
    return len(header.columns) > 1 or not others
