"""The resource seam: what is shared, as constraints A·x ≤ c on the agents' amounts."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from bidshare.mechanisms.solver import many_constraints
from bidshare.mechanisms.solver.allocation import Allocation
from bidshare.mechanisms.solver.constraints import (
    Constraints,
    equal_split,
    for_agents,
    loads_of,
    most_alone,
    prices_of,
    users_of,
)
from bidshare.mechanisms.solver.curves import Valuations
from bidshare.mechanisms.solver.payments.exact import clarke_payments
from bidshare.mechanisms.solver.ways.feasible_set import FeasibleSet
from bidshare.mechanisms.solver.ways.linear_programmes import least_load, without_blocked
from bidshare.mechanisms.solver.ways.ways import Ways
from bidshare.mechanisms.support.errors import InputError, require
from bidshare.mechanisms.support.numerics import Floats
from bidshare.mechanisms.support.warning import warn

LEAST_LEFT = 1e-13
"""The share of a capacity that is still shared when the minimums fill it, as none cannot be."""


@dataclass(frozen=True)
class Description:
    """What a result records about a resource, as plain data."""

    capacity: float | None
    """None if the resource has more than one."""
    agent_columns: Mapping[str, Any] = field(default_factory=dict)
    """Further columns for the table of agents, such as their routes."""
    tables: Mapping[str, dict[str, Any]] = field(default_factory=dict)
    """Tables of its own by name, such as "links", each a mapping of columns."""


class Resource(ABC):
    """What the agents share: a pool, several resources, a network, a channel or kinds of machine.

    Subclass it and write `scale` and `constraints`. Every mechanism then works on it, as do
    minimums, maximums and budgets. If its limits are not linear, write `scale`, `equal_split` and
    `allocate` instead, which is enough for SSVCG and VCG.

    The attributes are the resource's traits. Mechanisms and rebates ask for them, and never for
    the resource's class.

    Attributes
    ----------
    noun
        What a message calls it, such as "a network".
    is_single_good
        Whether there is one capacity, of which every agent uses one unit for each unit that it
        gets.
    has_ways
        Whether an agent has several ways to get its amount, such as slots or paths. It then uses
        the capacities in no fixed mix, so there are no `constraints`.
    has_fixed_shares
        Whether a part of each capacity settles what an agent gets, as it does not with paths.
    maximums
        The most that each agent may get, or None if no agent has a maximum.
    default_baseline
        The rule without money that runs on it are set beside, unless it is a single good.
    warnings
        What a scenario should point out about it, such as a link that is down.

    Examples
    --------
    Each town on a river can draw only what the towns above it have left.

    >>> import numpy as np
    >>> from bidshare import Power, Scenario, simulate
    >>> from bidshare.mechanisms import Constraints, Resource
    >>> class River(Resource):
    ...     scale = 10.0
    ...
    ...     def constraints(self, agents):
    ...         return Constraints.of(np.tri(agents), capacities=np.linspace(2, 10, agents))
    >>> result = simulate(Scenario([Power(1, 0.5)] * 3, River()))
    >>> result.outcomes["allocation"].round(6).tolist()
    [2.0, 4.0, 4.0]
    """

    noun: str = "this resource"
    is_single_good: bool = False
    has_ways: bool = False
    has_fixed_shares: bool = True
    maximums: Floats | None = None
    default_baseline: str = "proportional-fair"
    warnings: tuple[str, ...] = ()

    @property
    def payments_grow(self) -> bool:
        """Whether the payments provably grow when an agent joins, as Cavallo's rebate needs."""
        return self.is_single_good

    @property
    def is_plain_pool(self) -> bool:
        """Whether it is a single good with no maximums, where the closed forms hold."""
        return self.is_single_good and self.maximums is None

    @property
    def has_constraints(self) -> bool:
        """Whether it gives its `constraints`."""
        return not self.has_ways and type(self).constraints is not Resource.constraints

    @property
    @abstractmethod
    def scale(self) -> float:
        """An amount that no agent can exceed. To a surrogate, an amount x is the share x/scale."""

    def constraints(self, agents: int) -> Constraints:
        """The constraints A·x ≤ c on the amounts of so many agents."""
        if self.has_ways:
            raise InputError(
                f"this needs each agent to use the capacities in a fixed mix, and on {self.noun} "
                "an agent has several ways to get its amount. Choose another rule or rebate."
            )
        raise InputError(
            f"{self!r} does not give its constraints, which this run needs. "
            "Give it a `constraints` method."
        )

    def ways(self, agents: int) -> Ways:
        """The ways of so many agents, if the resource `has_ways`."""
        raise InputError(f"on {self.noun} each agent has one way to get its amount.")

    def feasible_set(self, agents: int) -> FeasibleSet:
        """Its ways if it has any, and otherwise its constraints."""
        return self.ways(agents) if self.has_ways else self.constraints(agents)

    def equal_split(self, agents: int) -> Floats:
        """A split that fits the capacities, gives everyone something and asks for no valuation."""
        if self.has_ways:
            return self.ways(agents).equal_split()
        constraints = self.constraints(agents)
        if (most := most_alone(constraints).max()) > (1 + 1e-9) * self.scale:
            raise InputError(
                f"the scale of {self!r} is {self.scale:g}, but one agent alone could get {most:g}. "
                "Give it a scale of at least that."
            )
        return equal_split(constraints)

    def allocate(self, valuations: Valuations, start: Allocation | None = None) -> Allocation:
        """Maximise Σ v_i(x_i), starting from a nearby solution if there is one."""
        feasible = self.feasible_set(len(valuations))
        return many_constraints.allocate(feasible, valuations, self.scale, start)

    def externalities(self, valuations: Valuations, best: Allocation) -> Floats:
        """Clarke's payments: the value that the others lose through each agent's presence."""
        return clarke_payments(self.allocate, valuations, best, np.flatnonzero(best.amounts))

    def fullness(self, amounts: Floats) -> float:
        """The highest load over its capacity; above 1, these amounts do not fit."""
        if self.has_ways:
            return least_load(self.ways(len(amounts)), amounts)[0]
        if not self.has_constraints:
            return float(amounts.max()) / self.scale
        return float(self._fullness_by_row(amounts).max())

    def fullest(self, amounts: Floats) -> tuple[str, Sequence[int]]:
        """What a message calls the capacity that these amounts load most, and who uses it."""
        if self.has_ways:
            parts = least_load(self.ways(len(amounts)), amounts)[2]
            return f"what {self.noun} can give", np.flatnonzero(parts > 1e-9).tolist()
        if not self.has_constraints:
            return f"the capacity of {self.scale:g}", range(len(amounts))
        constraints = self.constraints(len(amounts))
        row = int(self._fullness_by_row(amounts).argmax())
        name = self.capacity_name(row, float(constraints.capacities[row]))
        return name, users_of(constraints, row).tolist()

    def capacity_name(self, row: int, capacity: float) -> str:
        """What a message calls the capacity in this row of the constraints."""
        return f"the capacity of {capacity:g}"

    def limited(self, minimums: Floats, room: Floats | None = None) -> "Resource":
        """What is left once each agent has its minimum, of which it may get up to `room` more."""
        if self.has_ways:
            ways = without_blocked(self.ways(len(minimums)).limited(minimums, room))
            return WithWays(self.noun, ways, self.payments_grow)
        whole = self.constraints(len(minimums))
        loads = loads_of(whole, np.array(minimums, dtype=float))
        left = np.maximum(whole.capacities - loads, LEAST_LEFT * whole.capacities)
        maximums = np.clip(whole.maximums - minimums, 0.0, room)
        is_full = left <= LEAST_LEFT * whole.capacities
        # The users of a capacity that is full have nothing to bid for.
        maximums[prices_of(whole, is_full.astype(float)) > 0] = 0.0
        return Remainder(self.noun, whole._replace(capacities=left, maximums=maximums))

    def take(self, agents: Sequence[int]) -> "Resource":
        """The resource for the agents at these positions, in this order."""
        return self

    def for_names(self, owners: Sequence[int]) -> "Resource":
        """As `take`, but an agent that is listed several times divides its units among them."""
        return self.take(owners)

    def describe(self, amounts: Floats, prices: Floats | None) -> Description:
        """What a result records about the resource, at these amounts and prices."""
        return Description(self.scale)

    def describe_ways(
        self, amounts: Floats, prices: Floats | None, way_uses: Floats | None
    ) -> Description:
        """The same, for a clearing that may also say how far each way is used."""
        if not self.has_ways:
            return self.describe(amounts, prices)
        ways = self.ways(len(amounts))
        if way_uses is None or not np.allclose(ways.amounts(way_uses), amounts, 1e-9, 0.0):
            way_uses = least_load(ways, amounts)[1]
        return self._describe_uses(way_uses, prices)

    def _warn(self, *messages: str) -> None:
        """Say these now, and keep them for any scenario that is made of the resource."""
        self.warnings += messages
        for message in messages:
            warn(message)

    def _describe_uses(self, way_uses: Floats, prices: Floats | None) -> Description:
        return Description(None)

    def _fullness_by_row(self, amounts: Floats) -> Floats:
        constraints = self.constraints(len(amounts))
        return loads_of(constraints, np.array(amounts, dtype=float)) / constraints.capacities


class Remainder(Resource):
    """What the minimums leave of a resource, with the agents' maximums among its constraints."""

    def __init__(self, noun: str, constraints: Constraints) -> None:
        alone = most_alone(constraints)
        self.noun, self._constraints, self._scale = noun, constraints, float(alone.max())
        self.maximums = finite_or_none(constraints.maximums)

    @property
    def scale(self) -> float:
        return self._scale

    def constraints(self, agents: int) -> Constraints:
        if agents != len(self._constraints.maximums):
            raise InputError(
                f"there are {agents:,} agents for {len(self._constraints.maximums):,} minimums "
                "and maximums. Give one of each for every agent."
            )
        return self._constraints

    def take(self, agents: Sequence[int]) -> "Remainder":
        taken = Remainder(self.noun, for_agents(self._constraints, agents))
        taken._scale = self._scale  # The same bids must stand for the same curves.
        return taken

    def __repr__(self) -> str:
        return f"<{self.noun} within limits>"


class WithWays(Resource):
    """A resource that is given by its ways, or what the minimums leave of one."""

    has_ways = True

    def __init__(self, noun: str, ways: Ways, payments_grow: bool) -> None:
        self.noun, self._payments_grow = noun, payments_grow
        self._scale = float((ways.most_alone - ways.minimums).max()) or 1.0
        self._hold(ways)

    @property
    def payments_grow(self) -> bool:
        return self._payments_grow

    @property
    def scale(self) -> float:
        return self._scale

    def ways(self, agents: int) -> Ways:
        if agents != self._ways.agents:
            raise InputError(
                f"there are {agents:,} agents, but {self.noun} has figures for "
                f"{self._ways.agents:,}. Give them for each agent, in the same order."
            )
        return self._ways

    def take(self, agents: Sequence[int]) -> Self:
        # The scale stays, so that the same bids stand for the same curves.
        taken = copy(self)
        taken._hold(self._ways.take(agents))
        return taken

    def for_names(self, owners: Sequence[int]) -> Self:
        taken = self.take(owners)
        names = np.bincount(owners)[list(owners)]
        taken._hold(replace(taken._ways, units=taken._ways.units / names))
        return taken

    def _hold(self, ways: Ways) -> None:
        self._ways, self.maximums = ways, finite_or_none(ways.maximums)

    def __repr__(self) -> str:
        return f"<{self.noun} within limits>"


def way_table(ways: Ways, way_uses: Floats, name_of: Callable[[int], str]) -> dict[str, Any]:
    """A row for each way that adds more than rounding to its agent's amount."""
    amounts = ways.yields * way_uses
    used = np.flatnonzero(amounts > 1e-9 * ways.total(amounts)[ways.owners])
    used = used[np.lexsort((-amounts[used], ways.owners[used]))]
    return {
        "agent": ways.owners[used],
        "way": [name_of(way) for way in used.tolist()],
        "use": way_uses[used],
        "amount": amounts[used],
    }


def finite_or_none(maximums: Floats) -> Floats | None:
    """The maximums as a resource's trait: None if no agent has one."""
    return maximums if np.isfinite(maximums).any() else None


def check_resource(resource: object) -> None:
    require("resource", resource, Resource, "one such as Pool(100), SeveralResources or a Network")
