"""A month on a cluster: how unequal must urgency be before bidding is worth its trouble?"""

from functools import partial
from pathlib import Path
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
    rows = []
    for spread in SPREADS:
        urgency = {"lognormal": [0.0, spread]} if spread else None
        keys = {
            "periods.urgency": urgency,
            "mechanism.kind": "trading-post",
            "mechanism.rebate": None,
        }
        money, credits = (
            simulate(recipe.override(keys | {"periods.money": kind}).build())
            for kind in ("real", "credits")
        )
        rows.append(
            {
                "spread of urgency": spread,
                "today": money.baseline_efficiency,
                "with money": money.efficiency,
                "with credits": credits.efficiency,
                "losers with money": money.losers,
                "losers with credits": credits.losers,
                "unsettled hours": sum(run.unsettled_periods or 0 for run in (money, credits)),
            }
        )
    table = pd.DataFrame(rows)
    shown = table.rename(columns={key: f"{key} (%)" for key in EFFICIENCIES})
    shown[[f"{key} (%)" for key in EFFICIENCIES]] *= 100
    return Findings(notes(table), {"urgency": shown}, {"urgency": partial(plot_urgency, table)})


def notes(table: pd.DataFrame) -> list[str]:
    equal = table.iloc[0]
    return [
        f"If all demands are equally urgent, today's rule reaches {equal['today']:.2%} of the best "
        f"welfare, and the trading post {equal['with money']:.2%}. The spread of urgency says how "
        "unequal they are. At 0.5, a demand at the top tenth matters 3.6 times as much as one at "
        "the bottom tenth; at 1, 13 times. "
        f"The spreads {', '.join(f'{spread:g}' for spread in SPREADS)} were tried, once each.",
        _from_where(table, "money"),
        "Credits are points that the users earn and spend among themselves, in place of money. "
        + _from_where(table, "credits"),
    ]


def _from_where(table: pd.DataFrame, kind: str) -> str:
    added = table[f"with {kind}"] - table["today"]
    if not (added >= WORTH_IT).any():
        return f"With {kind}, the trading post adds under {WORTH_IT:.0%} at every spread tried."
    first = (added >= WORTH_IT).idxmax()
    losers = table[f"losers with {kind}"][first]
    who = {0: "no user ends", 1: "one user ends"}.get(losers, f"{losers} users end")
    return (
        f"With {kind}, the trading post first adds {WORTH_IT:.0%} or more at a spread of "
        f"{SPREADS[first]:g}. It adds {added[first]:.1%} there, and {who} worse off than today."
    )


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
