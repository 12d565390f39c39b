"""The names of the files in a result's folder. Saved results depend on them."""

import re
from collections.abc import Container
from itertools import chain, count

SUMMARY, ROUNDS, AGENT_HISTORY = "summary.json", "rounds.csv", "agent_history.csv"
PERIODS, AGENT_PERIODS = "periods.csv", "agent_periods.csv"
LEFT_OUT = "left_out.csv"
STUDY = "sweep.json"


def subfolder(place: int, mechanism: str, rebate: str) -> str:
    """Where the tables of one result of a comparison go, such as "3-ssvcg-linear"."""
    return f"{place}-{_slug(mechanism if rebate == 'none' else f'{mechanism}-{rebate}')}"


def unused(title: str, suffix: str, taken: Container[str]) -> str:
    """A file name for a study's table or figure that is not among `taken`."""
    stem = _slug(title)
    names = chain([f"{stem}{suffix}"], (f"{stem}-{number}{suffix}" for number in count(2)))
    return next(name for name in names if name not in taken)


def _slug(words: str) -> str:
    return re.sub(r"[^a-z0-9_]+", "-", words.lower())[:60].strip("-") or "study"
