"""The book and the offers of proportional shares and power SSVCG on one pool, in closed form."""

import math

import numpy as np

from bidshare.mechanisms.resources.resource import Resource
from bidshare.mechanisms.rules.clearing import Clearing
from bidshare.mechanisms.solver.curves import Valuation
from bidshare.mechanisms.support.compilation import compiled
from bidshare.mechanisms.support.numerics import Floats, falling_root, largest, safe_log

from . import pool_formulas
from .book import Book, ClearingRule, Offer, Reply
from .pool_game import PoolGame


class ShareBook(Book):
    """Holds the weights in a tree of partial sums, so that no total drifts or cancels."""

    game: PoolGame

    def __init__(
        self, mechanism: ClearingRule, bids: Floats, pool: Resource, game: PoolGame
    ) -> None:
        super().__init__(mechanism, bids, pool)
        self.game, self.log_reserve = game, game.log_reserve
        self.alpha, self.capacity = game.terms.alpha, game.terms.capacity
        self._tree: Floats | None = None

    def place(self, bidder: int, bid: float) -> None:
        super().place(bidder, bid)
        if self._tree is not None:
            _update(self._tree, len(self.bids) + bidder, pool_formulas.log_weight(self.alpha, bid))

    def place_all(self, bids: Floats) -> None:
        super().place_all(bids)
        self._tree = None

    def clear(self) -> Clearing:
        found = pool_formulas.clear_shares(self.alpha, self.bids, self.log_reserve)
        return self.game.clearing(self.bids, *found)

    def clearing(self, won: Floats, payments: Floats, surrogate_welfare: float) -> Clearing:
        """The clearing in which the standing bids win these shares."""
        log_total = safe_log(surrogate_welfare) / self.alpha
        return self.game.clearing(self.bids, won, payments, log_total)

    def refunds(self) -> Floats | float:
        return self.game.rule.refunds(self.bids) if self.game.rule else 0.0

    def largest_stake(self) -> float:
        return largest(self.bids) ** (self.game.rule.degree if self.game.rule else 1)

    def offer(self, bidder: int) -> "ShareOffer":
        if self._tree is None:
            self._tree = _build(pool_formulas.log_weights_of(self.alpha, self.bids))
        return ShareOffer(
            self, bidder, _without(self._tree, len(self.bids) + bidder, self.log_reserve)
        )


class ShareOffer(Offer):
    """The options against one public number, the rivals' total weight."""

    def __init__(self, book: ShareBook, bidder: int, log_rivals: float) -> None:
        super().__init__(book, bidder)
        self._terms, self._log_rivals = book.game.terms_of(bidder), log_rivals

    def outcome(self, bid: float) -> tuple[float, float]:
        own = pool_formulas.log_weight(self._terms.alpha, float(bid))
        share, _, paid = pool_formulas.outcome(self._terms, self._log_rivals, float(bid), own)
        return self._terms.capacity * share, paid

    def price(self, bid: float) -> float:
        return self._prices(bid)[0]

    def marginal_price(self, bid: float) -> float:
        return self._prices(bid)[1]

    def best_reply(self, valuation: Valuation) -> Reply:
        terms, rivals, own = self._terms, self._log_rivals, float(self._book.bids[self._bidder])
        if rivals == -math.inf:
            worth = valuation.value(terms.capacity)
            added = worth - self.utility(valuation, 0.0)
            return Reply(pool_formulas.lone_reply_on(terms, own, added), worth)
        entry = pool_formulas.entry_price(terms, rivals)
        start = pool_formulas.log_weight(terms.alpha, own) - rivals
        odds = odds_by_search(valuation, terms.capacity, entry, terms.power, start)
        bid = pool_formulas.bid_at(terms.alpha, rivals, odds)
        return Reply(bid, self.utility(valuation, bid))

    def affordable(self, bid: float, budget: float) -> float:
        return pool_formulas.affordable(self._terms, self._log_rivals, float(bid), float(budget))

    def _prices(self, bid: float) -> tuple[float, float]:
        own = pool_formulas.log_weight(self._terms.alpha, float(bid))
        return pool_formulas.prices(self._terms, self._log_rivals, own)


def odds_by_search(
    valuation: Valuation, capacity: float, entry: float, power: float, start: float
) -> float:
    """The odds at which log v' is entry + power·crowding, for any valuation; −∞ to stay out."""

    def advantage(odds: float) -> float:
        share, _, crowding = pool_formulas.split(odds)
        marginal = valuation.marginal(capacity * share)
        ahead = safe_log(marginal) - entry - power * crowding
        # A price can be below the number that stands in for zero, and nothing is still worth less.
        return ahead if marginal > 0 else min(ahead, -1.0)

    least, is_in = pool_formulas.LEAST_ODDS, start > -math.inf
    crowding = pool_formulas.split(start)[2]
    rounding = pool_formulas.rounding(entry, math.log(capacity), power, crowding)
    if is_in and abs(advantage(start)) <= rounding:
        return start
    if advantage(least) <= (0.0 if is_in else rounding):
        return least if grows_without_bound(valuation) else -math.inf
    return falling_root(advantage, start if is_in else 0.0, least, pool_formulas.MOST_ODDS)


def grows_without_bound(valuation: Valuation) -> bool:
    """Whether v'(0) = ∞, judged by a slope that still grows far below any real amount."""
    return valuation.marginal(1e-240) > (1 + 1e-6) * valuation.marginal(1e-120)


# Node k of the tree sums nodes 2k and 2k + 1; the n bidders are the nodes from n on.


@compiled
def _build(log_weights: Floats) -> Floats:
    count = len(log_weights)
    tree = np.empty(2 * count)
    for node in range(2 * count - 1, 0, -1):
        is_leaf = node >= count
        tree[node] = (
            log_weights[node - count]
            if is_leaf
            else pool_formulas.log_add(tree[2 * node], tree[2 * node + 1])
        )
    return tree


@compiled
def _update(tree: Floats, node: int, log_weight: float) -> None:
    tree[node] = log_weight
    while node > 1:
        node //= 2
        tree[node] = pool_formulas.log_add(tree[2 * node], tree[2 * node + 1])


@compiled
def _without(tree: Floats, node: int, log_reserve: float) -> float:
    total = log_reserve
    while node > 1:
        total = pool_formulas.log_add(total, tree[node ^ 1])
        node //= 2
    return total
