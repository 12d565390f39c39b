"""The book of standing bids, and one bidder's options, for any mechanism."""

import math
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar

from bidshare.mechanisms.resources.resource import Resource
from bidshare.mechanisms.rules.clearing import Clearing, checked_bids
from bidshare.mechanisms.solver.allocation import Allocation
from bidshare.mechanisms.solver.curves import Valuation, Valuations
from bidshare.mechanisms.support.numerics import TINY, Floats, falling_root

from .pool_game import PoolGame


class ClearingRule(Protocol):
    """The part of a `Mechanism` that a book needs."""

    name: str

    @property
    def charges(self) -> str: ...

    def clear(self, bids: Any, resource: Resource, /) -> Clearing: ...


@dataclass(frozen=True)
class Reply:
    """A best reply, and the value less payment that it reaches.

    Parameters
    ----------
    bid
        The best bid against the standing bids.
    utility
        The agent's value less its payment at that bid.
    attained
        False if any lower bid is better but zero is worse, so that `utility` is only approached.
    """

    bid: float
    utility: float
    attained: bool = True


class Book:
    """The standing bids, and whatever a mechanism remembers to answer quickly.

    Get one from `Mechanism.open`. Subclass it to give a mechanism exact or fast replies.

    Parameters
    ----------
    mechanism
        The rule that clears the bids.
    bids
        One bid for each agent, finite and not negative. They are copied.
    resource
        What is shared.

    Examples
    --------
    >>> from bidshare.mechanisms import Kelly, Pool
    >>> book = Kelly().open([1, 1], Pool(100))
    >>> book.place(0, 3.0)
    >>> book.clear().allocation.round(6).tolist()
    [75.0, 25.0]
    """

    game: PoolGame | None = None
    """The rule's closed forms, if it has them. The compiled loop and the forecast play by these."""

    def __init__(self, mechanism: ClearingRule, bids: ArrayLike, resource: Resource) -> None:
        self.mechanism = mechanism
        self.resource = resource
        self.bids = checked_bids(bids)

    @property
    def has_closed_forms(self) -> bool:
        """Whether an agent's options follow from one number, the total weight of its rivals."""
        return self.game is not None and self.game.maximums is None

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

    def refunds(self) -> Floats | float:
        """What each bidder gets back at the standing bids, and may spend beyond its budget."""
        return 0.0

    def largest_stake(self) -> float:
        """The largest standing bid, as a sum of money."""
        return float(self.bids.max())

    def equilibrium_within(
        self, valuations: Valuations, optimum: Allocation, budgets: Floats
    ) -> Floats | None:
        """What `Mechanism.equilibrium_bids` gives, but within budgets; None if that is unknown."""
        return None


class Offer:
    """What one bidder can get and at what cost, given the others' bids. Rebates are left out.

    Parameters
    ----------
    book
        The standing bids.
    bidder
        The bidder's position in the book.

    Attributes
    ----------
    budget
        The most that the bidder can pay. In a strategy's turn, `best_reply` keeps to it. A
        subclass need not know of it: a run applies budgets through `best_reply_within`.

    Examples
    --------
    >>> from bidshare import Linear
    >>> from bidshare.mechanisms import Kelly, Pool
    >>> offer = Kelly().open([1, 1], Pool(1)).offer(0)
    >>> round(offer.best_reply(Linear(9)).bid, 6)
    2.0
    """

    budget: float = math.inf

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

    def affordable(self, bid: float, budget: float) -> float:
        """The bid itself if it costs no more than the budget, or else the bid that spends it."""
        if self._book.mechanism.charges == "bid":
            return min(bid, budget)
        if bid == 0 or self.outcome(bid)[1] <= budget:
            return bid
        if budget == 0:
            return 0.0
        least, most = math.log(TINY), math.log(bid)
        own = float(self._book.bids[self._bidder])
        log_bid = falling_root(
            lambda y: budget - self.outcome(math.exp(y))[1], math.log(own or bid), least, most
        )
        if self.outcome(math.exp(log_bid))[1] > (1 + 1e-10) * budget:
            log_bid -= 1e-12  # The payment jumps here, and the search ended on the dear side.
        return math.exp(log_bid) if log_bid > least else 0.0

    def best_reply_within(self, valuation: Valuation, budget: float) -> Reply:
        """The best bid that costs no more than the budget.

        Payments rise with the bid, so this is the lower of the free best reply and the bid that
        spends the budget. Override it if the utility can have several peaks.
        """
        free = self.best_reply(valuation)
        bid = self.affordable(free.bid, budget)
        if bid == free.bid:
            return free
        if bid > 0 and not free.attained:
            return Reply(bid, free.utility, attained=False)
        spending, staying_out = (Reply(each, self.utility(valuation, each)) for each in (bid, 0.0))
        return spending if spending.utility >= staying_out.utility else staying_out


class BudgetOffer(Offer):
    """Passes every question on to the book's own offer, and adds the budget to `best_reply`."""

    def __init__(self, offer: Offer, budget: float) -> None:
        self._offer, self.budget = offer, budget

    def __getattr__(self, name: str) -> Any:
        return getattr(self._offer, name)

    def outcome(self, bid: float) -> tuple[float, float]:
        return self._offer.outcome(bid)

    def utility(self, valuation: Valuation, bid: float) -> float:
        return self._offer.utility(valuation, bid)

    def price(self, bid: float) -> float:
        return self._offer.price(bid)

    def marginal_price(self, bid: float) -> float:
        return self._offer.marginal_price(bid)

    def affordable(self, bid: float, budget: float) -> float:
        return self._offer.affordable(bid, budget)

    def best_reply(self, valuation: Valuation) -> Reply:
        return self.best_reply_within(valuation, self.budget)

    def best_reply_within(self, valuation: Valuation, budget: float) -> Reply:
        return self._offer.best_reply_within(valuation, min(budget, self.budget))
