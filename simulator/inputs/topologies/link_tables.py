"""A network as a table of `source, target, capacity`."""

from contextlib import suppress

import numpy as np

from bidshare.mechanisms.errors import InputError, located

from ..files import InputFile
from ..tables import read_table
from .topology import MAX_LINKS, Topology, assemble, check_count


def read_links(file: InputFile) -> Topology:
    """The undirected network with a link for each row."""
    table = read_table(file, ["source", "target"], ["capacity"], others=True)
    with located(file.name):
        check_count(len(table), MAX_LINKS, "links")
    measures = {"capacity": table.numbers("capacity")}
    for column in table.columns:
        if column not in ("source", "target", "capacity"):
            # A column of notes is no measure to route by.
            with suppress(InputError):
                measures[column] = table.numbers(column)
    links = []
    for row, ends in enumerate(zip(table.texts("source"), table.texts("target"), strict=True)):
        if not all(ends):
            empty = "target" if ends[0] else "source"
            raise InputError(f"{table.place(row)}: {empty} is empty. Name a node.")
        if (capacity := measures["capacity"][row]) < 0:
            raise InputError(f"{table.place(row)}: capacity is {capacity:g}. Make it positive.")
        given = {
            name: values[row] for name, values in measures.items() if not np.isnan(values[row])
        }
        links.append((*ends, given))
    nodes = dict.fromkeys(end for link in links for end in link[:2])
    with located(file.name):
        return assemble(((node, {}) for node in nodes), links)
