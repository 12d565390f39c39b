"""Means over the replicates of each cell, with Student's t intervals."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import stdtrit

MEASURES = (
    "efficiency",
    "net_efficiency",
    "welfare",
    "payments",
    "rebates",
    "surplus",
    "surplus_ratio",
    "rounds",
    "max_regret",
    "fairness",
    "baseline_efficiency",
    "losers",
    "average_efficiency",
)


def varies_resource(keys: Sequence[str]) -> bool:
    """Then each cell has a best welfare of its own, and only the welfare compares them."""
    return any(key.partition(".")[0] == "resource" for key in keys)


def cell_means(runs: pd.DataFrame, keys: Sequence[str], measures: Sequence[str]) -> pd.DataFrame:
    """A row per cell. Failed runs are counted and left out; a single run has no interval."""
    cell = runs.groupby(list(keys), sort=False).ngroup() if keys else pd.Series(0, runs.index)
    failed = runs["error"].notna().groupby(cell)
    columns = {key: runs[key].groupby(cell).first() for key in keys} | {
        "runs": failed.size(),
        "failures": failed.sum(),
        "converged": (runs["status"] == "converged").groupby(cell).mean(),
    }
    for measure in measures:
        # A sweep that an earlier version stored has no column for a newer measure.
        values = runs.get(measure, pd.Series(np.nan, runs.index)).astype(float).groupby(cell)
        mean, count = values.mean(), values.count()
        half = stdtrit(count - 1, 0.975) * values.std() / np.sqrt(count)
        columns |= {measure: mean, f"{measure}_low": mean - half, f"{measure}_high": mean + half}
    return pd.DataFrame(columns).reset_index(drop=True)
