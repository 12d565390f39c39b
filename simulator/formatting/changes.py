"""What changes against today's rule, the baseline: for each agent, and in words."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bidshare.mechanisms.support.numerics import Floats

from .numbers import cut, number, percent

NO_CHANGE = 1e-9
"""A gain or a loss below this fraction of the best welfare counts as none, as for `losers`."""

_MOST_NAMED = 3


def own_gains(agents: Mapping[str, Any], optimal_welfare: float) -> tuple[Floats, Floats]:
    """Each agent's gain, or 0 if it is too small to count, and what its baseline is worth to it."""
    gains = np.asarray(agents["gain"], dtype=float)
    before = np.asarray(agents["utility"], dtype=float) - gains
    return np.where(np.abs(gains) > NO_CHANGE * optimal_welfare, gains, 0.0), before


def signed(amount: float) -> str:
    """In few letters, such as "+7.53" or "-2.40M"."""
    if 0 < abs(amount) < 1e-3 or abs(amount) >= 1e11:
        return f"{amount:+.1e}"
    if abs(amount) >= 1e6:
        return f"{signed(amount / 1e6)}M"
    return f"{'+' if amount > 0 else ''}{number(amount, digits=3)}"


def relative(gain: float, before: float) -> str:
    """A gain as a part of what the agent had, such as "+37%"; nothing if it had next to nothing."""
    if not gain or before <= 1e-6 * abs(gain):
        return ""
    part = 100 * gain / before
    if abs(part) < 0.01:
        return "<0.01%"
    return f"{part:+,.0f}%" if abs(part) >= 10 else f"{part:+.2g}%"


def change(gain: float, before: float) -> str:
    """Such as "+7.53, +37%"."""
    return ", ".join(filter(None, [signed(gain), relative(gain, before)]))


def who(agents: Mapping[str, Any], optimal_welfare: float, sign: int) -> str:
    """Those who gain, for a sign of 1, or lose, for -1: how many, and who does so the most.

    Such as "Worse off than today: 1 of 8 agents, namely 'north' (-3.10, -12%)." Nothing for none.
    """
    gains, before = own_gains(agents, optimal_welfare)
    count, total = int((sign * gains > 0).sum()), len(gains)
    if not count:
        return ""
    first = np.argsort(-sign * gains, kind="stable")[: min(count, _MOST_NAMED)]
    named = ", ".join(
        f"'{cut(agents['name'][i], 40)}' ({change(gains[i], before[i])})" for i in first
    )
    many = f"all {total:,}" if count == total > 1 else f"{count:,} of {total:,}"
    state, changes = ("Better", "gains") if sign > 0 else ("Worse", "losses")
    which = "namely" if count == len(first) else f"with the largest {changes} for"
    line = f"{state} off than today: {many} agents, {which} {named}."
    now, then = (np.asarray(agents[key], float) for key in ("allocation", "baseline_allocation"))
    has_less = (now < 0.999 * then) & (gains > 0)
    if sign > 0 and (less := int(has_less.sum())):
        most = 100 * (1 - (now[has_less] / then[has_less]).min())
        how = "gets less of the resource, by" if less == 1 else "get less of the resource, by up to"
        line += f" Of all who gain, {less:,} {how} {most:.{0 if most >= 1 else 1}f}%."
    return line


def against_baseline(figures: Mapping[str, Any], agents: Mapping[str, Any]) -> str:
    """What today's rule reaches, and who is better or worse off than under it."""
    if figures["baseline_efficiency"] is None:
        return ""
    if figures["label"] == figures["baseline_label"]:
        return "This is also taken to be today's rule, the baseline."
    best = figures["optimal_welfare"]
    reached = percent(figures["baseline_efficiency"])
    sentences = [
        f"Today's rule, {today(figures, agents)}, reaches {reached}.",
        who(agents, best, 1),
        who(agents, best, -1) or "Nobody is worse off.",
    ]
    return " ".join(filter(None, sentences))


def today(figures: Mapping[str, Any], agents: Mapping[str, Any]) -> str:
    """The baseline's label, and whether it goes by shares."""
    is_weighted = "shares" in agents and figures["baseline"] != "current"
    return f"{figures['baseline_label']}{' weighted by shares' if is_weighted else ''}"
