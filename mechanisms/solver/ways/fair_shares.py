"""The rules without money, where the agents have ways.

Each gives the amounts above the minimums, and the uses of the ways, which cover the minimums too.
An agent with no shares gets its minimum only.
"""

import numpy as np

from bidshare.mechanisms.solver.power_curves import Powers
from bidshare.mechanisms.support.numerics import Floats

from .linear_programmes import GIVE, highest_level, holds_level, least_load, trimmed
from .power_allocation import allocate_powers
from .ways import Ways


def proportional_fair(ways: Ways, shares: Floats) -> tuple[Floats, Floats | None]:
    """Maximise Σ shares_i·log x_i."""
    ones = np.ones(ways.agents)
    best = allocate_powers(ways, Powers(ones, shares, ones, np.zeros(ways.agents)), None)
    return best.amounts, best.way_uses


def max_min(ways: Ways, shares: Floats, held: Floats) -> tuple[Floats, Floats | None]:
    """Raise every (held_i + x_i)/shares_i together, and stop each when it can rise no more.

    Each level at which some agents stop takes a linear programme.
    """
    amounts, way_uses = np.zeros(ways.agents), None
    rising = (shares > 0) & (ways.reach > 0)
    while rising.any():
        floors = GIVE * (ways.minimums + amounts)
        level, way_uses, parts = highest_level(ways, floors, shares * rising, ways.minimums - held)
        wanted = np.maximum(shares * level - held, 0.0)
        # Those who pass their maximums leave more to the others, who then need not stop here.
        stops = rising & (wanted >= ways.maximums)
        if not stops.any():
            stops = holds_level(parts)
        amounts[stops] = np.minimum(wanted, ways.maximums)[stops]
        rising &= ~stops
    if way_uses is None:
        return amounts, None
    return amounts, trimmed(ways, way_uses, ways.minimums + amounts)


def fixed_shares(ways: Ways, shares: Floats) -> tuple[Floats, Floats | None]:
    """Split what the minimums leave of each capacity among those who could use it, by shares.

    Each way must load one capacity. Users who all have no shares count as equals. An agent with too
    few units keeps its fastest ways.
    """
    _, for_minimums, _ = least_load(ways, ways.minimums)
    left = np.maximum(ways.capacities - ways.loads @ for_minimums, 0.0)
    own = shares[ways.owners]
    rows = ways.loads.indices
    own = np.where(np.bincount(rows, own, len(left))[rows] > 0, own, 1.0)
    among_users = np.bincount(rows, own, len(left))
    offered = own * ways.within(left / np.where(among_users > 0, among_users, 1.0))

    order = np.lexsort((-ways.yields, ways.owners))
    owners, running = ways.owners[order], np.cumsum(offered[order]) - offered[order]
    on_faster = running - running[np.searchsorted(owners, owners)]
    spare_units = ways.units - ways.total(for_minimums)
    offered[order] = np.minimum(np.maximum(spare_units[owners] - on_faster, 0.0), offered[order])

    amounts = np.minimum(ways.amounts(offered), ways.maximums)
    return amounts, for_minimums + trimmed(ways, offered, amounts)
