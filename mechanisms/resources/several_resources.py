"""Several divisible goods, of which each agent uses its own mix."""

from collections.abc import Mapping, Sequence
from copy import copy

import numpy as np
from numpy.typing import ArrayLike

from bidshare.mechanisms.solver.allocation import Allocation
from bidshare.mechanisms.solver.constraints import Constraints, for_agents, loads_of, most_alone
from bidshare.mechanisms.solver.curves import Valuations
from bidshare.mechanisms.support.errors import InputError, listed
from bidshare.mechanisms.support.numerics import Floats

from .capacities import (
    called,
    constraints_with_zeros,
    figures_by_resource,
    named_capacities,
    resource_table,
)
from .pool import Pool
from .resource import Description, Resource, finite_or_none


class SeveralResources(Resource):
    """Several goods, such as CPUs and memory, of which each agent uses its own mix.

    Each agent still has one amount, such as its number of tasks, and one bid. One resource of
    which everyone uses one unit is a pool.

    Parameters
    ----------
    capacities
        How much there is of each resource, by its name. An agent that needs one of 0 gets nothing.
    uses
        For each resource, a number for each agent: how much of it one unit of the agent's amount
        takes. Every agent must use something.
    names
        What errors call the agents.

    Attributes
    ----------
    capacities
        The capacity of each resource, by its name.

    Examples
    --------
    >>> from bidshare import Power, Scenario, simulate
    >>> from bidshare.mechanisms import SeveralResources
    >>> cluster = SeveralResources({"cpu": 9, "memory": 18}, {"cpu": [1, 3], "memory": [4, 1]})
    >>> result = simulate(Scenario([Power(1, 0.5), Power(1, 0.5)], cluster))
    >>> result.outcomes["allocation"].round(4).tolist()
    [4.0909, 1.6364]
    """

    noun = "a set of several resources"
    default_baseline = "drf"

    def __init__(
        self,
        capacities: Mapping[str, float],
        uses: Mapping[str, ArrayLike],
        *,
        names: Sequence[str] | None = None,
    ) -> None:
        self.capacities = named_capacities(capacities)
        matrix = figures_by_resource("use", list(self.capacities), uses, names)
        if (idle := matrix.max(axis=0) == 0).any():
            raise InputError(
                f"no resource is used by {called(idle, names)}, so nothing limits the amount. Give "
                f"every agent a positive use of at least one of {listed(list(self.capacities))}."
            )
        self.is_single_good = len(matrix) == 1 and bool((matrix == 1).all())
        self._constraints = constraints_with_zeros(matrix, np.array(list(self.capacities.values())))
        self._scale = float(most_alone(self._constraints).max())
        self.maximums = finite_or_none(self._constraints.maximums)
        if self.maximums is not None:
            self._warn(
                f"A resource of capacity 0 is needed by {called(self.maximums == 0, names)}, "
                "so the amount is 0."
            )

    @property
    def scale(self) -> float:
        """The most that any one agent could get alone, which may be more than any capacity."""
        return self._scale

    def constraints(self, agents: int) -> Constraints:
        if agents != (known := len(self._constraints.maximums)):
            raise InputError(
                f"there are {agents:,} agents, but the resources have the uses of {known:,}. "
                "Give each resource's use by each agent, in the same order."
            )
        return self._constraints

    def loads(self, amounts: ArrayLike) -> Floats:
        """How much of each resource is used when the agents have these amounts."""
        amounts = np.array(amounts, dtype=float).ravel()
        return loads_of(self.constraints(len(amounts)), amounts)

    def scaled(self, factor: float) -> "SeveralResources":
        """The same uses, with every capacity multiplied by `factor`."""
        scaled = copy(self)
        scaled.capacities = named_capacities(self.capacities, factor)
        capacities = self._constraints.capacities * factor
        scaled._constraints = self._constraints._replace(capacities=capacities)
        scaled._scale = self._scale * factor
        return scaled

    def take(self, agents: Sequence[int]) -> "SeveralResources":
        # The scale stays, so that the same bids stand for the same curves.
        taken = copy(self)
        taken._constraints = for_agents(self._constraints, agents)
        taken.maximums = finite_or_none(taken._constraints.maximums)
        return taken

    def allocate(self, valuations: Valuations, start: Allocation | None = None) -> Allocation:
        if self.is_single_good:
            self.constraints(len(valuations))
            return Pool(self.scale).allocate(valuations, start)
        return super().allocate(valuations, start)

    def limited(self, minimums: Floats, room: Floats | None = None) -> Resource:
        if self.is_single_good:
            return Pool(self.scale).limited(minimums, room)
        return super().limited(minimums, room)

    def capacity_name(self, row: int, capacity: float) -> str:
        name = list(self.capacities)[row]
        return f"the {self.capacities[name]:g} of {name!r}"

    def describe(self, amounts: Floats, prices: Floats | None) -> Description:
        table = resource_table(self.capacities, self.loads(amounts), prices)
        return Description(None, tables={"resources": table})

    def __repr__(self) -> str:
        return f"SeveralResources({self.capacities}, {len(self._constraints.maximums)} agents)"
