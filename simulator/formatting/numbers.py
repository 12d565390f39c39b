"""Single numbers and cells as text."""

from typing import Any

import numpy as np
import pandas as pd

_LONGEST_CELL = 600


def number(figure: float, digits: int = 4) -> str:
    """So many significant digits, and no exponent unless the number is far from 1."""
    if figure == 0 or not 1e-4 <= abs(figure) < 1e12:
        return f"{figure + 0:.{digits}g}"
    exponent = int(f"{figure:.{digits - 1}e}".split("e")[1])
    return f"{figure:,.{max(digits - 1 - exponent, 0)}f}"


def percent(fraction: float) -> str:
    return f"{100 * fraction:z.2f}%" if abs(fraction) < 1e4 else f"{100 * fraction:.3e}%"


def small_percent(fraction: float) -> str:
    """A percentage that is not rounded down to nothing."""
    if not 0 < fraction < 1e-4:
        return percent(fraction)
    if fraction < 1e-8:
        return "less than 0.000001%"
    return np.format_float_positional(100 * fraction, 2, fractional=False, trim="-") + "%"


def counted(count: int, noun: str) -> str:
    """Such as "1 agent" or "2,000 agents"."""
    return f"{count:,} {noun if count == 1 else noun + 's'}"


def yes_no(fact: bool) -> str:
    """For a fact whose failure should catch the eye."""
    return "yes" if fact else "NO"


def cell(content: Any) -> str:
    """One cell of a table on a page."""
    if pd.isna(content) is True:
        return ""
    if isinstance(content, bool | np.bool_):
        return "yes" if content else "no"
    if isinstance(content, float):
        return number(content)
    return cut(str(content), _LONGEST_CELL)


def cut(text: str, longest: int) -> str:
    return text if len(text) <= longest else text[: longest - 1] + "…"
