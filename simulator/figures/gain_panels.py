"""The panel of who gains and who loses: a row for each agent, with its numbers."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from numpy.typing import NDArray

from bidshare.mechanisms.support.numerics import Floats
from bidshare.simulator.formatting.changes import relative, signed
from bidshare.simulator.text.gains import Gains
from bidshare.simulator.text.summaries import name_of

from .agent_panels import MOST_NAMED
from .colours import INK
from .lettering import with_unit
from .panel_style import LETTER, letter_size, name_rows
from .total_panels import bar_room, label_bars

_GAIN, _LOSS = "#5aa5d6", "#e8836b"
_EXTREMES = 16
"""Of too many agents to name, so many are shown."""


def shown_agents(gains: Gains) -> NDArray[np.intp]:
    """All agents, or of many those who gain most and those who lose most under any of the rules."""
    if len(gains.names) <= MOST_NAMED:
        return np.arange(len(gains.names))
    lowest = gains.changes.min(axis=0)
    losers = np.argsort(lowest, kind="stable")[: min(int((lowest < 0).sum()), _EXTREMES // 2)]
    winners = np.argsort(-gains.changes.max(axis=0), kind="stable")
    winners = winners[~np.isin(winners, losers)][: _EXTREMES - len(losers)]
    return np.concatenate([winners, losers[::-1]])


def draw_gains(axes: Axes, gains: Gains) -> None:
    """Bars for one rule, and for several a grid with a column for each."""
    agents = shown_agents(gains)
    names = [gains.names[agent] for agent in agents.tolist()]
    rows = name_rows(axes, names, margins=1.3, places=agents, is_tight=len(gains.others) > 1)
    changes, before = gains.changes[:, agents], gains.before[agents]
    if len(gains.others) == 1:
        axes.barh(rows, changes[0], 0.62, color=np.where(changes[0] < 0, _LOSS, _GAIN))
        labels = [_worded(gain, had, " ") for gain, had in zip(changes[0], before, strict=True)]
        label_bars(axes, [0] * len(rows), changes[0].tolist(), labels)
    else:
        _draw_grid(axes, gains, changes, before)
    caption = with_unit("gain", gains.others[0].labels.value) + ", and in % of what it had"
    if len(agents) < len(gains.names):
        caption += f"\nThe {len(agents)} most affected of {len(gains.names):,} agents"
    axes.set_xlabel(caption)


def _draw_grid(axes: Axes, gains: Gains, changes: Floats, before: Floats) -> None:
    points = letter_size(axes)
    letters = int(bar_room(axes) / len(changes) / (LETTER * points))
    strengths = np.sqrt(np.abs(changes) / (np.abs(changes).max() or 1))
    full = np.where(changes[..., None] < 0, to_rgb(_LOSS), to_rgb(_GAIN))
    paints = 1 - (1 - full) * np.where(changes, 0.15 + 0.85 * strengths, 0)[..., None]
    edges = (np.arange(count + 1) - 0.5 for count in changes.shape)
    axes.pcolormesh(*edges, paints.transpose(1, 0, 2), edgecolors="white", linewidth=1)
    for (column, row), gain in np.ndenumerate(changes):
        words = _worded(float(gain), float(before[row]), " " if letters >= 17 else "\n")
        axes.text(column, row, words, ha="center", va="center", size=points - 0.5, color=INK)
    heads = [
        textwrap.fill(
            name_of(result).replace("–", "– "), max(letters, 8), break_long_words=False
        ).replace("– ", "–")
        + (f"\n{(own < 0).sum():,} lose" if result.converged else "\nunsettled")
        for result, own in zip(gains.others, gains.changes, strict=True)
    ]
    axes.set_xticks(range(len(heads)), heads)
    axes.tick_params(axis="x", length=0, labeltop=True, labelbottom=False, labelsize=points - 0.5)
    axes.set(xlim=(-0.5, len(changes) - 0.5), ylim=(len(before) - 0.5, -0.5))
    axes.grid(False)
    axes.spines[:].set_visible(False)


def _worded(gain: float, before: float, gap: str) -> str:
    amount, part = signed(gain), relative(gain, before)
    return (f"{amount}{gap}({part})" if part else amount).replace("-", "−")
