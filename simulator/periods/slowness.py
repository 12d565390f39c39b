"""Which rules `compare` cannot afford to play through a whole trace."""

from dataclasses import replace

import numpy as np

from bidshare.mechanisms import Mechanism, Resource
from bidshare.mechanisms.support.warning import diverted_warnings
from bidshare.simulator.scenario import Scenario

from .model import PeriodModel

_MOST_SLOW_REBATES = 24
"""A rebate that is too slow for every round of a run is paid in at most so many periods."""

_MOST_STEPS = 200_000
"""So many solves, or replies of agents who step in Python, take about a minute."""


def why_slow_trace(scenario: Scenario, market: tuple[int, Mechanism, Resource]) -> str | None:
    """A sentence, if the scenario's trace would take minutes. `market` is a typical period's."""
    trace, dynamics, rebate = scenario.periods, scenario.dynamics, scenario.applied_rebate
    assert trace is not None
    if len(trace) > _MOST_SLOW_REBATES and not rebate.is_paid_every_round(*market):
        return f"Working out the {rebate.name} rebate in {len(trace):,} periods takes minutes."

    asking = np.count_nonzero(trace.demands, axis=1)
    solves = asking @ asking if rebate.pays_out else asking.sum()
    if scenario.mechanism.takes == "valuations" and solves > _MOST_STEPS:
        return f"Its payments take up to {solves:,} solves over the trace."

    rounds = max(_MOST_STEPS // max(int(asking.sum()), 1), 2)
    if scenario.mechanism.takes != "bids" or rounds >= (trace.rounds or dynamics.max_rounds):
        return None
    # A count of rounds, unlike a clock, leaves out the same rules on every machine.
    busiest = trace.only(int(trace.demands.sum(axis=1).argmax()))
    trial = replace(scenario, periods=busiest, dynamics=replace(dynamics, max_rounds=rounds))
    with diverted_warnings():
        result = PeriodModel(trial).finished()
    if result.converged or result.played_by != "agents":
        return None
    return (
        f"In the busiest period the bids had not settled after {rounds:,} rounds, and at that pace "
        f"{len(trace):,} periods take minutes."
    )
