"""A round and the check add the bids in different orders, and must agree to the last digits."""

import math

import numpy as np
import pytest

from bidshare import load_scenario, simulate
from bidshare.mechanisms.rules.books import pool_formulas


def test_the_sums_of_a_million_weights_are_exact_to_rounding():
    log_weights = np.log(np.full(1_000_000, 0.1))
    exact = math.log(math.fsum(np.exp(log_weights[1:])))
    shifts, totals = pool_formulas.sums_after(log_weights)
    assert shifts[0] + math.log(totals[0]) == pytest.approx(exact, abs=4e-15, rel=0)
    log_weights[0] = 0.0
    assert pool_formulas.log_rivals_of(log_weights)[0] == pytest.approx(exact, abs=4e-15, rel=0)


@pytest.mark.slow
def test_a_million_agents_settle_though_some_barely_enter():
    families = ["power", "log", "exponential", "shannon"]
    agents = {"count": 1_000_000, "family": families, "shape": {"uniform": [0.2, 0.8]}}
    keys = {"agents": agents, "resource": {"capacity": 1e6}, "dynamics": {"max_rounds": 25}}
    assert simulate(load_scenario(keys)).converged
