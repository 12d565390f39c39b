"""Agents as columns, whether from a table, a draw or a network's demands, made into objects."""

import difflib
import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from bidshare.agents import Population, Strategy, Valuation
from bidshare.agents.population import assumed_valuations
from bidshare.agents.valuations import formulas
from bidshare.agents.valuations.families import FAMILIES
from bidshare.agents.valuations.profile import Profile
from bidshare.mechanisms import InputError
from bidshare.mechanisms.rules.holdings import Groups
from bidshare.mechanisms.support.errors import located
from bidshare.mechanisms.support.numerics import Floats
from bidshare.mechanisms.support.warning import warn
from bidshare.simulator.inputs.files import quoted
from bidshare.simulator.inputs.tables.titles import folded
from bidshare.simulator.registry import STRATEGIES, VALUATIONS, normal

Part = TypeVar("Part")
Flow = Sequence[Hashable]

LIMITS = "minimum", "maximum", "budget"
ASSUMED_SHAPE = 0.5

FAMILY_CODES = {family.name: code for code, family in FAMILIES.items()}


@dataclass(frozen=True)
class AgentColumns:
    """One group of agents, with a column for each of their keys. NaN is a number not given."""

    origin: str
    """The file or the key that they come from, for messages."""
    place: Callable[[int], str]
    """Where one agent is given, for messages."""
    names: Sequence[str]
    families: Sequence[str]
    """An agent with none has "", and its valuation is assumed from its demand."""
    numbers: Mapping[str, Floats]
    """The columns that are given, such as "weight" and "maximum"."""
    strategies: Sequence[str] | None = None
    groups: Sequence[Groups] | None = None
    flows: Sequence[Flow] = ()
    uses: Mapping[str, Floats] = field(default_factory=dict)
    """For each of several resources, how much of it a unit of each agent's amount uses."""
    curves: Mapping[str, Valuation] = field(default_factory=dict)
    """The curves that were fitted to measurements, by name."""
    is_elastic: bool = False
    """Whether a demand only sets the valuation, and is no maximum."""

    @cached_property
    def is_assumed(self) -> np.ndarray:
        """For each agent, whether it has no family."""
        if "" not in self.families:
            return np.zeros(len(self.names), bool)
        return np.array([not family for family in self.families])

    def column(self, key: str) -> Floats:
        """A column of numbers, all NaN if it is not given."""
        return self.numbers.get(key, np.broadcast_to(np.nan, len(self.names)))

    def take(self, agents: Sequence[int]) -> "AgentColumns":
        """The agents at these positions."""

        def taken(column: Any) -> Any:
            return [column[agent] for agent in agents] if column else column

        return replace(
            self,
            place=lambda agent: self.place(agents[agent]),
            names=taken(self.names),
            families=taken(self.families),
            numbers={key: column[agents] for key, column in self.numbers.items()},
            strategies=taken(self.strategies),
            groups=taken(self.groups),
            flows=taken(self.flows),
            uses={key: column[agents] for key, column in self.uses.items()},
        )

    def population(self, make_strategy: Callable[[str], Strategy] = STRATEGIES.make) -> Population:
        """The agents, checked, with their families and strategies as objects."""
        check_names(self.names, self.place)
        for column, numbers in [*self.numbers.items(), *self.uses.items()]:
            if column not in ("weight", "shape"):  # Each family has its own range for these.
                check_not_negative(column, numbers, self.place)
        valuations, strategies = self._valuations(), None
        if self.strategies:
            strategies = self._each(self.strategies, lambda n: make_strategy(n) if n else None)
        given = self.numbers.get
        with located(self.origin):
            return Population(
                valuations,
                names=self.names,
                strategies=strategies,
                starts=given("start"),
                minimums=given("minimum"),
                maximums=given("maximum"),
                budgets=given("budget"),
                shares=given("shares"),
                groups=self.groups,
                demands=None if self.is_elastic else given("demand"),
                current=given("current"),
                credits=given("credits"),
            )

    def _valuations(self) -> Profile:
        weights, shapes = self.column("weight"), self.column("shape")
        if self.is_assumed.all():
            weights = np.where(np.isnan(weights), 1.0, weights)
            check_not_negative("weight", weights, self.place)
            if self.is_elastic:
                weights = np.where(self.column("demand") == 0, 0.0, weights)
            shapes = np.where(np.isnan(shapes), ASSUMED_SHAPE, shapes)
            return assumed_valuations(weights, self.column("demand"), shapes, self.place)
        if self.is_assumed.any():
            parts = np.flatnonzero(self.is_assumed), np.flatnonzero(~self.is_assumed)
            assumed, given = (self.take(part.tolist())._valuations() for part in parts)
            return (assumed + given).take(np.argsort(np.concatenate(parts)))
        codes = np.array(self._each(self.families, _family_code))
        objects = {}
        for agent in np.flatnonzero(codes == formulas.OTHER).tolist():
            with located(self.place(agent)):
                objects[agent] = self._valuation(agent)
        return Profile.from_columns(codes, weights, shapes, objects, self.place)

    def _each(self, names: Sequence[str], find: Callable[[str], Part]) -> list[Part]:
        """Look each distinct name up once."""
        found = {}
        for name in dict.fromkeys(names):
            try:
                found[name] = find(name)
            except InputError as error:
                raise InputError(f"{self.place(names.index(name))}: {error}") from None
        return [found[name] for name in names]

    def _valuation(self, agent: int) -> Valuation:
        if normal(self.families[agent]) != "points":
            given = {key: float(self.column(key)[agent]) for key in ("weight", "shape")}
            numbers = {key: number for key, number in given.items() if not math.isnan(number)}
            return VALUATIONS.make(self.families[agent], **numbers)
        if self.names[agent] not in self.curves:
            name, spare = self.names[agent], set(self.curves) - set(self.names)
            near = difflib.get_close_matches(name, sorted(spare), n=1)
            raise InputError(
                f"{quoted(name)} has the family points, but no measurements. Give it rows in a "
                "table of name, amount and value, and name that table in agents.points."
                + (f" Is it the one that is spelt {quoted(near[0])} there?" if near else "")
            )
        return self.curves[self.names[agent]]


def check_names(names: Sequence[str], place: Callable[[int], str]) -> None:
    """Refuse an empty or repeated name, by its row."""
    distinct = set(names)
    if "" in distinct:
        raise InputError(f"{place(names.index(''))}: the name is empty. Give each agent a name.")
    if len(distinct) < len(names):
        first: dict[str, int] = {}
        row = next(row for row, name in enumerate(names) if first.setdefault(name, row) != row)
        raise InputError(
            f"{place(row)}: the name {quoted(names[row])} is repeated from "
            f"{place(first[names[row]])}. Give each agent its own name."
        )


def warn_of_look_alikes(origin: str, names: Iterable[str]) -> None:
    """Where an agent has many rows, a slip in one of them would make a new agent."""
    first: dict[str, str] = {}
    for name in names:
        if first.setdefault(folded(name), name) != name:
            warn(
                f"{origin}: {quoted(first[folded(name)])} and {quoted(name)} are read as two "
                "agents. If they are one, spell it the same way in every row."
            )
            return


def check_not_negative(column: str, numbers: Floats, place: Callable[[int], str]) -> None:
    """Refuse a negative number in a column that may be left blank, by its row."""
    if (numbers < 0).any():
        row = int((numbers < 0).argmax())
        raise InputError(
            f"{place(row)}: {column} is {numbers[row]:g}, but it cannot be negative. "
            "Give 0 or more, or leave it out."
        )


def _family_code(name: str) -> int:
    VALUATIONS.find(name)
    return FAMILY_CODES.get(normal(name), formulas.OTHER)
