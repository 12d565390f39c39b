"""The main jobs: run a scenario, or clear bids once."""

import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bidshare.agents import Bidder
from bidshare.mechanisms import (
    BidshareWarning,
    Book,
    InputError,
    Mechanism,
    Rebate,
)
from bidshare.mechanisms.rules.clearing import checked_bids
from bidshare.mechanisms.support.errors import require
from bidshare.mechanisms.support.progress import track

from .engine.checking.equilibrium_check import checked_clearing
from .engine.limits import Quotas
from .engine.recording.measures import planner_money
from .engine.recording.result_tables import rules_figures
from .model import BidModel
from .periods.model import PeriodModel
from .result import FORMAT, Result, rows_of
from .scenario import Scenario, check_scenario, rebate_paid
from .text import diagnostics


def simulate(scenario: Scenario, *, bidder: type[Bidder] = Bidder) -> Result:
    """Let the agents bid until nobody wants to change its bid, or the rounds run out.

    Parameters
    ----------
    scenario
        Who bids, for what, and under which rules.
    bidder
        A subclass of `Bidder`, if the Mesa agents are to step in a way of your own.

    Returns
    -------
    Result
        The last round and the log of all rounds; with a trace, the sums over its periods. Check
        `converged` before you use it.

    Examples
    --------
    >>> from bidshare import Power, Scenario, simulate
    >>> result = simulate(Scenario([Power(2, 0.5), Power(1, 0.5)], resource=10))
    >>> result.outcomes["allocation"].round(2).tolist()
    [8.0, 2.0]
    """
    check_scenario(scenario)
    if scenario.periods is not None:
        return PeriodModel(scenario, bidder).finished()
    with track(f"Bidding under {scenario.mechanism.title}", unit="rounds") as advance:
        model = BidModel(scenario, bidder)
        while model.running:
            model.step()
            advance()
    return model.result()


def tabulate(results: Sequence[Result]) -> pd.DataFrame:
    """Put the main figures of several results in one table.

    Parameters
    ----------
    results
        Any results, such as those of `compare`.

    Returns
    -------
    pandas.DataFrame
        A row for each result, and a column for each of its `scalars`.

    Examples
    --------
    >>> from bidshare import Linear, Scenario, simulate
    >>> from bidshare.simulator import tabulate
    >>> result = simulate(Scenario([Linear(1), Linear(3)], mechanism="kelly"))
    >>> tabulate([result])[["mechanism", "status"]]
      mechanism     status
    0     kelly  converged
    """
    require("results", results, Iterable, "a list of them, such as [result]")
    return pd.DataFrame([result.scalars() for result in results])


def clear(
    bids: ArrayLike,
    names: Sequence[str],
    quotas: Quotas,
    mechanism: Mechanism,
    rebate: Rebate | None,
) -> dict[str, Any]:
    """The keys of a result that need no valuations. With no `rebate`, the mechanism's default."""
    if mechanism.takes == "valuations":
        raise InputError(
            f"{mechanism.title} takes whole valuations, and a table of bids has none. "
            "Use `bidshare run` with a table of agents, or choose 'ssvcg'."
        )
    bids, resource = checked_bids(bids), quotas.resource_for(mechanism)
    mechanism.check_serves(quotas.whole)
    messages = list(diagnostics.about_unsuited(rebate, mechanism))
    rebate = rebate_paid(rebate, mechanism, quotas.whole)
    promise = rebate.promise(len(bids), mechanism, resource)
    messages += diagnostics.about_rebate(rebate, promise, resource)

    book = Book(mechanism, bids if mechanism.takes == "bids" else np.ones(len(bids)), resource)
    clearing = checked_clearing(book.clear(), book)
    rebates = np.asarray(rebate.amounts(book.bids.copy(), mechanism, resource), dtype=float)
    money = planner_money(clearing, rebates, promise)
    limits = quotas.columns(clearing.allocation)
    messages += [*diagnostics.about_outcome(money), *diagnostics.about_unused(names, limits)]
    for message in messages:
        warnings.warn(message, BidshareWarning, stacklevel=2)
    agents = {
        "name": names,
        "bid": bids,
        "allocation": quotas.amounts(clearing.allocation),
        "payment": clearing.payments,
        "rebate": rebates,
        "bill": clearing.payments - rebates,
    }
    return {
        "format": FORMAT,
        **rules_figures(len(bids), mechanism, rebate, promise, resource),
        **money,
        "capacity": quotas.whole.scale,
        "warnings": messages,
        "agents": list(rows_of(agents | limits)),
    }
