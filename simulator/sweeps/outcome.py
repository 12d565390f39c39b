"""The frozen outcome of a sweep."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from bidshare.simulator.scenario import Labels

from .means import MEASURES, cell_means
from .means_text import sweep_html

if TYPE_CHECKING:
    from bidshare.simulator.figures.frame import FigureOrAxes
    from bidshare.simulator.figures.style import Size


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """Every run of a grid, and the means of its cells. `sweep` and `load_sweep` give one.

    Parameters
    ----------
    runs
        A row for each run: the swept keys, `replicate`, `seed`, the scalars of its result, and
        the `error` of a run that failed.
    keys
        The columns of the swept keys.
    warnings
        Each kind of warning once, with the number of runs that gave it.
    labels
        The title and the units.
    reused
        How many of the runs were not made now, but kept from an earlier call with the same folder.
    measures
        The columns of your own measures.
    """

    runs: pd.DataFrame
    keys: tuple[str, ...]
    warnings: tuple[str, ...]
    labels: Labels
    reused: int = 0
    measures: tuple[str, ...] = ()

    @cached_property
    def means(self) -> pd.DataFrame:
        """A row per cell: `runs`, `failures`, the share `converged`, and the main measures.

        Each measure has its mean, and a 95% t-interval from `NAME_low` to `NAME_high`.
        """
        return cell_means(self.runs, self.keys, (*MEASURES, *self.measures))

    def plot(
        self,
        measure: str,
        x: str | None = None,
        *,
        size: "Size | None" = None,
        ax: "FigureOrAxes | None" = None,
    ) -> "FigureOrAxes":
        """Draw the mean of a measure against a swept key, with 95% intervals.

        The next swept key makes the series, and any further ones make the panels. A cross marks a
        mean that counts a run which did not converge.

        Parameters
        ----------
        measure
            Any numeric column of `runs`, such as "efficiency", or "converged".
        x
            The swept key along the horizontal axis. The default is a numeric one, if there is one.
        size
            The width and height in inches, or the width alone, such as 3.4 for one column.
        ax
            Axes of your own to draw a single panel on.

        Returns
        -------
        matplotlib.figure.Figure or matplotlib.axes.Axes
            A new figure, or `ax` if you gave it.
        """
        from .plots import plot_means

        return plot_means(self.runs, self.keys, self.labels, measure, x, size=size, ax=ax)

    def _repr_html_(self) -> str:
        return sweep_html(repr(self)[1:-1], self.runs, self.means, self.keys, self.measures)

    def __repr__(self) -> str:
        over = f" over {', '.join(self.keys)}" if self.keys else ""
        failed = self.runs["error"].count()
        counts = [f"{failed:,} failed"]
        if unsettled := (self.runs["status"] != "converged").sum() - failed:
            counts.append(f"{unsettled:,} did not converge")
        if self.reused:
            counts.append(f"{self.reused:,} kept from before")
        return f"<Sweep of {len(self.runs):,} runs{over}: {', '.join(counts)}>"
