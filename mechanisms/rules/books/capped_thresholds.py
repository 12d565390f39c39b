"""The standing bids on a pool with maximums, ordered by the level at which each is capped.

Everything is in shares of the capacity. A bid θ has the weight z = θ^(1/α), and at the level t it
demands min(cap, z·t). The pool clears at the level where the demands add up to 1, and the price is
then (1 − α)·t^(−α). A bidder's *threshold* is the level cap/z. Below it the bidder is *free*, and
above it *capped*. Levels and thresholds are held as logarithms.

One bidder moves the level only a little, so only the thresholds in a *window* around it are kept
in order, a row for each, highest first. Bidders above the window count as one total weight, and
those below it as one total share. The window widens when a question reaches past it, so every
answer is exact, and a change of one bid usually takes constant time.
"""

import math
from typing import NamedTuple

import numpy as np

from bidshare.mechanisms.support.compilation import compiled, inlined
from bidshare.mechanisms.support.numerics import Floats, Ints


class Thresholds(NamedTuple):
    bidders: Floats
    """The rows below, with a column for each bidder."""
    window: Floats
    """The window's top, the thresholds within it, and its bottom, with the columns below."""
    totals: Floats
    near: Ints
    """Space in which to sort the bidders of a new window."""


THRESHOLD, CAP, LOG_CAP, WEIGHT = range(4)
"""A weight is in units of e^SHIFT. The threshold of a bidder who demands nothing is infinite."""

_HEIGHT, _DROP, _FREE, _CAPPED = range(2, 6)
"""After THRESHOLD and CAP, a row holds: e^(threshold + SHIFT); its level over that of the row
above; what the rows above demand at its level; and the caps from it down."""

_HIGH, _LOW, _COUNT, _SHIFT, _ABOVE, _PEAK, _BELOW, _REACH, _WORK = range(9)
"""The totals: the window's ends; the thresholds in it; the unit of weight; the weight above it, and
the most that this has been; the caps below it; how far it widens next; and the rows rewritten."""


@compiled
def thresholds_of(log_weights: Floats, caps: Floats) -> Thresholds:
    """The thresholds of these bids, with the window around the level at which they clear."""
    count = len(caps)
    near = np.empty(count + 1, np.int64)
    thresholds = Thresholds(np.empty((4, count)), np.empty((count + 2, 6)), np.zeros(9), near)
    bidders, totals = thresholds.bidders, thresholds.totals
    level = math.inf
    for i, cap in enumerate(caps):
        bidders[CAP, i], bidders[LOG_CAP, i] = cap, math.log(cap)
        bidders[THRESHOLD, i] = bidders[LOG_CAP, i] - log_weights[i] if cap > 0 else math.inf
        level = min(level, bidders[THRESHOLD, i])
    _reweigh(thresholds, -level if level < math.inf else 0.0)
    level = level - 1 if level < math.inf else 0.0
    for _ in range(8):  # Newton's method, which from below cannot overshoot a concave demand.
        _focus(thresholds, level, level)
        if totals[_ABOVE] == 0 or totals[_BELOW] >= 1:
            break
        before, level = level, math.log((1 - totals[_BELOW]) / totals[_ABOVE]) - totals[_SHIFT]
        if abs(level - before) < 4 * _margin(thresholds):
            break
    _centre(thresholds, level)
    return thresholds


@inlined
def place(thresholds: Thresholds, bidder: int, log_weight: float) -> None:
    """Replace one bid."""
    bidders, totals = thresholds.bidders, thresholds.totals
    cap, old = bidders[CAP, bidder], bidders[THRESHOLD, bidder]
    new = bidders[LOG_CAP, bidder] - log_weight if cap > 0 else math.inf
    if new == old:
        return
    is_above = False
    if old <= totals[_LOW]:
        totals[_BELOW] -= cap
    elif old <= totals[_HIGH]:
        _remove_row(thresholds, old, cap)
    elif old < math.inf:
        totals[_ABOVE] -= bidders[WEIGHT, bidder]
        is_above = True
    bidders[THRESHOLD, bidder] = new
    bidders[WEIGHT, bidder] = math.exp(log_weight - totals[_SHIFT]) if new < math.inf else 0.0
    if new <= totals[_LOW]:
        totals[_BELOW] += cap
    elif new <= totals[_HIGH]:
        _add_row(thresholds, new, cap)
    elif new < math.inf:
        totals[_ABOVE] += bidders[WEIGHT, bidder]
        is_above = True
    if is_above:
        totals[_PEAK] = max(totals[_PEAK], totals[_ABOVE])
        # The sum is made afresh before it loses digits to cancellation, or leaves the range.
        if not max(totals[_PEAK] / 100, 1e-80) < totals[_ABOVE] < 1e80:
            _focus(thresholds, totals[_LOW], totals[_HIGH])


@inlined
def clearing_row(thresholds: Thresholds) -> int:
    """The row just under which the bids clear; 0 also if every cap fits."""
    window, totals = thresholds.window, thresholds.totals
    # Such a window has cost more to keep in order than a narrow one costs to make.
    is_too_wide = totals[_WORK] > 4 * thresholds.bidders.shape[1] + 200
    while True:
        row, past = -1, int(totals[_COUNT]) + 2
        while past - row > 1:
            middle = (row + past) // 2
            if totals[_BELOW] + window[middle, _CAPPED] + free_demand(thresholds, middle) >= 1:
                row = middle
            else:
                past = middle
        if row < 0 and totals[_ABOVE] > 0:
            level = math.log(left_under(thresholds, 0)) - log_weight_under(thresholds, 0)
            _widen(thresholds, totals[_LOW], max(level, totals[_HIGH]) + totals[_REACH])
        elif row > totals[_COUNT]:
            widen_down(thresholds)
        elif is_too_wide:
            is_too_wide, row = False, max(row, 0)
            level = math.log(left_under(thresholds, row)) - log_weight_under(thresholds, row)
            _centre(thresholds, min(level, window[row, THRESHOLD]))
        else:
            return max(row, 0)


@inlined
def free_demand(thresholds: Thresholds, row: int) -> float:
    """What the bidders with higher thresholds demand at a row's level."""
    return (
        thresholds.window[row, _FREE] + thresholds.totals[_ABOVE] * thresholds.window[row, _HEIGHT]
    )


@inlined
def left_under(thresholds: Thresholds, row: int) -> float:
    """What the capped bidders leave, at levels just under a row."""
    return 1 - thresholds.totals[_BELOW] - thresholds.window[row + 1, _CAPPED]


@inlined
def log_weight_under(thresholds: Thresholds, row: int) -> float:
    """The logarithm of the free bidders' weight, at levels just under a row."""
    demand = thresholds.window[row, CAP] + free_demand(thresholds, row)
    if row == 0 or demand > 1e100:
        return math.log(thresholds.totals[_ABOVE]) + thresholds.totals[_SHIFT]
    return math.log(demand) - thresholds.window[row, THRESHOLD]


@inlined
def is_last(thresholds: Thresholds, row: int) -> bool:
    """Whether only the window's bottom follows this row."""
    return row == thresholds.totals[_COUNT]


@compiled
def widen_down(thresholds: Thresholds) -> None:
    """Lower the window's bottom. The rows keep their numbers."""
    _widen(
        thresholds, thresholds.totals[_LOW] - thresholds.totals[_REACH], thresholds.totals[_HIGH]
    )


@compiled
def _margin(thresholds: Thresholds) -> float:
    """Half a new window's width, which balances moving it against keeping it in order."""
    return 2 / math.sqrt(thresholds.bidders.shape[1])


@compiled
def _centre(thresholds: Thresholds, level: float) -> None:
    margin = _margin(thresholds)
    thresholds.totals[_REACH], thresholds.totals[_WORK] = 2 * margin, 0.0
    _focus(thresholds, level - margin, level + margin)


@compiled
def _widen(thresholds: Thresholds, low: float, high: float) -> None:
    thresholds.totals[_REACH] *= 2
    _focus(thresholds, low, high)


@compiled
def _focus(thresholds: Thresholds, low: float, high: float) -> None:
    """Make the window (low, high], and its rows and totals afresh."""
    bidders, window, totals, near = thresholds
    count, above, below, active = 0, 0.0, 0.0, False
    for i in range(bidders.shape[1]):  # Written without jumps, as none could be predicted.
        threshold, weight, cap = bidders[THRESHOLD, i], bidders[WEIGHT, i], bidders[CAP, i]
        above += weight if threshold > high else 0.0
        below += cap if threshold <= low else 0.0
        active |= (threshold > high) & (threshold < math.inf)
        near[count] = i
        count += (threshold > low) & (threshold <= high)
    if active and not 1e-60 < above < 1e60:
        above = _reweigh_above(thresholds, high)
    totals[_HIGH], totals[_LOW], totals[_COUNT] = high, low if below else -math.inf, count
    totals[_ABOVE], totals[_PEAK], totals[_BELOW] = above, above, below
    _sort_down(near, count, bidders[THRESHOLD])
    window[0, THRESHOLD], window[0, CAP] = high, 0.0
    for row in range(1, count + 1):
        window[row, THRESHOLD] = bidders[THRESHOLD, near[row - 1]]
        window[row, CAP] = bidders[CAP, near[row - 1]]
    window[count + 1, THRESHOLD], window[count + 1, CAP] = totals[_LOW], 0.0
    _update(thresholds, 0, count + 2)


@compiled
def _reweigh_above(thresholds: Thresholds, high: float) -> float:
    """Make the largest weight above this level the unit, and return the total of those weights."""
    bidders, shift, total = thresholds.bidders, -math.inf, 0.0
    for i in range(bidders.shape[1]):
        if bidders[THRESHOLD, i] > high:
            shift = max(shift, bidders[LOG_CAP, i] - bidders[THRESHOLD, i])
    _reweigh(thresholds, shift)
    for i in range(bidders.shape[1]):
        if bidders[THRESHOLD, i] > high:
            total += bidders[WEIGHT, i]
    return total


@compiled
def _reweigh(thresholds: Thresholds, shift: float) -> None:
    bidders = thresholds.bidders
    thresholds.totals[_SHIFT] = shift
    for i in range(bidders.shape[1]):
        log_weight = bidders[LOG_CAP, i] - bidders[THRESHOLD, i]
        bidders[WEIGHT, i] = math.exp(min(log_weight - shift, 709.0))


@compiled
def _sort_down(order: Ints, count: int, keys: Floats) -> None:
    """Sort the first entries by falling key. Shell's method compiles far sooner than NumPy's."""
    gap = count
    while gap > 1:
        gap = max(gap * 5 // 11, 1)
        for i in range(gap, count):
            entry, place = order[i], i
            while place >= gap and keys[order[place - gap]] < keys[entry]:
                order[place] = order[place - gap]
                place -= gap
            order[place] = entry


@compiled
def _add_row(thresholds: Thresholds, threshold: float, cap: float) -> None:
    window, totals = thresholds.window, thresholds.totals
    totals[_COUNT] += 1
    row = int(totals[_COUNT]) + 1
    while row > 1 and window[row - 1, THRESHOLD] < threshold:
        for column in range(_FREE):
            window[row, column] = window[row - 1, column]
        row -= 1
    window[row, THRESHOLD], window[row, CAP] = threshold, cap
    _update(thresholds, row, row + 2)


@compiled
def _remove_row(thresholds: Thresholds, threshold: float, cap: float) -> None:
    window, totals = thresholds.window, thresholds.totals
    row = 1
    while window[row, THRESHOLD] != threshold or window[row, CAP] != cap:
        row += 1
    for later in range(row, int(totals[_COUNT]) + 1):
        for column in range(_FREE):
            window[later, column] = window[later + 1, column]
    totals[_COUNT] -= 1
    _update(thresholds, row, row + 1)


@compiled
def _update(thresholds: Thresholds, first: int, stop: int) -> None:
    """Complete the rows from `first` to `stop`, which are new, and make the running sums."""
    window, totals = thresholds.window, thresholds.totals
    for row in range(first, stop):
        level = window[row, THRESHOLD]
        window[row, _HEIGHT] = min(math.exp(level + totals[_SHIFT]), 1e200)
        window[row, _DROP] = math.exp(level - window[row - 1, THRESHOLD]) if row else 0.0
    last = int(totals[_COUNT]) + 1
    free, capped = 0.0, 0.0
    for row in range(last + 1):
        window[row, _FREE] = free = free * window[row, _DROP]
        free += window[row, CAP]
        window[last - row, _CAPPED] = capped = capped + window[last - row, CAP]
    totals[_WORK] += last
