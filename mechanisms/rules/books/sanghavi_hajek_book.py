"""The book and the offers of the Sanghavi–Hajek mechanism.

Let P(t) = Π_j (1 − t·b_j/M) over an agent's rivals, where M is the highest bid of all. A bid b wins
the share (b/M)·∫₀¹ P(t) dt. So up to the highest rival bid every unit has the same price, and above
it each further unit costs more.

Expanding P would lose every digit to cancellation. It is integrated by Gauss's rule instead, over
the range in which it is not negligible. As P(t) ≤ exp(−t·Σb_j/M), the same number of nodes is exact
to rounding for any number of agents.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import roots_sh_legendre

from bidshare.mechanisms.resources.resource import Resource
from bidshare.mechanisms.rules.clearing import Clearing
from bidshare.mechanisms.solver.curves import Valuation, demand
from bidshare.mechanisms.support.numerics import LEAST_SHARE, TINY, Floats, falling_root, safe_log

from .book import Book, ClearingRule, Offer, Reply
from .pool_book import grows_without_bound
from .pool_formulas import lone_reply

_NODES, _WEIGHTS = roots_sh_legendre(40)

_DECAY = 45.0
"""The integral ends where P has fallen below e to the minus this."""

_BLOCK = 10_000

_TIE = 1e-11
"""A marginal value that is this close to the price, relatively, leaves the bid as it is."""


class _Product:
    """Π_j (1 − t·b_j/top) at the nodes, over bids of which none is above `top`."""

    def __init__(self, bids: Floats, top: float) -> None:
        self.top, self._scaled = top, bids / top
        self._total = float(self._scaled.sum())
        # The range serves with any one bid left out, and until half of the total is withdrawn.
        self._end = _DECAY / max(self._total / 2 - 1, _DECAY)
        self._nodes, self._weights = self._end * _NODES, self._end * _WEIGHTS
        self._values = np.exp(sum(np.log1p(-terms).sum(axis=0) for terms in self._terms()))
        self._first_total = self._total

    def integral(self) -> float:
        """∫₀¹ P(t) dt."""
        return float(self._weights @ self._values)

    def integral_without(self, bidder: int) -> float:
        """The same, with one bid's factor left out."""
        return float(self._weights @ (self._values / (1 - self._nodes * self._scaled[bidder])))

    def shares(self) -> Floats:
        """What each bid wins, if the highest of them is `top`."""
        weighted = self._weights * self._values
        return self._scaled * np.concatenate(
            [1 / (1 - terms) @ weighted for terms in self._terms()]
        )

    def share_per_log_bid(self) -> float:
        """How fast a bid of `top` gains share from these rivals: ∫₀¹ −t·P'(t) dt."""
        falls = sum((terms / (1 - terms)).sum(axis=0) for terms in self._terms())
        return float(self._weights @ (self._values * falls))

    def replace(self, bidder: int, bid: float) -> bool:
        """Change one factor. False if the nodes would no longer serve, and nothing was changed."""
        old, new = float(self._scaled[bidder]), bid / self.top
        total = self._total + new - old
        if old == 1 or new > 1 or not 0.5 <= total / self._first_total <= 1.5:
            return False
        self._values *= (1 - self._nodes * new) / (1 - self._nodes * old)
        self._scaled[bidder], self._total = new, total
        return True

    def _terms(self) -> Iterator[Floats]:
        """t·b_j/top, with a row for each bid and a column for each node, a block at a time."""
        for start in range(0, len(self._scaled), _BLOCK):
            yield np.multiply.outer(self._scaled[start : start + _BLOCK], self._nodes)


class SanghaviHajekBook(Book):
    """Keeps the product over all bids, so that most replies cost the same at any size."""

    def __init__(self, mechanism: ClearingRule, bids: Floats, pool: Resource) -> None:
        super().__init__(mechanism, bids, pool)
        self._product: _Product | None = None

    def place(self, bidder: int, bid: float) -> None:
        super().place(bidder, bid)
        if self._product is not None and not self._product.replace(bidder, bid):
            self._product = None

    def place_all(self, bids: Floats) -> None:
        super().place_all(bids)
        self._product = None

    def clear(self) -> Clearing:
        if not self.bids.any():
            return Clearing(np.zeros(len(self.bids)), self.bids.copy())
        self._product = _Product(self.bids, float(self.bids.max()))
        shares = self._product.shares()
        return Clearing(self.resource.scale * shares / shares.sum(), self.bids.copy())

    def offer(self, bidder: int) -> "SanghaviHajekOffer":
        if self._product is None and self.bids.any():
            self._product = _Product(self.bids, float(self.bids.max()))
        if self._product is not None and self.bids[bidder] < self._product.top:
            top, share = self._product.top, self._product.integral_without(bidder)
        else:
            rivals = np.delete(self.bids, bidder)
            top = float(rivals.max(initial=0.0))
            share = _Product(rivals, top).integral() if top else 1.0
        return SanghaviHajekOffer(self, bidder, top, share)


class SanghaviHajekOffer(Offer):
    """The options against rivals whose highest bid is `top`. Matching it wins `share`."""

    def __init__(self, book: Book, bidder: int, top: float, share: float) -> None:
        super().__init__(book, bidder)
        self._capacity, self._top = book.resource.scale, top
        self._amount_at_top = self._capacity * share
        self._flat_price = top / self._amount_at_top
        self._last: _Product | None = None

    def outcome(self, bid: float) -> tuple[float, float]:
        if bid > self._top:
            return self._capacity * min(self._outbidding(bid).integral(), 1.0), float(bid)
        return bid / self._flat_price if bid else 0.0, float(bid)

    def marginal_price(self, bid: float) -> float:
        if bid <= self._top:
            return self._flat_price
        gained = self._capacity * self._outbidding(bid).share_per_log_bid()
        return bid / gained if gained else math.inf

    def best_reply(self, valuation: Valuation) -> Reply:
        own = float(self._book.bids[self._bidder])
        if not self._top:
            worth = valuation.value(self._capacity)
            return Reply(lone_reply(own, worth), worth)

        def advantage(bid: float) -> float:
            marginal = valuation.marginal(self.outcome(bid)[0])
            return safe_log(marginal) - safe_log(self.marginal_price(bid))

        # At the flat price, an agent whose valuation is straight can have many best bids.
        if abs(advantage(own)) <= _TIE:
            bid = own
        elif advantage(self._top) > 0:
            least, guess = math.log(self._top), math.log(max(own, self._top))
            bid = math.exp(falling_root(lambda y: advantage(math.exp(y)), guess, least, 690.0))
        else:
            bid = self._flat_price * demand(valuation, self._flat_price, self._amount_at_top)
            if bid == 0 and grows_without_bound(valuation):
                bid = max(self._flat_price * self._capacity * LEAST_SHARE, TINY)
        return Reply(bid, self.utility(valuation, bid))

    def _outbidding(self, bid: float) -> _Product:
        """The rivals' product when this bid is the highest. The last one is kept."""
        if self._last is None or self._last.top != bid:
            self._last = _Product(np.delete(self._book.bids, self._bidder), bid)
        return self._last
