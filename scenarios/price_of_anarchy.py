"""Kelly's efficiency falls toward 3/4, while SSVCG with rebates stays efficient."""

from functools import partial
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from bidshare.simulator import Findings, Recipe, Result, figures, run_as_script, sweep

SCENARIO = Path(__file__).with_suffix(".toml")
RIVALS = 2, 3, 5, 10, 30, 100, 300, 1000
RULES = {"kind": "kelly", "rebate": "none"}, {"kind": "ssvcg", "rebate": "cavallo"}


def study(recipe: Recipe, result: Result) -> Findings:
    """Let ever more rivals join one leader, under both mechanisms."""
    leader = recipe.override(
        {"agents": {"name": "leader", "family": "linear", "weight": 1}, "events": [{"round": 1}]}
    )
    rivals = [{"count": m, "family": "linear", "weight": m / (2 * m - 1)} for m in RIVALS]
    runs = sweep(leader, {"events.0.join": rivals, "mechanism": RULES}, replicates=1).runs
    runs["rivals"] = [m for m in RIVALS for _ in RULES]
    table = runs[["rivals", "rules", "status", "efficiency", "net_efficiency"]]
    table = table.rename(columns={"net_efficiency": "agents keep"})
    note = (
        "Under Kelly the leader holds back, since a higher bid raises its own price, and half of "
        "the resource goes to rivals who value it about half as much. Under SSVCG it outbids them "
        "and, once they have left, pays nothing. Linear agents also have inefficient SSVCG "
        "equilibria, which these runs do not reach: see the scenario bluffing."
    )
    return Findings([note], {"by-rivals": table}, {"price-of-anarchy": partial(plot, table)})


def plot(table: pd.DataFrame) -> Figure:
    figure, [total, kept] = figures.new_figure(1, 2, title="One leader against m weaker rivals")
    for rules, line in table.groupby("rules"):
        style = {"color": figures.colour(str(rules)), "marker": "o", "label": rules}
        total.semilogx(line["rivals"], line["efficiency"], **style)
        kept.semilogx(line["rivals"], line["agents keep"], **style)
    formula = [3 / 4 + 1 / (4 * (2 * m - 1)) for m in RIVALS]
    total.plot(RIVALS, formula, "k:", label="3/4 + 1/(4(2m − 1))")
    total.set(xlabel="rivals, m", ylabel="efficiency", ylim=(0.7, 1.02))
    kept.set(xlabel="rivals, m", ylabel="what the agents keep / best welfare", ylim=(0, 1.05))
    figures.legend(figure)
    return figure


if __name__ == "__main__":
    run_as_script(SCENARIO, study)
