"""What the others would pay without each agent, under power SSVCG on a pool with no maximums."""

import math

import numpy as np

from bidshare.mechanisms.rules.books import pool_formulas
from bidshare.mechanisms.support.compilation import compiled
from bidshare.mechanisms.support.numerics import Floats

_LARGE_SHARE = 1 / 32


@compiled
def payments_without_each(alpha: float, bids: Floats) -> Floats:
    """p(bids without i) for every i under the power surrogate, in O(n).

    p = σ·Σ_j φ(a_j) with φ(a) = (1 − a)^α − 1 + a. Leaving i out stretches every other share by
    the same factor, so the small shares enter through a power series in that factor, whose
    coefficients are shared by all i. The few large shares are summed directly.
    """
    totals = np.zeros(len(bids))
    if len(bids) < 3:
        return totals
    weights = pool_formulas.log_weights_of(alpha, bids)
    first, second = _top_two(weights)
    if weights[second] == -math.inf:
        return totals
    # Shares of all but the top bidder, whose own share may be 1 to machine precision.
    rest = np.exp(weights - weights[second])
    rest[first] = 0.0
    rest_total = rest.sum()
    log_rest = weights[second] + math.log(rest_total)
    top, _, top_crowding = pool_formulas.split(weights[first] - log_rest)
    others = math.exp(-top_crowding)
    welfare = math.exp(alpha * (log_rest + top_crowding))
    share = rest * (others / rest_total)
    top_is_large = top > _LARGE_SHARE
    share[first] = 0.0 if top_is_large else top
    small_parts = _small_parts(alpha, share, min(max(share[first], share[second]), _LARGE_SHARE))
    large = share[share > _LARGE_SHARE]
    for i in range(len(bids)):
        if top_is_large and i in (first, second):
            # Without one of the top two the stretch is unbounded, so clear that market afresh.
            without = bids.copy()
            without[i] = 0.0
            totals[i] = pool_formulas.clear_shares(alpha, without)[1].sum()
            continue
        if top_crowding > 200:
            # The other shares are near underflow, and only the first term of their series counts.
            log_left = math.log1p(-rest[i] / rest_total)
            gain = -math.expm1(math.log(alpha) + (1 - alpha) * (log_left - top_crowding))
            totals[i] = math.exp(alpha * (log_rest + log_left)) * gain
            continue
        stretch, total = 1 / (1 - share[i]), small_parts[i]
        for other in large:
            total += _phi(alpha, math.log1p(-other * stretch))
        if share[i] > _LARGE_SHARE:
            total -= _phi(alpha, math.log1p(-share[i] * stretch))
        log_stretch = -pool_formulas.log1p(-share[i])
        if top_is_large:
            total += _phi(alpha, math.log1p(-rest[i] / rest_total) - top_crowding + log_stretch)
        totals[i] = welfare * (1 + pool_formulas.expm1(-alpha * log_stretch)) * total
    return totals


@compiled
def _phi(alpha: float, log_rest: float) -> float:
    """φ(a) from log(1 − a), factored so that neither a tiny share nor a dominant one cancels."""
    return -math.exp(alpha * log_rest) * math.expm1((1 - alpha) * log_rest)


@compiled
def _top_two(weights: Floats) -> tuple[int, int]:
    first, second = (0, 1) if weights[0] >= weights[1] else (1, 0)
    for i in range(2, len(weights)):
        if weights[i] > weights[first]:
            first, second = i, first
        elif weights[i] > weights[second]:
            second = i
    return first, second


@compiled
def _small_parts(alpha: float, share: Floats, largest: float) -> Floats:
    """For each i, the sum of φ over the others' small shares, stretched by i's leaving.

    No small share is above `largest`.
    """
    count = len(share)
    small, stretch = np.empty(count), np.empty(count)
    for i in range(count):
        small[i], stretch[i] = share[i] if share[i] <= _LARGE_SHARE else 0.0, 1 / (1 - share[i])
    # Without the top two a share is at most 1/3, so the stretch is at most 1.5.
    terms = math.ceil(math.log(1e-16) / math.log(1.5 * max(largest, 1e-17)))
    parts, powers, stretches = np.zeros(count), np.ones(count), np.ones(count)
    binomial = -alpha
    for k in range(terms):
        coefficient = binomial + (k == 0)  # That of a^(k + 1) in φ(a).
        powers *= small
        moment = powers.sum()
        for i in range(count):
            stretches[i] *= stretch[i]
            parts[i] += coefficient * (moment - powers[i]) * stretches[i]
        binomial *= (k + 1 - alpha) / (k + 2)
    return parts
