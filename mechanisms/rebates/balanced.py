"""The pairwise mechanism's rebate: what a pair of agents pays, the others share."""

from dataclasses import dataclass

import numpy as np

from bidshare.mechanisms.resources.resource import Resource
from bidshare.mechanisms.rules.mechanism import Mechanism
from bidshare.mechanisms.rules.proportional_shares import ProportionalShares
from bidshare.mechanisms.support.numerics import Floats

from .rebate import Promise, Rebate
from .scope import check_suits

_MEANT_FOR = "the mechanism 'pairwise'"


@dataclass(frozen=True)
class Balanced(Rebate):
    """Under `Pairwise`, agents j and k together pay 2·s_j·s_k, and the other n − 2 share it.

    So among three or more agents the planner keeps nothing, whatever the bids. With two there is
    nobody to hand the money to. On a network, the pairs on each link pay all the other agents.

    Examples
    --------
    >>> from bidshare.mechanisms import Balanced, Pairwise, Pool
    >>> Balanced().amounts([3, 2, 1], Pairwise(), Pool()).tolist()
    [4.0, 6.0, 12.0]
    """

    name = "balanced"
    ignores_own_bid = True

    def amounts(self, bids: Floats, mechanism: ProportionalShares, resource: Resource) -> Floats:
        check_suits(self, mechanism, resource, _MEANT_FOR)
        bidders, links, link_bids = mechanism.link_bids(bids, resource)
        pairs = np.zeros(len(bids))
        for link in np.flatnonzero(np.bincount(links, link_bids)):
            is_on_link = links == link
            on_link = np.zeros(len(bids))
            on_link[bidders[is_on_link]] = link_bids[is_on_link]
            pairs += _pairs_without_each(on_link)
        return 2 * pairs / max(len(bids) - 2, 1)

    def suits(self, mechanism: Mechanism) -> bool:
        return mechanism.charges == "pairs"

    def promise(self, agents: int, mechanism: Mechanism, resource: Resource) -> Promise:
        check_suits(self, mechanism, resource, _MEANT_FOR)
        if agents != 2:
            return Promise(0.0, 0.0, "certified")
        note = (
            "With two agents the balanced rebate has nobody to pay, so the planner keeps all the "
            "payments. 'trading-post' hands everything back to two agents as well."
        )
        return Promise(None, 0.0, "certified", note=note)


def _pairs_without_each(bids: Floats) -> Floats:
    """Σ s_j·s_k over the pairs that leave each agent out.

    A pair lies before the agent, or after it, or on both sides. So nothing is subtracted: the
    square of the others' sum, less their squares, cancels where one bid dominates.
    """
    before, after = _sums_before(bids), _sums_before(bids[::-1])[::-1]
    return _sums_before(bids * before) + _sums_before((bids * after)[::-1])[::-1] + before * after


def _sums_before(terms: Floats) -> Floats:
    return np.concatenate([[0.0], np.cumsum(terms[:-1])])
