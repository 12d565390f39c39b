"""TNTP's `_net` and `_trips` files, the road networks of the Transportation Networks collection.

Both begin with lines of `<KEY> value`, and `~` begins a comment. A link runs one way. The nodes
below `<FIRST THRU NODE>` are zones, where trips start and end, and which no route may pass.
"""

import re
from collections import Counter

from bidshare.mechanisms.support.errors import InputError
from bidshare.simulator.inputs.files import quoted

from .listing import (
    MAX_DEMANDS,
    MAX_LINKS,
    Demand,
    Link,
    Listing,
    as_number,
    check_announced,
    check_count,
    misfit,
    numbered_lines,
)

TNTP_START = re.compile(
    r"^[ \t]*+<(NUMBER OF (ZONES|NODES|LINKS)|END OF METADATA)>", re.MULTILINE | re.IGNORECASE
)

_METADATA = re.compile(r"<([^<>]++)>([^~]*+).*")
_NODE = r"0*(\d{1,15})"
_LINK = re.compile(rf"{_NODE}\s++{_NODE}(\s++[^;]++)[;\s]*+")
_ORIGIN = re.compile(rf"origin\s*+{_NODE}(?!\S)(.*)", re.IGNORECASE)
_TRIP = re.compile(rf"\s*+{_NODE}\s*+[:,]\s*+(\S++)\s*+")
_STANDARD_COLUMNS = "capacity length free_flow_time b power speed toll link_type"

_Lines = list[tuple[int, str]]


def parse_tntp(name: str, text: str) -> Listing:
    """The network or the trips in the text of the file `name`."""
    metadata, columns = {}, _STANDARD_COLUMNS.split()
    lines: _Lines = []
    for number, line in numbered_lines(text):
        if entry := _METADATA.fullmatch(line):
            metadata[entry[1].upper()] = entry[2].strip()
        elif not line.startswith("~"):
            lines.append((number, line.partition("~")[0]))
        elif (titles := line.strip("~;").lower().split())[:2] == ["init_node", "term_node"]:
            # Older files have titles of several words, and keep to the standard order.
            columns = titles[2:]
    if "TOTAL OD FLOW" in metadata or (lines and _ORIGIN.fullmatch(lines[0][1])):
        trips = _trips(lines)
        total = sum((as_number(amount) or 0.0 for *_, amount in trips), 0.0)
        check_announced(name, "trips", metadata.get("TOTAL OD FLOW"), total)
        return Listing(demands=trips)
    links = _links(lines, columns)
    check_announced(name, "links", metadata.get("NUMBER OF LINKS"), len(links))
    first_through = _first_through_node(metadata)
    # Some networks number their nodes with gaps, so the nodes are those that the links name.
    nodes = sorted({int(str(end)) for link in links for end in link[:2]})
    return Listing(
        [(node, {"through": node >= first_through}) for node in nodes],
        links,
        directed=True,
        writes_one_for_none=True,
    )


def _first_through_node(metadata: dict[str, str]) -> float:
    given = metadata.get("FIRST THRU NODE", "1")
    if (number := as_number(given)) is None:
        raise InputError(f"<FIRST THRU NODE> is {quoted(given)}. Give the number of a node.")
    # 1 says that there are no such zones, even in a file that counts its nodes from 0.
    return number if number > 1 else 0


def _links(lines: _Lines, columns: list[str]) -> list[Link]:
    check_count(len(lines), MAX_LINKS, "links")
    links: list[Link] = []
    widths = Counter(len(line.replace(";", " ").split()) - 2 for _, line in lines)
    usual = widths.most_common(1)[0][0] if lines else 0
    width = None
    for number, line in lines:
        if not (link := _LINK.fullmatch(line)):
            raise misfit(number, line, f"init_node term_node {_STANDARD_COLUMNS} ;")
        cells = _cells(link[3], {usual, len(columns)})
        width = width or len(cells)
        if len(cells) != width:
            raise InputError(
                f"line {number} has {len(cells) + 2} values, but line {lines[0][0]} has "
                f"{width + 2}. Give every link the same ones."
            )
        links.append((link[1], link[2], dict(zip(columns, cells, strict=False))))
    return links


def _cells(text: str, widths: set[int]) -> list[str]:
    """The values after a link's nodes. Two tabs enclose an empty one, if the row then is whole."""
    words = text.split()
    if len(words) >= max(widths):
        return words
    between_tabs = [cell.strip() for cell in text.strip(" ").removesuffix("\t").split("\t")[1:]]
    is_whole = len(between_tabs) in widths and list(filter(None, between_tabs)) == words
    return between_tabs if is_whole else words


def _trips(lines: _Lines) -> list[Demand]:
    trips: list[Demand] = []
    origin = None
    for number, line in lines:
        entries = line
        if start := _ORIGIN.fullmatch(line):
            origin, entries = start.groups()
        if origin is None:
            raise misfit(number, line, "Origin, and the number of a node")
        for entry in filter(str.strip, entries.split(";")):
            if not (trip := _TRIP.fullmatch(entry)):
                raise misfit(number, line, "destination : amount ; destination : amount ;")
            trips.append((origin, trip[1], trip[2]))
            check_count(len(trips), MAX_DEMANDS, "demands")
    return trips
