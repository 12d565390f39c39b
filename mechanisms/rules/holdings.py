"""What the planner knows of the agents before anyone bids."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bidshare.mechanisms.solver.constraints import Constraints
from bidshare.mechanisms.support.numerics import Floats

Groups = tuple[tuple[str, float], ...]
"""The name and the shares of each group above an agent, from the top down to its parent."""


@dataclass(frozen=True, eq=False)
class Holdings:
    """What each agent owns and has today. A run hands it to `Mechanism.for_agents`.

    Parameters
    ----------
    shares
        Each agent's weight among its siblings. None means equal shares.
    groups
        For each agent, the name and the shares of each group above it, from the top down. None
        means that there is no tree.
    minimums
        What each agent gets free. A mechanism shares only what is left above these.
    current
        What each agent gets today, its minimum included.
    past_use
        What each agent got in earlier periods, as far as the rule remembers it.
    entitlements
        Each agent's part of each capacity that it uses, under the baseline. The parts of a
        capacity sum to 1. They are in the order of `Constraints.uses`, so on a pool there is one
        for each agent. None means equal parts.

    Examples
    --------
    >>> import numpy as np
    >>> from bidshare.mechanisms.rules.holdings import Holdings
    >>> Holdings(shares=np.array([3.0, 1.0])).leaf_shares(2).tolist()
    [0.75, 0.25]
    """

    shares: Floats | None = None
    groups: Sequence[Groups] | None = None
    minimums: Floats | None = None
    current: Floats | None = None
    past_use: Floats | None = None
    entitlements: Floats | None = None

    def leaf_shares(self, agents: int) -> Floats:
        """Each agent's part of the whole: the product of the normalised shares above it."""
        shares = np.ones(agents) if self.shares is None else self.shares
        if self.groups is None:
            return normalised(shares)
        parts = np.empty(agents)
        self.tree.spread(1.0, shares, parts)
        return parts

    def weights(self, agents: int) -> Floats:
        """Numbers in proportion to the leaf shares: the shares as given, where there is no tree."""
        if self.groups is None and self.shares is None:
            return np.ones(agents)
        is_flat = self.groups is None and self.shares is not None and self.shares.any()
        return np.array(self.shares, dtype=float) if is_flat else self.leaf_shares(agents)

    @cached_property
    def tree(self) -> "Group":
        """The top of the tree of shares."""
        top = Group()
        for agent, groups in enumerate(self.groups or ()):
            parent = top
            for name, shares in groups:
                parent = parent.groups[name]
                parent.shares = shares
            parent.agents.append(agent)
        return top


class Group:
    """A node in a tree of shares, with the agents and the groups right below it."""

    def __init__(self) -> None:
        self.shares = 1.0
        self.agents: list[int] = []
        self.groups: dict[str, Group] = defaultdict(Group)

    def members_shares(self, shares: Floats) -> Floats:
        """The shares of its agents, and then those of its groups."""
        return np.append(shares[self.agents], [group.shares for group in self.groups.values()])

    def members_sums(self, column: Floats) -> Floats:
        """The same for a figure of the agents, of which a group has the sum."""
        sums = [group.members_sums(column).sum() for group in self.groups.values()]
        return np.append(column[self.agents], sums)

    def spread(self, part: float, shares: Floats, parts: Floats) -> None:
        """Split this part of the whole by the shares, and write each agent's into `parts`."""
        split = part * normalised(self.members_shares(shares))
        parts[self.agents] = split[: len(self.agents)]
        for group, own in zip(self.groups.values(), split[len(self.agents) :], strict=True):
            group.spread(own, shares, parts)


def normalised(shares: Floats) -> Floats:
    """Shares that sum to 1. If all are 0, they count as equal."""
    total = shares.sum()
    return shares / total if total else np.full(len(shares), 1 / len(shares))


def parts_of_capacities(
    constraints: Constraints, shares: Floats, amounts: Floats | None = None
) -> Floats:
    """Each agent's part of each capacity that it uses, in the order of `Constraints.uses`.

    It is the agent's part of the load that these amounts put on the capacity. Where there is no
    load, it is its part of the users' shares; and where they have none, an equal part.
    """
    rows, counts = constraints.rows, constraints.first_row[1:] - constraints.first_row[:-1]
    claims = shares.repeat(counts) if amounts is None else amounts.repeat(counts) * constraints.uses
    totals = np.bincount(rows, claims)[rows]
    if totals.all():
        return claims / totals
    otherwise = parts_of_capacities(
        constraints, np.ones(len(shares)) if amounts is None else shares
    )
    return np.divide(claims, totals, out=otherwise, where=totals > 0)
