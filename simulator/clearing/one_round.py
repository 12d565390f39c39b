"""Clear bids once: the keys of a result that need no valuations."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from bidshare.agents import Population
from bidshare.mechanisms import Book
from bidshare.mechanisms.rules.clearing import checked_bids
from bidshare.mechanisms.support.errors import listed
from bidshare.mechanisms.support.numerics import Floats
from bidshare.mechanisms.support.warning import warn
from bidshare.simulator.engine.checking.equilibrium_check import checked_clearing
from bidshare.simulator.engine.limits import none_if_infinite
from bidshare.simulator.engine.recording.measures import planner_money
from bidshare.simulator.engine.recording.result_tables import rules_figures
from bidshare.simulator.formatting.numbers import number
from bidshare.simulator.result import FORMAT, Columns, rows_of
from bidshare.simulator.scenario import Scenario
from bidshare.simulator.statements import Planner, prices_for, statements_of
from bidshare.simulator.text import diagnostics

from .whole_units import settlement, whole_amounts

_MOST_NAMED = 10


class ClearedRound:
    """Some bids, cleared on a scenario's pool. Its agents' valuations play no part."""

    def __init__(self, scenario: Scenario, bids: Floats) -> None:
        self._planner = planner = Planner(scenario)
        mechanism, rebate, resource = planner.mechanism, planner.rebate, planner.resource
        bids = checked_bids(bids)
        promise = rebate.promise(len(bids), mechanism, resource)
        takes_bids = mechanism.takes == "bids"
        book = (
            mechanism.open(bids, resource)
            if takes_bids
            else Book(mechanism, np.ones(len(bids)), resource)
        )
        clearing = checked_clearing(book.clear(), book)
        highest = int(bids.argmax())
        self._price = prices_for(book, clearing.link_prices, [highest])[0] if takes_bids else None
        rebates = np.asarray(rebate.amounts(book.bids.copy(), mechanism, resource), dtype=float)
        self._refunds = book.refunds()
        self._figures = rules_figures(len(bids), mechanism, rebate, promise, resource)
        self._figures |= planner_money(clearing, rebates, promise)
        self._columns: Columns = {
            "name": planner.agents.names,
            "bid": bids,
            "allocation": planner.quotas.amounts(clearing.allocation),
            "payment": clearing.payments,
            "rebate": rebates,
            "bill": clearing.payments - rebates,
            **planner.quotas.columns(clearing.allocation),
        }
        self._messages = [
            *diagnostics.about_unsuited(scenario.rebate, mechanism),
            *diagnostics.about_rebate(rebate, promise, resource),
            *planner.baseline.warnings(mechanism),
            *diagnostics.about_outcome(self._figures),
            *diagnostics.about_unused(planner.agents.names, self._columns),
        ]
        if clearing.payments.any() and planner.agents.maximums.sum() <= planner.quotas.whole.scale:
            self._messages.append(
                "All demands fit at once, so each agent could have its own without bidding. These "
                "bids are charged all the same."
            )

    def round_to_whole_units(self) -> None:
        """Each agent buys or sells its difference at the price."""
        agents, columns = self._planner.agents, self._columns
        exact, capacity = columns["allocation"], self._planner.quotas.whole.scale
        whole = whole_amounts(agents.names, exact, agents.minimums, agents.maximums, capacity)
        trades = settlement(whole - exact, exact - agents.minimums, self._price or 0.0)
        columns |= {key: columns[key] + trades for key in ("payment", "bill")}
        columns |= {"allocation": whole, "rounding": whole - exact}
        self._messages += _about_rounding(float(exact.sum()), int(whole.sum()), self._price)
        if raised := np.flatnonzero((exact <= agents.minimums) & (trades > 0)).tolist():
            self._messages.append(
                f"The minimum of {listed([agents.names[agent] for agent in raised])} was rounded "
                "up, and the difference is billed, though no bid won it. Give whole minimums."
            )

    def outcome(self) -> dict[str, Any]:
        """The JSON object. Its warnings are also issued."""
        agents, baseline = self._planner.agents, self._planner.baseline
        columns, spent = dict(self._columns), self._columns["payment"] - self._refunds
        over = spent > agents.budgets + 1e-9 * np.abs(columns["payment"])
        if agents.has_budgets:
            columns |= {"budget": none_if_infinite(agents.budgets), "over_budget": over}
        if baseline.amounts is not None:
            columns["baseline_allocation"] = baseline.amounts
        messages = [*self._messages, *_about_budgets(agents, spent, over)]
        for message in messages:
            warn(message)
        return {
            "format": FORMAT,
            **self._figures,
            "capacity": self._planner.quotas.whole.scale,
            "price": self._price,
            "baseline": baseline.rule and baseline.rule.name,
            "over_budget": [agents.names[agent] for agent in np.flatnonzero(over)],
            "warnings": messages,
            "agents": list(rows_of(columns)),
        }

    def statements(self, most: int) -> pd.DataFrame | None:
        """None under a rule that takes no bids."""
        takes_bids = self._planner.mechanism.takes == "bids"
        return statements_of(self._planner, self._columns, most) if takes_bids else None


def _about_rounding(exact: float, whole: int, price: float | None) -> Iterator[str]:
    if abs(whole - exact) > 1e-6 + 1e-13 * exact:
        borne = " All bear the difference in proportion to what they won." if price else ""
        yield f"The amounts sum to {exact:,.10g}, and the whole units to {whole:,}.{borne}"


def _about_budgets(agents: Population, spent: Floats, over: np.ndarray) -> Iterator[str]:
    if found := np.flatnonzero(over).tolist():
        cases = [
            f"{agents.names[agent]!r} pays {number(spent[agent])} with a budget of "
            f"{agents.budgets[agent]:,.6g}"
            for agent in found[:_MOST_NAMED]
        ]
        if len(found) > _MOST_NAMED:
            cases.append(f"{len(found) - _MOST_NAMED:,} more are in the column over_budget")
        yield f"Over budget: {'; '.join(cases)}. No bid was changed; lower them, and clear again."
