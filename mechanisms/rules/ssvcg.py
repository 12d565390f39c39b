"""Scalar-bid VCG (Yang and Hajek 2007; Johari and Tsitsiklis 2009)."""

from collections.abc import Sequence

import numpy as np

from bidshare.mechanisms.resources.externalities import is_large
from bidshare.mechanisms.resources.resource import Resource, check_resource
from bidshare.mechanisms.solver.allocation import Allocation
from bidshare.mechanisms.solver.curves import Valuations
from bidshare.mechanisms.support.errors import InputError, require
from bidshare.mechanisms.support.numerics import Floats

from .books.book import Book
from .books.capped_book import CappedBook
from .books.pool_book import ShareBook
from .books.pool_game import surrogate_game
from .books.surrogate_book import SurrogateBook
from .books.surrogate_prices import PostingBook
from .clearing import Clearing
from .mechanism import Mechanism
from .surrogates import Declared, PowerSurrogate, Surrogate


class SSVCG(Mechanism):
    """Scalar-bid VCG: runs VCG on the curves θ_i·U(a), where θ_i is the bid and a the share.

    Parameters
    ----------
    alpha
        The surrogate is U(a) = a^(1 − alpha). Give one number between 0 and 1 for all agents,
        or one for each. The default is 0.5.
    surrogate
        Another U, in place of the power.
    exact_payments
        Whether payments are exact at any size. Otherwise, with over 1,000 agents on a network or
        on several resources, they are approximated to an estimated 1e-4.

    Examples
    --------
    >>> from bidshare.mechanisms import SSVCG, Pool
    >>> clearing = SSVCG(alpha=0.5).clear([4, 3], Pool(100))
    >>> clearing.allocation.round(6).tolist(), clearing.payments.round(6).tolist()
    ([64.0, 36.0], [1.2, 0.8])
    """

    name = "ssvcg"
    title = "SSVCG"
    charges = "externality"
    enforces_maximums = True
    options = ("alpha", "exact_payments")
    uses_surrogate = True
    allows_bluffing = True
    is_free_when_ample = True
    exact_payments = False

    def __init__(
        self,
        alpha: float | Sequence[float] | Floats | None = None,
        *,
        surrogate: Surrogate | None = None,
        exact_payments: bool = False,
    ) -> None:
        require("exact_payments", exact_payments, bool, "true or false")
        if alpha is not None and surrogate is not None:
            raise InputError("SSVCG got both alpha and a surrogate. Give one of the two.")
        self.surrogate = surrogate or PowerSurrogate(0.5 if alpha is None else alpha)
        self.exact_payments = exact_payments

    @property
    def alpha(self) -> float | None:
        """The α that all agents share; None if each has its own, or U is not a power."""
        alpha = self.surrogate.alpha if isinstance(self.surrogate, PowerSurrogate) else None
        return alpha if isinstance(alpha, float) else None

    def clear(self, bids: Floats, resource: Resource) -> Clearing:
        return self._book(bids, resource).clear()

    def open(self, bids: Floats, resource: Resource) -> Book:
        return self._book(bids, resource)

    def opening_bids(self, worth: Floats, shares: Floats) -> Floats:
        self._check_size(len(worth))
        return worth / self.surrogate.value(shares)

    def default_rebate(self, resource: Resource) -> str:
        return "cavallo" if resource.payments_grow else "none"

    def equilibrium_bids(
        self, valuations: Valuations, resource: Resource, optimum: Allocation
    ) -> Floats:
        """Each bid gives its surrogate the valuation's slope at the efficient allocation."""
        declared = Declared(self.surrogate, np.ones(len(valuations)), resource.scale)
        return declared.supporting_bids(optimum, valuations, resource.maximums)

    def _book(self, bids: Floats, resource: Resource) -> Book:
        check_resource(resource)
        if resource.is_plain_pool and self.alpha is not None:
            return ShareBook(self, bids, resource, surrogate_game(self.alpha, resource.scale))
        if resource.is_single_good and self.alpha is not None:
            return CappedBook(self, bids, resource, self.alpha)
        self._check_size(len(bids))
        is_posted = resource.has_ways or is_large(resource, len(bids))
        book = PostingBook if is_posted else SurrogateBook
        return book(self, bids, resource, self.surrogate, self.exact_payments)

    def _check_size(self, agents: int) -> None:
        shape = np.shape(getattr(self.surrogate, "alpha", 0.0))
        if shape not in ((), (agents,)):
            raise InputError(
                f"there are {shape[0]} alphas for {agents} agents. Give one for all, or one each."
            )

    def __repr__(self) -> str:
        exact = ", exact_payments=True" if self.exact_payments else ""
        if isinstance(self.surrogate, PowerSurrogate):
            return f"SSVCG(alpha={np.asarray(self.surrogate.alpha).tolist()}{exact})"
        return f"SSVCG(surrogate={self.surrogate}{exact})"
