"""No rebate: the planner keeps every payment."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from bidshare.mechanisms.resources.resource import Resource
from bidshare.mechanisms.rules.mechanism import Mechanism
from bidshare.mechanisms.support.numerics import Floats

from .rebate import Promise, Rebate
from .scope import has_closed_form


@dataclass(frozen=True)
class NoRebate(Rebate):
    """The planner keeps every payment.

    Examples
    --------
    >>> from bidshare.mechanisms import SSVCG, NoRebate, Pool
    >>> NoRebate().amounts([4, 3], SSVCG(), Pool()).tolist()
    [0.0, 0.0]
    """

    name = "none"
    pays_out = False
    ignores_own_bid = True

    def amounts(self, bids: Any, mechanism: Any, resource: Resource) -> Floats:
        return np.zeros(len(bids))

    def suits(self, mechanism: Mechanism) -> bool:
        return True

    def promise(self, agents: int, mechanism: Any, resource: Resource) -> Promise:
        if not has_closed_form(mechanism, resource):
            return Promise()
        return Promise(highest_payment_ratio(agents, mechanism.alpha), 0.0, "certified")


def highest_payment_ratio(agents: int, alpha: float) -> float:
    """N = n·(1 − 1/n)^α − (n − 1): the largest p/σ on a pool.

    p/σ = Σ[(1 − a)^α − (1 − a)] is concave and symmetric, so equal shares maximise it.
    """
    if agents < 2:
        return 0.0
    return (agents - 1) * math.expm1((alpha - 1) * math.log1p(-1 / agents))
