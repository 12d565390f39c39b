"""Seeded markets for the balanced mechanisms: lopsided pools, and small networks with limits."""

import numpy as np
from first_order import lopsided_agent
from sample_networks import random_limits, random_network, random_resources

from bidshare.agents import Population

FAMILIES = ["power", "log", "exponential", "shannon", "linear"]


def lopsided_pool(seed):
    """Weights over six decades, and shares over three. Two pools in three have limits too."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(2, 9))
    log_weights = rng.uniform(-3, 3, count)
    columns = {"shares": 10 ** rng.uniform(0, 3, count) * (rng.random(count) > 0.05)}
    if seed % 3:
        columns["minimums"] = _for_some(rng, rng.uniform(0, 0.8 / count, count), 0.0)
        room = _for_some(rng, rng.uniform(0.1, 2.5, count) / count, np.inf)
        columns["maximums"] = columns["minimums"] + room
    if seed % 3 == 2:
        columns["budgets"] = _budgets(rng, log_weights)
    return Population(_valuations(rng, log_weights), **columns), 1.0


def limited_network(seed):
    """Three to twelve flows with minimums and maximums. Every other market has budgets."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(3, 13))
    resource = random_network(rng, count) if seed % 3 else random_resources(rng, count, 3)[0]
    minimums, maximums = random_limits(rng, resource, count)
    log_weights = rng.uniform(0, 1, count)
    agents = Population(
        _valuations(rng, log_weights),
        minimums=minimums,
        maximums=maximums,
        budgets=_budgets(rng, log_weights) if seed % 2 else None,
        shares=rng.uniform(1, 4, count),
    )
    return agents, resource


def _valuations(rng, log_weights):
    return [lopsided_agent(rng.choice(FAMILIES), weight, rng.random()) for weight in log_weights]


def _budgets(rng, log_weights):
    count = len(log_weights)
    money = 10 ** (log_weights + rng.uniform(-3, 0, count)) * (rng.random(count) > 0.1)
    return _for_some(rng, money, np.inf)


def _for_some(rng, drawn, otherwise):
    return np.where(rng.random(len(drawn)) < 0.5, drawn, otherwise)
