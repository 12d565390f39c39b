"""Rounds to equilibrium and the path of the error, by schedule, alpha and size."""

from functools import partial
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from bidshare.simulator import Findings, Recipe, Result, figures, run_as_script, simulate, sweep

SCENARIO = Path(__file__).with_suffix(".toml")
SCHEDULE, ALPHA, COUNT = "dynamics.schedule", "mechanism.alpha", "agents.count"


def study(recipe: Recipe, result: Result) -> Findings:
    """Count rounds over the grid, then follow the scenario's own agents round by round."""
    grid = sweep(recipe)
    cells = grid.means[[SCHEDULE, ALPHA, COUNT, "converged", "rounds"]]
    by_alpha = cells.pivot_table("rounds", ALPHA, SCHEDULE, sort=False).reset_index()
    paths = pd.concat(
        error_path(recipe, schedule, alpha)
        for schedule in cells[SCHEDULE].unique()
        for alpha in cells[ALPHA].unique()
    )
    settled = int((grid.runs["status"] == "converged").sum())
    return Findings(
        [
            f"{settled} of {len(grid.runs)} runs converged, in {grid.runs['rounds'].min()} to "
            f"{grid.runs['rounds'].max()} rounds. Play is quickest when 1 - alpha is near the "
            "agents' shapes, where a best reply hardly depends on the other bids."
        ],
        {"mean-rounds": by_alpha, "rounds-by-cell": cells, "error-paths": paths},
        {"rounds-to-equilibrium": partial(plot_rounds, cells), "error": partial(plot_paths, paths)},
    )


def error_path(recipe: Recipe, schedule: str, alpha: float) -> pd.DataFrame:
    varied = recipe.override({SCHEDULE: schedule, ALPHA: alpha, "mechanism.rebate": "none"})
    history = simulate(varied.build()).history
    return history[["round", "bid_gap"]].assign(schedule=schedule, alpha=alpha)


def plot_rounds(cells: pd.DataFrame) -> Figure:
    schedules = cells.groupby(SCHEDULE, sort=False)
    figure, panels = figures.new_figure(
        1, len(schedules), title="Rounds to equilibrium", sharey=True
    )
    for axes, (schedule, rows) in zip(panels, schedules, strict=True):
        for count, line in rows.groupby(COUNT):
            axes.plot(line[ALPHA], line["rounds"], "o-", label=f"{count:,} agents")
        axes.set(title=schedule, xlabel="alpha")
    panels[0].set(ylabel="rounds (mean over the replicates)", ylim=(0, None))
    figures.legend(figure)
    return figure


def plot_paths(paths: pd.DataFrame) -> Figure:
    schedules = paths.groupby("schedule", sort=False)
    figure, panels = figures.new_figure(
        1, len(schedules), title="The path of the error", sharex=True, sharey=True
    )
    for axes, (schedule, rows) in zip(panels, schedules, strict=True):
        for alpha, line in rows.groupby("alpha"):
            axes.semilogy(line["round"], line["bid_gap"].clip(1e-16), label=f"alpha = {alpha}")
        axes.set(title=schedule, xlabel="round")
    panels[0].set(ylabel="largest relative gap to a best reply")
    figures.legend(figure)
    return figure


if __name__ == "__main__":
    run_as_script(SCENARIO, study)
