"""Results as Matplotlib figures. Nothing here touches pyplot or the global settings."""

from .lettering import text
from .plots import (
    plot_allocation,
    plot_bids,
    plot_comparison,
    plot_convergence,
    plot_money,
    plot_network,
)
from .style import PALETTE, colour, legend, new_figure

__all__ = [
    "PALETTE",
    "colour",
    "legend",
    "new_figure",
    "plot_allocation",
    "plot_bids",
    "plot_comparison",
    "plot_convergence",
    "plot_money",
    "plot_network",
    "text",
]
