"""How much of each wanted move is made: a fixed step, or one that adapts."""

import math

import numpy as np

from bidshare.mechanisms.jit import compiled
from bidshare.mechanisms.numerics import Floats

MAX_BID = 1e200
"""Bids are capped here, so that a diverging run ends with finite numbers."""


@compiled
def move(bid: float, wanted: float, step: float, automatic: bool, opening: float) -> float:
    """The bid that an agent places on its way to the one that it wants."""
    wanted = min(wanted, MAX_BID)
    if step == 1:
        return wanted
    if automatic:
        # In log-bids a move to or from zero cannot be damped, and agents who all leave and all
        # return together would cycle at any step. So this step is taken in the bids themselves.
        return 0.0 if wanted == 0 and bid < 1e-4 * opening else bid + step * (wanted - bid)
    if bid == 0 or wanted == 0:
        return wanted
    return bid * math.exp(step * (math.log(wanted) - math.log(bid)))


class Pace:
    """The step of the next round."""

    def __init__(self, step: float | str, simultaneous: bool) -> None:
        self.automatic = isinstance(step, str)
        self.step = 1.0 if isinstance(step, str) else float(step)
        self.simultaneous = simultaneous
        self._last: Floats | None = None

    def step_of(self, memoryless: bool) -> float:
        """Under the automatic step, an agent that learns sets its own pace."""
        return self.step if memoryless or not self.automatic else 1.0

    def observe(self, before: Floats, wanted: Floats, memoryless: np.ndarray) -> None:
        pass
