"""SSVCG as an average of second-price auctions (docs/budget-balance.md, step 1).

At the height y, agent i is present with the probability 1 − exp(−(θ_i/y)^(1/α)). The mass m_j is
the integral over y of the probability that exactly j agents are present, divided by Γ(1 − α).

The integral is taken by the trapezoid rule in u = log(y)/α. An agent with the log-weight
log(θ)/α is then absent with the probability exp(−exp(log-weight − u)). Where no agent's presence
changes, as below the lowest bid, the nodes are summed as a geometric series.

To leave agent i out, the number present among the agents before i is joined at each node to the
number among those after it, so nothing is divided. Only the highest bidders are taken one by one.
The rest are rarely present at any height that matters, and enter through a power series.
"""

import math

import numpy as np

from bidshare.mechanisms.rules.books import pool_formulas
from bidshare.mechanisms.support.compilation import compiled
from bidshare.mechanisms.support.numerics import Floats

LEAST_ALPHA = 1e-9
"""Under this, the nodes of the trapezoid rule would be too close for a float to tell apart."""

_STEP = 0.25
"""The rule's error falls as exp(−π²/step), which is then under rounding."""

_FOLDS = 40.0
"""exp(−40) counts as nothing."""

_LEADERS = 256
"""So many of the highest bidders are taken one by one. The rest, the crowd, enter by a series."""

_CROWD_ENDS = math.log(48 / _LEADERS)
"""Where the crowd's top log-weight is this far above u, some 48 leaders are present."""

_POWERS = 9
"""The terms of that series. The k-th adds about (2/256)^k of the result."""


def masses_without_each(alpha: float, bids: Floats, weights: Floats) -> Floats:
    """Σ_j weights[j]·m_j(bids without i) for every i, in O(n).

    The weights of m_0 and m_1 must be 0. With over 256 bids, the weights must fall about as fast
    as 1/C(n, j), because heights at which many agents are present are then left out.
    """
    log_weights = pool_formulas.log_weights_of(alpha, bids)
    leaders = np.arange(len(bids))
    if len(bids) > _LEADERS:
        leaders = np.argpartition(bids, -_LEADERS)[-_LEADERS:]
    leaders = leaders[np.argsort(-bids[leaders])]
    leading = log_weights[leaders]

    # The crowd's weights, as fractions of its highest.
    log_weights[leaders] = -math.inf
    crowd_top = float(log_weights.max())
    crowd = np.exp(log_weights - crowd_top) if crowd_top > -math.inf else np.zeros(len(bids))

    of_leaders, series = _integrate(alpha, leading, crowd_top, _moments(crowd), weights)
    sums = _polynomial(series, crowd)
    sums[leaders] = of_leaders
    return sums * (alpha * _STEP / math.gamma(1 - alpha))


@compiled
def _integrate(
    alpha: float, leading: Floats, crowd_top: float, moments: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    """The sums over all nodes: one for each leader, and a power series for those of the crowd."""
    totals, series = np.zeros(len(leading)), np.zeros(_POWERS)
    if len(leading) < 2 or leading[1] == -math.inf:
        return totals, series
    # Going up, an agent's presence fades as exp(−u), while the heights grow as exp(α·u).
    reach = _FOLDS / (1 - alpha)
    node = math.floor(min(leading[0] + _FOLDS, leading[1] + reach) / _STEP)
    taylor, certain = _taylor_table(), 0
    while certain <= len(weights) and crowd_top - node * _STEP < _CROWD_ENDS:
        u = node * _STEP
        while certain < len(leading) and leading[certain] - u > math.log(_FOLDS):
            certain += 1
        # Until the next agent comes within reach, the nodes differ in their height alone.
        arrival = leading[certain] + reach if certain < len(leading) else -math.inf
        nodes = max(np.floor((u - arrival) / _STEP), 1.0)
        run = math.expm1(-alpha * _STEP * nodes) / math.expm1(-alpha * _STEP)
        root = math.exp(alpha * u / 2)  # The height itself could overflow.

        rate = math.exp(crowd_top - u)
        of_crowd = _crowd_counts(taylor, rate, moments, len(weights))
        values, counts = _without_each(leading - u, reach, of_crowd, weights)
        for i in range(len(leading)):
            totals[i] += values[i] * run * root * root
        terms = _without_one_of_crowd(taylor, rate, counts, weights)
        for k in range(_POWERS):
            series[k] += terms[k] * run * root * root
        if nodes == math.inf:
            break
        node -= int(nodes)
    return totals, series


@compiled
def _without_each(
    log_rates: Floats, reach: float, of_crowd: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    """At one node: the mean of weights[number present] without each leader, and that number's law.

    Each leader is left out by joining those before it to those after it, so nothing is divided.
    """
    leaders, size = len(log_rates), len(weights)
    present, absent = np.zeros(leaders), np.ones(leaders)
    before = np.empty(
        (leaders + 1, size)
    )  # before[i, j]: j are present of the crowd and 0 … i − 1.
    for j in range(size):
        before[0, j] = of_crowd[j]
    for i in range(leaders):
        if log_rates[i] > -reach:
            rate = math.exp(log_rates[i])
            present[i], absent[i] = -math.expm1(-rate), math.exp(-rate)
        before[i + 1, 0] = absent[i] * before[i, 0]
        for j in range(1, size):
            before[i + 1, j] = absent[i] * before[i, j] + present[i] * before[i, j - 1]
    values = np.empty(leaders)
    after = weights.copy()  # after[j]: the mean of weights[j + number present after leader i].
    for i in range(leaders - 1, -1, -1):
        value = 0.0
        for j in range(size):
            value += before[i, j] * after[j]
            after[j] = absent[i] * after[j] + (present[i] * after[j + 1] if j + 1 < size else 0.0)
        values[i] = value
    return values, before[leaders]


@compiled
def _crowd_counts(taylor: Floats, rate: float, moments: Floats, size: int) -> Floats:
    """The probabilities that 0, 1, 2, … of the crowd are present.

    They are the chance that none is, times the elementary symmetric polynomials of the odds of
    being present. Newton's identities give those from the sums of the odds' powers.
    """
    counts, power_sums = np.zeros(size), np.zeros(_POWERS + 1)
    counts[0] = math.exp(-rate * moments[1])
    if rate == 0:
        return counts
    scale = 1.0
    for k in range(1, _POWERS + 1):
        scale *= rate
        for m in range(1, k + 1):
            power_sums[m] += taylor[m, k] * scale * moments[k]
    for j in range(1, size):
        for m in range(1, min(j, _POWERS) + 1):
            counts[j] += (1 if m % 2 else -1) * power_sums[m] * counts[j - m] / j
    return counts


@compiled
def _without_one_of_crowd(taylor: Floats, rate: float, counts: Floats, weights: Floats) -> Floats:
    """At one node: the mean of weights[number present] without one agent, as a series in its size.

    Leaving out an agent with the odds w = e^s − 1 multiplies the generating function of the
    counts by (1 + w)·Σ_m (−w·x)^m, and (1 + w)·w^m is the derivative of w^(m+1)/(m + 1) in s.
    """
    terms = np.zeros(_POWERS)
    for m in range(_POWERS if rate > 0 else 1):
        mean = 0.0
        for j in range(len(weights) - m):
            mean += counts[j] * weights[j + m]
        for k in range(m, _POWERS):
            terms[k] += (-1 if m % 2 else 1) * mean * taylor[m + 1, k + 1] * (k + 1) / (m + 1)
    scale = 1.0
    for k in range(_POWERS):
        terms[k] *= scale
        scale *= rate
    return terms


@compiled
def _taylor_table() -> Floats:
    """Row m holds the Taylor coefficients of (e^s − 1)^m."""
    taylor = np.zeros((_POWERS + 1, _POWERS + 1))
    taylor[0, 0] = 1.0
    for k in range(1, _POWERS + 1):
        for m in range(1, k + 1):
            taylor[m, k] = m * (taylor[m, k - 1] + taylor[m - 1, k - 1]) / k
    return taylor


@compiled
def _moments(sizes: Floats) -> Floats:
    moments = np.zeros(_POWERS + 1)
    for size in sizes:
        power = 1.0
        for k in range(_POWERS + 1):
            moments[k] += power
            power *= size
    return moments


@compiled
def _polynomial(coefficients: Floats, points: Floats) -> Floats:
    values = np.empty(len(points))
    for i in range(len(points)):
        value = 0.0
        for k in range(_POWERS - 1, -1, -1):
            value = value * points[i] + coefficients[k]
        values[i] = value
    return values
