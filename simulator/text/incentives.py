"""What cartels and false names gain, in words and short tables."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from bidshare.mechanisms.support.errors import listed
from bidshare.simulator.formatting.numbers import number, percent

KEY = (
    "The others' bids stand, and rebates count. A search found these gains, so each is a lower "
    "bound: the true one may be higher."
)


def about_cartels(cartels: pd.DataFrame, tried_all: bool, efficiency: float) -> Iterator[str]:
    for best in cartels.head(1).to_dict("records"):
        tried = "every cartel was tried" if tried_all else "a search picked the cartels to try"
        if best["gain"]:
            yield f"Cartels ({tried}): {listed(best['members'])} gain {_gain(best, efficiency)}"
        else:
            yield f"Cartels ({tried}): none was found to gain anything."


def about_false_names(names: pd.DataFrame, tried_all: bool, efficiency: float) -> Iterator[str]:
    for best in names.head(1).to_dict("records"):
        tried = (
            "every agent was tried" if tried_all else "the highest and lowest bidders were tried"
        )
        if best["gain"]:
            who = f"under {best['names']} names, {best['name']!r} gains"
            yield f"False names ({tried}): {who} {_gain(best, efficiency)}"
        else:
            yield f"False names ({tried}): none was found to gain anything."


def gainers(found: pd.DataFrame) -> dict[str, list[str]]:
    """The rows that gain something, as text."""
    rows = found[found["gain"] > 0]
    who = rows["members"].map(", ".join) if "members" in rows else rows["name"]
    return {
        "who": who.tolist(),
        "gain": [_money(gain) for gain in rows["gain"]],
        "others lose": [_money(loss) for loss in rows["others_lose"]],
        "efficiency": [percent(share) for share in rows["efficiency"]],
        "by the bids": [
            ", ".join(map(_bid, bids, [max(bids)] * len(bids))) for bids in rows["bids"]
        ],
    }


def _gain(row: Any, efficiency: float) -> str:
    if row["gain"] == math.inf:
        return (
            "without bound. The higher they bid, the more money they draw from the others, as far "
            "as the bids were tried: to a trillion times the highest standing one."
        )
    rise = f", or {row['gain'] / row['utility']:.1%} more" if row["utility"] > 0 else ""
    others = "lose" if row["others_lose"] >= 0 else "gain"
    return (
        f"at least {number(row['gain'])}{rise}. The others {others} "
        f"{number(abs(row['others_lose']))}, and efficiency goes from {percent(efficiency)} to "
        f"{percent(row['efficiency'])}."
    )


def _money(amount: float) -> str:
    return "no bound" if amount == math.inf else number(amount)


def _bid(bid: float, highest: float) -> str:
    """A search comes close to a bid of 0, and does not reach it."""
    return "0" if bid < 1e-6 * highest else number(bid)
