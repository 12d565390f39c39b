"""Several divisible goods, of which each agent uses its own mix."""

from collections.abc import Mapping, Sequence
from copy import copy

import numpy as np
from numpy.typing import ArrayLike

from bidshare.mechanisms.solver.allocation import Allocation
from bidshare.mechanisms.solver.constraints import Constraints, for_agents, loads_of, most_alone
from bidshare.mechanisms.solver.curves import Valuations
from bidshare.mechanisms.support.errors import InputError, listed, require, suggestion
from bidshare.mechanisms.support.numerics import Floats

from .network.links import LEAST_CAPACITY, MAX_CAPACITY, checked_capacity
from .pool import Pool
from .resource import Description, Resource

MAX_RESOURCES = 1_000


class SeveralResources(Resource):
    """Several goods, such as CPUs and memory, of which each agent uses its own mix.

    Each agent still has one amount, such as its number of tasks, and one bid. One resource of
    which everyone uses one unit is a pool.

    Parameters
    ----------
    capacities
        How much there is of each resource, by its name.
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
        self.capacities = _checked_capacities(capacities)
        matrix = _checked_uses(list(self.capacities), uses, names)
        self.is_single_good = len(matrix) == 1 and bool((matrix == 1).all())
        self._constraints = Constraints.of(matrix, list(self.capacities.values()))
        self._scale = float(most_alone(self._constraints).max())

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
        scaled.capacities = {
            name: checked_capacity(capacity * factor, f"scaled by {factor:g}, {name!r}")
            for name, capacity in self.capacities.items()
        }
        capacities = np.array(list(scaled.capacities.values()))
        scaled._constraints = self._constraints._replace(capacities=capacities)
        scaled._scale = self._scale * factor
        return scaled

    def take(self, agents: Sequence[int]) -> "SeveralResources":
        # The scale stays, so that the same bids stand for the same curves.
        taken = copy(self)
        taken._constraints = for_agents(self._constraints, agents)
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
        return f"the {capacity:g} of {list(self.capacities)[row]!r}"

    def describe(self, amounts: Floats, prices: Floats | None) -> Description:
        table = {
            "name": list(self.capacities),
            "capacity": list(self.capacities.values()),
            "load": self.loads(amounts),
            "price": [None] * len(self.capacities) if prices is None else prices,
        }
        return Description(None, tables={"resources": table})

    def __repr__(self) -> str:
        return f"SeveralResources({self.capacities}, {len(self._constraints.maximums)} agents)"


def _checked_capacities(capacities: Mapping[str, float]) -> dict[str, float]:
    require("capacities", capacities, Mapping, "one for each name, as {'cpu': 9, 'memory': 18}")
    if not 1 <= len(capacities) <= MAX_RESOURCES:
        raise InputError(
            f"there are {len(capacities):,} resources. Give the capacity of at least one, and of "
            f"no more than the limit of {MAX_RESOURCES:,}."
        )
    for name in capacities:
        require("the name of a resource", name, str, "a word, such as 'cpu'")
    return {
        name: checked_capacity(capacity, f"the capacity of {name!r}")
        for name, capacity in capacities.items()
    }


def _checked_uses(
    resources: list[str], uses: Mapping[str, ArrayLike], names: Sequence[str] | None
) -> Floats:
    """The uses as a matrix with a row for each resource."""
    require("uses", uses, Mapping, "a list for each resource, as {'cpu': [1, 3], 'memory': [4, 1]}")
    for name in uses:
        if name not in resources:
            raise InputError(
                f"{name!r} has uses but no capacity. {suggestion(str(name), resources)}"
            )
    rows = [_row(resource, uses) for resource in resources]
    count = len(rows[0]) if names is None else len(names)
    for resource, row in zip(resources, rows, strict=True):
        if len(row) != count:
            raise InputError(
                f"there are {len(row):,} uses of {resource!r} for {count:,} agents. Give one each."
            )

    def called(agents: np.ndarray) -> str:
        places = np.flatnonzero(agents).tolist()
        return listed([names[i] if names else f"agent {i + 1}" for i in places])

    for resource, row in zip(resources, rows, strict=True):
        wrong = ~((row == 0) | (row >= LEAST_CAPACITY) & (row <= MAX_CAPACITY))
        if wrong.any():
            raise InputError(
                f"the use of {resource!r} by {called(wrong)} is {row[wrong][0]:g}. Give 0, or a "
                f"positive number from {LEAST_CAPACITY:g} to {MAX_CAPACITY:g}."
            )
    matrix = np.array(rows)
    if (idle := matrix.max(axis=0) == 0).any():
        raise InputError(
            f"no resource is used by {called(idle)}, so nothing limits the amount. Give every "
            f"agent a positive use of at least one of {listed(resources)}."
        )
    return matrix


def _row(resource: str, uses: Mapping[str, ArrayLike]) -> Floats:
    try:
        row = np.array(uses.get(resource, ()), dtype=float)
    except (TypeError, ValueError):
        row = np.zeros(())
    if row.ndim != 1 or not row.size:
        raise InputError(
            f"{resource!r} needs its uses: a list with a number for each agent, 0 if it uses none."
        )
    return row
