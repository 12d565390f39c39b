"""The figures by which an outcome is judged."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bidshare.mechanisms import Clearing, Promise
from bidshare.mechanisms.support.numerics import Floats
from bidshare.simulator.engine.checking.equilibrium_check import Check
from bidshare.simulator.engine.market import Market

ROUNDING = 1e-10
"""A deficit or a loss below this fraction of the money involved counts as none."""

_LAST_DIGITS = 1e-14
"""A payment is a difference of welfares, so even a tiny agent's is off by this part of the best."""

_LOSS = 1e-9
"""An agent is worse off than under the baseline if it loses more than this part of the best."""


def planner_money(clearing: Clearing, rebates: Floats, promise: Promise) -> dict[str, Any]:
    """The planner's side, which needs no valuations."""
    collected, returned = float(clearing.payments.sum()), float(rebates.sum())
    surplus, sigma = collected - returned, clearing.surrogate_welfare
    return {
        "payments": collected,
        "rebates": returned,
        "surplus": surplus,
        "surrogate_welfare": sigma,
        "surplus_ratio": None if sigma is None else surplus / sigma if sigma else 0.0,
        "design_bound": promise.worst_case,
        "feasible": surplus >= -ROUNDING * collected,
    }


def outcomes(market: Market, check: Check) -> dict[str, Floats]:
    """Each agent's side."""
    bids = {"bid": market.book.bids.copy()} if market.takes_bids else {}
    clearing, rebates = check.clearing, market.rebates(market.report())
    if check.waived and market.mechanism.is_balanced and rebates.any():
        rebates = rebates * (1 - check.waived / rebates.sum())  # Only what came in goes back.
    values = check.values
    if market.quotas.has_minimums:
        values = values + market.values_of_minimums
    return bids | {
        "allocation": market.quotas.amounts(clearing.allocation),
        "payment": clearing.payments,
        "rebate": rebates,
        "value": values,
        "utility": values - clearing.payments + rebates,
        "regret": check.gains,
        "average_regret": market.total_regret / np.maximum(market.rounds, 1.0),
    }


def measure(market: Market, check: Check, each: dict[str, Floats]) -> dict[str, Any]:
    """One row of the log."""
    outside = market.values_of_minimums if market.quotas.has_minimums else None
    money = planner_money(check.clearing, each["rebate"], market.promise)
    return totals(each, money, outside, market.optimal_welfare) | {"bid_gap": check.gap}


def totals(
    each: Mapping[str, Floats], money: dict[str, Any], outside: Floats | None, best: float
) -> dict[str, Any]:
    """The figures of agents who would have these `outside` values if they stayed out."""
    values, utilities = each["value"], each["utility"]
    welfare, lowest, willing = float(values.sum()), float(utilities.min()), len(values)
    if lowest < 0 or outside is not None:
        least = (0.0 if outside is None else outside) - ROUNDING * values - _LAST_DIGITS * best
        willing = int(np.count_nonzero(utilities >= least))
    return {
        "agents": len(values),
        "welfare": welfare,
        "optimal_welfare": best,
        "efficiency": efficiency(welfare, best),
        "net_efficiency": efficiency(welfare - money["surplus"], best),
        **money,
        "vp_satisfied": willing == len(values),
        "vp_agents": willing,
        "min_utility": lowest,
        "max_regret": float(each["regret"].max()),
        "average_regret": float(each["average_regret"].max()),
    }


def efficiency(welfare: float, best: float) -> float:
    """The ratio of the two. Where nobody wants anything, nothing is lost."""
    return welfare / best if best else 1.0


def count_losers(gains: Floats, best: float) -> int:
    """How many agents are worse off than under the baseline."""
    return int(np.count_nonzero(gains < -_LOSS * best))


def fairness(amounts: Floats, equal_split: Floats) -> float:
    """Jain's index of the amounts, each over the agent's equal split: from 1/n up to 1."""
    ratios = amounts / equal_split
    if not ratios.any():
        return 1.0
    ratios /= ratios.max()
    return float(ratios.sum() ** 2 / (len(ratios) * (ratios @ ratios)))
