"""The rebate seam: how SSVCG hands its payments back."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from .numerics import Floats
from .resources import Pool, Resource
from .ssvcg import SSVCG

Guarantee = Literal["certified", "searched", "sampled"]
"""A bound over all bids, the worst that a global search found, or the worst of random bids."""


@dataclass(frozen=True)
class Promise:
    """The most that a rebate keeps and overpays, both over σ, and how far to trust that."""

    worst_case: float | None = None
    worst_deficit: float | None = None
    guarantee: Guarantee | None = None


class Rebate(ABC):
    """Pays each agent an amount that depends on the others' bids alone."""

    name: str

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        cls.name = vars(cls).get("name", cls.__name__)

    @abstractmethod
    def amounts(self, bids: Floats, mechanism: SSVCG, resource: Resource) -> Floats:
        """Each agent's rebate r_i."""

    def promise(self, agents: int, mechanism: SSVCG, resource: Resource) -> Promise:
        """What holds for all bids of so many agents; an `InputError` if the rebate does not apply.

        It is asked before any `amounts`, and again when the number of agents changes.
        """
        return Promise()


@dataclass(frozen=True)
class NoRebate(Rebate):
    """The planner keeps every payment."""

    name = "none"

    def amounts(self, bids: Floats, mechanism: SSVCG, resource: Resource) -> Floats:
        return np.zeros(len(bids))

    def promise(self, agents: int, mechanism: SSVCG, resource: Resource) -> Promise:
        alpha = mechanism.alpha
        if alpha is None or not isinstance(resource, Pool):
            return Promise()
        # p/σ = Σ[(1 − a)^α − (1 − a)] is concave and symmetric, so equal shares maximise it.
        with np.errstate(divide="ignore"):
            worst = agents * np.expm1(alpha * np.log1p(-1 / agents)) + 1
        return Promise(float(worst), 0.0, "certified")
