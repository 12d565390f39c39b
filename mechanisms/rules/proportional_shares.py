"""What the mechanisms have in common that share each capacity in proportion to the bids on it."""

from typing import ClassVar

import numpy as np

from bidshare.mechanisms.resources.resource import Resource, check_resource
from bidshare.mechanisms.support.numerics import Floats, Ints

from .books.book import Book
from .books.per_link_book import PerLinkBook
from .books.pool_book import ShareBook
from .books.pool_game import proportional_game
from .books.proportional_rule import ProportionalRule
from .clearing import Clearing, checked_bids
from .mechanism import Mechanism, check_has_constraints

_MOST_QUICK_AGENTS = 2_000


class ProportionalShares(Mechanism):
    """A flow bids on each link of its route, and gets the least that it wins. A pool is one link.

    A subclass says what the bids cost, through its `rule`.
    """

    takes_needs = True
    degree: ClassVar[int] = 1

    def rule(self, links: Ints) -> ProportionalRule:
        """What bids cost, when they are for these links."""
        return ProportionalRule(links, self.degree)

    def clear(self, bids: Floats, resource: Resource) -> Clearing:
        return self._book(bids, resource).clear()

    def open(self, bids: Floats, resource: Resource) -> Book:
        return self._book(bids, resource)

    def check_serves(self, resource: Resource) -> None:
        check_resource(resource)
        check_has_constraints(self, resource)

    def why_slow(self, agents: int, resource: Resource) -> str | None:
        if resource.is_single_good or agents <= _MOST_QUICK_AGENTS:
            return None
        return (
            f"With a bid on each link each agent replies in turn, so under {self.name!r} "
            f"{agents:,} agents take minutes to settle. 'ssvcg' is quick at any size."
        )

    def _book(self, bids: Floats, resource: Resource) -> ShareBook | PerLinkBook:
        self.check_serves(resource)
        agents = len(checked_bids(bids))
        if resource.is_single_good:
            rule = self.rule(np.zeros(agents, np.int64))
            return ShareBook(self, bids, resource, proportional_game(rule, resource.scale))
        return PerLinkBook(self, bids, resource, self.rule(resource.constraints(agents).rows))
