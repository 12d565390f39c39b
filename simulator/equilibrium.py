"""Equilibria apart from any one run: check bids, solve directly, or search from many starts."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bidshare.agents.population import MAX_START
from bidshare.mechanisms import InputError, NoRebate
from bidshare.mechanisms.rules.clearing import checked_bids
from bidshare.mechanisms.support.numerics import Floats
from bidshare.mechanisms.support.progress import track
from bidshare.mechanisms.support.warning import diverted_warnings, warn

from .dynamics import for_many_runs
from .engine.checking.equilibrium_check import allowing_ties
from .engine.market import Market
from .engine.playing.market_rounds import MarketRounds
from .engine.playing.settling import solved_bids
from .engine.recording.measures import efficiency
from .inner_run import InnerRun
from .scenario import Scenario, check_scenario
from .text import diagnostics

MAX_STARTS = 100_000


@dataclass(frozen=True, eq=False)
class EquilibriumCheck:
    """Some bids, what they lead to, and whether any agent would leave them.

    Parameters
    ----------
    is_equilibrium
        Whether the bids pass the check that a converged run passes.
    bids, allocation
        Each agent's bid, and the amount that it wins.
    gains
        The most that each agent could gain by another bid.
    bid_gap
        The largest relative gap between a bid and its best reply.
    efficiency
        The welfare at these bids, over the best possible.
    """

    is_equilibrium: bool
    bids: Floats
    allocation: Floats
    gains: Floats
    bid_gap: float
    efficiency: float


def check_equilibrium(scenario: Scenario, bids: ArrayLike) -> EquilibriumCheck:
    """Test whether any agent could gain by changing its bid alone.

    Parameters
    ----------
    scenario
        The market. If it has changes, the agents and the resource are those of its first round.
    bids
        One for each agent.

    Returns
    -------
    EquilibriumCheck

    Examples
    --------
    >>> from bidshare import Linear, Scenario
    >>> from bidshare.simulator import check_equilibrium
    >>> scenario = Scenario([Linear(4), Linear(4)], mechanism="kelly")
    >>> check_equilibrium(scenario, [1, 1]).is_equilibrium
    True
    """
    return _check(_market(scenario), checked_bids(bids))


def solve_equilibrium(scenario: Scenario) -> EquilibriumCheck:
    """Find an equilibrium from the first-order conditions, and check it.

    It gives Kelly's equilibrium on a pool, or SSVCG's efficient one. If those bids fail the check,
    as they do under SSVCG when a budget binds on a network, best response goes on from them.

    Parameters
    ----------
    scenario
        The market. If it has changes, the agents and the resource are those of its first round.

    Returns
    -------
    EquilibriumCheck

    Examples
    --------
    >>> from bidshare import Linear, Scenario
    >>> from bidshare.simulator import solve_equilibrium
    >>> scenario = Scenario([Linear(1), Linear(3)], mechanism="kelly")
    >>> solve_equilibrium(scenario).allocation.round(6).tolist()
    [0.25, 0.75]
    """
    market = _market(scenario)
    if (bids := solved_bids(market)) is None:
        bids = market.mechanism.equilibrium_bids(market.valuations, market.resource, market.optimum)
    bids = market.nearest_allowed(bids)
    solved = _check(market, bids)
    if solved.is_equilibrium:
        return solved
    with diverted_warnings():
        model = _best_response_from(np.minimum(bids, MAX_START), scenario)
    return _check(market, model.outcomes["bid"]) if _has_converged(model) else solved


def find_equilibria(scenario: Scenario, starts: int = 50) -> pd.DataFrame:
    """Run best response from many first bids, and list the distinct equilibria that it reaches.

    Parameters
    ----------
    scenario
        The market. If it has changes, the agents and the resource are those of its first round.
    starts
        How many sets of first bids to try. A search can miss an equilibrium.

    Returns
    -------
    pandas.DataFrame
        A row for each distinct allocation, from the most efficient down. `starts` counts the runs
        that ended there, and `bids` and `allocation` hold those of one of them.

    Examples
    --------
    >>> from bidshare import Linear, Scenario
    >>> from bidshare.simulator import find_equilibria
    >>> find_equilibria(Scenario([Linear(1), Linear(4)]))["efficiency"].round(6).tolist()
    [1.0, 0.25]
    """
    if not 1 <= starts <= MAX_STARTS:
        raise InputError(
            f"starts is {starts}. Give a number from 1 to the limit of {MAX_STARTS:,}."
        )
    market, rng = _market(scenario), np.random.default_rng(scenario.seed)
    rows: list[dict[str, Any]] = []
    with track("Searching for equilibria", starts, unit="starts") as advance, diverted_warnings():
        for attempt in range(starts):
            model = _best_response_from(_first_bids(market, attempt, rng), scenario)
            if _has_converged(model):
                _tally(rows, model, 1e-5 * market.resource.scale)
            advance()
    columns = ["efficiency", "starts", "active_agents", "max_regret", "bids", "allocation"]
    table = pd.DataFrame(rows, columns=columns)
    return table.sort_values("efficiency", ascending=False, kind="stable", ignore_index=True)


def _market(scenario: Scenario) -> Market:
    check_scenario(scenario)
    market = Market(_without_idle_rebate(scenario), *scenario.stages()[1])
    if not market.takes_bids:
        raise InputError(
            f"{market.mechanism.title} takes {market.mechanism.takes}, so there are no bids to "
            "check. Use simulate, or choose the mechanism kelly or ssvcg."
        )
    for message in (*diagnostics.about_own_bid(market), *diagnostics.about_unused_news(market)):
        warn(message)
    return market


def _without_idle_rebate(scenario: Scenario) -> Scenario:
    """A rebate from the others' bids alone moves no equilibrium, so it need not be designed."""
    is_idle = scenario.applied_rebate.ignores_own_bid
    return replace(scenario, rebate=NoRebate()) if is_idle else scenario


def _best_response_from(starts: Floats | None, scenario: Scenario) -> InnerRun:
    """A finished run of the scenario's first market, in which every agent plays best response."""
    population, resource = scenario.stages()[1]
    agents = population.replace(strategies=None, starts=starts)
    dynamics = replace(scenario.dynamics, strategy="best-response", history=0, delay=0, noise=0)
    first = replace(scenario, agents=agents, resource=resource, rebate=NoRebate(), changes=())
    model = InnerRun(replace(first, dynamics=for_many_runs(dynamics)))
    model.run_model()
    return model


def _has_converged(model: InnerRun) -> bool:
    return model.verdict is not None and model.verdict.status == "converged"


def _check(market: Market, bids: Floats) -> EquilibriumCheck:
    if len(bids) != len(market.population):
        raise InputError(
            f"there are {len(bids)} bids for {len(market.population)} agents. Give one for each."
        )
    nearest = market.nearest_allowed(bids)
    if (others := np.flatnonzero(np.abs(bids - nearest) > 1e-9 * nearest)).size:
        agent = others[0]
        raise InputError(
            f"{market.population.names[agent]!r} bids {bids[agent]:g}, which dynamics.bids does "
            f"not allow. The nearest that it allows is {nearest[agent]:.10g}."
        )
    market.book.place_all(nearest)
    tolerance, best = market.config.dynamics.tolerance, market.optimal_welfare
    check = allowing_ties(MarketRounds(market).check(), market.book, tolerance)
    welfare = float((check.values + market.values_of_minimums).sum())
    return EquilibriumCheck(
        is_equilibrium=check.is_equilibrium(tolerance, best),
        bids=bids,
        allocation=market.quotas.amounts(check.clearing.allocation),
        gains=check.gains,
        bid_gap=check.gap,
        efficiency=efficiency(welfare, best),
    )


def _first_bids(market: Market, attempt: int, rng: np.random.Generator) -> Floats | None:
    """The default bids, then by turns a lone bluff and bids scattered over six decades."""
    count = len(market.opening)
    if attempt % 2:
        return 1e3 * market.opening.max() * (np.arange(count) == attempt // 2 % count)
    scattered = 10 ** rng.uniform(-3, 3, count) * (rng.random(count) > 0.2)
    return market.opening * scattered if attempt else None


def _tally(rows: list[dict[str, Any]], model: InnerRun, resolution: float) -> None:
    allocation = model.outcomes["allocation"]
    for row in rows:
        if np.abs(row["allocation"] - allocation).max() <= resolution:
            row["starts"] += 1
            return
    figures = {key: model.measures[key] for key in ("efficiency", "max_regret")}
    counts = {"starts": 1, "active_agents": int(np.count_nonzero(allocation))}
    rows.append(figures | counts | {"bids": model.outcomes["bid"], "allocation": allocation})
