import numpy as np
from . import search, schema
from .designs import Design
from .program import Program
from .terms import Terms


def design_rebate(
    agents, alpha=0.5, *, rebate="linear", method="cutting-planes", objective="worst-case", seed=0
):
    n = schema.checked_agents(agents, False)
    alpha = schema.checked_alpha(alpha)
    if n < 3:
        return Design(n, alpha, (), method=method, objective=objective).audited()
    T = Terms(n, alpha)
    rng = np.random.default_rng(seed)
    lp = Program(np.eye(n - 1)[-1], np.zeros(n - 1), np.ones(n - 1))

    def rows(P, w):
        s, p = T.clear(P)
        R = T.of_all(P)
        return (
            (np.c_[-R / s[:, None], -np.ones(len(P))], -p / s)
            if w
            else (np.c_[R / s[:, None], np.zeros(len(P))], p / s)
        )

    for w in (0, 1):
        lp.require(*rows(search.corners(n), w))
    for it in range(15):
        x = lp.solve()
        for w in (0, 1):

            def sc(P):
                A, b = rows(P, w)
                return A @ x - b

            P = search.stepped(n, 1e3 if w else 1.0, 100 * n, rng)
            P, v = search.climb(sc, P[search.leaders(P, sc(P), 60)], 1e3 if w else 1.0, 20, rng)
            lp.require(*rows(P, w))
    x = lp.solve()
    return Design(
        n,
        alpha,
        np.diff(np.floor(np.maximum(x[:-1], 0) * 0.998 * 2**50) / 2**50, prepend=0),
        rebate=rebate,
        method=method,
        objective=objective,
        lower_bound=x[-1],
        seed=seed,
    ).audited()
