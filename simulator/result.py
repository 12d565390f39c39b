"""The frozen outcome of a run."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from .formatting.notebook import result_html
from .formatting.tables import chooses
from .scenario import Labels

Status = Literal["converged", "cycle", "diverged", "max-rounds"]

FORMAT = 1
_BLOCK = 10_000

Columns = dict[str, Any]
"""A table as plain data: a list or an array for each column."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """How a run ended: the outcome of its last round, and the log of all rounds.

    A figure that does not apply is None. The tables, such as `outcomes` and `history`, are pandas
    frames. The manual's page "Results" defines each figure and column in full.

    Parameters
    ----------
    mechanism, rebate, label
        The rules: their names as in a scenario file, and both together as tables show them.
    alpha, capacity, seed
        SSVCG's alpha, the size of the pool, and the seed of every random draw.
    status, reason, advice
        How the run ended, why, and what to try next. Only "converged" is an equilibrium.
    rounds, period, history_interval
        The rounds played, the length of a cycle, and how often the agents' figures were kept.
    max_regret, average_regret, bid_gap
        The most that one agent could gain by another bid, now and on average over the rounds, and
        the largest relative gap between a bid and its best reply.
    welfare, optimal_welfare, efficiency
        The sum of the agents' values, its maximum, and the ratio of the two.
    liquid_efficiency, fairness
        That ratio when each value counts only up to its budget, and Jain's index of the amounts.
    payments, rebates, surplus, feasible
        What the planner collects, hands back and keeps, and whether it avoids a deficit.
    payment_error, rebate_error
        Where payments or rebates are approximated, their largest relative error.
    net_efficiency
        What the agents keep after payments and rebates, over the best welfare.
    surrogate_welfare, surplus_ratio
        The welfare that the bids imply, and the surplus over it.
    design_bound, guarantee, proved_bound, unavoidable_ratio
        The highest surplus ratio that the rebate promises; the grounds for it; a proved bound where
        that one is not; and the worst case that no rebate can beat.
    vp_satisfied, vp_agents, min_utility
        Whether nobody loses by taking part, how many do not, and the lowest utility.
    baseline, baseline_label, baseline_efficiency, losers
        The rule that the agents have today, by its name and as tables show it; its efficiency;
        and how many agents are worse off than under it.
    average_efficiency, averaged_rounds
        The welfare of all rounds over their best welfare; and under noise, how many of the last
        rounds the figures are averages of.
    played_by
        How the rounds were played: "agents", "compiled-loop" or "prices".
    periods, unsettled_periods
        With a trace, how many periods there are, and how many did not converge. Welfare, money
        and each agent's figures are then sums over the periods.
    warnings, assumptions
        Reasons to read the result with care, and what was assumed and not measured.
    labels
        The title and the units.
    columns
        The tables as plain data, by name.

    Examples
    --------
    >>> from bidshare import Linear, Scenario, simulate
    >>> result = simulate(Scenario([Linear(1), Linear(3)], mechanism="kelly"))
    >>> result.status, round(result.efficiency, 4)
    ('converged', 0.8333)
    >>> result.outcomes["allocation"].round(4).tolist()
    [0.25, 0.75]
    """

    mechanism: str
    rebate: str
    status: Status
    rounds: int
    max_regret: float
    welfare: float
    optimal_welfare: float
    efficiency: float
    payments: float
    rebates: float
    surplus: float
    net_efficiency: float
    surrogate_welfare: float | None
    surplus_ratio: float | None
    design_bound: float | None
    guarantee: str | None
    feasible: bool
    vp_satisfied: bool
    vp_agents: int
    min_utility: float
    average_regret: float
    bid_gap: float
    period: int | None
    alpha: float | None
    capacity: float | None
    seed: int
    history_interval: int
    reason: str
    advice: str
    label: str = ""
    fairness: float | None = None
    liquid_efficiency: float | None = None
    proved_bound: float | None = None
    unavoidable_ratio: float | None = None
    payment_error: float | None = None
    rebate_error: float | None = None
    baseline: str | None = None
    baseline_label: str = ""
    baseline_efficiency: float | None = None
    losers: int | None = None
    average_efficiency: float | None = None
    averaged_rounds: int | None = None
    played_by: str | None = None
    periods: int | None = None
    unsettled_periods: int | None = None
    warnings: tuple[str, ...]
    assumptions: tuple[str, ...] = ()
    labels: Labels
    columns: Mapping[str, Columns] = field(default_factory=dict)

    @classmethod
    def from_parts(cls, scalars: Mapping[str, Any], columns: Mapping[str, Columns]) -> "Result":
        """From the keys of `to_dict`, and the tables by the names of their properties."""
        return cls(
            **{key: scalars[key] for key in _SCALARS if key in scalars},
            warnings=tuple(scalars["warnings"]),
            assumptions=tuple(scalars.get("assumptions", ())),
            labels=Labels(**scalars["labels"]),
            columns=columns,
        )

    @property
    def converged(self) -> bool:
        """Whether the final bids passed the equilibrium check."""
        return self.status == "converged"

    @property
    def verdict(self) -> str:
        """How the run ended, in one sentence."""
        rounds = f"{self.rounds:,} {'round' if self.rounds == 1 else 'rounds'}"
        if self.converged and not chooses(self.columns["outcomes"]):
            return "This rule asks for no bids, so there was nothing to settle."
        if self.periods and self.converged:
            return f"Converged to a Nash equilibrium in every period, in {rounds} in all."
        if self.periods:
            unsettled = f"{self.unsettled_periods:,} of {self.periods:,} periods"
            return f"Not converged in {unsettled}: {self.reason}."
        if self.converged:
            return f"Converged to a Nash equilibrium in {rounds}: {self.reason}."
        return f"Not converged after {rounds}: {self.reason}."

    @cached_property
    def outcomes(self) -> pd.DataFrame:
        """A row per agent, in input order."""
        return pd.DataFrame(self.columns["outcomes"])

    @cached_property
    def history(self) -> pd.DataFrame:
        """A row per round, without the columns that never apply."""
        frame = pd.DataFrame(self.columns["history"])
        return frame.dropna(axis="columns", how="all") if len(frame) else frame

    @cached_property
    def agent_history(self) -> pd.DataFrame:
        """A row per agent for every `history_interval`-th round and the last; empty at 0."""
        return pd.DataFrame(self.columns["agent_history"])

    @cached_property
    def links(self) -> pd.DataFrame | None:
        """On a network, a row per link and direction."""
        return self._table("links")

    @cached_property
    def nodes(self) -> pd.DataFrame | None:
        """On a network, each node's id, label and coordinates."""
        return self._table("nodes")

    @cached_property
    def resources(self) -> pd.DataFrame | None:
        """With several resources, each one's name, capacity, load and price."""
        return self._table("resources")

    @cached_property
    def ways(self) -> pd.DataFrame | None:
        """Where agents have several ways to get their amounts, a row for each way in use."""
        return self._table("ways")

    @cached_property
    def period_history(self) -> pd.DataFrame | None:
        """With a trace, a row per period."""
        return self._table("period_history")

    @cached_property
    def agent_periods(self) -> pd.DataFrame | None:
        """With a trace, a row per period and agent."""
        return self._table("agent_periods")

    def _table(self, name: str) -> pd.DataFrame | None:
        return pd.DataFrame(self.columns[name]) if name in self.columns else None

    def scalars(self) -> dict[str, Any]:
        """The figures that make one row of a table of runs."""
        return {key: getattr(self, key) for key in _SCALARS}

    def to_dict(self) -> dict[str, Any]:
        """The JSON object that `bidshare run --json` prints."""
        return {
            key: list(value) if isinstance(value, Iterator) else value
            for key, value in document(self).items()
        }

    def _repr_html_(self) -> str:
        lines = [self.verdict, self.advice, *self.assumptions]
        return result_html(self.scalars(), lines, self.columns, self.labels)

    def __repr__(self) -> str:
        return (
            f"<Result of {self.mechanism} with rebate {self.rebate}: {self.status}, "
            f"rounds {self.rounds}, efficiency {self.efficiency:.6g}, surplus {self.surplus:.6g}>"
        )


_NOT_SCALARS = "warnings", "assumptions", "labels", "columns"
_SCALARS = [f.name for f in fields(Result) if f.name not in _NOT_SCALARS]


def document(result: Result) -> dict[str, Any]:
    """A result's JSON object, in which each table is an iterator of rows."""
    tables = {"agents": "outcomes"} | {key: key for key in ("links", "nodes", "resources", "ways")}
    return {
        "format": FORMAT,
        **result.scalars(),
        "warnings": list(result.warnings),
        "assumptions": list(result.assumptions),
        "labels": dict(vars(result.labels)),
        **{
            key: rows_of(result.columns[table]) if table in result.columns else None
            for key, table in tables.items()
        },
    }


def rows_of(columns: Columns) -> Iterator[dict[str, Any]]:
    """Rows of plain Python values, a block at a time: a million at once would take a gigabyte."""
    for start in range(0, len(next(iter(columns.values()))), _BLOCK):
        blocks = (column[start : start + _BLOCK] for column in columns.values())
        lists = [block.tolist() if isinstance(block, np.ndarray) else block for block in blocks]
        yield from (dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True))
