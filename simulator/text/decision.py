"""Which rule to adopt, in plain words, and what that rests on."""

from collections.abc import Iterator, Sequence

from bidshare.simulator.formatting.changes import today, who
from bidshare.simulator.formatting.names import label
from bidshare.simulator.formatting.numbers import percent
from bidshare.simulator.result import Result

from .gains import have_one_baseline, is_baseline
from .ranking import TIE, added, best_without_losers, candidates, is_sound, kept, ranked
from .summaries import has_events, has_money, name_of, needs_valuations, surplus

WORTH_A_CHANGE = 0.01
"""A rule that adds less than this part of the best welfare is not recommended."""

_DECISIVE = "The answer turns on"
"""An assumption that begins with these words stands beside the decision, as the manual says."""


def of_comparison(results: Sequence[Result]) -> list[str]:
    """The decision, and then its grounds."""
    usable = candidates(results)
    if not usable:
        return [
            "No rule can be recommended: each did not converge, runs a deficit, or needs the "
            "agents' true valuations."
        ]
    best = usable[0]
    if not have_one_baseline(results):
        headline = f"{name_of(best)} leaves the agents the most: {_of_the_best(kept(best))}."
        return [_joined(headline, *_cautions(best)), *_about_valuations(results, best)]
    safe = best_without_losers(results)
    headline = _joined(_headline(results), *_decisive(best))
    lines = [headline, f"Today's rule, {_today(best)}, reaches {_reach_today(best)}."]
    if unsettled := _promising_but_unsettled(results):
        lines.append(
            f"{name_of(unsettled)} would add {_points(added(unsettled))} at its last bids, but it "
            "did not converge, so it cannot be relied on. Run it alone for advice on how it might."
        )
    if safe:
        which = (
            "of all, and nobody is worse off" if safe is best else "under which nobody is worse off"
        )
        opening = f"{name_of(safe)} is the best rule {which}. It adds {_points(added(safe))}."
        lines.append(_joined(opening, _who(safe, 1), *_cautions(safe)))
    elif added(best) > TIE:
        which = "rule that converged and" if _unsettled(results) else "rule that"
        lines.append(f"Every {which} adds to that leaves somebody worse off.")
    if best is not safe and added(best) > TIE:
        winners = "" if safe else _who(best, 1)
        opening = (
            f"{name_of(best)} is the best rule of all in total, at {percent(kept(best))}, but it "
            "has losers."
        )
        lines.append(_joined(opening, winners, _who(best, -1), *_cautions(best)))
    if added(best) <= TIE and (paid := next(filter(has_money, usable), None)):
        lines.append(_joined(_falls_short(paid), _who(paid, -1)))
    if (post := label("trading-post")) in getattr(results, "left_out", {}):
        lines.append(f"{post}, which is made to leave nobody worse off, could not be tried here.")
    return [*lines, *_about_valuations(results, best)]


def of_run(result: Result) -> str:
    """Whether this one rule is better than today's. Nothing if the run cannot tell."""
    if result.baseline_efficiency is None or is_baseline(result) or not is_sound(result):
        return ""
    name, before = name_of(result), f"{percent(result.baseline_efficiency)} today"
    figures = f"the agents keep {_of_the_best(kept(result))}, against {before}"
    if added(result) < WORTH_A_CHANGE:
        line = f"Keep today's rule, {_today(result)}: under {name}, {figures}."
        if surplus(result) > 0:
            collected = _points(result.efficiency - kept(result))
            line += f" That leaves out what the planner collects and keeps, {collected} more."
    elif result.losers:
        line = (
            f"{_adopt(result)} in place of today's rule, {_today(result)}, only if some agents may "
            f"lose: {figures}, but {_how_many_lose(result)}."
        )
    else:
        line = (
            f"{_adopt(result)} in place of today's rule, {_today(result)}: nobody is worse "
            f"off, and {figures}."
        )
        line = _joined(line, _needs_good_bids(result))
    return _joined(line, *_decisive(result), *_cautions(result))


def proposed(results: Sequence[Result]) -> Result | None:
    """The rule to look at closely: the one that the decision names, or else the best other one."""
    others = [result for result in candidates(results) if not is_baseline(result)]
    worthwhile = [result for result in others if added(result) >= WORTH_A_CHANGE]
    choices = [to_adopt(results), *worthwhile, best_without_losers(results), *others]
    return next(filter(None, choices), None)


def assumptions(results: Sequence[Result], headline: str) -> list[str]:
    """The scenario's own, each once, but for those that the headline has already."""
    lines = dict.fromkeys(line for result in results for line in result.assumptions)
    return [line for line in lines if not (line.startswith(_DECISIVE) and line in headline)]


def standing_assumptions(results: Sequence[Result]) -> Iterator[str]:
    """What every decision assumes, for a reader who has not seen the manual."""
    if have_one_baseline(results):
        yield f"Today's rule is taken to be {_today(results[0])}."
        yield (
            "A change of rule is taken to be worth its trouble only if it adds at least "
            f"{WORTH_A_CHANGE:.0%} of the best possible welfare. A point is one such percent."
        )
    paying = [result for result in results if has_money(result)]
    if not paying:
        return
    when = " in every period," if paying[0].periods else ","
    yield (
        f"Under a rule with bids, each agent or its software bids{when} alone and for its own "
        "good, and revises its bid until all settle. One that bids badly, or not at all, can end "
        "worse off than today."
    )
    if "balance" in paying[0].columns["outcomes"]:
        yield "Bills are paid in credits, which are worth nothing outside."
    elif unit := paying[0].labels.value:
        yield f"Bills are real payments, counted like the agents' values in {unit}."
    else:
        yield "Bills are real money, but no currency was given, so go by the percentages."


def to_adopt(results: Sequence[Result]) -> Result | None:
    """The best rule without losers, if worth a change; one without bids, if nearly as good."""
    safe = best_without_losers(results)
    if safe is None or added(safe) < WORTH_A_CHANGE:
        return None
    free = best_without_losers([r for r in results if not has_money(r)] or [safe])
    is_enough = free and added(free) >= max(WORTH_A_CHANGE, added(safe) - WORTH_A_CHANGE)
    return free if is_enough else safe


def _headline(results: Sequence[Result]) -> str:
    usable = candidates(results)
    best, keep = usable[0], f"Keep today's rule, {_today(usable[0])}"
    if chosen := to_adopt(results):
        line = (
            f"{_adopt(chosen)}: nobody is worse off than today, and the agents keep "
            f"{_of_the_best(kept(chosen))}, up from {percent(kept(chosen) - added(chosen))}."
        )
        line = _joined(line, _needs_good_bids(chosen))
    elif added(best) >= WORTH_A_CHANGE:
        line = (
            f"{keep}, unless some agents may lose. If they may, {name_of(best)} adds "
            f"{_points(added(best))}."
        )
    else:
        most = f"more than {_points(added(best))}" if added(best) > TIE else "anything"
        is_outdone = any(kept(r) > kept(best) + TIE for r in _unsettled(results))
        if any(map(has_money, usable)) and not is_outdone:
            return f"Bidding is not worth it here. {keep}: no rule adds {most}."
        return f"{keep}: no rule that can be relied on adds {most}."
    free = next((result for result in usable if not has_money(result)), None)
    if free and any(map(has_money, usable)) and kept(best) - kept(free) < WORTH_A_CHANGE:
        losers = f", though {_how_many_lose(free)}" if free.losers else ""
        line += f" {name_of(free)} reaches {percent(kept(free))} with no bids or money{losers}."
    return line


def _unsettled(results: Sequence[Result]) -> list[Result]:
    """The rules that could be adopted, had they converged."""
    return [r for r in results if r.feasible and not is_sound(r) and not needs_valuations(r)]


def _promising_but_unsettled(results: Sequence[Result]) -> Result | None:
    """The best rule that did not converge, and whose last round would change the decision."""
    if to_adopt(results):
        return None
    has_rival = added(candidates(results)[0]) >= WORTH_A_CHANGE
    promising = [
        r
        for r in _unsettled(results)
        if added(r) >= WORTH_A_CHANGE and not (r.losers and has_rival)
    ]
    return max(promising, key=kept, default=None)


def _adopt(result: Result) -> str:
    opening = "If the assumptions below hold, adopt" if result.assumptions else "Adopt"
    return f"{opening} {name_of(result)}"


def _decisive(result: Result) -> list[str]:
    return [line for line in result.assumptions if line.startswith(_DECISIVE)]


def _needs_good_bids(result: Result) -> str:
    return "That needs each agent, or its software, to bid well." if has_money(result) else ""


def _cautions(result: Result) -> Iterator[str]:
    """What must be said of a rule that is named as a good one."""
    if needs_valuations(result):
        yield "But it needs the agents' true valuations, and not just one bid each."
    if result.mechanism == "pairwise":
        yield "A cartel of over half the agents could exploit it."
    if result.unsettled_periods:
        yield f"It did not converge in {result.unsettled_periods:,} of {result.periods:,} periods."
    elif not result.converged:
        yield "Its figures are averages over noisy rounds, and not an equilibrium."
    if result.rebates and result.guarantee != "certified":
        yield "It ran no deficit here, but that is not proved for other bids."
    if has_events(result) and result.average_efficiency is not None:
        yield (
            "That is after the last event; over all rounds its efficiency is "
            f"{percent(result.average_efficiency)}."
        )


def _about_valuations(results: Sequence[Result], best: Result) -> Iterator[str]:
    """Why the first row of the table is passed over, if it is."""
    first = ranked(results)[0].result
    if kept(first) > kept(best) + TIE and needs_valuations(first):
        yield (
            f"{name_of(first)} would leave the agents {percent(kept(first))}, but it needs their "
            "true valuations, and not just one bid each."
        )


def _falls_short(paid: Result) -> str:
    line = f"The best rule with bids, {name_of(paid)}, reaches {percent(paid.efficiency)}"
    if not surplus(paid):
        return f"{line}."
    return f"{line}, but the planner keeps money, which leaves the agents {percent(kept(paid))}."


def _how_many_lose(result: Result) -> str:
    total = len(result.columns["outcomes"]["name"])
    return f"{result.losers:,} of {total:,} {'is' if result.losers == 1 else 'are'} worse off"


def _who(result: Result, sign: int) -> str:
    return who(result.columns["outcomes"], result.optimal_welfare, sign)


def _today(result: Result) -> str:
    return today(result.scalars(), result.columns["outcomes"])


def _reach_today(result: Result) -> str:
    return f"{_of_the_best(result.baseline_efficiency or 0.0)}, the total value to the agents"


def _of_the_best(part: float) -> str:
    return f"{percent(part)} of the best possible welfare"


def _points(part: float) -> str:
    return f"{100 * part:.2f} points" if part >= 5e-5 else f"{100 * part:.1g} points"


def _joined(*sentences: str) -> str:
    return " ".join(filter(None, sentences))
