"""What amounts of the resource are worth to one agent."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from bidshare.mechanisms import InputError

from . import family_formulas, formulas

SMALLEST, LARGEST = 1e-60, 1e60
"""The range of a weight or a shape, within which no product of them overflows."""

WORTHLESS = float(family_formulas.LINEAR), 0.0, 1.0, -math.inf, 0.0
"""Every family with a weight or a shape of 0 is this line, so no formula needs a case for it."""


@dataclass(frozen=True)
class Family:
    """A valuation with a compiled formula. A weight of 0 is an agent that wants nothing."""

    weight: float
    shape: float

    name: ClassVar[str]
    code: ClassVar[int]

    def __post_init__(self) -> None:
        for key, number in ("weight", self.weight), ("shape", self.shape):
            if math.isnan(number):
                raise InputError(f"{key} is missing, but a {self.name} valuation needs one.")
            if key == "shape" and self.code == family_formulas.POWER and not 0 < number < 1:
                raise InputError(
                    f"shape is {number:g}, but a power valuation is concave only for a shape "
                    "between 0 and 1. Use such a shape, or the linear family."
                )
            if not (number == 0 or SMALLEST <= number <= LARGEST):
                raise InputError(
                    f"{key} is {number:g}, but a {self.name} valuation is rising and concave only "
                    f"for a positive {key}. Use one from {SMALLEST:g} to {LARGEST:g}, or 0 for an "
                    "agent that wants nothing."
                )

    @cached_property
    def curve(self) -> family_formulas.Row:
        weight = float(self.weight)
        shape = 1.0 if self.code == family_formulas.LINEAR else float(self.shape)
        if weight == 0 or shape == 0:
            return WORTHLESS
        return float(self.code), weight, shape, math.log(weight), math.log(shape)

    def value(self, amount: float) -> float:
        """v(x)."""
        return formulas.value((*self.curve, None), float(amount))

    def marginal(self, amount: float) -> float:
        """v'(x)."""
        return formulas.marginal((*self.curve, None), float(amount))


class Power(Family):
    """The valuation weight·x^shape, whose marginal value at zero is unbounded.

    Parameters
    ----------
    weight
        What one unit is worth.
    shape
        The exponent, between 0 and 1. The lower it is, the faster returns diminish.

    Examples
    --------
    >>> from bidshare import Power
    >>> round(Power(2, 0.5).value(9), 6)
    6.0
    """

    name, code = "power", family_formulas.POWER


class Log(Family):
    """The valuation weight·ln(1 + shape·x).

    Parameters
    ----------
    weight
        The scale of the value, in money.
    shape
        One over the amount at which returns begin to diminish.

    Examples
    --------
    >>> from bidshare import Log
    >>> round(Log(2, 1).marginal(3), 6)
    0.5
    """

    name, code = "log", family_formulas.LOG


@dataclass(frozen=True)
class Linear(Family):
    """The valuation weight·x, to which every unit is worth the same.

    Parameters
    ----------
    weight
        What one unit is worth.
    shape
        It plays no part, and is there so that every family takes the same arguments.

    Examples
    --------
    >>> from bidshare import Linear
    >>> round(Linear(2).value(3), 6)
    6.0
    """

    shape: float = 1.0

    name, code = "linear", family_formulas.LINEAR


class Exponential(Family):
    """The valuation weight·(1 − e^(−shape·x)), of an agent whose need levels off.

    Parameters
    ----------
    weight
        The most that any amount is worth.
    shape
        One over the amount that meets 63% of the need.

    Examples
    --------
    >>> from bidshare import Exponential
    >>> round(Exponential(10, 1).value(1), 6)
    6.321206
    """

    name, code = "exponential", family_formulas.EXPONENTIAL


class Shannon(Family):
    """The valuation weight·x·log2(1 + shape/x): Shannon's data rate on the bandwidth x.

    Parameters
    ----------
    weight
        What a unit of rate is worth.
    shape
        The received power over the noise density, in the unit of the bandwidth. It is 0 for a
        user out of range.

    Examples
    --------
    >>> from bidshare import Shannon
    >>> round(Shannon(1, 6).value(2), 6)
    4.0
    """

    name, code = "shannon", family_formulas.SHANNON


FAMILIES = {family.code: family for family in Family.__subclasses__()}
