"""What a saved result must hold."""

from dataclasses import MISSING, fields
from typing import Any

from pydantic import ConfigDict, TypeAdapter, ValidationError

from bidshare.simulator.result import Result
from bidshare.simulator.scenario import Labels

ROUND_COLUMNS = (
    *("round", "agents", "welfare", "optimal_welfare", "efficiency", "net_efficiency"),
    *("payments", "rebates", "surplus", "feasible", "vp_satisfied", "vp_agents", "min_utility"),
    *("max_regret", "average_regret", "bid_gap", "step"),
)
AGENT_COLUMNS = ("round", "name", "allocation", "payment", "rebate", "value", "utility")
OPTIONAL_ROUND_COLUMNS = ("surrogate_welfare", "surplus_ratio", "design_bound")
OTHER_TABLES = ("links", "nodes", "resources", "ways")
"""The tables that describe what is shared, unless it is one pool."""

PERIOD_COLUMNS = ("period", "demand", "allocation", "welfare", "optimal_welfare")
AGENT_PERIOD_COLUMNS = ("period", "demand", "allocation", "value")
TEXT_COLUMNS = ("name", "time", "status")

_Node = str | int
_KEYS: dict[str, Any] = {
    **{field.name: field.type for field in fields(Result) if field.name != "columns"},
    "warnings": list[str],
    "assumptions": list[str],
    "labels": dict[str, str],
    "agents": list[Any],
    **dict.fromkeys(OTHER_TABLES, list[Any] | None),
}
_FIGURES = ("allocation", "payment", "rebate", "value", "utility", "efficient_allocation")
_ROWS: dict[str, dict[str, Any]] = {
    "agents": {"name": str, "bid": float | None, "strategy": str} | dict.fromkeys(_FIGURES, float),
    "links": {
        "source": _Node,
        "target": _Node,
        "capacity": float,
        "load": float,
        "price": float | None,
    },
    "nodes": {"id": _Node, "label": str, "x": float | None, "y": float | None},
    "resources": {"name": str, "capacity": float, "load": float, "price": float | None},
    "ways": {"name": str, "way": str, "use": float, "amount": float},
}
_OPTIONAL: dict[str, Any] = {
    **dict.fromkeys(("baseline_allocation", "gain", "bill", "served", "balance"), float | None),
    "minimum": float,
    "maximum": float | None,
    "unused": float,
    "budget": float | None,
    "budget_binds": bool,
}
"""The agents' columns that a result has only where they apply."""

_STRICT = ConfigDict(strict=True, allow_inf_nan=False)
_MISSING = object()
_DEFAULTS = {field.name: field.default for field in fields(Result) if field.default is not MISSING}
_DEFAULTS |= {"resources": None, "ways": None, "assumptions": []}
"""The keys that an earlier release did not write."""


def flaw(document: dict[str, Any]) -> str | None:
    """The first thing that is wrong with a result's JSON object, if anything is."""
    for key, kind in _KEYS.items():
        if _first_misfit([document.get(key, _DEFAULTS.get(key, _MISSING))], kind) is not None:
            return f"{key!r} is missing or of the wrong kind"
    if document["labels"].keys() != vars(Labels()).keys() or document["history_interval"] < 0:
        return "'labels' or 'history_interval' is wrong"
    for table in ["agents", *(key for key in OTHER_TABLES if document.get(key) is not None)]:
        rows = document[table]
        if not rows or not all(isinstance(row, dict) for row in rows):
            return f"{table!r} is not a list of rows"
        present = {key: kind for key, kind in _OPTIONAL.items() if key in rows[0]}
        for key, kind in (_ROWS[table] | present).items():
            if (row := _first_misfit([row.get(key, _MISSING) for row in rows], kind)) is not None:
                return f"{key!r} in row {row + 1:,} of {table!r} is missing or of the wrong kind"
    return _network_flaw(document)


def _network_flaw(document: dict[str, Any]) -> str | None:
    links, nodes = document["links"], document["nodes"]
    if not links and not nodes:
        has_routes = "route" in document["agents"][0]
        return "its agents have routes, but it has no network" if has_routes else None
    if document["capacity"] is not None:
        return "it has both one capacity and a network"
    if not links or not nodes:
        return "its network lacks 'links' or 'nodes'"
    ends = {link[end] for link in links for end in ("source", "target")}
    return "a link ends at no known node" if ends - {node["id"] for node in nodes} else None


def _first_misfit(cells: list[Any], kind: Any) -> int | None:
    try:
        TypeAdapter(list[kind], config=_STRICT).validate_python(cells)
    except ValidationError as error:
        return int(error.errors(include_input=False)[0]["loc"][0])
    return None
