"""Where a plot is drawn: on a new figure of the size that the user chose, or on the user's axes."""

import math
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bidshare.mechanisms.support.errors import InputError, require, suggestion

from .fonts import add_missing_fonts
from .lettering import unbroken
from .panel_style import NARROW, cell_size, heading, heading_side, letter_size
from .style import WIDTH, Size, legend, legend_columns, legend_entries, new_figure, sides

if TYPE_CHECKING:
    import typing_extensions

    FigureOrAxes = typing_extensions.TypeVar("FigureOrAxes", bound=Figure | Axes, default=Figure)
else:
    FigureOrAxes = TypeVar("FigureOrAxes")

Panels = str | Sequence[str] | None


class Frame:
    """The place for one plot: `open` gives its panels, and `close` what the plot returns."""

    def __init__(self, title: str, size: Size | None, ax: Any, usual_width: float = WIDTH) -> None:
        if ax is not None:
            require("ax", ax, Axes, "one Matplotlib Axes, as from `pyplot.subplots()`")
            if size is not None:
                raise InputError("axes have their figure's size. Give `ax` or `size`, not both.")
        self.title, self._ax = title, ax
        self.width, self.chosen_height = sides(size, usual_width)
        self.is_narrow = self.width < NARROW
        self.figure: Figure | None = None
        """The new figure, once it is open. There is none when the user gave axes."""

    def open(self, height: float, rows: int = 1, columns: int = 1, **shared: bool) -> list[Axes]:
        """The panels. The figure has this height in inches, unless the user chose one."""
        if self._ax is None:
            size = self.width, self.chosen_height or min(height, 40)
            self.figure, panels = new_figure(rows, columns, title=self.title, size=size, **shared)
            return panels
        if rows * columns > 1:
            raise InputError(
                f"`ax` holds one panel, and this plot has {rows * columns}. "
                "Choose one with `panels`, or leave out `ax`."
            )
        return [self._ax]

    def close(self) -> Any:
        """Add the legend. Give the new figure, or else the user's axes.

        To give their figure would make a notebook show it twice: as the value of the cell, and
        again because pyplot made it.
        """
        if self.figure is not None:
            legend(self.figure)
            if self.figure.legends and not self.chosen_height:
                _make_room_for_legend(self.figure)
            return self.figure
        axes = self._ax
        heading(axes, f"{unbroken(self.title)}\n{axes.get_title(heading_side(axes))}")
        _own_legend(axes)
        add_missing_fonts(axes)
        return axes


def _make_room_for_legend(figure: Figure) -> None:
    """A plot's height allows for one row of it. More would squeeze the panels."""
    names, points = list(legend_entries(figure.axes)), letter_size(figure.axes[0])
    rows = math.ceil(len(names) / legend_columns(names, figure.get_figwidth(), points))
    figure.set_figheight(figure.get_figheight() + (rows - 1) * 1.5 * points / 72)


def _own_legend(axes: Axes) -> None:
    """Below the axes if the figure's layout will make room for it, and otherwise inside them."""
    entries, points = legend_entries([axes]), letter_size(axes)
    if not entries:
        return
    place: dict[str, Any] = {}
    if axes.figure.get_layout_engine() and (labels := axes.xaxis.get_tightbbox()):
        depth = 72 * (axes.bbox.y0 - labels.y0) / axes.figure.dpi
        place = {
            "loc": "upper center",
            "bbox_to_anchor": (0.5, 0),
            "borderaxespad": depth / points + 0.3,
            "ncols": legend_columns(list(entries), cell_size(axes)[0], points),
            "frameon": False,
            "columnspacing": 1.0,
            "handlelength": 1.2,
        }
    axes.legend(entries.values(), entries, fontsize=points, **place)


def chosen_panels(panels: Panels, known: Collection[str], usual: Sequence[str] = ()) -> list[str]:
    """The names of the panels to draw: those asked for, or the usual ones, or all."""
    if panels is None:
        return list(usual or known)
    require("panels", panels, (str, list, tuple), "the name of a panel, or a list of names")
    names = [panels] if isinstance(panels, str) else list(panels)
    for name in names or [""]:
        if not isinstance(name, str) or name not in known:
            raise InputError(f"there is no panel called {name!r}. {suggestion(str(name), known)}")
    return names
