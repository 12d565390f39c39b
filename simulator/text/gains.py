"""Who gains and who loses when one set of rules takes the place of another."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bidshare.mechanisms.support.errors import InputError, suggestion
from bidshare.mechanisms.support.numerics import Floats
from bidshare.simulator.formatting.changes import change, own_gains
from bidshare.simulator.result import Result

from .summaries import has_money, name_of

_SAME = 1e-6
"""A change below this fraction of an agent's utility is within the accuracy of a run."""


@dataclass(frozen=True, eq=False)
class Gains:
    """Each agent's utility under the `others`, less what it had `before`."""

    against: str
    """The label of the rules that the others are measured against."""

    before: Floats
    others: list[Result]
    changes: Floats
    """A row for each of the others, and a column for each agent."""

    @property
    def names(self) -> Sequence[str]:
        return self.others[0].columns["outcomes"]["name"]

    def only(self, results: Sequence[Result]) -> "Gains":
        """For these of the others, in this order."""
        rows = [self.others.index(result) for result in results]
        return Gains(self.against, self.before, [self.others[r] for r in rows], self.changes[rows])

    def table(self) -> pd.DataFrame:
        """A row of text for each of the others."""
        return pd.DataFrame(
            {
                "rule": name_of(result) + ("" if result.converged else " (not converged)"),
                "gains most": self._named(changes, changes.argmax()) if changes.max() > 0 else None,
                "loses most": self._named(changes, changes.argmin()) if changes.min() < 0 else None,
            }
            for result, changes in zip(self.others, self.changes, strict=True)
        )

    def _named(self, changes: Floats, agent: np.intp) -> str:
        return f"{self.names[int(agent)]} ({change(changes[agent], self.before[agent])})"


def have_same_agents(results: Sequence[Result]) -> bool:
    """Whether there are two results or more, all of the same agents in the same order."""
    names = {tuple(result.columns["outcomes"]["name"]) for result in results}
    return len(results) > 1 and len(names) == 1


def have_one_baseline(results: Sequence[Result]) -> bool:
    """Whether all are measured against the same baseline. A result stored earlier has none."""
    first = results[0]
    return first.baseline_efficiency is not None and all(
        result.baseline_label == first.baseline_label
        and np.isclose(result.baseline_efficiency or 0, first.baseline_efficiency, 1e-6, 0)
        for result in results
    )


def is_baseline(result: Result) -> bool:
    return name_of(result) == result.baseline_label


def gains(results: Sequence[Result], baseline: str | None = None) -> Gains:
    """Against the result with this label.

    The default is the results' own baseline, if it is among them or there is only one result.
    Otherwise it is the best rule without money, or else the first run that converged.
    """
    is_alone = len(results) == 1 and have_one_baseline(results) and not is_baseline(results[0])
    if is_alone and baseline is None:
        return _against_own_baseline(list(results))
    if not have_same_agents(results):
        raise InputError(
            "gains and losses need two or more results with the same agents. "
            "Give the results of `compare`."
        )
    base = _default_base(results) if baseline is None else _labelled(results, baseline)
    others = [*results]
    others.remove(base)
    if is_baseline(base) and have_one_baseline(results):
        return _against_own_baseline(others)
    [before] = per_agent([base], "utility")
    changes = per_agent(others, "utility") - before
    changes[np.abs(changes) <= _SAME * np.abs(before)] = 0.0
    return Gains(name_of(base), before, others, changes)


def per_agent(results: Sequence[Result], key: str) -> Floats:
    """One column of the agents' table, with a row for each result."""
    return np.array([result.columns["outcomes"][key] for result in results], dtype=float)


def _against_own_baseline(results: list[Result]) -> Gains:
    found = [own_gains(result.columns["outcomes"], result.optimal_welfare) for result in results]
    changes, before = zip(*found, strict=True)
    return Gains(results[0].baseline_label, before[0], results, np.array(changes))


def _default_base(results: Sequence[Result]) -> Result:
    if own := [result for result in results if is_baseline(result)]:
        return own[0]
    if free := [result for result in results if not has_money(result)]:
        return max(free, key=lambda result: round(result.net_efficiency, 9))
    return min(results, key=lambda result: not result.converged)


def _labelled(results: Sequence[Result], label: str) -> Result:
    labels = [name_of(result) for result in results]
    if label not in labels:
        raise InputError(f"no result is labelled {label!r}. {suggestion(str(label), labels)}")
    return results[labels.index(label)]
