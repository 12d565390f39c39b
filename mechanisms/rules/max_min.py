"""Max-min fairness: make the smallest amount as large as it can be, then the next, and so on.

From Bertsekas and Gallager, "Data Networks" (second edition, 1992).
"""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from bidshare.mechanisms.resources.capacities import LEAST_CAPACITY
from bidshare.mechanisms.resources.pool import PoolWithMaximums
from bidshare.mechanisms.resources.resource import Resource
from bidshare.mechanisms.solver.constraints import Constraints
from bidshare.mechanisms.solver.ways import fair_shares
from bidshare.mechanisms.solver.ways.ways import Ways
from bidshare.mechanisms.support.errors import InputError, suggestion
from bidshare.mechanisms.support.numerics import Floats

from .fair_share import Division, FairShare, check_memory, repr_of_changes
from .holdings import Group, Holdings
from .progressive_filling import fill

Minimums = Literal["extra", "floor"]


@dataclass(frozen=True, kw_only=True)
class MaxMin(FairShare):
    """Raises all amounts in proportion to the shares, until a need is met or a capacity is full.

    Nobody bids and nobody pays. On a pool, a tree of shares is divided level by level, so what an
    agent does not need goes to its siblings first.

    Parameters
    ----------
    minimums
        With "extra", an agent gets its share of the rest on top of its minimum. With "floor", the
        minimum counts towards its share, as in Hadoop YARN.
    memory
        In a trace, the part of an agent's past use that still counts in the next period.

    Examples
    --------
    >>> from bidshare import Linear, Scenario, simulate
    >>> from bidshare.agents import Population
    >>> from bidshare.mechanisms import MaxMin
    >>> agents = Population([Linear(1)] * 3, shares=[1, 3, 2], demands=[1, 50, 50])
    >>> simulate(Scenario(agents, 11, MaxMin())).outcomes["allocation"].tolist()
    [1.0, 6.0, 4.0]
    """

    minimums: Minimums = "extra"
    memory: float = 0.0

    name = "max-min"
    title = "Max-min"
    serves_ways = True

    def __post_init__(self) -> None:
        check_memory(self.memory)
        if self.minimums not in get_args(Minimums):
            cure = suggestion(str(self.minimums), get_args(Minimums))
            raise InputError(f"minimums is {self.minimums!r}. {cure}")

    def __repr__(self) -> str:
        return repr_of_changes(self)

    def divide(self, resource: Resource, agents: int) -> Division:
        if self.holdings.groups is None or not self.follows_tree(resource):
            return super().divide(resource, agents)
        shares = np.ones(agents) if self.holdings.shares is None else self.holdings.shares
        maximums, amounts = resource.constraints(agents).maximums, np.zeros(agents)
        held = self.counted(np.zeros(agents))

        def pass_down(group: Group, amount: float) -> None:
            members = Holdings(group.members_shares(shares), past_use=group.members_sums(held))
            room = group.members_sums(maximums)
            pool = PoolWithMaximums(amount, room)
            split, _ = MaxMin().for_agents(members).divide(pool, len(room))
            amounts[group.agents] = split[: len(group.agents)]
            for below, part in zip(group.groups.values(), split[len(group.agents) :], strict=True):
                if part >= LEAST_CAPACITY:
                    pass_down(below, part)

        pass_down(self.holdings.tree, resource.scale)
        return amounts, None

    def amounts(self, constraints: Constraints) -> Floats:
        agents = len(constraints.maximums)
        return fill(constraints, self.holdings.weights(agents), self.counted(np.zeros(agents)))

    def amounts_by_ways(self, ways: Ways) -> Division:
        held = self.counted(np.zeros(ways.agents))
        return fair_shares.max_min(ways, self.holdings.weights(ways.agents), held)

    def follows_tree(self, resource: Resource) -> bool:
        return resource.is_single_good

    def counted(self, amounts: Floats) -> Floats:
        counted, minimums = super().counted(amounts), self.holdings.minimums
        return counted + minimums if self.minimums == "floor" and minimums is not None else counted
