"""A sweep in plain words, for the terminal and the report alike."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from bidshare.simulator.formatting.numbers import counted, number, percent

from .key_names import named
from .means import varies_resource
from .outcome import Sweep


def setting(sweep: Sweep) -> str:
    """What ran, in one line."""
    over = f" over {', '.join(sweep.keys)}" if sweep.keys else ""
    replicates = counted(sweep.runs["replicate"].nunique(), "replicate")
    return f"{counted(len(sweep.means), 'cell')}{over}, with {replicates} each."


def story(sweep: Sweep) -> list[str]:
    """The verdict first, then which cells leave the agents the most and the least."""
    runs, means = sweep.runs, sweep.means
    converged, failed = (runs["status"] == "converged").sum(), runs["error"].count()
    noisy = runs["averaged_rounds"].count() if "averaged_rounds" in runs else 0
    unsettled = len(runs) - converged - failed - noisy
    lines = [f"{converged:,} of {counted(len(runs), 'run')} converged to a Nash equilibrium."]
    if noisy:
        lines.append(f"{noisy:,} had noise; the means count their averages over time.")
    if unsettled:
        lines.append(f"{unsettled:,} did not converge; the means count such runs as they ended.")
    if failed:
        lines.append(f"{failed:,} failed; the means leave such runs out.")
    among = "On average" if converged == len(runs) else "Where every run converged, on average"
    if varies_resource(sweep.keys) and (span := _span(sweep, "welfare", number)):
        lines.append(f"{among} the welfare goes {span}.")
    if span := _span(sweep, "net_efficiency", percent, " of the best possible welfare"):
        lines.append(f"{among} the agents keep {span}.")
    if len(today := means["baseline_efficiency"].dropna()):
        ends = dict.fromkeys([percent(today.min()), percent(today.max())])
        rules = " or ".join(runs["baseline_label"].dropna().unique())
        lines.append(f"The baseline, {rules}, reaches {' to '.join(ends)} of the best welfare.")
    if (means["welfare_high"] - means["welfare"]).max() == 0:
        lines.append("The replicates of each cell agree exactly, so the seed has no effect here.")
    return lines


def error_table(sweep: Sweep) -> pd.DataFrame:
    """Each distinct error, with the number of runs that it ended."""
    return sweep.runs["error"].value_counts(sort=False).rename("runs").reset_index()


def _span(sweep: Sweep, measure: str, written: Callable[[float], str], unit: str = "") -> str:
    """From the lowest mean to the highest, among the cells that converged; empty if they agree."""
    means = sweep.means[measure][sweep.means["converged"] == 1]
    if len(means) < 2 or written(means.min()) == written(means.max()):
        return ""
    return (
        f"from {written(means.min())}{unit} ({_cell(sweep, means.idxmin())}) "
        f"to {written(means.max())} ({_cell(sweep, means.idxmax())})"
    )


def _cell(sweep: Sweep, row: Any) -> str:
    varied = [key for key in sweep.keys if sweep.means[key].nunique() > 1]
    return ", ".join(named(key, sweep.means[key][row], sweep.keys) for key in varied)
