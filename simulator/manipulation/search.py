"""A search for the bids that serve a group best. It needs only utilities, so any rule will do."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from bidshare.mechanisms.support.numerics import Floats

from .deviations import Deviation

_FACTORS = 1e-6, 0.01, 0.3, 0.7, 1.5, 4.0, 100.0
_HIGHEST_FACTOR = 1e4
"""No climb goes beyond so many times the highest standing bid."""

_EVER_HIGHER = 1e8, 1e12
_CLIMBS = 2


@dataclass(frozen=True)
class Found:
    """Bids for a group, and its utility at them: infinite if that grows with the bids."""

    utility: float
    bids: Floats


def scan(deviation: Deviation) -> list[Found]:
    """A few dozen ways to bid, the best first."""
    found = [Found(deviation.utility(bids), bids) for bids in _patterns(deviation)]
    return sorted([*_without_bound(deviation), *found], key=lambda each: -each.utility)


def best_bids(deviation: Deviation) -> Found:
    """The best that climbing from the best of a `scan` reaches."""
    scanned = scan(deviation)
    starts = [found for found in scanned[:_CLIMBS] if np.isfinite(found.utility)]
    if scanned[0].utility == np.inf or not starts:
        return scanned[0]
    return max((_climb(deviation, start) for start in starts), key=lambda each: each.utility)


def _patterns(deviation: Deviation) -> Iterator[Floats]:
    """All bids scaled together; and one bid scaled, with the others standing or withdrawn."""
    standing, usual = deviation.standing[deviation.free], _usual_bids(deviation)
    yield from (standing, np.zeros(len(standing)))
    for factor in 1.0, *_FACTORS:
        yield factor * usual
        for is_moved in np.eye(len(usual), dtype=bool):
            yield np.where(is_moved, factor * usual, 0.0)
            yield np.where(is_moved, factor * usual, standing)


def _usual_bids(deviation: Deviation) -> Floats:
    """The standing bids, with a first bid for any name that stays out."""
    standing = deviation.standing[deviation.free]
    return np.where(standing > 0, standing, deviation.market.opening[deviation.free])


def _without_bound(deviation: Deviation) -> Iterator[Found]:
    """Bids along which the utility keeps growing, to far more than the resource is worth."""
    count, highest = len(deviation.free), deviation.standing.max()
    for direction in np.eye(count)[0], np.eye(count)[-1], np.ones(count):
        least = deviation.market.optimal_welfare
        for factor in _EVER_HIGHER:
            utility = deviation.utility(factor * highest * direction)
            if utility <= least:
                break
            least = 10 * utility
        else:
            yield Found(np.inf, _HIGHEST_FACTOR * highest * direction)
            return


def _climb(deviation: Deviation, start: Found) -> Found:
    """Nelder and Mead's search, in the square roots of the bids, where 0 is an ordinary point."""
    unit = np.where(start.bids > 0, start.bids, _usual_bids(deviation))
    highest = _HIGHEST_FACTOR * max(deviation.standing.max(), unit.max())

    def bids_at(roots: Floats) -> Floats:
        return np.minimum(unit * roots**2, highest)

    first = (start.bids > 0).astype(float)
    options = {
        "initial_simplex": np.vstack([first, first + 0.25 * np.eye(len(first))]),
        "xatol": 1e-4,
        "fatol": 1e-10 * deviation.market.optimal_welfare,
        "maxfev": 150 * len(first),
    }
    with np.errstate(invalid="ignore"):  # It subtracts the infinite losses of unaffordable bids.
        end = minimize(
            lambda roots: -deviation.utility(bids_at(roots)),
            first,
            method="Nelder-Mead",
            options=options,
        )
    return Found(-float(end.fun), bids_at(end.x))
