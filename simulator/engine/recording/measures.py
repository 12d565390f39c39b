"""The figures by which an outcome is judged."""

from typing import Any

import numpy as np

from bidshare.mechanisms import Clearing, Promise
from bidshare.mechanisms.support.numerics import Floats
from bidshare.simulator.engine.checking.equilibrium_check import Assessment
from bidshare.simulator.engine.market import Market

ROUNDING = 1e-10
"""A deficit or a loss below this fraction of the money involved counts as none."""

_UNDERFLOW = 1e-100
"""A share too small for floating point is rounded up, and may cost this part of the welfare."""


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


def outcomes(market: Market, assessment: Assessment) -> dict[str, Floats]:
    """Each agent's side."""
    bids = {"bid": market.book.bids.copy()} if market.takes_bids else {}
    clearing, rebates = assessment.clearing, market.rebates(market.report())
    values = assessment.values
    if market.quotas.has_minimums:
        values = values + market.values_of_minimums
    return bids | {
        "allocation": market.quotas.amounts(clearing.allocation),
        "payment": clearing.payments,
        "rebate": rebates,
        "value": values,
        "utility": values - clearing.payments + rebates,
        "regret": assessment.gains,
        "average_regret": market.total_regret / np.maximum(market.rounds, 1.0),
    }


def measure(market: Market, assessment: Assessment, each: dict[str, Floats]) -> dict[str, Any]:
    """One row of the log."""
    money = planner_money(assessment.clearing, each["rebate"], market.promise)
    welfare, best = float(each["value"].sum()), market.optimal_welfare
    outside = market.values_of_minimums if market.quotas.has_minimums else 0.0
    lowest, willing = float(each["utility"].min()), len(assessment.values)
    if lowest < 0 or market.quotas.has_minimums:
        rounding = ROUNDING * each["value"] + _UNDERFLOW * best
        willing = int((each["utility"] >= outside - rounding).sum())
    return {
        "agents": len(assessment.values),
        "welfare": welfare,
        "optimal_welfare": best,
        "efficiency": welfare / best,
        "net_efficiency": (welfare - money["surplus"]) / best,
        **money,
        "vp_satisfied": willing == len(assessment.values),
        "vp_agents": willing,
        "min_utility": lowest,
        "max_regret": float(assessment.gains.max()),
        "average_regret": float(each["average_regret"].max()),
        "bid_gap": assessment.gap,
    }


def fairness(amounts: Floats, equal_split: Floats) -> float:
    """Jain's index of the amounts, each over the agent's equal split: from 1/n up to 1."""
    ratios = amounts / equal_split
    if not ratios.any():
        return 1.0
    ratios /= ratios.max()
    return float(ratios.sum() ** 2 / (len(ratios) * (ratios @ ratios)))
