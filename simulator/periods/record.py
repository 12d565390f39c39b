"""What happened in each period of a trace."""

import re
from collections import defaultdict
from typing import Any

import numpy as np

from bidshare.mechanisms import Promise
from bidshare.mechanisms.support.numerics import Floats
from bidshare.simulator.engine.baseline import tree_warnings
from bidshare.simulator.engine.recording.measures import ROUNDING, efficiency
from bidshare.simulator.engine.stopping.verdicts import Verdict
from bidshare.simulator.result import Columns
from bidshare.simulator.scenario import Scenario
from bidshare.simulator.text.diagnostics import about_unsuited

from .bidding import Outcome
from .markets import Markets, PeriodMarket

PERIOD_COLUMNS = (
    *("period", "time", "capacity", "demand", "allocation", "price", "welfare", "optimal_welfare"),
    *("baseline_welfare", "efficiency", "payments", "rebates", "surplus", "status", "rounds"),
)
_SUMMED = "payment", "rebate", "regret", "value_of_minimum"
_KEPT = "allocation", "value", "bill", "balance"
_PARTICULARS = re.compile(r"'[^']*'|[\d.,]+(e[-+]\d+)?|\b(and|more)\b|\s")


class Record:
    """The `rows` of the periods, `each` agent's figures in them, and the `sums` of the others."""

    def __init__(self, markets: Markets, has_money: bool, credits: Floats | None) -> None:
        self.markets, self._has_money = markets, has_money
        self.balances, self.has_credits = credits, credits is not None
        self.rows: dict[str, list[Any]] = {key: [] for key in PERIOD_COLUMNS}
        self.each = {key: np.zeros(markets.trace.demands.shape) for key in _KEPT}
        self.sums = {key: np.zeros(len(markets.agents)) for key in _SUMMED}
        self.price_sums: Floats | None = None
        self.surrogate_welfare: float | None = None
        self.bid_gap, self.is_feasible = 0.0, True
        self.promises: set[Promise] = set()
        self.unsettled: list[tuple[str, Verdict]] = []
        self._warnings: dict[str, list[tuple[str, str]]] = defaultdict(list)

    def __len__(self) -> int:
        return len(self.rows["period"])

    def add(
        self, market: PeriodMarket, outcome: Outcome, balances: Floats | None
    ) -> dict[str, Any]:
        """Record the next period, and return its row."""
        period, minimums, self.balances = len(self), market.quotas.minimums, balances
        values = market.valuations.values(outcome.amounts)
        kept = outcome.amounts, values, outcome.payments - outcome.rebates, balances
        for key, column in zip(_KEPT, kept, strict=True):
            self.each[key][period] = column
        outside = market.valuations.values(minimums) if market.quotas.has_minimums else 0.0
        summed = outcome.payments, outcome.rebates, outcome.regrets, outside
        for key, addition in zip(_SUMMED, summed, strict=True):
            self.sums[key] += addition
        row = self._row(period, market, outcome, float(values.sum()))
        for key, cell in row.items():
            self.rows[key].append(cell)
        self.is_feasible &= row["surplus"] >= -ROUNDING * row["payments"]
        self._add_bidding(row["time"], outcome)
        return row

    def _add_bidding(self, time: str, outcome: Outcome) -> None:
        self.bid_gap = max(self.bid_gap, outcome.bid_gap)
        if outcome.prices is not None:
            self.price_sums = outcome.prices + (0 if self.price_sums is None else self.price_sums)
        if outcome.surrogate_welfare is not None:
            self.surrogate_welfare = outcome.surrogate_welfare + (self.surrogate_welfare or 0.0)
        if outcome.promise is not None:
            self.promises.add(outcome.promise)
        if outcome.verdict.status != "converged":
            self.unsettled.append((time, outcome.verdict))
        for message in outcome.warnings:
            # Messages that differ only in names and numbers are one warning.
            self._warnings[_PARTICULARS.sub("", message)].append((time, message))

    def _row(
        self, period: int, market: PeriodMarket, outcome: Outcome, welfare: float
    ) -> dict[str, Any]:
        markets, trace = self.markets, self.markets.trace
        best, resource = float(markets.optimal_welfare[period]), market.quotas.whole
        capacity = resource.scale if resource.is_single_good else None
        if trace.capacities is not None and trace.capacities[period] == 0:
            capacity = 0.0
        payments, rebates = float(outcome.payments.sum()), float(outcome.rebates.sum())
        baseline_welfare = float(markets.baseline_values[period].sum())
        return {
            "period": period + 1,
            "time": trace.times[period],
            "capacity": capacity,
            "demand": float(trace.demands[period].sum()),
            "allocation": float(outcome.amounts.sum()),
            "price": _price(market, outcome) if self._has_money else None,
            "welfare": welfare,
            "optimal_welfare": best,
            "baseline_welfare": baseline_welfare if markets.baseline else None,
            "efficiency": efficiency(welfare, best),
            "payments": payments,
            "rebates": rebates,
            "surplus": payments - rebates,
            "status": outcome.verdict.status,
            "rounds": outcome.rounds,
        }

    def agent_columns(self) -> dict[str, Floats]:
        """The agents' figures so far, each with a row for every period."""
        markets, count = self.markets, len(self)
        each = {key: table[:count] for key, table in self.each.items()}
        utilities = each["value"] if self.has_credits else each["value"] - each["bill"]
        columns = {
            "demand": markets.trace.demands[:count],
            "allocation": each["allocation"],
            "baseline_allocation": markets.baseline_amounts[:count],
            "value": each["value"],
            "bill": each["bill"],
            "gain": utilities - markets.baseline_values[:count],
        }
        if markets.baseline is None:
            del columns["baseline_allocation"], columns["gain"]
        return columns | ({"balance": each["balance"]} if self.has_credits else {})

    def long_table(self, columns: dict[str, Floats]) -> Columns:
        """Those columns, with a row for each period and agent."""
        names = self.markets.agents.names
        return {
            "period": np.arange(1, len(self) + 1).repeat(len(names)),
            "time": [time for time in self.rows["time"] for _ in names],
            "name": names * len(self),
            **{key: table.ravel() for key, table in columns.items()},
        }

    def warnings(self, scenario: Scenario) -> list[str]:
        """Each kind of warning once, with how many periods gave it."""
        rules = scenario.mechanism, self.markets.baseline
        messages = list(about_unsuited(scenario.rebate, scenario.mechanism))
        messages += tree_warnings(self.markets.holdings, rules, scenario.resource)
        for (time, message), *later in self._warnings.values():
            if message not in messages:
                others = f" and {len(later):,} more" if later else ""
                messages.append(f"In period {time}{others}: {message}")
        return messages


def _price(market: PeriodMarket, outcome: Outcome) -> float | None:
    """What the capacities are worth at their prices, for each unit that was handed out."""
    if not outcome.rounds:
        return 0.0
    resource, total = market.quotas.whole, float(outcome.amounts.sum())
    if outcome.prices is None or not total:
        return None
    if resource.is_single_good:
        return float(outcome.prices[0])
    if not resource.has_constraints:
        return None
    return float(outcome.prices @ resource.constraints(len(outcome.amounts)).capacities) / total
