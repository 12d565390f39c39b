"""The main jobs: run a scenario, compare mechanisms on it, or clear bids once."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from bidshare.agents import Bidder
from bidshare.agents.population import numbered
from bidshare.mechanisms import (
    SSVCG,
    VCG,
    BidshareWarning,
    InputError,
    Kelly,
    Mechanism,
    Pool,
    Promise,
    Rebate,
    Resource,
)
from bidshare.mechanisms.base import checked_bids
from bidshare.mechanisms.errors import require
from bidshare.mechanisms.numerics import Floats
from bidshare.mechanisms.progress import track

from . import cautions
from .catalog import REBATES
from .measures import budget
from .model import BidModel
from .result import FORMAT, Result, rows_of
from .scenario import Scenario, check_scenario

_BLENDED_UNASKED = 10
"""`compare` designs a blended rebate unasked only up to this many agents, as it is slow."""


def simulate(scenario: Scenario, *, bidder: type[Bidder] = Bidder) -> Result:
    """Let the agents bid until they settle, cycle, diverge or run out of rounds."""
    with track("Bidding") as advance:
        model = BidModel(scenario, bidder)
        while model.running:
            model.step()
            advance()
    return model.result()


def compare(scenario: Scenario, *, alpha: float = 0.5) -> list[Result]:
    """The same agents under Kelly, VCG, SSVCG and each rebate that applies.

    The scenario's own mechanism and rebate are among them. `alpha` is for SSVCG, unless that is
    the scenario's own mechanism.
    """
    check_scenario(scenario)
    results = []
    for variant, required in _variants(scenario, alpha):
        try:
            results.append(simulate(variant))
        except InputError as error:
            if required:
                raise
            name = variant.rebate.name if variant.rebate else variant.mechanism.name
            warnings.warn(f"Left out {name}: {error}", BidshareWarning, stacklevel=2)
    return results


def tabulate(results: Sequence[Result]) -> pd.DataFrame:
    """A row of figures per result."""
    require("results", results, Iterable, "a list of them, such as [result]")
    return pd.DataFrame([result.scalars() for result in results])


def clear(
    bids: ArrayLike, names: Sequence[str] | None, pool: Pool, mechanism: SSVCG, rebate: Rebate
) -> dict[str, Any]:
    """The keys of a result that need no valuations."""
    bids = checked_bids(bids)
    promise = rebate.promise(len(bids), mechanism, pool)
    messages = list(cautions.about_rebate(rebate, promise, pool))
    clearing, rebates = mechanism.clear(bids, pool), rebate.amounts(bids, mechanism, pool)
    money = budget(clearing, rebates, promise)
    messages += cautions.about_outcome(money)
    for message in messages:
        warnings.warn(message, BidshareWarning, stacklevel=2)
    agents = {"name": names or numbered(len(bids)), "bid": bids, "allocation": clearing.allocation}
    return {
        "format": FORMAT,
        "mechanism": mechanism.name,
        "rebate": rebate.name,
        **money,
        "guarantee": promise.guarantee,
        "alpha": mechanism.alpha,
        "capacity": pool.capacity,
        "warnings": messages,
        "agents": list(rows_of(agents | {"payment": clearing.payments, "rebate": rebates})),
    }


def _variants(scenario: Scenario, alpha: float) -> Iterator[tuple[Scenario, bool]]:
    """Each scenario to run, and whether a refusal of it is the user's error."""
    own = scenario.mechanism
    ssvcg = own if isinstance(own, SSVCG) else SSVCG(alpha)
    mechanisms: list[Mechanism | VCG] = [Kelly(), VCG()]
    if not isinstance(own, SSVCG) and own not in mechanisms:
        mechanisms.append(own)
    for mechanism in mechanisms:
        yield replace(scenario, mechanism=mechanism, rebate=None), not isinstance(mechanism, VCG)

    names = ["none", "cavallo"]
    if isinstance(scenario.resource, Pool) and ssvcg.alpha is not None:
        most = max(len(agents) for agents, _ in scenario.stages().values())
        names += ["linear", "blended"] if most <= _BLENDED_UNASKED else ["linear"]
    rebates = {name: REBATES.make(name) for name in names}
    if (given := scenario.rebate) is not None:
        if given.name in rebates and type(given) is not type(rebates[given.name]):
            given = _Own(given)
        rebates[given.name] = given
    for name, rebate in rebates.items():
        yield replace(scenario, mechanism=ssvcg, rebate=rebate), name == "none" or rebate is given


class _Own(Rebate):
    """A user's rebate, such as a design file's, told apart from the built-in one of its name."""

    def __init__(self, rebate: Rebate) -> None:
        self.name, self._rebate = f"own {rebate.name}", rebate

    def amounts(self, bids: Floats, mechanism: SSVCG, resource: Resource) -> Floats:
        return self._rebate.amounts(bids, mechanism, resource)

    def promise(self, agents: int, mechanism: SSVCG, resource: Resource) -> Promise:
        return self._rebate.promise(agents, mechanism, resource)
