"""A week on a backbone: which links fill, and from how much traffic does bidding pay?"""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bidshare.mechanisms import Network
from bidshare.simulator import Findings, Recipe, Result, run_as_script, simulate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SCENARIO = Path(__file__).with_suffix(".toml")
GROWTHS = 10, 15, 20, 30
TRAFFIC, ASSUMED, EQUAL = "times the measured traffic", "with assumed urgency", "with equal urgency"


def study(recipe: Recipe, result: Result) -> Findings:
    """Count the hours in which each link is full, and set them beside its mean price."""
    network, links, hours = recipe.build().resource, result.links, result.agent_periods
    if not isinstance(network, Network) or network.has_ways or links is None or hours is None:
        return Findings()
    rates = hours["allocation"].to_numpy().reshape(-1, len(network.routes))
    is_full = np.array([network.loads(hour) for hour in rates]) >= (1 - 1e-6) * network.capacities
    table = pd.DataFrame(
        {
            "link": links["source"].astype(str) + " to " + links["target"].astype(str),
            "hours full": is_full.sum(axis=0),
            "mean price": links["price"],
        }
    )
    table = table[table["hours full"] > 0].sort_values("hours full", ascending=False, kind="stable")
    if table.empty:
        return Findings(["No link is ever full, so the rule makes no difference."])
    busiest, growth = table.iloc[0], most_to_add(recipe)
    notes = [
        growth_note(growth),
        f"With the assumed traffic, some link is full in {is_full.any(axis=1).sum()} of the "
        f"{len(rates)} hours, and {len(table)} of the {len(links)} links are full at times. The "
        f"link from {busiest['link']} is full most often, in {busiest['hours full']} hours.",
    ]
    shown = growth.assign(**{case: growth[case].map("{:z.1%}".format) for case in (ASSUMED, EQUAL)})
    tables = {"most-that-any-rule-can-add": shown, "full-links": table}
    return Findings(notes, tables, {"full-links": partial(plot_full_links, table)})


def most_to_add(recipe: Recipe) -> pd.DataFrame:
    """No rule can add more than proportional fairness loses, which grows with the traffic."""
    fair = recipe.override({"mechanism": {"kind": "proportional-fair"}, "periods.money": None})
    table = pd.DataFrame({TRAFFIC: GROWTHS})
    for column, case in (ASSUMED, fair), (EQUAL, fair.override({"periods.urgency": None})):
        runs = (simulate(case.override({"agents.demand_factor": by}).build()) for by in GROWTHS)
        table[column] = [1 - run.efficiency for run in runs]
    return table


def growth_note(growth: pd.DataFrame) -> str:
    def from_where(column: str) -> str:
        enough = growth[TRAFFIC][growth[column] >= 0.01]
        return f"at {enough.min()} times" if len(enough) else "at none of them"

    return (
        f"The measured traffic was tried at {', '.join(map(str, GROWTHS))} times its size. Another "
        f"rule could first add 1% or more {from_where(ASSUMED)}, or {from_where(EQUAL)} if all "
        "demands are equally urgent. With less traffic than that, keep today's rule."
    )


def plot_full_links(table: pd.DataFrame, *, size: tuple[float, float] | None = None) -> "Figure":
    from bidshare.simulator import figures

    figure, [axes] = figures.new_figure(title="The links that fill most often", size=size)
    busiest = table.head(10)
    bars = axes.barh(
        busiest["link"].map(figures.text), busiest["hours full"], color=figures.PALETTE[0]
    )
    axes.bar_label(bars, padding=3)
    axes.invert_yaxis()
    axes.margins(x=0.12)
    axes.set(xlabel="hours full")
    return figure


if __name__ == "__main__":
    run_as_script(SCENARIO, study)
