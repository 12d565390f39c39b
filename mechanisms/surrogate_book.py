"""The book and the offers of SSVCG where there is no closed form, through the resource's solver."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from .base import Book, Clearing, Mechanism, Offer, Reply
from .curves import Absent, Replaced, Valuation, Valuations
from .numerics import Floats
from .resources import Allocation, Resource
from .surrogates import Declared, Surrogate


class SurrogateBook(Book):
    """Starts each solve from the last clearing."""

    def __init__(
        self, mechanism: Mechanism, bids: Floats, resource: Resource, surrogate: Surrogate
    ) -> None:
        super().__init__(mechanism, bids, resource)
        self.declared = Declared(surrogate, self.bids, resource.scale)
        self.last: Allocation | None = None

    def clear(self) -> Clearing:
        best = self.last = self.resource.allocate(self.declared, self.last)
        payments = self.resource.externalities(self.declared, best)
        welfare = float(self.declared.values(best.amounts).sum())
        return Clearing(best.amounts, payments, welfare, best.link_prices)

    def offer(self, bidder: int) -> "SurrogateOffer":
        return SurrogateOffer(self, bidder)


class SurrogateOffer(Offer):
    """A bidder pays what the others lose, so its best reply is the planner's own solve."""

    _book: SurrogateBook

    def outcome(self, bid: float) -> tuple[float, float]:
        return self._outcome(self._allocate(self._with_bid(bid)))

    def price(self, bid: float) -> float:
        return float(self._allocate(self._with_bid(bid)).prices[self._bidder])

    marginal_price = price

    def best_reply(self, valuation: Valuation) -> Reply:
        best = self._allocate(Replaced(self._book.declared, self._bidder, valuation))
        amount, payment = self._outcome(best)
        if amount == 0:
            return Reply(0.0, 0.0)
        per_bid = self._with_bid(1.0).marginals(best.amounts)[self._bidder]
        bid = valuation.marginal(amount) / float(per_bid)
        return Reply(bid, valuation.value(amount) - payment)

    def _with_bid(self, bid: float) -> Declared:
        bids = self._book.bids.copy()
        bids[self._bidder] = bid
        return replace(self._book.declared, bids=bids)

    def _allocate(self, valuations: Valuations) -> Allocation:
        return self._book.resource.allocate(valuations, self._book.last)

    @cached_property
    def _values_without(self) -> Floats:
        absent = Replaced(self._book.declared, self._bidder, Absent())
        return absent.values(self._allocate(absent).amounts)

    def _outcome(self, allocation: Allocation) -> tuple[float, float]:
        losses = self._values_without - self._book.declared.values(allocation.amounts)
        amount = float(allocation.amounts[self._bidder])
        return amount, max(float(np.delete(losses, self._bidder).sum()), 0.0)
