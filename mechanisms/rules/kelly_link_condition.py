"""The first-order conditions with a bid on each link, solved for the total bid on every link.

A flow that takes the shares a of its links buys until v'(x)·x = Σ factor·total·a/(1 − a). Its
demand so follows from the totals, which must fill each link or else be 0. To make that a smooth
system, the planner bids a reserve on every link, which shrinks to nothing.
"""

import numpy as np
from scipy.sparse import csc_array
from scipy.special import expit

from bidshare.mechanisms.solver.constraints import Constraints, as_matrix, most_alone, prices_of
from bidshare.mechanisms.solver.curves import Valuations
from bidshare.mechanisms.support.numerics import Floats

from .books.pool_formulas import LEAST_ODDS

_RESERVES = 10.0 ** -np.arange(0, 27, 2)
"""As parts of the money at stake."""

_NUDGE = 1e-6


def bids_on_links(
    valuations: Valuations, net: Constraints, factors: Floats, money: float
) -> Floats:
    """Each flow's total at the equilibrium. `money` is a guess of what all bid together."""
    demand = _Demand(valuations, net, factors)
    totals = np.full(len(net.capacities), money)
    for reserve in money * _RESERVES:
        totals = _clearing_totals(demand, totals, reserve)
    amounts, _ = demand.at(totals)
    return amounts * prices_of(net, np.where(totals > 1e-11 * money, totals / net.capacities, 0))


class _Demand:
    def __init__(self, valuations: Valuations, net: Constraints, factors: Floats) -> None:
        self._valuations, self._net, self._bottlenecks = valuations, net, most_alone(net)
        self._flows = np.repeat(np.arange(len(valuations)), np.diff(net.first_row))
        self._fullness = as_matrix(net) / net.capacities[:, None]
        per_unit = net.uses / net.capacities[net.rows]
        self._reach = np.minimum(per_unit * self._bottlenecks[self._flows], 1.0)
        # A link's only user owns it, but must pay something while the planner bids against it.
        self._weights = np.where(factors > 0, factors, 1.0) * per_unit

    def at(self, totals: Floats) -> tuple[Floats, Floats]:
        """Each flow's amount, and the part that each of its links has in its marginal cost."""
        low, width = np.full(len(self._bottlenecks), LEAST_ODDS), 30 - LEAST_ODDS
        for _ in range(62):  # Bisection on the odds, down to rounding.
            width /= 2
            left = 1 - self._reach + self._reach * expit(-low - width)[self._flows]
            costs = self._weights * totals[self._net.rows] / left
            cost, amounts = np.bincount(self._flows, costs), self._bottlenecks * expit(low + width)
            low += width * (self._valuations.marginals(amounts) > cost)
        amounts = np.minimum(np.where(low > LEAST_ODDS, amounts, 0.0), self._net.maximums)
        return amounts, costs / np.where(cost > 0, cost, 1.0)[self._flows]

    def excess(self, totals: Floats, reserve: float) -> Floats:
        """How far each link is overfull, with the planner's share."""
        return self._fullness @ self.at(totals)[0] + reserve / totals - 1

    def slopes(self, totals: Floats, reserve: float) -> Floats:
        """How that changes with the logarithm of each total."""
        amounts, parts = self.at(totals)
        falls = (self.at((1 + _NUDGE) * totals)[0] - amounts) / _NUDGE
        entries = parts * falls[self._flows], self._net.rows, self._net.first_row
        responses = csc_array(entries, shape=self._fullness.shape).T
        return (self._fullness @ responses).toarray() - np.diag(reserve / totals + 1e-15)


def _clearing_totals(demand: _Demand, totals: Floats, reserve: float) -> Floats:
    """Newton's method on the logarithms, with each step halved until it lowers the excess."""
    excess = demand.excess(totals, reserve)
    for _ in range(50):
        if np.abs(excess).max() < 1e-14:
            break
        step = np.linalg.solve(demand.slopes(totals, reserve), -excess)
        step /= max(np.abs(step).max() / 3, 1.0)
        for length in 0.5 ** np.arange(20):
            tried = totals * np.exp(length * step)
            left = demand.excess(tried, reserve)
            if left @ left < excess @ excess:
                break
        else:
            break
        totals, excess = tried, left
    return totals
