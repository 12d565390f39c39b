"""SNDlib's two formats. A link's capacity is what is installed; modules for sale do not count."""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from bidshare.mechanisms.support.errors import InputError
from bidshare.simulator.inputs.files import quoted

from .listing import Demand, Listing, checked_size, numbered_lines

SNDLIB_START = re.compile(r"^[ \t]*+(\?SNDlib|(NODES|LINKS|DEMANDS)[ \t]*+\()", re.MULTILINE)

_SECTION = re.compile(r"([A-Z_]++) ?\( ?(\))?")
_WORD = r"([^ ()]++)"
_ENDS = rf"[^ ()]++ ?\( ?{_WORD} {_WORD} ?\) ?"
_ENTRIES = {
    "NODES": (
        re.compile(rf"{_WORD}(?: ?\( ?(?:{_WORD} {_WORD} ?)?\))?(?: ?\( ?\))*+"),
        "id ( x y )",
    ),
    "LINKS": (
        re.compile(rf"{_ENDS}{_WORD} {_WORD} {_WORD} {_WORD}(?: ?\([^()]*+\))?"),
        "id ( source target ) capacity capacity_cost routing_cost setup_cost ( modules )",
    ),
    "DEMANDS": (
        re.compile(rf"{_ENDS}{_WORD} {_WORD} {_WORD}"),
        "id ( source target ) routing_unit amount max_path_length",
    ),
}


def parse_sndlib_text(text: str) -> Listing:
    """The network in SNDlib's native format."""
    entries: dict[str, list[tuple[str, ...]]] = {section: [] for section in _ENTRIES}
    for section, number, line in _section_lines(text):
        if section in _ENTRIES:
            pattern, form = _ENTRIES[section]
            if not (entry := pattern.fullmatch(line)):
                raise InputError(
                    f"line {number} is {quoted(line)}, which does not belong in {section}. "
                    f"Write it as: {form}"
                )
            entries[section].append(entry.groups())
    return Listing(
        [(node, {"x": x, "y": y}) for node, x, y in entries["NODES"]],
        [
            (source, target, {"capacity": capacity, "routing_cost": routing, "setup_cost": setup})
            for source, target, capacity, _, routing, setup in entries["LINKS"]
        ],
        [
            _demand(source, target, unit, amount)
            for source, target, unit, amount, _ in entries["DEMANDS"]
        ],
    )


def _section_lines(text: str) -> Iterator[tuple[str, int, str]]:
    """Each line inside a section, without comments and with single spaces."""
    section, depth = "", 0
    for number, raw in numbered_lines(text):
        if not (line := " ".join(raw.partition("#")[0].split())):
            continue
        if depth > 0:
            depth += line.count("(") - line.count(")")
            if depth > 0 or line != ")":
                yield section, number, line
        elif start := _SECTION.fullmatch(line):
            section, depth = start[1], 0 if start[2] else 1
        elif not line.startswith("?"):
            raise InputError(
                f"line {number} is {quoted(line)}, outside any section. "
                "Move it into NODES, LINKS or DEMANDS, or begin it with #."
            )
    if depth > 0:
        raise InputError(
            f"the section {quoted(section)} has no closing bracket. "
            "Check that the file was saved whole."
        )


def parse_sndlib_xml(root: Element) -> Listing:
    """The network in SNDlib's XML."""
    nodes = root.iterfind("{*}networkStructure/{*}nodes/{*}node")
    links = root.iterfind("{*}networkStructure/{*}links/{*}link")
    demands = root.iterfind("{*}demands/{*}demand")
    return Listing(
        [
            (node.get("id", ""), _values(node, x="coordinates/x", y="coordinates/y"))
            for node in nodes
        ],
        [(*_ends(link), _link_values(link)) for link in links],
        [
            _demand(*_ends(demand), **_values(demand, unit="routingUnit", amount="demandValue"))
            for demand in demands
        ],
    )


def _demand(source: str, target: str, unit: str, amount: str) -> Demand:
    """A demand in the links' unit: each unit of it takes `routing_unit` of capacity."""
    size = checked_size(amount, "amount", "demand", source, target)
    return source, target, size * checked_size(unit or 1, "routing unit", "demand", source, target)


def _ends(element: Element) -> tuple[str, str]:
    return element.findtext("{*}source", ""), element.findtext("{*}target", "")


def _link_values(link: Element) -> dict[str, str]:
    return _values(
        link,
        capacity="preInstalledModule/capacity",
        routing_cost="routingCost",
        setup_cost="setupCost",
    )


def _values(element: Element, **paths: str) -> dict[str, str]:
    return {
        name: element.findtext("{*}" + path.replace("/", "/{*}"), "").strip()
        for name, path in paths.items()
    }
