"""The pairwise mechanism: efficient, and with its rebate exactly balanced.

It is one of the efficient proportional mechanisms of Maheswaran and Başar, "Social Welfare of
Selfish Agents: Motivating Efficiency for Divisible Resources" (CDC 2004).
"""

import math
from dataclasses import dataclass

import numpy as np

from bidshare.mechanisms.resources.resource import Resource
from bidshare.mechanisms.solver.allocation import Allocation
from bidshare.mechanisms.solver.constraints import prices_of, users_of
from bidshare.mechanisms.solver.curves import Valuations
from bidshare.mechanisms.support.numerics import LEAST_BID, Floats

from .books.twin_links import twin_links
from .proportional_shares import ProportionalShares


@dataclass(frozen=True)
class Pairwise(ProportionalShares):
    """Shares are in proportion to the bids, and each agent pays its bid times the others' total.

    One more unit then costs everyone the square of the total bid, so an equilibrium with two
    positive bids is efficient. Its rebate, `Balanced`, hands back every payment among three or
    more agents. It ignores who owns what, and a bill is not bounded by the own bid.

    On a network or several resources it is played on each link, as `KellyPerLink` is, and a
    flow's `bid` is its total.

    Examples
    --------
    >>> from bidshare.mechanisms import Pairwise, Pool
    >>> clearing = Pairwise().clear([3, 2, 1], Pool(60))
    >>> clearing.allocation.round(6).tolist(), clearing.payments.tolist()
    ([30.0, 20.0, 10.0], [9.0, 8.0, 5.0])
    """

    name = "pairwise"
    title = "Pairwise"
    charges = "pairs"
    degree = 2
    allows_bluffing = True
    is_balanced = True

    def default_rebate(self, resource: Resource) -> str:
        return "balanced"

    def opening_bids(self, worth: Floats, shares: Floats) -> Floats:
        return worth / (math.sqrt(worth.sum()) or 1.0)

    def equilibrium_bids(
        self, valuations: Valuations, resource: Resource, optimum: Allocation
    ) -> Floats:
        """On each link, an agent bids its efficient share of the root of the link's price."""
        net = resource.constraints(len(valuations))
        worth = optimum.link_prices * net.capacities
        for twins, chosen in twin_links(net, optimum.amounts):
            # A flow that has the twins to itself can ask their whole price on each, for nothing.
            is_alone = np.count_nonzero(optimum.amounts[users_of(net, twins[0])]) == 1
            total, worth[twins] = worth[twins].sum(), 0.0
            worth[chosen] = total if is_alone else total / len(chosen)
        bids = prices_of(net, np.sqrt(worth) / net.capacities) * optimum.amounts
        # Where nothing is scarce, any small bids in the right ratios will do.
        return bids if bids.any() else math.sqrt(LEAST_BID) * optimum.amounts / resource.scale
