"""One result in plain words, for the terminal, the report and the dashboard alike."""

from collections.abc import Iterator, Sequence

import numpy as np

from bidshare.mechanisms import NoRebate
from bidshare.mechanisms.support.errors import listed
from bidshare.simulator.formatting import rows
from bidshare.simulator.formatting.changes import against_baseline
from bidshare.simulator.formatting.names import label
from bidshare.simulator.formatting.numbers import counted, number, percent, small_percent
from bidshare.simulator.formatting.tables import NEARLY_ALL, chooses, fullness, over_periods
from bidshare.simulator.result import Result

_MANY_AGENTS = 100
_PLAYED_BY = {
    "agents": "Each Mesa agent took its own steps.",
    "compiled-loop": "A compiled loop made the agents' moves.",
    "prices": "The agents replied to posted prices.",
}


def name_of(result: Result) -> str:
    """The result's own label. One that an earlier version stored has none."""
    return result.label or label(result.mechanism, result.rebate)


def rules(result: Result) -> str:
    """The mechanism, with its alpha and its rebate."""
    alpha = "" if result.alpha is None else f" (alpha = {result.alpha:g})"
    return name_of(result) + alpha


def count_agents(result: Result) -> int:
    return len(result.columns["outcomes"]["name"])


def has_bids(result: Result) -> bool:
    return result.columns["outcomes"]["bid"][0] is not None


def has_money(result: Result) -> bool:
    """False under a rule such as max-min, which asks for nothing and charges nothing."""
    return chooses(result.columns["outcomes"]) or bool(result.payments or result.rebates)


def needs_valuations(result: Result) -> bool:
    """Whether the rule asks each agent for its whole valuation, as VCG does."""
    return bool(result.columns["outcomes"]["strategy"][0] == "truthful")


def has_events(result: Result) -> bool:
    """Whether the market changed during the run."""
    log = result.columns["history"]
    best = np.asarray(log.get("optimal_welfare", []), dtype=float)
    return len(best) > 0 and (len(set(log["agents"])) > 1 or bool(np.ptp(best) > 1e-9 * best.max()))


def amount_unit(result: Result) -> str:
    """That of the agents' allocations, which with a trace are sums over the periods."""
    return (over_periods(result.labels) if result.periods else result.labels).amount


def setting(result: Result) -> str:
    """What ran, in one line."""
    count, tables = count_agents(result), result.columns
    if "nodes" in tables:
        shared = f"a network of {len(tables['nodes']['id']):,} nodes"
    elif "resources" in tables:
        kinds = len(tables["resources"]["name"])
        shared = (
            f"{counted(kinds, 'kind')} of machine"
            if "ways" in tables
            else counted(kinds, "resource")
        )
    elif "ways" in tables:
        shared = "a channel"
    elif result.capacity is None:
        shared = "a resource"
    else:
        sizes = tables["period_history"]["capacity"] if result.periods else [result.capacity]
        size = " to ".join(dict.fromkeys(f"{end:,.6g}" for end in (min(sizes), max(sizes))))
        unit = result.labels.amount
        shared = f"{size} {unit}" if unit else f"a capacity of {size}"
    span = f" for {counted(result.periods, 'period')}" if result.periods else ""
    return f"{count:,} {'agents share' if count > 1 else 'agent has'} {shared}{span}"


def story(result: Result) -> list[str]:
    """The verdict first, then what a reader should take from the run."""
    lines = [result.verdict, result.advice] if result.advice else [result.verdict]
    lines.append(f"{_about_efficiency(result)} {_about_money(result)}")
    if result.payments and result.rebate == NoRebate.name and result.ways is None:
        lines[-1] += " A comparison shows what a rebate would hand back."
    if gains := against_baseline(result.scalars(), result.columns["outcomes"]):
        lines.append(gains)
    if not result.vp_satisfied:
        lines.append("Some agents are worse off than if they had stayed out.")
    return lines + constraints(result)


def assumed(assumptions: Sequence[str]) -> list[str]:
    """The assumptions as one paragraph, if there are any."""
    return [f"Assumed: {' '.join(assumptions)}"] if assumptions else []


def about_rounds(result: Result) -> list[str]:
    """How the rounds were played, and how much of each agent's history was kept if not all."""
    lines = [_PLAYED_BY.get(result.played_by or "", "")]
    if result.periods and result.played_by == "agents":
        lines = ["Mesa agents stepped, unless a period's bids could be solved for and checked."]
    if not result.history_interval and not result.periods:
        lines.append("Each agent's history was not kept; dynamics.history = 10 keeps a tenth.")
    elif result.history_interval > 1:
        lines.append(f"Each agent's history was kept every {result.history_interval:,} rounds.")
    return [paragraph] if (paragraph := " ".join(lines).strip()) else []


def about_planner(figures: rows.Figures) -> str:
    """What becomes of the payments."""
    if not figures["feasible"]:
        return "The planner pays out more than it collects."
    if not figures["payments"]:
        return "Nobody pays anything."
    if not rows.shown_surplus(figures):
        return "The planner hands back all that it collects."
    if not figures["rebates"]:
        why = "With no rebate," if figures["rebate"] == NoRebate.name else "The rebates are 0, so"
        return f"{why} the planner keeps all the payments."
    share = small_percent(figures["surplus"] / figures["payments"])
    return f"The planner keeps {share} of the payments."


def constraints(result: Result) -> list[str]:
    """What is scarce, and which of the agents' limits are reached."""
    parts = [_about_demand] if result.periods else [_about_scarcity, _about_limits]
    paragraphs = (" ".join(part(result)) for part in parts)
    return [paragraph for paragraph in paragraphs if paragraph]


def figure_rows(result: Result) -> list[rows.Row]:
    """(name, figure, meaning) for the main figures of a run."""
    return rows.figure_rows(result.scalars(), result.columns["outcomes"], result.labels.value)


def surplus(result: Result) -> float:
    """The surplus as it is shown: 0 if it is only rounding error."""
    return rows.shown_surplus(result.scalars())


def _about_efficiency(result: Result) -> str:
    reaches = f"the allocation reaches {percent(result.efficiency)} of the best possible welfare"
    if result.periods:
        return f"Over all periods, {reaches}."
    if result.averaged_rounds:
        return f"On average over the last {counted(result.averaged_rounds, 'round')}, {reaches}."
    if has_events(result) and result.average_efficiency is not None:
        average = percent(result.average_efficiency)
        return f"In the last round {reaches}, and over all rounds {average}."
    return f"T{reaches[1:]}."


def _about_money(result: Result) -> str:
    planner = about_planner(result.scalars())
    if not surplus(result):
        return planner
    kept = percent(result.net_efficiency)
    return f"{planner.removesuffix('.')}, which leaves the agents {kept} of that best."


def _about_demand(result: Result) -> Iterator[str]:
    log = result.columns["period_history"]
    asked, given = (np.asarray(log[key], dtype=float) for key in ("demand", "allocation"))
    if not asked.any():
        return
    today = result.columns["outcomes"].get("baseline_allocation")
    against = "" if today is None else f", against {percent(np.sum(today) / asked.sum())} today"
    yield (
        f"The agents get {percent(given.sum() / asked.sum())} of what they ask for{against}. Some "
        f"go short in {(given < NEARLY_ALL * asked).sum():,} of {counted(len(asked), 'period')}."
    )


def _about_scarcity(result: Result) -> Iterator[str]:
    tables = result.columns
    if "resources" in tables:
        names, full = tables["resources"]["name"], fullness(tables["resources"]) >= NEARLY_ALL
        if not full.any():
            yield "No resource is used up, so none binds."
            return
        yield _about(names, full, "is used up, so it binds.", "are used up, so they bind.")
        if not full.all():
            yield _about(names, ~full, "has some to spare.", "have some to spare.")
    elif "links" in tables:
        full = fullness(tables["links"]) >= NEARLY_ALL
        yield f"Links that are full: {full.sum():,} of {len(full):,}, counting each direction."
        if count_agents(result) > _MANY_AGENTS:
            low, middle, high = np.quantile(tables["outcomes"]["allocation"], [0.1, 0.5, 0.9])
            yield (
                f"The median flow gets {number(middle)}, and eight in ten get from {number(low)} "
                f"to {number(high)}."
            )
    elif result.capacity is not None:
        used = float(np.sum(tables["outcomes"]["allocation"]))
        if used < NEARLY_ALL * result.capacity:
            left = result.capacity - used
            amount = f"{number(left)} {result.labels.amount}".strip()
            yield f"Left unused: {amount}, or {small_percent(left / result.capacity)} of the whole."


def _about_limits(result: Result) -> Iterator[str]:
    agents = result.columns["outcomes"]
    names, amounts = agents["name"], np.asarray(agents["allocation"])
    if "minimum" in agents:
        least = np.asarray(agents["minimum"])
        held = (least > 0) & (NEARLY_ALL * amounts <= least)
        if held.any():
            yield _about(names, held, "gets only its minimum.", "get only their minimums.")
    if "maximum" in agents:
        most = np.array(agents["maximum"], dtype=float)
        capped = (most > 0) & (amounts >= NEARLY_ALL * most)
        if capped.any():
            yield _about(names, capped, "is at its maximum.", "are at their maximums.")
    if "budget_binds" in agents and has_money(result):
        spent = np.array(agents["budget_binds"])
        if spent.any():
            yield _about(names, spent, "spends its whole budget.", "spend their whole budgets.")
        else:
            yield "No budget binds."


def _about(names: list[str], chosen: np.ndarray, of_one: str, of_several: str) -> str:
    """A sentence about the chosen names."""
    subjects = [names[place] for place in np.flatnonzero(chosen)]
    return f"{listed(subjects)} {of_one if len(subjects) == 1 else of_several}"
