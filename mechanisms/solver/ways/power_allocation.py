"""The best allocation among power curves, where the agents have ways."""

import numpy as np

from bidshare.mechanisms.solver.allocation import Allocation
from bidshare.mechanisms.solver.power_curves import Powers
from bidshare.mechanisms.support.errors import SolveError
from bidshare.mechanisms.support.numerics import Ints

from .interior_point import Point, maximise
from .standard_form import StandardForm, standard_form
from .ways import Ways

_MAX_ERROR = 1e-9
_NEGLIGIBLE = 1e-12
"""A share of what an agent could get, or of how far a way could be used, that counts as none."""


def allocate_powers(ways: Ways, curves: Powers, start: Allocation | None) -> Allocation:
    """The allocation at which the curves clear, searched from a nearby one if there is one."""
    agents = np.flatnonzero((curves.slopes > 0) & (ways.reach > 0))
    if not agents.size:
        nothing = np.zeros(ways.agents)
        return Allocation(nothing, nothing.copy(), np.zeros(len(ways.capacities)), 0.0)
    form, reach = standard_form(ways), ways.reach[agents]
    columns = len(ways.owners) + np.searchsorted(form.served, agents)
    anchors, slopes, elasticities, shifts = (column[agents] for column in curves)
    scaled = Powers(anchors / reach, slopes * reach, elasticities, shifts * reach)
    with np.errstate(all="ignore"):
        point, error = maximise(form, columns, scaled, _centre(ways, form, columns, scaled))
        if not error <= _MAX_ERROR:
            raise SolveError(
                f"no prices were found that clear the market: the nearest are off by {error:.2g}. "
                "Check that every valuation is finite, and no bid extreme."
            )
        return _allocation(ways, form, curves, agents, columns, point)


def _centre(ways: Ways, form: StandardForm, columns: Ints, curves: Powers) -> Point:
    """A point well inside, at half the equal split, with prices that match what it is worth."""
    count, balances = len(ways.owners), form.rows["balances"]
    halves = ways.equal_uses / 2
    amounts = np.minimum(ways.amounts(halves)[form.served] / form.sizes[count:], 1.0) / 2
    uses = np.concatenate([halves / ways.extents, amounts])
    slacks = form.limits - form.matrix @ uses
    slacks[balances] = np.maximum(np.abs(slacks[balances]), amounts)
    primal = np.concatenate([uses, slacks])

    powers = np.minimum(1 / curves.elasticities, 1.0)
    marginals = curves.slopes * (curves.anchors / uses[columns]) ** powers
    dual = (marginals @ uses[columns]) / count / primal
    return Point(primal, dual)


def _allocation(
    ways: Ways, form: StandardForm, curves: Powers, agents: Ints, columns: Ints, point: Point
) -> Allocation:
    """The point in the resource's own units, with what is all but zero set to zero."""
    count, size = len(ways.owners), len(form.sizes)
    is_slack = point.primal[size:] > _NEGLIGIBLE * 1e3
    row_prices = np.where(is_slack, 0.0, point.dual[size:] / form.row_sizes)
    link_prices, unit_prices = np.zeros(len(ways.capacities)), np.zeros(ways.agents)
    link_prices[form.members["capacities"]] = row_prices[form.rows["capacities"]]
    unit_prices[form.members["units"]] = row_prices[form.rows["units"]]
    way_prices = (ways.loads.T @ link_prices + unit_prices[ways.owners]) / ways.yields
    prices = np.full(ways.agents, np.inf)
    np.minimum.at(prices, ways.owners, way_prices)
    prices[ways.most_alone == 0] = 0.0

    # The demand at the price is exact even for a tiny amount, or at a maximum. It is far off only
    # for a nearly straight curve, where the last digit of the price matters.
    anchors, slopes, elasticities, shifts = (column[agents] for column in curves)
    reach, amounts = ways.reach[agents], np.zeros(ways.agents)
    demands = np.minimum(anchors * (slopes / (prices[agents] + shifts)) ** elasticities, reach)
    found = np.minimum(point.primal[columns], 1.0) * reach
    amounts[agents] = np.where(np.abs(demands - found) <= _NEGLIGIBLE * reach, demands, found)

    is_cheapest = way_prices <= (1 + 1e-9) * prices[ways.owners]
    is_used = is_cheapest | (point.primal[:count] > _NEGLIGIBLE)
    way_uses = np.where(is_used, point.primal[:count] * ways.extents, 0.0)
    way_uses *= ((ways.minimums + amounts) / ways.amounts(way_uses))[ways.owners]
    return Allocation(amounts, prices, link_prices, float(point.primal @ point.dual), way_uses)
