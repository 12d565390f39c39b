"""Demand over time: what each agent asks for in each period, and how the periods are settled."""

import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from numbers import Integral, Real
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from bidshare.mechanisms import InputError
from bidshare.mechanisms.support.errors import suggestion
from bidshare.mechanisms.support.numerics import Floats

Money = Literal["real", "credits"]

MAX_CELLS = 10_000_000
"""Periods times agents. A year of hours for 1,000 tenants is 8,760,000."""


@dataclass(frozen=True, eq=False)
class Accounts:
    """What a pacing rule knows as a period begins. Each array has a number for each agent.

    Parameters
    ----------
    period, periods
        The number of this period, from 1, and how many there are.
    horizon
        Over how many periods the agents plan to spread their credits.
    balances
        Each agent's credits.
    mean_baseline_values
        The mean value of its baseline amount in the periods so far, this one included.
    demand_values
        What its whole demand in this period is worth to it.

    Examples
    --------
    A pacing rule says what a credit is worth to each agent. This one ignores the balances.

    >>> from bidshare.simulator.trace import Periods
    >>> def steady(accounts):
    ...     return accounts.demand_values / 10
    >>> Periods([[3, 1], [1, 3]], money="credits", pacing=steady)
    <Periods: 2 periods of 2 agents>
    """

    period: int
    periods: int
    horizon: float
    balances: Floats
    mean_baseline_values: Floats
    demand_values: Floats


Pacing = Callable[[Accounts], ArrayLike]


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Periods:
    """A trace of demand. The agents bid in each period until they settle, and the result sums.

    Parameters
    ----------
    demands
        A row for each period and a column for each agent: the most that it gets. An agent with 0
        or NaN sits the period out. These replace the population's own demands.
    times
        What tables and figures call each period. The default is 1, 2, 3...
    weights, urgency
        Factors on the valuations, laid out like `demands`: the trace's own, and assumed ones. NaN
        is 1.
    assumed
        For all agents or for each, whether its valuation w·x^s stands for w·d^(1−s)·x^s at the
        demand d. Otherwise the demand is only a maximum.
    capacities
        The size of a pool in each period. NaN keeps the scenario's.
    money
        "real", or "credits", which pass between the agents and have no value outside.
    horizon
        Over how many periods an agent plans to spread its credits.
    rounds
        Stop each period after so many rounds, settled or not.
    pacing
        A function from `Accounts` to what a credit is worth to each agent, in place of the
        default: horizon × the mean value of its baseline amount / its balance.

    Examples
    --------
    >>> from bidshare.simulator.trace import Periods
    >>> Periods([[3, 2, 1], [3, 0, 0]], times=["Mon", "Tue"])
    <Periods: 2 periods of 3 agents>
    """

    demands: Floats
    _: KW_ONLY
    times: tuple[str, ...]
    weights: Floats | None
    urgency: Floats | None
    assumed: np.ndarray
    capacities: Floats | None
    money: Money
    horizon: float
    rounds: int | None
    pacing: Pacing | None

    def __init__(
        self,
        demands: ArrayLike,
        *,
        times: Sequence[Any] | None = None,
        weights: ArrayLike | None = None,
        urgency: ArrayLike | None = None,
        assumed: ArrayLike = False,
        capacities: ArrayLike | None = None,
        money: Money = "real",
        horizon: float = 100.0,
        rounds: int | None = None,
        pacing: Pacing | None = None,
    ) -> None:
        table = _numbers("demands", demands, None, blank=0.0)
        count, agents = table.shape
        if np.ndim(assumed) and np.shape(assumed) != (agents,):
            raise InputError(f"assumed must be true or false, for all or each of {agents} agents.")
        vars(self).update(
            demands=table,
            times=tuple(map(str, range(1, count + 1) if times is None else times)),
            weights=None if weights is None else _numbers("weights", weights, table.shape, 1.0),
            urgency=None if urgency is None else _numbers("urgency", urgency, table.shape, 1.0),
            assumed=np.broadcast_to(np.asarray(assumed, dtype=bool), agents),
            capacities=(
                None if capacities is None else _numbers("capacities", capacities, (count,), np.nan)
            ),
            money=money,
            horizon=horizon,
            rounds=rounds,
            pacing=pacing,
        )
        self._check()

    def __len__(self) -> int:
        return len(self.demands)

    def take(self, agents: Sequence[int]) -> "Periods":
        """The trace of the agents at these positions, in this order."""
        columns = {key: getattr(self, key) for key in ("demands", "weights", "urgency", "assumed")}
        taken = {key: held[..., list(agents)] for key, held in columns.items() if held is not None}
        return replace(self, **taken)

    def only(self, period: int) -> "Periods":
        """The trace of one period, counted from 0."""
        keys = "demands", "times", "weights", "urgency", "capacities"
        rows = {key: getattr(self, key) for key in keys if getattr(self, key) is not None}
        return replace(self, **{key: held[period : period + 1] for key, held in rows.items()})

    def __repr__(self) -> str:
        return f"<Periods: {len(self):,} periods of {self.demands.shape[1]:,} agents>"

    def _check(self) -> None:
        if len(self.times) != len(self):
            raise InputError(
                f"there are {len(self.times):,} times for {len(self):,} periods. Give one each."
            )
        first_period: dict[str, int] = {}
        for period, time in enumerate(self.times, 1):
            if first_period.setdefault(time, period) != period:
                raise InputError(
                    f"periods {first_period[time]:,} and {period:,} both have the time {time!r}. "
                    "Give each period its own."
                )
        if self.money not in get_args(Money):
            cure = suggestion(str(self.money), get_args(Money))
            raise InputError(f"there is no money called {self.money!r}. {cure}")
        if not (isinstance(self.horizon, Real) and 0 < float(self.horizon) < math.inf):
            raise InputError(f"horizon is {self.horizon!r}. Give a positive number of periods.")
        if self.rounds is not None and not (isinstance(self.rounds, Integral) and self.rounds > 0):
            raise InputError(f"rounds is {self.rounds!r}. Give a whole number of 1 or more.")
        if self.pacing is not None and not callable(self.pacing):
            raise InputError(f"pacing is {self.pacing!r}. Give a function of the accounts.")


def check_cells(periods: int, agents: int) -> None:
    """Refuse a trace that is too large to keep a row for each agent and period."""
    if periods * agents > MAX_CELLS:
        raise InputError(
            f"{periods:,} periods of {agents:,} agents are over the limit of {MAX_CELLS:,} for "
            "periods times agents. Use a shorter trace, or longer periods."
        )


def _numbers(key: str, given: ArrayLike, shape: tuple[int, ...] | None, blank: float) -> Floats:
    """An array of this shape, or of any with two axes, whose numbers are finite and 0 or more."""
    try:
        table = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        table = np.zeros(0)
    if not table.size or (table.ndim != 2 if shape is None else table.shape != shape):
        layout = "a row for each period, with a number for each agent"
        if shape is not None and len(shape) == 1:
            layout = "a number for each period"
        raise InputError(f"{key} must have {layout}.")
    if shape is None:
        check_cells(*table.shape)
    if (wrong := (table < 0) | np.isinf(table)).any():
        period, *agent = np.argwhere(wrong)[0] + 1
        place = f"period {period:,}" + (f", agent {agent[0]:,}" if agent else "")
        raise InputError(
            f"{key} has {table[wrong][0]:g} in {place}. Give a finite number of 0 or more."
        )
    return np.where(np.isnan(table), blank, table)
