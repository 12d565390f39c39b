"""The attributes of nodes and links, under the names that a `Network` looks for."""

from collections.abc import Sequence
from typing import Any

from bidshare.mechanisms.support.errors import InputError, suggestion
from bidshare.simulator.inputs.files import quoted

from .listing import Attributes, Link, as_number, as_text, checked_size

# The first group that any link has is used for all. Groups may differ in their unit.
_USUAL_CAPACITIES = (("capacity", "linkspeedraw"), ("bandwidth",), ("bw",), ("cap",))
_COORDINATES = (("longitude", "latitude"), ("lon", "lat"), ("x", "y"))
_NOT_MEASURES = {"source", "target", "id", "key", *_USUAL_CAPACITIES[0]}


def node_attributes(attributes: Attributes) -> dict[str, Any]:
    """A node's `label`, `pos` and `through`, as far as they are given."""
    given = _in_lower_case(attributes)
    kept: dict[str, Any] = (
        {} if _takes_through_traffic(given.get("through")) else {"through": False}
    )
    label = given.get("label", given.get("name"))
    if label is not None and as_text(label):
        kept["label"] = as_text(label)
    if isinstance(given.get("graphics"), dict):
        given = given["graphics"] | given
    for pair in (given.get("pos"), *([given.get(x), given.get(y)] for x, y in _COORDINATES)):
        position = tuple(map(as_number, pair[:2])) if isinstance(pair, list) else ()
        if len(position) == 2 and None not in position:
            return kept | {"pos": position}
    return kept


def capacity_names(links: Sequence[Link], capacity_by: str | None) -> tuple[str, ...]:
    """The attributes to take a link's capacity from, in lower case and the preferred one first."""
    present = {
        str(name) for *_, given in links for name, value in given.items() if value not in (None, "")
    }
    lower_case = set(map(str.lower, present))
    if capacity_by is None:
        return next((names for names in _USUAL_CAPACITIES if lower_case & set(names)), ())
    if capacity_by.lower() not in lower_case:
        known = sorted(as_text(name) for name in present - {"source", "target"})
        cure = suggestion(capacity_by, known) if known else "The links have no attributes."
        raise InputError(f"capacity_by is {quoted(capacity_by)}, which no link has. {cure}")
    return (capacity_by.lower(),)


def link_attributes(link: Link, capacities: Sequence[str]) -> dict[str, float]:
    """A link's `capacity`, if it has one, and its other numbers."""
    source, target, attributes = link
    kept = {
        as_text(name): number
        for name, value in attributes.items()
        if str(name).lower() not in _NOT_MEASURES and (number := as_number(value)) is not None
    }
    given = _in_lower_case(attributes)
    for name in capacities:
        if not kept.get("capacity") and given.get(name) not in (None, ""):
            kept["capacity"] = checked_size(given[name], "capacity", "link", source, target)
    return kept


def _takes_through_traffic(through: object) -> bool:
    text = "" if through is None else as_text(through).lower()
    if (number := as_number(text)) is not None:
        return number != 0
    if text not in ("", "true", "yes", "false", "no"):
        raise InputError(f"a node's `through` is {quoted(through)}. Write true or false.")
    return text not in ("false", "no")


def _in_lower_case(attributes: Attributes) -> dict[str, Any]:
    return {str(name).lower(): value for name, value in attributes.items()}
