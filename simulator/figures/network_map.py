"""The map of a network: links coloured by price and sized by load."""

from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.transforms import Affine2D
from numpy.typing import NDArray

from bidshare.mechanisms import InputError
from bidshare.mechanisms.support.numerics import Floats
from bidshare.simulator.formatting.tables import fullness, is_priced
from bidshare.simulator.result import Result

from .colours import FAINT, INK, MUTED
from .layout import places
from .lettering import text, with_unit
from .node_names import name_nodes
from .panel_style import NARROW, cell_size, letter_size
from .scales import is_wide, log_ticks, number_ticks, numeral, percent_ticks

# Viridis from light to dark, without the yellow that is lost on white.
_SHADES = ListedColormap(colormaps["viridis"](np.linspace(0.9, 0, 256)))
_BACKGROUND = "#d5dae1"
_MOST_LINKS, _PICKED = 300, 60
"""More links than the first would hide each other, so only the scarcest are picked out."""

_PRICE_RANGE = 1e3
"""Prices further below the highest share one colour, or the others would all look alike."""


def draw_network(axes: Axes, result: Result) -> None:
    """Where a link runs both ways its directions lie side by side, and traffic keeps right."""
    links, nodes = result.links, result.nodes
    if links is None or nodes is None:
        raise InputError("this result is not of a network, and has no map. Use plot_allocation.")
    rows = {node: row for row, node in enumerate(nodes["id"])}
    ends = np.array([[rows[node] for node in links[end]] for end in ("source", "target")]).T
    graph = nx.empty_graph(len(nodes))
    graph.add_edges_from(ends.tolist())
    spots = places(graph, nodes[["x", "y"]].to_numpy(dtype=float))

    is_crowded = len(links) > _MOST_LINKS
    if is_crowded:
        kept = np.lexsort([links["load"], _shades(links).round(9)])[-_PICKED:]
        axes.add_collection(LineCollection(list(spots[ends]), color=_BACKGROUND, lw=0.4, zorder=1))
        axes.plot([], [], color=_BACKGROUND, lw=1, label="other links")
        which = "dearest" if is_priced(result.columns["links"]) else "fullest"
        axes.set_xlabel(f"The {_PICKED} {which} of {len(links):,} links are in colour.")
        links, ends = links.iloc[kept], ends[kept]
    elif graph.number_of_edges() < len(links):
        axes.set_xlabel("A line for each direction; traffic keeps right.")
    if nodes["x"].isna().all():
        axes.set_xlabel(f"{axes.get_xlabel()}\nThe nodes' places are not geographic.".strip())

    shrink, loads = 0.55 if cell_size(axes)[0] < NARROW else 1.0, links["load"].to_numpy()
    widest = shrink * float(np.clip(42 / np.sqrt(len(links)), 2.2, 6))
    thinnest = widest / 5
    widths = thinnest + (widest - thinnest) * loads / (loads.max() or 1)
    _draw_links(axes, result, links, spots[ends], widths, _lanes(spots, ends, widths))
    for share in (1, 0.25) if loads.any() else ():
        load = f"load {numeral(float(f'{share * loads.max():.3g}'))} {text(result.labels.amount)}"
        width = thinnest + (widest - thinnest) * share
        axes.plot([], [], color=MUTED, lw=width, solid_capstyle="butt", label=load.strip())

    size = 2.2 * widest if len(nodes) <= 60 else shrink * (4 if len(nodes) <= 500 else 1.5)
    axes.scatter(
        spots[:, 0], spots[:, 1], size**2, "white", ec=INK, lw=min(size / 8, 0.8), zorder=3
    )
    weights = _shades(links) if is_crowded else loads
    importance = np.bincount(ends.ravel(), weights.repeat(2), len(nodes)).astype(float)
    name_nodes(axes, graph, nodes["label"].tolist(), spots, importance, size)
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.08)
    axes.set(xticks=[], yticks=[])
    axes.spines[:].set_visible(False)


def _shades(links: pd.DataFrame) -> Floats:
    """What colours a link: its price, or how full it is where there are no prices."""
    priced = links["price"].notna().any()
    return np.nan_to_num(links["price"].to_numpy(dtype=float)) if priced else fullness(links)


def _lanes(spots: Floats, ends: NDArray[np.intp], widths: Floats) -> Floats:
    """How many points to move each link, so that it clears the one in the other direction."""
    pairs = set(map(tuple, ends.tolist()))
    two_way = np.array([(target, source) in pairs for source, target in ends.tolist()])
    dx, dy = (spots[ends[:, 1]] - spots[ends[:, 0]]).T
    right = np.arctan2(dy, dx) - np.pi / 2
    return (two_way * (widths / 2 + 0.25) * np.array([np.cos(right), np.sin(right)])).T


def _draw_links(
    axes: Axes, result: Result, links: pd.DataFrame, segments: Floats, widths: Floats, lanes: Floats
) -> None:
    def draw(chosen: NDArray[np.intp], **paint: Any) -> LineCollection:
        lines = LineCollection(
            list(segments[chosen]),
            linewidths=widths[chosen],
            offsets=lanes[chosen],
            offset_transform=Affine2D().scale(1 / 72) + axes.figure.dpi_scale_trans,
            **paint,
        )
        axes.add_collection(lines, autolim=False)
        return lines

    priced, shades = is_priced(result.columns["links"]), _shades(links)
    free = shades <= 0
    if free.any():
        draw(np.flatnonzero(free), color=FAINT)
        axes.plot([], [], color=FAINT, lw=2, label="price 0" if priced else "unused")
    if free.all():
        return
    low, high = shades[~free].min(), shades[~free].max()
    wide = priced and is_wide(shades[~free])
    scale = LogNorm(max(low, high / _PRICE_RANGE), high) if wide else Normalize(0, high)
    dearest_last = np.flatnonzero(~free)[np.argsort(shades[~free], kind="stable")]
    lines = draw(dearest_last, array=shades[dearest_last], cmap=_SHADES, norm=scale)
    extend = "min" if wide and low < high / _PRICE_RANGE else "neither"
    bar = axes.figure.colorbar(lines, ax=axes, shrink=0.6, aspect=25, pad=0.01, extend=extend)
    bar.ax.spines[:].set_visible(False)
    bar.ax.tick_params(color=FAINT, labelcolor=INK, labelsize=letter_size(axes))
    value, amount = result.labels.value, result.labels.amount
    price = with_unit("price", f"{value or 'money'} per {amount}" if amount else "")
    bar.set_label(price if priced else "load / capacity", color=MUTED, size=letter_size(axes) + 0.5)
    (log_ticks if wide else number_ticks if priced else percent_ticks)(bar.ax.yaxis)
