"""What a result records about its market, beside the log."""

from dataclasses import asdict
from typing import Any

from bidshare.mechanisms import Mechanism, Promise, Rebate, Resource, unavoidable_ratio
from bidshare.mechanisms.support.numerics import Floats
from bidshare.simulator.engine.checking.equilibrium_check import Assessment
from bidshare.simulator.engine.limits import liquid_welfare, none_if_infinite
from bidshare.simulator.engine.market import Market
from bidshare.simulator.engine.stopping.verdicts import Verdict
from bidshare.simulator.registry import label_of
from bidshare.simulator.result import Columns

from .measures import fairness


def result_parts(
    market: Market, assessment: Assessment, outcomes: dict[str, Floats], verdict: Verdict
) -> tuple[dict[str, Any], dict[str, Columns]]:
    """The scalars and the tables, as plain data."""
    config, clearing, count = market.config, assessment.clearing, len(market.population)
    whole, amounts = market.quotas.whole, outcomes["allocation"]
    resource = whole.describe(amounts, clearing.link_prices)
    scalars = asdict(verdict) | {
        **rules_figures(count, market.mechanism, market.rebate, market.promise, market.resource),
        "payment_error": clearing.payment_error,
        "fairness": fairness(amounts, whole.equal_split(count)),
        "capacity": resource.capacity,
        "seed": int(config.seed),
        "labels": asdict(config.labels),
    }
    agents: Columns = {
        "name": market.population.names,
        "bid": [None] * count,
        **outcomes,
        "efficient_allocation": market.efficient_amounts,
        "strategy": _strategy_names(market),
        **market.quotas.columns(clearing.allocation),
    }
    if market.budgets is not None:
        reached, best = (
            liquid_welfare(outcomes["value"], market.budgets),
            market.best_liquid_welfare,
        )
        scalars["liquid_efficiency"] = reached / best if best else 1.0
        agents["budget"] = none_if_infinite(market.budgets)
        agents["budget_binds"] = (clearing.payments >= (1 - 1e-6) * market.budgets).tolist()
    if fits := market.population.valuations.fits():
        agents["fit_error"] = [fits[i].relative_rmse if i in fits else None for i in range(count)]
    return scalars, {"outcomes": {**agents, **resource.agent_columns}, **resource.tables}


def rules_figures(
    agents: int, mechanism: Mechanism, rebate: Rebate, promise: Promise, resource: Resource
) -> dict[str, Any]:
    """What the rules are called, and what holds under them whatever the bids."""
    return {
        "mechanism": mechanism.name,
        "rebate": rebate.name,
        "label": label_of(mechanism, rebate),
        "alpha": getattr(mechanism, "alpha", None),
        "guarantee": promise.guarantee,
        "proved_bound": promise.proved_bound,
        "unavoidable_ratio": unavoidable_ratio(agents, mechanism, resource),
    }


def _strategy_names(market: Market) -> list[str]:
    if market.takes_bids:
        return market.strategy_names
    name = "truthful" if market.mechanism.takes == "valuations" else "none"
    return [name] * len(market.population)
