"""The means of a sweep as a table of text, for the terminal, the report and a notebook."""

import math
from collections.abc import Callable, Sequence

import pandas as pd

from bidshare.mechanisms.support.notebook import html_section
from bidshare.simulator.formatting.numbers import number, percent
from bidshare.simulator.formatting.rows import is_rounding_error
from bidshare.simulator.formatting.tables import frame_html

from .key_names import brief, short
from .means import varies_resource

_MOST_ROWS = 40

_FIGURES: dict[str, tuple[str, Callable[[float], str]]] = {
    "welfare": ("welfare", number),
    "efficiency": ("efficiency", percent),
    "net_efficiency": ("agents keep", percent),
    "surplus": ("surplus", number),
    "losers": ("losers", "{:,.1f}".format),
    "rounds": ("rounds", "{:,.1f}".format),
}
TITLES = ("failed", "converged", *(title for title, _ in _FIGURES.values()))
"""Of the columns that a table of means may have beside its keys and the user's own measures."""


def means_table(
    runs: pd.DataFrame, means: pd.DataFrame, keys: Sequence[str], own: Sequence[str] = ()
) -> pd.DataFrame:
    """A row of text per cell, with each mean ± the half-width of its interval."""
    titles = {key: key if short(key, keys) in (*TITLES, *own) else short(key, keys) for key in keys}
    columns = {title: means[key].map(brief) for key, title in titles.items()}
    if "mechanism.kind" in keys and "mechanism.rebate" not in keys:
        # Each mechanism then pays its own default rebate, which the reader must see.
        rebates = runs.groupby(list(keys), sort=False)["rebate"].first().reset_index(drop=True)
        if rebates.nunique() > 1:
            columns["rebate"] = rebates.head(len(means))
    if means["failures"].any():
        columns["failed"] = means["failures"].map("{:,}".format)
    if (means["converged"] < 1).any():
        columns["converged"] = (means["converged"] * means["runs"]).map("{:,.0f}".format)
        columns["converged"] += means["runs"].map("/{:,}".format)
    is_balanced = is_rounding_error(means.assign(feasible=True, surplus=means["surplus"].abs()))
    left_out = {
        "welfare": not varies_resource(keys),
        "net_efficiency": is_balanced.all(),
        "surplus": is_balanced.all(),
        "losers": means["losers"].isna().all(),
    }
    for measure, (name, written) in (_FIGURES | {key: (key, number) for key in own}).items():
        if not left_out.get(measure):
            pairs = zip(means[measure], means[f"{measure}_high"] - means[measure], strict=True)
            columns[name] = pd.Series([_estimate(*pair, written) for pair in pairs])
    if "surplus" in columns:
        columns["surplus"] = columns["surplus"].mask(is_balanced, "0")
    return pd.DataFrame(columns)


def sweep_html(
    title: str, runs: pd.DataFrame, means: pd.DataFrame, keys: Sequence[str], own: Sequence[str]
) -> str:
    """A sweep as a notebook shows it."""
    caption = "Means, each ± the half-width of its 95% interval where there are replicates."
    if len(means) > _MOST_ROWS:
        caption += (
            f" These are the first {_MOST_ROWS} of {len(means):,} cells; .means has them all."
        )
    table = means_table(runs, means.head(_MOST_ROWS), keys, own)
    return html_section(title, [], [frame_html(table, caption)])


def _estimate(mean: float, half: float, written: Callable[[float], str]) -> str:
    if math.isnan(mean):
        return "-"
    centre = written(mean)
    if math.isnan(half):
        return centre
    half *= 100 if centre.endswith("%") else 1
    if "e" in centre:
        return f"{centre} ± {half:.1g}"
    decimals = len(centre.rstrip("%").partition(".")[2])
    return f"{centre} ± {half:,.{decimals}f}"
