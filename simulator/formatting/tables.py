"""A result's tables for people: the rows and columns that matter most, with units."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bidshare.mechanisms.support.notebook import html_table
from bidshare.simulator.scenario import Labels

from .changes import NO_CHANGE
from .numbers import cell, counted, percent

Table = Mapping[str, Any]
"""A list or an array for each column."""

NEARLY_ALL = 1 - 1e-6
"""A load or an amount has reached its limit when it is this fraction of it."""

_AGENT_COLUMNS = (
    *("name", "source", "target", "strategy", "shares", "bid", "demand", "served", "allocation"),
    *("baseline_allocation", "efficient_allocation", "payment", "rebate", "bill", "value"),
    *("utility", "gain", "balance", "fit_error"),
)
_LIMITS = "minimum", "maximum", "unused", "budget", "budget_binds"
_AMOUNTS = (
    *("allocation", "baseline_allocation", "efficient_allocation", "demand", "amount"),
    *("minimum", "maximum", "unused", "capacity", "load", "half_allocation", "double_allocation"),
)
_MONEY = (
    "payment",
    "budget",
    "rebate",
    "bill",
    "value",
    "utility",
    "gain",
    "half_bill",
    "double_bill",
)
_HEADERS = {
    "baseline_allocation": "today",
    "half_allocation": "allocation at half the bid",
    "half_bill": "bill at half the bid",
    "double_allocation": "allocation at twice the bid",
    "double_bill": "bill at twice the bid",
}
_MOST_WAYS = 3


def agent_table(
    tables: Mapping[str, Table], labels: Labels, most: int, without: Collection[str] = ()
) -> pd.DataFrame:
    """All agents in their order, or the `most` with the largest allocations if there are more."""
    agents = tables["outcomes"]
    left_out = {*without, *_idle_columns(tables)}
    if "payment" not in left_out:
        left_out.add("bill")
    keys = [key for key in _AGENT_COLUMNS if key in agents and key not in left_out]
    table = _rows(agents, keys, shown_agents(agents, most))
    if "served" in table:
        table["served"] = table["served"].map(percent).where(table["demand"] > 0)
    for key, scale in ("gain", "value"), ("bill", "payment"):
        if key in table:  # What is left of two equal sums is rounding error.
            least = NO_CHANGE * float(np.sum(agents[scale]))
            table[key] = table[key].where(table[key].abs() > least, 0.0)
    if "ways" in tables:
        table["made up of"] = _made_up_of(tables, table["name"].tolist())
    if "period_history" in tables:
        labels = over_periods(labels, "balance" in agents)
    return _for_people(table, tables, labels)


def over_periods(labels: Labels, has_credits: bool = False) -> Labels:
    """The units of sums over a trace. With credits, bills and values have different units."""
    amount = f"{labels.amount} × periods" if labels.amount else ""
    return Labels(labels.title, amount, "" if has_credits else labels.value)


def way_table(tables: Mapping[str, Table], labels: Labels) -> pd.DataFrame | None:
    """Each way in use, or None if no agent has more than one, which `agent_table` then shows."""
    if "ways" not in tables or len(set(tables["ways"]["name"])) == len(tables["ways"]["name"]):
        return None
    return with_units(pd.DataFrame(tables["ways"]), labels)


def limit_table(tables: Mapping[str, Table], labels: Labels, most: int) -> pd.DataFrame | None:
    """The limits of the agents in `agent_table`, or None if no agent has any."""
    agents = tables["outcomes"]
    keys = [key for key in _LIMITS if key in agents]
    # A maximum of 0 is that of an agent who is cut off or wants nothing, and is no limit to show.
    limits = [key for key in ("minimum", "maximum", "budget") if key in agents]
    if "budget" not in limits and not any(any(agents[key]) for key in limits):
        return None
    if "unused" in keys and not (agents["unused"] > (1 - NEARLY_ALL) * agents["allocation"]).any():
        keys.remove("unused")
    return _for_people(_rows(agents, ["name", *keys], shown_agents(agents, most)), tables, labels)


def link_table(tables: Mapping[str, Table], labels: Labels, most: int) -> pd.DataFrame:
    """The `most` dearest links, or the fullest where there are no prices."""
    links = tables["links"]
    rank = links["price"] if is_priced(links) else fullness(links)
    rows = _largest(np.nan_to_num(np.asarray(rank, dtype=float)), most)
    return _for_people(_rows(links, list(links), rows), tables, labels)


def resource_table(resources: Table) -> pd.DataFrame:
    """Each resource's load and price, and whether it binds. Each has a unit of its own."""
    used = fullness(resources)
    table = pd.DataFrame({key: resources[key] for key in ("name", "capacity", "load")})
    table["used"] = [percent(share) for share in used]
    if is_priced(resources):
        table["price"] = resources["price"]
    return table.assign(binds=np.where(used >= NEARLY_ALL, "yes", "no"))


def fullness(capacities: Table) -> NDArray[np.float64]:
    """The load over the capacity, of links or resources; 0 for one that is down."""
    loads, sizes = (np.asarray(capacities[key], dtype=float) for key in ("load", "capacity"))
    return np.divide(loads, sizes, out=np.zeros_like(loads), where=sizes > 0)


def is_priced(capacities: Table) -> bool:
    return any(price is not None for price in capacities["price"])


def chooses(agents: Table) -> bool:
    """Whether the agents choose what to tell the mechanism. A fair-share rule asks for nothing."""
    return bool(agents["bid"][0] is not None or agents["strategy"][0] != "none")


def text_of(table: pd.DataFrame) -> tuple[list[str], list[list[str]]]:
    """The header and the rows as text."""
    header = [str(key).replace("_", " ") for key in table.columns]
    return header, [[cell(content) for content in row] for row in table.itertuples(index=False)]


def frame_html(table: pd.DataFrame, caption: str = "") -> str:
    """The table for a notebook."""
    return html_table(*text_of(table), caption)


def with_units(table: pd.DataFrame, labels: Labels) -> pd.DataFrame:
    """With plain headers, and units in them."""
    units = dict.fromkeys(_AMOUNTS, labels.amount) | dict.fromkeys(_MONEY, labels.value)
    headers = {key: f"{_HEADERS.get(key, key)} ({unit})" for key, unit in units.items() if unit}
    return table.rename(columns=_HEADERS | headers)


def shown_agents(agents: Table, most: int) -> NDArray[np.intp]:
    """The rows of `agent_table`."""
    amounts = np.asarray(agents["allocation"])
    return _largest(amounts, most) if len(amounts) > most else np.arange(len(amounts))


def _idle_columns(tables: Mapping[str, Table]) -> Iterator[str]:
    """The agents' columns that would say nothing here."""
    agents = tables["outcomes"]
    if len(set(agents["strategy"])) == 1:
        yield "strategy"
    if not chooses(agents) and not (np.any(agents["payment"]) or np.any(agents["rebate"])):
        yield from ("payment", "rebate", "bill", "utility")
        if np.array_equal(agents["allocation"], agents.get("baseline_allocation", [])):
            yield from ("baseline_allocation", "gain")
    if not np.any(agents["rebate"]):
        yield "rebate"
    if "period_history" in tables:
        yield from ("bid", "payment", "rebate", "utility")
    if "fit_error" in agents and not (np.array(agents["fit_error"], dtype=float) > 1e-6).any():
        yield "fit_error"  # Every curve passes through its points.


def _made_up_of(tables: Mapping[str, Table], names: list[str]) -> list[str]:
    """Such as "23.0% airtime", "0.6 v100 + 0.4 k80" or "2 paths", for each of these agents."""
    ways = pd.DataFrame(tables["ways"])
    used = dict(iter(ways[ways["name"].isin(names)].groupby("name")))

    def worded(own: pd.DataFrame) -> str:
        if "links" in tables:
            return counted(len(own), "path")
        if "resources" not in tables:
            return " + ".join(f"{row.use:.1%} {row.way}" for row in own.itertuples())
        if len(own) > _MOST_WAYS:
            return counted(len(own), "kind")
        return " + ".join(f"{row.use:.3g} {row.way}" for row in own.itertuples())

    return [worded(used[name]) if name in used else "nothing" for name in names]


def _largest(figures: NDArray[Any], most: int) -> NDArray[np.intp]:
    return np.argsort(-figures, kind="stable")[:most]


def _rows(table: Table, keys: list[str], rows: NDArray[np.intp]) -> pd.DataFrame:
    chosen = pd.DataFrame({key: [table[key][row] for row in rows] for key in keys})
    return chosen.dropna(axis="columns", how="all")


def _for_people(table: pd.DataFrame, tables: Mapping[str, Table], labels: Labels) -> pd.DataFrame:
    """With nodes by their labels, and units in the headers."""
    if "source" in table:
        names = dict(zip(tables["nodes"]["id"], tables["nodes"]["label"], strict=True))
        table = table.assign(**{end: table[end].map(names) for end in ("source", "target")})
        if "name" in table and (table["name"] == table["source"] + " to " + table["target"]).all():
            table = table.drop(columns=["source", "target"])
    if "budget_binds" in table:
        table = table.assign(budget_binds=table["budget_binds"].map(cell))
    return with_units(table, labels)
