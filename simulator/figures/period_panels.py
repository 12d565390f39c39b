"""Panels that follow a trace, period by period."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bidshare.mechanisms.support.numerics import Floats
from bidshare.simulator.result import Result

from .agent_panels import draw_paths
from .colours import FAINT, INK, colour_of
from .lettering import text, with_unit
from .panel_style import LETTER, cell_size, heading, letter_size
from .scales import number_ticks

_MOST_BLOCKS = 200


def draw_demand(axes: Axes, result: Result) -> None:
    """What all agents ask for, and what they get."""
    means, edges = _means(axes, result, "Total demand and allocation")
    axes.stairs(means["demand"], edges, fill=True, color=FAINT, lw=0, label="demand")
    paint = colour_of(result)
    axes.stairs(means["allocation"], edges, fill=True, color=paint, lw=0, label="allocation")
    if means["capacity"].notna().any():
        axes.stairs(means["capacity"], edges, baseline=None, color=INK, lw=0.8, label="capacity")
    number_ticks(axes.yaxis)
    axes.set_ylabel(with_unit("amount", result.labels.amount))


def draw_price(axes: Axes, result: Result) -> None:
    title = "The price of a unit" if result.capacity else "The average price of a unit"
    means, edges = _means(axes, result, title)
    axes.stairs(means["price"], edges, baseline=None, color=colour_of(result), lw=1.1)
    axes.set_ylim(bottom=0)
    number_ticks(axes.yaxis)
    is_credits = "balance" in result.columns["outcomes"]
    axes.set_ylabel(with_unit("price", "credits" if is_credits else result.labels.value))


def draw_balances(axes: Axes, result: Result) -> None:
    draw_paths(axes, result, pd.DataFrame(result.columns["agent_periods"]), "period", "balance")
    _set_times(axes, result)
    number_ticks(axes.yaxis)
    axes.set_ylabel("credits")
    heading(axes, "The agents' balances")


def panels_of(result: Result) -> list[str]:
    """The panels for which the result has figures."""
    prices = np.array(result.columns["period_history"].get("price", []), dtype=float)
    known = {
        "demand": True,
        "price": bool((prices > 0).any()),
        "balance": "balance" in result.columns["outcomes"],
    }
    return [name for name, is_known in known.items() if is_known]


def _means(axes: Axes, result: Result, title: str) -> tuple[pd.DataFrame, Floats]:
    """The periods in blocks wide enough to see, and the edges of the blocks on the time axis."""
    log = _set_times(axes, result)
    length = math.ceil(len(log) / _MOST_BLOCKS)
    figures = log.reindex(columns=["demand", "allocation", "capacity", "price"]).astype(float)
    if length > 1:
        title += f" (means of {length:,} periods)"
    heading(axes, title)
    edges = np.append(log["period"].iloc[::length], log["period"].iloc[-1] + 1) - 0.5
    return figures.groupby(np.arange(len(log)) // length).mean(), edges


def _set_times(axes: Axes, result: Result) -> pd.DataFrame:
    """Label the axis with as many of the periods' times as fit, and give the periods."""
    log = pd.DataFrame(result.columns["period_history"])
    letters = min(max(map(len, log["time"])), 20) + 4
    room = int((cell_size(axes)[0] - 0.7) / (LETTER * letter_size(axes) * letters))
    # Not at the very end, where a long label would stick out of the figure.
    rows = np.unique(np.linspace(0, len(log), np.clip(room, 2, 8), endpoint=False).astype(int))
    axes.set_xticks(log["period"].iloc[rows], [text(time, 20) for time in log["time"].iloc[rows]])
    axes.set_xlim(log["period"].iloc[0] - 0.5, log["period"].iloc[-1] + 0.5)
    axes.set_xlabel("time")
    return log
