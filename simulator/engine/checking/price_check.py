"""The equilibrium check of a large SSVCG market, from each agent's price alone.

What an amount costs an agent is convex in the amount, and its slope at the agent's own amount is
the agent's price q. So no bid gets any amount more cheaply than along that tangent, and no agent
can gain more than it would by buying or selling freely at q. This is a proof, with no solve.
"""

from dataclasses import dataclass

import numpy as np

from bidshare.mechanisms import Clearing
from bidshare.mechanisms.rules.surrogates import SATED_PRICE
from bidshare.mechanisms.solver.curves import Valuations
from bidshare.mechanisms.solver.fitting import Chords, worst_mismatch
from bidshare.mechanisms.solver.many_constraints import demands_within
from bidshare.mechanisms.support.numerics import LEAST_SHARE, Floats

from .equilibrium_check import Check


@dataclass(frozen=True)
class Affordable:
    """Valuations as far as the agents can act on them: price times amount stays within `spend`."""

    valuations: Valuations
    spend: Floats

    def __len__(self) -> int:
        return len(self.valuations)

    def values(self, amounts: Floats) -> Floats:
        return self.valuations.values(amounts)

    def marginals(self, amounts: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.fmin(self.valuations.marginals(amounts), self.spend / amounts)

    def demands(self, prices: Floats, most: float) -> Floats:
        with np.errstate(over="ignore"):
            return np.minimum(self.valuations.demands(prices, most), self.spend / prices)


def check_by_prices(
    valuations: Valuations,
    budgets: Floats | None,
    clearing: Clearing,
    prices: Floats,
    reach: Floats,
    most: float,
) -> Check:
    """Bound each agent's gain, and measure how far its bid is from one that is best at its price.

    That gap is the relative distance of its marginal value from the price, or of its demand from
    its amount, whichever is less: a straight piece of a valuation has many demands, and a kink has
    many slopes.
    """
    amounts = clearing.allocation
    if budgets is not None:
        spend = np.maximum(budgets - clearing.payments + prices * amounts, 0.0)
        valuations = Affordable(valuations, np.where(prices > 0, spend, np.inf))
    demands = demands_within(valuations, prices, reach, most)[0]
    values = valuations.values(amounts)
    gains = np.maximum(valuations.values(demands) - values - prices * (demands - amounts), 0.0)

    marginals = valuations.marginals(np.maximum(amounts, LEAST_SHARE * most))
    # A sated agent on a free route neither wants more nor saves by less, whatever it bids.
    matters = np.maximum(marginals, prices) * reach > 1e-13 * values + 1e3 * SATED_PRICE * reach
    chords = Chords(amounts[matters], marginals[matters], demands[matters], prices[matters])
    return Check(clearing, values, gains, min(worst_mismatch(chords), 1.0))
