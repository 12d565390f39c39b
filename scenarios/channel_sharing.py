"""Phones at different signal strengths share a 20 MHz band."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from bidshare.simulator import Findings, Recipe, Result, run_as_script

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SCENARIO = Path(__file__).with_suffix(".toml")


def study(recipe: Recipe, result: Result) -> Findings:
    """Set each phone's rate against its rate on an equal slice of the band."""
    scenario = recipe.build()
    phones = scenario.agents
    slices = scenario.resource.equal_split(len(phones))
    equal = [phones.valuations[i].value(amount) for i, amount in enumerate(slices)]
    rates = result.outcomes[["name", "value"]].rename(columns={"value": "bidding"})
    rates = rates.merge(pd.DataFrame({"name": phones.names, "equal slices": equal}))
    losers = int((rates["bidding"] < rates["equal slices"]).sum())
    note = (
        f"The band carries {result.welfare:.1f} Mbit/s, against {sum(equal):.1f} Mbit/s in equal "
        f"slices. Efficient is not even: {losers} of {len(rates)} phones get a lower rate this way."
    )
    return Findings([note], {"rates": rates}, {"rates": partial(plot_rates, rates)})


def plot_rates(rates: pd.DataFrame, *, size: float | None = None) -> "Figure":
    from bidshare.simulator import figures

    figure, [axes] = figures.new_figure(
        title="Bidding moves bandwidth to the strong signals", size=size
    )
    rates.set_index(rates["name"].map(figures.text)).head(30).plot.barh(
        ax=axes, color=figures.PALETTE, legend=False, xlabel="rate (Mbit/s)", ylabel=""
    )
    axes.invert_yaxis()
    figures.legend(figure)
    return figure


if __name__ == "__main__":
    run_as_script(SCENARIO, study)
