"""Reasons to read a result with care."""

from collections.abc import Iterator
from typing import Any

from bidshare.mechanisms import SSVCG, NoRebate, Pool, Promise, Rebate, Resource
from bidshare.mechanisms.numerics import Floats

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
    if _depends_on_own_bid(market):
        yield (
            f"An agent's {market.rebate.name} rebate changes with its own bid. The agents ignore "
            "that, so they could gain even where the run says converged. "
            "Use the others' bids alone."
        )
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


def about_extrapolation(market: Market, allocation: Floats) -> Iterator[str]:
    fits = market.population.valuations.fits()
    beyond = [agent for agent, fit in fits.items() if allocation[agent] > 1.5 * fit.amounts[-1]]
    for agent in beyond[:1]:
        others = f" The same holds for {len(beyond) - 1:,} more." * (len(beyond) > 1)
        yield (
            f"{market.population.names[agent]!r} gets {allocation[agent]:.4g}, but was measured up "
            f"to {fits[agent].amounts[-1]:.4g}, so its value is an extrapolation. "
            f"Add points at larger amounts.{others}"
        )


def about_outcome(measures: dict[str, Any]) -> Iterator[str]:
    if not measures["feasible"]:
        yield f"The planner runs a deficit of {-measures['surplus']:.4g}."


def _depends_on_own_bid(market: Market) -> bool:
    """A spot check, at the highest and the lowest first bid, of a rebate that promises nothing."""
    mechanism = market.config.mechanism
    if market.promise.guarantee or not isinstance(mechanism, SSVCG):
        return False
    bids, paid = market.opening, market.rebates(market.opening)
    for agent in {int(bids.argmax()), int(bids.argmin())}:
        raised = bids.copy()
        raised[agent] *= 1.5
        if abs(market.rebates(raised)[agent] - paid[agent]) > 1e-6 * bids.max():
            return True
    return False
