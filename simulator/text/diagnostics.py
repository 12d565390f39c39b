"""Reasons to read a result with care."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from bidshare.mechanisms import Constraints, Mechanism, Promise, Rebate, Resource
from bidshare.mechanisms.support.errors import listed
from bidshare.mechanisms.support.numerics import Floats
from bidshare.simulator.engine.checking.equilibrium_check import Check
from bidshare.simulator.engine.market import Market
from bidshare.simulator.engine.stopping.verdicts import Verdict
from bidshare.simulator.registry import REBATES


def about_rebate(rebate: Rebate, promise: Promise, resource: Resource) -> Iterator[str]:
    if promise.note:
        yield promise.note
    if promise.worst_deficit:
        yield (
            f"This {rebate.name} rebate can run a deficit: at some bids it pays out "
            f"{promise.worst_deficit:.2g} of the surrogate welfare more than it collects. "
            "`bidshare audit` shows those bids."
        )
    if rebate.pays_out and promise.worst_deficit is None and not resource.payments_grow:
        yield (
            f"The {rebate.name} rebate has no guarantee on {resource.noun}, and may run a deficit."
        )


def about_unsuited(chosen: Rebate | None, mechanism: Mechanism) -> Iterator[str]:
    if chosen is None or chosen.suits(mechanism):
        return
    built_in = map(REBATES.make, REBATES.built_in)
    suited = [rebate.name for rebate in built_in if rebate.pays_out and rebate.suits(mechanism)]
    instead = f" Choose from: {', '.join(suited)}." if suited else ""
    paid = "its own is paid." if mechanism.is_balanced else f"none is paid.{instead}"
    yield f"The {chosen.name} rebate is not meant for {mechanism.title}, so {paid}"


def about_unused(names: Sequence[str], columns: Mapping[str, Any]) -> Iterator[str]:
    """Where a maximum cuts an amount after the rule, the excess goes to nobody."""
    if "unused" not in columns:
        return
    unused = columns["unused"]
    most = np.array(columns["maximum"], dtype=float)
    if cut := np.flatnonzero(unused > 1e-6 * most).tolist():
        yield (
            f"{listed([names[agent] for agent in cut])} won more than the maximum allows, so "
            f"{unused.sum():.4g} stays unused. A lower bid would have won as much."
        )


def about_market(market: Market) -> Iterator[str]:
    """What is known before anyone bids."""
    config = market.config
    if slowness := market.mechanism.why_slow(len(market.population), market.resource):
        yield slowness
    yield from about_rebate(market.rebate, market.promise, market.resource)
    yield from about_own_bid(market)
    for agent, fit in market.population.valuations.fits().items():
        if fit.far_from_concave:
            yield (
                f"The points of {market.population.names[agent]!r} are far from concave: the "
                f"fit misses them by {fit.relative_rmse:.0%} of the largest value. Check them."
            )
    yield from about_unsuited(config.rebate, market.mechanism)
    caps_bills = market.budgets is not None and market.mechanism.charges == "unowned"
    if caps_bills and market.rebate.name != market.mechanism.default_rebate(market.resource):
        yield (
            "Under the trading post a budget caps the payment less the owners rebate. This run "
            "does not pay that rebate, so a bill can exceed its budget."
        )
    if _minimums_leave_nothing(market):
        yield (
            "The minimums fill the capacity, so nothing is left to share. Every rule gives each "
            "agent its minimum, and so counts as efficient."
        )
    elif market.mechanism.allows_bluffing and (cause := _room_for_bluffs(market)):
        yield (
            f"{cause}, so {market.mechanism.title} may have inefficient equilibria too. "
            "`bidshare equilibria` searches for them."
        )


def about_own_bid(market: Market) -> Iterator[str]:
    if _depends_on_own_bid(market):
        yield (
            f"An agent's {market.rebate.name} rebate changes with its own bid. The agents and the "
            "check ignore that, so an agent could gain even at bids that pass as an equilibrium. "
            "Use the others' bids alone."
        )


def about_unused_news(market: Market) -> Iterator[str]:
    if not market.has_true_news:
        yield (
            "Equilibria are found and checked on the true bids, so dynamics.delay and "
            "dynamics.noise are not used here. `bidshare run` shows their effect."
        )


def about_end(
    market: Market, check: Check, measures: Mapping[str, Any], verdict: Verdict
) -> Iterator[str]:
    """What is known once the bidding has stopped."""
    allocation = market.quotas.amounts(check.clearing.allocation)
    yield from about_extrapolation(market, allocation)
    yield from about_excess(market, allocation)
    if over := list(check.over_budget):
        excess = check.clearing.payments - market.book.refunds() - market.all_budgets
        over = [agent for agent in over if excess[agent] > 1e-12 * market.optimal_welfare]
    if over:
        yield (
            f"The run ends with {listed([market.population.names[agent] for agent in over])} over "
            f"budget, by up to {excess.max():.4g}. Others moved last, and changed the price."
        )
    is_exact = (
        market.budgets is None and not market.allowed and market.config.dynamics.tolerance <= 1e-6
    )
    is_short = verdict.status == "converged" and measures["efficiency"] < 1 - 1e-4
    if market.mechanism.allows_bluffing and is_exact and is_short:
        yield (
            "This equilibrium is inefficient: some bids are above their bidders' marginal values, "
            "which costs them nothing, and holds the others back. `solve_equilibrium` gives an "
            "efficient one."
        )


def about_extrapolation(market: Market, allocation: Floats) -> Iterator[str]:
    """An extended curve is a guess past its last point. A flat one claims no value there."""
    fits = market.population.valuations.fits()
    amounts = allocation.tolist() if fits else []
    beyond = [
        agent
        for agent, fit in fits.items()
        if fit.beyond == "extend" and amounts[agent] > 1.5 * fit.amounts[-1]
    ]
    if beyond:
        agent = beyond[0]
        others = f" The same holds for {len(beyond) - 1:,} more." if len(beyond) > 1 else ""
        yield (
            f"{market.population.names[agent]!r} gets {allocation[agent]:.4g}, but was measured up "
            f"to {fits[agent].amounts[-1]:.4g}, so its value is an extrapolation.{others} "
            'If no more is needed than was measured, set agents.beyond = "flat". Otherwise give '
            "a maximum, or add points at larger amounts."
        )


def about_excess(market: Market, allocation: Floats) -> Iterator[str]:
    """Where there is more than all need, a rule that is not told the needs hands it out anyway."""
    fits = market.population.valuations.fits()
    excess = {
        agent: allocation[agent] - max(fit.amounts[-1], market.population.minimums[agent])
        for agent, fit in fits.items()
        if fit.beyond == "flat"
    }
    over = [agent for agent in excess if excess[agent] > 0.01 * allocation[agent]]
    if over and market.mechanism.takes != "nothing":
        total = sum(excess[agent] for agent in over)
        yield (
            f"There is more than the agents need. {total:.4g} goes to "
            f"{listed([market.population.names[agent] for agent in over])} beyond the last "
            "measured point, where it is worth nothing. To keep it spare, give them maximums."
        )


def about_outcome(measures: dict[str, Any]) -> Iterator[str]:
    if not measures["feasible"]:
        yield f"The planner runs a deficit of {-measures['surplus']:.4g}."


def _minimums_leave_nothing(market: Market) -> bool:
    quotas = market.quotas
    if not quotas.has_minimums or market.optimum.amounts.sum() > 1e-6 * quotas.minimums.sum():
        return False
    return quotas.whole.fullness(quotas.minimums) > 1 - 1e-6


def _room_for_bluffs(market: Market) -> str:
    """Why a capacity may lack two agents who buy some of it at any price, and can take more."""
    resource, count = market.resource, len(market.population)
    if np.count_nonzero(market.optimum.prices) < 2:
        return ""
    if market.valuations.count_unbounded(enough=2) < 2:
        return (
            "Fewer than two agents have unbounded marginal value at zero, which would make them "
            "always buy a little. A high bid can keep the others out"
        )
    if resource.is_plain_pool or not resource.has_constraints:
        return ""
    nearer, further = (market.valuations.marginals(np.full(count, x)) for x in (1e-240, 1e-120))
    is_unbounded = nearer > (1 + 1e-6) * further
    if _one_may_be_left(resource.constraints(count), is_unbounded, market.optimum.amounts):
        return "An agent that can get no more loses nothing by overbidding"
    return ""


def _one_may_be_left(net: Constraints, is_unbounded: np.ndarray, best: Floats) -> bool:
    """Whether all unbounded users of a contested capacity but one can be at their most, wrongly.

    An agent's most is its maximum, or a capacity on which it has no such rival.
    """
    rows, agents = net.rows, np.repeat(np.arange(len(best)), np.diff(net.first_row))
    counts, capacities = is_unbounded[agents], net.capacities[rows]

    def over_row(entries: np.ndarray) -> np.ndarray:
        return np.bincount(rows, entries)[rows]

    is_alone = over_row(counts) == counts
    most, reach = net.maximums.copy(), net.maximums.copy()
    np.minimum.at(most, agents[is_alone], (capacities / net.uses)[is_alone])
    np.minimum.at(reach, agents, capacities / net.uses)
    loads = counts * np.minimum(most[agents] * net.uses, 2 * capacities)
    is_short = (best < (1 - 1e-9) * most)[agents]
    is_contested = over_row(reach[agents] * net.uses) > (1 + 1e-9) * capacities
    others_fit = over_row(loads) - loads < (1 - 1e-9) * capacities
    return bool((is_contested & others_fit & (over_row(is_short) > is_short)).any())


def _depends_on_own_bid(market: Market) -> bool:
    """A spot check, at the highest and the lowest first bid, of a rebate that promises nothing."""
    if market.promise.guarantee or market.rebate.ignores_own_bid or not market.takes_bids:
        return False
    bids, paid = market.opening, market.rebates(market.opening.copy())
    for agent in {int(bids.argmax()), int(bids.argmin())}:
        raised = bids.copy()
        raised[agent] *= 1.5
        if abs(market.rebates(raised)[agent] - paid[agent]) > 1e-6 * bids.max():
            return True
    return False
