"""The first-order conditions with a bid on each link, solved for the total bid on every link.

A flow that takes the shares a of its links buys until v'(x)·x = Σ factor·total·a/(1 − a), or
until its bill is its budget. Its demand so follows from the totals, which must fill each link or
else be 0. To make that a smooth system, the planner bids a reserve on every link, which shrinks to
nothing.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array
from scipy.special import expit

from bidshare.mechanisms.solver.allocation import Allocation
from bidshare.mechanisms.solver.constraints import Constraints, as_matrix, most_alone, prices_of
from bidshare.mechanisms.solver.curves import Valuations
from bidshare.mechanisms.support.numerics import TINY, Floats

from .pool_formulas import LEAST_ODDS
from .proportional_rule import ProportionalRule

_RESERVES = 1e-1, 1e-2, 1e-3, 1e-5, 1e-8, 1e-12, 1e-18, 1e-26
"""As parts of the money at stake."""

_NUDGE = 1e-6


class _Loads(NamedTuple):
    """What the flows take at some totals."""

    totals: Floats
    amounts: Floats
    fullness: Floats
    slopes: Floats
    """How each link's fullness changes with the logarithm of each total."""

    def excess(self, reserve: float) -> Floats:
        """How far each link is overfull, with the planner's share."""
        return self.fullness + reserve / self.totals - 1

    def step(self, reserve: float, excess: Floats) -> Floats:
        """The change in the logarithms of the totals that would remove this excess."""
        falls = np.diag(reserve / self.totals + 1e-15) - self.slopes
        return np.asarray(np.linalg.solve(falls, excess), dtype=float)


def bids_on_links(
    valuations: Valuations,
    net: Constraints,
    rule: ProportionalRule,
    optimum: Allocation,
    budgets: Floats | float = math.inf,
) -> Floats:
    """Each flow's total at the equilibrium, where a bid is a sum of money."""
    if not (money := float(optimum.link_prices @ net.capacities)):
        return np.zeros(len(valuations))
    demand, reserve = _Demand(valuations, net, rule, budgets), _RESERVES[0] * money
    loads = demand.at(np.full(len(net.capacities), 2 * reserve))
    for part in _RESERVES:
        # Carry each total on along its tangent: that of a link with room falls with the reserve.
        tangent = loads.step(reserve, reserve / loads.totals).clip(0, 1)
        guess, reserve = loads.totals * (part * money / reserve) ** tangent, part * money
        loads = _cleared(demand, guess, reserve, max(math.sqrt(part) / 10, 1e-14))
    totals = np.where(loads.totals > 1e-11 * money, loads.totals, 0.0)
    return loads.amounts * prices_of(net, totals / net.capacities)


class _Demand:
    def __init__(
        self,
        valuations: Valuations,
        net: Constraints,
        rule: ProportionalRule,
        budgets: Floats | float,
    ) -> None:
        self._valuations, self._net, self._bottlenecks = valuations, net, most_alone(net)
        self._flows = np.repeat(np.arange(len(valuations)), np.diff(net.first_row))
        self._shares = (as_matrix(net) / net.capacities[:, None]).tocsr()
        self._budgets = budgets
        self._owned = 0.0 if rule.entitlements is None else rule.entitlements
        self._per_unit = per_unit = net.uses / net.capacities[net.rows]
        self._reach = np.minimum(per_unit * self._bottlenecks[self._flows], 1.0)
        # A link's only user owns it, but must pay something while the planner bids against it.
        self._weights = np.where(rule.factors > 0, rule.factors, 1.0) * per_unit

    def at(self, totals: Floats) -> _Loads:
        net, flows, spare = self._net, self._flows, 1 - self._reach
        weights = self._weights * totals[net.rows]

        def costs(odds: Floats) -> Floats:
            """What one more unit costs each flow on each of its links."""
            return weights / (spare + self._reach * expit(-odds)[flows])

        def value_over_cost(odds: Floats) -> Floats:
            marginals = self._valuations.marginals(self._bottlenecks * expit(odds))
            return marginals / np.bincount(flows, costs(odds))

        odds, width = np.full(len(self._bottlenecks), LEAST_ODDS), 30 - LEAST_ODDS
        for _ in range(60):  # Bisection, down to rounding.
            width /= 2
            odds += width * (value_over_cost(odds + width) > 1)
        wanted = self._bottlenecks * expit(odds) * (odds > LEAST_ODDS)
        unit_costs, worth = self._per_unit * totals[net.rows], self._owned * totals[net.rows]
        prices = np.bincount(flows, unit_costs)
        affordable = (self._budgets + np.bincount(flows, worth)) / prices
        amounts = np.minimum(np.minimum(wanted, affordable), net.maximums)

        # How fast each amount falls with the logarithm of each total, by what holds it back.
        bend = (value_over_cost(odds - _NUDGE) - value_over_cost(odds + _NUDGE)) / (2 * _NUDGE)
        by_cost = (amounts == wanted) * amounts * expit(-odds) / np.maximum(bend, TINY)
        falls = by_cost[flows] * costs(odds) / np.bincount(flows, costs(odds))[flows]
        falls += ((amounts == affordable) / prices)[flows] * (unit_costs * amounts[flows] - worth)
        responses = csc_array((falls, net.rows, net.first_row), self._shares.shape)
        slopes = -(self._shares @ responses.T).toarray()
        return _Loads(totals, amounts, self._shares @ amounts, slopes)


def _cleared(demand: _Demand, totals: Floats, reserve: float, tolerance: float) -> _Loads:
    """Newton's method on the logarithms, with each step halved until it lowers the excess."""
    loads = demand.at(totals)
    for _ in range(50):
        excess = loads.excess(reserve)
        if np.abs(excess).max() < tolerance:
            break
        step = loads.step(reserve, excess)
        step /= max(np.abs(step).max() / 3, 1.0)
        trials = (demand.at(loads.totals * np.exp(step / 2**halvings)) for halvings in range(20))
        size = np.linalg.norm(excess)
        better = next((t for t in trials if np.linalg.norm(t.excess(reserve)) < size), None)
        if better is None:
            break
        loads = better
    return loads
