"""The equilibrium check: at standing bids, what each agent has and what it could gain.

It stands apart from the dynamics, and asks the same question whatever the agents' strategies.
"""

from dataclasses import dataclass, replace

import numpy as np

from bidshare.agents.valuations.profile import Profile
from bidshare.mechanisms import Book, Clearing, InputError, Offer
from bidshare.mechanisms.rules.books.book import BudgetOffer
from bidshare.mechanisms.support.compilation import compiled
from bidshare.mechanisms.support.errors import require
from bidshare.mechanisms.support.numerics import Floats

from .allowed_bids import AllowedBids, CoarseOffer

_TIE = 1e-10
"""Two outcomes are the same to an agent if they differ by less than this part of its value."""

_SOLVER_ROUNDING = 1e-7
"""How exactly a solver places a best reply, where a rival is at a kink of its valuation."""


@dataclass(frozen=True)
class Check:
    """The outcome of some bids, and how far they are from a Nash equilibrium."""

    clearing: Clearing
    values: Floats
    gains: Floats
    """The most that each agent could add to its utility by another bid."""
    gap: float
    """The largest relative gap between a bid and its best reply."""
    replies: Floats | None = None
    without_best_bid: tuple[int, ...] = ()
    """The agents for whom no bid is best."""
    over_budget: tuple[int, ...] = ()
    """The agents who pay more than they have."""
    only_tokens: bool = False
    """Whether nothing is scarce, and the bids are too small to matter."""
    waived: float = 0.0
    """What the agents were not charged, as it was a rounding error above their budgets."""

    def is_equilibrium(self, tolerance: float, optimal_welfare: float) -> bool:
        """Whether every bid is affordable and its best reply, and no gain is more than rounding."""
        return self.gap <= tolerance and self.leaves_no_gain(tolerance, optimal_welfare)

    def leaves_no_gain(self, tolerance: float, optimal_welfare: float) -> bool:
        least = max(tolerance, 1e-9) * optimal_welfare
        return not self.over_budget and float(self.gains.max()) <= least


def check_offers(
    book: Book,
    valuations: Profile,
    budgets: Floats | None = None,
    allowed: AllowedBids | None = None,
) -> Check:
    """Clear the book, and ask every agent's offer for its best affordable reply."""
    clearing = checked_clearing(book.clear(), book)
    values = valuations.values(clearing.allocation)
    budgets = np.full(len(values), np.inf) if budgets is None else budgets
    best = [
        restricted(book.offer(agent), budget, allowed, bid).best_reply(valuations[agent])
        for agent, (budget, bid) in enumerate(
            zip(budgets.tolist(), book.bids.tolist(), strict=True)
        )
    ]
    replies = np.array([reply.bid for reply in best], dtype=float)
    gains = np.maximum([reply.utility for reply in best] - (values - clearing.payments), 0.0)
    without_best_bid = tuple(agent for agent, reply in enumerate(best) if not reply.attained)
    return Check(
        clearing, values, gains, largest_gap(book.bids, replies), replies, without_best_bid
    )


def restricted(offer: Offer, budget: float, allowed: AllowedBids | None, standing: float) -> Offer:
    """The offer, with replies that keep to a budget and to the allowed bids."""
    if allowed is not None:
        return CoarseOffer(offer, budget, allowed, standing)
    return BudgetOffer(offer, budget) if budget < np.inf else offer


def with_budgets(check: Check, budgets: Floats) -> Check:
    """The check, with those who overspend named. An excess that is only rounding is waived."""
    payments = check.clearing.payments
    if (payments <= budgets).all():
        return check
    over = payments > (1 + 1e-9) * budgets
    charged = np.where(over, payments, np.minimum(payments, budgets))
    return replace(
        check,
        clearing=replace(check.clearing, payments=charged),
        over_budget=tuple(np.flatnonzero(over).tolist()),
        waived=float((payments - charged).sum()),
    )


def allowing_ties(check: Check, book: Book, tolerance: float) -> Check:
    """The check, with no gap for a bid that cannot be told from its best reply.

    A whole range of bids can bring the same value and payment, as at a maximum, and an offer names
    only one of them.
    """
    if check.only_tokens or check.without_best_bid:
        return check
    # A share that is too small for floating point is rounded up, and not in one way only.
    rounding = _TIE * check.values + 1e-200 * check.values.sum() * (book.bids > 0)
    if check.replies is None:
        return replace(check, gap=0.0) if (check.gains <= rounding).all() else check
    replies = check.replies.copy()
    apart = np.abs(replies - book.bids)
    is_stirred = apart <= (0.0 if book.game else _SOLVER_ROUNDING) * book.bids
    may_tie = (apart > tolerance * book.bids) & (check.gains < rounding)
    for agent in np.flatnonzero(may_tie).tolist():
        _, payment = book.offer(agent).outcome(replies[agent])
        if is_stirred[agent] or abs(payment - check.clearing.payments[agent]) <= rounding[agent]:
            replies[agent] = book.bids[agent]
    return replace(check, gap=largest_gap(book.bids, replies), replies=replies)


@compiled
def largest_gap(first: Floats, second: Floats) -> float:
    """The largest difference between two sets of bids, each relative to the greater of its pair."""
    gap = 0.0
    for i in range(len(first)):
        difference, larger = abs(first[i] - second[i]), max(first[i], second[i])
        if difference > gap * larger:
            gap = difference / larger
    return gap


def checked_clearing(clearing: Clearing, book: Book) -> Clearing:
    """A user's mechanism may give lists, or numbers that no measure can be made of."""
    name = f"the mechanism {book.mechanism.name!r}"
    require(f"what {name} returns", clearing, Clearing, "Clearing(allocation, payments)")
    allocation, payments = (np.asarray(a, float) for a in (clearing.allocation, clearing.payments))
    for key, column in ("allocation", allocation), ("payments", payments):
        if column.shape != book.bids.shape or not np.isfinite(column).all():
            raise InputError(
                f"{name} gave the {key} {column} for the bids "
                f"{book.bids}. Its clear must give one finite number per agent, for any bids."
            )
    # Uses of ways come from the resource's own solver, and a second opinion would be a solve too.
    overflows = clearing.way_uses is None and book.resource.fullness(allocation) > 1 + 1e-6
    if allocation.min() < 0 or overflows:
        raise InputError(
            f"{name} gave the allocation {allocation} for the bids {book.bids}, which does not fit "
            "the resource. Give amounts of 0 or more, in its unit, and within its capacity."
        )
    return replace(clearing, allocation=allocation, payments=payments)
