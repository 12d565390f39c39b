"""What the mechanisms have in common that share each capacity in proportion to the bids on it."""

from typing import ClassVar, cast

import numpy as np

from bidshare.mechanisms.resources.resource import Resource, check_resource
from bidshare.mechanisms.solver.allocation import Allocation
from bidshare.mechanisms.solver.curves import Valuations
from bidshare.mechanisms.support.errors import InputError
from bidshare.mechanisms.support.numerics import Floats, Ints

from .books.book import Book
from .books.link_totals import bids_on_links
from .books.per_link_book import PerLinkBook
from .books.pool_book import ShareBook
from .books.pool_game import proportional_game
from .books.proportional_rule import ProportionalRule
from .clearing import Clearing, checked_bids
from .kelly_condition import price_and_shares
from .mechanism import Mechanism, check_has_constraints

_MOST_QUICK_AGENTS = 2_000
_MOST_ROOT = 1e150


class ProportionalShares(Mechanism):
    """A flow bids on each link of its route, and gets the least that it wins. A pool is one link.

    A subclass says what the bids cost, through its `rule`.
    """

    takes_needs = True
    is_free_when_ample = True
    degree: ClassVar[int] = 1

    def rule(self, links: Ints) -> ProportionalRule:
        """What bids cost, when they are for these links."""
        return ProportionalRule(links, self.degree)

    def clear(self, bids: Floats, resource: Resource) -> Clearing:
        return self._book(bids, resource).clear()

    def open(self, bids: Floats, resource: Resource) -> Book:
        return self._book(bids, resource)

    def link_bids(self, bids: Floats, resource: Resource) -> tuple[Ints, Ints, Floats]:
        """How these totals are split: the bidder, the link and the size of each bid on a link."""
        if resource.is_single_good:
            bids = checked_bids(bids)
            return np.arange(len(bids)), np.zeros(len(bids), np.int64), bids
        book = cast(PerLinkBook, self._book(bids, resource))
        return book.flow_of, book.rule.links, book.link_bids

    def takes_needs_on(self, resource: Resource) -> bool:
        return self.takes_needs and not resource.is_single_good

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

    def equilibrium_bids(
        self, valuations: Valuations, resource: Resource, optimum: Allocation
    ) -> Floats:
        """Each agent buys until its marginal value is its marginal cost."""
        if len(valuations) < 2:
            return super().equilibrium_bids(valuations, resource, optimum)
        net, capacity = resource.constraints(len(valuations)), resource.scale
        rule, guess = self.rule(net.rows), float(optimum.link_prices[0])
        if not resource.is_single_good:
            return bids_on_links(valuations, net, rule, optimum)
        price, shares = price_and_shares(valuations, capacity, guess, markups=rule.factors)
        return price * capacity * shares

    def _book(self, bids: Floats, resource: Resource) -> ShareBook | PerLinkBook:
        self.check_serves(resource)
        bids = checked_bids(bids)
        if self.degree == 2 and bids.max() > _MOST_ROOT:
            raise InputError(
                f"bid {bids.argmax() + 1} is {bids.max():g}, but {self.name!r} multiplies bids, "
                f"which would overflow. Give bids of at most {_MOST_ROOT:g}."
            )
        agents = len(bids)
        if resource.is_single_good:
            rule = self.rule(np.zeros(agents, np.int64))
            return ShareBook(self, bids, resource, proportional_game(rule, resource.scale))
        return PerLinkBook(self, bids, resource, self.rule(resource.constraints(agents).rows))
