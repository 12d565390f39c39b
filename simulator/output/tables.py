"""Tables as CSV that reads back exactly, and that a spreadsheet will not run."""

import io
import re
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

# Apostrophes before a formula get one more, so that the guard can always be undone.
_FORMULA = re.compile(r"['\s]*[-=+@＝＋－＠]|'*[\t\r]")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^\s|\s$')
_BLOCK = 20_000
# Before 3.1, pandas rounds the last digit unless asked not to; from then on it warns if asked.
_PANDAS = tuple(map(int, pd.__version__.split(".")[:2]))
_EXACT = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}


def csv_bytes(frame: pd.DataFrame) -> bytes:
    """UTF-8 without the index. Floats have all their digits, and a missing figure is empty."""
    stream = io.BytesIO()
    stream.write(_lines([[_cell(str(name))] for name in frame.columns]))
    for start in range(0, len(frame), _BLOCK):
        block = frame.iloc[start : start + _BLOCK]
        stream.write(_lines([_cells(column) for _, column in block.items()]))
    return stream.getvalue()


def read_csv(data: bytes, text: Collection[str] = ("name",)) -> pd.DataFrame:
    """What `csv_bytes` wrote. The columns in `text` stay text even where they look like numbers."""
    frame = pd.read_csv(
        io.BytesIO(data),
        dtype=dict.fromkeys(text, str),
        keep_default_na=False,
        na_values=[""],
        index_col=False,
        low_memory=False,
        **_EXACT,
    )
    for name in frame.columns:
        if name in text:
            frame[name] = frame[name].fillna("")
        if b"'" in data and not pd.api.types.is_numeric_dtype(frame[name]):
            frame[name] = frame[name].map(_unguarded)
    return frame.rename(columns=_unguarded)


def _lines(columns: list[list[str]]) -> bytes:
    rows = map(",".join, zip(*columns, strict=True))
    # A row of one empty cell would read as no row at all.
    return "".join([(row or '""') + "\n" for row in rows]).encode(errors="backslashreplace")


def _cells(column: pd.Series) -> list[str]:
    if pd.api.types.is_numeric_dtype(column) and not column.hasnans:
        return list(map(repr, column.tolist()))
    return [
        "" if gone else _cell(cell)
        for cell, gone in zip(column.tolist(), column.isna().tolist(), strict=True)
    ]


def _cell(cell: Any) -> str:
    if isinstance(cell, int | float | np.number):
        return str(cell)
    text = str(cell)
    if _FORMULA.match(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _unguarded(cell: Any) -> Any:
    guarded = isinstance(cell, str) and cell.startswith("'") and _FORMULA.match(cell, 1)
    return cell[1:] if guarded else cell
