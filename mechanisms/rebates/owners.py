"""The trading post's rebate: each owner gets its part of what the others bid."""

from dataclasses import dataclass

import numpy as np

from bidshare.mechanisms.resources.resource import Resource
from bidshare.mechanisms.rules.mechanism import Mechanism
from bidshare.mechanisms.rules.proportional_shares import ProportionalShares
from bidshare.mechanisms.support.numerics import Floats

from .rebate import Promise, Rebate
from .scope import check_suits

_MEANT_FOR = "the mechanism 'trading-post'"
_SOLE_OWNER = (
    "One agent owns all of a capacity, so it sells none of it that it wants. The run gives the "
    "others a token entitlement, as the owner would otherwise have no best bid. Tiny trades and "
    "gains, and huge bids, come from that token alone: read them as no trade."
)


@dataclass(frozen=True)
class Owners(Rebate):
    """Under `TradingPost`, an agent with the entitlement e gets e times the others' bids.

    Each payment so goes to the other owners, and the planner keeps nothing, whatever the bids.

    Examples
    --------
    >>> from bidshare.mechanisms import Owners, Pool, TradingPost
    >>> Owners().amounts([3, 1], TradingPost(), Pool()).tolist()
    [0.5, 1.5]
    """

    name = "owners"
    ignores_own_bid = True

    def amounts(self, bids: Floats, mechanism: ProportionalShares, resource: Resource) -> Floats:
        check_suits(self, mechanism, resource, _MEANT_FOR)
        bidders, links, link_bids = mechanism.link_bids(bids, resource)
        return np.bincount(bidders, mechanism.rule(links).refunds(link_bids)).astype(float)

    def suits(self, mechanism: Mechanism) -> bool:
        return mechanism.charges == "unowned"

    def promise(self, agents: int, mechanism: Mechanism, resource: Resource) -> Promise:
        check_suits(self, mechanism, resource, _MEANT_FOR)
        has_sole_owner = getattr(mechanism, "has_sole_owner", None)
        is_one_sided = has_sole_owner is not None and has_sole_owner(agents, resource)
        return Promise(0.0, 0.0, "certified", note=_SOLE_OWNER if is_one_sided else None)
