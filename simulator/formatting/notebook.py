"""A result as a notebook shows it."""

from collections.abc import Mapping

from bidshare.mechanisms.support.notebook import html_section, html_table
from bidshare.simulator.scenario import Labels

from .changes import against_baseline
from .names import label
from .rows import Figures, figure_rows
from .tables import Table, agent_table, frame_html, limit_table, link_table, resource_table

MOST_ROWS = 20


def result_html(
    figures: Figures, lines: list[str], tables: Mapping[str, Table], labels: Labels
) -> str:
    """The rules, these lines, the main figures, and the first rows of each table."""
    agents = tables["outcomes"]
    count = len(agents["name"])
    rows = figure_rows(figures, agents, labels.value)
    cut = f"The {MOST_ROWS} largest of {count:,} allocations; .outcomes has them all"
    shown = [
        html_table(["measure", "amount", "meaning"], rows),
        frame_html(agent_table(tables, labels, MOST_ROWS), cut if count > MOST_ROWS else ""),
    ]
    if (limits := limit_table(tables, labels, MOST_ROWS)) is not None:
        shown.append(frame_html(limits, "Their limits"))
    if "resources" in tables:
        shown.append(frame_html(resource_table(tables["resources"]), "Resources"))
    if "links" in tables:
        links = link_table(tables, labels, MOST_ROWS // 2)
        total = len(tables["links"]["load"])
        shown.append(frame_html(links, f"The {len(links)} scarcest of {total:,} links"))
    rules = figures["label"] or label(figures["mechanism"], figures["rebate"])
    title = f"{labels.title}: {rules}" if labels.title else rules
    return html_section(title, [*lines, against_baseline(figures, agents)], shown)
