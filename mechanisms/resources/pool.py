"""One divisible good."""

from dataclasses import dataclass, field

import numpy as np

from bidshare.mechanisms.solver import one_constraint
from bidshare.mechanisms.solver.allocation import Allocation
from bidshare.mechanisms.solver.constraints import Constraints
from bidshare.mechanisms.solver.curves import Valuations
from bidshare.mechanisms.support.errors import InputError
from bidshare.mechanisms.support.numerics import Floats

from .resource import LEAST_LEFT, Resource


@dataclass(frozen=True)
class Pool(Resource):
    """One divisible good: a band, a budget, a link.

    Parameters
    ----------
    capacity
        The amount to share, from 1e-30 to 1e30, in any unit.

    Examples
    --------
    >>> from bidshare.mechanisms import Pool
    >>> Pool(90).equal_split(3).tolist()
    [30.0, 30.0, 30.0]
    """

    capacity: float = 1.0

    noun = "a pool"
    is_single_good = True

    def __post_init__(self) -> None:
        if not 1e-30 <= self.capacity <= 1e30:
            raise InputError(
                f"capacity is {self.capacity:g}, but it must be positive. "
                "Give the amount to share, from 1e-30 to 1e30."
            )

    @property
    def scale(self) -> float:
        return float(self.capacity)

    def equal_split(self, agents: int) -> Floats:
        return np.full(agents, self.capacity / agents)

    def fullness(self, amounts: Floats) -> float:
        return float(amounts.sum()) / self.scale

    def constraints(self, agents: int) -> Constraints:
        # Written out, as `Constraints.of` would take longer than a period of a trace does.
        ones, each = np.ones(agents), np.arange(agents + 1)
        by_agent = each, np.zeros(agents, np.int64), ones
        by_row = np.array([0, agents]), each[:-1], ones
        maximums = np.inf * ones if self.maximums is None else np.array(self.maximums, dtype=float)
        return Constraints(*by_agent, *by_row, np.array([self.scale]), maximums)

    def allocate(self, valuations: Valuations, start: Allocation | None = None) -> Allocation:
        return one_constraint.allocate(self.scale, valuations, start)

    def limited(self, minimums: Floats, room: Floats | None = None) -> Resource:
        left = max(self.scale - float(minimums.sum()), LEAST_LEFT * self.scale)
        if room is None or (room >= left).all():
            return Pool(left)
        return PoolWithMaximums(left, room)


@dataclass(frozen=True, eq=False)
class PoolWithMaximums(Pool):
    """A pool of which each agent may get no more than its maximum."""

    maximums: Floats | None = field(default=None, repr=False)

    noun = "a pool with maximums"

    def allocate(self, valuations: Valuations, start: Allocation | None = None) -> Allocation:
        return one_constraint.allocate(self.scale, valuations, start, self.maximums)
