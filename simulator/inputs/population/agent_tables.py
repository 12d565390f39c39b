"""A table with a row for each agent, or with the agents' measurements."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bidshare.agents import Valuation
from bidshare.agents.population import check_count
from bidshare.mechanisms import InputError, Route
from bidshare.mechanisms.rules.holdings import Groups
from bidshare.mechanisms.support.errors import listed, located
from bidshare.mechanisms.support.numerics import Floats
from bidshare.simulator.inputs.files import InputFile, quoted, warn
from bidshare.simulator.inputs.quantities import AMOUNT, Units
from bidshare.simulator.inputs.settings import Beyond
from bidshare.simulator.inputs.tables.grids import holds_text
from bidshare.simulator.inputs.tables.headers import (
    Header,
    MissingColumn,
    find_header,
    warn_of_unused,
)
from bidshare.simulator.inputs.tables.number_columns import AMOUNTS
from bidshare.simulator.inputs.tables.table import Table, read_table, sheets_of, table_under
from bidshare.simulator.inputs.tables.titles import key_of
from bidshare.simulator.registry import VALUATIONS, normal

from . import sshare
from .columns import FAMILY_CODES, LIMITS, AgentColumns, Flow
from .holdings import read_leaves
from .measurements import MEASUREMENT_COLUMNS, fitted_curves, one_row_each

_ENDS = "source", "target"
_FORMULA = "weight", "shape"
_OPTIONAL = "strategy", "start", *LIMITS
_HELD = "shares", "demand", "current", "credits", "units"

RESERVED_COLUMNS = *MEASUREMENT_COLUMNS, "family", *_FORMULA, *_OPTIONAL, *_ENDS, "route"
"""No resource can have one of these names. It takes the place of any other column."""
AGENT_COLUMNS = *RESERVED_COLUMNS, "parent", *_HELD


@dataclass(frozen=True)
class AgentReader:
    """Reads tables of agents for one kind of resource, which decides the columns that they need."""

    on_network: bool
    resources: Sequence[str]
    """The names of several resources, or none."""
    are_substitutes: bool
    units: Units
    known_groups: Mapping[str, Groups]
    """The groups of a tree that earlier tables gave."""

    def read(
        self, file: InputFile, points: InputFile | None, beyond: Beyond | None
    ) -> AgentColumns:
        """The agents in a table. `points` holds the measurements of those of the family points."""
        header, required = self._header(file, has_points=points is not None)
        header, required = self._with_resources_apart(header, required)
        if "family" in required or "amount" in required:
            header = without_foreign_columns(file, header)
        slurm = sshare.sshare_header(header)
        ignored = [*file.reading.ignored, *(sshare.OTHER_TITLES if slurm else ())]
        warn_of_unused(slurm or header, [*_FORMULA, *self._optional], ignored)
        table = table_under(slurm or header, required)
        table = sshare.as_tree(table) if slurm else table
        if "amount" in required:
            if points:
                warn(f"{points.name}: is not used, as {file.name} holds measurements itself.")
            curves = fitted_curves(table, beyond, self.units)
            table = one_row_each(table, [c for c in table.columns if c not in MEASUREMENT_COLUMNS])
            return self._columns(file, table, "points", curves)
        # With measurements and no family, all are measured.
        agents = self._columns(file, table, "points" if points else "", {})
        if points:
            curves = fitted_curves(read_table(points, MEASUREMENT_COLUMNS), beyond, self.units)
            return replace(agents, curves=curves)
        return agents

    @property
    def _optional(self) -> list[str]:
        held = [c for c in ("parent", *_HELD) if c != "units" or self.are_substitutes]
        taken = set(map(key_of, self.resources))
        ends = ["route"] if self.on_network else _ENDS
        return [*_OPTIONAL, *ends, *(column for column in held if column not in taken)]

    def _header(self, file: InputFile, has_points: bool) -> tuple[Header, list[str]]:
        """The header of agents with a family, of measurements, or of agents with neither."""
        misses = []
        for own in ["name", "family"], MEASUREMENT_COLUMNS, ["name"]:
            required = [*own, *self.resources, *(_ENDS if self.on_network else ())]
            has_formula = "family" in own or not ("amount" in own or has_points)
            optional = [*(_FORMULA if has_formula else ()), *self._optional]
            try:
                header = find_header(file, sheets_of(file), required, optional)
            except MissingColumn as miss:
                misses.append(miss)
                continue
            if own != ["name"]:
                if not _has_other_types(file, header):
                    return header, required
            elif has_points or self._describes_agents(file, header):
                return header, required
        raise self._explained(max(misses, key=lambda miss: (miss.found, miss.column != "family")))

    def _with_resources_apart(
        self, header: Header, required: list[str]
    ) -> tuple[Header, list[str]]:
        """A resource called "demand" or "shares" is not read as the column of that name."""
        own = {name: _column_of(name) for name in self.resources}
        columns = {own.get(column, column): at for column, at in header.columns.items()}
        return replace(header, columns=columns), [own.get(column, column) for column in required]

    def _describes_agents(self, file: InputFile, header: Header) -> bool:
        """Whether a table with no family is one of agents, and not one of bids or the like."""
        others = set(map(key_of, header.others)) - set(map(key_of, file.reading.ignored))
        if {"family", "amount", "value"} & set(dict(file.reading.columns)) or "bid" in others:
            return False
        return len(header.columns) > 1 or not others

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

    def _columns(
        self, file: InputFile, table: Table, family: str, curves: Mapping[str, Valuation]
    ) -> AgentColumns:
        """`family` is everybody's, if the table has no such column."""
        if not self.on_network and (ends := [end for end in _ENDS if end in table]):
            warn(
                f"{file.name}: {' and '.join(ends)} {'are' if ends[1:] else 'is'} not used. "
                "Name a file in resource.network."
            )
        families = {normal(name) for name in set(table.texts("family"))} & set(FAMILY_CODES)
        if families:
            table.require("weight")
        if families - {"linear"}:
            table.require("shape")
        table, shares, groups = read_leaves(table, self.known_groups)
        with located(file.name):
            check_count(len(table))
        numbers = {
            column: self.units.column(table, column) if column in AMOUNTS else table.numbers(column)
            for column in (*_FORMULA, "start", *LIMITS, *_HELD[1:])
            if column in table
        }
        return AgentColumns(
            origin=file.name,
            place=table.place,
            names=table.texts("name"),
            families=table.texts("family") if "family" in table else [family] * len(table),
            numbers=numbers if shares is None else numbers | {"shares": shares},
            strategies=table.texts("strategy") if "strategy" in table else None,
            groups=groups,
            flows=_flows(table) if self.on_network else (),
            uses={name: np.nan_to_num(self._uses(table, name)) for name in self.resources},
            curves=curves,
        )

    def _uses(self, table: Table, resource: str) -> Floats:
        """What a unit of each agent's amount uses, or else its speed on one machine."""
        column = _column_of(resource)
        return self.units.column(table, column, AMOUNT if self.are_substitutes else resource)


def warn_of_unused_points(file: InputFile, agents: AgentColumns) -> None:
    """Measurements under a misspelt name, or for another family, would be dropped in silence."""
    families = dict(zip(agents.names, agents.families, strict=True))
    unused = [name for name in agents.curves if normal(families.get(name, "")) != "points"]
    if unused:
        warn(
            f"{file.name}: the points of {listed(unused)} are not used. For them to count, give an "
            "agent of that name the family points."
        )


def _column_of(resource: str) -> str:
    return f"the use of {resource}" if resource in AGENT_COLUMNS else resource


def _has_other_types(file: InputFile, header: Header) -> bool:
    """Whether a column such as "Type" holds kinds of tenant, and not families."""
    at = header.columns.get("family")
    if at is None or key_of(header.titles[at]) == "family" or "shape" in header.columns:
        return False
    is_given = "family" in dict(file.reading.columns)
    return not is_given and set(map(normal, header.first_cells(at))).isdisjoint(VALUATIONS.names())


def without_foreign_columns(file: InputFile, header: Header) -> Header:
    """Beside valuations, a `demand` of "high" or a `current` of "yes" means something else."""

    def is_foreign(column: str, at: int) -> bool:
        if column not in _HELD or column in dict(file.reading.columns):
            return False
        has_percent = any(cell.endswith("%") for cell in header.first_cells(at))
        return holds_text(header, at) or (has_percent and column in AMOUNTS)

    kept = {column: at for column, at in header.columns.items() if not is_foreign(column, at)}
    return replace(header, columns=kept)


def _flows(table: Table) -> list[Flow]:
    flows = []
    for row, cells in enumerate(zip(*map(table.texts, [*_ENDS, "route"]), strict=True)):
        try:
            flows.append(_flow(*cells))
        except InputError as error:
            raise InputError(f"{table.place(row)}: {error}") from None
    return flows


def _flow(source: str, target: str, route: str) -> Flow:
    if not (source and target):
        raise InputError("on a network an agent needs a source and a target. Name two nodes.")
    if not route:
        return source, target
    nodes = [node.strip() for node in route.split(">")]
    if (nodes[0], nodes[-1]) != (source, target):
        raise InputError(
            f"the route {quoted(route)} does not lead from the source to the target. "
            f"Write its nodes as '{source} > ... > {target}'."
        )
    return Route(nodes)
