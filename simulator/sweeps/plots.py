"""A measure against one swept key. The next key makes the series, and any others the panels."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from bidshare.mechanisms import InputError
from bidshare.mechanisms.support.errors import suggestion
from bidshare.simulator.figures import PALETTE, colour, text
from bidshare.simulator.figures.colours import RULE_COLOURS
from bidshare.simulator.figures.frame import FigureOrAxes, Frame
from bidshare.simulator.figures.lettering import with_unit
from bidshare.simulator.figures.panel_style import LETTER, blank, cell_size, heading, letter_size
from bidshare.simulator.figures.scales import log_ticks, percent_ticks, whole_ticks
from bidshare.simulator.figures.style import WIDTH, Size, legend_columns
from bidshare.simulator.formatting.names import label
from bidshare.simulator.formatting.rows import is_rounding_error
from bidshare.simulator.inputs.assembly import names_a_file
from bidshare.simulator.scenario import Labels

from .axes import RULES
from .key_names import named, short
from .means import cell_means

_MOST_PANELS, _MOST_NAMES, _MOST_MARKS = 12, 30, 25
_MARKERS = "osD^v<>phX"
_KIND, _REBATE = "mechanism.kind", "mechanism.rebate"
_UNSETTLED = "not all runs converged"
_KEY_NAMES = {
    "agents.count": "number of agents",
    "resource.capacity": "capacity",
    "dynamics.bids.count": "allowed bids, besides 0",
}
_NAMES = {
    "efficiency": "welfare / best possible",
    "net_efficiency": "agents keep / best welfare",
    "liquid_efficiency": "liquid welfare / best possible",
    "fairness": "fairness (Jain's index)",
    "surplus": "surplus kept by the planner",
    "baseline_efficiency": "baseline's welfare / best possible",
    "average_efficiency": "welfare / best possible, over all rounds",
    "losers": "agents worse off than under the baseline",
    "converged": "share of runs that converged",
    "vp_satisfied": "share of runs in which no agent loses",
}
_FRACTIONS = (
    "efficiency",
    "net_efficiency",
    "liquid_efficiency",
    "baseline_efficiency",
    "average_efficiency",
    "converged",
    "feasible",
    "vp_satisfied",
)
_MONEY = ("welfare", "optimal_welfare", "payments", "rebates", "surplus", "max_regret")


def plot_means(
    runs: pd.DataFrame,
    swept: Sequence[str],
    labels: Labels,
    measure: str,
    x: str | None,
    *,
    size: Size | None = None,
    ax: FigureOrAxes | None = None,
) -> FigureOrAxes:
    """See `Sweep.plot`."""
    cells, keys = _cells(runs, swept, measure)
    x = _horizontal(cells, keys, x, swept)
    others = sorted((k for k in keys if k != x and cells[k].nunique() > 1), key=RULES.__ne__)
    by, across = others[:1], others[1:]
    all_cells = len(cells)
    most_series = len(RULE_COLOURS) if by == [RULES] else len(PALETTE)
    for columns, most in ((by, most_series), (across, _MOST_PANELS)):
        cells = _thinned(cells, columns, most)
    if not _is_numeric(cells[x]):
        cells = _thinned(cells, [x], _MOST_NAMES)

    panels = _groups(cells, across) or [("", cells)]
    if ax is not None and len(panels) > 1:
        raise InputError(
            f"`ax` holds one panel, and this sweep has one for each value of {', '.join(across)}. "
            "Leave out `ax`, or draw some rows of `means` yourself."
        )
    wide = len(panels) if len(panels) < 4 else 2 if len(panels) == 4 else 3
    title = measure.replace("_", " ").capitalize().replace("Vp ", "VP ")
    if cells["high"].notna().any():
        title += ": means with 95% intervals"
    if len(cells) < all_cells:
        title += f" ({len(cells):,} of {all_cells:,} cells)"
    frame = Frame(title, size, ax, usual_width=min(max(4.5 + 3.0 * wide, WIDTH), 13.0))
    wide = max(min(wide, int(frame.width / 2.2)), 1)
    names, high = [name for name, _ in _groups(cells, by)], math.ceil(len(panels) / wide)
    entries = [*names, _UNSETTLED] if (cells["converged"] < 1).any() else names
    grid = frame.open(_height(frame, high, entries, cells[x]), high, wide, sharey=True)
    for axes, (name, panel) in zip(grid, panels, strict=False):
        heading(axes, name)
        for series, rows in _groups(panel, by):
            _draw(axes, rows, cells[x], series, names)
        _mark_axes(axes, cells, x, measure)
    for axes in grid[::wide]:
        unit = labels.value if measure in _MONEY else ""
        quantity = with_unit(_NAMES.get(measure, measure.replace("_", " ")), unit)
        axes.set_ylabel(textwrap.fill(quantity, 30) if frame.is_narrow else quantity)
    for axes in grid[len(panels) :]:
        axes.set_visible(False)
    if cells.empty:
        blank(grid[0], "No run has this figure.")
    return frame.close()


def _height(frame: Frame, panels: int, series: list[str], along: pd.Series) -> float:
    """Inches for so many panels one above the other, and for a legend of these series."""
    points, panel = (7, 1.8) if frame.is_narrow else (9, 2.8)
    if not _is_numeric(along) and along.nunique() > 4:
        panel += 0.7  # Their names will stand on end.
    lines = math.ceil(len(series) / legend_columns(series, frame.width, points)) if series else 0
    return (0.6 if frame.is_narrow else 1.3) + panels * panel + lines * 1.7 * points / 72


def _cells(
    runs: pd.DataFrame, swept: Sequence[str], measure: str
) -> tuple[pd.DataFrame, list[str]]:
    """The `mean`, `low` and `high` of each distinct cell, and the keys that tell them apart."""
    runs = runs[runs["error"].isna()]
    runs = runs.assign(converged=runs["status"] == "converged")
    runs["surplus"] = runs["surplus"].mask(is_rounding_error(runs).astype(bool), 0.0)
    known = [key for key in runs if pd.api.types.is_numeric_dtype(runs[key])]
    if measure not in known:
        raise InputError(f"there is no measure called {measure!r}. {suggestion(measure, known)}")
    keys = list(swept)
    if RULES not in keys and (not keys or _KIND in keys or _REBATE in keys):
        # A mechanism without rebates fills several cells with the same runs, and shows once.
        kinds, rebates = runs["mechanism"], runs["rebate"]
        if _REBATE in keys:
            # A design goes by the name of its file.
            rebates = rebates.mask(
                runs[_REBATE].map(names_a_file) & (rebates != "none"), runs[_REBATE]
            )
        runs = runs.assign(**{RULES: list(map(label, kinds, rebates))})
        keys = [RULES, *(key for key in keys if key not in (_KIND, _REBATE))]
        runs = runs.drop_duplicates([*keys, "replicate"])
    cells = cell_means(runs.assign(mean=runs[measure]), keys, ["mean"])
    return cells.rename(columns={"mean_low": "low", "mean_high": "high"}).dropna(
        subset="mean"
    ), keys


def _horizontal(cells: pd.DataFrame, keys: list[str], x: str | None, swept: Sequence[str]) -> str:
    if x is None:
        return max(keys, key=lambda k: (cells[k].nunique() > 1, _is_numeric(cells[k]), k != RULES))
    if x in keys:
        return x
    if RULES in keys and x in ("mechanism", *swept):
        return RULES
    raise InputError(f"{x!r} is not a swept key. {suggestion(x, swept or keys)}")


def _are_spread(values: ArrayLike) -> bool:
    """Whether each has room for a label of its own on a linear axis."""
    gaps = np.diff(np.sort(values))
    return len(gaps) > 0 and gaps.min() > gaps.sum() / 10


def _is_numeric(column: pd.Series) -> bool:
    return column.dtype.kind in "if"


def _thinned(cells: pd.DataFrame, columns: list[str], most: int) -> pd.DataFrame:
    """The cells of at most so many groups, evenly spread."""
    if not columns or cells.empty:
        return cells
    group = cells.groupby(columns, sort=False).ngroup()
    return cells[group.isin(np.linspace(0, group.max(), most).round())]


def _groups(cells: pd.DataFrame, columns: list[str]) -> list[tuple[str, pd.DataFrame]]:
    if not columns:
        return [("", cells)]
    keys = list(cells.columns)
    return [
        (
            ", ".join(text(named(*pair, keys), 40) for pair in zip(columns, values, strict=True)),
            rows,
        )
        for values, rows in cells.groupby(columns, sort=False)
    ]


def _draw(axes: Axes, rows: pd.DataFrame, along: pd.Series, name: str, names: list[str]) -> None:
    turn, distinct = names.index(name), len(set(map(colour, names))) == len(names)
    shade = (
        colour(name) if distinct and name and " = " not in name else PALETTE[turn % len(PALETTE)]
    )
    # Hollow marks of several shapes, since mechanisms often coincide.
    marks: dict[str, Any] = {
        "marker": _MARKERS[turn % len(_MARKERS)],
        "markerfacecolor": "none",
        "markersize": letter_size(axes) - 3,
        "label": name,
    }
    if _is_numeric(along):
        rows = rows.sort_values(along.name)
        where = rows[along.name]
        _cross_out_unsettled(axes, where, rows)
        every = math.ceil(len(rows) / _MOST_MARKS) or 1
        axes.plot(where, rows["mean"], color=shade, markevery=every, **marks)
        axes.fill_between(where, rows["low"], rows["high"], color=shade, alpha=0.18, linewidth=0)
        if len(rows) > 1:
            return
    else:
        where = pd.Index(along.unique()).get_indexer(rows[along.name])
        where = where + 0.6 * ((turn + 0.5) / len(names) - 0.5)
        _cross_out_unsettled(axes, where, rows)
    for at, (_, row) in zip(where, rows.iterrows(), strict=True):
        own = colour(row[RULES]) if along.name == RULES and not name else shade
        axes.errorbar(at, row["mean"], row["high"] - row["mean"], color=own, capsize=3, **marks)


def _cross_out_unsettled(axes: Axes, where: ArrayLike, rows: pd.DataFrame) -> None:
    """Mark the means that count a run which did not converge."""
    if (unsettled := (rows["converged"] < 1).to_numpy()).any():
        places, means = np.asarray(where)[unsettled], rows["mean"][unsettled]
        size = letter_size(axes)
        axes.plot(places, means, "x", color="black", markersize=size, zorder=3, label=_UNSETTLED)


def _mark_axes(axes: Axes, cells: pd.DataFrame, x: str, measure: str) -> None:
    axes.set_xlabel("" if x == RULES else _KEY_NAMES.get(x) or short(x, list(cells)))
    values = cells[x].unique()
    if not _is_numeric(cells[x]):
        ticks = [text(value) for value in values]
        letters = (cell_size(axes)[0] - 0.8) / max(len(ticks), 1) / (LETTER * letter_size(axes))
        slant: dict[str, Any] = {}
        if max(map(len, ticks), default=0) + 1 > letters:
            slant = {"rotation": 30, "ha": "right"} if letters > 6 else {"rotation": 90}
        axes.set_xticks(range(len(ticks)), ticks, **slant)
        axes.set_xlim(-0.5, max(len(ticks), 1) - 0.5)
    elif len(values) > 2 and values.min() > 0 and values.max() > 4 * np.median(values):
        axes.set_xscale("log")
        log_ticks(axes.xaxis)
        if len(values) < 9:
            axes.set_xticks(values)
    elif len(values) < 7 and _are_spread(values):
        axes.set_xticks(values)
    elif cells[x].dtype.kind == "i":
        whole_ticks(axes.xaxis)
    if measure in _FRACTIONS:
        percent_ticks(axes.yaxis)
    low, high = cells["mean"].min(), cells["mean"].max()
    if high - low < 1e-6 * abs(high):  # Or rounding errors would fill the panel.
        axes.update_datalim([(1, 0.99 * high), (1, 1.0001 * high)], updatex=False)
        axes.autoscale_view()
