"""What some agents get by changing their bids together, while the other bids stand."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bidshare.agents import Concave, Population
from bidshare.agents.valuations.profile import Profile
from bidshare.mechanisms.support.numerics import Floats, Ints
from bidshare.simulator.engine.market import Market

_ROUNDING = 1e-12
"""The part of a group's payments and rebates that may be rounding, and so is never a gain."""

_DIVIDED_AMONG_NAMES = "shares", "minimums", "maximums", "budgets", "demands", "current"


@dataclass(frozen=True)
class Outcome:
    """What some bids lead to for the real agents, whatever names they bid under."""

    values: Floats
    payments: Floats
    rebates: Floats

    @property
    def utilities(self) -> Floats:
        return self.values - self.payments + self.rebates


@dataclass(frozen=True)
class Deviation:
    """A group of agents that is free to choose some bids, from an equilibrium."""

    agents: Population
    """The real agents."""
    members: Sequence[int]
    market: Market
    """The market as the planner sees it, with an agent for each name."""
    owners: Ints
    """The real agent behind each name."""
    standing: Floats
    """Each name's bid before the group moves."""
    free: Ints
    """The names whose bids the group chooses."""

    def outcome(self, chosen: Floats) -> Outcome:
        """The outcome when the free names bid so."""
        market, bids = self.market, self._all_bids(chosen)
        clearing = market.mechanism.clear(bids.copy(), market.resource)
        by_owner = self._sum_by_owner
        amounts = by_owner(market.quotas.amounts(np.asarray(clearing.allocation, dtype=float)))
        payments, rebates = by_owner(clearing.payments), by_owner(market.rebates(bids))
        return Outcome(self.agents.valuations.values(amounts), payments, rebates)

    def utility(self, chosen: Floats) -> float:
        """The group's utility in all, or minus infinity if a member cannot afford these bids."""
        outcome, members = self.outcome(chosen), list(self.members)
        payments, rebates = outcome.payments[members], outcome.rebates[members]
        if self.agents.has_budgets and (payments > self._most_payable(chosen)[members]).any():
            return -np.inf
        rounding = _ROUNDING * (np.abs(payments) + np.abs(rebates)).sum()
        return float(outcome.utilities[members].sum() - rounding)

    def _sum_by_owner(self, by_name: Floats) -> Floats:
        return np.bincount(self.owners, by_name).astype(float)

    def _all_bids(self, chosen: Floats) -> Floats:
        bids = self.standing.copy()
        bids[self.free] = self.market.nearest_allowed(chosen)
        return bids

    def _most_payable(self, chosen: Floats) -> Floats:
        """Each budget, with whatever the mechanism lets an agent spend of its rebate."""
        book = self.market.mechanism.open(self._all_bids(chosen), self.market.resource)
        refunds = self._sum_by_owner(np.broadcast_to(book.refunds(), len(self.owners)))
        return (1 + 1e-9) * (self.agents.budgets + refunds)


def cartel_of(members: Sequence[int], market: Market) -> Deviation:
    """These agents choose their bids together. They may pass money on, but not amounts."""
    agents, bids = market.population, market.book.bids.copy()
    return Deviation(agents, members, market, np.arange(len(agents)), bids, np.array(members))


def under_names(agent: int, count: int, market: Market) -> Deviation:
    """One agent bids under so many names, each with an equal part of its shares and limits."""
    agents = market.population
    owners = np.append(np.arange(len(agents)), np.full(count - 1, agent))
    parts = np.where(owners == agent, count, 1)
    names = agents.take(
        owners,
        names=[str(name) for name in range(len(owners))],
        valuations=_valuations_of_names(agents.valuations, agent, count),
        **{column: getattr(agents, column)[owners] / parts for column in _DIVIDED_AMONG_NAMES},
    )
    resource = market.quotas.whole.for_names(owners.tolist())
    seen = Market(
        replace(market.config, agents=names, resource=resource, changes=()), names, resource
    )
    seen.pays_rebates = True
    standing = market.book.bids[owners] / parts
    return Deviation(agents, [agent], seen, owners, standing, np.flatnonzero(owners == agent))


def _valuations_of_names(valuations: Profile, agent: int, count: int) -> Profile:
    """The planner sees a name's need, and so the names together must need what their owner does."""
    whole = valuations[agent]
    part = Concave(lambda x: whole.value(count * x) / count, lambda x: whole.marginal(count * x))
    positions = np.arange(len(valuations) + count - 1)
    positions[agent] = positions[len(valuations) :] = len(valuations)
    return (valuations + Profile.of([part])).take(positions)
