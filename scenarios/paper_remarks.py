"""The remarks in the paper's section on the performance of linear rebates, each put to a test.

Where the paper's words are loose, as in "close" or "nearly constant", the threshold is our own.
"""

import numpy as np
import pandas as pd


def judge(designs: pd.DataFrame, coefficients: pd.DataFrame, money: pd.DataFrame) -> pd.DataFrame:
    """A row per remark: in how many cases it holds, and whether it does in all."""
    cases = _on_worst_cases(designs) | _on_coefficients(coefficients) | _on_alpha(money)
    return pd.DataFrame(
        {
            "remark": remark,
            "holds in": int(held.sum()),
            "cases": len(held),
            "borne out": bool(held.all()),
        }
        for remark, held in cases.items()
    )


def _on_worst_cases(designs: pd.DataFrame) -> dict[str, pd.Series]:
    unit, by_alpha = 1 - designs["alpha"], designs.groupby("alpha")
    unrebated = by_alpha["no rebate"]
    return {
        "Simulated is close to Numerical (within 0.05 on the plot)": (
            (designs["simulated"] - designs["numerical"]).abs() <= 0.05 * unit
        ),
        "Both are well under no rebate (by a quarter or more)": (
            designs[["numerical", "simulated"]].max(axis=1) <= 0.75 * designs["no rebate"]
        ),
        "No rebate keeps at most 1 - alpha": designs["no rebate"] <= unit,
        "No rebate is nearly constant in n (within 20%)": unrebated.min() >= 0.8 * unrebated.max(),
        "The worst case falls with each step in n: Numerical": _falls(by_alpha["numerical"].diff()),
        "The worst case falls with each step in n: true optimum": _falls(
            by_alpha["optimum"].diff()
        ),
    }


def _on_coefficients(coefficients: pd.DataFrame) -> dict[str, pd.Series]:
    sizes = coefficients.assign(c=coefficients["c"].abs())
    largest = sizes.loc[sizes[sizes["agents"] > 3].groupby(["alpha", "agents"])["c"].idxmax()]
    early = sizes[sizes["i"] <= sizes["agents"] / 4]
    by_alpha = sizes.pivot_table(values="c", index=["i", "agents"], columns="alpha")
    rises = by_alpha.diff(axis=1).iloc[:, 1:] > 0
    later = rises.drop(index=2)
    return {
        "|c_2| is the largest coefficient": largest["i"] == 2,
        "|c_i| falls with each step in n, for i up to n/4": _falls(
            early.groupby(["alpha", "i"])["c"].diff()
        ),
        "|c_2| rises with alpha": rises.loc[2].all(axis=1),
        "Each later |c_i| rises with alpha, then falls": (
            later.iloc[:, 0] & (np.count_nonzero(np.diff(later), axis=1) == 1)
        ),
    }


def _on_alpha(money: pd.DataFrame) -> dict[str, pd.Series]:
    kept = money["money kept"]
    return {
        "At equilibrium the ratio falls with each step in alpha": _falls(
            money["surplus ratio"].diff()
        ),
        "The money kept barely moves (within 10% of its most)": kept >= 0.9 * kept.max(),
    }


def _falls(steps: pd.Series) -> pd.Series:
    return steps.dropna() < 0
