"""What the studies of a fading channel and of kinds of GPU share: bidding beside the schedulers."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from bidshare.simulator import Findings, Recipe, Result, simulate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["beside_schedulers", "under"]


def beside_schedulers(
    recipe: Recipe, result: Result, schedulers: Mapping[str, str], agents: str
) -> Findings:
    """Set a run beside rules without money. `schedulers` gives each kind its everyday name."""
    runs = {name: under(recipe, kind) for kind, name in schedulers.items()}
    notes = [who_gains(result, run, name, agents) for name, run in runs.items()]
    runs[result.label] = result
    totals = pd.DataFrame(
        {
            "rule": list(runs),
            "total": [run.outcomes["allocation"].sum() for run in runs.values()],
            "least": [run.outcomes["allocation"].min() for run in runs.values()],
            "efficiency": [f"{run.efficiency:.2%}" for run in runs.values()],
            "agents keep": [f"{run.net_efficiency:.2%}" for run in runs.values()],
        }
    )
    figures = {"schedulers": partial(plot_amounts, runs)}
    return Findings(notes, {"schedulers": totals}, figures)


def under(recipe: Recipe, kind: str) -> Result:
    """The same market under a rule without money."""
    return simulate(recipe.override({"mechanism.kind": kind, "mechanism.rebate": None}).build())


def who_gains(result: Result, scheduler: Result, name: str, agents: str) -> str:
    ours, theirs = result.outcomes, scheduler.outcomes
    rises = ours["allocation"] / theirs["allocation"] - 1
    better_off = int((ours["utility"] > (1 + 1e-9) * theirs["utility"]).sum())
    who = {0: "none is", 1: "one is", len(ours): f"all {len(ours)} are"}
    return (
        f"Against {name}, the total goes from {theirs['allocation'].sum():.4g} to "
        f"{ours['allocation'].sum():.4g}, and the efficiency from {scheduler.efficiency:.2%} to "
        f"{result.efficiency:.2%}. Of the {len(ours)} {agents}, {int((rises > 1e-9).sum())} get "
        f"more: from {rises.max():+.1%} for {ours['name'][rises.idxmax()]} down to "
        f"{rises.min():+.1%} for {ours['name'][rises.idxmin()]}. "
        f"After the bills, {who.get(better_off, f'{better_off} are')} better off."
    )


def plot_amounts(runs: Mapping[str, Result], *, size: float | None = None) -> "Figure":
    from bidshare.simulator import figures

    last = list(runs.values())[-1]
    order = last.outcomes["allocation"].sort_values().index
    shape = size or 9.5, max(1.6 + 0.17 * len(order), 3.6)
    figure, [axes] = figures.new_figure(title="Who gets how much", size=shape)
    for (name, run), marker in zip(runs.items(), "sD^o"[-len(runs) :], strict=True):
        amounts, colour = run.outcomes["allocation"][order], figures.colour(run.label)
        axes.scatter(amounts, range(len(order)), s=22, marker=marker, color=colour, label=name)
    axes.set_yticks(range(len(order)), last.outcomes["name"][order].map(figures.text))
    axes.set(xlabel=f"amount ({last.labels.amount})")
    figures.legend(figure)
    return figure
