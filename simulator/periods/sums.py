"""The result of a trace: the sums over its periods."""

from collections import Counter
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from bidshare.mechanisms import Clearing, Promise
from bidshare.mechanisms.resources.resource import Description
from bidshare.mechanisms.support.numerics import Floats
from bidshare.simulator.engine.recording import measures
from bidshare.simulator.engine.recording.result_tables import (
    baseline_figures,
    described,
    rules_figures,
    shares_column,
    strategy_names,
)
from bidshare.simulator.engine.stopping.verdicts import Verdict
from bidshare.simulator.result import Columns, Result
from bidshare.simulator.scenario import Scenario

from .bidding import Bidding
from .record import Record

_PACING = (
    "Agents are assumed to pace their credits by a rule of thumb, which is no equilibrium of the "
    "whole trace, so an agent can end below its baseline."
)


def summed_result(scenario: Scenario, record: Record, bidding: Bidding) -> Result:
    """The result of the periods that have been recorded."""
    markets, count, each = record.markets, len(record), record.agent_columns()
    agents = _agents(scenario, record, each, bidding.bids)
    scalars = _totals(scenario, record, agents) | asdict(_verdict(record))
    if markets.baseline:
        welfare, best = float(markets.baseline_values[:count].sum()), scalars["optimal_welfare"]
        scalars |= baseline_figures(markets.baseline, welfare, agents["gain"], best)

    # Links and resources are described by their mean loads and prices.
    prices = None if record.price_sums is None else record.price_sums / count
    amounts = agents["allocation"] / max(count, 1)
    resource = described(scenario.resource, markets.agents.names, amounts, prices)
    if markets.trace.capacities is not None and count:
        resource = _with_capacities(resource, record.rows["capacity"])
    is_paced = record.has_credits and scenario.mechanism.takes == "bids"
    scalars |= {
        "capacity": resource.capacity,
        "played_by": bidding.played_by,
        "seed": int(scenario.seed),
        "labels": asdict(scenario.labels),
        "warnings": [*scenario.warnings, *record.warnings(scenario)],
        "assumptions": [*scenario.assumptions, *([_PACING] if is_paced else [])],
    }
    tables = {
        "outcomes": agents | dict(resource.agent_columns),
        **resource.tables,
        "history": {},
        "agent_history": {"round": [], "name": []},
        "period_history": {key: list(column) for key, column in record.rows.items()},
        "agent_periods": record.long_table(each),
    }
    return Result.from_parts(scalars, tables)


def _with_capacities(pool: Description, capacities: list[float]) -> Description:
    """A pool's capacity is its last one. In a table it is a mean, like the load beside it."""
    tables = {
        name: {**table, "capacity": np.array([np.mean(capacities)])}
        for name, table in pool.tables.items()
    }
    return replace(pool, capacity=None if pool.capacity is None else capacities[-1], tables=tables)


def _agents(scenario: Scenario, record: Record, each: dict[str, Floats], bids: Floats) -> Columns:
    """Each agent's sums, beside its last bid and its last balance."""
    population, count = record.markets.agents, len(record)
    sums = {key: table.sum(axis=0) for key, table in each.items()}
    if record.balances is not None:
        sums["balance"] = record.balances
    demands, has_bids = sums["demand"], scenario.mechanism.takes == "bids"
    return {
        "name": population.names,
        "bid": np.nan_to_num(bids) if has_bids else [None] * len(population),
        "allocation": sums["allocation"],
        "payment": record.sums["payment"].copy(),
        "rebate": record.sums["rebate"].copy(),
        "value": sums["value"],
        "utility": sums["value"] if record.has_credits else sums["value"] - sums["bill"],
        "regret": record.sums["regret"].copy(),
        "average_regret": record.sums["regret"] / max(count, 1),
        "efficient_allocation": record.markets.efficient_amounts[:count].sum(axis=0),
        "strategy": strategy_names(scenario, population),
        **sums,
        "served": np.divide(sums["allocation"], demands, np.ones(len(demands)), where=demands > 0),
        **shares_column(population),
    }


def _totals(scenario: Scenario, record: Record, agents: Columns) -> dict[str, Any]:
    count, resource, promise = len(agents["name"]), scenario.resource, _weakest(record.promises)
    clearing = Clearing(agents["allocation"], agents["payment"], record.surrogate_welfare)
    money = measures.planner_money(clearing, agents["rebate"], promise)
    best = float(record.markets.optimal_welfare[: len(record)].sum())
    figures = measures.totals(agents, money, record.sums["value_of_minimum"], best)
    return {
        **rules_figures(count, scenario.mechanism, scenario.applied_rebate, promise, resource),
        **figures,
        "unavoidable_ratio": None,
        "feasible": record.is_feasible,
        "average_efficiency": figures["efficiency"],
        "fairness": measures.fairness(agents["allocation"], resource.equal_split(count)),
        "bid_gap": record.bid_gap,
        "rounds": sum(record.rows["rounds"]),
        "history_interval": 0,
        "periods": len(record),
        "unsettled_periods": len(record.unsettled),
    }


def _weakest(promises: set[Promise]) -> Promise:
    """What was promised in every period, and so holds of the sums."""
    if len({promise.guarantee for promise in promises}) != 1:
        return Promise()
    return max(promises, key=lambda p: np.inf if p.worst_case is None else p.worst_case)


def _verdict(record: Record) -> Verdict:
    if not record.unsettled:
        return Verdict("converged", "in each, no agent can gain by changing its bid alone")
    (status, _), *_ = Counter(verdict.status for _, verdict in record.unsettled).most_common(1)
    time, first = next(entry for entry in record.unsettled if entry[1].status == status)
    if status == "max-rounds" and record.markets.trace.rounds:
        first = replace(first, advice="To let every period settle, raise or remove periods.rounds.")
    return replace(first, reason=f"in period {time}, {first.reason}")
