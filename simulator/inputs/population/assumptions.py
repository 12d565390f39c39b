"""The sentences in which a result says what was assumed of its agents."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bidshare.mechanisms.support.errors import listed
from bidshare.mechanisms.support.numerics import Floats

from .columns import ASSUMED_SHAPE, AgentColumns


def assumed_valuation(groups: Sequence[AgentColumns], has_trace: bool) -> list[str]:
    """One sentence on the agents that have no family, if there are any."""
    is_assumed = np.concatenate([group.is_assumed for group in groups])
    if not is_assumed.any():
        return []
    weights, shapes, demands = (
        np.concatenate([group.column(key) for group in groups])[is_assumed]
        for key in ("weight", "shape", "demand")
    )
    shapes = np.unique(np.nan_to_num(shapes, nan=ASSUMED_SHAPE))
    own, rest = (f"{shapes[0]:g}", f"{1 - shapes[0]:g}") if len(shapes) == 1 else ("s", "(1-s)")
    factors, terms = [], []
    if (np.nan_to_num(weights, nan=1.0) != 1).any():
        factors.append("w")
        terms.append("w is its weight")
    if has_trace or not np.isnan(demands).all():
        factors.append(f"d^{rest}")
        lacking = " (1 if it has none)" if np.isnan(demands).any() else ""
        terms.append(f"d is its demand{' in that period' if has_trace else lacking}")
    if len(shapes) > 1:
        terms.append("s is its shape")
    who = "No valuations were given, so each agent"
    if not is_assumed.all():
        names = np.concatenate([group.names for group in groups])[is_assumed].tolist()
        who = f"An agent with no family ({listed(names, most=3)})"
    returns = "constant" if (shapes == 1).all() else "diminishing"
    formula = "·".join([*factors, f"x^{own}"]) + (f", where {' and '.join(terms)}" if terms else "")
    example = ""
    if len(shapes) == 1 and shapes[0] < 1:
        example = f"a quarter of any amount is worth {0.25 ** shapes[0]:.0%} as much, as "
    return [f"{who} is assumed to have {returns} returns: {example}x is worth {formula}."]


def assumed_load(factor: float | None) -> list[str]:
    if factor in (None, 1):
        return []
    return [f"The answer turns on the load, which is assumed: {factor:g} times the demands given."]


def assumed_urgency(urgency: Any, factors: Floats | None, has_weights: bool) -> list[str]:
    """A trace says how much an agent wanted. Unless it has weights, it does not say how badly."""
    if factors is None or factors.min() == factors.max():
        equal = (
            "An agent's demand is assumed to be equally urgent in every period, which leaves "
            "bidding little to add; periods.urgency tries a spread."
        )
        return [] if has_weights else [equal]
    [(name, parameters)] = urgency.items()
    low, high = np.quantile(factors, [1 / 6, 5 / 6])
    return [
        "The answer turns on urgency: if all demands are equally urgent, bidding may add next to "
        "nothing.",
        "Urgency is assumed, not measured: in each period an agent's values are multiplied by a "
        f"random factor, {name} [{', '.join(f'{number:g}' for number in parameters)}], which two "
        f"times in three is from {low:.2g} to {high:.2g}. For equal urgency, run again with "
        "--set periods.urgency= and no value.",
    ]
