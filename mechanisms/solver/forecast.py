"""Forecasting the best allocation from two points on each agent's marginal value."""

import math
from contextlib import suppress

import numpy as np

from bidshare.mechanisms.support.errors import SolveError
from bidshare.mechanisms.support.numerics import Floats, Ints

from .allocation import Allocation
from .fitting import Chords, fit_chords
from .power_curves import Powers
from .ways.feasible_set import FeasibleSet, allocate_powers

_MAX_ELASTICITY = 1e7
_PATIENCE = 3
"""So many fits that bring the chords no closer make a forecast cautious."""

_CAUTIOUS_CHANGE, _CAUTIOUS_STEP = 1.5, 0.5


class Forecast:
    """Lays power curves through chords, clears them, and says where to take the next chords.

    That is at the allocation found, which converges as fast as Newton's method on smooth curves.
    Among many kinks it can circle. The forecast then turns cautious: each elasticity may change
    only a little from fit to fit, and the next chords are taken halfway to the allocation.

    Attributes
    ----------
    allocation
        Where the curves cleared last.
    amounts, prices
        Where to take each agent's next chord: its marginal value at the amount, and its demand
        at the price.
    """

    amounts: Floats
    prices: Floats

    def __init__(self, constraints: FeasibleSet, curves: Powers, start: Allocation | None) -> None:
        self._constraints, self._curves, self.allocation = constraints, curves, start
        self._fits = 0
        self.start_afresh()
        if start:
            self.amounts, self.prices = start.amounts, start.prices

    def start_afresh(self) -> None:
        """Forget how well the fits have gone, as the agents' marginal values have changed."""
        self._setbacks, self._least_area, self.is_cautious = 0, math.inf, False

    def refit(self, agents: Ints, chords: Chords) -> Allocation:
        """Fit these agents' curves to their chords, and clear."""
        if not self.is_cautious:
            if self._is_closing_in(chords):
                with suppress(SolveError):
                    limit = min(100 * 3.0 ** min(self._fits, 20), _MAX_ELASTICITY)
                    return self._clear(agents, chords, limit, math.inf, step=1.0)
            self.is_cautious, self._curves.elasticities[agents] = True, 1.0
            return self._clear(agents, chords, _MAX_ELASTICITY, _CAUTIOUS_CHANGE, step=1.0)
        return self._clear(agents, chords, _MAX_ELASTICITY, _CAUTIOUS_CHANGE, _CAUTIOUS_STEP)

    def _is_closing_in(self, chords: Chords) -> bool:
        """Judged by the rectangles that the chords span, whose area bounds the duality gap."""
        amounts, marginals, demands, prices = chords
        with np.errstate(all="ignore"):
            area = float(np.abs(amounts - demands) @ np.abs(marginals - prices))
        if self._fits:  # The first chords may be no more than a guess.
            self._setbacks += area > max(0.9 * self._least_area, 1e-10 * float(amounts @ prices))
            self._least_area = min(self._least_area, area)
        return self._setbacks < _PATIENCE

    def _clear(
        self, agents: Ints, chords: Chords, limit: float, change: float, step: float
    ) -> Allocation:
        fit_chords(self._curves, agents, chords, limit, change)
        last = self.allocation
        found = allocate_powers(self._constraints, self._curves, last)
        if step == 1 or (last and np.allclose(found.prices, last.prices, rtol=1e-7, atol=0)):
            self.amounts, self.prices = found.amounts, found.prices
        else:
            self.amounts = self.amounts + step * (found.amounts - self.amounts)
            self.prices = self.prices + step * (found.prices - self.prices)
        self.allocation, self._fits = found, self._fits + 1
        return found
