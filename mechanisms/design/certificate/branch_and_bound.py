"""Branch and bound on the surplus or the deficit of a linear rebate (docs/certificate.md).

With the unit roundoff ε = 1.1e-16 and M = 1 + max|w_j| + |κ|, rounding adds to each of the n terms:

- nothing from the grid, as a point is defined by its stored bid below 1/2 and its share above;
- a few ε in a and ψ at a point, and ε/α at the point 1/2, which is defined both ways;
- a few ε/α in E and F, from the middle of a cell, which is under 2.5e-13 as α ≥ 0.001;
- one rounding in w_j, which is computed in exact fractions from the partial sums that are paid;
- n·ε·M from the sum, which is under 3e-14·M as n ≤ 200.

Together these stay under 1e-12·M, so 1e-12·n·M is added to every bound. A box counts as empty only
if its sums miss 1 by 1e-12·n. The partial sums of a design's coefficients are multiples of 2^−48,
so the coefficients add up to them exactly, and no rebate is negative through rounding.
"""

import heapq
import itertools
import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from bidshare.mechanisms.support.numerics import Floats, Ints

from . import chain, grids

SURPLUS, DEFICIT = 1.0, -1.0

MAX_BOXES = 200_000
"""After so many the bound stands as it is, still valid but not closed."""


@dataclass(frozen=True)
class Bound:
    """The largest surplus or deficit over σ lies between `found` and `proved`."""

    found: float
    proved: float
    profiles: Floats
    """The worst bids met for each number of bidders, the very worst first, with θ_2 = 1."""


def rank_weights(partial_sums: Floats) -> Floats:
    """The w_j for which Σr = Σ w_j·θ_j over sorted bids, each rounded once."""
    agents = len(partial_sums) + 2
    sums = [Fraction(x) for x in (0, 0, *partial_sums.tolist())]
    c = [sums[0], *(later - earlier for earlier, later in itertools.pairwise(sums)), sums[0]]
    return np.array([float((agents - j) * c[j] + (j - 1) * c[j - 1]) for j in range(1, agents + 1)])


def bound(
    alpha: float,
    weights: Floats,
    sign: float,
    gap: float,
    *,
    floor: float = 0.0,
    patience: float = 1.0,
    finest: int = grids.FINEST,
    most_boxes: int = MAX_BOXES,
) -> Bound:
    """Bring the bound under `floor`, or within `gap` of a profile.

    With a `patience` under 1, a profile will do that has only that part of the largest excess.
    Whatever the options, `proved` is a bound.
    """
    level = min(grids.COARSEST, finest)
    found, proved, boxes = -math.inf, 0.0, 0
    met: dict[int, tuple[float, Floats]] = {}
    order = itertools.count()
    queue = [(-math.inf, next(order), level, _whole(alpha, len(weights), sign, level), 0.0)]
    while queue:
        enough = floor + max(0.0, (found - floor) / patience + gap)
        if -queue[0][0] <= enough or boxes == most_boxes:
            proved = max(proved, -queue[0][0])
            break
        inherited, _, level, box, price = heapq.heappop(queue)
        grid, boxes = grids.grid(alpha, level), boxes + 1
        upper, price, chains, mix = chain.relax(alpha, sign, weights, grid, box, price, enough)
        upper = min(upper, -inherited)
        if upper <= enough:
            proved = max(proved, upper)
            continue
        value, bids = chain.witness(alpha, sign, weights, grid, chains, mix)
        bidders = int(np.count_nonzero(bids))
        if value > met.get(bidders, (-math.inf,))[0]:
            met[bidders], found = (value, bids), max(found, value)
        loose, rank, point = chain.next_cut(sign, grid, chains, mix, price)
        if level < finest and (rank < 0 or loose > 0.5 * (upper - enough)):
            heapq.heappush(queue, (-upper, next(order), level + 1, 2 * box, price))
        elif rank >= 0:
            for half in _halves(box, rank, point):
                heapq.heappush(queue, (-upper, next(order), level, half, price))
        else:
            proved = max(proved, upper)
    ranked = sorted(met.values(), key=lambda pair: -pair[0])
    profiles = np.array([bids / bids[1] for _, bids in ranked]).reshape(-1, len(weights))
    return Bound(found, proved, profiles)


def _whole(alpha: float, agents: int, sign: float, level: int) -> Ints:
    """The box of all ordered shares: the j-th is at most 1/j, and the first at least 1/n."""
    shares, half = grids.grid(alpha, level)[grids.SHARE], 2**level
    box = np.zeros((2, agents), dtype=np.int64)
    box[1] = np.minimum(np.searchsorted(shares, 1.001 / np.arange(1, agents + 1)), half)
    box[0, 0] = np.searchsorted(shares, 0.999 / agents) - 1
    # Lowering the top bid to the second keeps the rebates and lowers p, so deficits peak there.
    box[1, 0] = 2 * half if sign == SURPLUS else half
    return box


def _halves(box: Ints, rank: int, point: int) -> tuple[Ints, Ints]:
    lower, upper = box.copy(), box.copy()
    lower[1, rank:] = np.minimum(box[1, rank:], point)
    upper[0, : rank + 1] = np.maximum(box[0, : rank + 1], point)
    return lower, upper
