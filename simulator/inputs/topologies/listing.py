"""What a parser finds in a file, before any of it is checked."""

import math
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from bidshare.mechanisms.support.errors import InputError
from bidshare.mechanisms.support.warning import warn
from bidshare.simulator.inputs.files import quoted

MAX_NODES = 200_000
MAX_LINKS = 200_000
MAX_DEMANDS = 1_000_000

Attributes = Mapping[str, Any]
Node = tuple[object, Attributes]
Link = tuple[object, object, Attributes]
Demand = tuple[object, object, object]


@dataclass(frozen=True)
class Listing:
    """The nodes, links and demands of a file, with each link the way round that it is listed."""

    nodes: Sequence[Node] = ()
    links: Sequence[Link] = ()
    demands: Sequence[Demand] = ()
    directed: bool | None = None
    """None if neither the file nor its format says."""
    unit: str = ""
    """That of a table's capacities or demands, if it has one."""
    writes_one_for_none: bool = False
    """Whether its format writes a capacity of 1 on every link when it has none to give."""


def check_count(count: int, limit: int, things: str) -> None:
    """Refuse more nodes, links or demands than the limit."""
    if count > limit:
        raise InputError(f"the file is over the limit of {limit:,} {things}. Use a part of it.")


def check_announced(name: str, things: str, announced: str | None, found: float) -> None:
    """Warn if a file holds another number of things than it says, as one that was cut off does."""
    stated = as_number(announced)
    # A total of amounts may have been taken before they were rounded.
    tolerance = 0.0 if isinstance(found, int) else 1e-3
    if stated is not None and not math.isclose(stated, found, rel_tol=tolerance):
        warn(
            f"{name}: announces {stated:,.10g} {things}, but holds {found:,.10g}. "
            "Check that the file was saved whole, or correct the number."
        )


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """Each line that holds something, trimmed, with its number."""
    for number, line in enumerate(text.split("\n"), 1):
        if line and not line.isspace():
            yield number, line.strip()


def misfit(number: int, line: str, form: str) -> InputError:
    """The refusal of a line that does not have the form that its place calls for."""
    return InputError(f"line {number} is {quoted(line)}. Write it as: {form}")


def as_text(value: object) -> str:
    """A name in the one spelling by which it is compared."""
    # Escapes in JSON and GML can spell half of a character, which could not be printed.
    whole = str(value).encode(errors="replace").decode()
    return unicodedata.normalize("NFC", whole.strip())


def as_number(value: Any) -> float | None:
    """The finite number that a value is or spells, if any."""
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        return None
    return number if math.isfinite(number) and not isinstance(value, bool) else None


def called(kind: str, source: object, target: object) -> str:
    """A link or a demand, as a message names it."""
    return f"the {kind} from {quoted(source)} to {quoted(target)}"


def checked_size(value: object, measure: str, kind: str, source: object, target: object) -> float:
    """A link's capacity or a demand's amount."""
    number = as_number(value)
    if number is None or number < 0:
        raise InputError(
            f"{called(kind, source, target)} has the {measure} {quoted(value)}. "
            "Give a number that is not negative, with a decimal point and no unit."
        )
    return number
