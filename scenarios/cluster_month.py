"""A month on a cluster: how unequal must urgency be before bidding is worth its trouble?"""

import math
from functools import partial
from pathlib import Path
from statistics import NormalDist
from typing import TYPE_CHECKING

import pandas as pd

from bidshare.simulator import Findings, Recipe, Result, run_as_script, simulate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SCENARIO = Path(__file__).with_suffix(".toml")
SPREADS = 0.0, 0.5, 0.75, 1.0, 2.0
EFFICIENCIES = "today", "with money", "with credits"

WORTH_IT = 0.01
"""The part of the best welfare that bidding must add."""


def study(recipe: Recipe, result: Result) -> Findings:
    """Set the trading post, with money and with credits, against today's rule at each spread."""
    money, credits = (at_each_spread(recipe, kind) for kind in ("real", "credits"))
    table = pd.DataFrame(
        {
            "spread of urgency": spread,
            "today": paid.baseline_efficiency,
            "with money": paid.efficiency,
            "with credits": credited.efficiency,
            "losers with money": paid.losers,
            "losers with credits": credited.losers,
            "hours not converged": sum(run.unsettled_periods or 0 for run in (paid, credited)),
        }
        for spread, paid, credited in zip(SPREADS, money, credits, strict=True)
    )
    shown = table.rename(columns={key: f"{key} (%)" for key in EFFICIENCIES})
    shown[[f"{key} (%)" for key in EFFICIENCIES]] *= 100
    figures = {"urgency": partial(plot_urgency, table)}
    return Findings(notes(money, credits), {"urgency": shown}, figures)


def at_each_spread(recipe: Recipe, money: str) -> list[Result]:
    post = {"mechanism.kind": "trading-post", "mechanism.rebate": None, "periods.money": money}
    urgencies = [{"lognormal": [0.0, spread]} if spread else None for spread in SPREADS]
    return [simulate(recipe.override(post | {"periods.urgency": u}).build()) for u in urgencies]


def notes(money: list[Result], credits: list[Result]) -> list[str]:
    equal = money[0]
    return [
        "If all demands are equally urgent, today's rule reaches "
        f"{equal.baseline_efficiency:.2%} of the best welfare, and the trading post "
        f"{equal.efficiency:.2%}. The spread of urgency says how unequal they are: it is the "
        "second number of the lognormal factor that is assumed. "
        f"The spreads {', '.join(f'{spread:g}' for spread in SPREADS)} were tried, once each.",
        _from_where(money, "money"),
        "Credits are points that the users earn and spend among themselves, in place of money. "
        + _from_where(credits, "credits"),
    ]


def _from_where(runs: list[Result], kind: str) -> str:
    for spread, run in zip(SPREADS, runs, strict=True):
        added = run.efficiency - (run.baseline_efficiency or 0.0)
        if added >= WORTH_IT:
            tenth = NormalDist().inv_cdf(0.9)
            return (
                f"With {kind}, the trading post first adds {WORTH_IT:.0%} or more at a spread of "
                f"{spread:g}, where a demand at the top tenth matters "
                f"{math.exp(2 * tenth * spread):.0f} times as much as one at the bottom tenth. "
                f"At that spread it adds {added:.1%}, and {_losers(run)}."
            )
    return f"With {kind}, the trading post adds under {WORTH_IT:.0%} at every spread tried."


def _losers(run: Result) -> str:
    if not run.losers:
        return "no user ends worse off than today"
    users = run.outcomes.set_index("name")
    changes = users["gain"] / (users["utility"] - users["gain"])
    worst = f"{changes.idxmin()!r}, by {-changes.min():.1%}"
    if run.losers == 1:
        return f"one user ends worse off than today: {worst}"
    return f"{run.losers} users end worse off than today, most of all {worst}"


def plot_urgency(table: pd.DataFrame, *, size: tuple[float, float] | None = None) -> "Figure":
    from bidshare.simulator import figures

    figure, [axes] = figures.new_figure(title="Bidding pays as urgency spreads", size=size)
    lines = [
        ("today", "Today's rule", "Max-min", "-"),
        ("with money", "Trading post, money", "Trading post", "-"),
        ("with credits", "Trading post, credits", "Trading post", "--"),
    ]
    for column, label, rule, style in lines:
        spreads, colour = table["spread of urgency"], figures.colour(rule)
        axes.plot(spreads, 100 * table[column], "o" + style, color=colour, label=label)
    axes.set(xlabel="spread of urgency (assumed)", ylabel="part of the best welfare (%)")
    figures.legend(figure)
    return figure


if __name__ == "__main__":
    run_as_script(SCENARIO, study)
