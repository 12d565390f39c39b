"""The rebate of Bailey (1997) and Cavallo (2006): 1/n of what the others would pay without one."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bidshare.mechanisms.resources.resource import Resource
from bidshare.mechanisms.rules.books.capped_book import CappedBook
from bidshare.mechanisms.rules.clearing import checked_bids
from bidshare.mechanisms.rules.mechanism import Mechanism
from bidshare.mechanisms.solver.curves import Absent, Replaced, Valuations
from bidshare.mechanisms.support.errors import InputError, require
from bidshare.mechanisms.support.numerics import Floats
from bidshare.mechanisms.support.progress import listening, track

from . import capped_cavallo, scope
from .leave_one_out import payments_without_each
from .no_rebate import highest_payment_ratio
from .rebate import Promise, Rebate

MAX_SOLVED_AGENTS = 200
"""Without the closed form, the rebates take n² solves."""

MAX_SOLVED_EVERY_ROUND = 20
"""With more agents, only the last round pays rebates that take those solves."""

_MOST_QUICK_AGENTS = 30
"""With more, those solves are too slow for `compare` under full VCG or where agents have ways."""


@dataclass(frozen=True)
class Cavallo(Rebate):
    """Each agent gets 1/n of what the others would pay without it.

    It suits SSVCG with any surrogate, and full VCG, where `amounts` takes the valuations in place
    of the bids. On a pool, a channel, or kinds of machine with no units, it never runs a deficit,
    even with minimums and maximums, because the payments grow when an agent joins. On a network or
    with several resources they need not, so it promises nothing there; `Guarded` is the form that
    does.

    Under SSVCG with one common alpha, on a pool with no maximums, it provably keeps at most 2/n of
    the payments. Its promise gives that as `proved_bound`, beside the lower `worst_case` that
    searches find. With maximums and over 1,000 agents, it pays a lower bound on each rebate.

    Examples
    --------
    >>> from bidshare.mechanisms import SSVCG, Cavallo, Pool
    >>> Cavallo().amounts([4, 3, 0], SSVCG(0.5), Pool()).round(4).tolist()
    [0.0, 0.0, 0.6667]
    >>> promise = Cavallo().promise(10, SSVCG(0.5), Pool())
    >>> round(promise.worst_case, 4), promise.guarantee, round(promise.proved_bound, 4)
    (0.0828, 'searched', 0.0974)
    """

    name = "cavallo"
    title = "Cavallo"
    ignores_own_bid = True

    def amounts(self, bids: Any, mechanism: Any, resource: Resource) -> Floats:
        if mechanism.takes == "valuations":
            require("valuations", bids, Valuations, "Population(agents).valuations")
        else:
            bids = checked_bids(bids)
        Cavallo.promise(self, len(bids), mechanism, resource)
        if scope.has_closed_form(mechanism, resource):
            return payments_without_each(mechanism.alpha, bids) / len(bids)
        if _has_capped_formula(mechanism, resource):
            book = CappedBook(mechanism, bids, resource, mechanism.alpha)
            return capped_cavallo.payments_without_each(book) / len(bids)
        payments_without = _solver(bids, mechanism, resource)
        totals = np.empty(len(bids))
        with track("Computing rebates", len(bids), unit="agents") as advance, listening(None):
            for agent in range(len(bids)):
                totals[agent] = payments_without(agent).sum()
                advance()
        return totals / len(bids)

    def suits(self, mechanism: Mechanism) -> bool:
        return mechanism.charges == "externality" or super().suits(mechanism)

    def promise(self, agents: int, mechanism: Any, resource: Resource) -> Promise:
        scope.check_suits(self, mechanism, resource, "SSVCG or VCG")
        if scope.has_closed_form(mechanism, resource):
            # Two equal bids and the rest zero: the worst in every search, though not proved to be.
            worst = 2 * (2 ** (1 - mechanism.alpha) - 1) / agents if agents > 1 else 0.0
            proved = 2 / agents * highest_payment_ratio(agents, mechanism.alpha)
            return Promise(worst, 0.0, "searched", max(proved, worst))
        if _has_capped_formula(mechanism, resource):
            return Promise(None, 0.0, "certified", note=capped_cavallo.note_for(agents))
        if agents > MAX_SOLVED_AGENTS:
            raise InputError(
                f"Cavallo's rebate takes n² solves here, and {agents:,} agents are over its limit "
                f"of {MAX_SOLVED_AGENTS}. It has no limit under SSVCG with one common alpha on a "
                "pool. Otherwise use the rebate 'none'."
            )
        if scope.payments_grow(mechanism, resource):
            return Promise(None, 0.0, "certified")
        return Promise()

    def is_compared(self, agents: int, mechanism: Any, resource: Resource) -> bool:
        if _solves_are_slow(mechanism, resource) and not resource.payments_grow:
            return False
        return super().is_compared(agents, mechanism, resource)

    def why_slow(self, agents: int, mechanism: Any, resource: Resource) -> str | None:
        is_slow = _solves_are_slow(mechanism, resource) and agents > _MOST_QUICK_AGENTS
        if is_slow and resource.payments_grow:
            return f"Cavallo's rebate takes {agents**2:,} solves here."
        return None

    def is_paid_every_round(self, agents: int, mechanism: Any, resource: Resource) -> bool:
        if _has_capped_formula(mechanism, resource):
            return agents <= capped_cavallo.MAX_QUICK_AGENTS
        if scope.has_closed_form(mechanism, resource) or mechanism.takes == "valuations":
            return True
        return agents <= MAX_SOLVED_EVERY_ROUND and not resource.has_ways


def _solves_are_slow(mechanism: Mechanism, resource: Resource) -> bool:
    return mechanism.takes == "valuations" or resource.has_ways


def _has_capped_formula(mechanism: Any, resource: Resource) -> bool:
    is_capped_pool = resource.is_single_good and resource.maximums is not None
    return is_capped_pool and scope.common_alpha(mechanism) is not None


def _solver(report: Any, mechanism: Mechanism, resource: Resource) -> Callable[[int], Floats]:
    """A function from an agent to what the others pay when it stays out."""
    if mechanism.takes == "valuations":
        return lambda agent: mechanism.clear(Replaced(report, agent, Absent()), resource).payments
    book = mechanism.open(report, resource)

    def payments_without(agent: int) -> Floats:
        bid = float(book.bids[agent])
        book.place(agent, 0.0)
        payments = book.clear().payments
        book.place(agent, bid)
        return payments

    return payments_without
