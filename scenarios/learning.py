"""The strategies side by side, and voluntary participation on the way to equilibrium."""

from functools import partial
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from bidshare.simulator import Findings, Recipe, Result, figures, run_as_script, simulate

SCENARIO = Path(__file__).with_suffix(".toml")
STRATEGIES = "best-response", "fictitious-play", "gradient", "no-regret", "bandit", "price-taker"


def study(recipe: Recipe, result: Result) -> Findings:
    """Give all agents one strategy at a time, from the same first bids."""
    runs = {
        name: simulate(recipe.override({"agents.strategy": name}).build()) for name in STRATEGIES
    }
    table = pd.DataFrame(
        {
            "strategy": name,
            "status": run.status,
            "rounds": run.rounds,
            "efficiency": run.efficiency,
            "last regret": run.max_regret,
            "rounds without VP": int((~run.history["vp_satisfied"]).sum()),
        }
        for name, run in runs.items()
    )
    note = (
        "Voluntary participation (VP) is promised at equilibrium only: on the way there, an agent "
        "that overbids pays more than its share is worth to it. Fictitious play and the bandit "
        "close in ever more slowly, so their regret says more than their status."
    )
    return Findings([note], {"strategies": table}, {"strategies": partial(plot_learning, runs)})


def plot_learning(runs: dict[str, Result]) -> Figure:
    figure, [regret, average, willing] = figures.new_figure(
        1, 3, title="Six ways to learn, from the same first bids", sharex=True
    )
    for name, run in runs.items():
        log = run.history
        regret.loglog(log["round"], log["max_regret"].clip(1e-14), label=name)
        average.loglog(log["round"], log["average_regret"])
        willing.step(log["round"], log["vp_agents"], where="post")
    regret.set(xlabel="round", ylabel="largest regret in the round (money)")
    average.set(xlabel="round", ylabel="largest average regret so far (money)")
    willing.set(xlabel="round", ylabel="agents who lose nothing (VP)")
    figures.legend(figure)
    return figure


if __name__ == "__main__":
    run_as_script(SCENARIO, study)
