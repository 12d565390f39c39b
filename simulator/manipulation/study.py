"""Which cartels and false names are tried, and what each of them gains."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from bidshare.mechanisms import InputError
from bidshare.mechanisms.support.errors import require
from bidshare.mechanisms.support.progress import listening, track
from bidshare.mechanisms.support.warning import diverted_warnings, warn
from bidshare.simulator.engine.market import Market
from bidshare.simulator.model import BidModel
from bidshare.simulator.result import FORMAT, Result
from bidshare.simulator.scenario import Scenario, check_scenario

from .deviations import Deviation, cartel_of, under_names
from .search import Found, best_bids, scan

MAX_GROUP = 20
"""The most members of a cartel, and the most names of one agent."""

MOST_TRIED = 100
"""With more possible cartels, or more agents to try under false names, a search picks some."""

_CANDIDATES, _KEPT = 10, 3
_LEAST_GAIN = 1e-9
"""A gain below this part of the best welfare is none."""

_FIGURES = ["gain", "utility", "others_lose", "efficiency", "bids"]


@dataclass(frozen=True, eq=False)
class Incentives:
    """What cartels and false names were found to gain. Each gain is a lower bound on the true one.

    Both tables have the largest gain first, and these columns: `gain`, which is infinite if it
    grew with the bids as far as they were tried; `utility`, what those agents have in all at the
    equilibrium; `others_lose`; `efficiency`; and the `bids` that do it.

    Parameters
    ----------
    equilibrium
        The run that the agents deviate from.
    cartels
        A row for each cartel, with its `members`.
    false_names
        A row for each agent, with its `name`, and the number of `names` that served it best.
    tried_every_cartel, tried_every_agent
        False if there were too many, so that a search picked the rows of that table.
    """

    equilibrium: Result
    cartels: pd.DataFrame
    false_names: pd.DataFrame
    tried_every_cartel: bool
    tried_every_agent: bool

    def to_dict(self) -> dict[str, Any]:
        """The JSON object that `bidshare incentives --json` prints."""
        run = self.equilibrium
        return {
            "format": FORMAT,
            **{key: getattr(run, key) for key in ("mechanism", "rebate", "efficiency")},
            "optimal_welfare": run.optimal_welfare,
            "tried_every_cartel": self.tried_every_cartel,
            "tried_every_agent": self.tried_every_agent,
            "cartels": _json_rows(self.cartels),
            "false_names": _json_rows(self.false_names),
        }


def incentives(scenario: Scenario, *, cartel: int = 2, names: int = 2) -> Incentives:
    """Find what agents gain by bidding together, and what one gains under several names.

    The agents first bid to an equilibrium. Then some of them deviate while the others' bids stand,
    and their rebates count. A search finds the gains, so the true ones may be higher.

    Parameters
    ----------
    scenario
        The market, under any mechanism that takes bids. If it has changes, its last state counts.
    cartel
        The most members of a cartel; 1 tries none.
    names
        The most names of one agent, its own included; 1 tries no false name.

    Returns
    -------
    Incentives

    Examples
    --------
    >>> from bidshare import Linear, Scenario
    >>> from bidshare.simulator import incentives
    >>> found = incentives(Scenario([Linear(1)] * 4, mechanism="kelly", rebate="equal"), cartel=1)
    >>> found.false_names["gain"].round(4).tolist()
    [0.1541, 0.1541, 0.1541, 0.1541]
    """
    check_scenario(scenario)
    for key, size in ("cartel", cartel), ("names", names):
        require(key, size, Integral, "a whole number")
        if not 1 <= size <= MAX_GROUP:
            raise InputError(f"{key} is {size}. Give a number from 1 to the limit of {MAX_GROUP}.")
    market, equilibrium = _equilibrium_of(scenario)
    count = len(market.population)
    sizes = range(2, min(cartel, count) + 1)
    every_cartel = sum(math.comb(count, size) for size in sizes) <= MOST_TRIED
    every_agent = count * (names - 1) <= MOST_TRIED
    cartels = _every_cartel(market, sizes) if every_cartel else _likely_cartels(market, sizes)
    agents = range(count) if every_agent else _candidates(market)
    return Incentives(
        equilibrium,
        _table(_rows(cartels, market, "Trying cartels"), ["members"]),
        _false_names(market, agents, names),
        every_cartel,
        every_agent,
    )


def _equilibrium_of(scenario: Scenario) -> tuple[Market, Result]:
    mechanism = scenario.mechanism
    if mechanism.takes != "bids":
        raise InputError(
            f"{mechanism.title} takes {mechanism.takes}, so there are no bids to agree on or to "
            "split. Choose a mechanism that takes bids, such as 'ssvcg' or 'trading-post'."
        )
    if scenario.periods is not None:
        raise InputError(
            "a trace has an equilibrium in each period, and incentives are studied at one. "
            "Give a table of agents with the demands of one period."
        )
    model = BidModel(replace(scenario, dynamics=replace(scenario.dynamics, history=0)))
    if len(getattr(model.market.book, "link_bids", ())) > len(model.market.population):
        raise InputError(
            f"under {mechanism.title} an agent bids on each capacity that it uses, and incentives "
            f"are studied with one bid each. On {scenario.resource.noun}, choose 'ssvcg'; or study "
            "the scarcest capacity as a pool."
        )
    model.run_model()
    result = model.result()
    if not result.converged:
        raise InputError(f"there is no equilibrium to start from. {result.verdict} {result.advice}")
    return model.market, result


def _every_cartel(market: Market, sizes: range) -> list[Deviation]:
    agents = range(len(market.population))
    return [cartel_of(members, market) for size in sizes for members in combinations(agents, size)]


def _likely_cartels(market: Market, sizes: range) -> list[Deviation]:
    """Grow the few cartels that a scan finds best, one member at a time."""
    candidates, likely = _candidates(market, max(_CANDIDATES, sizes[-1])), []
    before = cartel_of([0], market).outcome(market.book.bids[:1]).utilities
    kept: list[tuple[int, ...]] = [(agent,) for agent in candidates]
    for size in sizes:
        grown = {tuple(sorted({*members, new})) for members in kept for new in candidates}
        gains = {}
        tried = sorted(members for members in grown if len(members) == size)
        with track(f"Scanning cartels of {size}", len(tried)) as advance, listening(None):
            for members in tried:
                best = scan(cartel_of(members, market))[0]
                gains[members] = best.utility - before[list(members)].sum()
                advance()
        kept = sorted(gains, key=gains.__getitem__, reverse=True)[:_KEPT]
        likely += [cartel_of(members, market) for members in kept]
    return likely


def _candidates(market: Market, count: int = _CANDIDATES) -> list[int]:
    """The highest bidders, who move the price, and the two lowest, who have least to lose."""
    ranked = np.argsort(-market.book.bids, kind="stable").tolist()
    return sorted({*ranked[: count - 2], *ranked[-2:]})


def _false_names(market: Market, agents: Iterable[int], most: int) -> pd.DataFrame:
    deviations: list[Deviation] = []
    for count in range(2, most + 1):
        try:
            with diverted_warnings():
                deviations += [under_names(agent, count, market) for agent in agents]
        except InputError as error:
            warn(f"No agent was tried under {count} names, as then {error}")
            break
    rows = _rows(deviations, market, "Trying false names")
    for row in rows:
        row |= {"name": row["members"][0], "names": len(row["bids"])}
    return _table(rows, ["name", "names"]).drop_duplicates("name", ignore_index=True)


def _rows(deviations: Sequence[Deviation], market: Market, task: str) -> list[dict[str, Any]]:
    rows = []
    with track(task, len(deviations)) as advance, listening(None):
        for deviation in deviations:
            rows.append(_row(deviation, best_bids(deviation), market))
            advance()
    return rows


def _row(deviation: Deviation, found: Found, market: Market) -> dict[str, Any]:
    members = list(deviation.members)
    standing = market.book.bids[members]
    before = cartel_of(members, market).outcome(standing)
    utility = float(before.utilities[members].sum())
    if found.utility - utility > _LEAST_GAIN * market.optimal_welfare:
        gain, bids = found.utility - utility, market.nearest_allowed(found.bids)
        after = deviation.outcome(bids)
    else:
        gain, bids, after = 0.0, standing, before
    others_lose = float(np.delete(before.utilities - after.utilities, members).sum())
    return {
        "members": [market.population.names[member] for member in members],
        "gain": gain,
        "utility": utility,
        "others_lose": math.inf if gain == math.inf else others_lose,
        "efficiency": float(after.values.sum()) / (market.optimal_welfare or 1.0),
        "bids": bids.tolist(),
    }


def _table(rows: list[dict[str, Any]], keys: list[str]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=keys + _FIGURES)
    return table.sort_values("gain", ascending=False, kind="stable", ignore_index=True)


def _json_rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    rows = table.to_dict("records")
    return [{key: None if cell == math.inf else cell for key, cell in row.items()} for row in rows]
