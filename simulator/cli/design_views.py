"""Designs and audits as the terminal shows them."""

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from bidshare.mechanisms import SSVCG, Cavallo, NoRebate, Pool, Smoothed
from bidshare.mechanisms.design import Audit, Design
from bidshare.mechanisms.design.closed_forms import CLOSED_FORMS
from bidshare.mechanisms.support.numerics import TINY
from bidshare.mechanisms.support.warning import warn
from bidshare.simulator.formatting.numbers import yes_no

from .terminal import say, show_figures, show_table

if TYPE_CHECKING:
    from bidshare.simulator.inputs.recipe import Recipe

_TRUST = {
    "certified": "the worst case and deficit are bounds, proved for all bids",
    "searched": "the worst case and deficit are the worst that a search found",
    "sampled": "the worst case and deficit hold for random bids only",
}
_OBJECTIVES = {
    "fraction": ("Worst fraction", "of the payments that the planner keeps"),
    "expected": ("Expected fraction", "mean surplus / mean payments, on fresh draws"),
}


def show_design(design: Design, prior: "Recipe | None", out: Path | None) -> None:
    sampled = design.method == "sampled"
    source = f"by the method {design.method}" if design.method else "from its formula"
    source += f" on {design.samples:,} profiles" if design.samples is not None else ""
    source += f", with the agents of {prior.name}" if prior else ""
    say(f"{_title(design).capitalize()}, {source}.")
    rows = []
    if design.objective in _OBJECTIVES:
        name, meaning = _OBJECTIVES[design.objective]
        rows.append((name, _figure(design.objective_value), meaning))
    if design.method:
        lower = "no such rebate does better" + (" on the draws it was fitted to" if prior else "")
        meaning = 'the paper\'s "Numerical"' if sampled else lower
        rows.append(("Lower bound", _figure(design.lower_bound), meaning))
    rows += [
        (
            "Worst case",
            _figure(design.worst_case),
            "the most kept: surplus / surrogate welfare" + ('; its "Simulated"' if sampled else ""),
        ),
        ("Worst deficit", _figure(design.worst_deficit), "the most overpaid, on the same scale"),
        ("Guarantee", str(design.guarantee), _TRUST[str(design.guarantee)]),
    ]
    if design.cover_bound is not None:
        meaning = f"the paper's limit on the lower bound's error, at epsilon = {design.epsilon:.4g}"
        rows.append(("K1 K2 K3 epsilon", _figure(design.cover_bound), meaning))
    show_figures(rows + _peers(design))
    _show_weights(design)
    if out:
        path = out if out.suffix or len(out.parts) > 1 else f"./{out}"
        say("", f"Wrote {out}. Use it in a run with --set mechanism.rebate={path}")
    elif design.rebate not in CLOSED_FORMS:
        say("", "Add --out FILE to save it for a run or an audit.", style="dim")


def warn_about(design: Design, out: Path | None) -> None:
    """Point to `audit` for a design that may lose money."""
    advice = (
        f"Run `bidshare audit {out}`" if out else "Save it with --out, and run `bidshare audit`"
    )
    if design.guarantee == "sampled":
        cause = "Random bids miss the worst ones, so this design may keep more, and lose money."
    elif design.worst_deficit:
        cause = "This design may run a deficit."
    else:
        return
    warn(f"{cause} {advice} to see where.")


def show_audit(design: Design, found: Audit, file: Path) -> None:
    say(f"{file}: {_title(design)}.", "", *_verdicts(design, found))
    rows = [
        ("Worst case", _figure(found.worst_case), "the most kept: surplus / surrogate welfare"),
        ("Worst deficit", _figure(found.worst_deficit), "the most overpaid, on the same scale"),
        ("Participation", yes_no(found.vp_satisfied), "whether no rebate is ever negative (VP)"),
        ("Guarantee", found.guarantee, _TRUST[found.guarantee]),
    ]
    show_figures(rows + _peers(design))
    say("", f"Of the bids tried, it keeps the most at {_bids(found.worst_profile)}.")
    if found.deficit_profile:
        say(f"It loses the most at the bids {_bids(found.deficit_profile)}.")
    if found.vp_profile:
        say(f"An agent's rebate is negative when the others bid {_bids(found.vp_profile)}.")


def _verdicts(design: Design, found: Audit) -> list[str]:
    if found.deficit_profile:
        lines = ["It can run a deficit: at some bids the rebates exceed the payments."]
    elif found.worst_deficit:
        lines = ["No deficit was found, but one as small as the bound below is not ruled out."]
    elif found.guarantee == "certified":
        lines = ["It never runs a deficit."]
    else:
        lines = ["The search found no deficit."]
    if not found.vp_satisfied:
        lines.append("It can charge an agent for taking part.")
    slack = 0.0 if design.rebate in CLOSED_FORMS else 1e-5  # What the certificate resolves.
    if design.worst_case is not None and found.worst_case > design.worst_case * 1.001 + slack:
        lines.append(f"Its worst case is above the {design.worst_case:.4g} that the file claims.")
    return lines


def _peers(design: Design) -> list[tuple[str, str, str]]:
    """The limit, and the worst cases of the rebates that need no design."""
    market = design.agents, SSVCG(design.alpha), Pool()
    none, cavallo = NoRebate().promise(*market), Cavallo().promise(*market)
    # The limit is above 0 for two or more agents, but underflows for about a thousand.
    limit = max(design.unavoidable_ratio or 0.0, TINY if design.agents > 1 else 0.0)
    rows = [
        ("Unavoidable ratio", _figure(limit), "no rebate of any kind has a lower worst case"),
        ("No rebate", _figure(none.worst_case), "its worst case, for comparison"),
        (
            "Cavallo's rebate",
            _figure(cavallo.worst_case),
            f"its worst case by search; {_figure(cavallo.proved_bound)} is proved",
        ),
    ]
    if design.rebate != Smoothed.name:
        bound = Smoothed().promise(*market).worst_case
        rows.append(("Smoothed rebate", _figure(bound), "its proved bound"))
    return rows


def _show_weights(design: Design) -> None:
    if design.agents < 3:
        say("", "With fewer than three agents there is nothing that can be handed back.")
        return
    if design.rebate in CLOSED_FORMS:
        say("", f"A run needs no file for it: use --set mechanism.rebate={design.rebate}")
        return
    blend = {
        "payments without the agent (Cavallo)": design.cavallo_weight,
        "the same without one more (jackknife)": design.jackknife_weight,
    }
    weights = blend if design.rebate == "blended" else {}
    weights |= {f"others' bid number {k}": c for k, c in enumerate(design.coefficients, 2)}
    columns = {"term": list(weights), "weight": [f"{weight:z.6f}" for weight in weights.values()]}
    show_table(columns, "Each agent's rebate is this weighted sum; bids count from the highest")


def _title(design: Design) -> str:
    agents = f"{design.agents:,} agents" if design.agents > 1 else "1 agent"
    return f"a {design.name} rebate for {agents} at alpha = {design.alpha:g}"


def _figure(figure: float | None) -> str:
    """Six decimals, which is what the certificate resolves, or four digits of a small figure."""
    assert figure is not None
    if 0 < figure <= TINY:
        return f"under {TINY:g}"
    return f"{figure:.6f}" if figure >= 1e-3 else f"{figure + 0:.4g}"


def _bids(profile: Sequence[float]) -> str:
    runs = [(bid, len(list(run))) for bid, run in itertools.groupby(f"{b:.4g}" for b in profile)]
    return ", ".join(bid if count == 1 else f"{bid} ({count} times)" for bid, count in runs)
