"""The seam for the ways to play and check rounds that are faster than the agents' own steps."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

from bidshare.mechanisms.support.numerics import Floats, Ints
from bidshare.simulator.engine.checking.equilibrium_check import Check
from bidshare.simulator.engine.market import Market


class Round(NamedTuple):
    """All that is fixed before the first agent moves."""

    number: int
    order: Ints
    simultaneous: bool
    draws: Floats
    """A fresh random number for each agent."""
    payoffs: Floats
    """Each agent's value less its payment after the last round."""
    steps: Floats
    """The part of its wanted move that each agent makes."""
    automatic: bool
    """Whether the steps adapt, and so are taken in the bids and not in their logarithms."""


class FastRounds(ABC):
    """Checks the markets that it `suits`, and plays those that it `can_play`, within budgets."""

    played_by: ClassVar[str]
    """What a result calls this way."""
    is_damped: ClassVar[bool] = True
    """Whether its moves keep to the round's steps."""
    is_memoryless: ClassVar[bool] = True
    """Whether its moves follow from the standing bids, so that a repeat proves a cycle."""

    def __init__(self, market: Market) -> None:
        self.market = market

    @classmethod
    @abstractmethod
    def suits(cls, market: Market) -> bool:
        """Whether it can check this market, whose mechanism takes bids."""

    @property
    @abstractmethod
    def can_play(self) -> bool:
        """Whether it can also make the agents' moves. Otherwise they step for themselves."""

    @abstractmethod
    def play(self, round: Round) -> Floats:
        """Place everyone's next bid in the market's book, and return the bids that they wanted."""

    @abstractmethod
    def check(self) -> Check:
        """Clear the standing bids, and find each agent's best affordable reply to them."""

    def final_check(self, check: Check) -> Check:
        """The last round's check as the result gets it, if `check` only estimates a part."""
        return check
