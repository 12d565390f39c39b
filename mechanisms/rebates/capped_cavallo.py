"""What the others would pay without each agent, under power SSVCG on a pool with maximums.

The exact sums take n² steps. For a large n there are two lower bounds, which like them do not
depend on the agent's own bid. A rebate made from either is no larger than Cavallo's, so it runs no
deficit. The first takes n·log n steps, and is close when every share is small. Where it is not
shown to be close, the agents are dealt into fixed groups, and the second is what would be paid
without the agent's whole group. Payments grow when an agent joins, so that is a lower bound too.

`capped_thresholds` defines levels, thresholds, and free and capped bidders.
"""

import math

import numpy as np

from bidshare.mechanisms.rules.books import capped_formulas, capped_thresholds
from bidshare.mechanisms.rules.books.capped_book import CappedBook
from bidshare.mechanisms.rules.books.capped_thresholds import THRESHOLD, Thresholds
from bidshare.mechanisms.support.compilation import compiled, inlined
from bidshare.mechanisms.support.numerics import Floats, Ints

MAX_EXACT_AGENTS = 1_000
MAX_QUICK_AGENTS = 100
"""With more agents the rebates cost more than a round does, and only the last round pays them."""

_MOST_PAYMENTS, _FEWEST_GROUPS = 10**7, 10
"""Each group takes a payment for every agent, so a larger market has fewer groups."""

_LEVEL, _CAP, _CAPPED, _CAPPED_SQUARES, _FREE, _FREE_SQUARES = range(6)
"""The columns of a table with a row for each bidder, by rising threshold: that threshold; the cap;
the sum of the earlier caps, and of their squares; the same for what the rest demand there."""


def payments_without_each(book: CappedBook) -> Floats:
    """p(bids without i) for every i, or above `MAX_EXACT_AGENTS` a lower bound on it."""
    count = len(book.bids)
    groups = min(count, max(_MOST_PAYMENTS // count, _FEWEST_GROUPS))
    totals, loose = np.zeros(count), np.arange(count)
    if count > MAX_EXACT_AGENTS:
        totals, prices = lower_bounds(book)
        # The payments are at most the price of the whole pool. Groups lose about 1/groups of them.
        loose = np.flatnonzero(totals < (1 - 3 / groups) * prices)
    if loose.size:
        chosen = np.unique(loose % groups)
        without = _without_groups(book.thresholds, book.alpha, book.log_weights(), groups, chosen)
        totals[loose] = np.maximum(totals[loose], without[loose % groups])
    return totals


def note_for(agents: int) -> str | None:
    """What a result must say of the rebates of so many agents."""
    if agents <= MAX_EXACT_AGENTS:
        return None
    return (
        f"With maximums and over {MAX_EXACT_AGENTS:,} agents, each agent gets a lower bound on "
        "Cavallo's rebate, which ignores its own bid and never causes a deficit. Together the "
        "rebates fall short by no more than the surplus that the planner keeps."
    )


def lower_bounds(book: CappedBook) -> tuple[Floats, Floats]:
    """For every i, the first bound on p(bids without i), and the whole pool's price without i."""
    thresholds = book.thresholds.bidders[THRESHOLD]
    order = np.argsort(thresholds)[: np.count_nonzero(thresholds < math.inf)]
    bounds, prices = _bounds(book.alpha, thresholds[order], book.caps[order])
    rows = np.full(len(thresholds), len(order))
    rows[order] = np.arange(len(order))
    return bounds[rows], prices[rows]


@compiled
def _without_groups(
    thresholds: Thresholds, alpha: float, log_weights: Floats, groups: int, chosen: Ints
) -> Floats:
    """What is paid without each of the chosen groups. Agent i is in the group i mod `groups`."""
    totals, count = np.zeros(groups), len(log_weights)
    for group in chosen:
        for i in range(group, count, groups):
            capped_thresholds.place(thresholds, i, -math.inf)
        for j, other in enumerate(log_weights):
            if j % groups != group:
                found, _ = capped_formulas.outcome_of(thresholds, alpha, j, other, other, math.inf)
                totals[group] += found.payment
        for i in range(group, count, groups):
            capped_thresholds.place(thresholds, i, log_weights[i])
    return totals


@compiled
def _bounds(alpha: float, thresholds: Floats, caps: Floats) -> tuple[Floats, Floats]:
    """The bound and the price without each of these bidders, and lastly with them all."""
    count = len(caps)
    table, row = _table(thresholds, caps, count), 0
    bounds, prices = np.empty(count + 1), np.empty(count + 1)
    for absent in range(count, -1, -1):
        row = _clearing_row(table, absent, row)
        bound, price = _bound(alpha, table, absent, row)
        if math.isnan(bound):
            others = _table(thresholds, caps, absent)
            bound, price = _bound(alpha, others, count, _clearing_row(others, count, row))
        bounds[absent], prices[absent] = bound, price
    return bounds, prices


@compiled
def _table(thresholds: Floats, caps: Floats, absent: int) -> Floats:
    """The table, with one bidder's cap set to 0, and a last row for levels above all the others."""
    count = len(caps)
    table = np.zeros((count + 1, 6))
    table[count, _LEVEL] = math.inf
    for k in range(count):
        cap = 0.0 if k == absent else caps[k]
        table[k, _LEVEL], table[k, _CAP] = thresholds[k], cap
        table[k + 1, _CAPPED] = table[k, _CAPPED] + cap
        table[k + 1, _CAPPED_SQUARES] = table[k, _CAPPED_SQUARES] + cap * cap
    for k in range(count - 1, -1, -1):
        drop, cap = math.exp(table[k, _LEVEL] - table[k + 1, _LEVEL]), table[k, _CAP]
        table[k, _FREE] = cap + drop * table[k + 1, _FREE]
        table[k, _FREE_SQUARES] = cap * cap + drop * drop * table[k + 1, _FREE_SQUARES]
    return table


@inlined
def _clearing_row(table: Floats, absent: int, guess: int) -> int:
    """The first threshold at which the others demand the whole pool; or else the last row."""
    row, past, stride = 0, len(table) - 1, 1
    while row < past:  # Go out from the guess in growing strides, and then halve what is left.
        tried = guess if row <= guess < past else (row + past) // 2
        if _demand(table, absent, tried, table[tried, _LEVEL]) >= 1:
            past, guess = tried, tried - stride
        else:
            row, guess = tried + 1, tried + stride
        stride *= 2
    return row


@inlined
def _bound(alpha: float, table: Floats, absent: int, row: int) -> tuple[float, float]:
    """The bound and the price without one row's bidder; NaN if taking it out would cancel."""
    if table[row, _FREE] == 0:  # Every cap fits.
        return 0.0, 0.0
    own = _own_demand(table, absent, table[row, _LEVEL])
    own_capped, own_free = (own, 0.0) if absent < row else (0.0, own)
    if own_capped**2 > 0.999 * table[row, _CAPPED_SQUARES]:
        return math.nan, math.nan
    if own_free**2 > 0.999 * table[row, _FREE_SQUARES]:
        return math.nan, math.nan
    capped = table[row, _CAPPED] - own_capped
    capped_squares = table[row, _CAPPED_SQUARES] - own_capped**2
    free = 1 - capped
    scale = free / (table[row, _FREE] - own_free)
    free_squares = (table[row, _FREE_SQUARES] - own_free**2) * scale**2
    level = table[row, _LEVEL] + math.log(scale)
    # A free bidder who leaves takes its own demand with it, and that is at most this share.
    own_part = math.sqrt(free_squares)
    by_capped = _paid(alpha, table, absent, level, capped, capped_squares, free, 0.0)
    by_free = _paid(alpha, table, absent, level, free, free_squares, free, own_part)
    price = (1 - alpha) * math.exp(-alpha * level)
    return price * (by_capped + by_free), price


@inlined
def _paid(
    alpha: float,
    table: Floats,
    absent: int,
    level: float,
    held: float,
    squares: float,
    free: float,
    own_part: float,
) -> float:
    """The least that a group pays, over the price. Its shares and their squares have these sums.

    When one of the group leaves, the level rises until the others have taken up its share. Their
    demand is concave in the level, so it is above its chord, and the level rises by less than the
    chord says. That bounds a member's average price by a convex function of its share, and Jensen's
    inequality then bounds the group's.
    """
    if held <= 0 or squares <= 0 or free - own_part <= 1e-6 * free:
        return 0.0
    largest, mean = math.sqrt(squares), squares / held
    rise = 1.5 * largest / (free - own_part)
    higher = level + math.log1p(rise)
    row, past = 0, len(table) - 1
    while row < past:
        middle = (row + past) // 2
        row, past = (row, middle) if table[middle, _LEVEL] >= higher else (middle + 1, past)
    taken = _demand(table, absent, row, higher) - 1 - own_part * rise
    if taken <= 0:
        return 0.0
    moved = mean * rise / taken
    average = math.expm1((1 - alpha) * math.log1p(moved)) / ((1 - alpha) * moved)
    if taken < largest:  # Past the chord's end the price may be 0, and min(1, b/x) ≥ 1 − x/4b.
        average *= max(1 - mean / (4 * taken), 0.0)
    return held * average


@inlined
def _demand(table: Floats, absent: int, row: int, level: float) -> float:
    """The others' demand at a level that lies between this row's threshold and the one before."""
    free = table[row, _FREE]
    if level < table[row, _LEVEL]:
        free *= math.exp(level - table[row, _LEVEL])
    return table[row, _CAPPED] + free - _own_demand(table, absent, level)


@inlined
def _own_demand(table: Floats, bidder: int, level: float) -> float:
    cap, threshold = table[bidder, _CAP], table[bidder, _LEVEL]
    return cap if level >= threshold else cap * math.exp(level - threshold)
