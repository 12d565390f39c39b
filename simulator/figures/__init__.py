"""Results as Matplotlib figures. Nothing here uses pyplot or leaves a setting changed."""

from .colours import PALETTE, colour
from .comparison_plots import plot_comparison, plot_gains
from .files import save_figure
from .lettering import text
from .plots import (
    plot_allocation,
    plot_bids,
    plot_convergence,
    plot_money,
    plot_network,
    plot_periods,
    plot_resources,
)
from .style import legend, new_figure

__all__ = [
    "PALETTE",
    "colour",
    "legend",
    "new_figure",
    "plot_allocation",
    "plot_bids",
    "plot_comparison",
    "plot_convergence",
    "plot_gains",
    "plot_money",
    "plot_network",
    "plot_periods",
    "plot_resources",
    "save_figure",
    "text",
]
