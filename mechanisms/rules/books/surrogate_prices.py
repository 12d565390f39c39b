"""The book of a large SSVCG market, which can post prices for bidders to reply to."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from bidshare.mechanisms.rules.clearing import Clearing
from bidshare.mechanisms.rules.surrogates import SATED_PRICE, Declared
from bidshare.mechanisms.solver.allocation import Allocation
from bidshare.mechanisms.solver.curves import Valuation, Valuations, demand
from bidshare.mechanisms.solver.fitting import Chords, worst_mismatch
from bidshare.mechanisms.solver.many_constraints import demands_within
from bidshare.mechanisms.solver.ways.feasible_set import FeasibleSet, reach_of
from bidshare.mechanisms.support.numerics import LEAST_SHARE, Floats

from .book import Offer, Reply
from .surrogate_book import SurrogateBook


class Posted(NamedTuple):
    """The outcome of some bids, with each bidder's price."""

    bids: Floats
    allocation: Allocation
    payments: Floats


class PostingBook(SurrogateBook):
    """Its offers are exact, at a solve each, until it has posted prices. Then they use those."""

    posted: Posted | None = None

    @cached_property
    def constraints(self) -> FeasibleSet:
        return self.resource.feasible_set(len(self.bids))

    @cached_property
    def reach(self) -> Floats:
        """The most that each bidder could get."""
        return reach_of(self.constraints)

    def post(self, tolerance: float) -> Clearing:
        """Clear the standing bids, with payments to this tolerance, and post the prices."""
        clearing = self.clear_within(tolerance)
        assert self.last
        self.posted = Posted(self.bids.copy(), self.last, clearing.payments)
        return clearing

    def offer(self, bidder: int) -> Offer:
        return PostedOffer(self, bidder) if self.posted else super().offer(bidder)


class PostedOffer(Offer):
    """A bidder's options, were every unit more or less than it has to cost the posted price."""

    def __init__(self, book: PostingBook, bidder: int) -> None:
        super().__init__(book, bidder)
        assert book.posted
        bids, allocation, payments = book.posted
        self._price = max(float(allocation.prices[bidder]), SATED_PRICE)
        self._bid, self._payment = float(bids[bidder]), float(payments[bidder])
        self._amount, self._reach = float(allocation.amounts[bidder]), float(book.reach[bidder])
        self._surrogate, self._scale = book.declared.surrogate.of(bidder), book.declared.scale

    def outcome(self, bid: float) -> tuple[float, float]:
        amount = self._amount
        if bid != self._bid:
            wanted = self._declared(bid).demands(np.array([self._price]), self._reach)
            amount = float(wanted[0])
        return amount, self._cost(amount)

    def price(self, bid: float) -> float:
        return self._price

    marginal_price = price

    def best_reply(self, valuation: Valuation) -> Reply:
        amount = demand(valuation, self._price, self._reach) if self._reach else 0.0
        is_held = 0 < amount == self._reach
        marginal = max(valuation.marginal(amount), self._price) if is_held else self._price
        bid = self._declared(1.0).bids_for(np.array([amount]), np.array([marginal]))[0]
        return Reply(float(bid), valuation.value(amount) - self._cost(amount))

    def _declared(self, bid: float) -> Declared:
        return Declared(self._surrogate, np.array([bid], dtype=float), self._scale)

    def _cost(self, amount: float) -> float:
        return max(self._payment + self._price * (amount - self._amount), 0.0)


def largest_mismatch(
    valuations: Valuations, amounts: Floats, prices: Floats, reach: Floats, most: float
) -> float:
    """How far any agent is from wanting just its amount at its price.

    That is the relative distance of its marginal value from the price, or of its demand from its
    amount, whichever is less: a straight piece of a valuation has many demands, and a kink has
    many slopes.
    """
    demands, values = demands_within(valuations, prices, reach, most)[0], valuations.values(amounts)
    marginals = valuations.marginals(np.maximum(amounts, LEAST_SHARE * most))
    # A sated agent on a free route neither wants more nor saves by less, whatever it bids.
    matters = np.maximum(marginals, prices) * reach > 1e-13 * values + 1e3 * SATED_PRICE * reach
    chords = Chords(amounts[matters], marginals[matters], demands[matters], prices[matters])
    return min(worst_mismatch(chords), 1.0)
