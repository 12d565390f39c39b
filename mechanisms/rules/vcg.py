"""The Vickrey–Clarke–Groves mechanism, where an agent's bid is its whole valuation."""

from dataclasses import dataclass

from bidshare.mechanisms.resources.externalities import (
    MAX_SOLVES,
    externalities,
    is_large,
    payment_tolerance,
)
from bidshare.mechanisms.resources.resource import Resource, check_resource
from bidshare.mechanisms.solver.curves import Valuations
from bidshare.mechanisms.support.errors import InputError, require

from .clearing import Clearing
from .mechanism import Mechanism


@dataclass(frozen=True)
class VCG(Mechanism):
    """Maximises Σ v_i(x_i) and charges each agent what the others lose through its presence.

    Reporting the true valuation is a dominant strategy, so a run has one round and no bids.

    Parameters
    ----------
    exact_payments
        Whether payments are exact at any size. Otherwise, with over 1,000 agents on a network or
        on several resources, they are approximated to an estimated 1e-4.

    Examples
    --------
    >>> from bidshare import Power
    >>> from bidshare.agents import Population
    >>> from bidshare.mechanisms import VCG, Pool
    >>> agents = Population([Power(4, 0.5), Power(3, 0.5)])
    >>> VCG().clear(agents.valuations, Pool(100)).payments.round(6).tolist()
    [12.0, 8.0]
    """

    exact_payments: bool = False

    name = "vcg"
    title = "VCG"
    takes = "valuations"
    charges = "externality"
    enforces_maximums = True
    is_free_when_ample = True

    def __post_init__(self) -> None:
        require("exact_payments", self.exact_payments, bool, "true or false")

    def clear(self, valuations: Valuations, resource: Resource) -> Clearing:
        """The outcome when these valuations are reported."""
        require("valuations", valuations, Valuations, "Population(agents).valuations")
        check_resource(resource)
        count = len(valuations)
        if count > MAX_SOLVES and not is_large(resource, count):
            raise InputError(
                f"full VCG solves the allocation once per agent, and {count:,} agents "
                f"are over its limit of {MAX_SOLVES:,}. SSVCG reaches the same allocation."
            )
        best = resource.allocate(valuations)
        tolerance = payment_tolerance(count, self.exact_payments)
        payments, error = externalities(resource, valuations, best, tolerance)
        return Clearing(best.amounts, payments, None, best.link_prices, error, best.way_uses)
