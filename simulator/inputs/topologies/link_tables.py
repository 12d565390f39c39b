"""A network as a table of `source, target, capacity`."""

import unicodedata
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from bidshare.mechanisms.resources.network.nodes import plain_number
from bidshare.mechanisms.support.errors import InputError, located
from bidshare.mechanisms.support.warning import warn
from bidshare.simulator.inputs.files import InputFile, quoted
from bidshare.simulator.inputs.tables.headers import MissingColumn
from bidshare.simulator.inputs.tables.table import Table, read_table

from .listing import MAX_LINKS, Link, Listing, as_text, check_count
from .rows import bare_rows, row_ends


def read_link_table(file: InputFile, capacity_by: str | None) -> Listing:
    """A link for each row, and the nodes that they name."""
    if capacity_by is not None:
        file = file.with_column("capacity", capacity_by)
    try:
        table = read_table(file, ["source", "target"], ["capacity"], others=True)
        links, unit = _links(file, table), table.unit("capacity")
    except MissingColumn:
        if capacity_by is not None or not (rows := bare_rows(file, "capacity")):
            raise
        links = [(source, target, {"capacity": size}) for source, target, size in rows]
        unit = ""
    nodes = dict.fromkeys(as_text(end) for link in links for end in link[:2])
    _warn_of_look_alikes(file.name, nodes)
    return Listing([(node, {}) for node in nodes], links, unit=unit)


def _links(file: InputFile, table: Table) -> list[Link]:
    with located(file.name):
        check_count(len(table), MAX_LINKS, "links")
    measures = {"capacity": table.numbers("capacity")}
    for column in table.columns:
        if column.lower() not in ("source", "target", "capacity"):
            # A column of notes is no measure to route by.
            with suppress(InputError):
                measures[column] = table.numbers(column)
    links: list[Link] = []
    for row, ends in enumerate(row_ends(table)):
        if (capacity := measures["capacity"][row]) < 0:
            raise InputError(
                f"{table.place(row)}: capacity is {capacity:g}. "
                "Make it positive, or 0 for a link that is down."
            )
        given = {
            name: values[row] for name, values in measures.items() if not np.isnan(values[row])
        }
        links.append((*ends, given))
    return links


def _warn_of_look_alikes(name: str, nodes: Iterable[str]) -> None:
    """A table lists no nodes, so a slip in one row would silently make a new one."""
    first: dict[str, str] = {}
    for node in nodes:
        words = unicodedata.normalize("NFKC", node).casefold().split()
        plain = plain_number(" ".join(words).rstrip("."))
        if first.setdefault(plain, node) != node:
            warn(
                f"{name}: {quoted(first[plain])} and {quoted(node)} are read as two nodes. "
                "If they are one, spell it the same way in every row."
            )
            return
