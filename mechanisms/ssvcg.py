"""Scalar-bid VCG (Yang and Hajek 2007; Johari and Tsitsiklis 2009)."""

from collections.abc import Sequence

import numpy as np

from .base import Book, Clearing, Mechanism
from .errors import InputError
from .numerics import Floats
from .resources import Pool, Resource, check_resource
from .share_book import ShareBook
from .surrogate_book import SurrogateBook
from .surrogates import PowerSurrogate, Surrogate


class SSVCG(Mechanism):
    """Runs VCG on the curves θ_i·U(a), where θ_i is the bid and a the share.

    U(a) is a^(1 − alpha), with one alpha (0.5 unless given) or one per agent, or any `surrogate`.
    """

    name = "ssvcg"

    def __init__(
        self,
        alpha: float | Sequence[float] | Floats | None = None,
        *,
        surrogate: Surrogate | None = None,
    ) -> None:
        if alpha is not None and surrogate is not None:
            raise InputError("SSVCG got both alpha and a surrogate. Give one of the two.")
        self.surrogate = surrogate or PowerSurrogate(0.5 if alpha is None else alpha)

    @property
    def alpha(self) -> float | None:
        """The α that all agents share; None if each has its own, or U is not a power."""
        alpha = getattr(self.surrogate, "alpha", None)
        return alpha if isinstance(alpha, float) else None

    def clear(self, bids: Floats, resource: Resource) -> Clearing:
        return self._book(bids, resource).clear()

    def open(self, bids: Floats, resource: Resource) -> Book:
        return self._book(bids, resource)

    def opening_bids(self, worth: Floats, shares: Floats) -> Floats:
        self._check_size(len(worth))
        return worth / self.surrogate.value(shares)

    def _book(self, bids: Floats, resource: Resource) -> Book:
        if isinstance(resource, Pool) and self.alpha is not None:
            return ShareBook(self, bids, resource, self.alpha)
        check_resource(resource)
        self._check_size(len(bids))
        return SurrogateBook(self, bids, resource, self.surrogate)

    def _check_size(self, agents: int) -> None:
        shape = np.shape(getattr(self.surrogate, "alpha", 0.0))
        if shape not in ((), (agents,)):
            raise InputError(
                f"there are {shape[0]} alphas for {agents} agents. Give one for all, or one each."
            )

    def __repr__(self) -> str:
        if isinstance(self.surrogate, PowerSurrogate):
            return f"SSVCG(alpha={np.asarray(self.surrogate.alpha).tolist()})"
        return f"SSVCG(surrogate={self.surrogate})"
