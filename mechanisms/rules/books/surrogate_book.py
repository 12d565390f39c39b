"""The book and the offers of SSVCG where there is no closed form, through the resource's solver."""

from functools import cached_property

import numpy as np

from bidshare.mechanisms.resources.externalities import externalities, payment_tolerance
from bidshare.mechanisms.resources.resource import Resource
from bidshare.mechanisms.rules.clearing import Clearing
from bidshare.mechanisms.rules.surrogates import Declared, Surrogate
from bidshare.mechanisms.solver.allocation import Allocation
from bidshare.mechanisms.solver.curves import Absent, Replaced, Valuation, Valuations
from bidshare.mechanisms.solver.payments.exact import clarke_payment
from bidshare.mechanisms.support.numerics import LEAST_SHARE, TINY, Floats

from .book import Book, ClearingRule, Offer, Reply
from .pool_book import grows_without_bound


class SurrogateBook(Book):
    """Starts each solve from the last one."""

    def __init__(
        self,
        mechanism: ClearingRule,
        bids: Floats,
        resource: Resource,
        surrogate: Surrogate,
        exact_payments: bool = False,
    ) -> None:
        super().__init__(mechanism, bids, resource)
        self.declared = Declared(surrogate, self.bids, resource.scale)
        self.last: Allocation | None = None
        self.exact_payments = exact_payments
        self.tolerance = payment_tolerance(len(self.bids), exact_payments)

    def clear(self) -> Clearing:
        return self.clear_within(self.tolerance)

    def clear_within(self, tolerance: float) -> Clearing:
        """The outcome of the standing bids, where a large market's payments may be so far off."""
        best = self.last = self.resource.allocate(self.declared, self.last)
        payments, error = externalities(self.resource, self.declared, best, tolerance)
        welfare = float(self.declared.values(best.amounts).sum())
        return Clearing(best.amounts, payments, welfare, best.link_prices, error, best.way_uses)

    def offer(self, bidder: int) -> Offer:
        return SurrogateOffer(self, bidder)


class SurrogateOffer(Offer):
    """A bidder pays what the others lose, so its best reply is the planner's own solve."""

    _book: SurrogateBook

    def __init__(self, book: SurrogateBook, bidder: int) -> None:
        super().__init__(book, bidder)
        self._outcomes: dict[float, tuple[float, float]] = {}

    def outcome(self, bid: float) -> tuple[float, float]:
        # A second solve from another start would differ in the last digits, and mislead a search.
        if bid not in self._outcomes:
            self._outcomes[bid] = self._outcome(self._allocate(self._with_bid(bid)))
        return self._outcomes[bid]

    def price(self, bid: float) -> float:
        return float(self._allocate(self._with_bid(bid)).prices[self._bidder])

    marginal_price = price

    def best_reply(self, valuation: Valuation) -> Reply:
        book, bidder = self._book, self._bidder
        truthful, maximums = Replaced(book.declared, bidder, valuation), book.resource.maximums
        best = self._allocate(truthful)
        amount, payment = self._outcome(best)
        if amount == 0:
            return Reply(self._least_bid(valuation, best), 0.0)
        utility = valuation.value(amount) - payment
        if np.count_nonzero(book.bids) == (book.bids[bidder] > 0):
            # The pool's convention for rivals who all bid zero; see `pool_formulas.lone_reply`.
            return Reply(float(book.bids[bidder]) or utility / 2, utility)
        # This bid is taken even if others win the same, as the rivals' replies depend on it.
        bids = book.declared.supporting_bids(best, truthful, maximums)
        return Reply(float(bids[bidder]), utility)

    def _least_bid(self, valuation: Valuation, best: Allocation) -> float:
        """Zero, unless v'(0) = ∞. Then a token bid stays, so that a bluffer has a rival."""
        book, bidder = self._book, self._bidder
        has_no_room = book.resource.maximums is not None and book.resource.maximums[bidder] == 0
        if has_no_room or not grows_without_bound(valuation):
            return 0.0
        least = np.full(len(book.bids), LEAST_SHARE * book.declared.scale)
        return max(float(book.declared.bids_for(least, best.prices)[bidder]), TINY)

    def _with_bid(self, bid: float) -> Declared:
        declared, bids = self._book.declared, self._book.bids.copy()
        bids[self._bidder] = bid
        return Declared(declared.surrogate, bids, declared.scale)

    def _allocate(self, valuations: Valuations) -> Allocation:
        book = self._book
        book.last = book.resource.allocate(valuations, book.last)
        return book.last

    @cached_property
    def _absent(self) -> tuple[Allocation, Floats]:
        """The allocation without this bidder, and its declared values."""
        book = self._book
        absent = book.resource.allocate(Replaced(book.declared, self._bidder, Absent()), book.last)
        return absent, book.declared.values(absent.amounts)

    def _outcome(self, present: Allocation) -> tuple[float, float]:
        absent, values = self._absent
        losses = values - self._book.declared.values(present.amounts)
        payment = clarke_payment(self._bidder, losses, present, absent)
        return float(present.amounts[self._bidder]), payment
