"""Fixed shares: a static partition, such as a quota or a channel's round robin."""

from dataclasses import dataclass

import numpy as np

from bidshare.mechanisms.resources.resource import Resource
from bidshare.mechanisms.solver.constraints import Constraints
from bidshare.mechanisms.solver.ways import fair_shares
from bidshare.mechanisms.solver.ways.ways import Ways
from bidshare.mechanisms.support.errors import InputError
from bidshare.mechanisms.support.numerics import Floats

from .fair_share import Division, FairShare
from .holdings import parts_of_capacities


@dataclass(frozen=True)
class FixedShares(FairShare):
    """Splits each capacity among its users by their shares. What one of them leaves stays idle.

    Nobody bids and nobody pays.

    Examples
    --------
    >>> from bidshare import Linear, Scenario, simulate
    >>> from bidshare.agents import Population
    >>> agents = Population([Linear(1), Linear(1)], shares=[3, 1], demands=[4, 4])
    >>> simulate(Scenario(agents, 8, "fixed-shares")).outcomes["allocation"].tolist()
    [4.0, 2.0]
    """

    name = "fixed-shares"
    title = "Fixed shares"
    leaves_idle = True
    serves_ways = True

    def amounts(self, constraints: Constraints) -> Floats:
        shares = self.holdings.weights(len(constraints.maximums))
        owned = constraints.capacities[constraints.rows] * parts_of_capacities(constraints, shares)
        allowed = np.minimum.reduceat(owned / constraints.uses, constraints.first_row[:-1])
        return np.minimum(allowed, constraints.maximums)

    def amounts_by_ways(self, ways: Ways) -> Division:
        return fair_shares.fixed_shares(ways, self.holdings.weights(ways.agents))

    def check_serves(self, resource: Resource) -> None:
        super().check_serves(resource)
        if not resource.has_fixed_shares:
            raise InputError(
                "fixed shares give each agent a part of every capacity that it uses, and a flow "
                "with several paths has no fixed links. Use 'proportional-fair' or 'max-min'."
            )
