"""What is shared. A resource knows how to split itself best among any concave curves."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from .curves import Absent, Replaced, Valuations
from .errors import InputError, SolveError, require
from .numerics import TINY, Floats, falling_root, safe_log
from .progress import track


@dataclass(frozen=True)
class Allocation:
    """A split that maximises the sum of some curves, with the prices that support it."""

    amounts: Floats
    prices: Floats
    """What one more unit would cost each agent: the sum of the link prices on its route."""
    link_prices: Floats
    gap: float
    """How far the sum can be from its maximum, by duality."""


class Resource(ABC):
    """One pool, or a network of links."""

    @property
    @abstractmethod
    def scale(self) -> float:
        """The largest capacity: an amount x is the share x/scale to a surrogate."""

    @abstractmethod
    def equal_split(self, agents: int) -> Floats:
        """A feasible split that gives everyone something and asks for no valuation."""

    @abstractmethod
    def allocate(self, valuations: Valuations, start: Allocation | None = None) -> Allocation:
        """Maximise Σ v_i(x_i), starting from a nearby solution if there is one."""

    def fullness(self, amounts: Floats) -> float:
        """The highest load over its capacity; above 1, these amounts do not fit."""
        return float(amounts.max()) / self.scale

    def externalities(self, valuations: Valuations, best: Allocation) -> Floats:
        """Clarke's payments: the value that the others lose through each agent's presence."""
        payments, values = np.zeros(len(valuations)), valuations.values(best.amounts)
        served = np.flatnonzero(best.amounts).tolist()
        with track("Computing payments", len(served)) as advance:
            for agent in served:
                without = self.allocate(Replaced(valuations, agent, Absent()), best)
                losses = valuations.values(without.amounts) - values
                payments[agent] = clarke_payment(agent, losses, best, without)
                advance()
        return payments


def check_resource(resource: object) -> None:
    require("resource", resource, Resource, "a Pool, such as Pool(100), or a Network")


def clarke_payment(agent: int, losses: Floats, present: Allocation, absent: Allocation) -> float:
    """The sum of what the others lose when the agent is present rather than absent."""
    total = losses[:agent].sum() + losses[agent + 1 :].sum()
    # The sum is all rounding for a tiny agent, but concavity pins it between the agent's amount
    # at the price without it and at the price with it.
    amount = present.amounts[agent]
    return float(min(max(total, amount * absent.prices[agent]), amount * present.prices[agent]))


def check_gap(gap: float, welfare: float) -> None:
    """Refuse an allocation that duality does not show to be within 1e-7 of the best welfare."""
    if not gap <= 1e-7 * welfare:
        raise SolveError(
            f"the best allocation was not found: the optimality gap is {gap:g} at a welfare of "
            f"{welfare:g}. Check that every valuation is concave and finite."
        )


@dataclass(frozen=True)
class Pool(Resource):
    """One divisible good of size `capacity`: a band, a budget, a link."""

    capacity: float = 1.0

    def __post_init__(self) -> None:
        if not 1e-30 <= self.capacity <= 1e30:
            raise InputError(
                f"capacity is {self.capacity:g}, but it must be positive. "
                "Give the amount to share, from 1e-30 to 1e30."
            )

    @property
    def scale(self) -> float:
        return float(self.capacity)

    def equal_split(self, agents: int) -> Floats:
        return np.full(agents, self.capacity / agents)

    def fullness(self, amounts: Floats) -> float:
        return float(amounts.sum()) / self.scale

    def allocate(self, valuations: Valuations, start: Allocation | None = None) -> Allocation:
        agents, capacity = len(valuations), self.scale
        # The root finder's closest trials on either side. A linear agent's demand jumps between
        # them, and mixing the two hands it what the others leave.
        over, under = (-math.inf, np.zeros(agents)), (math.inf, np.zeros(agents))

        def excess(log_price: float) -> float:
            nonlocal over, under
            amounts = valuations.demands(np.full(agents, math.exp(log_price)), capacity)
            total = float(amounts.sum())
            if total >= capacity and log_price > over[0]:
                over = (log_price, amounts)
            elif total < capacity and log_price < under[0]:
                under = (log_price, amounts)
            # Never exactly zero, so that the search ends at the highest clearing price.
            return safe_log(total / capacity) or 1e-17

        if start is None:
            guess = float(np.median(valuations.marginals(self.equal_split(agents))))
        else:
            guess = float(start.link_prices[0])
        limit = -math.log(TINY)
        falling_root(excess, safe_log(guess), -limit + 1, limit)
        if over[0] == -math.inf:  # Everyone is sated before the capacity is used up.
            price, amounts = 0.0, under[1]
        else:
            mix = (capacity - under[1].sum()) / (over[1].sum() - under[1].sum())
            price, amounts = math.exp(over[0]), under[1] + mix * (over[1] - under[1])
        return self._checked(valuations, amounts, price)

    def _checked(self, valuations: Valuations, amounts: Floats, price: float) -> Allocation:
        prices = np.full(len(amounts), price)
        wanted = valuations.demands(prices, self.scale)
        welfare = float(valuations.values(amounts).sum())
        bound = valuations.values(wanted).sum() + price * (self.capacity - wanted.sum())
        gap = max(float(bound) - welfare, 0.0)
        check_gap(gap, welfare)
        return Allocation(amounts, prices, np.array([price]), gap)
