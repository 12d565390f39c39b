"""The pictures of one moment of a run."""

import io
from collections.abc import Callable
from dataclasses import dataclass, replace

from matplotlib.axes import Axes

from bidshare.mechanisms import InputError, SolveError
from bidshare.simulator.figures import agent_panels, gain_panels, period_panels, round_panels
from bidshare.simulator.figures.colours import GRID, INK, MUTED, PALETTE, colour_of
from bidshare.simulator.figures.lettering import with_unit
from bidshare.simulator.figures.network_map import draw_network
from bidshare.simulator.figures.panel_style import blank, heading
from bidshare.simulator.figures.style import legend, new_figure
from bidshare.simulator.figures.total_panels import draw_resources
from bidshare.simulator.formatting.numbers import counted, number
from bidshare.simulator.result import Result
from bidshare.simulator.text import gains, summaries

from .live import Moment

_WIDTH, _HEIGHT, _MAP_SIZE = 4.4, 3.3, (8.8, 6.8)
_DPI = 130
_OF_PERIODS = {
    "demand": period_panels.draw_demand,
    "price": period_panels.draw_price,
    "balance": period_panels.draw_balances,
}
_FROM_MINIMUM = "A loss is counted from the value of the agent's minimum, which it gets free."


@dataclass(frozen=True)
class Picture:
    title: str
    png: bytes
    note: str = ""


def of_run(result: Result) -> dict[str, Picture]:
    """The panels that concern all agents, by name."""
    count = summaries.count_agents(result)
    rows = _size_for(count if count <= agent_panels.MOST_NAMED else 0)
    allocation = f"Allocation in round {result.rounds:,}"
    if result.periods:
        allocation = f"Allocation, summed over {counted(result.periods, 'period')}"
    pictures = {"allocation": _picture(agent_panels.draw_allocation, result, allocation, rows)}
    if "links" in result.columns:
        pictures["map"] = _picture(draw_network, result, "Links: price and load", _MAP_SIZE)
    if "resources" in result.columns:
        pictures["resources"] = _picture(draw_resources, result, "Resources: load and price")
    if result.baseline and not gains.is_baseline(result):
        found = gains.gains([result])
        title = f"Gains against today ({result.baseline_label})"
        size = _size_for(len(gain_panels.shown_agents(found)))
        pictures["gains"] = _picture(
            lambda axes, _: gain_panels.draw_gains(axes, found), result, title, size
        )
    if result.periods:
        names = period_panels.panels_of(result)
        return pictures | {name: _picture(_OF_PERIODS[name], result) for name in names}
    if summaries.has_money(result):
        if result.design_bound != 0:  # Or there is none, for any bids.
            pictures["surplus"] = _picture(round_panels.draw_surplus, result)
        pictures["participation"] = _picture(round_panels.draw_participation, result)
        if "minimum" in result.columns["outcomes"]:
            pictures["participation"] = replace(pictures["participation"], note=_FROM_MINIMUM)
    if summaries.has_bids(result):
        size = _size_for(0) if result.rounds else rows
        pictures["bids"] = _picture(agent_panels.draw_bid_paths, result, "Bids", size)
        pictures["distance"] = _picture(round_panels.draw_regret, result)
    return pictures


def of_agent(moment: Moment, agent: int) -> Picture:
    """One agent's utility against its own bid."""
    return _picture(lambda axes, _: _draw_utility(axes, moment, agent), moment.result)


def _size_for(rows: int) -> tuple[float, float]:
    return _WIDTH, max(_HEIGHT, 1.3 + 0.14 * rows)


def _draw_utility(axes: Axes, moment: Moment, agent: int) -> None:
    heading(axes, "Utility against own bid")
    try:
        curve = moment.curve(agent)
    except (InputError, SolveError):
        blank(axes, "The market could not be cleared\nat some of this agent's bids.")
        return
    if curve is None:
        is_asked = moment.scenario.mechanism.takes == "valuations"
        why = "Each agent reports its valuation." if is_asked else "This rule asks for nothing."
        blank(axes, f"There is no bid to vary.\n{why}")
        return
    axes.plot(curve.bids, curve.utilities, color=colour_of(moment.result), lw=2)
    axes.axvline(curve.current.bid, color=MUTED, lw=0.8, ls=":")
    if curve.limit is not None:
        axes.axvspan(curve.limit, curve.bids[-1], color=GRID, zorder=0, label="over its budget")
    current, best = curve.current, curve.best
    dot, ring = (
        f"current bid {number(current.bid)}",
        f"best reply {number(best.bid)}",
    )
    axes.plot(current.bid, current.utility, "o", ms=7, color=PALETTE[2], label=dot)
    axes.plot(best.bid, best.utility, "o", ms=12, mfc="none", color=INK, label=ring)
    axes.locator_params(axis="x", nbins=5)
    axes.margins(y=0.1)
    axes.set_xlabel("own bid, while the others' stand")
    axes.set_ylabel(with_unit("utility", moment.result.labels.value))


def _picture(
    draw: Callable[[Axes, Result], None],
    result: Result,
    title: str = "",
    size: tuple[float, float] | None = None,
) -> Picture:
    figure, [axes] = new_figure(size=size or (_WIDTH, _HEIGHT))
    figure.set_dpi(_DPI)
    draw(axes, result)
    title = title or axes.get_title("left").replace("\n", " ")
    axes.set_title("", loc="left")  # The page shows it, as text.
    legend(figure)
    stream = io.BytesIO()
    # `savefig` would draw it all twice.
    figure.canvas.print_png(stream, pil_kwargs={"compress_level": 1})  # type: ignore[attr-defined]
    return Picture(title, stream.getvalue())
