"""The allocation under several capacities: the best for any concave curves, or a `SolveError`."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bidshare.mechanisms.support.numerics import LEAST_SHARE, Floats, Ints

from .allocation import Allocation, check_gap
from .constraints import is_at_maximum
from .curves import LEAST_PRICE, Absent, Alone, Replaced, Valuations
from .fitting import NEGLIGIBLE, Chords, blank_curves, first_chords, worst_mismatch
from .forecast import Forecast
from .power_curves import Powers
from .ways.feasible_set import FeasibleSet, allocate_powers, equal_split, reach_of

_MAX_FITS = 500


class _Unknown(NamedTuple):
    """The agents whose curves are not known to be powers, and their valuations alone."""

    agents: Ints
    valuations: Valuations


def allocate(
    constraints: FeasibleSet, valuations: Valuations, most: float, start: Allocation | None
) -> Allocation:
    """Maximise Σ v_i(x_i) under the constraints, which allow no agent more than `most`."""
    curves, unknown = _as_powers(valuations)
    if unknown is None:
        return allocate_powers(constraints, curves, start)
    best = _allocate_by_fitting(constraints, curves, unknown, most, start)
    # What the agents would pay at these prices is less than their welfare, and quicker to find.
    if not best.gap <= 1e-10 * (best.prices @ best.amounts):
        check_gap(best.gap, float(valuations.values(best.amounts).sum()))
    return best


def powers_of(valuations: Valuations) -> Powers | None:
    """The valuations as power curves, if they say that they are."""
    return valuations.power_curves() if hasattr(valuations, "power_curves") else None


def _as_powers(valuations: Valuations) -> tuple[Powers, _Unknown | None]:
    curves = powers_of(valuations.others if isinstance(valuations, Replaced) else valuations)
    if curves is None:
        return blank_curves(len(valuations)), _Unknown(np.arange(len(valuations)), valuations)
    if not isinstance(valuations, Replaced):
        return curves, None
    curves.slopes[valuations.agent] = 0.0
    if isinstance(valuations.valuation, Absent):
        return curves, None
    return curves, _Unknown(np.array([valuations.agent]), Alone(valuations.valuation))


def _allocate_by_fitting(
    constraints: FeasibleSet,
    curves: Powers,
    unknown: _Unknown,
    most: float,
    start: Allocation | None,
) -> Allocation:
    """Fit powers to the unknown curves, clear, and fit again around the result."""
    agents, valuations = unknown
    maximums = constraints.maximums[agents]
    reach = reach_of(constraints)[agents]
    least = NEGLIGIBLE * reach
    amounts = (start.amounts if start else equal_split(constraints))[agents]
    chords = first_chords(valuations, np.clip(amounts, least, maximums), most)
    best: Allocation | None = None
    record, idle = math.inf, 0
    forecast = Forecast(constraints, curves, start)
    for _ in range(_MAX_FITS):
        start = forecast.refit(agents, chords)
        amounts, prices = start.amounts[agents], start.prices[agents]
        marginals = valuations.marginals(np.maximum(amounts, LEAST_SHARE * most))
        is_held = is_at_maximum(amounts, maximums) & (marginals > prices)
        misfit = np.where(is_held, 0.0, np.abs(marginals - prices))
        if (misfit <= 1e-13 * prices).all():
            # By concavity, no agent gains more than its misfit on each unit that it could have.
            return replace(start, gap=start.gap + float(misfit @ reach))

        demands, slopes = demands_within(valuations, prices, maximums, most)
        unwanted = (demands == 0) & (amounts <= least)
        amounts[unwanted] = start.amounts[agents[unwanted]] = 0.0
        gains = valuations.values(demands) - valuations.values(amounts)
        forgone = max(float((gains - prices * (demands - amounts)).sum()), 0.0)
        latest = replace(start, gap=start.gap + forgone)
        best = best if best and best.gap < latest.gap else latest

        mismatch = worst_mismatch(Chords(amounts, marginals, demands, prices))
        idle, record = 0 if mismatch < record / 2 else idle + 1, min(record, mismatch)
        # Slopes found by differences are too noisy for the last digits, and a tie between linear
        # agents is resolved only slowly, though it costs no welfare.
        is_tied = idle > 8 and latest.gap <= 1e-10 * (start.prices @ start.amounts)
        if mismatch <= (1e-10 if idle else 1e-13) or is_tied:
            return latest
        if forecast.is_cautious:
            demands, slopes = demands_within(valuations, forecast.prices[agents], maximums, most)
        if forecast.is_cautious or (amounts < least).any():
            amounts = np.maximum(forecast.amounts[agents], least)
            marginals = valuations.marginals(amounts)
        chords = Chords(amounts, marginals, demands, slopes)
    assert best
    return best


def demands_within(
    valuations: Valuations, prices: Floats, maximums: Floats, most: float
) -> tuple[Floats, Floats]:
    """What each agent wants at its price, up to its maximum, and its marginal value there."""
    demands = valuations.demands(np.maximum(prices, LEAST_PRICE), most)
    demands[demands < LEAST_SHARE * most] = 0.0
    is_held = demands >= maximums
    if not is_held.any():
        return demands, prices
    demands[is_held] = maximums[is_held]
    marginals = valuations.marginals(np.maximum(demands, LEAST_SHARE * most))
    return demands, np.where(is_held, np.maximum(marginals, prices), prices)
