"""What a user adds to every run of a sweep: measures of its result, and a Mesa agent."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, SupportsFloat

from bidshare.agents import Bidder
from bidshare.mechanisms import InputError
from bidshare.mechanisms.support.errors import require
from bidshare.simulator.inputs.files import quoted
from bidshare.simulator.result import Result

from .fingerprints import fingerprint

Measure = Callable[[Result], SupportsFloat | None]
Measures = Mapping[str, Measure] | Iterable[Measure]

_EXAMPLE = 'such as {"top_bid": lambda result: result.outcomes["bid"].max()}'


@dataclass(frozen=True)
class Additions:
    measures: Mapping[str, Measure] = field(default_factory=dict)
    bidder: type[Bidder] = Bidder

    def names(self) -> list[str]:
        """Of the user's own functions and class."""
        return [*self.measures, *([] if self.bidder is Bidder else [self.bidder.__name__])]

    def identity(self) -> dict[str, str]:
        """A digest of each, under a name that a refusal can quote."""
        found: dict[str, Any] = {f"the measure {n!r}": code for n, code in self.measures.items()}
        if self.bidder is not Bidder:
            found["the class of the bidders"] = self.bidder
        return {name: fingerprint(code) for name, code in found.items()}

    def measured(self, result: Result) -> dict[str, float]:
        """Each measure of one run. One that gives None is NaN, and no mean counts it."""
        figures = {}
        for name, measure in self.measures.items():
            try:
                figure = measure(result)
            except Exception as error:  # A user's function can raise anything.
                raise InputError(f"the measure {name!r} failed: {error!r}.") from error
            is_number = isinstance(figure, SupportsFloat) and not getattr(figure, "ndim", 0)
            if figure is not None and not is_number:
                raise InputError(
                    f"the measure {name!r} gave a {type(figure).__name__}. Let it return one "
                    "number, or None where it does not apply."
                )
            figures[name] = math.nan if figure is None else float(figure)
        return figures


def checked_additions(
    measures: Measures | None, bidder: type[Bidder], columns: Collection[str]
) -> Additions:
    """A function in a list goes by its own name. No name may be one of the sweep's `columns`."""
    if not (isinstance(bidder, type) and issubclass(bidder, Bidder)):
        raise InputError(f"bidder is {quoted(bidder)}. Give a subclass of Bidder.")
    measures = {} if measures is None else measures
    require("measures", measures, Iterable, f"functions of a Result by name, {_EXAMPLE}")
    pairs: Iterable[tuple[Any, Any]]
    if isinstance(measures, Mapping):
        pairs = measures.items()
    else:
        pairs = [(getattr(measure, "__name__", measure), measure) for measure in measures]
    named: dict[str, Measure] = {}
    for name, measure in pairs:
        if not callable(measure):
            raise InputError(f"the measure {quoted(name)} is no function. Give one, {_EXAMPLE}.")
        if not (isinstance(name, str) and name.replace(" ", "_").replace("-", "_").isidentifier()):
            raise InputError(
                f"the measure {quoted(name)} needs a name of letters, digits, spaces, - and _, "
                f"for its column and its figure's file. Give a dictionary, {_EXAMPLE}."
            )
        # The ends of an interval have columns too.
        stem = name.removesuffix("_low").removesuffix("_high")
        if stem in columns or any(stem == other or _is_end(other, name) for other in named):
            raise InputError(f"the measure {name!r} would share a column with another. Rename it.")
        named[name] = measure
    return Additions(named, bidder)


def _is_end(column: str, measure: str) -> bool:
    return column in (f"{measure}_low", f"{measure}_high")
