"""Panels that follow the log, round by round."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bidshare.simulator.formatting.numbers import number, percent
from bidshare.simulator.formatting.rows import bound, is_rounding_error
from bidshare.simulator.result import Result
from bidshare.simulator.text.summaries import surplus

from .colours import INK, MUTED, PALETTE, colour_of
from .lettering import with_unit
from .panel_style import heading, stroke
from .scales import log_scale, number_ticks, percent_ticks, thinned, whole_ticks

_LEARNERS = {"fictitious-play", "gradient", "no-regret", "bandit"}
_MOST_CHANGES = 40
_ROUNDING = 1e-15
"""A relative distance below this is noise, and is drawn here."""


def draw_efficiency(axes: Axes, result: Result) -> None:
    log = _log(axes, result)
    _line(axes, log, log["efficiency"], color=colour_of(result))
    # Rounding errors would otherwise fill the panel of a run that is efficient throughout.
    span = max(1 - log["efficiency"].min(), 1e-3)
    axes.set_ylim(1 - 1.08 * span, max(log["efficiency"].max(), 1) + 0.08 * span)
    percent_ticks(axes.yaxis)
    axes.set_ylabel("welfare / best welfare")
    overall = log["welfare"].sum() / log["optimal_welfare"].sum()
    if result.averaged_rounds:
        heading(axes, f"Efficiency: {percent(result.efficiency)} on average, towards the end")
    elif percent(overall) == percent(result.efficiency):
        heading(axes, f"Efficiency: {percent(overall)}")
    else:
        last = percent(result.efficiency)
        heading(axes, f"Efficiency: {percent(overall)} over all rounds, {last} in the last")


def draw_regret(axes: Axes, result: Result) -> None:
    """How far the bids are from an equilibrium, and for learners how far they were on average."""
    log = _log(axes, result)
    series = {
        "largest regret / best welfare": log["max_regret"] / log["optimal_welfare"],
        "relative gap to the best reply": log["bid_gap"],
    }
    if not _LEARNERS.isdisjoint(result.columns["outcomes"]["strategy"]):
        series["average regret / best welfare"] = log["average_regret"] / log["optimal_welfare"]
    if (everything := pd.concat(series.values())).max() > _ROUNDING:
        for (name, figures), paint in zip(series.items(), PALETTE, strict=False):
            _line(axes, log, figures.clip(_ROUNDING), color=paint, label=name)
        log_scale(axes, everything.clip(_ROUNDING))
        heading(axes, "Distance from equilibrium")
    else:
        _line(axes, log, 0 * log["bid_gap"], color=PALETTE[0])
        axes.set_yticks([0])
        heading(axes, "Distance from equilibrium: none")
    axes.set_ylabel("relative distance")


def draw_surplus(axes: Axes, result: Result) -> None:
    """The surplus ratio beside the design's bound; for a mechanism without one, the surplus."""
    log = _log(axes, result)
    axes.axhline(0, color=MUTED, lw=0.8)
    is_noise = is_rounding_error(log)
    when = "\n(the rebate is paid in the last round only)" if "rebate_paid" in log else ""
    if result.surplus_ratio is None:
        _line(axes, log, log["surplus"].mask(is_noise, 0.0), color=colour_of(result))
        axes.set_ylabel(with_unit("surplus", result.labels.value))
        heading(axes, f"Surplus: {number(surplus(result))}{when}")
        return
    _line(axes, log, log["surplus_ratio"].mask(is_noise, 0.0), color=colour_of(result))
    if log["design_bound"].notna().any():
        name = f"design bound ({result.guarantee})" if result.guarantee else "design bound"
        # Each bound spans its own round, so that a run of one round shows a line too.
        rounds, bounds = thinned(log["round"], log["design_bound"])
        edges = np.append(rounds, rounds[-1] + 1) - 0.5
        axes.stairs(bounds, edges, baseline=None, color=INK, ls="--", lw=1.2, label=name)
    axes.set_ylabel("surplus / surrogate welfare")
    axes.margins(y=0.1)
    limit = "" if result.design_bound is None else f", bound {bound(result.design_bound)}"
    ratio = result.surplus_ratio if surplus(result) else 0.0
    heading(axes, f"Surplus ratio: {number(ratio)}{limit}{when}")


def draw_participation(axes: Axes, result: Result) -> None:
    """The lowest utility, and how many agents were worse off than if they had stayed out."""
    log = _log(axes, result)
    losers = log["agents"] - log["vp_agents"]
    axes.axhline(0, color=MUTED, lw=0.8)
    _line(axes, log, log["min_utility"], color=colour_of(result))
    axes.set_ylabel(with_unit("lowest utility", result.labels.value))
    axes.margins(y=0.1)
    if not losers.any():
        heading(axes, "Nobody is worse off than by staying out")
        return
    rounds, lowest = thinned(log["round"][losers > 0], log["min_utility"][losers > 0])
    axes.plot(rounds, lowest, "x", ms=4, color=PALETTE[8], label="some agent loses")
    heading(
        axes,
        f"Worse off than by staying out: up to {losers.max():,}, at the end {losers.iloc[-1]:,}",
    )


def _log(axes: Axes, result: Result) -> pd.DataFrame:
    """The rows to draw, once the axis of rounds is set up. Before round 1, the opening state."""
    log = pd.DataFrame(result.columns["history"])
    if log.empty:
        agents = len(result.columns["outcomes"]["name"])
        log = pd.DataFrame([result.scalars() | {"round": result.rounds, "agents": agents}])
    first, last = log["round"].iloc[[0, -1]]
    margin = 0.03 * (last - first) or 1
    axes.set_xlim(first - margin, last + margin)
    axes.set_xlabel("round")
    if first == last:
        axes.set_xticks([first])
    else:
        whole_ticks(axes.xaxis)
    number_ticks(axes.yaxis)
    mark_changes(axes, log)
    return log


def mark_changes(axes: Axes, log: pd.DataFrame) -> None:
    """A line at each round in which the market changed, unless they are too many to tell apart."""
    moved = log["agents"].diff().fillna(0) != 0
    revalued = ~np.isclose(
        log["optimal_welfare"],
        log["optimal_welfare"].shift().fillna(log["optimal_welfare"]),
        1e-9,
        0,
    )
    if not 0 < (moved | revalued).sum() <= _MOST_CHANGES:
        return
    kinds = {
        "agents join or leave": (moved, "--"),
        "capacity or values change": (revalued & ~moved, ":"),
    }
    for name, (rows, dashes) in kinds.items():
        for round_ in log["round"][rows]:
            axes.axvline(round_, color=MUTED, lw=1, ls=dashes, alpha=0.8, zorder=1, label=name)


def _line(axes: Axes, log: pd.DataFrame, figures: pd.Series, **style: Any) -> None:
    axes.plot(*thinned(log["round"], figures), **stroke(len(log)) | style)
