"""The search for a flow's best bid under Kelly's mechanism.

A flow's price q(x) never falls as it buys more, but it bends or jumps wherever a link fills or
empties, so the utility v(x) − x·q(x) can have several peaks. A stretch of bids is set aside when
the price at its low end shows that it holds nothing better. The rest is split until the same links
are full at both ends of a stretch, which is then taken to hold one peak at most.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

from ..curves import Valuation, demand
from ..numerics import falling_root, safe_log

_NARROW = 1e-4
"""A stretch of log-bids that is not split further."""


class Quote(NamedTuple):
    """What a positive bid leads to."""

    bid: float
    amount: float
    price: float
    marginal_price: float
    full_links: bytes


def best_quote(
    quote: Callable[[float], Quote], valuation: Valuation, least: float, guess: float
) -> Quote | None:
    """The highest peak of utility above the bid `least`; None if that bid itself does better."""
    search = _Search(quote, valuation, guess)
    ends = [0.0]
    while valuation.marginal(search.at(ends[-1]).amount) > search.at(ends[-1]).price:
        ends.append(2 * ends[-1] + 0.25)
    bottom = math.log(least) - math.log(guess)
    stretches, peaks = list(pairwise([bottom, *ends])), [bottom]
    while stretches:
        low, high = stretches.pop()
        if not search.may_hold_the_best(low, high):
            continue
        if search.at(low).full_links != search.at(high).full_links and high - low > _NARROW:
            middle = max((low + high) / 2, high - 1 + min(high, 0) / 2)
            stretches += [(low, middle), (middle, high)]
        elif search.advantage(low) > 0 >= search.advantage(high):
            nearer = min(low, high, key=lambda place: abs(search.advantage(place)))
            if search.advantage(high) == 0:
                peaks.append(high)
            else:
                peaks.append(
                    falling_root(search.advantage, high if low == bottom else nearer, low, high)
                )
    # Utilities place a peak to 1e-8 only, so a point that is no peak must win by more than rounding.
    best, highest = max(peaks, key=search.utility), max(search.quotes, key=search.utility)
    if search.utility(highest) > search.utility(best) + search.rounding(highest):
        best = highest
    return None if best == bottom else search.at(best)


class _Search:
    """The bids tried so far, each known by its place: the logarithm of its ratio to the guess."""

    def __init__(self, quote: Callable[[float], Quote], valuation: Valuation, guess: float) -> None:
        self._quote, self._valuation, self._guess = quote, valuation, guess
        self._record = 0.0
        self.quotes: dict[float, Quote] = {}

    def at(self, place: float) -> Quote:
        if place not in self.quotes:
            self.quotes[place] = self._quote(
                math.exp(place / 2) * self._guess * math.exp(place / 2)
            )
            self._record = max(self._record, self.utility(place))
        return self.quotes[place]

    def utility(self, place: float) -> float:
        return self._valuation.value(self.at(place).amount) - self.at(place).bid

    def rounding(self, place: float) -> float:
        return 1e-11 * self._valuation.value(self.at(place).amount)

    def advantage(self, place: float) -> float:
        """(v' − m)/(v' + m) at the marginal price m, and 0 where they agree to rounding."""
        quote = self.at(place)
        ratio = safe_log(self._valuation.marginal(quote.amount) / quote.marginal_price)
        return math.tanh(ratio / 2) if abs(ratio) > 1e-13 else 0.0

    def may_hold_the_best(self, low: float, high: float) -> bool:
        first, last = self.at(low), self.at(high)
        if self._valuation.marginal(last.amount) >= first.price:
            amount = last.amount
        else:
            amount = max(demand(self._valuation, first.price, last.amount), first.amount)
        bound = self._valuation.value(amount) - amount * first.price
        return bound >= self._record - self.rounding(high)
