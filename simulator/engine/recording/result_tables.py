"""What a result records about its market, beside the log."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

from bidshare.agents import Population
from bidshare.mechanisms import Mechanism, NoRebate, Promise, Rebate, Resource, unavoidable_ratio
from bidshare.mechanisms.resources.resource import Description
from bidshare.mechanisms.support.numerics import Floats
from bidshare.simulator.engine.baseline import Baseline, holdings_of
from bidshare.simulator.engine.checking.equilibrium_check import Check
from bidshare.simulator.engine.limits import liquid_welfare, none_if_infinite
from bidshare.simulator.engine.market import Market
from bidshare.simulator.engine.stopping.verdicts import Verdict
from bidshare.simulator.registry import label_of
from bidshare.simulator.result import Columns
from bidshare.simulator.scenario import Scenario

from .log import Log
from .measures import count_losers, efficiency, fairness, measure


def result_parts(
    market: Market,
    check: Check,
    outcomes: dict[str, Floats],
    verdict: Verdict,
    log: Log,
) -> tuple[dict[str, Any], dict[str, Columns]]:
    """The scalars and the tables, as plain data."""
    if log.averages.rounds:
        check, outcomes = log.averages.in_place_of(check, outcomes)
    config, clearing, count = market.config, check.clearing, len(market.population)
    whole, amounts = market.quotas.whole, outcomes["allocation"]
    names = market.population.names
    resource = described(whole, names, amounts, clearing.link_prices, clearing.way_uses)
    against, gains = _against_baseline(market.baseline, outcomes["utility"], market.optimal_welfare)
    scalars = asdict(verdict) | {
        **rules_figures(count, config.mechanism, market.rebate, market.promise, market.resource),
        **measure(market, check, outcomes),
        **log.figures(),
        **against,
        "payment_error": clearing.payment_error,
        "fairness": fairness(amounts, whole.equal_split(count)),
        "capacity": resource.capacity,
        "seed": int(config.seed),
        "labels": asdict(config.labels),
        "assumptions": config.assumptions,
    }
    agents: Columns = {
        "name": names,
        "bid": [None] * count,
        **outcomes,
        "efficient_allocation": market.efficient_amounts,
        "strategy": strategy_names(config, market.population),
        **market.quotas.columns(clearing.allocation),
    }
    if market.budgets is not None:
        reached = liquid_welfare(outcomes["value"], market.budgets)
        scalars["liquid_efficiency"] = efficiency(reached, market.best_liquid_welfare)
        agents["budget"] = none_if_infinite(market.budgets)
        spent = clearing.payments - market.book.refunds()
        agents["budget_binds"] = (spent >= (1 - 1e-6) * market.budgets).tolist()
    if fits := market.population.valuations.fits():
        agents["fit_error"] = [fits[i].relative_rmse if i in fits else None for i in range(count)]
    agents |= resource.agent_columns
    agents |= {"bill": outcomes["payment"] - outcomes["rebate"], **gains}
    agents |= shares_column(market.population)
    return scalars, {"outcomes": agents, **resource.tables, **log.histories()}


def described(
    resource: Resource,
    names: Sequence[str],
    amounts: Floats,
    prices: Floats | None,
    way_uses: Floats | None = None,
) -> Description:
    """What the resource says of itself, with the agents' names in its table of ways."""
    description = resource.describe_ways(amounts, prices, way_uses)
    if "ways" not in description.tables:
        return description
    ways = dict(description.tables["ways"])
    ways = {"name": [names[agent] for agent in ways.pop("agent")], **ways}
    return replace(description, tables={**description.tables, "ways": ways})


def _against_baseline(
    baseline: Baseline, utilities: Floats, best: float
) -> tuple[dict[str, Any], Columns]:
    if baseline.rule is None or baseline.values is None:
        return {}, {}
    gains = utilities - baseline.values
    figures = baseline_figures(baseline.rule, float(baseline.values.sum()), gains, best)
    return figures, {"baseline_allocation": baseline.amounts, "gain": gains}


def baseline_figures(rule: Mechanism, welfare: float, gains: Floats, best: float) -> dict[str, Any]:
    """What the baseline is called, how well it does with this welfare, and who would miss it."""
    return {
        "baseline": rule.name,
        "baseline_label": label_of(rule, NoRebate()),
        "baseline_efficiency": efficiency(welfare, best),
        "losers": count_losers(gains, best),
    }


def shares_column(population: Population) -> Columns:
    """The agents' shares, or in a tree their leaf shares, unless they are all equal."""
    shares = holdings_of(population).weights(len(population))
    return {"shares": shares} if (shares != shares[0]).any() else {}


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
        "rebate_error": promise.rebate_error,
        "unavoidable_ratio": unavoidable_ratio(agents, mechanism, resource),
    }


def strategy_names(config: Scenario, population: Population) -> list[str]:
    """What the table of agents calls each one's strategy."""
    takes, own, count = config.mechanism.takes, population.strategies, len(population)
    if takes != "bids":
        return ["truthful" if takes == "valuations" else "none"] * count
    default: Any = config.dynamics.strategy
    if own == (None,) * count:
        return [type(default).name] * count
    return [type(strategy or default).name for strategy in own]
