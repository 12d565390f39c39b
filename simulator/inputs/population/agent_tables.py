"""A table with a row for each agent, or with the agents' measurements."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from bidshare.agents.population import check_count
from bidshare.mechanisms import InputError, Route
from bidshare.mechanisms.rules.holdings import Groups
from bidshare.mechanisms.support.errors import listed, located
from bidshare.mechanisms.support.numerics import Floats
from bidshare.mechanisms.support.warning import warn
from bidshare.simulator.inputs.files import InputFile, quoted
from bidshare.simulator.inputs.quantities import AMOUNT, Units
from bidshare.simulator.inputs.settings import Beyond
from bidshare.simulator.inputs.tables.headers import warn_of_unused
from bidshare.simulator.inputs.tables.number_columns import AMOUNTS
from bidshare.simulator.inputs.tables.table import Table, read_table, table_under
from bidshare.simulator.registry import normal

from . import sshare
from .agent_headers import ENDS, FORMULA, AgentHeaders, use_column
from .columns import FAMILY_CODES, LIMITS, AgentColumns, Flow
from .holdings import read_leaves
from .measurements import MEASUREMENT_COLUMNS, fitted_curves, one_row_each

_NUMBERS = *FORMULA, "start", *LIMITS, "demand", "current", "credits", "units"


@dataclass(frozen=True)
class AgentReader:
    """Reads the tables of one scenario's agents."""

    headers: AgentHeaders
    units: Units
    known_groups: Mapping[str, Groups]
    """The groups of a tree that earlier tables gave."""

    def read(
        self, file: InputFile, points: InputFile | None, beyond: Beyond | None
    ) -> AgentColumns:
        """The agents in a table. `points` holds the measurements of those of the family points."""
        kind, header = self.headers.find(file, has_points=points is not None)
        slurm = sshare.sshare_header(header)
        ignored = [*file.reading.ignored, *(sshare.OTHER_TITLES if slurm else ())]
        optional = self.headers.optional(kind, points is not None)
        warn_of_unused(slurm or header, ["family", *optional], ignored)
        required = [column for column in self.headers.required(kind) if column in header.columns]
        table = table_under(slurm or header, required)
        table = sshare.as_tree(table) if slurm else table
        if kind == "measurements":
            if points:
                warn(f"{points.name}: is not used, as {file.name} holds measurements itself.")
            curves = fitted_curves(table, beyond, self.units)
            table = one_row_each(table, [c for c in table.columns if c not in MEASUREMENT_COLUMNS])
            return replace(self._columns(file, table, "points"), curves=curves)
        if not points:
            return self._columns(file, table, "")
        agents = self._columns(file, table, "points")
        curves = fitted_curves(read_table(points, MEASUREMENT_COLUMNS), beyond, self.units)
        return replace(agents, curves=curves)

    def _columns(self, file: InputFile, table: Table, family: str) -> AgentColumns:
        """`family` is everybody's, if the table has no such column."""
        if not self.headers.on_network and (ends := [end for end in ENDS if end in table]):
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
            for column in _NUMBERS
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
            flows=_flows(table) if self.headers.on_network else (),
            uses={name: np.nan_to_num(self._uses(table, name)) for name in self.headers.resources},
        )

    def _uses(self, table: Table, resource: str) -> Floats:
        """What a unit of each agent's amount uses, or else its speed on one machine."""
        measure = AMOUNT if self.headers.are_substitutes else resource
        return self.units.column(table, use_column(resource), measure)


def warn_of_unused_points(file: InputFile, agents: AgentColumns) -> None:
    """Measurements under a misspelt name, or for another family, would be dropped in silence."""
    families = dict(zip(agents.names, agents.families, strict=True))
    unused = [name for name in agents.curves if normal(families.get(name, "")) != "points"]
    if unused:
        warn(
            f"{file.name}: the points of {listed(unused)} are not used. For them to count, give an "
            "agent of that name the family points."
        )


def _flows(table: Table) -> list[Flow]:
    flows = []
    for row, cells in enumerate(zip(*map(table.texts, [*ENDS, "route"]), strict=True)):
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
