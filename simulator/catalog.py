"""Where a name becomes an object: bidshare's own parts, and others' through entry points."""

import inspect
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from bidshare.agents import Points
from bidshare.agents.strategies import COMPILED
from bidshare.agents.valuations import FAMILIES
from bidshare.mechanisms import SSVCG, VCG, Cavallo, InputError, Kelly, NoRebate
from bidshare.mechanisms.errors import suggestion

from .designs import Designed


@dataclass(frozen=True)
class Catalog:
    """The parts of one kind. Other packages add theirs to the entry-point group."""

    kind: str
    group: str
    built_in: Mapping[str, Callable[..., Any]]

    def names(self) -> list[str]:
        return list({**self.built_in, **plugins(self.group)})

    def find(self, name: str) -> Callable[..., Any]:
        """The class or factory of a name, whatever its case and spacing."""
        key = normal(name)
        if key in self.built_in:
            return self.built_in[key]
        if key in plugins(self.group):
            return plugins(self.group)[key].load()
        raise InputError(
            f"there is no {self.kind} called {name!r}. {suggestion(key, self.names())}"
        )

    def make(self, name: str, **offered: Any) -> Any:
        """A new part, given those of the offered arguments that its factory takes."""
        factory = self.find(name)
        return factory(**{key: offered[key] for key in offered.keys() & _parameters(factory)})


def normal(name: str) -> str:
    """The spelling under which a name is looked up."""
    return "-".join(unicodedata.normalize("NFKC", name).lower().replace("_", " ").split())


@cache
def plugins(group: str) -> dict[str, EntryPoint]:
    return {normal(entry.name): entry for entry in entry_points(group=group)}


@cache
def _parameters(factory: Callable[..., Any]) -> frozenset[str]:
    return frozenset(inspect.signature(factory).parameters)


MECHANISMS = Catalog(
    "mechanism", "bidshare.mechanisms", {"kelly": Kelly, "vcg": VCG, "ssvcg": SSVCG}
)
REBATES = Catalog(
    "rebate",
    "bidshare.rebates",
    {
        "none": NoRebate,
        "linear": partial(Designed, "linear"),
        "cavallo": Cavallo,
        "blended": partial(Designed, "blended"),
    },
)
VALUATIONS = Catalog(
    "family", "bidshare.valuations", {f.name: f for f in FAMILIES.values()} | {"points": Points}
)
STRATEGIES = Catalog("strategy", "bidshare.strategies", {s.name: s for s in COMPILED})
