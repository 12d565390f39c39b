"""Equilibria apart from any one run: check bids, solve directly, or search from many starts."""

import math
from dataclasses import dataclass, replace
from functools import singledispatch
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit

from bidshare.agents import Population
from bidshare.agents.profile import Profile
from bidshare.mechanisms import SSVCG, InputError, Kelly, NoRebate, Pool, shares
from bidshare.mechanisms.base import checked_bids
from bidshare.mechanisms.errors import diverted_warnings
from bidshare.mechanisms.numerics import Floats, falling_root, safe_log
from bidshare.mechanisms.progress import track
from bidshare.mechanisms.surrogates import Declared

from .market import Market
from .model import BidModel
from .scenario import Scenario, check_scenario
from .survey import allowing_ties

MAX_STARTS = 100_000


@dataclass(frozen=True, eq=False)
class EquilibriumCheck:
    """Some bids, what they lead to, and whether any agent would leave them."""

    is_equilibrium: bool
    bids: Floats
    allocation: Floats
    gains: Floats
    """The most that each agent could gain by another bid."""
    bid_gap: float
    """The largest relative gap between a bid and its best reply."""
    efficiency: float


def check_equilibrium(scenario: Scenario, bids: ArrayLike) -> EquilibriumCheck:
    """Test these bids, one for each of the scenario's first agents, against every deviation."""
    return _check(_market(scenario), checked_bids(bids))


def solve_equilibrium(scenario: Scenario) -> EquilibriumCheck:
    """Kelly's equilibrium on a pool, or SSVCG's efficient one, from the first-order conditions."""
    market = _market(scenario)
    return _check(market, _equilibrium_bids(scenario.mechanism, market))


def find_equilibria(scenario: Scenario, starts: int = 50) -> pd.DataFrame:
    """Run best response from many first bids; a row per distinct allocation that is an equilibrium.

    The rows go from the most efficient down. `starts` counts the runs that ended there, and `bids`
    and `allocation` hold those of one of them.
    """
    if not 1 <= starts <= MAX_STARTS:
        raise InputError(
            f"starts is {starts}. Give a number from 1 to the limit of {MAX_STARTS:,}."
        )
    market, rng = _market(scenario), np.random.default_rng(scenario.seed)
    dynamics = replace(scenario.dynamics, strategy="best-response", history=0)
    plain = replace(scenario, rebate=NoRebate(), changes=(), dynamics=dynamics)
    rows: list[dict[str, Any]] = []
    with track("Searching for equilibria", starts) as advance, diverted_warnings():
        for attempt in range(starts):
            first = _first_bids(market, attempt, rng)
            agents = Population(market.population.valuations, starts=first)
            model = BidModel(replace(plain, agents=agents, resource=market.resource))
            model.run_model()
            if model.result().converged:
                _tally(rows, model, 1e-5 * market.resource.scale)
            advance()
    columns = ["efficiency", "starts", "active_agents", "max_regret", "bids", "allocation"]
    table = pd.DataFrame(rows, columns=columns)
    return table.sort_values("efficiency", ascending=False, kind="stable", ignore_index=True)


def _market(scenario: Scenario) -> Market:
    check_scenario(scenario)
    # A rebate moves no equilibrium, so none is designed.
    market = Market(replace(scenario, rebate=NoRebate()), *scenario.stages()[1])
    if market.book is None:
        raise InputError(
            "under full VCG the bid is the valuation, and the truth is dominant. "
            "Use simulate, or choose the mechanism kelly or ssvcg."
        )
    return market


def _check(market: Market, bids: Floats) -> EquilibriumCheck:
    assert market.book is not None
    if len(bids) != len(market.population):
        raise InputError(
            f"there are {len(bids)} bids for {len(market.population)} agents. Give one for each."
        )
    market.book.place_all(bids)
    survey, best = allowing_ties(market.survey(), market.book), market.optimal_welfare
    return EquilibriumCheck(
        is_equilibrium=survey.is_equilibrium(market.config.dynamics.tolerance, best),
        bids=bids,
        allocation=survey.clearing.allocation,
        gains=survey.gains,
        bid_gap=survey.gap,
        efficiency=float(survey.values.sum()) / best,
    )


@singledispatch
def _equilibrium_bids(mechanism: object, market: Market) -> Floats:
    raise InputError(
        "there is a direct solver only for SSVCG, and for Kelly on a pool. Use simulate."
    )


@_equilibrium_bids.register
def _(mechanism: SSVCG, market: Market) -> Floats:
    """Each bid gives its surrogate the valuation's slope at the efficient allocation."""
    declared = Declared(mechanism.surrogate, market.opening, market.resource.scale)
    return declared.bids_for(market.optimum)


@_equilibrium_bids.register
def _(mechanism: Kelly, market: Market) -> Floats:
    """Those who bid have v'(x)·(1 − a) = price, and their shares add up to 1."""
    if not isinstance(market.resource, Pool) or len(market.population) < 2:
        raise InputError(
            "Kelly's game need not have an equilibrium on a network or with one agent, so it has "
            "no direct solver there. Use simulate."
        )
    valuations, capacity = market.population.valuations, market.resource.scale
    log_price = falling_root(
        lambda y: _kelly_shares(valuations, capacity, math.exp(y)).sum() - 1,
        safe_log(float(market.optimum.link_prices[0])),
        -690.0,
        690.0,
    )
    price = math.exp(log_price)
    return price * capacity * _kelly_shares(valuations, capacity, price)


def _kelly_shares(valuations: Profile, capacity: float, price: float) -> Floats:
    low, width = np.full(len(valuations), shares.LEAST_ODDS), 40 - shares.LEAST_ODDS
    for _ in range(62):  # Bisection on the odds, down to rounding.
        width /= 2
        odds = low + width
        low = np.where(
            valuations.marginals(capacity * expit(odds)) * expit(-odds) > price, odds, low
        )
    return np.where(low > shares.LEAST_ODDS, expit(low), 0.0)


def _first_bids(market: Market, attempt: int, rng: np.random.Generator) -> Floats:
    """The default bids, then by turns a lone bluff and bids scattered over six decades."""
    count = len(market.opening)
    if attempt % 2:
        return 1e3 * market.opening.max() * (np.arange(count) == attempt // 2 % count)
    scattered = 10 ** rng.uniform(-3, 3, count) * (rng.random(count) > 0.2)
    return market.opening * (scattered if attempt else 1.0)


def _tally(rows: list[dict[str, Any]], model: BidModel, resolution: float) -> None:
    allocation = model.outcomes["allocation"]
    for row in rows:
        if np.abs(row["allocation"] - allocation).max() <= resolution:
            row["starts"] += 1
            return
    figures = {key: model.measures[key] for key in ("efficiency", "max_regret")}
    counts = {"starts": 1, "active_agents": int(np.count_nonzero(allocation))}
    rows.append(figures | counts | {"bids": model.outcomes["bid"], "allocation": allocation})
