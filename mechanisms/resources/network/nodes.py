"""Finding a graph's nodes by what people call them."""

from collections import defaultdict
from collections.abc import Hashable
from contextlib import suppress
from functools import cached_property
from typing import Any

from bidshare.mechanisms.support.errors import InputError, suggestion

Node = Hashable
Graph = Any
"""Any networkx graph."""


def terminals(graph: Graph) -> set[Node]:
    """The nodes with `through=False`, at which a route may start or end, but which none passes."""
    return {node for node, through in graph.nodes(data="through", default=True) if not through}


def plain_number(name: str) -> str:
    """A whole number as "12", though a spreadsheet saved it as 12.0. Any other name stays."""
    with suppress(ValueError):
        if float(name).is_integer() and abs(float(name)) < 2**53:
            return str(int(float(name)))
    return name


class Directory:
    """Knows a node by its id, by its id as text, or by a label that no other node has.

    A name that fits no node as it is written may be in another case.
    """

    def __init__(self, graph: Graph) -> None:
        self._labels = dict(graph.nodes(data="label"))
        self._ids = {node: node for node in graph}
        self.terminals = terminals(graph)
        # The order of the text, so that neither the file's order nor its type of id matters.
        self.ordered: list[Node] = sorted(graph, key=lambda node: (str(node), repr(node)))
        self._by_text = {str(node): node for node in self.ordered}
        self._by_label: dict[str, list[Node]] = defaultdict(list)
        for node in self.ordered:
            if self._labels[node] is not None:
                self._by_label[str(self._labels[node])].append(node)

    def find(self, name: object) -> Node:
        """The id of the node with this name."""
        try:
            return self._ids[name]
        except (KeyError, TypeError):  # The second is for a name that cannot be a key.
            text = str(name)
        if text in self._by_text:
            return self._by_text[text]
        matches = self._by_label.get(text, [])
        if not matches and plain_number(text) in self._by_text:
            return self._by_text[plain_number(text)]
        matches = matches or self._in_any_case.get(text.casefold(), [])
        if not matches:
            known = dict.fromkeys([*self._by_label, *self._by_text])
            shown = text if len(text) <= 60 else text[:57] + "..."
            raise InputError(f"the network has no node {shown!r}. {suggestion(text, known)}")
        if len(matches) > 1:
            raise InputError(
                f"{len(matches)} nodes have the label {text!r}. "
                f"Give one of their ids: {', '.join(map(str, matches[:20]))}."
            )
        return matches[0]

    @cached_property
    def _in_any_case(self) -> dict[str, list[Node]]:
        found = defaultdict(list)
        for node in self.ordered:
            names = {node} if self._labels[node] is None else {node, self._labels[node]}
            for name in {str(name).casefold() for name in names}:
                found[name].append(node)
        return found

    def describe(self, node: Node) -> str:
        """A node as a message names it."""
        label = self._labels[node]
        return str(node) if label is None or str(label) == str(node) else f"{label} ({node})"

    def describe_link(self, source: Node, target: Node) -> str:
        """A link as a message names it."""
        return f"{self.describe(source)} – {self.describe(target)}"
