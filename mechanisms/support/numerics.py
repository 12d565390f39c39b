"""Small numerical tools that the mechanisms share."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

TINY = 1e-300
"""Stands in for zero under a logarithm."""

LEAST_SHARE = 1e-250
"""The least share of a resource that is worked out, which keeps amounts clear of underflow."""

LEAST_BID = 1e-300
"""A positive bid that would be smaller is rounded up to this, and never down to zero."""


def safe_log(number: float) -> float:
    """The logarithm, kept finite at zero and at infinity."""
    return math.log(min(max(number, TINY), 1 / TINY))


def largest(numbers: Floats) -> float:
    """The same as `max`, which on a short array takes NumPy three times as long."""
    return float(numbers[numbers.argmax()])


def falling_root(
    function: Callable[[float], float], guess: float, low: float, high: float
) -> float:
    """Where a falling function crosses zero, or the end of [low, high] if it does not."""
    # A function that starts from its last solve may answer a little differently a second time,
    # which could turn the sign at an end of the bracket.
    function = cache(function)
    near = min(max(guess, low), high)
    rising, end = (1.0, high) if function(near) > 0 else (-1.0, low)
    stride = 0.25
    while near != end:
        far = min(max(near + rising * stride, low), high)
        if rising * function(far) <= 0:
            return float(brentq(function, near, far, xtol=1e-15, rtol=1e-15, maxiter=400))
        near, stride = far, 4 * stride
    return end


_STENCIL, _SPACING = np.array([25, -48, 36, -16, 3], dtype=float), 5e-4
"""Backward differences, so that a function is never asked for more than there is."""


class Derivative:
    """The slope of a concave function on the positive numbers, by finite differences."""

    def __init__(self, function: Callable[[float], float]) -> None:
        self._function = function
        # Near zero, log(1 + x) and its like are all rounding; their slope is read further out.
        powers = (10.0**exponent for exponent in range(-290, 20))
        self._floor = next((x for x in powers if self._is_resolved(x)), 1.0)

    def __call__(self, x: float) -> float:
        return max(self._difference(max(x, self._floor), _SPACING), 0.0)

    def on_array(self, whole: Callable[[Floats], Floats], amounts: Floats) -> Floats:
        """Many slopes from one call of `whole`, the same function on arrays. It has no kinks."""
        x = np.maximum(amounts, self._floor)
        points = np.multiply.outer(x, 1 - _SPACING * np.arange(5))
        values = whole(points.ravel()).reshape(points.shape)
        return np.maximum(values @ _STENCIL / (12 * _SPACING * x), 0.0)

    def _difference(self, x: float, spacing: float) -> float:
        h = x * spacing
        f0, f1, f2, f3, f4 = (float(self._function(x - k * h)) for k in range(5))
        if abs(f0 - 4 * f1 + 6 * f2 - 4 * f3 + f4) > 1e-6 * abs(f0 - f4) + 1e-13 * abs(f0):
            # A kink lies among those points, and only a very short step stays clear of it.
            return (f0 - float(self._function(x - 1e-9 * x))) / (1e-9 * x)
        return float(_STENCIL @ (f0, f1, f2, f3, f4)) / (12 * h)

    def _is_resolved(self, x: float) -> bool:
        try:
            slopes = [self._difference(x, spacing) for spacing in (_SPACING, 3.7e-4, 2.3e-4)]
        except (ArithmeticError, ValueError):
            return False
        return min(slopes) > 0 and max(slopes) - min(slopes) < 1e-8 * min(slopes)
