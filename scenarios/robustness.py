"""Five rules side by side under cartels, false names, late or noisy news, and coarse bids."""

import math
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bidshare.simulator import (
    Findings,
    Recipe,
    Result,
    figures,
    incentives,
    run_as_script,
    simulate,
)

SCENARIO = Path(__file__).with_suffix(".toml")
CARTEL, DELAY, NOISE, BITS = 3, 2, 0.2, 4


def study(recipe: Recipe, result: Result) -> Findings:
    """Every rule meets the same drawn markets, under one strain at a time."""
    grid = recipe.settings.sweep
    runs = pd.DataFrame(
        strains(recipe.override({"mechanism": rules, "seed": result.seed + market}))
        for rules in grid["mechanism"]
        for market in range(grid["replicates"])
    )
    means = runs.drop(columns=["seed", "settled"]).groupby("rules", sort=False).mean()
    notes = [
        f"Each figure is a mean over {grid['replicates']} drawn markets. The percentages are of "
        "the best welfare. The agents keep the first at the equilibrium, the second if news is "
        f"blurred by {NOISE:.0%}, and the third if a bid has {BITS} bits. The gains are the most "
        f"that a search found for a cartel of up to {CARTEL}, and for one agent with a second "
        "name, so they are lower bounds.",
        f"News that is {DELAY} rounds late moves no equilibrium, and costs rounds. In "
        f"{runs['settled'].sum()} of {len(runs)} cases, both the run with late news and the one "
        "with coarse bids converged. A noisy run never does, so it is averaged over time.",
    ]
    table = means.map(lambda part: "no bound" if part == math.inf else f"{part:.1%}")
    table[["rounds", "if late"]] = means[["rounds", "if late"]].round().astype(int)
    tables = {"strains": table.reset_index(), "runs": runs.replace(math.inf, math.nan)}
    return Findings(notes, tables, {"strains": partial(plot, means)})


def strains(market: Recipe) -> dict[str, object]:
    found = incentives(market.build(), cartel=CARTEL, names=2)
    plain = found.equilibrium
    # The rules' bids are in different units, so each gets a range around its own.
    highest = float(plain.outcomes["bid"].max())
    allowed = {"low": highest / 30, "high": 2 * highest, "count": 2**BITS - 1}
    late, noisy, coarse = (
        simulate(market.override({key: value}).build())
        for key, value in {
            "dynamics.delay": DELAY,
            "dynamics.noise": NOISE,
            "dynamics.bids": allowed,
        }.items()
    )
    return {
        "rules": plain.label,
        "seed": plain.seed,
        "agents keep": plain.net_efficiency,
        "with noise": noisy.net_efficiency,
        f"with {BITS} bits": coarse.net_efficiency,
        "cartel gains": found.cartels["gain"].max() / plain.optimal_welfare,
        "false name gains": found.false_names["gain"].max() / plain.optimal_welfare,
        "rounds": plain.rounds,
        "if late": late.rounds,
        "settled": late.converged and coarse.converged,
    }


def plot(means: pd.DataFrame) -> Figure:
    figure, panels = figures.new_figure(1, 2, title="What the best deviation gains", sharey=True)
    colours = [figures.colour(rules) for rules in means.index]
    for axes, column in zip(panels, ["cartel gains", "false name gains"], strict=True):
        gains = 100 * means[column]
        edge = 1.3 * gains[np.isfinite(gains)].max() or 1.0
        bars = axes.barh(means.index, gains.clip(upper=edge), color=colours)
        axes.bar_label(bars, [f"{gain:.1f}" if gain < edge else "" for gain in gains], padding=3)
        endless = ["" if gain < edge else "no bound →" for gain in gains]
        axes.bar_label(bars, endless, label_type="center", weight="bold")
        axes.set(title=column, xlabel="% of the best welfare", xlim=(0, edge))
    panels[0].invert_yaxis()
    return figure


if __name__ == "__main__":
    run_as_script(SCENARIO, study)
