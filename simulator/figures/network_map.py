"""The map of a network: links coloured by price and sized by load."""

import networkx as nx
import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.patheffects import withStroke

from bidshare.mechanisms import InputError
from bidshare.mechanisms.numerics import Floats

from ..result import Result
from .layout import places
from .lettering import text, with_unit
from .scales import is_wide, log_ticks, percent_ticks
from .style import FAINT, INK, MUTED

# Viridis from light to dark, without the yellow that is lost on white.
_SHADES = ListedColormap(colormaps["viridis"](np.linspace(0.92, 0, 256)))
_THINNEST, _MOST_LABELS = 0.7, 60


def draw_network(axes: Axes, result: Result) -> None:
    """Where a link runs both ways, each half shows the traffic that leaves its own end."""
    links, nodes, spots = located_links(result)
    ends = links[["source", "target"]].to_numpy()
    pairs = set(map(tuple, ends))
    halved = np.array([(target, source) in pairs for source, target in ends])
    starts, stops = spots[ends[:, 0]], spots[ends[:, 1]]
    segments = np.stack([starts, np.where(halved[:, None], (starts + stops) / 2, stops)], axis=1)

    widest = float(np.clip(60 / np.sqrt(len(links)), 2.5, 9))
    loads = links["load"].to_numpy()
    widths = _THINNEST + (widest - _THINNEST) * loads / (loads.max() or 1)
    _draw_links(axes, result, links, segments, widths)
    for share in (1, 0.25) if loads.any() else ():
        load = f"load {share * loads.max():,.3g} {text(result.labels.amount)}".strip()
        width = _THINNEST + (widest - _THINNEST) * share
        axes.plot([], [], color=MUTED, lw=width, solid_capstyle="butt", label=load)

    axes.scatter(*spots.T, s=0.8 * widest**2, c="white", ec=INK, lw=0.8, zorder=3)
    traffic = np.bincount(ends.ravel(), loads.repeat(2), len(nodes))
    _name_nodes(axes, nodes["label"].tolist(), spots, traffic)
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.08)
    axes.set(xticks=[], yticks=[])
    axes.spines[:].set_visible(False)
    if halved.any():
        axes.set_xlabel("Each half of a link shows the traffic that leaves its own end.")


def located_links(result: Result) -> tuple[pd.DataFrame, pd.DataFrame, Floats]:
    """The links with their ends as rows of the nodes, the nodes, and each node's place."""
    if result.links is None or result.nodes is None:
        raise InputError("this result is of one pool, and has no map. Use plot_allocation.")
    rows = {node: row for row, node in enumerate(result.columns["nodes"]["id"])}
    ends = {
        end: [rows[node] for node in result.columns["links"][end]] for end in ("source", "target")
    }
    graph = nx.empty_graph(len(result.nodes))
    graph.add_edges_from(zip(*ends.values(), strict=True))
    spots = places(graph, result.nodes[["x", "y"]].to_numpy(dtype=float))
    return result.links.assign(**ends), result.nodes, spots


def _draw_links(
    axes: Axes, result: Result, links: pd.DataFrame, segments: Floats, widths: Floats
) -> None:
    priced = links["price"].notna().any()
    shades = (links["price"] if priced else links["load"] / links["capacity"]).to_numpy(dtype=float)
    free = shades <= 1e-12 * shades.max()
    if free.any():
        axes.add_collection(LineCollection(list(segments[free]), color=FAINT, lw=widths[free]))
        axes.plot([], [], color=FAINT, lw=2, label="price 0" if priced else "unused")
    if free.all():
        return
    wide = priced and is_wide(shades[~free])
    scale = LogNorm(shades[~free].min(), shades.max()) if wide else Normalize(0, shades.max())
    lines = LineCollection(
        list(segments[~free]), array=shades[~free], cmap=_SHADES, norm=scale, lw=widths[~free]
    )
    axes.add_collection(lines)
    bar = axes.figure.colorbar(lines, ax=axes, shrink=0.6, aspect=25, pad=0.01)
    bar.ax.spines[:].set_visible(False)
    bar.ax.tick_params(color=FAINT, labelcolor=INK, labelsize=9)
    value, amount = result.labels.value, result.labels.amount
    price = with_unit("price", f"{value or 'money'} per {amount}" if amount else "")
    bar.set_label(price if priced else "load / capacity", color=MUTED, size=9.5)
    if wide:
        log_ticks(bar.ax.yaxis)
    elif not priced:
        percent_ticks(bar.ax.yaxis)


def _name_nodes(axes: Axes, names: list[str], spots: Floats, traffic: Floats) -> None:
    """Name the busiest nodes first, above or below, and leave out a name that has no room."""
    room = 0.85 * 72 * axes.get_position().size * axes.figure.bbox.size / axes.figure.dpi
    points = spots / (np.ptp(spots, axis=0) / room).max()
    taken = np.empty((0, 3))
    for node in np.argsort(-traffic, kind="stable")[: 5 * _MOST_LABELS]:
        name = text(names[node], 18)
        half = 2.5 * len(name) + 2
        for lift in (10, -11):
            x, y = points[node] + [0, lift]
            if not (
                (abs(taken[:, 0] - x) < taken[:, 2] + half) & (abs(taken[:, 1] - y) < 11)
            ).any():
                taken = np.vstack([taken, [x, y, half]])
                axes.annotate(
                    name,
                    spots[node],
                    (0, lift),
                    textcoords="offset points",
                    ha="center",
                    va="center",
                    size=8,
                    color=INK,
                    path_effects=[withStroke(linewidth=2.5, foreground="white")],
                )
                break
        if len(taken) == _MOST_LABELS:
            return
