"""The book and the offers of Kelly's mechanism under several capacities."""

import math

import numpy as np

from bidshare.mechanisms.resources.resource import Resource
from bidshare.mechanisms.rules.clearing import Clearing
from bidshare.mechanisms.solver import cholesky
from bidshare.mechanisms.solver.allocation import Allocation
from bidshare.mechanisms.solver.constraints import Constraints, loads_of, most_alone
from bidshare.mechanisms.solver.curves import Valuation
from bidshare.mechanisms.solver.newton import factored_hessian
from bidshare.mechanisms.solver.power_allocation import allocate_powers
from bidshare.mechanisms.solver.power_curves import Demands, Powers
from bidshare.mechanisms.support.compilation import compiled
from bidshare.mechanisms.support.numerics import Floats

from .book import Book, ClearingRule, Offer, Reply
from .kelly_search import Quote, best_quote
from .pool_formulas import lone_reply

_TOKEN = 1e-12
"""The share of what it wins that an agent bids down to, when any bid would win that much."""


class KellyBook(Book):
    """Maximises Σ b_i·log x_i, under which an agent demands its bid divided by its price."""

    def __init__(self, mechanism: ClearingRule, bids: Floats, resource: Resource) -> None:
        super().__init__(mechanism, bids, resource)
        self.constraints = resource.constraints(len(self.bids))
        self.most_alone = most_alone(self.constraints)
        self.last: Allocation | None = None
        self._ones, self._zeros = np.ones(len(self.bids)), np.zeros(len(self.bids))

    def curves(self, bids: Floats) -> Powers:
        """The demands that these bids stand for."""
        return Powers(self._ones, bids, self._ones, self._zeros)

    def clear(self) -> Clearing:
        best = self.last = allocate_powers(self.constraints, self.curves(self.bids), self.last)
        return Clearing(best.amounts, self.bids.copy(), link_prices=best.link_prices)

    def offer(self, bidder: int) -> "KellyOffer":
        return KellyOffer(self, bidder)


class KellyOffer(Offer):
    """Each bid that is tried takes a solve, which starts from the nearest one tried before."""

    _book: KellyBook

    def __init__(self, book: KellyBook, bidder: int) -> None:
        super().__init__(book, bidder)
        self._solved: dict[float, Allocation] = {}

    def outcome(self, bid: float) -> tuple[float, float]:
        return float(self._allocate(bid).amounts[self._bidder]) if bid else 0.0, float(bid)

    def marginal_price(self, bid: float) -> float:
        return self._quote(bid).marginal_price

    def best_reply(self, valuation: Valuation) -> Reply:
        return self.best_reply_within(valuation, math.inf)

    def best_reply_within(self, valuation: Valuation, budget: float) -> Reply:
        """Utility can have several peaks, so all the affordable bids are searched."""
        book, own = self._book, float(self._book.bids[self._bidder])
        alone = float(book.most_alone[self._bidder])
        worth = valuation.value(alone)
        rivals = np.delete(book.bids, self._bidder)
        if budget == 0:
            return Reply(0.0, 0.0)
        if not rivals.any():
            return Reply(min(lone_reply(own, worth), budget), worth)
        if not worth > 0:
            return Reply(0.0, 0.0)
        least = max(1e-60 * min(worth, budget, float(rivals[rivals > 0].min())), 1e-280)
        guess = min(own if own > least else worth / 2, budget)
        best = best_quote(self._quote, valuation, least, guess, budget)
        if best is not None:
            book.last = self._allocate(best.bid)
            return Reply(best.bid, valuation.value(best.amount) - best.bid)
        free = self.outcome(least)[0]
        if free < _TOKEN * alone:
            return Reply(0.0, 0.0)
        # Any bid wins what the rivals leave free and a zero bid nothing, so no bid is best. The
        # agent halves its bid, and never rests: from a token it steps back up.
        supremum = valuation.value(free)
        token = _TOKEN * supremum
        bid = own / 2 if own > token else 3 * token if own else supremum / 2
        return Reply(min(bid, budget), supremum, attained=False)

    def _quote(self, bid: float) -> Quote:
        book, best = self._book, self._allocate(bid)
        rivals = Demands(best.link_prices, best.prices, best.amounts.copy())
        amount, price = float(best.amounts[self._bidder]), float(best.prices[self._bidder])
        rivals.amounts[self._bidder] = 0.0
        slope = _price_slope(book.constraints, book.curves(book.bids), rivals, self._bidder)
        marginal_price = price + amount * slope if slope < math.inf else math.inf
        is_full = (
            loads_of(book.constraints, best.amounts) > (1 - 1e-12) * book.constraints.capacities
        )
        is_priced = best.link_prices > 0
        return Quote(bid, amount, price, marginal_price, is_full.tobytes(), is_priced.tobytes())

    def _allocate(self, bid: float) -> Allocation:
        if bid not in self._solved:
            bids, start = self._book.bids.copy(), self._book.last
            bids[self._bidder] = bid
            if self._solved:
                start = self._solved[min(self._solved, key=lambda tried: abs(tried - bid))]
            self._solved[bid] = allocate_powers(
                self._book.constraints, self._book.curves(bids), start
            )
        return self._solved[bid]


@compiled
def _price_slope(constraints: Constraints, curves: Powers, rivals: Demands, agent: int) -> float:
    """How fast an agent's price must rise for its rivals to make room: aᵀH⁻¹a, for its uses a."""
    priced = np.array([row for row, price in enumerate(rivals.row_prices) if price > 0])
    uses, loads = np.zeros(len(constraints.capacities)), loads_of(constraints, rivals.amounts)
    for entry in range(constraints.first_row[agent], constraints.first_row[agent + 1]):
        row = constraints.rows[entry]
        if loads[row] == 0 and rivals.row_prices[row] > 0:
            return math.inf
        uses[row] = constraints.uses[entry]
    factor = factored_hessian(constraints, curves, rivals, priced)
    return cholesky.inverse_form(factor, np.array([uses[row] for row in priced]))
