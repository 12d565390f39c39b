"""The guarded rebate: Cavallo's own definition, which runs no deficit on any resource."""

from dataclasses import dataclass

import numpy as np

from bidshare.mechanisms.resources.resource import Resource
from bidshare.mechanisms.rules.clearing import checked_bids
from bidshare.mechanisms.rules.mechanism import Mechanism
from bidshare.mechanisms.rules.ssvcg import SSVCG
from bidshare.mechanisms.support.errors import InputError
from bidshare.mechanisms.support.numerics import Floats
from bidshare.mechanisms.support.progress import listening, track
from bidshare.mechanisms.support.warning import warn

from . import scope
from .cavallo import Cavallo
from .least_payments.search import least_payments
from .rebate import Promise, Rebate

MAX_GUARDED_AGENTS = 300
"""Each rebate takes about ten solves for every other agent."""

_QUICK = 50
"""With more agents it is too slow for `compare` to try unasked."""

_FEW = 10
_TOLERANCE_FOR_FEW, _TOLERANCE = 1e-7, 2e-3
"""How far under its definition a rebate may end, as a fraction of it."""


@dataclass(frozen=True)
class Guarded(Rebate):
    """Each agent gets 1/n of the least that could be collected, whatever it bids itself.

    That is at most 1/n of what is collected, so it never runs a deficit under SSVCG: on a network,
    with several resources, and with minimums and maximums. It promises no bound on what is kept.

    The least total is bounded from below by branch and bound, without the agent's own bid. With up
    to 10 agents the aim is 1e-7 of it, and with more 0.2%; any error favours the planner. The limit
    is 300 agents, and a run pays the rebate once, on the last round's bids. On a pool the least
    total is at a bid of zero, so there this is the `Cavallo` rebate, with its promise and limits.

    Examples
    --------
    >>> import networkx as nx
    >>> from bidshare.mechanisms import SSVCG, Guarded, Network
    >>> flows = [("A", "C"), ("A", "B"), ("B", "C")]
    >>> line = Network(nx.path_graph("ABC"), flows, default_capacity=1)
    >>> Guarded().amounts([3, 2, 1], SSVCG(0.5), line).round(4).tolist()
    [0.0, 0.2792, 0.395]
    """

    name = "guarded"
    ignores_own_bid = True

    def amounts(self, bids: Floats, mechanism: SSVCG, resource: Resource) -> Floats:
        bids = checked_bids(bids)
        Guarded.promise(self, len(bids), mechanism, resource)
        if resource.payments_grow:
            return Cavallo().amounts(bids, mechanism, resource)
        mechanism.open(bids, resource)  # Refuses a wrong number of alphas.
        tolerance = _tolerance(len(bids))
        totals, errors = np.empty(len(bids)), np.empty(len(bids))
        with (
            track("Computing guarded rebates", len(bids), unit="agents") as advance,
            listening(None),
        ):
            for agent in range(len(bids)):
                others = bids.copy()
                others[agent] = 0.0
                totals[agent], errors[agent] = least_payments(
                    agent, others, mechanism.surrogate, resource, tolerance
                )
                advance()
        if errors.max() > tolerance:
            warn(
                f"The search for a guarded rebate stopped early, so it may be {errors.max():.2g} "
                "of its definition too low. There is still no deficit."
            )
        return totals / len(bids)

    def suits(self, mechanism: Mechanism) -> bool:
        return scope.is_scalar_vcg(mechanism)

    def promise(self, agents: int, mechanism: SSVCG, resource: Resource) -> Promise:
        scope.check_suits(self, mechanism, resource, "SSVCG")
        if resource.payments_grow:
            return Cavallo().promise(agents, mechanism, resource)
        if agents > MAX_GUARDED_AGENTS:
            raise InputError(
                f"the guarded rebate takes about 10·n² solves on {resource.noun}, and {agents:,} "
                f"agents are over its limit of {MAX_GUARDED_AGENTS}. Use the rebate 'none', or "
                "the mechanism 'kelly-per-link' with the rebate 'equal'."
            )
        resource.constraints(agents)  # Refuses a resource that does not give them.
        return Promise(None, 0.0, "certified", rebate_error=_tolerance(agents))

    def is_compared(self, agents: int, mechanism: SSVCG, resource: Resource) -> bool:
        return _needs_search(resource) and agents <= _QUICK

    def why_slow(self, agents: int, mechanism: SSVCG, resource: Resource) -> str | None:
        if _needs_search(resource) and agents > _QUICK:
            return f"The guarded rebate takes about {10 * agents**2:,} solves here."
        return None

    def is_paid_every_round(self, agents: int, mechanism: SSVCG, resource: Resource) -> bool:
        return resource.payments_grow and Cavallo().is_paid_every_round(agents, mechanism, resource)


def _tolerance(agents: int) -> float:
    return _TOLERANCE_FOR_FEW if agents <= _FEW else _TOLERANCE


def _needs_search(resource: Resource) -> bool:
    return resource.has_constraints and not resource.payments_grow
