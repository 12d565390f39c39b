"""What the report of a run, of a comparison, or of one round of bids says."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from bidshare.simulator.figures import lettering
from bidshare.simulator.figures.files import Picture
from bidshare.simulator.formatting.rows import Row, money_rows
from bidshare.simulator.formatting.tables import (
    agent_table,
    is_priced,
    limit_table,
    link_table,
    resource_table,
    shown_agents,
    way_table,
    with_units,
)
from bidshare.simulator.inputs.recipe import Recipe
from bidshare.simulator.result import Result
from bidshare.simulator.scenario import Labels, Scenario
from bidshare.simulator.statements import statements, why_no_statements
from bidshare.simulator.text import comparisons, decision, gains, glossary, ranking, summaries

from .findings import Findings
from .report import MOST_ROWS, Section, explained, first_rows, report

Pictures = Mapping[str, Picture]

_MOST_NUMBERED = 200

_STATEMENTS = "Each agent's statement"
_ABOUT_STATEMENTS = (
    "What each agent bid, got and owes, and what it would have got and owed at half that bid and "
    "at twice that bid, while the others' bids stand. The price is the market's, for one unit. A "
    "negative bill is paid to the agent."
)
_ABOUT_SUMS = (
    "Amounts are sums over the periods, so an agent can also gain by being served when it matters "
    "most. Served is the part of its demand that it got."
)
_ABOUT_MEANS = "Loads and prices are means over the periods."
_ABOUT_CREDITS = "Here bills are in credits, and so are not taken from the gain."
_ABOUT_GAINS = (
    "A gain is the value of an agent's amount, less its bill, less the value of what it gets "
    "today. So an agent that gets less can still gain, if it is paid enough."
)
_ONLY_ONE_RULE = "This run tried one rule. The command 'bidshare compare' ranks it among others."
_ABOUT_WAYS = "Use is how much of that way the agent holds, and amount is what it gets from it."


def result_page(
    result: Result,
    study: Findings,
    pictures: Pictures,
    recipe: Recipe | None,
    scenario: Scenario | None,
) -> bytes:
    pictures = dict(pictures)
    advice = decision.of_run(result)
    lead = [*summaries.story(result), *study.notes]
    if advice:
        lead = [advice, *lead, _ONLY_ONE_RULE]
    sections = [
        _assumed([result], advice),
        Section("How the rules work", terms=glossary.rules([result])),
        Section(
            "Who gets what",
            _about_agents(result, "gains" in pictures),
            figures=_take(pictures, "gains", "allocation"),
            tables=_agent_tables(result),
        ),
        _run_statements(scenario, result),
        Section("Over time", figures=_take(pictures, "periods")),
        Section(
            "What is shared",
            [_ABOUT_MEANS] if result.periods and _resource_tables(result) else [],
            figures=_take(pictures, "network", "resources"),
            tables=_resource_tables(result),
        ),
    ]
    no_statements = why_no_statements(scenario, result) if scenario else None
    if result.rounds < 2:
        _take(pictures, "convergence", "bids")  # One round makes no curve.
    own = _take(pictures, "money", "convergence", "bids")
    sections += [
        Section("More about this scenario", figures=pictures, tables=study.tables),
        Section("The words", terms=glossary.terms(summaries.has_money(result))),
        Section(
            "The money and the bidding" if own else "The totals",
            [*summaries.about_rounds(result), *filter(None, [no_statements])],
            figures=own,
            tables={"The outcome": _figure_table(summaries.figure_rows(result))},
        ),
    ]
    return report(
        result.labels.title or summaries.rules(result),
        f"{summaries.setting(result)} under {summaries.rules(result)}.",
        lead,
        result.warnings,
        sections,
        recipe,
        seed=result.seed,
        sound=result.converged and result.feasible and result.vp_satisfied,
    )


def comparison_page(
    results: Sequence[Result], study: Findings, pictures: Pictures, recipe: Recipe | None
) -> bytes:
    pictures, last = dict(pictures), results[-1]
    headline, *grounds = decision.of_comparison(results)
    near, far = _warnings(results)
    chosen = decision.proposed(results)
    over_time = summaries.constraints(chosen) if chosen and chosen.periods else []
    ranks = explained(comparisons.table(results), *comparisons.key(results))
    main_rules = glossary.rules([chosen]) if chosen else {}
    other_rules = {k: line for k, line in glossary.rules(results).items() if k not in main_rules}
    words = glossary.terms(any(map(summaries.has_money, results)))
    sections = [
        _assumed(results, headline),
        Section("How the main rules work", terms=main_rules),
        Section("The rules, from best to worst", tables={"": ranks}),
        Section("", figures=_take(pictures, "comparison")),
        Section(
            "Who gains and who loses",
            _about_agents(last, "gains" in pictures),
            figures=_take(pictures, "gains", "allocation"),
            tables=dict(_agents_compared(results)),
        ),
        Section("Over time", over_time, figures=_take(pictures, "periods")),
        Section("More about this scenario", figures=pictures, tables=study.tables),
        Section("The other rules, and the words", terms=other_rules | words),
        Section(
            "For specialists",
            comparisons.unsettled(results),
            tables=comparisons.details(results),
            warnings=far,
        ),
        Section("Left out, and why", terms=comparisons.left_out(results)),
    ]
    return report(
        last.labels.title or f"The rules compared{f' for {recipe.path.name}' if recipe else ''}",
        comparisons.setting(results),
        [headline, *grounds, *study.notes],
        near,
        sections,
        recipe,
        seed=last.seed if len({result.seed for result in results}) == 1 else None,
        sound=bool(ranking.candidates(results)),
    )


def clearing_page(
    outcome: Mapping[str, Any], own_statements: pd.DataFrame | None, setting: str
) -> bytes:
    """The report of `clear`, from its JSON object."""
    agents = pd.DataFrame(outcome["agents"][:MOST_ROWS]).dropna(axis="columns", how="all")
    count = len(outcome["agents"])
    return report(
        f"One round under {outcome['label']}",
        setting,
        [summaries.about_planner(outcome)],
        outcome["warnings"],
        [
            _statements(own_statements, Labels(), count),
            Section("Who gets what", tables={"": first_rows(with_units(agents, Labels()), count)}),
            Section("The money", tables={"": _figure_table(money_rows(outcome))}),
            Section("The rule", terms=glossary.mechanisms([outcome["mechanism"]])),
        ],
        sound=outcome["feasible"],
    )


def _take(pictures: dict[str, Picture], *names: str) -> Pictures:
    """Remove those of these names, and give them. In the end only a study's own are left."""
    return {name: pictures.pop(name) for name in names if name in pictures}


def _assumed(results: Sequence[Result], headline: str) -> Section:
    points = [*decision.assumptions(results, headline), *decision.standing_assumptions(results)]
    return Section("What was assumed", points=points)


def _about_agents(result: Result, has_gains: bool) -> list[str]:
    lines = [_ABOUT_GAINS] if has_gains else []
    if result.periods:
        lines.append(_ABOUT_SUMS)
    if "balance" in result.columns["outcomes"]:
        lines.append(_ABOUT_CREDITS)
    return [paragraph for paragraph in (" ".join(lines), _numbered(result)) if paragraph]


def _run_statements(scenario: Scenario | None, result: Result) -> Section:
    if scenario is None:
        return Section(_STATEMENTS)
    table = statements(scenario, result, MOST_ROWS)
    return _statements(table, result.labels, summaries.count_agents(result))


def _statements(table: pd.DataFrame | None, labels: Labels, count: int) -> Section:
    if table is None:
        return Section(_STATEMENTS)
    lines = [_ABOUT_STATEMENTS]
    if len(table) < count:
        lines.append(f"These are the {len(table):,} of {count:,} agents who get the most.")
    shown = with_units(table.dropna(axis="columns", how="all"), labels)
    return Section(_STATEMENTS, lines, tables={"": shown})


def _numbered(result: Result) -> str:
    """The key to the names that figures show as numbers."""
    nodes = lettering.key(result.columns.get("nodes", {}).get("label", []))
    agents = lettering.key(result.columns["outcomes"]["name"][:_MOST_NUMBERED])
    named = agents | {f"node {number}": name for number, name in nodes.items()}
    key = "; ".join(f"{number} is {name}" for number, name in named.items())
    return key and f"No installed font could draw some names, so in the figures {key}."


def _figure_table(rows: Sequence[Row]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=["measure", "amount", "meaning"])


def _warnings(results: Sequence[Result]) -> tuple[list[str], list[str]]:
    """Those that bear on the decision, and those that concern other rules only."""
    warned: dict[str, list[Result]] = {}
    for result in results:
        for warning in result.warnings:
            warned.setdefault(warning, []).append(result)
    named = [*filter(gains.is_baseline, results), decision.proposed(results)]
    near: list[str] = []
    far: list[str] = []
    for warning, concerned in warned.items():
        labels = ", ".join(map(summaries.name_of, concerned))
        is_common = len(concerned) == len(results) > 1
        place = near if is_common or any(result in named for result in concerned) else far
        place.append(warning if is_common else f"{labels}: {warning}")
    return near, far


def _agent_tables(result: Result) -> dict[str, pd.DataFrame]:
    tables, count = result.columns, summaries.count_agents(result)
    title = "Agents, from the largest allocation down" if count > MOST_ROWS else "Agents"
    shown = {title: first_rows(agent_table(tables, result.labels, MOST_ROWS), count)}
    if (limits := limit_table(tables, result.labels, MOST_ROWS)) is not None:
        shown["Their limits"] = first_rows(limits, count)
    if (ways := way_table(tables, result.labels)) is not None:
        shown["How each amount is made up"] = explained(ways, _ABOUT_WAYS)
    return shown


def _resource_tables(result: Result) -> dict[str, pd.DataFrame]:
    tables = result.columns
    shown = {"Resources": resource_table(tables["resources"])} if "resources" in tables else {}
    if "links" in tables:
        title = f"Links, from the {'dearest' if is_priced(tables['links']) else 'fullest'} down"
        links = link_table(tables, result.labels, MOST_ROWS)
        shown[title] = first_rows(links, len(tables["links"]["load"]))
    return shown


def _agents_compared(results: Sequence[Result]) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each agent under the rule that is proposed, and its amount under each rule of the figures."""
    if not gains.have_same_agents(results):
        return
    count, labels = summaries.count_agents(results[0]), results[0].labels
    order = ", from the largest allocation down" if count > MOST_ROWS else ""
    if chosen := decision.proposed(results):
        without = "strategy", "bid", "payment", "rebate", "value", "utility", "efficient_allocation"
        table = agent_table(chosen.columns, labels, MOST_ROWS, without)
        for column in table.filter(regex="^gain"):  # A phone shows only the first columns.
            table.insert(1, column, table.pop(column))
        yield f"Each agent under {summaries.name_of(chosen)}{order}", first_rows(table, count)
    shown, agents = ranking.shortlist(results), (chosen or results[0]).columns["outcomes"]
    rows = shown_agents(agents, MOST_ROWS)
    amounts = gains.per_agent(shown, "allocation").T[rows]
    table = pd.DataFrame(amounts, columns=list(map(comparisons.tagged, shown)))
    names = [agents["name"][row] for row in rows]
    table.insert(0, "name", names, allow_duplicates=True)
    unit = summaries.amount_unit(shown[0])
    yield f"Each agent's allocation{f' ({unit})' if unit else ''}", first_rows(table, count)
