"""Rebates that are given by levels: r_i = Σ_j R_j·m_j(bids without i) (docs/budget-balance.md)."""

from abc import abstractmethod
from typing import Any

import numpy as np

from bidshare.mechanisms.resources.resource import Resource
from bidshare.mechanisms.rules.clearing import checked_bids
from bidshare.mechanisms.rules.mechanism import Mechanism
from bidshare.mechanisms.rules.ssvcg import SSVCG
from bidshare.mechanisms.support.errors import InputError
from bidshare.mechanisms.support.numerics import Floats
from bidshare.mechanisms.support.traits import reset_outdated

from . import presence, scope
from .leave_one_out import payments_without_each
from .rebate import Rebate


class LevelRebate(Rebate):
    """Pays R_j of each auction in which j of the other agents are present.

    Cavallo's rebate has R_j = 1/n from j = 2 on. A subclass says how its levels differ from that.
    """

    ignores_own_bid = True

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        reset_outdated(cls, Rebate, "corrections", ["promise"])

    @abstractmethod
    def corrections(self, agents: int, alpha: float) -> Floats:
        """R_j − 1/n, after two zeros for j = 0 and 1. It may end where the rest is rounding."""

    def amounts(self, bids: Floats, mechanism: SSVCG, resource: Resource) -> Floats:
        bids = checked_bids(bids)
        alpha = self.checked_alpha(mechanism, resource)
        corrected = presence.masses_without_each(alpha, bids, self.corrections(len(bids), alpha))
        # The exact sum is never negative, but bids next to the smallest float have no digits.
        return np.maximum(payments_without_each(alpha, bids) / len(bids) + corrected, 0.0)

    def suits(self, mechanism: Mechanism) -> bool:
        return scope.is_scalar_vcg(mechanism)

    def is_compared(self, agents: int, mechanism: SSVCG, resource: Resource) -> bool:
        return scope.has_closed_form(mechanism, resource)

    def checked_alpha(self, mechanism: SSVCG, resource: Resource) -> float:
        """The mechanism's alpha, or an `InputError` if the rebate does not apply."""
        scope.check_plain_pool(self, mechanism, resource)
        if mechanism.alpha is None:
            raise InputError(
                f"the {self.name} rebate rests on the power surrogate with one common alpha, but "
                "the mechanism has an alpha per agent or another surrogate. "
                f"{scope.cure(mechanism, resource)}"
            )
        if mechanism.alpha < presence.LEAST_ALPHA:
            raise InputError(
                f"alpha is {mechanism.alpha:g}, but the {self.name} rebate can be computed only "
                f"from {presence.LEAST_ALPHA:g} on. {scope.cure(mechanism, resource)}"
            )
        return mechanism.alpha
