"""The equilibrium check of a large SSVCG market, from each agent's price alone.

What an amount costs an agent is convex in the amount, and its slope at the agent's own amount is
the agent's price q. So no bid gets any amount more cheaply than along that tangent, and no agent
can gain more than it would by buying or selling freely at q. This is a proof, with no solve.
"""

import numpy as np

from bidshare.agents.valuations.budgeting import Affordable
from bidshare.mechanisms import Clearing
from bidshare.mechanisms.rules.books.surrogate_prices import largest_mismatch
from bidshare.mechanisms.solver.curves import Valuations
from bidshare.mechanisms.solver.many_constraints import demands_within
from bidshare.mechanisms.support.numerics import Floats

from .equilibrium_check import Check


def check_by_prices(
    valuations: Valuations,
    budgets: Floats | None,
    clearing: Clearing,
    prices: Floats,
    reach: Floats,
    most: float,
) -> Check:
    """Bound each agent's gain, and measure how far its bid is from the best at its price."""
    amounts = clearing.allocation
    if budgets is not None:
        spend = np.maximum(budgets - clearing.payments + prices * amounts, 0.0)
        valuations = Affordable(valuations, np.where(prices > 0, spend, np.inf))
    demands = demands_within(valuations, prices, reach, most)[0]
    values = valuations.values(amounts)
    gains = np.maximum(valuations.values(demands) - values - prices * (demands - amounts), 0.0)
    return Check(
        clearing, values, gains, largest_mismatch(valuations, amounts, prices, reach, most)
    )
