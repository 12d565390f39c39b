"""The sentences in which a result says what was assumed of its agents."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bidshare.mechanisms.support.errors import listed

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
    where = f", where {' and '.join(terms)}" if terms else ""
    return [f"{who} is assumed to value an amount x at {'·'.join([*factors, f'x^{own}'])}{where}."]


def assumed_urgency(urgency: Any, has_weights: bool) -> list[str]:
    """A trace says how much an agent wanted. Unless it has weights, it does not say how badly."""
    if not isinstance(urgency, dict):
        equal = "An agent's demand is assumed to be equally urgent in every period."
        return [] if has_weights else [equal]
    [(name, parameters)] = urgency.items()
    return [
        "Urgency is assumed, not measured: in each period, each agent's values are multiplied by "
        f"a factor drawn from {name} [{', '.join(f'{number:g}' for number in parameters)}]."
    ]
