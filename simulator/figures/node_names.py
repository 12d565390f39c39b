"""Names on a map, away from the links and from each other."""

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from bidshare.mechanisms.support.numerics import Floats

from .colours import INK
from .lettering import name_label, width
from .panel_style import explain_numbers, letter_size

_MOST_NAMES, _MOST_TRIED = 60, 300
_ANGLES = np.radians([90, 270, 0, 180, 45, 135, 315, 225])
_WAYS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])


def name_nodes(
    axes: Axes,
    graph: nx.Graph,
    names: list[str],
    spots: Floats,
    importance: Floats,
    node_size: float,
) -> None:
    """Name the most important nodes first, and leave out a name that has no room."""
    # The layout is settled only when the figure is drawn, so the scale is an estimate.
    room = 0.9 * 72 * np.array(axes.get_position().size) * axes.figure.bbox.size / axes.figure.dpi
    points = spots / (np.ptp(spots, axis=0) / room).max()
    size = letter_size(axes) - 1
    # Each obstacle is a box: its centre, then half its width and height, in points.
    taken = np.column_stack([points, np.full_like(points, node_size / 4)])
    # The Topology Zoo calls a mere junction "None".
    ranked = [node for node in np.argsort(-importance, kind="stable") if names[node] != "None"]
    most = min(_MOST_NAMES, int(room.prod() / 1200))  # A small map has room for fewer.
    explain_numbers(axes, names)
    for node in ranked[:_MOST_TRIED]:
        name = name_label(names[node], int(node), 18)
        half = np.array([0.31 * size * width(name) + 1, 0.6 * size])
        ways = _clearest_first(points[list(graph[node])] - points[node])
        shifts = ways * (node_size / 2 + 2) + np.sign(ways.round(3)) * half
        # A name that ends beside another node would be read as that one's.
        others = np.delete(points, node, axis=0) - points[node]
        misleads = (abs(others - shifts[:, None]) < half + node_size + size).all(axis=2).any(axis=1)
        for shift in shifts[np.argsort(misleads, kind="stable")]:
            centre = points[node] + shift
            if not (abs(taken[:, :2] - centre) < taken[:, 2:] + half).all(axis=1).any():
                taken = np.vstack([taken, [*centre, *half]])
                label = axes.annotate(name, spots[node], shift, textcoords="offset points")
                halo = withStroke(linewidth=2.5, foreground="white")
                label.set(ha="center", va="center", size=size, color=INK, path_effects=[halo])
                break
        if len(taken) == len(points) + most:
            return


def _clearest_first(links: Floats) -> Floats:
    """The directions around a node, from the one furthest from all of its links."""
    angles = np.arctan2(links[:, 1], links[:, 0])
    nearness = np.cos(_ANGLES[:, None] - angles).max(axis=1, initial=-1)
    return _WAYS[np.argsort(nearness, kind="stable")]
