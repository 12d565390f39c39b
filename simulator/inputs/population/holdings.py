"""The columns `shares` and `parent`: who owns how much, perhaps in a tree of groups."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bidshare.mechanisms import InputError
from bidshare.mechanisms.rules.holdings import Groups
from bidshare.mechanisms.support.errors import listed
from bidshare.mechanisms.support.numerics import Floats
from bidshare.mechanisms.support.warning import warn
from bidshare.simulator.inputs.files import quoted
from bidshare.simulator.inputs.tables.table import Table
from bidshare.simulator.inputs.tables.titles import spelt_as

from .columns import check_names, check_not_negative

MAX_LEVELS = 100


class Leaves(NamedTuple):
    """The rows that are agents, with their shares and groups; None where there is no column."""

    table: Table
    shares: Floats | None
    groups: list[Groups] | None


def read_leaves(table: Table, known: Mapping[str, Groups] | None = None) -> Leaves:
    """A row that is another's parent is a group. So are those `known`, each with its own path."""
    parents = table.texts("parent")
    if not any(parents):
        return Leaves(table, _shares(table), None)
    names, known = table.texts("name"), known or {}
    check_names(names, table.place)
    rows = {name: row for row, name in enumerate(names)}
    parents = spelt_as(parents, {*rows, *known})
    groups = {parent: rows[parent] for parent in dict.fromkeys(parents) if parent in rows}
    families = table.texts("family")
    if "shares" not in table and (agents := [name for name in groups if families[groups[name]]]):
        warn(
            f"{table.name}: parent is not used, as {listed(agents)} has a family, and so is an "
            "agent. For a tree, leave a group's family blank, and add a column of shares."
        )
        return Leaves(table, None, None)
    tops = [row for row, parent in enumerate(parents) if parent not in groups]
    # The shares of the one group that holds everybody make no difference.
    root = tops[0] if len(tops) == 1 and names[tops[0]] in groups else None
    shares = _shares(table, root)
    paths = _paths(table, parents, groups, np.ones(len(table)) if shares is None else shares, known)
    _warn_of_tops(table, [parents[row] for row in tops if parents[row] not in known], bool(known))
    _warn_of_group_cells(table, list(groups.values()))
    leaves = [row for row, name in enumerate(names) if name not in groups]
    return Leaves(
        table.picked(dict.fromkeys(table.columns, leaves)),
        None if shares is None else shares[leaves],
        [paths.get(parents[row], ()) for row in leaves],
    )


def _shares(table: Table, root: int | None = None) -> Floats | None:
    if "shares" not in table:
        return None
    shares, names = table.numbers("shares"), table.texts("name")
    check_not_negative("shares", shares, table.place)
    if blank := [row for row in np.flatnonzero(np.isnan(shares)).tolist() if row != root]:
        warn(
            f"{table.place(blank[0])}: the shares of {listed([names[row] for row in blank])} are "
            "blank, and count as 1. For none, write 0."
        )
    return np.nan_to_num(shares, nan=1.0)


def _paths(
    table: Table,
    parents: list[str],
    groups: Mapping[str, int],
    shares: Floats,
    known: Mapping[str, Groups],
) -> dict[str, Groups]:
    """For each group, those from the top down to itself."""
    paths = {name: path for name, path in known.items() if name not in groups}
    for name in groups:
        upward: list[str] = []
        while name in groups and name not in paths and len(upward) <= MAX_LEVELS:
            if name in upward:
                loop = " > ".join([*upward[upward.index(name) :], name])
                raise InputError(
                    f"{table.place(groups[name])}: the parents form a loop, {quoted(loop)}. "
                    "Leave the parent of the top group blank."
                )
            upward.append(name)
            name = parents[groups[name]]
        path = paths.get(name, ())
        if len(path) + len(upward) > MAX_LEVELS:
            raise InputError(
                f"{table.place(groups[upward[0]])}: the tree is over the limit of {MAX_LEVELS} "
                "levels. Check the parents for a loop."
            )
        for group in reversed(upward):
            paths[group] = path = (*path, (group, float(shares[groups[group]])))
    return paths


def _warn_of_tops(table: Table, tops: list[str], has_other_top: bool) -> None:
    """One parent with no row is a name for the top. Of several, some may be misspelt."""
    distinct = dict.fromkeys(tops)
    if (rowless := list(filter(None, distinct))) and (len(distinct) > 1 or has_other_top):
        warn(
            f"{table.name}: the parent {listed(rowless)} has no row, so it stands for the top. "
            "To make it a group, give it a row with its shares."
        )


def _warn_of_group_cells(table: Table, rows: list[int]) -> None:
    for column in table.columns:
        cells = [] if column in ("name", "parent", "shares") else table.texts(column)
        if cells and (filled := [row for row in rows if cells[row]]):
            warn(
                f"{table.place(filled[0])}: {quoted(table.texts('name')[filled[0]])} is a group, "
                f"so its {column} is not used. Only its shares count."
            )
