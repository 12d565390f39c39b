"""Panels with a mark for each agent: named bars for a few, ranked dots for many."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import NDArray

from bidshare.mechanisms.support.numerics import Floats
from bidshare.simulator.result import Result
from bidshare.simulator.text.gains import is_baseline
from bidshare.simulator.text.summaries import amount_unit, has_bids

from .colours import FAINT, INK, MUTED, PALETTE, colour_of
from .lettering import name_label, text, with_unit
from .panel_style import blank, explain_numbers, name_rows, stroke
from .round_panels import mark_changes
from .scales import fit_scale, number_ticks, whole_ticks

MOST_NAMED = 30
_MOST_DOTS = 600
_MONEY = {"payment": PALETTE[2], "rebate": PALETTE[1], "utility": PALETTE[0]}


def draw_allocation(axes: Axes, result: Result) -> None:
    """What each agent gets, beside what it gets today and where welfare is highest."""
    amounts, best = _column(result, "allocation"), _column(result, "efficient_allocation")
    quantity, paint = with_unit("allocation", amount_unit(result)), colour_of(result)
    has_today = "baseline_allocation" in result.columns["outcomes"] and not is_baseline(result)
    today = _column(result, "baseline_allocation") if has_today else None
    today_label = f"today ({text(result.baseline_label)})"
    if len(amounts) <= MOST_NAMED:
        rows = _named_rows(axes, result, quantity)
        if today is None:
            axes.barh(rows, amounts, 0.62, color=paint, label="allocation")
        else:
            axes.barh(rows - 0.12, amounts, 0.46, color=paint, label="allocation")
            axes.barh(rows + 0.24, today, 0.26, color=FAINT, label=today_label)
        axes.vlines(best, rows - 0.42, rows + 0.42, color=INK, lw=2, label="efficient allocation")
        if not result.periods:
            _mark_limits(axes, result, rows, {"minimum": ">", "maximum": "<"})
        return
    ranks, shown = _ranked(axes, "efficient allocation", amounts, best)
    if today is not None:
        axes.plot(ranks, today[shown], "_", ms=6, mew=1.6, color=MUTED, label=today_label)
    axes.plot(ranks, amounts[shown], "o", ms=4.5, mew=0, color=paint, label="allocation")
    axes.plot(ranks, best[shown], color=INK, lw=1, label="efficient allocation")
    axes.set_ylabel(quantity)
    if fit_scale(axes, [amounts[shown], best[shown]]):
        _count_zeros(axes, amounts, "get nothing")


def draw_money(axes: Axes, result: Result) -> None:
    """What each agent pays, gets back and is left with."""
    series = {key: _column(result, key) for key in _MONEY}
    if not series["rebate"].any():
        del series["rebate"]
    quantity = with_unit("money", result.labels.value)
    if len(series["payment"]) <= MOST_NAMED:
        rows, height = _named_rows(axes, result, quantity), 0.78 / len(series)
        for place, (key, figures) in enumerate(series.items()):
            shift = (place - (len(series) - 1) / 2) * height
            axes.barh(rows + shift, figures, height, color=_MONEY[key], label=key)
        _mark_limits(axes, result, rows - (len(series) - 1) / 2 * height, {"budget": "<"})
        return
    ranks, shown = _ranked(axes, "value", _column(result, "value"))
    for key, figures in series.items():
        axes.plot(ranks, figures[shown], "o", ms=3.5, mew=0, color=_MONEY[key], label=key)
    axes.set_ylabel(quantity)
    number_ticks(axes.yaxis)
    # A logarithmic scale would hide the agents who lose.
    if result.vp_satisfied and _column(result, "rebate").min() >= 0:
        fit_scale(axes, [figures[shown] for figures in series.values()])


def draw_bids(axes: Axes, result: Result) -> None:
    """Each agent's last bid."""
    if not has_bids(result):
        blank(axes, "This mechanism takes no bids.")
        return
    bids = _column(result, "bid")
    if len(bids) <= MOST_NAMED:
        axes.barh(_named_rows(axes, result, "bid"), bids, 0.62, color=colour_of(result))
        return
    ranks, shown = _ranked(axes, "bid", bids)
    axes.plot(ranks, bids[shown], "o", ms=3.5, mew=0, color=colour_of(result))
    axes.set_ylabel("bid")
    if fit_scale(axes, bids[shown]):
        _count_zeros(axes, bids, "bid nothing")


def draw_bid_paths(axes: Axes, result: Result) -> None:
    """The bids by round: a line for each of a few agents, or the spread of many.

    Without a history of two rounds or more, the last bids.
    """
    if not has_bid_paths(result):
        draw_bids(axes, result)
        return
    fit_scale(axes, draw_paths(axes, result, result.agent_history, "round", "bid"), zeros="clip")
    mark_changes(axes, result.history)
    whole_ticks(axes.xaxis)
    every = result.history_interval
    axes.set(xlabel="round" + (f" (one in {every:,} is kept)" if every > 1 else ""), ylabel="bid")


def draw_paths(axes: Axes, result: Result, history: pd.DataFrame, time: str, key: str) -> Floats:
    """One column of a table by time and agent: a line for each of a few, or the spread of many.

    Gives the figures that were drawn.
    """
    names = history["name"].unique()
    if len(names) <= len(PALETTE):
        paths = _every_few(history.pivot(index=time, columns="name", values=key))
        for name, paint in zip(names, PALETTE, strict=False):
            axes.plot(paths[name], color=paint, label=_label(result, name), **stroke(len(paths)))
        explain_numbers(axes, names)
    else:
        quartiles = history.groupby(time)[key].quantile([0, 0.25, 0.5, 0.75, 1])
        paths, paint = _every_few(quartiles.unstack()), colour_of(result)
        for band, cut, alpha in (("all agents", 0, 0.15), ("middle half", 0.25, 0.4)):
            low, high = paths[cut], paths[1 - cut]
            axes.fill_between(paths.index, low, high, color=paint, alpha=alpha, lw=0, label=band)
        axes.plot(paths[0.5], color=INK, lw=1.5, label="median")
    return paths.to_numpy()


def has_bid_paths(result: Result) -> bool:
    rounds = result.columns["agent_history"]["round"]
    return has_bids(result) and len(rounds) > 0 and bool(rounds[0] != rounds[-1])


def _label(result: Result, name: str) -> str:
    """For a legend. An agent that has left has no place in the results, and so no number."""
    names = list(result.columns["outcomes"]["name"])
    return name_label(name, names.index(name)) if name in names else text(name)


def _column(result: Result, key: str) -> Floats:
    return np.asarray(result.columns["outcomes"][key], dtype=float)


def _named_rows(axes: Axes, result: Result, quantity: str) -> Floats:
    axes.set_xlabel(quantity)
    return name_rows(axes, result.columns["outcomes"]["name"], margins=1.1)


def _mark_limits(axes: Axes, result: Result, rows: Floats, markers: dict[str, str]) -> None:
    """Mark each agent's limits, but not one so far off that it would dwarf the bars."""
    reach = 1.5 * axes.dataLim.x1
    for key, marker in markers.items():
        if key not in result.columns["outcomes"]:
            continue
        limits = _column(result, key)
        shown = (limits > 0) & (limits <= reach)
        if shown.any():
            style: dict[str, Any] = {"ms": 6, "mfc": "white", "mec": MUTED, "zorder": 3}
            axes.plot(limits[shown], rows[shown], marker, label=key, **style)


def _ranked(axes: Axes, name: str, *keys: Floats) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The ranks to draw, evenly spread, and the agents who hold them. The last key leads."""
    order = np.lexsort(keys)[::-1]
    ranks = np.linspace(0, len(order) - 1, min(len(order), _MOST_DOTS)).round().astype(np.intp)
    drawn = f" ({len(ranks)} of {len(order):,} drawn)" if len(ranks) < len(order) else ""
    axes.set_xlabel(f"agents, ranked by {name}{drawn}")
    axes.update_datalim([(1, 0), (len(order), 0)], updatey=False)
    whole_ticks(axes.xaxis)
    return ranks + 1, order[ranks]


def _count_zeros(axes: Axes, figures: Floats, fate: str) -> None:
    if zeros := int((figures <= 0).sum()):
        axes.set_xlabel(f"{axes.get_xlabel()}\n{zeros:,} {fate}, which this scale cannot show")


def _every_few(paths: pd.DataFrame, most: int = 2001) -> pd.DataFrame:
    return paths.iloc[np.unique(np.linspace(0, len(paths) - 1, most).round().astype(int))]
