"""The Sanghavi–Hajek mechanism: pay your bid, and the highest bid gets the best price.

From Sanghavi and Hajek, "Optimal Allocation of a Divisible Good to Strategic Buyers" (CDC 2004).
"""

from dataclasses import dataclass

import numpy as np

from bidshare.mechanisms.resources.resource import Resource, check_resource
from bidshare.mechanisms.solver.allocation import Allocation
from bidshare.mechanisms.solver.curves import Valuations
from bidshare.mechanisms.support.errors import InputError
from bidshare.mechanisms.support.numerics import Floats

from .books.book import Book
from .books.sanghavi_hajek_book import SanghaviHajekBook
from .clearing import Clearing
from .kelly_condition import price_and_shares
from .mechanism import Mechanism, check_has_constraints

_MOST_STEPS = 200


@dataclass(frozen=True)
class SanghaviHajek(Mechanism):
    """Each agent pays its bid, and a higher bid buys at a lower price per unit.

    With M the highest bid, agent i's share of the pool is (b_i/M)·∫₀¹ Π_{j≠i}(1 − t·b_j/M) dt.
    With two agents an equilibrium keeps at least 7/8 of the best welfare. An agent whose
    valuation is straight can be indifferent between many bids there, so that its best reply jumps.

    Examples
    --------
    >>> from bidshare.mechanisms import Pool, SanghaviHajek
    >>> SanghaviHajek().clear([3, 2, 1], Pool(54)).allocation.round(6).tolist()
    [31.0, 16.0, 7.0]
    """

    name = "sanghavi-hajek"
    title = "Sanghavi–Hajek"
    charges = "bid"
    is_free_when_ample = True

    def clear(self, bids: Floats, resource: Resource) -> Clearing:
        return self._book(bids, resource).clear()

    def open(self, bids: Floats, resource: Resource) -> Book:
        return self._book(bids, resource)

    def check_serves(self, resource: Resource) -> None:
        check_resource(resource)
        if resource.has_ways:
            check_has_constraints(self, resource)
        if not resource.is_single_good:
            raise InputError(
                f"the Sanghavi–Hajek rule divides one pool, and is not defined on {resource.noun}. "
                "Use 'kelly-per-link', where agents also pay their bids, or 'ssvcg'."
            )

    def equilibrium_bids(
        self, valuations: Valuations, resource: Resource, optimum: Allocation
    ) -> Floats:
        """Solve Kelly's game with each agent's price marked up to this rule's, until they agree."""
        if len(valuations) < 2:
            raise InputError("a lone agent wins all with any bid, so none is best. Use simulate.")
        capacity, price = resource.scale, float(optimum.link_prices[0])
        price, shares = price_and_shares(valuations, capacity, price)
        book = self._book(shares, resource)
        for _ in range(_MOST_STEPS):
            _bid_for(book, shares)
            costs = [book.offer(agent).marginal_price(bid) for agent, bid in enumerate(book.bids)]
            if not np.isfinite(costs).all():  # One agent has it all, and no rival sets a price.
                break
            earlier, markups = shares, np.array(costs) * (1 - shares)
            price, shares = price_and_shares(valuations, capacity, price, markups=markups)
            if np.allclose(shares, earlier, rtol=1e-13, atol=1e-15):
                break
        return price * book.bids

    def _book(self, bids: Floats, resource: Resource) -> Book:
        self.check_serves(resource)
        return SanghaviHajekBook(self, bids, resource)


def _bid_for(book: Book, shares: Floats) -> None:
    """Place the bids that win these shares, with 1 as the highest."""
    bids = np.where(book.bids > 0, book.bids, shares) * (shares > 0)
    for _ in range(_MOST_STEPS):
        book.place_all(bids / (bids.max() or 1.0))
        won = book.clear().allocation * (shares.sum() / book.resource.scale)
        if np.allclose(won, shares, rtol=1e-14, atol=0):
            return
        bids = book.bids * np.divide(shares, won, out=np.zeros(len(won)), where=won > 0)
