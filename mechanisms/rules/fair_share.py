"""What the rules without money have in common."""

from abc import abstractmethod
from collections.abc import Sized
from copy import copy
from dataclasses import fields, replace
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np

from bidshare.mechanisms.resources.resource import Resource, check_resource
from bidshare.mechanisms.solver.constraints import Constraints
from bidshare.mechanisms.solver.ways.ways import Ways
from bidshare.mechanisms.support.errors import InputError, require
from bidshare.mechanisms.support.numerics import Floats

from .clearing import Clearing
from .holdings import Holdings
from .mechanism import Mechanism, check_has_constraints

_ROUNDING = 1e-9
"""What is left of an agent's equal split counts as nothing below this part of it."""

Division = tuple[Floats, Floats | None]
"""Each agent's amount; and where agents have ways, how far each way is used."""


class RuleWithoutMoney(Mechanism):
    """A rule that asks the agents only what they need, and charges nothing."""

    takes = "nothing"
    charges = "nothing"
    enforces_maximums = True
    takes_needs = True

    holdings = Holdings()
    """Those of the agents to whom `for_agents` has bound the rule."""

    def for_agents(self, holdings: Holdings) -> Self:
        bound = copy(self)
        vars(bound)["holdings"] = holdings
        return bound

    @abstractmethod
    def divide(self, resource: Resource, agents: int) -> Division:
        """Each agent's amount, within the capacities and the maximums."""

    def clear(self, bids: Sized, resource: Resource) -> Clearing:
        """The outcome for as many agents as there are `bids`, whose sizes play no part."""
        require("bids", bids, Sized, "a list with an entry for each agent, such as [1, 1, 1]")
        if not len(bids):
            raise InputError("there are no agents. Give a list with an entry for each.")
        self.check_serves(resource)
        amounts, way_uses = self.divide(resource, len(bids))
        return Clearing(amounts, np.zeros(len(bids)), way_uses=way_uses)


class FairShare(RuleWithoutMoney):
    """A rule that weighs the agents by their shares. A subclass writes `amounts`."""

    memory = 0.0
    """In a trace, the part of what was `counted` that is the next period's past use."""

    leaves_idle: ClassVar[bool] = False
    """Whether what an agent does not need stays its own, and so idle."""

    serves_ways: ClassVar[bool] = False
    """Whether it has `amounts_by_ways`."""

    @abstractmethod
    def amounts(self, constraints: Constraints) -> Floats:
        """Each agent's amount, within the capacities and the maximums."""

    def amounts_by_ways(self, ways: Ways) -> Division:
        """The same, where an agent has several ways to get its amount."""
        raise NotImplementedError

    def follows_tree(self, resource: Resource) -> bool:
        """Whether a tree of shares is divided level by level, and not by the leaves' shares."""
        return self.leaves_idle

    def counted(self, amounts: Floats) -> Floats:
        """What counts against each agent's share, with these amounts above the minimums."""
        return amounts if self.holdings.past_use is None else amounts + self.holdings.past_use

    def divide(self, resource: Resource, agents: int) -> Division:
        amounts, way_uses = self._by_shares(resource, agents)
        unowned = self.holdings.weights(agents) == 0
        if self.leaves_idle or not unowned.any():
            return amounts, way_uses
        # Those with no shares divide what the others leave, as equals.
        room = np.inf if resource.maximums is None else np.maximum(resource.maximums - amounts, 0)
        left = resource.limited(amounts, np.where(unowned, room, 0.0))
        equals = self.for_agents(replace(self.holdings, shares=1.0 * unowned, groups=None))
        extra, way_uses = equals._by_shares(left, agents)
        extra[extra <= _ROUNDING * resource.equal_split(agents)] = 0.0
        return amounts + extra, way_uses

    def check_serves(self, resource: Resource) -> None:
        check_resource(resource)
        if not (resource.has_ways and self.serves_ways):
            check_has_constraints(self, resource)

    def _by_shares(self, resource: Resource, agents: int) -> Division:
        if resource.has_ways:
            return self.amounts_by_ways(resource.ways(agents))
        return self.amounts(resource.constraints(agents)), None


def repr_of_changes(rule: Any) -> str:
    """A dataclass's repr, with only the fields that differ from their defaults."""
    changed = [field.name for field in fields(rule) if getattr(rule, field.name) != field.default]
    options = ", ".join(f"{name}={getattr(rule, name)!r}" for name in changed)
    return f"{type(rule).__name__}({options})"


def check_memory(memory: object) -> None:
    """Refuse a memory that is no part of the past use."""
    if isinstance(memory, bool) or not (isinstance(memory, Real) and 0 <= float(memory) <= 1):
        raise InputError(
            f"memory is {memory!r}. Give the part of past use that counts in the next period, from "
            "0 to 1. A half-life of h periods is 2^(-1/h)."
        )
