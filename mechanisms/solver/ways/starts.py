"""Where the interior-point method starts: from nothing, or from the solution of a like market."""

import numpy as np

from bidshare.mechanisms.solver.allocation import Allocation
from bidshare.mechanisms.solver.power_curves import Powers
from bidshare.mechanisms.support.numerics import Ints

from .interior_point import Point
from .standard_form import StandardForm
from .ways import Ways


def centre_of(ways: Ways, form: StandardForm, columns: Ints, curves: Powers) -> Point:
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


def near(
    start: Allocation, centre: Point, ways: Ways, form: StandardForm, columns: Ints, curves: Powers
) -> Point:
    """That solution, moved towards the centre by as much as the curves now disagree with it.

    The idea is from Skajaa, Andersen and Ye, "Warmstarting the Homogeneous and Self-Dual Interior
    Point Method for Linear and Conic Quadratic Optimization Problems" (2013).
    """
    assert start.way_uses is not None
    count, (anchors, slopes, elasticities, shifts) = len(ways.owners), curves
    uses = np.concatenate([start.way_uses, start.amounts[form.served]]) / form.sizes
    log_shortfalls = np.log(anchors / uses[columns])
    marginals = slopes * np.exp(log_shortfalls / elasticities) - shifts

    # An allocation has the prices of the capacities and the amounts. Those of the limits follow.
    agents, of_maximums = form.served[columns - count], np.zeros(ways.agents)
    of_units = ways.unit_prices(start.prices, start.link_prices)
    premiums = np.maximum(marginals / form.sizes[columns] - start.prices[agents], 0.0)
    of_maximums[agents] = np.where(uses[columns] >= 1 - 1e-9, premiums, 0.0)
    prices = form.row_prices(
        maximums=of_maximums, units=of_units, balances=start.prices, capacities=start.link_prices
    )
    losses = form.transposed @ prices

    log_excesses = log_shortfalls + elasticities * np.log(slopes / (losses[columns] + shifts))
    misfits = np.ones(len(uses))  # An agent who has left disagrees wholly.
    misfits[columns] = np.fmin(np.abs(log_excesses) / (1 + elasticities), 1.0)
    spent = losses[count:] * uses[count:]
    blend = np.fmin(np.maximum(spent @ misfits[count:] / spent.sum(), 1e-10), 1.0)

    losses[columns] -= marginals
    primal = np.concatenate([uses, np.maximum(form.limits - form.matrix @ uses, 0.0)])
    dual = np.concatenate([np.fmax(losses, 0.0), prices])
    return Point(primal + blend * (centre.primal - primal), dual + blend * (centre.dual - dual))
