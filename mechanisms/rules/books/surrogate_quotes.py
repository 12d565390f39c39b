"""The planner's quotes in a large SSVCG market, which it makes from the bids alone.

A bid for a quoted amount shows the bidder's marginal value there, and a bid at a quoted price shows
its demand. After one round of each, the planner lays a power curve through each bidder's two
points, and quotes the amounts and the prices at which those curves would clear.
"""

import numpy as np

from bidshare.mechanisms.rules.surrogates import SATED_PRICE, Declared
from bidshare.mechanisms.solver.allocation import Allocation
from bidshare.mechanisms.solver.fitting import NEGLIGIBLE, Chords, blank_curves
from bidshare.mechanisms.solver.forecast import Forecast
from bidshare.mechanisms.solver.many_constraints import demands_within
from bidshare.mechanisms.solver.ways.feasible_set import FeasibleSet
from bidshare.mechanisms.support.numerics import Floats


class Quotes:
    """An amount and a price for each bidder, starting from those of the standing bids.

    Attributes
    ----------
    reach
        The most that each bidder could get.
    forecast
        What the quotes come from.
    asks_for_amounts
        Whether the next bids are for the quoted amounts, or else at the quoted prices.
    """

    def __init__(self, constraints: FeasibleSet, reach: Floats, standing: Allocation) -> None:
        self.reach = reach
        self.forecast = Forecast(constraints, blank_curves(len(reach)), standing)
        self._marginals: Floats | None = None

    @property
    def asks_for_amounts(self) -> bool:
        return self._marginals is None

    @property
    def amounts(self) -> Floats:
        """Never zero, so that a bidder who is out can come back."""
        return np.maximum(self.forecast.amounts, NEGLIGIBLE * self.reach)

    @property
    def prices(self) -> Floats:
        """Never zero, so that a bid at the price shows an amount."""
        return np.maximum(self.forecast.prices, SATED_PRICE)

    def learn(self, declared: Declared) -> None:
        """Read the bids of a round, and after every second one make new quotes."""
        if self._marginals is None:
            self._marginals = declared.marginals(self.amounts)
            return
        demands, prices = demands_within(declared, self.prices, self.reach, declared.scale)
        marginals, prices = (
            np.where(each > 2 * SATED_PRICE, each, 0.0) for each in (self._marginals, prices)
        )
        # A bidder who stayed out of both rounds has shown nothing new, and keeps its curve.
        agents = np.flatnonzero((self._marginals > 0) | (demands > 0))
        chords = Chords(self.amounts[agents], marginals[agents], demands[agents], prices[agents])
        self.forecast.refit(agents, chords)
        self._marginals = None
