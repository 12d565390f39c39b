"""The main job: run a scenario."""

from collections.abc import Iterable, Sequence

import pandas as pd

from bidshare.agents import Bidder
from bidshare.mechanisms.support.errors import require
from bidshare.mechanisms.support.progress import track

from .model import BidModel
from .periods.model import PeriodModel
from .result import Result
from .scenario import Scenario, check_scenario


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
