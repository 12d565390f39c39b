"""The main figures of a run, each as a row of its name, its amount and its meaning."""

from collections.abc import Mapping
from typing import Any

from .numbers import number, percent
from .tables import Table, chooses

Row = tuple[str, str, str]
Figures = Mapping[str, Any]
"""The scalars of a result, or those of them that `clear` gives."""

_ROUNDING = 1e-13
"""A surplus below this fraction of the payments cannot be told from zero in double precision."""

_TRUST = {
    "certified": "certified for all bids",
    "searched": "searched, and not proved",
    "sampled": "the worst among random bids",
}


def figure_rows(figures: Figures, agents: Table, unit: str) -> list[Row]:
    """The rows of a run. Regret is left out unless each agent chooses a bid or a report."""
    rows = [
        ("Welfare", _money(figures["welfare"], unit), "the sum of the agents' values"),
        ("Efficiency", percent(figures["efficiency"]), "welfare / best possible welfare"),
    ]
    money = "credits" if "balance" in agents else unit
    has_money = chooses(agents) or figures["payments"] or figures["rebates"]
    if has_money:
        kept = percent(figures["net_efficiency"])
        rows.append(("Agents keep", kept, "the same, after the planner's surplus"))
    if (liquid := figures["liquid_efficiency"]) is not None:
        meaning = "efficiency, with each value capped at the budget"
        rows.append(("Liquid efficiency", percent(liquid), meaning))
    if (fairness := figures["fairness"]) is not None:
        rows.append(("Fairness", f"{fairness:.3f}", "Jain's index: 1 is an equal split"))
    if has_money:
        rows += money_rows(figures, money)
    if not figures["vp_satisfied"]:
        willing = f"{figures['vp_agents']:,} of {len(agents['name']):,}"
        rows.append(("Participation", willing, "agents are no worse off than by staying out"))
    if chooses(agents):
        regret = f"{figures['max_regret']:.2g} {money}".strip()
        rows.append(("Largest regret", regret, "gain from another bid"))
    return rows


def money_rows(figures: Figures, unit: str = "") -> list[Row]:
    """The planner's side."""
    price = figures.get("price")  # Of one round that `clear` cleared.
    rows = [] if price is None else [("Price", number(price), "of one unit")]
    rows.append(("Payments", _money(figures["payments"], unit), "collected by the planner"))
    if (error := figures.get("payment_error")) is not None:
        meaning = "relative; mechanism.exact_payments removes it"
        rows.append(("Payment error", f"{error:.2g}", meaning))
    shortfall = figures.get("rebate_error") or 0.0
    within = f"; each within {shortfall:.1%} of its definition" if shortfall > 1e-6 else ""
    surplus = shown_surplus(figures)
    rounded = "" if surplus == figures["surplus"] else ": nothing, to rounding"
    rows += [
        ("Rebates", _money(figures["rebates"], unit), f"handed back{within}"),
        ("Surplus", _money(surplus, unit), f"kept by the planner{rounded}"),
    ]
    if (ratio := figures["surplus_ratio"]) is not None:
        ratio = ratio if surplus else 0.0
        rows.append(("Surplus ratio", number(ratio), "surplus / surrogate welfare"))
    if not figures["feasible"]:
        rows.append(("Feasible", "NO", "the rebates exceed the payments"))
    return rows + _bound_rows(figures)


def shown_surplus(figures: Figures) -> float:
    """The surplus, or 0 if it is only the rounding error of the payments."""
    return 0.0 if is_rounding_error(figures) else figures["surplus"]


def is_rounding_error(figures: Figures) -> Any:
    """Whether the surplus is; for a table of rounds, a column that says so for each."""
    return figures["feasible"] & (figures["surplus"] <= _ROUNDING * figures["payments"])


def bound(ratio: float) -> str:
    """A bound on the surplus ratio, which for many agents is far below what a run can measure."""
    return f"< {_ROUNDING:g}" if 0 < ratio < _ROUNDING else number(ratio)


def guarantee(figures: Figures) -> str:
    """What the rebate promises about the surplus, and on what grounds, as the end of a sentence."""
    worst, grounds = figures["design_bound"], figures["guarantee"]
    if worst is None and grounds is None:
        return "nothing is guaranteed for other bids"
    if worst is None:
        promise = "there is never a deficit"
    elif worst == 0:
        promise = "the planner never keeps anything"
    elif worst < _ROUNDING:
        promise = "the planner never keeps more than rounding can show"
    else:
        promise = f"the planner keeps at most {number(worst)} of the surrogate welfare"
    return f"{promise} ({_trust(figures)})"


def _bound_rows(figures: Figures) -> list[Row]:
    worst, rows = figures["design_bound"], []
    if worst is not None:
        what = "ratio" if figures["surplus_ratio"] is not None else "surplus"
        rows.append(("Design bound", bound(worst), f"the highest {what}: {_trust(figures)}"))
    elif figures["guarantee"]:
        rows.append(("Deficit", "never", _trust(figures)))
    elif figures["surplus_ratio"] is not None and figures["rebates"]:
        rows.append(("Guarantee", "none", "this rebate promises nothing here"))
    if (proved := figures.get("proved_bound")) not in (None, worst):
        rows.append(("Proved bound", bound(proved), f"the highest ratio: {_TRUST['certified']}"))
    if (least := figures.get("unavoidable_ratio")) is not None:
        rows.append(("Unavoidable ratio", bound(least), "no rebate's worst case is below this"))
    return rows


def _trust(figures: Figures) -> str:
    return _TRUST.get(figures["guarantee"], "as the rebate states it")


def _money(amount: float, unit: str) -> str:
    return f"{number(amount)} {unit}".strip()
