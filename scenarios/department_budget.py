"""The 15 US cabinet departments share 90% of their FY2015 budget."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from bidshare.simulator import Findings, Recipe, Result, run_as_script

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SCENARIO = Path(__file__).with_suffix(".toml")


def study(recipe: Recipe, result: Result) -> Findings:
    """See who bears the cut."""
    departments = pd.read_csv(SCENARIO.with_name("departments.csv"))
    cuts = departments[["name", "shape", "fy2015"]].merge(result.outcomes[["name", "allocation"]])
    cuts = cuts.rename(columns={"shape": "assumed shape"})
    cuts["cut (%)"] = 100 * (1 - cuts["allocation"] / cuts["fy2015"])
    note = (
        "The budgets are data, from the US Office of Management and Budget. The valuations are "
        "assumptions: a marginal value of 1 at the FY2015 budget, and a curvature (shape 0.3, 0.5 "
        "or 0.7) that makes a steadier budget harder to cut. The cuts follow from those shapes "
        "alone, and say nothing about what any department needs."
    )
    return Findings([note], {"cuts": cuts}, {"cuts": partial(plot_cuts, cuts)})


def plot_cuts(cuts: pd.DataFrame, *, size: float | None = None) -> "Figure":
    from bidshare.simulator import figures

    figure, [axes] = figures.new_figure(
        title="Who bears the cut, under the assumed curvatures", size=size
    )
    for colour, (shape, group) in zip(figures.PALETTE, cuts.groupby("assumed shape"), strict=False):
        names = group["name"].map(figures.text)
        axes.barh(names, group["cut (%)"], color=colour, label=f"assumed shape {shape}")
    axes.set(xlabel="cut from the FY2015 budget (%)")
    axes.invert_yaxis()
    figures.legend(figure)
    return figure


if __name__ == "__main__":
    run_as_script(SCENARIO, study)
