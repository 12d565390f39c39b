"""The trading post: exactly balanced, and nobody ends worse off than with its entitlement.

From Shapley and Shubik, "Trade Using One Commodity as a Means of Payment" (1977).
"""

from copy import copy
from dataclasses import dataclass, field
from typing import cast

import numpy as np

from bidshare.mechanisms.resources.resource import Resource
from bidshare.mechanisms.support.errors import InputError
from bidshare.mechanisms.support.numerics import Floats, Ints

from .books.proportional_rule import ProportionalRule
from .holdings import Holdings
from .proportional_shares import ProportionalShares

_LEAST_ENTITLEMENT = 1e-15
"""An owner of a whole capacity would pay nothing for any bid, and so have no best one. The other
users are then taken to own this much each."""


@dataclass(frozen=True)
class TradingPost(ProportionalShares):
    """Agents own the resource, and trade it at the price that their bids set.

    Shares are in proportion to the bids. An agent with the entitlement e pays (1 − e) times its
    bid, and the rebate `Owners` gives it e times the others' bids. So it pays for what it gets
    above its entitlement, and is paid for what it gives up. It can always keep its entitlement for
    no bill, so at an equilibrium it is no worse off than that. Large traders hold back, which
    costs some efficiency. A budget caps the bill, and if nobody bids, all keep their entitlements.

    A run takes the entitlements from its baseline, and otherwise they are equal. On a network or
    several resources it is played on each link, as `KellyPerLink` is.

    Examples
    --------
    >>> from bidshare import Linear, Scenario, simulate
    >>> from bidshare.agents import Population
    >>> from bidshare.mechanisms import TradingPost
    >>> agents = Population([Linear(3), Linear(1)], shares=[1, 3])
    >>> result = simulate(Scenario(agents, 1, TradingPost()))
    >>> result.outcomes[["allocation", "bill", "gain"]].round(6).to_numpy().tolist()
    [[0.5, 0.5, 0.25], [0.5, -0.5, 0.25]]
    """

    _entitlements: Floats | None = field(default=None, init=False, repr=False, compare=False)
    _last_rule: ProportionalRule | None = field(default=None, init=False, repr=False, compare=False)

    name = "trading-post"
    title = "Trading post"
    charges = "unowned"
    is_balanced = True

    def for_agents(self, holdings: Holdings) -> "TradingPost":
        bound = copy(self)
        object.__setattr__(bound, "_entitlements", holdings.entitlements)
        object.__setattr__(bound, "_last_rule", None)
        return bound

    def default_rebate(self, resource: Resource) -> str:
        return "owners"

    def rule(self, links: Ints) -> ProportionalRule:
        # The rebate asks for it in every round.
        rule = self._last_rule
        if rule is None or not np.array_equal(rule.links, links):
            rule = ProportionalRule(links, entitlements=self._parts_of(links))
            object.__setattr__(self, "_last_rule", rule)
        return rule

    def has_sole_owner(self, agents: int, resource: Resource) -> bool:
        """Whether one agent owns the whole of a capacity that others use too."""
        if self._entitlements is None:
            return False
        links = resource.constraints(agents).rows
        parts = cast(Floats, self.rule(links).entitlements)
        others = np.bincount(links, parts <= 2 * _LEAST_ENTITLEMENT)
        return bool(((others > 0) & (others == np.bincount(links) - 1)).any())

    def _parts_of(self, links: Ints) -> Floats:
        """Each bidder's entitlement to its link. Those of a link sum to 1."""
        parts = np.ones(len(links))
        if self._entitlements is not None:
            parts = np.asarray(self._entitlements, dtype=float)
        if parts.shape != links.shape or not ((parts >= 0) & (parts < np.inf)).all():
            raise InputError(
                f"the entitlements are {parts}, but the agents use {len(links):,} capacities in "
                "all. Give a part of 0 or more for each agent's use of each capacity."
            )
        totals = np.bincount(links, parts)[links]
        is_most = parts >= (1 - _LEAST_ENTITLEMENT) * totals
        has_one_owner = np.bincount(links, is_most)[links] > 0
        least = _LEAST_ENTITLEMENT * np.where(totals > 0, totals, 1.0)
        parts = np.where(has_one_owner, np.maximum(parts, least), parts)
        return parts / np.bincount(links, parts)[links]
