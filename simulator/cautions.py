"""Reasons to read a result with care."""

from collections.abc import Iterator
from typing import Any

from bidshare.mechanisms import SSVCG, NoRebate, Pool, Promise, Rebate, Resource

from .market import Market


def about_rebate(rebate: Rebate, promise: Promise, resource: Resource) -> Iterator[str]:
    if promise.worst_deficit:
        yield (
            f"This {rebate.name} rebate can run a deficit: at some bids it pays out "
            f"{promise.worst_deficit:.2g} of the surrogate welfare more than it collects. "
            "`bidshare audit` shows those bids."
        )
    if not isinstance(resource, Pool) and not isinstance(rebate, NoRebate):
        yield f"The {rebate.name} rebate has no guarantee on a network, and may run a deficit."


def about_market(market: Market) -> Iterator[str]:
    """What is known before anyone bids."""
    config = market.config
    yield from about_rebate(market.rebate, market.promise, market.resource)
    for agent, fit in market.population.valuations.fits().items():
        if fit.far_from_concave:
            yield (
                f"The points of {market.population.names[agent]!r} are far from concave: the "
                f"fit misses them by {fit.relative_rmse:.0%} of the largest value. Check them."
            )
    if not isinstance(config.mechanism, SSVCG):
        if config.rebate is not None and not isinstance(config.rebate, NoRebate):
            yield (
                f"Rebates are for SSVCG alone, so {config.mechanism.name} runs without the "
                f"{config.rebate.name} rebate."
            )
    elif len(market.population) > 1 and market.population.valuations.count_unbounded() < 2:
        yield (
            "Fewer than two agents have unbounded marginal value at zero (as power and shannon "
            "valuations do), so one high bid can keep the rest out, and SSVCG may settle at an "
            "inefficient equilibrium. `bidshare equilibria` searches for them."
        )


def about_outcome(measures: dict[str, Any]) -> Iterator[str]:
    if not measures["feasible"]:
        yield f"The planner runs a deficit of {-measures['surplus']:.4g}."
