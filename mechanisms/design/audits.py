from dataclasses import dataclass, asdict


@dataclass(frozen=True)
class Audit:
    worst_case: float
    worst_profile: tuple
    worst_deficit: float
    deficit_profile: tuple | None
    vp_satisfied: bool
    guarantee: str

    def to_dict(self):
        return {k: list(v) if isinstance(v, tuple) else v for k, v in asdict(self).items()}


import numpy as np
from . import search


def examine(terms, weights):
    n = terms.agents
    if n < 3:
        return Audit(
            2 ** (1 - terms.surrogate) - 1 if n == 2 else 0.0,
            (1.0,) * n,
            0.0,
            None,
            True,
            "certified",
        )
    rng = np.random.default_rng(0)

    def ratio(P):
        s, p = terms.clear(P)
        return (p - terms.of_all(P) @ weights) / s

    a, t = search.highest(ratio, n, terms.reach, rng)
    b, d = search.highest(lambda P: -ratio(P), n, 1.0, rng)
    return Audit(
        t,
        tuple((a / a[0]).tolist()),
        max(d, 0.0),
        tuple(b.tolist()) if d > 0 else None,
        bool(weights.min() >= 0),
        "searched",
    )
