"""What the agents get today: one clearing of a rule without money, before anyone bids."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np

from bidshare.agents import Population
from bidshare.agents.limits import is_blank
from bidshare.agents.valuations.profile import Profile
from bidshare.mechanisms import Book, InputError, Mechanism, Resource, SolveError
from bidshare.mechanisms.rules.fair_share import FairShare
from bidshare.mechanisms.rules.holdings import Holdings, parts_of_capacities
from bidshare.mechanisms.support.numerics import Floats
from bidshare.simulator.scenario import baseline_for

from .checking.equilibrium_check import checked_clearing
from .limits import Quotas


class Baseline:
    """The `amounts` of the baseline's `rule`, and the `holdings` that a mechanism is bound to.

    Where no rule was chosen and the default cannot serve, `rule` and `amounts` are None.
    """

    def __init__(self, chosen: Mechanism | None, population: Population, quotas: Quotas) -> None:
        self._population, self._quotas = population, quotas
        self.rule = baseline_for(chosen, population, quotas.whole)
        self.amounts: Floats | None = None
        self.holdings, self._failure = holdings_of(population), ""
        if self.rule is None:
            return
        try:
            bound = self.rule.for_agents(self.holdings)
            won = won_without_money(bound, population.valuations, quotas)
        except (InputError, SolveError) as error:
            if chosen is not None:
                raise
            self.rule, self._failure = None, f"There is no baseline to measure against: {error}"
            return
        self.amounts = quotas.amounts(won)
        if quotas.whole.has_constraints:
            self.holdings = replace(self.holdings, entitlements=self._entitlements(won))

    @cached_property
    def values(self) -> Floats | None:
        """What its amount is worth to each agent."""
        return None if self.amounts is None else self._population.valuations.values(self.amounts)

    def warnings(self, mechanism: Mechanism) -> list[str]:
        """What to know of the baseline and of the shares, in a run under this mechanism."""
        messages = [self._failure] if self._failure else []
        return messages + tree_warnings(self.holdings, (self.rule, mechanism), self._quotas.whole)

    def _entitlements(self, won: Floats) -> Floats:
        constraints = self._quotas.whole.constraints(len(won))
        shares = self.holdings.weights(len(won))
        return parts_of_capacities(constraints, shares, None if leaves_idle(self.rule) else won)


def holdings_of(population: Population) -> Holdings:
    """What the planner knows of these agents, but for their entitlements."""
    shares, minimums, groups = population.shares, population.minimums, population.groups
    return Holdings(
        shares=None if is_blank(shares) or (shares == 1).all() else shares,
        groups=groups if groups.count(()) < len(groups) else None,
        minimums=minimums if minimums.any() else None,
        current=np.nan_to_num(population.current) if population.has_current else None,
    )


def won_without_money(rule: Mechanism, valuations: Profile, quotas: Quotas) -> Floats:
    """The amounts above the minimums under a rule that takes no bids, and is bound to them."""
    resource = quotas.resource_for(rule, valuations)
    book = Book(rule, np.ones(len(valuations)), resource)
    won = checked_clearing(book.clear(), book).allocation
    return won if quotas.room is None else np.minimum(won, quotas.room)


def leaves_idle(rule: Mechanism | None) -> bool:
    """Whether an agent owns its share of each capacity, even when it does not use it."""
    return getattr(rule, "leaves_idle", False)


def tree_warnings(
    holdings: Holdings, rules: Iterable[Mechanism | None], resource: Resource
) -> list[str]:
    """A warning, if the agents' shares form a tree that one of these rules does not follow."""
    if not holdings.groups or all(
        rule.follows_tree(resource) for rule in rules if isinstance(rule, FairShare)
    ):
        return []
    return [
        "Only max-min on a pool passes what an agent does not need to its siblings first. The "
        "other rules weigh each agent by its leaf share, the product of the normalised shares "
        "above it."
    ]
