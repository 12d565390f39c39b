"""Minimums, maximums and budgets: the market that is left to bid in, and the way back from it.

A minimum is given free, so every mechanism, strategy and check works on the amounts above it.
"""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from bidshare.agents import Population
from bidshare.agents.valuations.profile import Profile
from bidshare.agents.valuations.smooth_fit import FLOOR
from bidshare.mechanisms import Mechanism, Resource
from bidshare.mechanisms.solver.allocation import Allocation
from bidshare.mechanisms.support.numerics import Floats


class Quotas:
    """The planner's side of the limits, which needs no valuations."""

    def __init__(self, whole: Resource, minimums: Floats, maximums: Floats) -> None:
        self.whole, self.minimums = whole, minimums
        if whole.maximums is not None:
            maximums = np.clip(whole.maximums, minimums, maximums)
        self.room = maximums - minimums if np.isfinite(maximums).any() else None
        self.has_minimums = bool(minimums.any())

    @cached_property
    def within_limits(self) -> Resource:
        """What is left above the minimums, with the maximums as constraints."""
        if self.room is None and not self.has_minimums:
            return self.whole
        return self.whole.limited(self.minimums, self.room)

    def resource_for(self, mechanism: Mechanism, valuations: Profile | None = None) -> Resource:
        """What the mechanism shares. With valuations, one that `takes_needs` is told of those."""
        takes_needs = mechanism.takes_needs_on(self.whole)
        if takes_needs and valuations is not None:
            return self.up_to_needs(valuations, of_formulas=mechanism.takes == "bids")
        if mechanism.enforces_maximums or takes_needs or self.room is None:
            return self.within_limits
        return self.whole.limited(self.minimums) if self.has_minimums else self.whole

    def up_to_needs(self, valuations: Profile, of_formulas: bool = True) -> Resource:
        """What is left above the minimums, with a maximum where each valuation turns flat.

        A formula such as 1 − e^(−x) is flat only to rounding, which counts if `of_formulas`.
        """
        needs = _needs(valuations, self.minimums + self.within_limits.scale, of_formulas)
        if np.isinf(needs).all():
            return self.within_limits
        return self.whole.limited(self.minimums, np.clip(needs - self.minimums, 0.0, self.room))

    def amounts(self, won: Floats) -> Floats:
        """What each agent holds, when the mechanism gives it so much."""
        kept = won if self.room is None else np.minimum(won, self.room)
        return self.minimums + kept if self.has_minimums else kept

    def columns(self, won: Floats) -> dict[str, Floats | list[float | None]]:
        """The limits for a table of agents, and what was won above a maximum and left unused."""
        columns: dict[str, Floats | list[float | None]] = {}
        if self.has_minimums:
            columns["minimum"] = np.array(self.minimums)
        if self.room is not None:
            columns["maximum"] = none_if_infinite(self.minimums + self.room)
            columns["unused"] = np.maximum(won - self.room, 0.0)
        return columns


def valuations_for(mechanism: Mechanism, valuations: Profile, quotas: Quotas) -> Profile:
    """What the amounts that the mechanism hands out are worth to the agents."""
    return valuations.above(quotas.minimums, None if mechanism.enforces_maximums else quotas.room)


def best_allocation(valuations: Profile, quotas: Quotas) -> Allocation:
    """The amounts above the minimums that maximise the welfare within the limits."""
    return quotas.within_limits.allocate(valuations.above(quotas.minimums))


def liquid_welfare(values: Floats, budgets: Floats) -> float:
    """Σ min(value, budget): the welfare that the agents could also pay for."""
    return float(np.minimum(values, budgets).sum())


def best_liquid_welfare(population: Population, whole: Resource) -> float:
    """Its maximum: the best welfare when nobody gets more than what is worth its whole budget."""
    minimums, valuations = population.minimums, population.valuations
    # No agent can get more than n times its equal split, where every capacity is split n ways.
    reach = np.maximum(len(population) * whole.equal_split(len(population)), whole.scale)
    enough = _amounts_worth(valuations, population.budgets, reach)
    quotas = Quotas(whole, minimums, np.clip(enough, minimums, population.maximums))
    amounts = quotas.amounts(best_allocation(valuations, quotas).amounts)
    return liquid_welfare(valuations.values(amounts), population.budgets)


def none_if_infinite(limits: Floats) -> list[float | None]:
    """A column of limits as JSON and CSV hold it."""
    return np.where(limits < np.inf, limits, np.array(None)).tolist()


def _amounts_worth(valuations: Profile, sums: Floats, reach: Floats) -> Floats:
    """The least amount that each agent values at its sum; infinite if none within reach is."""
    amounts = np.full(len(sums), np.inf)
    agents = np.flatnonzero(valuations.values(reach) > sums)
    valuations, sums = valuations.take(agents), sums[agents]
    _, enough = _bracket(lambda tried: valuations.values(tried) >= sums, reach[agents])
    amounts[agents] = np.where(sums > 0, enough, 0.0)
    return amounts


def _needs(valuations: Profile, reach: Floats, of_formulas: bool) -> Floats:
    """The amount at which each valuation turns flat; infinite if it does not within reach."""
    needs = np.where(valuations.values(reach) > 0, np.inf, 0.0)
    others = sorted({*valuations.fits(), *valuations.objects})
    agents = np.arange(len(needs)) if of_formulas else np.array(others, dtype=np.int64)
    if len(agents):
        agents = agents[_is_flat(valuations.take(agents), reach[agents])]
    if len(agents):
        needs[agents], _ = _bracket(partial(_is_flat, valuations.take(agents)), reach[agents])
    return needs


def _is_flat(valuations: Profile, amounts: Floats) -> np.ndarray:
    # A measured curve that levels off keeps a token slope, and that tail is no need.
    return valuations.marginals(amounts) * amounts < 2 * FLOOR * valuations.values(amounts)


def _bracket(holds: Callable[[Floats], np.ndarray], reach: Floats) -> tuple[Floats, Floats]:
    """Amounts just below and above where a condition starts to hold, which agree to 13 digits."""
    log_above, width = np.log(reach), 600.0
    for _ in range(52):
        width /= 2
        log_above -= width * holds(np.exp(log_above - width))
    return np.exp(log_above - width), np.exp(log_above)
