"""Several results side by side, as tables of text with what must be said about them."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from bidshare.mechanisms import NoRebate
from bidshare.mechanisms.support.notebook import html_section
from bidshare.simulator.formatting.changes import own_gains
from bidshare.simulator.formatting.numbers import number, percent, yes_no
from bidshare.simulator.formatting.rows import bound
from bidshare.simulator.formatting.tables import chooses, frame_html
from bidshare.simulator.result import Result

from . import decision, summaries
from .gains import gains, have_one_baseline, have_same_agents, is_baseline
from .ranking import Row, ranked
from .summaries import name_of

BLUFFS = "may have inefficient equilibria"
"""Words of a run's warning that a comparison turns into a note on that run's row."""

KEY = (
    "Efficiency is welfare over the best possible. The agents keep that, less the money that the "
    "planner keeps. Fairness is 1 for an equal split. Better and worse off count agents, against "
    "today."
)

_ABOUT_RUNS = (
    "The surplus is the money that the planner keeps. The last column says that nobody is worse "
    "off than if it had stayed out, which is called voluntary participation (VP)."
)

_ABOUT_GUARANTEES = (
    "The surplus ratio is the surplus over the welfare that the bids imply, the surrogate welfare. "
    "A certified worst case is proved for all bids, and a searched one is the worst that a search "
    "found. No rebate has a worst case below the unavoidable ratio."
)


def setting(results: Sequence[Result]) -> str:
    """What ran, in one line; nothing if the results are of different markets."""
    settings = {summaries.setting(result) for result in results}
    return f"{settings.pop()}." if len(settings) == 1 else ""


def left_out(results: Sequence[Result]) -> Mapping[str, str]:
    """Why `compare` could not run some rules. A plain list of results left none out."""
    return getattr(results, "left_out", {})


def table(results: Sequence[Result]) -> pd.DataFrame:
    """The ranking: a row for each result that differs from those above it."""
    has_baseline, chosen = have_one_baseline(results), decision.to_adopt(results)
    has_events, shows_liquid = any(map(summaries.has_events, results)), _liquid_differs(results)
    rows = []
    for row in ranked(results):
        result = row.result
        average, liquid = result.average_efficiency, result.liquid_efficiency
        rows.append(
            {
                "rule": tagged(result) + (" (adopt)" if result is chosen else ""),
                "agents keep": percent(result.net_efficiency),
                **(_counts(result) if has_baseline else {}),
                "efficiency": percent(result.efficiency),
                "average efficiency": percent(average)
                if has_events and average is not None
                else None,
                "liquid efficiency": percent(liquid)
                if shows_liquid and liquid is not None
                else None,
                "fairness": None if result.fairness is None else f"{result.fairness:.3f}",
                "note": "; ".join(_notes(row)),
            }
        )
    frame = pd.DataFrame(rows).dropna(axis="columns", how="all")
    return frame if frame["note"].any() else frame.drop(columns="note")


def tagged(result: Result) -> str:
    """The label, with what a reader must not miss."""
    if not result.feasible:
        return f"{name_of(result)} (deficit)"
    if result.averaged_rounds:
        return f"{name_of(result)} (averaged)"
    if not result.converged:
        return f"{name_of(result)} (not converged)"
    return f"{name_of(result)} (today)" if is_baseline(result) else name_of(result)


def key(results: Sequence[Result]) -> list[str]:
    """What the columns of `table` mean."""
    lines = [KEY]
    if any(map(summaries.has_events, results)):
        lines.append("Average efficiency is over all rounds. The other figures are of the last.")
    if any(BLUFFS in warning for result in results for warning in result.warnings):
        lines.append("Under a rule open to bluffs, very high bids could lead to a worse outcome.")
    if any(result.averaged_rounds for result in results):
        lines.append("Under noise, bids do not converge, so figures are averaged over rounds.")
    if any(result.liquid_efficiency is not None for result in results):
        lines.append("Liquid efficiency counts each agent's value only up to its budget.")
        if not _liquid_differs(results):
            lines[-1] += (
                " It is 100% under every rule. That says that none loses value which the agents "
                "could pay for. It cannot say which rule is better, since it ignores all value "
                "above the budgets."
            )
    return lines


def unsettled(results: Sequence[Result]) -> list[str]:
    """Why some runs did not converge, and what to try."""
    verdicts: dict[str, list[str]] = {}
    for result in results:
        if not result.converged:
            verdict = f"Not converged: {result.reason}. {result.advice}"
            verdicts.setdefault(verdict, []).append(name_of(result))
    return [f"{', '.join(names)}. {verdict}" for verdict, names in verdicts.items()]


def details(results: Sequence[Result]) -> dict[str, pd.DataFrame]:
    """The tables that a decision does not need, by their headings. Some have a key in `attrs`."""
    runs, promises = _run_table(results), guarantee_table(results)
    alphas = {result.alpha for result in results} - {None}
    alpha = f" SSVCG has alpha = {alphas.pop():g}." if len(alphas) == 1 else ""
    runs.attrs["key"], promises.attrs["key"] = _ABOUT_RUNS + alpha, _ABOUT_GUARANTEES
    tables = {"How each run ended": runs, "The worst case of each rebate": promises}
    if have_same_agents(results):
        found = gains(results)
        tables[f"The largest gain and loss, against {found.against}"] = found.table()
    return {heading: table for heading, table in tables.items() if len(table)}


def _run_table(results: Sequence[Result]) -> pd.DataFrame:
    """How each run with money ended, in the order of the results."""
    return pd.DataFrame(
        {
            "rule": name_of(result),
            "status": result.status,
            "rounds": f"{result.rounds:,}",
            "payments": number(result.payments),
            "surplus": number(summaries.surplus(result)),
            "worth taking part": yes_no(result.vp_satisfied),
        }
        for result in results
        if chooses(result.columns["outcomes"])
    )


def guarantee_table(results: Sequence[Result]) -> pd.DataFrame:
    """A row for each result that has a rebate, or a bound without one."""

    def shown(ratio: float | None) -> str | None:
        return None if ratio is None else bound(ratio)

    rows = [
        {
            "rule": name_of(result),
            "worst surplus ratio": shown(result.design_bound)
            or ("no deficit" if result.guarantee else None),
            "guarantee": result.guarantee or "none",
            "proved bound": shown(_proved_bound(result)),
            "unavoidable ratio": shown(result.unavoidable_ratio),
        }
        for result in results
        if result.guarantee or result.rebate != NoRebate.name
    ]
    return pd.DataFrame(rows).dropna(axis="columns", how="all")


def comparison_html(results: Sequence[Result]) -> str:
    """A comparison as a notebook shows it."""
    if not results:
        return html_section("No results", [], [])
    tables = [frame_html(table(results), " ".join(key(results)))]
    if len(promises := guarantee_table(results)):
        tables.append(frame_html(promises, "The worst case of each rebate"))
    headline, *grounds = decision.of_comparison(results)
    lines = [
        setting(results),
        headline,
        *grounds,
        *summaries.assumed(decision.assumptions(results, headline)),
        *unsettled(results),
        *(f"Left out {name}: {reason}" for name, reason in left_out(results).items()),
    ]
    return html_section(results[-1].labels.title or "The rules compared", lines, tables)


def _counts(result: Result) -> dict[str, str]:
    changes, _ = own_gains(result.columns["outcomes"], result.optimal_welfare)
    return {"better off": f"{(changes > 0).sum():,}", "worse off": f"{result.losers:,}"}


def _notes(row: Row) -> Iterator[str]:
    if summaries.needs_valuations(row.result):
        yield "needs true valuations"
    if row.result.mechanism == "fixed-shares" and "ways" in row.result.columns:
        yield "round robin"
    if row.result.unsettled_periods:
        yield f"{row.result.unsettled_periods:,} of {row.result.periods:,} periods unsettled"
    if any(BLUFFS in warning for warning in row.result.warnings):
        yield "open to bluffs"
    if not row.result.vp_satisfied:
        yield "some would rather stay out"
    if row.same:
        yield f"same as {', '.join(map(name_of, row.same))}"


def _liquid_differs(results: Sequence[Result]) -> bool:
    """Whether any liquid efficiency would be shown as less than 100%."""
    known = [r.liquid_efficiency for r in results if r.liquid_efficiency is not None]
    return any(percent(part) != percent(1) for part in known)


def _proved_bound(result: Result) -> float | None:
    return result.design_bound if result.guarantee == "certified" else result.proved_bound
