"""Who bids: names, valuations, strategies and first bids."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence, Sized

import numpy as np

from bidshare.mechanisms import InputError
from bidshare.mechanisms.numerics import Floats, Ints

from .profile import AnyValuation, Profile
from .strategies import Strategy

MAX_AGENTS = 5_000_000
MAX_START = 1e100


class Population:
    """The agents of a run, in order.

    `valuations` holds a valuation or a plain concave function per agent; a mapping also gives the
    names. A strategy or a start of None leaves that agent with the run's default.
    """

    def __init__(
        self,
        valuations: Iterable[AnyValuation] | Mapping[str, AnyValuation] | Profile,
        *,
        names: Sequence[str] | None = None,
        strategies: Sequence[Strategy | None] | None = None,
        starts: Sequence[float | None] | Floats | None = None,
    ) -> None:
        if isinstance(valuations, str | os.PathLike) or hasattr(valuations, "columns"):
            raise InputError("a file or a frame is not a list of valuations. Use load_scenario.")
        if isinstance(valuations, Mapping):
            names, valuations = list(valuations), valuations.values()
        self.valuations = valuations if isinstance(valuations, Profile) else Profile.of(valuations)
        count = len(self.valuations)
        check_count(count)
        self.names = numbered(count) if names is None else tuple(map(str, names))
        self.strategies = (None,) * count if strategies is None else tuple(strategies)
        self.starts = np.full(count, np.nan) if starts is None else np.array(starts, dtype=float)
        self._check()

    def __len__(self) -> int:
        return len(self.valuations)

    def __add__(self, other: "Population") -> "Population":
        return Population(
            self.valuations + other.valuations,
            names=self.names + other.names,
            strategies=self.strategies + other.strategies,
            starts=np.concatenate([self.starts, other.starts]),
        )

    def take(self, agents: Sequence[int] | Ints) -> "Population":
        """The agents at these positions, in this order."""
        chosen = np.array(agents, dtype=np.int64)
        return Population(
            self.valuations.take(chosen),
            names=[self.names[agent] for agent in chosen],
            strategies=[self.strategies[agent] for agent in chosen],
            starts=self.starts[chosen],
        )

    def __repr__(self) -> str:
        return f"<Population of {len(self):,}>"

    def _check(self) -> None:
        columns: dict[str, Sized]
        columns = {"names": self.names, "strategies": self.strategies, "starts": self.starts}
        for key, column in columns.items():
            if len(column) != len(self):
                raise InputError(
                    f"there are {len(column)} {key} for {len(self)} agents. Give one for each."
                )
        if len(set(self.names)) < len(self):
            name = Counter(self.names).most_common(1)[0][0]
            raise InputError(f"the name {name!r} is repeated. Give each agent its own name.")
        for kind in set(map(type, self.strategies)) - {type(None)}:
            if not issubclass(kind, Strategy):
                raise InputError(
                    f"a {kind.__name__} is not a strategy. Give an instance such as Gradient()."
                )
        for agent in np.flatnonzero((self.starts < 0) | (self.starts > MAX_START))[:1]:
            raise InputError(
                f"{self.names[agent]!r} starts at {self.starts[agent]:g}, but a first bid must be "
                f"from 0 to {MAX_START:g}. Leave it empty for the default."
            )


def numbered(count: int, prefix: str = "agent", first: int = 1) -> tuple[str, ...]:
    """Default names."""
    return tuple([f"{prefix} {number}" for number in range(first, first + count)])


def check_count(count: int) -> None:
    """Refuse a population that is empty, or too large to hold."""
    if count < 1:
        raise InputError("there are no agents. Give at least one.")
    if count > MAX_AGENTS:
        raise InputError(f"{count:,} agents are over the limit of {MAX_AGENTS:,}. Use fewer.")
