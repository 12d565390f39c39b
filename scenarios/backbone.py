"""Flows bid for bandwidth on the Abilene backbone, under Kelly's mechanism and under SSVCG."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from bidshare.simulator import Findings, Recipe, Result, run_as_script, simulate, tabulate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SCENARIO = Path(__file__).with_suffix(".toml")


def study(recipe: Recipe, result: Result) -> Findings:
    """Set each flow's rate under the two mechanisms against its efficient rate."""

    def under(kind: str) -> Result:
        if kind == result.mechanism:
            return result
        return simulate(recipe.override({"mechanism.kind": kind, "mechanism.rebate": None}).build())

    kelly, ssvcg = under("kelly"), under("ssvcg")
    rates = ssvcg.outcomes[["name", "efficient_allocation"]].assign(
        kelly=kelly.outcomes["allocation"], ssvcg=ssvcg.outcomes["allocation"]
    )
    notes = [
        f"SSVCG reaches {ssvcg.efficiency:.2%} of the best welfare. {ssvcg.verdict}",
        f"Kelly reaches {kelly.efficiency:.2%}. {kelly.verdict}",
    ]
    riders = int((kelly.outcomes["payment"] < 1e-4 * kelly.outcomes["value"]).sum())
    if riders and not kelly.converged:
        notes.append(
            f"Under Kelly, {riders} of {len(rates)} flows pay under 0.01% of what their rate is "
            "worth. They live on what the others leave free, which any bid wins, so no bid is best."
        )
    columns = ["mechanism", "status", "rounds", "efficiency", "max_regret", "payments"]
    tables = {"mechanisms": tabulate([kelly, ssvcg])[columns], "rates": rates}
    return Findings(notes, tables, {"rates": partial(plot_rates, rates, result.labels.amount)})


def plot_rates(rates: pd.DataFrame, unit: str) -> "Figure":
    from bidshare.simulator import figures

    figure, [axes] = figures.new_figure(title="Each flow's rate against its efficient rate")
    served = rates[rates["efficient_allocation"] > 0]
    efficient = served["efficient_allocation"]
    for kind, label in ("kelly", "Kelly"), ("ssvcg", "SSVCG"):
        axes.scatter(
            efficient, served[kind] / efficient, s=14, color=figures.colour(label), label=label
        )
    axes.set(xscale="log", xlabel=f"efficient rate ({unit})", ylabel="rate / efficient rate")
    figures.legend(figure)
    return figure


if __name__ == "__main__":
    run_as_script(SCENARIO, study)
