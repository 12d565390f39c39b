"""What amounts of the resource are worth to one agent."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from bidshare.mechanisms import InputError
from bidshare.mechanisms.numerics import Derivative

from . import families

SMALLEST, LARGEST = 1e-60, 1e60
"""The range of a weight or a shape, within which no product of them overflows."""


@dataclass(frozen=True)
class Family:
    """A valuation with a compiled formula."""

    weight: float
    shape: float

    name: ClassVar[str]
    code: ClassVar[int]

    def __post_init__(self) -> None:
        for key, number in ("weight", self.weight), ("shape", self.shape):
            if math.isnan(number):
                raise InputError(f"{key} is missing, but a {self.name} valuation needs one.")
            if key == "shape" and self.code == families.POWER and not 0 < number < 1:
                raise InputError(
                    f"shape is {number:g}, but a power valuation is concave only for a shape "
                    "between 0 and 1. Use such a shape, or the linear family."
                )
            if not SMALLEST <= number <= LARGEST:
                raise InputError(
                    f"{key} is {number:g}, but a {self.name} valuation is rising and concave only "
                    f"for a positive {key}. Use one from {SMALLEST:g} to {LARGEST:g}."
                )

    @cached_property
    def curve(self) -> families.Curve:
        weight, shape = float(self.weight), float(self.shape)
        return float(self.code), weight, shape, math.log(weight), math.log(shape)

    def value(self, amount: float) -> float:
        """v(x)."""
        return families.value(self.curve, float(amount))

    def marginal(self, amount: float) -> float:
        """v'(x)."""
        return families.marginal(self.curve, float(amount))


class Power(Family):
    """weight·x^shape, with 0 < shape < 1."""

    name, code = "power", families.POWER


class Log(Family):
    """weight·ln(1 + shape·x)."""

    name, code = "log", families.LOG


@dataclass(frozen=True)
class Linear(Family):
    """weight·x. The shape plays no part."""

    shape: float = 1.0

    name, code = "linear", families.LINEAR


class Exponential(Family):
    """weight·(1 − e^(−shape·x))."""

    name, code = "exponential", families.EXPONENTIAL


class Shannon(Family):
    """weight·x·log2(1 + shape/x): the rate on bandwidth x, where shape is power over noise."""

    name, code = "shannon", families.SHANNON


FAMILIES = {family.code: family for family in Family.__subclasses__()}


class Concave:
    """A plain function as a valuation. Without `marginal`, its slope is found numerically."""

    def __init__(
        self, value: Callable[[float], float], marginal: Callable[[float], float] | None = None
    ) -> None:
        self._value = value
        self._marginal = marginal or Derivative(value)

    def value(self, amount: float) -> float:
        """v(x)."""
        try:
            return float(self._value(float(amount)))
        except ZeroDivisionError:
            if amount:
                raise
            return 0.0  # Such as x·log(1 + s/x), whose limit is 0.

    def marginal(self, amount: float) -> float:
        """v'(x)."""
        return float(self._marginal(max(float(amount), 1e-290)))
