"""The Vickrey–Clarke–Groves mechanism, where an agent's bid is its whole valuation."""

from dataclasses import dataclass
from typing import ClassVar

from .base import Clearing
from .curves import Valuations
from .errors import InputError, require
from .resources import Resource, check_resource

MAX_VCG_AGENTS = 10_000
"""Each payment is a solve over all the others, so the work grows with the square."""


@dataclass(frozen=True)
class VCG:
    """Maximises Σ v_i(x_i) and charges each agent what the others lose. The truth is dominant."""

    name: ClassVar[str] = "vcg"

    def clear(self, valuations: Valuations, resource: Resource) -> Clearing:
        """The outcome when these valuations are reported."""
        require("valuations", valuations, Valuations, "Population(agents).valuations")
        check_resource(resource)
        if len(valuations) > MAX_VCG_AGENTS:
            raise InputError(
                f"full VCG solves the allocation once per agent, and {len(valuations):,} agents "
                f"are over its limit of {MAX_VCG_AGENTS:,}. SSVCG reaches the same allocation."
            )
        best = resource.allocate(valuations)
        payments = resource.externalities(valuations, best)
        return Clearing(best.amounts, payments, link_prices=best.link_prices)
