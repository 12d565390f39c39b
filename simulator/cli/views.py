"""Results as the terminal shows them."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from bidshare.simulator.formatting.numbers import percent
from bidshare.simulator.formatting.tables import (
    agent_table,
    is_priced,
    limit_table,
    link_table,
    resource_table,
)
from bidshare.simulator.output.findings import Findings
from bidshare.simulator.result import Result
from bidshare.simulator.scenario import Labels
from bidshare.simulator.text import comparisons, decision, summaries

from .terminal import MOST_ROWS, say, show_figures, show_table

_FEW = 10
_ONLY_IN_REPORTS = "source", "target", "strategy", "shares", "efficient_allocation"
"""A terminal is too narrow for these columns."""


def show_result(result: Result) -> None:
    _show_heading(result, f"{summaries.setting(result)} under {summaries.rules(result)}.")
    say(*summaries.story(result), *summaries.assumed(result.assumptions))
    show_figures(summaries.figure_rows(result))
    tables, count = result.columns, summaries.count_agents(result)
    labels = Labels(amount=result.labels.amount)  # The rows above give the unit of money.
    most = _FEW if count > MOST_ROWS else count
    title = f"The {most} largest of {count:,} allocations; --out and --json give all"
    title = title if most < count else ""
    if result.periods:
        title = f"Sums over the periods. {title}".strip()
    agents = agent_table(tables, Labels() if result.periods else labels, most, _ONLY_IN_REPORTS)
    show_table(agents, title, spare=("utility", "value", "bid"))
    if (limits := limit_table(tables, labels, most)) is not None:
        show_table(limits, "Their limits")
    if "resources" in tables:
        show_table(resource_table(tables["resources"]), "Resources")
    if "links" in tables:
        which = "dearest" if is_priced(tables["links"]) else "fullest"
        links, total = link_table(tables, labels, _FEW), len(tables["links"]["load"])
        title = f"The {len(links)} {which} of {total:,} links, counting each direction"
        title = title if len(links) < total else "Links, counting each direction"
        show_table(links, f"{title}; means over the periods" if result.periods else title)
    for line in summaries.about_rounds(result):
        say("", line)


def show_findings(findings: Findings) -> None:
    for name, table in findings.tables.items():
        if len(table) <= MOST_ROWS:
            show_table(table, name.replace("-", " ").replace("_", " ").capitalize())
    for line in findings.notes:
        say("", line)


def show_comparison(results: Sequence[Result], details: bool = False) -> None:
    _show_heading(results[-1], comparisons.setting(results))
    headline, *grounds = decision.of_comparison(results)
    say(headline, style="bold")
    for line in [*grounds, *summaries.assumed(decision.assumptions(results, headline))]:
        say(line)
    show_table(comparisons.table(results))
    say("", " ".join(comparisons.key(results)), style="dim")
    if not details:
        return
    for line in comparisons.unsettled(results):
        say("", line)
    for heading, table in comparisons.details(results).items():
        show_table(table, heading)
        if key := table.attrs.get("key"):
            say(key, style="dim")


def show_equilibria(found: pd.DataFrame, names: Sequence[str], starts: int) -> None:
    count, settled = len(found), int(found["starts"].sum())
    say(
        f"{settled:,} of {starts:,} starts converged, to {count:,} distinct "
        f"{'equilibrium' if count == 1 else 'equilibria'}. A search can miss some."
    )
    if count:
        table = found[["efficiency", "starts", "active_agents"]].assign(
            efficiency=found["efficiency"].map(percent),
            largest_share=[names[amounts.argmax()] for amounts in found["allocation"]],
        )
        show_table(table)


def show_saved(out: Path | None) -> None:
    if out:
        say("", f"Wrote tables and figures to {out}; open {out / 'report.html'}")
    else:
        say("", "Add --out DIR for figures, tables and a report.", style="dim")


def _show_heading(result: Result, line: str) -> None:
    if result.labels.title:
        say(result.labels.title, style="bold")
    say(line, "")
