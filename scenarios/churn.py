"""Agents join and leave, the capacity and a valuation change, and the bids recover."""

from functools import partial
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from bidshare.simulator import Findings, Recipe, Result, figures, run_as_script

SCENARIO = Path(__file__).with_suffix(".toml")


def study(recipe: Recipe, result: Result) -> Findings:
    """Count the rounds from each change to the next equilibrium."""
    scenario, log = recipe.build(), result.history
    starts = pd.Series({start: start for start in scenario.stages()})
    rows = []
    for start, stage in log.groupby(log["round"].map(starts).ffill().astype(int)):
        settled = stage["round"][stage["bid_gap"] <= scenario.dynamics.tolerance]
        rows.append(
            {
                "from round": start,
                "agents": stage["agents"].iloc[0],
                "lowest efficiency": stage["efficiency"].min(),
                "rounds to recover": settled.iloc[0] - start + 1 if len(settled) else None,
            }
        )
    note = "The rebate is designed anew for each number of agents, so its bound moves with them."
    plot = partial(plot_recovery, log, list(starts[1:]))
    return Findings([note], {"recovery": pd.DataFrame(rows)}, {"recovery": plot})


def plot_recovery(log: pd.DataFrame, changes: list[int], *, size: float | None = None) -> Figure:
    figure, [axes] = figures.new_figure(
        title="Each change is a fresh shock, and a quick recovery", size=size
    )
    axes.semilogy(log["round"], log["bid_gap"].clip(1e-16))
    axes.vlines(changes, 1e-16, 1, color="grey", linestyle=":", label="a change")
    axes.set(xlabel="round", ylabel="largest relative gap to a best reply")
    figures.legend(figure)
    return figure


if __name__ == "__main__":
    run_as_script(SCENARIO, study)
