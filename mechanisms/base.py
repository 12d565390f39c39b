"""The mechanism seam: a rule, the book of standing bids under it, and one bidder's options."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar

from .curves import Valuation
from .errors import InputError
from .numerics import Floats, falling_root
from .resources import Resource


@dataclass(frozen=True)
class Clearing:
    """Who gets what and who pays what, before any rebate."""

    allocation: Floats
    payments: Floats
    surrogate_welfare: float | None = None
    """σ, for a mechanism that maximises a surrogate."""
    link_prices: Floats | None = None


@dataclass(frozen=True)
class Reply:
    """A best reply, and the value less payment that it reaches."""

    bid: float
    utility: float
    attained: bool = True
    """False if any lower bid is better but zero is worse, so that `utility` is only approached."""


class Mechanism(ABC):
    """Turns one bid per agent into allocations and payments.

    A subclass needs only `clear`: best replies are then found by search. To make them exact or
    fast, also override `open` with a `Book` whose offers know the answer.
    """

    name: str

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        cls.name = vars(cls).get("name", cls.__name__)
        if "clear" in vars(cls) and "open" not in vars(cls):
            # An inherited book would go on answering for the parent's rule.
            cls.open = Mechanism.open  # type: ignore[method-assign]

    @abstractmethod
    def clear(self, bids: Floats, resource: Resource) -> Clearing:
        """The outcome of these bids."""

    def open(self, bids: Floats, resource: Resource) -> "Book":
        """A book that holds these bids while bidders revise them."""
        return Book(self, bids, resource)

    def opening_bids(self, worth: Floats, shares: Floats) -> Floats:
        """First bids, for agents to whom these shares of the resource are worth so much."""
        return worth


class Book:
    """The standing bids, and whatever a mechanism remembers to answer quickly."""

    def __init__(self, mechanism: Mechanism, bids: ArrayLike, resource: Resource) -> None:
        self.mechanism = mechanism
        self.resource = resource
        self.bids = checked_bids(bids)

    def place(self, bidder: int, bid: float) -> None:
        """Replace one bid."""
        self.bids[bidder] = bid

    def place_all(self, bids: Floats) -> None:
        """Replace every bid."""
        self.bids[:] = bids

    def clear(self) -> Clearing:
        """The outcome of the standing bids."""
        return self.mechanism.clear(self.bids.copy(), self.resource)

    def offer(self, bidder: int) -> "Offer":
        """One bidder's options, for as long as the other bids stand."""
        return Offer(self, bidder)


class Offer:
    """What one bidder can get and at what cost, given the others' bids. Rebates are left out."""

    def __init__(self, book: Book, bidder: int) -> None:
        self._book = book
        self._bidder = bidder

    def outcome(self, bid: float) -> tuple[float, float]:
        """The amount that a bid wins, and the payment for it."""
        bids = self._book.bids.copy()
        bids[self._bidder] = bid
        clearing = self._book.mechanism.clear(bids, self._book.resource)
        return float(clearing.allocation[self._bidder]), float(clearing.payments[self._bidder])

    def utility(self, valuation: Valuation, bid: float) -> float:
        """Value less payment at a bid."""
        amount, payment = self.outcome(bid)
        return valuation.value(amount) - payment

    def price(self, bid: float) -> float:
        """The market price per unit at a positive bid, which a price-taker treats as given."""
        amount, payment = self.outcome(bid)
        return payment / amount if amount > 0 else math.inf

    def marginal_price(self, bid: float) -> float:
        """What one more unit really costs at a positive bid; infinite if no bid wins more."""
        outcomes = np.array([self.outcome(bid * math.exp(k * 1e-3)) for k in (-2, -1, 1, 2)])
        amount, payment = 8 * (outcomes[2] - outcomes[1]) - (outcomes[3] - outcomes[0])
        return float(payment / amount) if amount > 0 else math.inf

    def best_reply(self, valuation: Valuation) -> Reply:
        """The best bid on a scan of 24 decades, refined by the first-order condition."""
        own = float(self._book.bids[self._bidder])
        centre = math.log(own or float(self._book.bids.max()) or 1.0)
        grid = centre + np.sinh(np.linspace(-4, 4, 33))

        def utility(log_bid: float) -> float:
            return self.utility(valuation, math.exp(log_bid))

        def slope(log_bid: float) -> float:
            near, far = (utility(log_bid + h) - utility(log_bid - h) for h in (1e-3, 2e-3))
            return 8 * near - far

        best = int(np.argmax([utility(point) for point in grid]))
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
        peak = minimize_scalar(lambda y: -utility(y), bounds=(low, high), options={"xatol": 1e-12})
        root = falling_root(slope, peak.x, low, high)
        # Comparing utilities places a smooth peak to 1e-8 only; the root is exact, but not at a
        # kink. So the earliest candidate that is best to rounding wins.
        bids = [0.0, math.exp(root), own, math.exp(peak.x), math.exp(grid[best])]
        replies = [Reply(bid, self.utility(valuation, bid)) for bid in bids]
        most = max(reply.utility for reply in replies)
        return next(reply for reply in replies if reply.utility >= most - 1e-13 * abs(most))


def checked_bids(bids: ArrayLike) -> Floats:
    """A fresh array of the bids, each of them finite and not negative."""
    array = np.array(bids, dtype=float)
    if array.ndim != 1 or not array.size:
        raise InputError("bids must be a flat list with one number for each agent.")
    if not (array.min() >= 0 and array.max() < math.inf):
        index = np.flatnonzero(~((array >= 0) & np.isfinite(array)))[0]
        raise InputError(f"bid {index + 1} is {array[index]:g}. Give a finite bid of 0 or more.")
    return array
