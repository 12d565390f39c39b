"""Coarse bids: replies, steps and the check when only some bids are allowed."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable

from bidshare.mechanisms import Offer, Reply
from bidshare.mechanisms.rules.books.book import BudgetOffer
from bidshare.mechanisms.solver.curves import Valuation

_ROUNDING = 1e-12
"""A bid stays unless another is better by this part of the agent's value."""


class AllowedBids:
    """Zero and some positive bids, in rising order."""

    def __init__(self, positive: Iterable[float]) -> None:
        self.bids = [0.0, *positive]
        self.tries_all = False
        """Whether a reply tries every bid. Those around the free best reply are enough wherever
        utility has one peak, so all are tried only to confirm an equilibrium."""

    def around(self, bid: float) -> tuple[float, float]:
        """The allowed bids next to this one, below and above. An allowed bid is both."""
        above = min(bisect_left(self.bids, bid), len(self.bids) - 1)
        return self.bids[bisect_right(self.bids, bid) - 1], self.bids[above]

    def nearest(self, bid: float) -> float:
        """By ratio, so that a positive bid stays positive."""
        below, above = self.around(bid)
        return below if below and bid / below <= above / bid else above

    def in_place_of(self, wanted: float, standing: float) -> float:
        """The nearest bid, or zero for a bidder who wants less than half of the lowest."""
        return 0.0 if standing and wanted < self.bids[1] / 2 else self.nearest(wanted)

    def on_the_way(self, standing: float, moved: float, wanted: float) -> float:
        """The bid nearest to a damped move, which still goes at least to the next allowed bid."""
        bid = self.nearest(moved)
        if bid != standing or wanted == standing:
            return bid
        return self.bids[bisect_left(self.bids, standing) + (1 if wanted > standing else -1)]


class CoarseOffer(BudgetOffer):
    """An offer whose replies are allowed bids. On a tie, the standing bid stays."""

    def __init__(self, offer: Offer, budget: float, allowed: AllowedBids, standing: float) -> None:
        super().__init__(offer, budget)
        self._allowed, self._standing = allowed, standing

    def affordable(self, bid: float, budget: float) -> float:
        if budget == math.inf:
            return bid
        # A bid that spends the budget exactly may have been found a rounding error too low.
        most = min((1 + _ROUNDING) * self._offer.affordable(bid, budget), bid)
        return self._allowed.around(most)[0]

    def best_reply_within(self, valuation: Valuation, budget: float) -> Reply:
        allowed, standing, budget = self._allowed, self._standing, min(budget, self.budget)
        most = self.affordable(allowed.bids[-1], budget)
        bids: Iterable[float] = allowed.bids
        if not allowed.tries_all:
            free = self._offer.best_reply_within(valuation, budget).bid
            bids = sorted({*allowed.bids[:2], *allowed.around(free), standing})
        utilities = {bid: self.utility(valuation, bid) for bid in bids if bid <= most}
        best = max(utilities, key=utilities.__getitem__)
        rounding = _ROUNDING * valuation.value(self.outcome(best)[0])
        if utilities.get(standing, -math.inf) >= utilities[best] - rounding:
            best = standing
        return Reply(best, utilities[best])
