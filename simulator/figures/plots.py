"""The figures of one run, put together from the panels."""

import math
import textwrap
from typing import Any

from matplotlib.axes import Axes

from bidshare.mechanisms.support.errors import InputError, require
from bidshare.simulator.formatting.numbers import number, percent
from bidshare.simulator.result import Result
from bidshare.simulator.text import summaries

from . import agent_panels, period_panels, round_panels
from .frame import FigureOrAxes, Frame, Panels, chosen_panels
from .lettering import text
from .network_map import draw_network
from .panel_style import cell_size, heading
from .style import Size
from .total_panels import MOST_RESOURCES, draw_resources, draw_totals

_SIDE_BY_SIDE = 6.0
"""In a figure of fewer inches than this, panels go one above the other."""

_BY_ROUND = {
    "efficiency": round_panels.draw_efficiency,
    "regret": round_panels.draw_regret,
    "surplus": round_panels.draw_surplus,
    "participation": round_panels.draw_participation,
}
_BY_PERIOD = {
    "demand": period_panels.draw_demand,
    "price": period_panels.draw_price,
    "balance": period_panels.draw_balances,
}


def plot_allocation(
    result: Result, *, size: Size | None = None, ax: FigureOrAxes | None = None
) -> FigureOrAxes:
    """Draw what each agent gets, beside today's amount, the efficient one and its limits.

    Parameters
    ----------
    result
        What a run gave.
    size
        The width and height in inches, or the width alone, such as 3.4 for one column.
    ax
        Axes of your own to draw on.

    Returns
    -------
    matplotlib.figure.Figure or matplotlib.axes.Axes
        A new figure, or `ax` if you gave it.

    Examples
    --------
    >>> from bidshare import Power, Scenario, simulate
    >>> from bidshare.simulator import figures
    >>> result = simulate(Scenario([Power(4, 0.5), Power(3, 0.5)]))
    >>> figures.plot_allocation(result, size=(6, 3)).get_suptitle()
    'Allocation under SSVCG + Cavallo (alpha = 0.5)'
    """
    frame = _frame("Allocation", result, size, ax)
    [axes] = frame.open(_height(frame, summaries.count_agents(result), 0.3))
    agent_panels.draw_allocation(axes, result)
    when = ", in the last round" if summaries.has_events(result) else ""
    heading(axes, f"{percent(result.efficiency)} of the best possible welfare{when}")
    return frame.close()


def plot_money(
    result: Result,
    *,
    panels: Panels = None,
    size: Size | None = None,
    ax: FigureOrAxes | None = None,
) -> FigureOrAxes:
    """Draw the payments, rebates and utilities, agent by agent and in total.

    Parameters
    ----------
    result
        What a run gave.
    panels
        "agents" or "totals". The default is both, or the first in a figure with room for one.
    size
        The width and height in inches, or the width alone, such as 3.4 for one column.
    ax
        Axes of your own to draw a single panel on.

    Returns
    -------
    matplotlib.figure.Figure or matplotlib.axes.Axes
        A new figure, or `ax` if you gave it.

    Examples
    --------
    >>> from bidshare import Power, Scenario, simulate
    >>> from bidshare.simulator import figures
    >>> result = simulate(Scenario([Power(4, 0.5), Power(3, 0.5)]))
    >>> len(figures.plot_money(result, panels="totals").axes)
    1
    """
    frame = _frame("Money", result, size, ax)
    has_room = frame.width >= _SIDE_BY_SIDE or (frame.chosen_height or math.inf) >= 3.5
    names = chosen_panels(panels, ("agents", "totals"), [] if has_room else ["agents"])
    heights = {
        "agents": _height(frame, summaries.count_agents(result), 0.38),
        "totals": _height(frame, 2, 0.38),
    }
    if frame.width < _SIDE_BY_SIDE:
        shares = [heights[name] - 0.9 for name in names]
        grid = frame.open(sum(shares) + 0.5 + 0.5 * len(names), rows=len(names))
        if len(grid) > 1:
            grid[0].get_gridspec().set_height_ratios(shares)  # type: ignore[union-attr]
    else:
        grid = frame.open(max(heights[name] for name in names), columns=len(names))
    for axes, name in zip(grid, names, strict=True):
        if name == "agents":
            agent_panels.draw_money(axes, result)
            heading(axes, "Each agent")
        else:
            draw_totals(axes, result)
            heading(axes, f"In total: a surplus of {number(summaries.surplus(result))}")
    return frame.close()


def plot_bids(
    result: Result, *, size: Size | None = None, ax: FigureOrAxes | None = None
) -> FigureOrAxes:
    """Draw the bids round by round, or the last bids if no history was kept.

    Parameters
    ----------
    result
        What a run gave.
    size
        The width and height in inches, or the width alone, such as 3.4 for one column.
    ax
        Axes of your own to draw on.

    Returns
    -------
    matplotlib.figure.Figure or matplotlib.axes.Axes
        A new figure, or `ax` if you gave it.

    Examples
    --------
    >>> from bidshare import Power, Scenario, simulate
    >>> from bidshare.simulator import figures
    >>> result = simulate(Scenario([Power(4, 0.5), Power(3, 0.5)], mechanism="kelly"))
    >>> figures.plot_bids(result).get_suptitle()
    'Bids under Kelly'
    """
    frame, has_paths = _frame("Bids", result, size, ax), agent_panels.has_bid_paths(result)
    _check_has_rounds(result)
    rows = math.inf if has_paths else summaries.count_agents(result)
    [axes] = frame.open(_height(frame, rows, 0.3))
    agent_panels.draw_bid_paths(axes, result)
    if not has_paths and summaries.has_bids(result):
        heading(axes, f"After round {result.rounds:,}" if result.rounds else "The opening bids")
    return frame.close()


def plot_convergence(
    result: Result,
    *,
    panels: Panels = None,
    size: Size | None = None,
    ax: FigureOrAxes | None = None,
) -> FigureOrAxes:
    """Draw how the run went, round by round.

    Parameters
    ----------
    result
        What a run gave.
    panels
        One or more of "efficiency", "regret", "surplus" and "participation". The default is all,
        or the first two in a figure with no room for more.
    size
        The width and height in inches, or the width alone, such as 3.4 for one column.
    ax
        Axes of your own to draw a single panel on.

    Returns
    -------
    matplotlib.figure.Figure or matplotlib.axes.Axes
        A new figure, or `ax` if you gave it.

    Examples
    --------
    >>> from bidshare import Power, Scenario, simulate
    >>> from bidshare.simulator import figures
    >>> result = simulate(Scenario([Power(4, 0.5), Power(3, 0.5)]))
    >>> len(figures.plot_convergence(result, panels=["efficiency", "regret"]).axes)
    2
    """
    frame = _frame("Round by round", result, size, ax)
    _check_has_rounds(result)
    has_room = (frame.chosen_height or math.inf) >= (3.5 if frame.width >= _SIDE_BY_SIDE else 4.5)
    names = chosen_panels(panels, _BY_ROUND, [] if has_room else ["efficiency", "regret"])
    columns = 2 if frame.width >= _SIDE_BY_SIDE and len(names) % 2 == 0 else 1
    rows = len(names) // columns
    grid = frame.open(1.2 + 1.35 * rows if frame.is_narrow else 1.2 + 2.7 * rows, rows, columns)
    for axes, name in zip(grid, names, strict=True):
        _BY_ROUND[name](axes, result)
        if len(grid) > 1 and cell_size(axes)[1] < 1.4:
            axes.set_ylabel("")  # It would not fit, and the heading says nearly the same.
        elif frame.is_narrow:
            axes.set_ylabel(textwrap.fill(axes.get_ylabel(), 17))
    if columns == 1:
        _label_only_last(grid)
    return frame.close()


def plot_periods(
    result: Result,
    *,
    panels: Panels = None,
    size: Size | None = None,
    ax: FigureOrAxes | None = None,
) -> FigureOrAxes:
    """Draw a trace over time: demand against allocation, the price, and the balances of credits.

    Parameters
    ----------
    result
        What a run over a trace gave.
    panels
        One or more of "demand", "price" and "balance". The default is all that the run has.
    size
        The width and height in inches, or the width alone, such as 3.4 for one column.
    ax
        Axes of your own to draw a single panel on.

    Returns
    -------
    matplotlib.figure.Figure or matplotlib.axes.Axes
        A new figure, or `ax` if you gave it.

    Examples
    --------
    >>> from bidshare import Power, Scenario, simulate
    >>> from bidshare.simulator import Periods, figures
    >>> trace = Periods([[3, 1], [1, 0], [2, 4]])
    >>> result = simulate(Scenario([Power(1, 0.5)] * 2, 3, "max-min", periods=trace))
    >>> figures.plot_periods(result).get_suptitle()
    'Period by period under Max-min'
    """
    frame = _frame("Period by period", result, size, ax)
    if not result.periods:
        raise InputError("this result is not of a trace, and has no periods. Use plot_convergence.")
    names = chosen_panels(panels, period_panels.panels_of(result))
    grid = frame.open(1.0 + (1.5 if frame.is_narrow else 2.4) * len(names), rows=len(names))
    for axes, name in zip(grid, names, strict=True):
        _BY_PERIOD[name](axes, result)
    _label_only_last(grid)
    return frame.close()


def plot_network(
    result: Result, *, size: Size | None = None, ax: FigureOrAxes | None = None
) -> FigureOrAxes:
    """Draw the map of a network, with links coloured by price and sized by load.

    Parameters
    ----------
    result
        What a run on a network gave.
    size
        The width and height in inches, or the width alone, such as 3.4 for one column.
    ax
        Axes of your own to draw on.

    Returns
    -------
    matplotlib.figure.Figure or matplotlib.axes.Axes
        A new figure, or `ax` if you gave it.

    Examples
    --------
    >>> import networkx as nx
    >>> from bidshare import Power, Scenario, simulate
    >>> from bidshare.mechanisms import Network
    >>> from bidshare.simulator import figures
    >>> link = Network(nx.Graph([("a", "b", {"capacity": 1})]), [("a", "b")] * 2)
    >>> result = simulate(Scenario([Power(4, 0.5), Power(3, 0.5)], link, "vcg"))
    >>> figures.plot_network(result).get_suptitle()
    'Links under VCG'
    """
    frame = _frame("Links", result, size, ax)
    tallest = 0.85 * frame.width + (0.8 if frame.is_narrow else 0)
    [axes] = frame.open(tallest)
    draw_network(axes, result)
    if frame.figure and not frame.chosen_height:
        flatness = axes.dataLim.height / (axes.dataLim.width or axes.dataLim.height)
        fitting = (1.2 if frame.is_narrow else 1.8) + 0.8 * frame.width * flatness
        frame.figure.set_figheight(min(max(fitting, tallest / 2), tallest))
    return frame.close()


def plot_resources(
    result: Result, *, size: Size | None = None, ax: FigureOrAxes | None = None
) -> FigureOrAxes:
    """Draw how much of each resource is used, its price, and which resources bind.

    Parameters
    ----------
    result
        What a run with several resources gave.
    size
        The width and height in inches, or the width alone, such as 3.4 for one column.
    ax
        Axes of your own to draw on.

    Returns
    -------
    matplotlib.figure.Figure or matplotlib.axes.Axes
        A new figure, or `ax` if you gave it.

    Examples
    --------
    >>> from bidshare import Power, Scenario, simulate
    >>> from bidshare.mechanisms import SeveralResources
    >>> from bidshare.simulator import figures
    >>> cluster = SeveralResources({"cpu": 9, "gpu": 2}, {"cpu": [1, 3], "gpu": [1, 0]})
    >>> result = simulate(Scenario([Power(4, 0.5), Power(3, 0.5)], cluster, "vcg"))
    >>> figures.plot_resources(result).get_suptitle()
    'Resources under VCG'
    """
    frame = _frame("Resources", result, size, ax)
    count = len(result.columns["resources"]["name"]) if "resources" in result.columns else 1
    [axes] = frame.open(_height(frame, min(count, MOST_RESOURCES), 0.3) - 0.4)
    draw_resources(axes, result)
    return frame.close()


def _frame(subject: str, result: Result, size: Size | None, ax: Any) -> Frame:
    require("result", result, Result, "one result, as from `simulate`")
    ending = "" if result.converged else ", not converged"
    return Frame(f"{subject} under {text(summaries.rules(result), 64)}{ending}", size, ax)


def _check_has_rounds(result: Result) -> None:
    if result.periods:
        raise InputError("a trace is logged by period, and not by round. Use plot_periods.")


def _label_only_last(column: list[Axes]) -> None:
    for axes in column[:-1]:
        axes.set_xlabel("")
        axes.tick_params(labelbottom=False)


def _height(frame: Frame, rows: float, per_row: float) -> float:
    """Inches for a panel with a row for each of so many names, or with dots if they are many."""
    if rows > agent_panels.MOST_NAMED:
        return 2.8 if frame.is_narrow else 4.6
    if frame.is_narrow:
        return max(1.3 + 0.5 * per_row * rows, 2.0)
    return max(1.8 + per_row * rows, 3.4)
