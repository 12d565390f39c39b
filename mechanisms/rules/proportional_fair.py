"""Proportional fairness: maximise the sum of the logarithms of the amounts.

From Kelly, "Charging and Rate Control for Elastic Traffic" (1997).
"""

from dataclasses import dataclass

import numpy as np

from bidshare.mechanisms.solver.constraints import Constraints, most_alone
from bidshare.mechanisms.solver.power_allocation import allocate_powers
from bidshare.mechanisms.solver.power_curves import Powers
from bidshare.mechanisms.solver.ways import fair_shares
from bidshare.mechanisms.solver.ways.ways import Ways
from bidshare.mechanisms.support.numerics import Floats

from .fair_share import Division, FairShare
from .progressive_filling import fill


@dataclass(frozen=True)
class ProportionalFair(FairShare):
    """Maximises Σ share_i·log x_i, which is what Kelly's mechanism gives if each bids its shares.

    No other allocation raises the amounts by percentages that add up to more than zero, when each
    is weighed by the agent's shares. Nobody bids and nobody pays.

    Examples
    --------
    >>> from bidshare import Linear, Scenario, simulate
    >>> from bidshare.mechanisms import ProportionalFair, SeveralResources
    >>> cluster = SeveralResources({"cpu": 9, "memory": 18}, {"cpu": [1, 3], "memory": [4, 1]})
    >>> result = simulate(Scenario([Linear(1), Linear(1)], cluster, ProportionalFair()))
    >>> result.outcomes["allocation"].round(4).tolist()
    [4.0909, 1.6364]
    """

    name = "proportional-fair"
    title = "Proportional fair"
    serves_ways = True

    def amounts(self, constraints: Constraints) -> Floats:
        agents = len(constraints.maximums)
        shares, ones = self.holdings.weights(agents), np.ones(agents)
        if len(constraints.capacities) == 1:  # Everyone gets its share of it, or its maximum.
            return fill(constraints, shares * most_alone(constraints))
        slopes = np.where(constraints.maximums > 0, shares / shares.max(), 0.0)
        logarithms = Powers(ones, slopes, ones, np.zeros(agents))
        return allocate_powers(constraints, logarithms, None).amounts

    def amounts_by_ways(self, ways: Ways) -> Division:
        return fair_shares.proportional_fair(ways, self.holdings.weights(ways.agents))
