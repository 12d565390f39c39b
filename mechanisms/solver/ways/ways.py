"""The one form of a resource with alternatives: x = B·y and A·y ≤ c, for y ≥ 0.

Way k is used to the extent y_k. It adds its yield times y_k to its owner's amount, and it loads
the capacities. The best amounts are unique for strictly concave curves. The ways need not be.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csc_array

from bidshare.mechanisms.support.errors import InputError
from bidshare.mechanisms.support.numerics import Floats, Ints

MAX_WAYS = 5_000_000
"""A solve holds about 500 bytes for each way."""

_TOKEN = 1e-13


@dataclass(frozen=True, eq=False)
class Ways:
    """Every way of every agent, and the limits on them. Make them with `Ways.of`.

    Attributes
    ----------
    owners, yields
        For each way, its agent, and what one unit of it adds to that agent's amount.
    loads
        A, with a row for each capacity and a column for each way.
    capacities
        The capacity of each row. No way loads a row whose capacity is 0.
    units
        For each agent, the most that its ways may be used in all.
    minimums
        What each agent's ways must yield before its amount starts to count.
    maximums
        The most that each agent may get above its minimum; 0 for one that has no way.
    """

    owners: Ints
    yields: Floats
    loads: csc_array
    capacities: Floats
    units: Floats
    minimums: Floats
    maximums: Floats

    @staticmethod
    def of(
        agents: int,
        owners: Ints,
        yields: Floats,
        loads: csc_array,
        capacities: Floats,
        units: Floats | None = None,
    ) -> "Ways":
        """The ways of so many agents, with no minimums or maximums."""
        check_count(len(owners))
        units = np.full(agents, np.inf) if units is None else units
        maximums = np.where(np.bincount(owners, minlength=agents) > 0, np.inf, 0.0)
        return Ways(owners, yields, loads, capacities, units, np.zeros(agents), maximums)

    @staticmethod
    def of_table(yields: Floats, capacities: Floats, units: Floats | None = None) -> "Ways":
        """A way for each positive yield, in a table with a row per capacity, a column per agent."""
        is_usable = (yields > 0) & (capacities > 0)[:, None]
        rows, owners = np.nonzero(is_usable if units is None else is_usable & (units > 0))
        entries = np.ones(len(rows)), rows, np.arange(len(rows) + 1)
        loads = csc_array(entries, shape=(len(capacities), len(rows)))
        return Ways.of(yields.shape[1], owners, yields[rows, owners], loads, capacities, units)

    @property
    def agents(self) -> int:
        return len(self.maximums)

    @property
    def is_one_row_each(self) -> bool:
        """Whether each way loads a single capacity, as a slot or a kind of machine does."""
        return bool(self.loads.nnz == len(self.owners))

    def total(self, per_way: Floats) -> Floats:
        """Each agent's sum of a figure over its ways."""
        return np.bincount(self.owners, per_way, self.agents).astype(float, copy=False)

    def least(self, per_way: Floats) -> Floats:
        """Each agent's least figure among its ways, or 0 if none has a finite one."""
        least = np.full(self.agents, np.inf)
        np.minimum.at(least, self.owners, per_way)
        return np.where(least < np.inf, least, 0.0)

    def amounts(self, way_uses: Floats) -> Floats:
        """B·y: what these uses of the ways give each agent, its minimum included."""
        return self.total(self.yields * way_uses)

    def unit_prices(self, prices: Floats, link_prices: Floats) -> Floats:
        """What one more of its units would earn each agent, at these prices of amount and load."""
        losses = self.loads.T @ link_prices - self.yields * prices[self.owners]
        return np.where(self.units < np.inf, np.maximum(-self.least(losses), 0.0), 0.0)

    def way_prices(self, link_prices: Floats, unit_prices: Floats) -> Floats:
        """What a unit of amount costs by each way."""
        return np.asarray(self.loads.T @ link_prices + unit_prices[self.owners]) / self.yields

    def within(self, allowances: Floats) -> Floats:
        """How far each way can be used, if it may take so much of each capacity."""
        allowed = allowances[self.loads.indices] / self.loads.data
        return np.minimum.reduceat(allowed, self.loads.indptr[:-1])

    @cached_property
    def extents(self) -> Floats:
        """How far each way could be used if no other were."""
        return np.minimum(self.within(self.capacities), self.units[self.owners])

    @cached_property
    def most_alone(self) -> Floats:
        """An amount that each agent's ways cannot exceed, its minimum included."""
        return self.amounts(self.extents)

    @cached_property
    def reach(self) -> Floats:
        """An amount that each agent cannot exceed above its minimum."""
        return np.clip(self.most_alone - self.minimums, 0.0, self.maximums)

    @cached_property
    def equal_uses(self) -> Floats:
        """The uses when each capacity is split equally among the ways that load it."""
        crowds = np.bincount(self.loads.indices, minlength=len(self.capacities))
        uses = self.within(self.capacities / np.maximum(crowds, 1))
        with np.errstate(divide="ignore"):
            return uses * np.minimum(self.units[self.owners] / self.total(uses)[self.owners], 1.0)

    def equal_split(self) -> Floats:
        """What those uses yield. An agent with no way has a token amount, as a first bid needs."""
        amounts = self.amounts(self.equal_uses)
        return np.where(amounts > 0, amounts, _TOKEN * (amounts.max() or 1.0))

    def limited(self, minimums: Floats, room: Floats | None) -> "Ways":
        """The same ways, once each agent has so much more for sure, and may get `room` on top."""
        maximums = np.clip(self.maximums - minimums, 0.0, room)
        return replace(self, minimums=self.minimums + minimums, maximums=maximums)

    def scaled(self, factor: float) -> "Ways":
        """The same ways, with every capacity multiplied by `factor`."""
        return replace(self, capacities=self.capacities * factor)

    def only(self, ways: Ints) -> "Ways":
        """The same agents and capacities, with no other ways than these."""
        owners, yields = self.owners[ways], self.yields[ways]
        return replace(self, owners=owners, yields=yields, loads=self.loads[:, ways])

    def take(self, agents: Sequence[int]) -> "Ways":
        """The ways of the agents at these positions, in this order."""
        kept = np.asarray(agents, dtype=np.int64)
        count = len(self.owners)
        by_agent = csc_array(
            (np.ones(count), (np.arange(count), self.owners)), (count, self.agents)
        )
        chosen = by_agent[:, kept]
        ways, owners = chosen.indices, np.repeat(np.arange(len(kept)), np.diff(chosen.indptr))
        check_count(len(ways))
        limits = self.units[kept], self.minimums[kept], self.maximums[kept]
        return Ways(owners, self.yields[ways], self.loads[:, ways], self.capacities, *limits)


def check_count(ways: int) -> None:
    """Refuse more ways than the solver can hold."""
    if ways > MAX_WAYS:
        raise InputError(
            f"the agents have {ways:,} ways to get their amounts in all, over the limit of "
            f"{MAX_WAYS:,}. Use fewer agents, or fewer slots, kinds or paths."
        )
