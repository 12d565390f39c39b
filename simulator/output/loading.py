"""A saved folder back into results."""

import json
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bidshare.mechanisms.support.errors import InputError
from bidshare.mechanisms.support.warning import warnings_as_errors
from bidshare.simulator.result import FORMAT, Columns, Result

from . import names, schema
from .folder import Folder
from .tables import read_csv

if TYPE_CHECKING:
    from bidshare.simulator.comparison import Comparison

MAX_SAVED_BYTES = 8 * 2**30
"""For one file; above the longest history that a run may keep."""


def load_result(path: Folder) -> Result:
    """Read back the result that `save` or `bidshare run --out` wrote.

    Parameters
    ----------
    path
        The folder, or the summary.json in it.

    Returns
    -------
    Result
        With every name and every digit as it was saved.

    Examples
    --------
    >>> from bidshare import Power, Scenario, simulate
    >>> from bidshare.simulator import load_result, save
    >>> result = simulate(Scenario([Power(4, 0.5), Power(3, 0.5)], mechanism="vcg"))
    >>> files = save(result, "two")
    >>> load_result("two").to_dict() == result.to_dict()
    True
    """
    summary, document = _summary(path)
    if isinstance(document, list):
        raise InputError(f"{summary}: holds a comparison. Read it with load_comparison.")
    return _result(_checked(document, summary), summary.parent)


def load_comparison(path: Folder) -> "Comparison":
    """Read back the results that `save` or `bidshare compare --out` wrote.

    Parameters
    ----------
    path
        The folder, or the summary.json in it.

    Returns
    -------
    list of Result
        In their order. Like the list from `compare`, it has the reasons in `left_out`.

    Examples
    --------
    >>> from bidshare import Power, Scenario, simulate
    >>> from bidshare.simulator import load_comparison, save
    >>> files = save([simulate(Scenario([Power(4, 0.5)], mechanism="vcg"))], "one")
    >>> [result.label for result in load_comparison("one")]
    ['VCG']
    """
    from bidshare.simulator.comparison import Comparison  # Loading one result needs no Mesa.

    summary, document = _summary(path)
    if isinstance(document, dict):
        _checked(document, summary)
        raise InputError(f"{summary}: holds one result. Read it with load_result.")
    if not isinstance(document, list) or not document:
        raise _damaged(summary, "it holds no list of results")
    results = []
    for place, entry in enumerate(document, 1):
        _checked(entry, summary)
        folder = summary.parent / names.subfolder(place, entry["mechanism"], entry["rebate"])
        results.append(_result(entry, folder))
    return Comparison(results, _left_out(summary.parent / names.LEFT_OUT))


def _left_out(path: Path) -> dict[str, str]:
    if not path.exists():
        return {}
    try:
        table = read_csv(_read(path), text=("rules", "reason"))
        return dict(zip(table["rules"], table["reason"], strict=True))
    except (ValueError, KeyError):
        raise _damaged(path, "it is not a table of rules and reasons") from None


def _summary(path: Folder) -> tuple[Path, Any]:
    summary = Path(path, names.SUMMARY) if Path(path).is_dir() else Path(path)
    data = _read(summary)
    try:
        text = data.decode("utf-8-sig")
        del data  # A third of a gigabyte for a million agents.
        return summary, json.loads(text)
    except (ValueError, RecursionError) as error:
        raise _damaged(summary, f"it is not JSON ({error})") from None


def _checked(document: Any, summary: Path) -> dict[str, Any]:
    version = document.get("format") if isinstance(document, dict) else None
    if type(version) is int and version > FORMAT:
        raise InputError(
            f"{summary}: has format {version}, and this bidshare reads up to format {FORMAT}. "
            "Install a newer bidshare."
        )
    if version != FORMAT:
        raise _damaged(summary, "it has no format number")
    if flaw := schema.flaw(document):
        raise _damaged(summary, flaw)
    return document


def _result(document: dict[str, Any], folder: Path) -> Result:
    tables = {"outcomes": _columns(document["agents"])}
    tables |= {key: _columns(document[key]) for key in schema.OTHER_TABLES if document.get(key)}
    tables["history"] = _history(folder / names.ROUNDS, document)
    tables["agent_history"] = _agent_history(
        folder / names.AGENT_HISTORY, tables["history"], document["history_interval"]
    )
    if document.get("periods") is not None:
        tables |= _trace(folder, document["periods"])
    return Result.from_parts(document, tables)


def _trace(folder: Path, periods: int) -> dict[str, Columns]:
    totals = _table(folder / names.PERIODS, schema.PERIOD_COLUMNS, has_gaps=True)
    if len(totals) != periods:
        raise _damaged(folder / names.PERIODS, f"it does not hold {periods:,} periods")
    each = _table(folder / names.AGENT_PERIODS, schema.AGENT_PERIOD_COLUMNS, has_gaps=True)
    if not np.isclose(each["value"].sum(), totals["welfare"].sum(), rtol=1e-9, atol=0):
        raise _damaged(folder / names.AGENT_PERIODS, "its values do not add up to the welfare")
    return {"period_history": _plain(totals), "agent_periods": _plain(each)}


def _plain(table: pd.DataFrame) -> Columns:
    """An array for each column of numbers, and a list for one of text or with gaps."""
    return {
        key: cells.astype(object).where(cells.notna(), None).tolist()
        if key in schema.TEXT_COLUMNS or cells.hasnans
        else cells.to_numpy()
        for key, cells in table.items()
    }


def _columns(rows: list[dict[str, Any]]) -> Columns:
    columns = {key: [row.get(key) for row in rows] for key in rows[0]}
    return {
        key: np.array(cells) if set(map(type, cells)) == {float} else cells
        for key, cells in columns.items()
    }


def _history(path: Path, document: Mapping[str, Any]) -> Columns:
    if document.get("periods") is not None:  # A trace is logged by period.
        return _plain(_table(path, (), has_gaps=True)) if path.exists() else {}
    table = _table(path, schema.ROUND_COLUMNS, optional=schema.OPTIONAL_ROUND_COLUMNS)
    if len(table) != document["rounds"] or (table["round"] != table.index + 1).any():
        raise _damaged(path, f"it does not hold rounds 1 to {document['rounds']:,}")
    is_last_round = len(table) and not document.get("averaged_rounds")
    if is_last_round and table["welfare"].iloc[-1] != document["welfare"]:
        raise _damaged(path, f"its last welfare is not that of {names.SUMMARY}")
    return table.astype(object).where(table.notna(), None).to_dict("list")


def _agent_history(path: Path, history: Columns, interval: int) -> Columns:
    if not interval:
        return {"round": [], "name": []}
    table = _table(path, schema.AGENT_COLUMNS if history["round"][interval - 1 :] else ("round",))
    agents = dict(zip(history["round"], history["agents"], strict=True))
    found = Counter(table["round"].tolist())
    if any(
        found[at] != agents.get(at) for at in {*found, *history["round"][interval - 1 :: interval]}
    ):
        raise _damaged(path, "it does not hold a row for every agent in every kept round")
    return {"round": [], "name": []} if table.empty else _plain(table)


def _table(
    path: Path, required: tuple[str, ...], optional: tuple[str, ...] = (), has_gaps: bool = False
) -> pd.DataFrame:
    """A table of numbers and names.

    The `optional` columns may have gaps. If it `has_gaps`, so may any that is not `required`.
    """
    data = _read(path)
    if not data.endswith(b"\n"):
        raise _damaged(path, "it is cut short")
    try:
        with warnings_as_errors(pd.errors.ParserWarning):
            table = read_csv(data, schema.TEXT_COLUMNS)
    except (ValueError, OverflowError, pd.errors.ParserWarning) as error:
        if "C error: out of memory" in str(error):
            raise MemoryError from None
        raise _damaged(path, "it is not a table in UTF-8") from None
    for key in (*required, *optional):
        if key not in table:
            raise _damaged(path, f"it has no column {key!r}")
    for key, cells in table.drop(columns=list(schema.TEXT_COLUMNS), errors="ignore").items():
        numeric = cells.empty or pd.api.types.is_numeric_dtype(cells)
        may_have_gaps = key in optional or (has_gaps and key not in required)
        if not numeric or (cells.hasnans and not may_have_gaps):
            raise _damaged(path, f"column {key!r} has a cell that is not a number")
    return table


def _read(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise InputError(
                f"{path}: there is no such file. Name a whole folder that `--out` or `save` wrote."
            )
        if path.stat().st_size > MAX_SAVED_BYTES:
            raise _damaged(path, f"it is over the limit of {MAX_SAVED_BYTES // 2**30} GiB")
        return path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror}). Check its name and permissions."
        ) from None


def _damaged(path: Path, flaw: str) -> InputError:
    return InputError(
        f"{path}: is not as bidshare saved it: {flaw}. Restore the file, or run the scenario again."
    )
