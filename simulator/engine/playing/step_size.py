"""How much of each wanted move is made: a fixed step, or one that adapts."""

import math

import numpy as np

from bidshare.mechanisms.support.compilation import compiled
from bidshare.mechanisms.support.numerics import Floats

MAX_BID = 1e200
"""Bids are capped here, so that a diverging run ends with finite numbers."""

_LEAST_STEP = 1e-4
_LEAST_STEP_UNDER_NOISE = 0.1
"""Noise looks like overshooting, so the step would shrink until the bids froze."""

_PATIENCE = 30


@compiled
def move(bid: float, wanted: float, step: float, automatic: bool, opening: float) -> float:
    """The bid that an agent places on its way to the one that it wants."""
    wanted = min(wanted, MAX_BID)
    if step == 1:
        return wanted
    if automatic:
        # In log-bids a move to or from zero cannot be damped, and agents who all leave and all
        # return together would cycle at any step. So this step is taken in the bids themselves.
        is_leaving = wanted <= 1e-30 * bid and bid < 1e-4 * opening
        return wanted if is_leaving else bid + step * (wanted - bid)
    if bid == 0 or wanted == 0:
        return wanted
    return bid * math.exp(step * (math.log(wanted) - math.log(bid)))


class StepSize:
    """The step of the next round.

    The automatic step watches the pull, which is the vector of wanted moves, against an earlier
    one. A pull that turns around before it has halved means overshooting, and the step shrinks. A
    pull that halves, or keeps its direction for long, lets the step grow back toward 1.
    """

    def __init__(self, step: float | str, *, is_noisy: bool = False) -> None:
        self._least = _LEAST_STEP_UNDER_NOISE if is_noisy else _LEAST_STEP
        self.automatic = isinstance(step, str)
        self.step = 1.0 if isinstance(step, str) else float(step)
        self._direction: Floats | None = None
        self._size, self._age = 0.0, 0

    def steps(self, memoryless: np.ndarray) -> Floats:
        """Each agent's step. Under the automatic step, an agent that learns sets its own pace."""
        return np.where(memoryless, self.step, 1.0 if self.automatic else self.step)

    def observe(self, before: Floats, wanted: Floats, memoryless: np.ndarray) -> None:
        """Adapt to a round in which the agents at the bids `before` wanted these."""
        if not self.automatic:
            return
        pull, size = _pull(before, wanted, memoryless)
        if not size:
            return
        self._age += 1
        if self._direction is None or size < self._size / 2:
            factor = 1.1
        elif pull @ self._direction < 0:
            factor = 0.7
        elif self._age > _PATIENCE:
            factor = 1.5
        else:
            return
        self.step = min(max(self.step * factor, self._least), 1.0)
        self._direction, self._size, self._age = pull, size, 0


@compiled
def _pull(before: Floats, wanted: Floats, memoryless: np.ndarray) -> tuple[Floats, float]:
    """The wanted moves over the largest of them, and the length of the vector of wanted moves."""
    pull, largest, squares = np.empty(len(before)), 0.0, 0.0
    for i in range(len(pull)):
        pull[i] = min(wanted[i], MAX_BID) - before[i] if memoryless[i] else 0.0
        largest = max(largest, abs(pull[i]))
    if not largest:
        return pull, 0.0
    for i in range(len(pull)):
        pull[i] /= largest
        squares += pull[i] ** 2
    return pull, largest * math.sqrt(squares)
