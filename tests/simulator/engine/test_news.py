"""Late and noisy news of the others' bids."""

import math

import numpy as np
import pytest
from examples import REFERENCE, five_agents, run

from bidshare.agents import Fixed, Linear, Population, Strategy
from bidshare.mechanisms import BidshareWarning, InputError
from bidshare.simulator import Change, Dynamics, Scenario, check_equilibrium, simulate

MECHANISMS = ["kelly", "ssvcg"]


class Counter(Strategy):
    """Bids the number of the round."""

    def next_bid(self, turn):
        return turn.round


class Watcher(Strategy):
    """Reads its one rival's bid from what a bid of 1 would win under Kelly."""

    def __init__(self):
        self.seen = []

    def next_bid(self, turn):
        self.seen.append(1 / turn.offer.outcome(1.0)[0] - 1)
        return turn.bid


def seen_by_the_second(first, changes=(), **dynamics):
    watcher = Watcher()
    agents = Population([Linear(9), Linear(9)], strategies=[first, watcher], starts=[0.5, 1])
    simulate(Scenario(agents, 1, "kelly", dynamics=Dynamics(**dynamics), changes=changes))
    return np.array(watcher.seen)


@pytest.mark.parametrize("changes", [(), [Change(round, resource=1) for round in (2, 3, 4)]])
@pytest.mark.parametrize(
    ("schedule", "delay", "seen"),
    [
        ("sequential", 0, [1, 2, 3, 4, 5]),
        ("sequential", 2, [0.5, 0.5, 1, 2, 3]),
        ("simultaneous", 0, [0.5, 1, 2, 3, 4]),
        ("simultaneous", 2, [0.5, 0.5, 0.5, 1, 2]),
    ],
)
def test_an_agent_sees_what_it_would_have_seen_so_many_rounds_ago(schedule, delay, seen, changes):
    found = seen_by_the_second(Counter(), changes, schedule=schedule, delay=delay, max_rounds=5)
    assert found == pytest.approx(seen)


def test_noise_is_a_lognormal_factor_of_the_given_deviation():
    errors = np.log(seen_by_the_second(Fixed(), noise=0.3, max_rounds=900) / 0.5)
    assert errors.mean() == pytest.approx(0, abs=3 * 0.3 / 30)
    assert errors.std() == pytest.approx(0.3, abs=3 * 0.3 / math.sqrt(1800))


@pytest.mark.parametrize("mechanism", MECHANISMS)
def test_late_news_slows_the_way_to_the_same_equilibrium(mechanism):
    prompt, late = (run(five_agents(), 100, mechanism, delay=delay) for delay in (0, 3))
    assert late.converged
    assert late.rounds > 2 * prompt.rounds
    expected = REFERENCE["equilibrium"][mechanism]["bid"]
    assert late.outcomes["bid"].tolist() == pytest.approx(expected, rel=1e-7)


def test_bids_that_wait_for_news_are_not_at_rest_and_get_no_forecast():
    result = run([Linear(1), Linear(1e4)], 1, "kelly", delay=5, max_rounds=120)
    assert result.period != 1
    assert "forecast" not in result.reason


@pytest.mark.parametrize("mechanism", [*MECHANISMS, "pairwise", "trading-post"])
def test_a_noisy_run_reports_averages_and_its_seed_repeats_it(mechanism):
    first, again, other = (
        run(five_agents(), 100, mechanism, noise=0.2, max_rounds=40, seed=seed)
        for seed in (1, 1, 2)
    )
    assert first.to_dict() == again.to_dict()
    assert first.welfare != other.welfare
    assert (first.status, first.rounds) == ("max-rounds", 40)
    later = first.history.tail(first.averaged_rounds)
    assert first.efficiency == pytest.approx(later["efficiency"].mean(), rel=1e-12)


def test_noise_never_converges_though_the_check_uses_the_true_bids():
    agents = Population([Linear(4), Linear(4)], strategies=[Fixed()] * 2, starts=[1, 1])
    scenario = Scenario(agents, 1, "kelly", dynamics=Dynamics(noise=0.5, max_rounds=30))
    result = simulate(scenario)
    assert not result.converged
    assert result.max_regret < 1e-12
    with pytest.warns(BidshareWarning, match="noise are not used here"):
        assert check_equilibrium(scenario, [1, 1]).is_equilibrium


def test_a_rule_without_bids_has_no_news_to_blur():
    result = run(five_agents(), 100, "vcg", noise=0.5, delay=3, bids=[1, 2])
    assert (result.status, result.rounds) == ("converged", 1)


@pytest.mark.parametrize(
    "wrong",
    [{"delay": -1}, {"delay": 0.5}, {"noise": -0.1}, {"noise": math.nan}, {"compiled": "no"}],
)
def test_a_setting_out_of_range_is_named(wrong):
    with pytest.raises(InputError, match=f"{next(iter(wrong))} is"):
        Dynamics(**wrong)
