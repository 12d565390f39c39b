"""The figures by which an outcome is judged."""

from typing import Any

from bidshare.mechanisms import Clearing, Promise
from bidshare.mechanisms.numerics import Floats

from .market import Market
from .survey import Survey

ROUNDING = 1e-10
"""A deficit or a loss below this fraction of the money involved counts as none."""


def budget(clearing: Clearing, rebates: Floats, promise: Promise) -> dict[str, Any]:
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


def outcomes(market: Market, survey: Survey) -> dict[str, Floats]:
    """Each agent's side."""
    bids = {} if market.book is None else {"bid": market.book.bids.copy()}
    clearing, rebates = survey.clearing, market.rebates(bids.get("bid", market.opening))
    return bids | {
        "allocation": clearing.allocation,
        "payment": clearing.payments,
        "rebate": rebates,
        "value": survey.values,
        "utility": survey.values - clearing.payments + rebates,
        "regret": survey.gains,
        "average_regret": market.total_regret / market.rounds.clip(1),
    }


def measure(market: Market, survey: Survey, each: dict[str, Floats]) -> dict[str, Any]:
    """One row of the log."""
    money = budget(survey.clearing, each["rebate"], market.promise)
    welfare, best = float(survey.values.sum()), market.optimal_welfare
    willing = int((each["utility"] >= -ROUNDING * survey.values).sum())
    return {
        "agents": len(survey.values),
        "welfare": welfare,
        "optimal_welfare": best,
        "efficiency": welfare / best,
        "net_efficiency": (welfare - money["surplus"]) / best,
        **money,
        "vp_satisfied": willing == len(survey.values),
        "vp_agents": willing,
        "min_utility": float(each["utility"].min()),
        "max_regret": float(survey.gains.max()),
        "average_regret": float(each["average_regret"].max()),
        "bid_gap": survey.gap,
    }
