"""Each agent's statement: what its bid won and cost, and what half and twice that bid would."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bidshare.mechanisms import Book, Resource, SolveError
from bidshare.mechanisms.solver.constraints import prices_of
from bidshare.mechanisms.support.numerics import Floats

from .engine.baseline import Baseline
from .engine.limits import Quotas
from .result import Result
from .scenario import Scenario

_OTHER_BIDS = {"half": 0.5, "double": 2.0}

_MOST_ENTRIES = 300_000
"""Off a pool, each statement takes a few solves. This bounds their number times their size."""


class Planner:
    """A scenario's rules for its last agents, without their bidding."""

    def __init__(self, scenario: Scenario) -> None:
        *_, (self.agents, whole) = scenario.stages().values()
        self.quotas = Quotas(whole, self.agents.minimums, self.agents.maximums)
        self.baseline = Baseline(scenario.baseline, self.agents, self.quotas)
        self.mechanism = scenario.mechanism.for_agents(self.baseline.holdings)
        self.resource = self.quotas.resource_for(self.mechanism, self.agents.valuations)
        self.rebate = scenario.applied_rebate


def statements(scenario: Scenario, result: Result, most: int = 60) -> pd.DataFrame | None:
    """A row for each agent of a run, or for the `most` with the largest amounts.

    None if there is a reason `why_no_statements`. A large network gets fewer rows.
    """
    if why_no_statements(scenario, result):
        return None
    return statements_of(Planner(scenario), result.columns["outcomes"], most)


def why_no_statements(scenario: Scenario, result: Result) -> str | None:
    """A sentence, if a run has none."""
    *_, (agents, resource) = scenario.stages().values()
    if scenario.mechanism.takes != "bids":
        reason = "this rule takes no bids"
    elif scenario.periods is not None:
        reason = "each period has bids of its own"
    elif result.averaged_rounds is not None:
        reason = "under noise the figures are averages, which no one set of bids gives"
    elif not _affordable(resource, len(agents)):
        reason = "this market is too large to clear again for each"
    else:
        return None
    return f"There are no statements, as {reason}."


def statements_of(planner: Planner, outcomes: Mapping[str, Any], most: int) -> pd.DataFrame:
    """The statements that go with these columns of a round's agents."""
    amounts = np.asarray(outcomes["allocation"])
    most = min(most, _affordable(planner.quotas.whole, len(amounts)))
    shown = np.argsort(-amounts, kind="stable")[:most] if len(amounts) > most else range(most)
    book = planner.mechanism.open(np.array(outcomes["bid"], dtype=float), planner.resource)
    agents = list(map(int, shown))
    prices = prices_for(book, book.clear().link_prices, agents)
    today, rows = planner.baseline.amounts, []
    for agent, price in zip(agents, prices, strict=True):
        rebate = outcomes["rebate"][agent]
        rows.append(
            {
                "name": outcomes["name"][agent],
                "bid": outcomes["bid"][agent],
                "allocation": outcomes["allocation"][agent],
                "price": price,
                "bill": outcomes["payment"][agent] - rebate,
                "baseline_allocation": None if today is None else today[agent],
                **_at_other_bids(planner, book, agent, rebate),
            }
        )
    return pd.DataFrame(rows)


def prices_for(book: Book, link_prices: Floats | None, agents: list[int]) -> list[float | None]:
    """The market price of a unit of each one's amount, at the clearing's prices of capacities."""
    resource, count = book.resource, len(book.bids)
    if link_prices is not None and resource.has_ways:
        ways, cheapest = resource.ways(count), np.full(count, np.inf)
        np.minimum.at(cheapest, ways.owners, (ways.loads.T @ link_prices) / ways.yields)
        prices = cheapest[agents]
    elif link_prices is not None and resource.has_constraints:
        prices = prices_of(resource.constraints(count), np.array(link_prices, dtype=float))[agents]
    else:
        prices = np.array([_offered_price(book, agent) for agent in agents])
    return [float(price) if np.isfinite(price) else None for price in prices]


def _offered_price(book: Book, agent: int) -> float:
    """The price at the agent's bid. On a pool, one that does not bid faces the others' price."""
    if not book.bids[agent] and book.resource.is_single_good:
        agent = int(book.bids.argmax())
    return book.offer(agent).price(float(book.bids[agent])) if book.bids[agent] else np.inf


def _at_other_bids(planner: Planner, book: Book, agent: int, rebate: float) -> dict[str, float]:
    offer, figures = book.offer(agent), {}
    least, most = planner.agents.minimums[agent], planner.agents.maximums[agent]
    for name, factor in _OTHER_BIDS.items():
        bid = factor * float(book.bids[agent])
        try:
            won, payment = offer.outcome(bid)
            if not planner.rebate.ignores_own_bid:
                bids = book.bids.copy()
                bids[agent] = bid
                rebate = planner.rebate.amounts(bids, planner.mechanism, planner.resource)[agent]
        except SolveError:  # The cells stay empty, and the rest of the report stands.
            won = payment = np.nan
        figures[f"{name}_allocation"] = float(np.minimum(least + won, most))
        figures[f"{name}_bill"] = payment - rebate
    return figures


def _affordable(resource: Resource, agents: int) -> int:
    """For how many of the agents statements are made in seconds."""
    if resource.is_single_good:
        return agents
    entries = agents
    if resource.has_ways:
        entries = resource.ways(agents).loads.nnz
    elif resource.has_constraints:
        entries = len(resource.constraints(agents).uses)
    return min(agents, _MOST_ENTRIES // max(entries, 1))
