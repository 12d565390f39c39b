"""Panels that follow a trace, period by period."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bidshare.simulator.result import Result

from .agent_panels import draw_paths
from .colours import FAINT, INK, colour_of
from .lettering import price_label, text, with_unit
from .panel_style import LETTER, cell_size, heading, letter_size, stroke
from .scales import fit_scale, number_ticks, thinned


def draw_demand(axes: Axes, result: Result) -> None:
    """What all agents ask for, and what they get."""
    log = _log(axes, result)
    for key, paint, name in (
        ("demand", FAINT, "demand"),
        ("allocation", colour_of(result), "allocation"),
    ):
        periods, amounts = thinned(log["period"], log[key])
        edges = np.append(periods, periods[-1] + 1) - 0.5
        axes.stairs(amounts, edges, fill=True, color=paint, lw=0, label=name)
    if log["capacity"].notna().any():
        capacity = thinned(log["period"], log["capacity"])
        axes.plot(*capacity, color=INK, lw=0.8, drawstyle="steps-mid", label="capacity")
    number_ticks(axes.yaxis)
    axes.set_ylabel(with_unit("amount", result.labels.amount))
    heading(axes, "Demand and allocation, of all agents together")


def draw_price(axes: Axes, result: Result) -> None:
    log = _log(axes, result)
    periods, prices = thinned(log["period"], log["price"])
    axes.plot(periods, prices, color=colour_of(result), **stroke(len(log)))
    fit_scale(axes, [0])  # A price of 0 is common, and a logarithmic scale would hide it.
    axes.set_ylabel(price_label(result.labels, "balance" in result.columns["outcomes"]))
    heading(axes, "The price, which is 0 while nothing is scarce")


def draw_balances(axes: Axes, result: Result) -> None:
    draw_paths(axes, result, pd.DataFrame(result.columns["agent_periods"]), "period", "balance")
    _log(axes, result)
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


def _log(axes: Axes, result: Result) -> pd.DataFrame:
    """The rows to draw, once the axis has as many of their times as fit."""
    log = pd.DataFrame(result.columns["period_history"])
    letters = min(max(map(len, log["time"])), 20) + 4
    room = int((cell_size(axes)[0] - 0.7) / (LETTER * letter_size(axes) * letters))
    # Not at the very end, where a long label would stick out of the figure.
    rows = np.unique(np.linspace(0, len(log), np.clip(room, 2, 8), endpoint=False).astype(int))
    axes.set_xticks(log["period"].iloc[rows], [text(time, 20) for time in log["time"].iloc[rows]])
    axes.set_xlim(log["period"].iloc[0] - 0.5, log["period"].iloc[-1] + 0.5)
    axes.set_xlabel("time")
    return log
