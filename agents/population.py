"""Who bids: names, valuations, strategies, limits, and what each agent owns."""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bidshare.mechanisms import InputError
from bidshare.mechanisms.rules.holdings import Groups
from bidshare.mechanisms.support.numerics import Floats, Ints

from .limits import check_holdings, check_limits, checked_groups, filled, is_blank
from .strategies.strategy import Strategy
from .valuations.families import Linear, Power
from .valuations.profile import AnyValuation, Profile

MAX_AGENTS = 5_000_000
MAX_START = 1e100

Column = Sequence[float | None] | Floats | None
"""A number for each agent, with None or NaN where an agent has none."""


class Population:
    """The agents of a run, in order, as one table with a column for each parameter.

    Join two populations with `+`, choose agents with `take`, and change a column with `replace`.

    Parameters
    ----------
    valuations
        A valuation or a plain concave function for each agent. A mapping also gives the names.
    names
        The default is "agent 1", "agent 2" and so on.
    strategies
        A strategy for each agent. None leaves an agent with the run's default.
    starts
        Each agent's first bid. None leaves an agent with the default.
    minimums
        The amount that each agent gets for free, whatever it bids. None is no minimum.
    maximums
        The most that the planner gives each agent, its minimum included. None is no maximum.
    budgets
        The most that each agent can pay, before its rebate. None is no budget.
    shares
        Each agent's weight in the rules without money, among its siblings. None is 1.
    groups
        For a tree of shares: each agent's list of `(group, its shares)`, from the top down to its
        parent.
    demands
        What each agent asks for. It is also a maximum, and cuts a larger minimum.
    current
        What each agent gets today. If any agent has such an amount, None is 0.
    credits
        Each agent's first balance in a trace with credits. None leaves it with the default.

    Examples
    --------
    >>> from bidshare import Log, Power
    >>> from bidshare.agents import Population
    >>> agents = Population({"video": Power(2, 0.5), "mail": Log(3, 0.2)})
    >>> agents.take([1]).names
    ('mail',)
    """

    def __init__(
        self,
        valuations: Iterable[AnyValuation] | Mapping[str, AnyValuation] | Profile,
        *,
        names: Sequence[str] | None = None,
        strategies: Sequence[Strategy | None] | None = None,
        starts: Column = None,
        minimums: Column = None,
        maximums: Column = None,
        budgets: Column = None,
        shares: Column = None,
        groups: Sequence[Groups] | None = None,
        demands: Column = None,
        current: Column = None,
        credits: Column = None,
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
        self.groups = ((),) * count if groups is None else checked_groups(groups)
        self.starts = filled("starts", starts, count, np.nan)
        self.minimums = filled("minimums", minimums, count, 0.0)
        self.maximums = filled("maximums", maximums, count, np.inf)
        self.budgets = filled("budgets", budgets, count, np.inf)
        self.shares = filled("shares", shares, count, 1.0)
        self.demands = filled("demands", demands, count, np.inf)
        self.current = filled("current", current, count, np.nan)
        self.credits = filled("credits", credits, count, np.nan)
        # Every copy is made from these, so no column is lost, nor a limit that a demand has cut.
        self._columns: dict[str, Any] = dict(vars(self))
        self._check()
        check_limits(self.names, self.minimums, self.maximums, self.budgets)
        holdings = self.shares, self.demands, self.current, self.credits
        if not all(map(is_blank, holdings)):
            check_holdings(self.names, *holdings)
        if not is_blank(self.demands):
            self.minimums = np.minimum(self.minimums, self.demands)
            self.maximums = np.minimum(self.maximums, self.demands)

    def __len__(self) -> int:
        return len(self.valuations)

    def __add__(self, other: "Population") -> "Population":
        joined = {key: _joined(own, other._columns[key]) for key, own in self._columns.items()}
        return self.replace(**joined)

    def take(self, agents: Sequence[int] | Ints, **columns: Any) -> "Population":
        """The agents at these positions, in this order, with any `columns` in place of theirs."""
        chosen = np.array(agents, dtype=np.int64)
        taken = {key: _taken(column, chosen) for key, column in self._columns.items()}
        return self.replace(**taken | columns)

    def replace(self, **columns: Any) -> "Population":
        """A copy with other values for some columns, such as `strategies=None`."""
        return Population(**self._columns | columns)

    @property
    def has_budgets(self) -> bool:
        """Whether any agent's money is limited."""
        return bool(np.isfinite(self.budgets).any())

    @property
    def has_current(self) -> bool:
        """Whether it says what any agent gets today."""
        return not (is_blank(self.current) or np.isnan(self.current).all())

    def __repr__(self) -> str:
        return f"<Population of {len(self):,}>"

    def _check(self) -> None:
        for key, column in self._columns.items():
            if (count := len(column)) != len(self):
                raise InputError(
                    f"there are {count} {key} for {len(self)} agents. Give one for each."
                )
        if len(set(self.names)) < len(self):
            name = Counter(self.names).most_common(1)[0][0]
            raise InputError(f"the name {name!r} is repeated. Give each agent its own name.")
        for kind in set(map(type, self.strategies)) - {type(None)}:
            if not issubclass(kind, Strategy):
                raise InputError(
                    f"a {kind.__name__} is not a strategy. Give an instance such as Gradient()."
                )
        out_of_range = (self.starts < 0) | (self.starts > MAX_START)
        if out_of_range.any():
            agent = out_of_range.argmax()
            raise InputError(
                f"{self.names[agent]!r} starts at {self.starts[agent]:g}, but a first bid must be "
                f"from 0 to {MAX_START:g}. Leave it empty for the default."
            )


def assumed_valuations(
    weights: ArrayLike = 1.0,
    demands: ArrayLike = 1.0,
    shapes: ArrayLike = 0.5,
    place: Callable[[int], str] = lambda agent: f"agent {agent + 1}",
) -> Profile:
    """The valuations w·d^(1−s)·x^s, for agents of whom only the demands d are known.

    Each agent's whole demand is then worth w for each unit of it.

    Parameters
    ----------
    weights, demands, shapes
        A number for all agents, or one for each. A demand that is 0, infinite or NaN counts as 1.
    place
        What errors call the agent at a position.

    Examples
    --------
    >>> from bidshare.agents import assumed_valuations
    >>> round(assumed_valuations(demands=[4, 9])[1].value(9), 6)
    9.0
    """
    columns = (np.array(column, dtype=float, ndmin=1) for column in (weights, demands, shapes))
    weights, demands, shapes = np.broadcast_arrays(*columns)
    demands = np.where((demands > 0) & (demands < np.inf), demands, 1.0)
    codes = np.where(shapes == 1, Linear.code, Power.code)
    weights = weights * demands ** np.clip(1 - np.nan_to_num(shapes), 0, 1)
    return Profile.from_columns(codes, weights, shapes, {}, place)


def _joined(first: Any, second: Any) -> Any:
    return np.concatenate([first, second]) if isinstance(first, np.ndarray) else first + second


def _taken(column: Any, agents: Ints) -> Any:
    return [column[agent] for agent in agents] if isinstance(column, tuple) else column.take(agents)


def numbered(count: int, prefix: str = "agent", first: int = 1) -> tuple[str, ...]:
    """Default names."""
    return tuple([f"{prefix} {number}" for number in range(first, first + count)])


def check_count(count: int) -> None:
    """Refuse a population that is empty, or too large to hold."""
    if count < 1:
        raise InputError("there are no agents. Give at least one.")
    if count > MAX_AGENTS:
        raise InputError(f"{count:,} agents are over the limit of {MAX_AGENTS:,}. Use fewer.")
