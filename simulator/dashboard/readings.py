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
    count, most = summaries.count_agents(result), moment.market.config.dynamics.max_rounds
    has_money = summaries.has_money(result)
    status = moment.status if has_money or moment.status != "converged" else "shared"
    shown = [
        ("Status", status, f"regret {result.max_regret:.2g}" if has_money else "no bids"),
        ("Round", f"{result.rounds:,}", f"of at most {most:,}"),
        ("Efficiency", f"{result.efficiency:.6%}", "of the best welfare"),
        ("Fairness", f"{result.fairness:.3f}", "1 is an equal split"),
    ]
    if result.liquid_efficiency is not None:
        shown.append(("Liquid efficiency", percent(result.liquid_efficiency), "within the budgets"))
    if has_money:
        kept = "the planner keeps" if result.feasible else "of deficit"
        shown += [
            ("Agents keep", percent(result.net_efficiency), "of the best welfare"),
            (
                "Surplus",
                number(summaries.surplus(result)),
                f"{result.labels.value or 'money'} {kept}",
            ),
            ("Participation", f"{result.vp_agents:,} of {count:,}", "agents lose nothing (VP)"),
        ]
    return shown


def details(moment: Moment) -> str:
    """What is scarce, which limits are reached, and what the rebate promises."""
    result = moment.result
    sentences = summaries.constraints(result)
    if result.guarantee:
        sentences.append(f"Under these rules {guarantee(result.scalars())}.")
    if result.proved_bound is not None and result.proved_bound != result.design_bound:
        sentences.append(f"The proved bound is {bound(result.proved_bound)}.")
    if result.unavoidable_ratio is not None:
        sentences.append(f"No rebate's worst case is below {bound(result.unavoidable_ratio)}.")
    return " ".join(sentences)


def agents(result: Result) -> pd.DataFrame:
    """A row for each agent, or for those who get the most."""
    return agent_table(result.columns, result.labels, _MOST_ROWS)


def verdict(moment: Moment) -> str:
    """How the run stands, or how it ended."""
    if moment.failure:
        return f"The run stopped in round {moment.result.rounds + 1:,}: {moment.failure}"
    if not moment.running:
        return f"{moment.result.verdict} {moment.result.advice}".strip()
    if not moment.result.rounds:
        return "This is the opening state. Press Step for one round, or ▶ to play to the end."
    if not moment.market.takes_bids:
        return "The run goes on, as the market has changes still to come."
    return "The agents are still revising their bids."
