"""The results of a comparison from best to worst, with those that are the same as one row."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bidshare.simulator.result import Result

from .gains import have_one_baseline, is_baseline, per_agent
from .summaries import name_of, needs_valuations

TIE = 1e-7
"""Parts of the best welfare that are closer than this count as equal."""

MOST_DRAWN = 6
"""A figure of more rules than this is not read."""

_SAME = 1e-4
"""Two runs agree if no agent's amount or utility differs by more than this fraction."""

_FEW_PERIODS = 0.02
"""A trace's sums are still of use if no more than this fraction of its periods did not settle."""


@dataclass(frozen=True)
class Row:
    """A result, and those of other rules that come to the same."""

    result: Result
    same: list[Result]


def ranked(results: Sequence[Result]) -> list[Row]:
    """By what the agents keep. Runs that cannot be relied on come last."""
    rows: list[Row] = []
    # Of equal rules, a row is named for today's, or for the one that is sure to leave no losers.
    for result in sorted(results, key=lambda r: (not is_baseline(r), r.rebate != "owners")):
        if row := next((row for row in rows if _are_same(row.result, result)), None):
            row.same.append(result)
        else:
            rows.append(Row(result, []))
    return sorted(rows, key=lambda row: (not is_sound(row.result), -round(kept(row.result) / TIE)))


def kept(result: Result) -> float:
    return result.net_efficiency


def is_sound(result: Result) -> bool:
    """Whether there is no deficit, and the figures are not just those of a passing round."""
    is_nearly_settled = (result.unsettled_periods or 0) <= _FEW_PERIODS * (result.periods or -1)
    return result.feasible and bool(result.converged or result.averaged_rounds or is_nearly_settled)


def candidates(results: Sequence[Result]) -> list[Result]:
    """The rules that an operator could adopt, from the best down."""
    leaders = [row.result for row in ranked(results)]
    return [result for result in leaders if is_sound(result) and not needs_valuations(result)]


def best_without_losers(results: Sequence[Result]) -> Result | None:
    """The best rule that adds something to today's, and under which nobody is worse off."""
    if not have_one_baseline(results):
        return None
    return next((r for r in candidates(results) if not r.losers and added(r) > TIE), None)


def added(result: Result) -> float:
    """What the agents keep beyond what today's rule gives them, as a part of the best welfare."""
    return kept(result) - (result.baseline_efficiency or 0.0)


def shortlist(results: Sequence[Result], most: int = MOST_DRAWN) -> list[Result]:
    """The results for a figure: a ranked selection, or the user's own list if that is short.

    A selection has today's rule, the best without losers, the best of all and the scenario's own.
    Then comes the best row of each other mechanism.
    """
    own_label = getattr(results, "own_label", None)
    if own_label is None and len(results) <= most:
        return list(results)
    leaders = [row.result for row in ranked(results)]
    wanted = [
        *filter(is_baseline, leaders),
        *filter(None, [best_without_losers(results)]),
        *candidates(results)[:1],
        *(result for result in leaders if name_of(result) == own_label),
    ]
    for result in candidates(results):
        if all(result.mechanism != other.mechanism for other in wanted):
            wanted.append(result)
    chosen = list(dict.fromkeys([*wanted, *leaders]))[:most]
    return [result for result in leaders if result in chosen]


def _are_same(one: Result, other: Result) -> bool:
    def traits(result: Result) -> tuple[object, ...]:
        names = list(result.columns["outcomes"]["name"])
        return result.converged, result.feasible, needs_valuations(result), result.losers, names

    if abs(kept(one) - kept(other)) > _SAME / 10 or traits(one) != traits(other):
        return False
    pairs = (per_agent([one, other], key) for key in ("allocation", "utility"))
    return all(np.allclose(a, b, _SAME, _SAME**2 * np.abs(a).max()) for a, b in pairs)
