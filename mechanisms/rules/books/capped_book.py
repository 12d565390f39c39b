"""The book and the offers of power SSVCG on a pool with maximums, exact at any size."""

import math

import numpy as np

from bidshare.mechanisms.resources.resource import Resource
from bidshare.mechanisms.rules.clearing import Clearing
from bidshare.mechanisms.solver.curves import LEAST_PRICE, Valuation
from bidshare.mechanisms.support.errors import InputError
from bidshare.mechanisms.support.numerics import (
    LEAST_BID,
    LEAST_SHARE,
    TINY,
    Floats,
    falling_root,
    safe_log,
)

from . import capped_formulas, capped_thresholds, pool_formulas
from .book import Book, ClearingRule, Offer, Reply
from .capped_formulas import Outcome
from .capped_thresholds import Thresholds
from .pool_book import grows_without_bound
from .pool_game import PoolGame, surrogate_game

SATED_SLOPE = 1e10 * LEAST_PRICE
"""A sated agent bids as if its marginal value were this, as with no bid it would get nothing."""


class CappedBook(Book):
    """Keeps the bids' `Thresholds` in order, so that an outcome usually takes constant time."""

    game: PoolGame

    def __init__(self, mechanism: ClearingRule, bids: Floats, pool: Resource, alpha: float) -> None:
        super().__init__(mechanism, bids, pool)
        assert pool.maximums is not None
        if len(pool.maximums) != len(self.bids):
            raise InputError(
                f"there are {len(self.bids):,} bids for {len(pool.maximums):,} maximums. "
                "Give one of each for every agent."
            )
        self.alpha, self.capacity = alpha, pool.scale
        self.maximums = np.minimum(pool.maximums, self.capacity)
        self.caps = self.maximums / self.capacity
        self.game = surrogate_game(alpha, self.capacity, self.maximums)
        self._thresholds: Thresholds | None = None

    @property
    def thresholds(self) -> Thresholds:
        if self._thresholds is None:
            self._thresholds = capped_thresholds.thresholds_of(self.log_weights(), self.caps)
        return self._thresholds

    def log_weights(self) -> Floats:
        return pool_formulas.log_weights_of(self.alpha, self.bids)

    def place(self, bidder: int, bid: float) -> None:
        super().place(bidder, bid)
        if self._thresholds is not None:
            log_weight = pool_formulas.log_weight(self.alpha, float(bid))
            capped_thresholds.place(self._thresholds, bidder, log_weight)

    def place_all(self, bids: Floats) -> None:
        super().place_all(bids)
        self._thresholds = None

    def clear(self) -> Clearing:
        found = capped_formulas.clear_shares(self.thresholds, self.alpha, self.log_weights())
        level = capped_formulas.clearing_level(self.thresholds)
        return self.game.clearing(self.bids, *found, -level)

    def offer(self, bidder: int) -> "CappedOffer":
        return CappedOffer(self, bidder)


class CappedOffer(Offer):
    """Every bid from some size up wins the maximum. Of those, the best reply is v'/U' there.

    So a bid's price is the slope θ·U' of the curve that it declares. Below the maximum that is the
    market price. At the maximum it is higher, which leads learners to the same bid.
    """

    _book: CappedBook

    def outcome(self, bid: float) -> tuple[float, float]:
        book = self._book
        (_, share, payment), _ = self._outcome(bid)
        return min(book.capacity * share, float(book.maximums[self._bidder])), payment

    def price(self, bid: float) -> float:
        return math.exp(min(self._amount_and_log_price(bid)[1], -math.log(TINY)))

    marginal_price = price

    def affordable(self, bid: float, budget: float) -> float:
        alpha = self._book.alpha
        log_weight = self._outcome(bid, budget)[0].log_weight
        is_cut = log_weight < pool_formulas.log_weight(alpha, float(bid))
        return pool_formulas.bid_at(alpha, 0.0, log_weight) if is_cut else bid

    def best_reply(self, valuation: Valuation) -> Reply:
        book = self._book
        if book.caps[self._bidder] == 0 or valuation.value(book.capacity) == 0:
            return Reply(0.0, 0.0)

        def advantage(log_bid: float) -> float:
            amount, log_price = self._amount_and_log_price(math.exp(log_bid))
            return safe_log(max(valuation.marginal(amount), SATED_SLOPE)) - log_price

        _, level = self._outcome(0.0)
        least = max(book.alpha * (math.log(LEAST_SHARE) - level), math.log(LEAST_BID))
        own = float(book.bids[self._bidder])
        log_bid = falling_root(advantage, math.log(own or 1.0), least, -math.log(TINY))
        if log_bid == least and level < math.inf and not grows_without_bound(valuation):
            return Reply(0.0, 0.0)
        return Reply(math.exp(log_bid), self.utility(valuation, math.exp(log_bid)))

    def _amount_and_log_price(self, bid: float) -> tuple[float, float]:
        book, alpha = self._book, self._book.alpha
        (_, share, _), level = self._outcome(bid)
        return book.capacity * share, math.log((1 - alpha) / book.capacity) - alpha * level

    def _outcome(self, bid: float, budget: float = math.inf) -> tuple[Outcome, float]:
        book, bidder = self._book, self._bidder
        standing = pool_formulas.log_weight(book.alpha, float(book.bids[bidder]))
        tried = pool_formulas.log_weight(book.alpha, float(bid))
        return capped_formulas.outcome_of(
            book.thresholds, book.alpha, bidder, standing, tried, float(budget)
        )
