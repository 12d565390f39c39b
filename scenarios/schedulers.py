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
    recipe: Recipe, result: Result, schedulers: Mapping[str, str], agents: str, amount: str
) -> Findings:
    """Set a run beside rules without money.

    `schedulers` gives each kind its everyday name. `agents` and `amount` are words for the notes.
    """
    runs = {name: under(recipe, kind) for kind, name in schedulers.items()}
    notes = [who_gains(result, run, name, agents, amount) for name, run in runs.items()]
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


def who_gains(result: Result, scheduler: Result, name: str, agents: str, amount: str) -> str:
    ours, theirs = result.outcomes, scheduler.outcomes
    rises, names = ours["allocation"] / theirs["allocation"] - 1, ours["name"]
    note = (
        f"The {agents}' {amount}s add up to {theirs['allocation'].sum():.4g} under {name}, and to "
        f"{ours['allocation'].sum():.4g} under {result.label}."
    )
    if rises.max() > 1e-9:
        note += (
            f" That raises the {amount} of {int((rises > 1e-9).sum())} of the {len(ours)}, most of "
            f"all {names[rises.idxmax()]}'s, by {rises.max():.1%}."
        )
    if rises.min() < -1e-9:
        note += (
            f" It lowers that of {int((rises < -1e-9).sum())}, most of all "
            f"{names[rises.idxmin()]}'s, by {-rises.min():.1%}."
        )
    better_off = int((ours["utility"] > (1 + 1e-9) * theirs["utility"]).sum())
    who = {0: "none is", 1: "one is", len(ours): f"all {len(ours)} are"}
    return (
        f"{note} Once their bills are paid, {who.get(better_off, f'{better_off} are')} better off "
        f"than under {name}."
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
