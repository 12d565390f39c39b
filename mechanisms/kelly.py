"""Kelly's mechanism (1997): pay your bid, and get a share in proportion to it."""

from dataclasses import dataclass

from .base import Book, Clearing, Mechanism
from .errors import InputError
from .network.kelly_book import KellyBook
from .network.resource import Network
from .numerics import Floats
from .resources import Pool, Resource
from .share_book import ShareBook
from .shares import KELLY


@dataclass(frozen=True)
class Kelly(Mechanism):
    """Maximises Σ b_i·log x_i and charges the bids."""

    name = "kelly"

    def clear(self, bids: Floats, resource: Resource) -> Clearing:
        return self._book(bids, resource).clear()

    def open(self, bids: Floats, resource: Resource) -> Book:
        return self._book(bids, resource)

    def _book(self, bids: Floats, resource: Resource) -> Book:
        if isinstance(resource, Pool):
            return ShareBook(self, bids, resource, KELLY)
        if isinstance(resource, Network):
            return KellyBook(self, bids, resource)
        raise InputError(f"Kelly's mechanism cannot share {resource!r}. Give a Pool or a Network.")
