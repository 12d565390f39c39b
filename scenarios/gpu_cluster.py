"""Training jobs with measured scaling share GPUs, CPUs and memory, by bids and by fair shares."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bidshare.simulator import Findings, Recipe, Result, run_as_script, simulate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SCENARIO = Path(__file__).with_suffix(".toml")
RULES = [
    ("ssvcg", "none"),
    ("kelly-per-link", "equal"),
    ("max-min", "none"),
    ("drf", "none"),
    ("proportional-fair", "none"),
]
SOURCES = (
    "Measured: each job's throughput (Gavel; Narayanan et al. 2020), and the CPUs and memory that "
    "tasks ask for with a GPU (an Alibaba trace; Weng et al. 2023). Assumed: which job makes which "
    "request, the cluster's size, the quotas, and that a job's value is its speed-up over one GPU."
)


def study(recipe: Recipe, result: Result) -> Findings:
    """Say who gets what, who pays what and what is scarce, and whether bids beat fair shares."""
    runs = {(result.mechanism, result.rebate): result}
    for kind, rebate in RULES:
        if (kind, rebate) not in runs:
            rules = {"mechanism.kind": kind, "mechanism.rebate": rebate}
            runs[kind, rebate] = simulate(recipe.override(rules).build())
    results, drf = list(runs.values()), runs["drf", "none"]

    scaling = pd.read_csv(SCENARIO.with_name("gpu_scaling.csv"))
    one_gpu = scaling.groupby("name")["throughput"].transform("first")
    scaling["speed-up"] = scaling["throughput"] / one_gpu

    jobs = pd.DataFrame(
        {
            "name": result.outcomes["name"],
            "workers": result.outcomes["allocation"],
            "net bill": result.outcomes["payment"] - result.outcomes["rebate"],
            "utility": result.outcomes["utility"],
            "workers under DRF": drf.outcomes["allocation"],
            "utility under DRF": drf.outcomes["utility"],
        }
    )
    mechanisms = pd.DataFrame([summary(run, drf, scaling) for run in results])
    notes = [
        *about_jobs(result),
        *about_resources(result),
        *about_fair_shares(result, drf),
        about_scaling(scaling, result, drf),
        SOURCES,
    ]
    figures = {
        "workers": partial(plot_workers, result, drf),
        "mechanisms": partial(plot_mechanisms, results),
        "scaling": partial(plot_scaling, scaling),
    }
    return Findings(notes, {"jobs": jobs, "mechanisms": mechanisms}, figures)


def summary(run: Result, drf: Result, scaling: pd.DataFrame) -> dict[str, object]:
    return {
        "rules": run.label,
        "status": run.status,
        "efficiency": run.efficiency,
        "jobs keep": run.net_efficiency,
        "fairness": run.fairness,
        "prefer DRF": worse_off(run, drf),
        "speed-up": run.welfare,
        "rounded down": rounded_down(run, scaling),
    }


def worse_off(run: Result, drf: Result) -> int:
    """How many jobs have less utility than under DRF, payments and rebates included."""
    return int((run.outcomes["utility"] < (1 - 1e-6) * drf.outcomes["utility"]).sum())


def rounded_down(run: Result, scaling: pd.DataFrame) -> float:
    """The total speed-up if each job runs at the best measured size that its amount allows."""
    jobs = scaling.merge(run.outcomes[["name", "allocation"]])
    allowed = jobs[jobs["amount"] <= jobs["allocation"] + 1e-6]
    return float(allowed.groupby("name")["speed-up"].max().sum())


def about_jobs(result: Result) -> list[str]:
    jobs = result.outcomes
    at_most = np.isclose(jobs["allocation"], jobs.get("maximum", np.inf)).sum()
    at_least = np.isclose(jobs["allocation"], jobs.get("minimum", 0.0)).sum()
    bills = jobs["payment"] - jobs["rebate"]
    notes = [
        f"Who gets what: under {result.label}, {at_most} of the {len(jobs)} jobs get their "
        f"maximum, and {at_least} only their minimum."
    ]
    if result.payments:
        notes.append(
            f"Who pays what: the jobs pay {result.payments:.3g} and get {result.rebates:.3g} back, "
            f"in units of speed-up. The largest net bill is {bills.max():.3g}, for "
            f"{jobs['name'][bills.idxmax()]}, and {(bills < 0).sum()} jobs come out with a credit."
        )
    return notes


def about_resources(result: Result) -> list[str]:
    if result.resources is None:
        return []
    parts = []
    for row in result.resources.itertuples():
        parts.append(f"{row.name} is {row.load / row.capacity:.0%} used")
        if row.price:
            parts[-1] += f", at a price of {row.price:.2g} a unit"
    return [f"What is scarce: {'; '.join(parts)}."]


def about_fair_shares(result: Result, drf: Result) -> list[str]:
    if result is drf:
        return []
    return [
        f"{result.label} reaches {result.efficiency:.1%} of the best total speed-up, and the jobs "
        f"keep {result.net_efficiency:.1%} after payments. DRF reaches {drf.efficiency:.1%}, with "
        f"no money and a fairness index of {drf.fairness:.2f} against {result.fairness:.2f}. "
        f"{worse_off(result, drf)} of the jobs are better off under DRF."
    ]


def about_scaling(scaling: pd.DataFrame, result: Result, drf: Result) -> str:
    below = scaling["name"][scaling["speed-up"] < 0.95 * scaling["value"]].nunique()
    falling = scaling["name"][scaling.groupby("name")["speed-up"].diff() < 0].nunique()
    return (
        f"The values assume that a job can switch between the measured sizes. {below} curves lie "
        f"over 5% below that at some size, and {falling} even fall. If each amount is rounded down "
        "to one measured size, which leaves GPUs idle, the total speed-up is "
        f"{rounded_down(result, scaling):.1f} instead of {result.welfare:.1f}, and under DRF "
        f"{rounded_down(drf, scaling):.1f} instead of {drf.welfare:.1f}."
    )


def plot_workers(result: Result, drf: Result, *, size: float | None = None) -> "Figure":
    from bidshare.simulator import figures

    figure, [axes] = figures.new_figure(title="Who gets what", size=(size or 7.5, 6))
    places = np.arange(len(result.outcomes))
    for shift, run in (-0.2, result), (0.2, drf):
        colour = figures.colour(run.label)
        axes.barh(places + shift, run.outcomes["allocation"], 0.4, color=colour, label=run.label)
    axes.set_yticks(places, result.outcomes["name"].map(figures.text))
    axes.set(xlabel="workers, of one GPU each", ylim=(len(places) - 0.4, -0.6))
    figures.legend(figure)
    return figure


def plot_mechanisms(results: list[Result], *, size: float | None = None) -> "Figure":
    from bidshare.simulator import figures

    return figures.plot_comparison(
        results, panels=["efficiency", "net_efficiency", "fairness"], size=size
    )


def plot_scaling(scaling: pd.DataFrame) -> "Figure":
    from bidshare.simulator import figures

    models = scaling.groupby(scaling["name"].str.split().str[0], sort=False)
    title = "Measured speed-ups (dots), and the concave curves that stand for them (lines)"
    figure, panels = figures.new_figure(1, len(models), title=title, sharey=True)
    for axes, (model, rows) in zip(panels, models, strict=True):
        for colour, (name, job) in zip(
            figures.PALETTE, rows.groupby("name", sort=False), strict=False
        ):
            axes.plot(
                job["amount"], job["value"], color=colour, label=figures.text(name.split()[-1])
            )
            axes.plot(job["amount"], job["speed-up"], "o", color=colour, markersize=4)
        axes.set_title(figures.text(model), loc="left", fontsize="medium")
        axes.set(xlabel="GPUs", xticks=[1, 2, 4, 8])
        axes.legend(fontsize="small", frameon=False, ncols=2, loc="upper left")
    panels[0].set(ylabel="speed-up over one GPU", ylim=(0, 1.35 * scaling["value"].max()))
    return figure


if __name__ == "__main__":
    run_as_script(SCENARIO, study)
