"""Kelly's mechanism: pay your bid, and get a share in proportion to it.

From Kelly, "Charging and Rate Control for Elastic Traffic" (1997). The reserve bid follows
Maheswaran and Başar, "Nash Equilibrium and Decentralized Negotiation in Auctioning Divisible
Resources" (2003).
"""

from dataclasses import dataclass
from numbers import Real

import numpy as np

from bidshare.mechanisms.resources.resource import Resource, check_resource
from bidshare.mechanisms.solver.allocation import Allocation
from bidshare.mechanisms.solver.curves import Valuations
from bidshare.mechanisms.support.errors import InputError
from bidshare.mechanisms.support.numerics import Floats

from .books.book import Book
from .books.kelly_book import KellyBook
from .books.pool_book import ShareBook
from .books.pool_game import proportional_game
from .books.proportional_rule import ProportionalRule
from .clearing import Clearing
from .kelly_condition import price_and_shares
from .mechanism import Mechanism, check_has_constraints

MAX_RESERVE = 1e100
_MOST_QUICK_AGENTS = 1_000


@dataclass(frozen=True, kw_only=True)
class Kelly(Mechanism):
    """Kelly's mechanism: each agent pays its bid, and the planner maximises Σ b_i·log x_i.

    On a pool that gives each agent a share in proportion to its bid.

    Parameters
    ----------
    reserve
        A bid δ of the planner's own, on a pool. Agent i's share is then b_i/(δ + Σb), and the
        planner's share stays unsold. It keeps the price from falling to nothing when few bid.

    Examples
    --------
    >>> from bidshare.mechanisms import Kelly, Pool
    >>> Kelly().clear([3, 1], Pool(100)).allocation.round(6).tolist()
    [75.0, 25.0]
    >>> Kelly(reserve=1).clear([3, 1], Pool(100)).allocation.round(6).tolist()
    [60.0, 20.0]
    """

    reserve: float = 0.0

    name = "kelly"
    title = "Kelly"
    charges = "bid"

    def __post_init__(self) -> None:
        is_number = isinstance(self.reserve, Real) and not isinstance(self.reserve, bool)
        if not (is_number and 0 <= self.reserve <= MAX_RESERVE):
            raise InputError(
                f"reserve is {self.reserve!r}. Give a bid from 0, for none, to {MAX_RESERVE:g}."
            )

    def __repr__(self) -> str:
        return f"{type(self).__name__}({f'reserve={self.reserve!r}' if self.reserve else ''})"

    @property
    def is_free_when_ample(self) -> bool:  # type: ignore[override]
        return not self.reserve

    def clear(self, bids: Floats, resource: Resource) -> Clearing:
        return self._book(bids, resource).clear()

    def open(self, bids: Floats, resource: Resource) -> Book:
        return self._book(bids, resource)

    def check_serves(self, resource: Resource) -> None:
        check_resource(resource)
        if resource.is_single_good:
            return
        check_has_constraints(self, resource)
        if self.reserve:
            raise InputError(
                f"Kelly's reserve is a bid for one pool, and is not defined on {resource.noun}. "
                "Leave it out, or use 'kelly-per-link', which has an equilibrium without one."
            )

    def why_slow(self, agents: int, resource: Resource) -> str | None:
        if resource.is_single_good or agents <= _MOST_QUICK_AGENTS:
            return None
        return (
            f"On {resource.noun}, each best reply under Kelly takes many solves, so with "
            f"{agents:,} agents one round takes minutes or more. 'ssvcg' is quick at any size."
        )

    def equilibrium_bids(
        self, valuations: Valuations, resource: Resource, optimum: Allocation
    ) -> Floats:
        """Those who bid have v'(x)·(1 − a) = price, and all shares add up to 1."""
        if not resource.is_single_good or (len(valuations) < 2 and not self.reserve):
            raise InputError(
                "Kelly's game need not have an equilibrium on a network or with one agent, so it "
                "has no direct solver there. Use simulate."
            )
        guess, capacity = float(optimum.link_prices[0]), resource.scale
        price, shares = price_and_shares(valuations, capacity, guess, reserve=self.reserve)
        return price * capacity * shares

    def _book(self, bids: Floats, resource: Resource) -> Book:
        self.check_serves(resource)
        if resource.is_single_good:
            rule = ProportionalRule(np.zeros(np.size(bids), np.int64))
            game = proportional_game(rule, resource.scale, self.reserve)
            return ShareBook(self, bids, resource, game)
        return KellyBook(self, bids, resource)
