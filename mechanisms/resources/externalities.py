"""Clarke's payments on a resource: how they are found at which size, and how accurately."""

import math

import numpy as np

from bidshare.mechanisms.solver.allocation import Allocation
from bidshare.mechanisms.solver.curves import Valuations
from bidshare.mechanisms.solver.payments.estimated import estimated_payments
from bidshare.mechanisms.solver.payments.exact import clarke_payments
from bidshare.mechanisms.support.errors import InputError
from bidshare.mechanisms.support.numerics import Floats

from .resource import Resource

MAX_SMALL_AGENTS = 200
"""Up to so many agents, each payment and each best reply is a solve of its own."""

MAX_EXACT_AGENTS = 1_000
"""Up to so many, payments are exact without being asked to be."""

MAX_SOLVES = 10_000
"""The most payments that may each take a solve, where the work grows with the square."""

_QUICK_WAYS = 100_000
"""Up to so many agents times ways, payments are exact even where rough ones would do."""

EXACT, APPROXIMATE, ROUGH = 1e-10, 1e-4, math.inf
"""Tolerances for a payment's relative error. The first is that of the solver itself."""


def is_large(resource: Resource, agents: int) -> bool:
    """Whether so many agents share several capacities that nothing is solved for each alone."""
    return agents > MAX_SMALL_AGENTS and resource.has_constraints and not resource.is_single_good


def payment_tolerance(agents: int, exact_payments: bool) -> float:
    """How accurate a result's payments must be."""
    return EXACT if exact_payments or agents <= MAX_EXACT_AGENTS else APPROXIMATE


def externalities(
    resource: Resource, valuations: Valuations, best: Allocation, tolerance: float
) -> tuple[Floats, float | None]:
    """Clarke's payments, and an estimate of their largest relative error; None if exact."""
    if resource.has_ways:
        return _payments_with_ways(resource, valuations, best, tolerance)
    if not is_large(resource, len(valuations)):
        return resource.externalities(valuations, best), None
    constraints = resource.constraints(len(valuations))
    payments, errors = estimated_payments(constraints, valuations, best, resource.scale, tolerance)
    unsettled = np.flatnonzero(errors > tolerance)
    if len(unsettled) > MAX_SOLVES:
        raise InputError(
            f"{len(unsettled):,} payments each need a solve of their own, as some curves have "
            f"straight pieces, and the limit is {MAX_SOLVES:,}. Use SSVCG with a power surrogate, "
            "which reaches the same allocation."
        )
    if unsettled.size:
        solved = clarke_payments(resource.allocate, valuations, best, unsettled)
        payments[unsettled], errors[unsettled] = solved[unsettled], 0.0
    error = min(float(errors.max()), 1.0)
    return payments, error if error > EXACT else None


def _payments_with_ways(
    resource: Resource, valuations: Valuations, best: Allocation, tolerance: float
) -> tuple[Floats, float | None]:
    """A solve for each payment. The rough figure is price times amount, which is never less."""
    agents = len(valuations)
    if agents > MAX_SOLVES:
        raise InputError(
            f"on {resource.noun} each payment needs a solve of its own, and {agents:,} agents are "
            f"over the limit of {MAX_SOLVES:,}. Use fewer agents, or a rule without money."
        )
    if tolerance == ROUGH and agents * len(resource.ways(agents).owners) > _QUICK_WAYS:
        return best.prices * best.amounts, 1.0
    return resource.externalities(valuations, best), None
