"""The three figures of the scenario `paper-figures`."""

import pandas as pd
from matplotlib.figure import Figure

from bidshare.mechanisms.design import guo_conitzer
from bidshare.simulator import figures

_SAMPLED = figures.PALETTE[-1]
_AGENTS = "number of agents, n"
_RATIO = "worst surplus / surrogate welfare"


def plot_paper(designs: pd.DataFrame) -> Figure:
    """Both panels of the paper's figure, and the closed form for one indivisible item."""
    title = "The paper's figure: linear rebates designed on random bids"
    figure, (left, right) = figures.new_figure(1, 2, title=title, size=(10.5, 4.8), sharey=True)
    curves = ["no rebate", "numerical", "simulated"]
    scaled = designs.set_index(["alpha", "agents"])[curves]
    scaled = scaled.div(1 - scaled.index.get_level_values("alpha"), axis=0)
    for colour, alpha in zip(figures.PALETTE, designs["alpha"].unique(), strict=False):
        right.plot(scaled.loc[alpha, "no rebate"], ":", color=colour)
        right.plot(scaled.loc[alpha, "numerical"], "o-", ms=3, color=colour, label=f"α = {alpha}")
    half = scaled.loc[0.5]
    limit = [guo_conitzer(agents) for agents in half.index]
    right.plot(half.index, limit, "-.", lw=1, color="black", label="one item (Guo–Conitzer)")
    left.plot(half["no rebate"], ":", color="black", label="no rebate (SSVCG)")
    left.plot(half["numerical"], "o-", ms=3, color="black", label="Numerical")
    left.plot(half["simulated"], "x--", ms=5, color="grey", label="Simulated")
    left.set(xlabel=_AGENTS, ylabel="worst surplus ratio t / (1 − α)", ylim=(0, 1.05))
    right.set(xlabel=_AGENTS)
    left.set_title("(a) α = 0.5", loc="left", size=10)
    right.set_title("(b) Numerical and no rebate, for each α", loc="left", size=10)
    figures.legend(figure)
    return figure


def plot_audited(half: pd.DataFrame) -> Figure:
    """What the sampled design claims and does, beside the rebates that never lose money."""
    title = "Random bids miss the worst case (α = 0.5)"
    figure, (kept, lost) = figures.new_figure(1, 2, title=title, size=(10.5, 4.8))
    rows = half.set_index("agents")
    kept.plot(rows["numerical"], "o--", ms=4, mfc="white", color=_SAMPLED, label="sampled: claimed")
    kept.plot(rows["audited"], "o-", ms=4, color=_SAMPLED, label="sampled: true (certified)")
    for column, rebate, label, marker in (
        ("optimum", "linear", "best linear (certified)", "s"),
        ("cavallo", "Cavallo", "Cavallo (searched)", "^"),
        ("blended", "blended", "blended (searched)", "D"),
    ):
        colour = figures.colour(f"SSVCG + {rebate}")
        kept.plot(rows[column], marker=marker, ms=4, color=colour, label=label)
    lost.plot(rows["deficit"], "o-", ms=4, color=_SAMPLED)
    kept.set(xlabel=_AGENTS, ylabel=_RATIO, ylim=(0, None))
    lost.set(xlabel=_AGENTS, ylabel="worst deficit / surrogate welfare", ylim=(0, None))
    kept.set_title("What the planner keeps", loc="left", size=10)
    lost.set_title("What it can lose: only under the sampled design", loc="left", size=10)
    figures.legend(figure)
    return figure


def plot_alpha(money: pd.DataFrame) -> Figure:
    """The surplus ratio at equilibrium, beside its denominator and its numerator."""
    title = "Raising α shrinks the ratio, not the money kept (at equilibrium, no rebate)"
    figure, panels = figures.new_figure(1, 3, title=title, size=(10.5, 3.8))
    labels = {
        "surplus ratio": "money kept / surrogate welfare",
        "surrogate welfare": "surrogate welfare (units of value)",
        "money kept": "money kept (units of value)",
    }
    for axes, (column, label) in zip(panels, labels.items(), strict=True):
        axes.plot(money["alpha"], money[column], "o-", ms=4, color=figures.colour("SSVCG"))
        axes.set(xlabel="α", ylabel=label, ylim=(0, 1.1 * money[column].max() or None))
    return figure
