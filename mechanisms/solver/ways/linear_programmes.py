"""The questions about ways that are linear: how high a common level can be, and what fits."""

from dataclasses import replace

import numpy as np
from scipy.optimize import OptimizeResult, linprog
from scipy.sparse import block_array, csr_array

from bidshare.mechanisms.support.errors import SolveError
from bidshare.mechanisms.support.numerics import Floats

from .standard_form import standard_form
from .ways import Ways

GIVE = 1 - 1e-11
"""An amount that only just fits is asked of a linear programme to within this factor."""

_LEAST_ROOM = 1e-5
"""An agent that can add a smaller share of what it could have alone can add nothing."""


def highest_level(
    ways: Ways, floors: Floats, rates: Floats, offsets: Floats
) -> tuple[float, Floats, Floats]:
    """The highest t at which each agent's ways can yield its floor, and rate·t + offset too.

    Returns t, the uses of the ways, and each agent's part in holding t down. These parts sum to 1,
    and an agent whose part is positive can get no more at this level. Some rate must be positive,
    and no agent without a way may need anything.
    """
    (limits, yields), count = _matrices(ways), len(ways.owners)
    held, rising = np.flatnonzero(floors > 0), np.flatnonzero(rates > 0)
    slopes = rates[rising] / ways.most_alone[rising]
    # HiGHS's tolerances are absolute, so t is measured against the steepest agent's reach.
    unit = 1 / slopes.max()
    matrix = block_array(
        [
            [limits, None],
            [-yields[held], None],
            [-yields[rising], csr_array(unit * slopes[:, None])],
        ]
    )
    needs = floors[held] / ways.most_alone[held], offsets[rising] / ways.most_alone[rising]
    sides = np.concatenate([np.ones(limits.shape[0]), -needs[0], -needs[1]])
    found = _solved(np.append(np.zeros(count), -1.0), matrix, sides)
    parts = np.zeros(ways.agents)
    parts[rising] = -found.ineqlin.marginals[-len(rising) :] * unit * slopes
    return float(unit * found.x[-1]), np.maximum(found.x[:-1], 0.0) * ways.extents, parts


def _matrices(ways: Ways) -> tuple[csr_array, csr_array]:
    """What all of each way takes of each limit, and adds to each agent's most, as shares."""
    form, count = standard_form(ways), len(ways.owners)
    limits = form.matrix[np.r_[form.rows["capacities"], form.rows["units"]]][:, :count]
    shares = ways.yields * ways.extents / ways.most_alone[ways.owners]
    return limits, csr_array((shares, (ways.owners, np.arange(count))), (ways.agents, count))


def _solved(costs: Floats, matrix: csr_array, sides: Floats) -> OptimizeResult:
    """The interior-point method is far quicker on a long channel, and the simplex is surer."""
    for method, tolerance in ("highs-ipm", 1e-10), ("highs-ds", 1e-9):
        options = {f"{side}_feasibility_tolerance": tolerance for side in ("primal", "dual")}
        found = linprog(costs, matrix, sides, method=method, options=options)
        if found.success:
            return found
    raise SolveError(f"a linear programme over the agents' ways failed: {found.message}")


def least_load(ways: Ways, amounts: Floats) -> tuple[float, Floats, Floats]:
    """The least share of the capacities in which the ways can yield these amounts.

    Returns that share, such uses of the ways, and each agent's part in needing so much.
    """
    unserved = (amounts > 0) & (ways.most_alone == 0)
    if unserved.any() or not amounts.any():
        return np.inf if unserved.any() else 0.0, np.zeros(len(ways.owners)), 1.0 * unserved
    nothing = np.zeros(ways.agents)
    level, way_uses, parts = highest_level(ways, nothing, amounts, nothing)
    return 1 / level, trimmed(ways, way_uses, amounts), parts


def without_detours(ways: Ways, way_uses: Floats) -> Floats:
    """Uses that yield the same amounts, with the least load in all.

    Among ways that cost the same, the interior-point method uses a little of each.
    """
    amounts = ways.amounts(way_uses)
    if not amounts.any():
        return way_uses
    (limits, yields), loads = _matrices(ways), ways.loads.sum(axis=0) * ways.extents
    served = np.flatnonzero(amounts)
    allowed = np.maximum(limits @ (way_uses / ways.extents), 1.0)
    sides = np.concatenate([allowed, -GIVE * amounts[served] / ways.most_alone[served]])
    found = _solved(loads / loads.max(), block_array([[limits], [-yields[served]]]), sides)
    shortest = np.maximum(found.x, 0.0) * ways.extents
    # An amount below the programme's tolerance keeps the ways that it had.
    is_met = np.isclose(ways.amounts(shortest), amounts, rtol=1e-6, atol=0.0)
    return np.where(is_met[ways.owners], trimmed(ways, shortest, amounts), way_uses)


def without_blocked(ways: Ways) -> Ways:
    """The same ways, with a maximum of 0 for each agent to whom the minimums leave nothing.

    Its amount would otherwise be a difference that is all rounding, at a price without bound.
    """
    if (ways.minimums <= 0.99 * ways.amounts(ways.equal_uses)).all():
        return ways
    floors, is_open = GIVE * ways.minimums, ways.reach > 0
    while is_open.any():
        level, _, parts = highest_level(ways, floors, ways.most_alone * is_open, floors)
        if level > _LEAST_ROOM:
            break
        is_open &= ~holds_level(parts)
    return replace(ways, maximums=np.where(is_open, ways.maximums, 0.0))


def holds_level(parts: Floats) -> np.ndarray:
    """Whether each agent's part in holding a level down is more than rounding."""
    return parts >= 1e-7 * parts.max()


def trimmed(ways: Ways, way_uses: Floats, amounts: Floats) -> Floats:
    """Each agent's uses in the same proportions, so that they yield just this amount."""
    yielded = ways.amounts(way_uses)
    factors = np.divide(amounts, yielded, out=np.zeros(ways.agents), where=yielded > 0)
    return way_uses * factors[ways.owners]
