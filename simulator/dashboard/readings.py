"""One moment of a run, in words and figures."""

import pandas as pd

from bidshare.simulator.formatting.numbers import number, percent
from bidshare.simulator.formatting.rows import Row, bound, guarantee
from bidshare.simulator.formatting.tables import agent_table
from bidshare.simulator.result import Result
from bidshare.simulator.text import summaries

from .live import Moment

_MOST_ROWS = 50


def tiles(moment: Moment) -> list[Row]:
    """(name, figure, meaning) for the main figures."""
    result = moment.result
    count, trace = summaries.count_agents(result), moment.scenario.periods
    has_money = summaries.has_money(result)
    status = moment.status if has_money or moment.status != "converged" else "shared"
    today = result.baseline_efficiency
    beside = "of the best welfare" if today is None else f"today {percent(today)}"
    progress = "Round", f"{result.rounds:,}", f"of at most {moment.scenario.dynamics.max_rounds:,}"
    if trace is not None:
        progress = "Period", f"{result.periods:,}", f"of {len(trace):,}"
    shown = [
        ("Status", status, f"regret {result.max_regret:.2g}" if has_money else "no bids"),
        progress,
        ("Efficiency", f"{result.efficiency:.6%}", beside),
        ("Fairness", f"{result.fairness:.3f}", "1 is an equal split"),
    ]
    if result.losers is not None:
        shown.append(("Losers", f"{result.losers:,} of {count:,}", "worse off than today"))
    if result.liquid_efficiency is not None:
        shown.append(("Liquid efficiency", percent(result.liquid_efficiency), "within the budgets"))
    if has_money:
        kept = "left over" if result.feasible else "of deficit"
        shown += [
            ("Agents keep", percent(result.net_efficiency), "of the best welfare"),
            (
                "Surplus",
                number(summaries.surplus(result)),
                f"{result.labels.value} {kept}".strip(),
            ),
            ("Participation", f"{result.vp_agents:,} of {count:,}", "lose nothing by it"),
        ]
    return shown


def details(moment: Moment) -> list[str]:
    """What is scarce, which limits are reached and what the rebate promises; what was assumed."""
    result = moment.result
    sentences = summaries.constraints(result)
    if result.guarantee:
        sentences.append(f"Under these rules {guarantee(result.scalars())}.")
    if result.proved_bound is not None and result.proved_bound != result.design_bound:
        sentences.append(f"The proved bound is {bound(result.proved_bound)}.")
    if result.unavoidable_ratio is not None:
        sentences.append(f"No rebate's worst case is below {bound(result.unavoidable_ratio)}.")
    return [*([" ".join(sentences)] if sentences else []), *summaries.assumed(result.assumptions)]


def agents(result: Result) -> pd.DataFrame:
    """A row for each agent, or for those who get the most."""
    return agent_table(result.columns, result.labels, _MOST_ROWS)


def verdict(moment: Moment) -> str:
    """How the run stands, or how it ended."""
    if moment.failure and moment.result.periods:
        return f"The run stopped in {moment.failure}"  # It begins with the period.
    if moment.failure:
        return f"The run stopped in round {moment.result.rounds + 1:,}: {moment.failure}"
    if not moment.running:
        return f"{moment.result.verdict} {moment.result.advice}".strip()
    if moment.result.periods:
        return (
            "The figures sum the periods so far. Step plays one more, and ▶ plays to the end; "
            "raise Render Interval to play many at a time."
        )
    if not moment.result.rounds:
        return "This is the opening state. Press Step for one round, or ▶ to play to the end."
    if moment.scenario.mechanism.takes != "bids":
        return "The run goes on, as the market has changes still to come."
    return "The agents are still revising their bids."
