"""Rounding a round to whole units."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from bidshare import Power, Scenario
from bidshare.agents import Population
from bidshare.mechanisms import BidshareWarning
from bidshare.mechanisms.support.warning import diverted_warnings
from bidshare.simulator.clearing.one_round import ClearedRound
from bidshare.simulator.clearing.whole_units import settlement, whole_amounts

TENTHS = st.integers(0, 25).map(lambda tenths: tenths / 10)


@given(st.lists(st.tuples(TENTHS, TENTHS, TENTHS), min_size=1, max_size=4))
def test_no_other_rounding_within_the_limits_is_nearer(agents):
    minimums, won, spare = np.array(agents).T
    amounts, maximums = minimums + won, (minimums + won + spare).round(1)
    choices = [
        range(math.ceil(least), math.floor(most if gets else min(most, math.ceil(least))) + 1)
        for least, most, gets in zip(minimums, maximums, won, strict=True)
    ]
    units = math.floor(round(amounts.sum(), 1))
    allowed = [np.array(each) for each in itertools.product(*choices) if sum(each) == units]
    assume(allowed)
    whole = whole_amounts("abcd", amounts, minimums, maximums, amounts.sum())
    assert any((whole == each).all() for each in allowed)
    nearest = min(((each - amounts) ** 2).sum() for each in allowed)
    assert ((whole - amounts) ** 2).sum() == pytest.approx(nearest)
    assert settlement(whole - amounts, won, price=3.0).sum() == pytest.approx(0, abs=1e-12)


def test_thirds_fill_the_pool_and_a_tie_goes_to_the_earlier_row():
    amounts = np.array([1 - 2 / 3, 1 / 3, 1 - 2 / 3]) * 100
    whole = whole_amounts("abc", amounts[[1, 0, 2]], np.zeros(3), np.full(3, np.inf), 100)
    assert whole.tolist() == [34, 33, 33]


def test_an_agent_that_is_billed_for_its_rounded_minimum_is_named():
    agents = Population([Power(1, 0.5)] * 3, names=["idle", "b", "c"], minimums=[0.5, 0, 0])
    cleared = ClearedRound(Scenario(agents, 10, "kelly"), np.array([0.0, 3.0, 2.0]))
    cleared.round_to_whole_units()
    with pytest.warns(BidshareWarning, match="minimum of 'idle' was rounded up"):
        idle = cleared.outcome()["agents"][0]
    assert (idle["allocation"], idle["bill"]) == (1, pytest.approx(0.5 * 5 / 9.5))


def in_whole_units(mechanism, bids, demands):
    scenario = Scenario(Population([Power(1, 0.5)] * 3, demands=demands), 10, mechanism, "none")
    cleared = ClearedRound(scenario, np.array(bids, dtype=float))
    cleared.round_to_whole_units()
    with diverted_warnings():
        return cleared.outcome()


@pytest.mark.parametrize("bid", [2, 900])
def test_the_bid_of_an_agent_at_its_maximum_does_not_set_the_price_of_rounding(bid):
    """The others' bids of 2 and 1 share 0.8 of the pool, at the marginal value of 2√a at 0.64."""
    outcome = in_whole_units("ssvcg", [bid, 2, 1], [2, None, None])
    assert outcome["price"] == pytest.approx(1 / 0.8 / 10)


def test_where_nothing_is_scarce_ssvcg_rounds_free_and_other_rules_say_that_they_charge():
    outcome = in_whole_units("ssvcg", [900, 1, 1], [2.5, 4, 2])
    assert [agent["payment"] for agent in outcome["agents"]] == [0, 0, 0]
    said = in_whole_units("kelly", [9, 1, 1], [2, 4, 2])["warnings"]
    assert any("All demands fit at once" in message for message in said)
