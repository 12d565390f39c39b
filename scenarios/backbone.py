"""Flows share the Abilene backbone under SSVCG, Kelly's two games and the fair-share rules."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from bidshare.simulator import Findings, Recipe, Result, run_as_script, simulate, tabulate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SCENARIO = Path(__file__).with_suffix(".toml")
KINDS = "kelly", "ssvcg", "kelly-per-link", "max-min", "drf", "proportional-fair"
DRAWN = "max-min", "proportional-fair", "kelly-per-link", "ssvcg"


def study(recipe: Recipe, result: Result) -> Findings:
    """Set each flow's rate under each mechanism against its efficient rate."""
    if result.ways is not None:
        return Findings(["Kelly's games need one route for each flow, so none is compared here."])

    def under(kind: str) -> Result:
        if kind == result.mechanism:
            return result
        return simulate(recipe.override({"mechanism.kind": kind, "mechanism.rebate": None}).build())

    runs = {kind: under(kind) for kind in KINDS}
    rates = result.outcomes[["name", "efficient_allocation"]].assign(
        **{kind: run.outcomes["allocation"] for kind, run in runs.items()}
    )
    columns = ["mechanism", "status", "rounds", "efficiency", "max_regret", "payments"]
    mechanisms = tabulate(list(runs.values()))[[*columns, "net_efficiency", "fairness"]]
    figures = {
        "rates": partial(plot_rates, [runs[kind] for kind in DRAWN]),
        "mechanisms": partial(plot_mechanisms, list(runs.values())),
    }
    notes = [*about_bids(runs), *about_fair_shares(runs)]
    return Findings(notes, {"mechanisms": mechanisms, "rates": rates}, figures)


def about_bids(runs: dict[str, Result]) -> list[str]:
    ssvcg, per_link, kelly = runs["ssvcg"], runs["kelly-per-link"], runs["kelly"]
    notes = [
        f"SSVCG reaches {ssvcg.efficiency:.2%} of the best welfare. {ssvcg.verdict}",
        f"Kelly with a bid on each link reaches {per_link.efficiency:.2%}. {per_link.verdict}",
        f"Kelly with one bid for a whole route ends at {kelly.efficiency:.2%}. {kelly.verdict}",
    ]
    riders = int((kelly.outcomes["payment"] < 1e-4 * kelly.outcomes["value"]).sum())
    if riders and not kelly.converged:
        notes[-1] += (
            f" {riders} of the {len(kelly.outcomes)} flows pay under 0.01% of what their rate is "
            "worth. They live on what the others leave free, which any bid wins."
        )
    return notes


def about_fair_shares(runs: dict[str, Result]) -> list[str]:
    max_min, drf, proportional = runs["max-min"], runs["drf"], runs["proportional-fair"]
    ssvcg, per_link = runs["ssvcg"], runs["kelly-per-link"]
    losers = int((ssvcg.outcomes["utility"] < proportional.outcomes["utility"]).sum())
    return [
        f"With no bids and no money, max-min reaches {max_min.efficiency:.2%}, DRF "
        f"{drf.efficiency:.2%} and proportional fairness {proportional.efficiency:.2%}.",
        f"After payments the flows keep {ssvcg.net_efficiency:.2%} under {ssvcg.label}, where "
        f"{losers} of them are worse off than under proportional fairness, and "
        f"{per_link.net_efficiency:.2%} under {per_link.label}. Payments can be handed back: see "
        "the rebates 'guarded' and 'equal'.",
    ]


def plot_rates(results: list[Result], *, size: float | None = None) -> "Figure":
    from bidshare.simulator import figures

    figure, [axes] = figures.new_figure(
        title="Each flow's rate against its efficient rate", size=size
    )
    for result in results:
        served = result.outcomes[result.outcomes["efficient_allocation"] > 0]
        efficient, label = served["efficient_allocation"], result.label
        ratios = served["allocation"] / efficient
        axes.scatter(efficient, ratios, s=14, color=figures.colour(label), label=label)
    axes.set(xscale="log", xlabel=f"efficient rate ({results[0].labels.amount})")
    axes.set(yscale="log", ylabel="rate / efficient rate")
    figures.legend(figure)
    return figure


def plot_mechanisms(results: list[Result], *, size: float | None = None) -> "Figure":
    from bidshare.simulator import figures

    return figures.plot_comparison(
        results, panels=["efficiency", "net_efficiency", "fairness"], size=size
    )


if __name__ == "__main__":
    run_as_script(SCENARIO, study)
