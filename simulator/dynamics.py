"""How the agents revise their bids, what they see of each other, and when they stop."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Literal, get_args

import numpy as np

from bidshare.agents import Strategy
from bidshare.agents.population import MAX_START
from bidshare.mechanisms import InputError
from bidshare.mechanisms.support.errors import require, suggestion

from .registry import STRATEGIES

Schedule = Literal["sequential", "random", "simultaneous"]

MAX_ROUNDS = 1_000_000
MAX_DELAY = 1000
MAX_NOISE = 10
MAX_ALLOWED_BIDS = 2**16

MAX_STEPPING_AGENTS = 50
"""Under `compiled="auto"`, a larger market takes the compiled loop."""


@dataclass(frozen=True, kw_only=True)
class Dynamics:
    """How the agents revise their bids, and when they stop.

    Parameters
    ----------
    strategy
        The strategy, or its name, of every agent that has none of its own.
    schedule
        Who moves when: "sequential" in input order, "random" in a fresh order each round, or
        "simultaneous", all against the last round's bids.
    step
        The fraction of each move that is made, in log-bids, or "auto" to let it adapt.
    max_rounds
        When to give up.
    tolerance
        The largest relative gap between a bid and its best reply that counts as none.
    history
        Keep each agent's numbers every so many rounds; 0 keeps none.
    compiled
        With "auto", each Mesa agent steps in a single run of up to 50 agents, and larger markets,
        sweeps and periods take the compiled loop where it serves. True takes that loop at any
        size, and False never does.
    delay
        Agents see the others' bids as they stood so many rounds ago.
    noise
        Agents see each other bid times a fresh lognormal factor, whose logarithm has this
        standard deviation.
    bids
        The only bids allowed besides 0: a sequence, or a mapping with `low`, `high` and `count`,
        for so many bids spaced evenly in the logarithm. Either is kept as a sorted tuple.

    Examples
    --------
    >>> from bidshare.simulator import Dynamics
    >>> Dynamics(strategy="gradient", schedule="random").strategy
    Gradient()
    """

    strategy: Strategy | str = "best-response"
    schedule: Schedule = "sequential"
    step: float | Literal["auto"] = "auto"
    max_rounds: int = 1000
    tolerance: float = 1e-9
    history: int | Literal["auto"] = "auto"
    compiled: bool | Literal["auto"] = "auto"
    delay: int = 0
    noise: float = 0.0
    bids: Iterable[float] | Mapping[str, float] | None = None

    def __post_init__(self) -> None:
        if isinstance(self.strategy, str):
            object.__setattr__(self, "strategy", STRATEGIES.make(self.strategy))
        require("strategy", self.strategy, Strategy, "a name, or an instance such as Gradient()")
        if self.schedule not in get_args(Schedule):
            cure = suggestion(str(self.schedule), get_args(Schedule))
            raise InputError(f"there is no schedule called {self.schedule!r}. {cure}")
        if self.step != "auto" and not within(self.step, Real, math.ulp(0), 1):
            raise InputError(f"step is {self.step!r}. Give 'auto' or a fraction above 0, up to 1.")
        _check_whole("max_rounds", self.max_rounds, 1, MAX_ROUNDS)
        if not within(self.tolerance, Real, 0, 0.1):
            raise InputError(f"tolerance is {self.tolerance!r}. Give a number from 0 to 0.1.")
        if self.history != "auto" and not within(self.history, Integral, 0, math.inf):
            raise InputError(
                f"history is {self.history!r}. Give 'auto', 0 for none, or k for every k-th round."
            )
        if self.compiled not in ("auto", True, False):
            raise InputError(f"compiled is {self.compiled!r}. Give 'auto', true or false.")
        _check_whole("delay", self.delay, 0, MAX_DELAY)
        if not within(self.noise, Real, 0, MAX_NOISE):
            raise InputError(
                f"noise is {self.noise!r}. Give a number from 0 to {MAX_NOISE}, such as 0.1 for "
                "errors of about 10%."
            )
        if self.bids is not None:
            object.__setattr__(self, "bids", _allowed_bids(self.bids))


def for_many_runs(dynamics: Dynamics) -> Dynamics:
    """The dynamics of one run among many, in which "auto" takes the compiled loop at any size."""
    return replace(dynamics, compiled=True) if dynamics.compiled == "auto" else dynamics


def within(number: object, kind: type, low: float, high: float) -> bool:
    """Whether this is a number of that kind, from `low` to `high`."""
    return isinstance(number, kind) and low <= number <= high  # type: ignore[operator]


def _check_whole(name: str, number: object, low: int, high: int) -> None:
    if not within(number, Integral, low, high):
        raise InputError(
            f"{name} is {number!r}. Give a whole number from {low} to the limit of {high:,}."
        )


def _allowed_bids(bids: Iterable[float] | Mapping[str, float]) -> tuple[float, ...]:
    """The positive ones, in order and once each."""
    if isinstance(bids, Mapping):
        bids = _evenly_spaced(bids)
    if isinstance(bids, str) or not isinstance(bids, Iterable):
        raise InputError(f"bids is {bids!r}. Give a list of bids, or low, high and count.")
    listed = list(bids)
    for bid in listed:
        if not within(bid, Real, 0, MAX_START):
            raise InputError(f"bids holds {bid!r}. Give numbers from 0 to {MAX_START:g}.")
    allowed = sorted({float(bid) for bid in listed if bid > 0})
    if not 1 <= len(allowed) <= MAX_ALLOWED_BIDS:
        raise InputError(
            f"bids holds {len(allowed):,} positive bids. "
            f"Give from 1 to the limit of {MAX_ALLOWED_BIDS:,}."
        )
    return tuple(allowed)


def _evenly_spaced(span: Mapping[str, float]) -> list[float]:
    if set(span) != {"low", "high", "count"}:
        raise InputError(f"bids has the keys {list(span)}. Give low, high and count.")
    low, high, count = span["low"], span["high"], span["count"]
    _check_whole("bids.count", count, 1, MAX_ALLOWED_BIDS)
    if not (within(low, Real, math.ulp(0), MAX_START) and within(high, Real, low, MAX_START)):
        raise InputError(
            f"bids go from {low!r} to {high!r}. Give a low above 0, and a high from there to "
            f"{MAX_START:g}."
        )
    # A single bid lies midway, as the others are spread around the middle.
    return np.geomspace(low, high, int(count)).tolist() if count > 1 else [math.sqrt(low * high)]
