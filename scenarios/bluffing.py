"""SSVCG's inefficient equilibria, and their end when two agents always want some."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from bidshare.agents import Population, Power
from bidshare.simulator import Findings, Recipe, Result, figures, find_equilibria, run_as_script

SCENARIO = Path(__file__).with_suffix(".toml")
STARTS = 40


def study(recipe: Recipe, result: Result) -> Findings:
    """Search for equilibria as agents with unbounded marginal value at zero are added."""
    scenario, searches = recipe.build(), []
    for added in range(3):
        searches.append(find_equilibria(scenario, STARTS).assign(added=added))
        newcomer = Population({f"newcomer {added + 1}": Power(1, 0.5)})
        scenario = replace(scenario, agents=scenario.agents + newcomer)
    found = pd.concat(searches)[["added", "efficiency", "active_agents", "starts"]]
    worst = found.groupby("added")["efficiency"].min()
    note = (
        f"The worst equilibrium found has efficiency {worst[0]:.1%}. With one added agent of "
        f"unbounded marginal value at zero it is {worst[1]:.1%}, as that agent can be the bluffer. "
        f"With two it is {worst[2]:.1%}: whoever bluffs, another buys a little, and the bluffer "
        "must pay for the rest."
    )
    return Findings([note], {"equilibria": found}, {"equilibria": partial(plot_equilibria, found)})


def plot_equilibria(found: pd.DataFrame, *, size: float | None = None) -> Figure:
    figure, [axes] = figures.new_figure(title=f"Equilibria reached from {STARTS} starts", size=size)
    axes.scatter(found["added"], found["efficiency"], s=60, color=figures.colour("SSVCG"))
    axes.set(
        xlabel="added agents with unbounded marginal value at zero",
        ylabel="efficiency (a dot per equilibrium)",
        xticks=range(3),
        xlim=(-0.5, 2.5),
        ylim=(0, 1.05),
    )
    return figure


if __name__ == "__main__":
    run_as_script(SCENARIO, study)
