"""The best allocation among power curves, where the agents have ways."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from bidshare.mechanisms.solver.allocation import Allocation
from bidshare.mechanisms.solver.power_curves import Powers
from bidshare.mechanisms.support.errors import SolveError
from bidshare.mechanisms.support.numerics import Ints

from .interior_point import Point, maximise
from .standard_form import StandardForm, standard_form
from .starts import centre_of, near
from .ways import Ways

_MAX_ERROR = 1e-7
"""A solve ends near 1e-13, but for minimums that all but fill a capacity."""

_NEGLIGIBLE = 1e-12
"""A share of what an agent could get, or of how far a way could be used, that counts as none."""

_LEAST_SCREENED = 5_000
"""With more ways than this, a search from a nearby allocation first tries only the cheapest."""

_KEPT_PER_ROW = 3
"""It keeps so many ways for each capacity and each agent."""


def allocate_powers(ways: Ways, curves: Powers, start: Allocation | None) -> Allocation:
    """The allocation at which the curves clear, searched from a nearby one if there is one."""
    is_present = (curves.slopes > 0) & (ways.reach > 0)
    if not is_present.any():
        nothing = np.zeros(ways.agents)
        return Allocation(nothing, nothing.copy(), np.zeros(len(ways.capacities)), 0.0)
    if start is not None and start.way_uses is None:
        start = None
    with np.errstate(all="ignore"):
        if start is not None and len(ways.owners) > max(_LEAST_SCREENED, 2 * _kept(ways)):
            with suppress(SolveError):
                return _screened(ways, curves, is_present, start)
        return _solved(ways, curves, start)


def _kept(ways: Ways) -> int:
    return _KEPT_PER_ROW * (len(ways.capacities) + ways.agents)


def _screened(ways: Ways, curves: Powers, is_present: np.ndarray, start: Allocation) -> Allocation:
    """Solve over the ways that were nearly cheapest, and add any that then prove cheaper still.

    Most ways are far from being used, such as a user's in a slot where many others are faster.
    """
    assert start.way_uses is not None
    is_wanted = (is_present | (ways.minimums > 0))[ways.owners]
    is_left = ways.loads @ (start.way_uses * ~is_wanted) > 0
    is_kept = is_wanted & ((start.way_uses > 0) | (ways.loads.T @ is_left > 0))
    way_prices = ways.way_prices(
        start.link_prices, ways.unit_prices(start.prices, start.link_prices)
    )
    while True:
        least = ways.least(way_prices)[ways.owners]
        markups = np.where(is_wanted, np.where(way_prices > least, way_prices / least, 1.0), np.inf)
        is_kept |= is_wanted & (markups <= np.partition(markups, _kept(ways))[_kept(ways)])
        kept = np.flatnonzero(is_kept)
        few = ways.only(kept)
        if not few.reach[is_present].all():
            return _solved(ways, curves, start)  # Those ways do no more than meet a minimum.
        found = _solved(few, curves, replace(start, way_uses=start.way_uses[kept]))

        way_uses = np.zeros(len(is_kept))
        way_uses[kept] = found.way_uses
        unit_prices = few.unit_prices(found.prices, found.link_prices)
        way_prices = ways.way_prices(found.link_prices, unit_prices)
        start = replace(found, prices=ways.least(way_prices), way_uses=way_uses)
        is_cheaper = is_wanted & (way_prices < (1 - _NEGLIGIBLE) * found.prices[ways.owners])
        if not (is_cheaper & ~is_kept).any():
            return start
        is_kept |= is_cheaper


def _solved(ways: Ways, curves: Powers, start: Allocation | None) -> Allocation:
    form, agents = standard_form(ways), np.flatnonzero((curves.slopes > 0) & (ways.reach > 0))
    columns, reach = len(ways.owners) + np.searchsorted(form.served, agents), ways.reach[agents]
    anchors, slopes, elasticities, shifts = (column[agents] for column in curves)
    scaled = Powers(anchors / reach, slopes * reach, elasticities, shifts * reach)
    centre, error = centre_of(ways, form, columns, scaled), math.inf
    if start is not None:
        point, error = maximise(
            form, columns, scaled, near(start, centre, ways, form, columns, scaled)
        )
    if not error <= 10 * _NEGLIGIBLE:
        point, error = maximise(form, columns, scaled, centre)
    if not error <= _MAX_ERROR:
        raise SolveError(
            f"no prices were found that clear the market: the nearest are off by {error:.2g}. "
            "Check that every valuation is finite, and no bid extreme."
        )
    return _allocation(ways, form, curves, agents, columns, point)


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
    way_prices = ways.way_prices(link_prices, unit_prices)
    prices = ways.least(way_prices)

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
