import math

import numpy as np
import pytest
from capped_pools import capped_pool, exact_clearing, random_bids
from hypothesis import given
from hypothesis import strategies as st

from bidshare.agents import Exponential, Linear, Points, Power
from bidshare.mechanisms import SSVCG, InputError

SEEDS = st.integers(0, 10**6)


@given(SEEDS, st.integers(1, 9), st.sampled_from([0.02, 0.5, 0.95]), st.sampled_from([0.05, 1, 8]))
def test_shares_and_payments_are_those_of_the_definition(seed, count, alpha, decades):
    bids, caps = random_bids(seed, count, min(decades, 100 * alpha))
    shares, payments = exact_clearing(alpha, bids, caps)
    clearing = SSVCG(alpha).clear(bids, capped_pool(7 * caps, 7))
    assert clearing.allocation == pytest.approx(7 * shares, rel=1e-10, abs=0)
    assert clearing.payments == pytest.approx(payments, rel=1e-9, abs=1e-150)
    assert (clearing.allocation <= 7 * caps).all()


def test_weights_far_beyond_the_range_of_a_float_are_cleared():
    """The bids 1e30 and 1e-30 have the weights 1e3000 and 1e-3000."""
    clearing = SSVCG(0.01).clear([1e30, 1, 1e-30, 1e-30], capped_pool([0.5, 0.25, 1, 1]))
    assert clearing.allocation == pytest.approx([0.5, 0.25, 0.125, 0.125])
    held = 0.125**0.99
    assert clearing.payments[0] == pytest.approx(2e-30 * (0.375**0.99 - held), rel=1e-9, abs=0)


def test_nobody_pays_if_every_maximum_fits():
    clearing = SSVCG().clear([5, 1, 0], capped_pool([3, 4, 9], 8))
    assert clearing.allocation.tolist() == [3, 4, 0]
    assert (clearing.payments.tolist(), clearing.link_prices.tolist()) == ([0, 0, 0], [0])


@pytest.mark.parametrize("decades", [0.01, 1, 6])
def test_a_large_book_stays_exact_through_many_changes(decades):
    bids, caps = random_bids(1, 400, decades)
    rng, book = np.random.default_rng(0), SSVCG().open(bids, capped_pool(caps))
    book.clear()
    for bidder in rng.integers(0, 400, 3000):
        book.place(bidder, rng.choice([0, 0.3, 1, 3, 100]) * bids[bidder])
        book.offer(bidder).outcome(bids[bidder])

    def split(bids):
        low, high = 1e-30, 1e30
        for _ in range(70):
            level = math.sqrt(low * high)
            shares = np.minimum(bids**2 * level, caps)
            low, high = (level, high) if shares.sum() < 1 else (low, level)
        return shares

    clearing, shares = book.clear(), split(book.bids)
    assert clearing.allocation == pytest.approx(shares, rel=1e-11, abs=0)
    for agent in np.argsort(shares)[::-40]:
        others = np.where(np.arange(400) == agent, 0, book.bids)
        lost = others @ (np.sqrt(split(others)) - np.sqrt(shares))
        assert clearing.payments[agent] == pytest.approx(lost, rel=1e-8, abs=1e-11 * bids.max())


@pytest.mark.parametrize(
    "valuation",
    [Power(2, 0.4), Linear(1.5), Exponential(1, 9), Points([0.1, 0.3], [1, 1.5], "flat")],
)
@pytest.mark.parametrize("seed", range(4))
def test_no_bid_beats_the_best_reply_within_a_budget(valuation, seed):
    bids, caps = random_bids(seed, 6, 1)
    offer = SSVCG().open(bids, capped_pool(caps)).offer(5)
    for budget in math.inf, 0.05, 0:
        reply = offer.best_reply_within(valuation, budget)
        assert offer.outcome(reply.bid)[1] <= budget * (1 + 1e-12)
        tried = [bid for bid in np.geomspace(1e-4, 1e3, 200) if offer.outcome(bid)[1] <= budget]
        best = max(offer.utility(valuation, bid) for bid in [0, *tried])
        assert reply.utility >= best - 1e-12


def test_at_its_maximum_an_agent_declares_its_true_marginal_value():
    """v' = 5/(2·√16) and U' = 1/(2·√(16·64))."""
    offer = SSVCG().open([1, 1], capped_pool([16, np.inf], 64)).offer(0)
    assert offer.best_reply(Power(5, 0.5)).bid == pytest.approx(40)


def test_bids_and_maximums_must_match():
    with pytest.raises(InputError, match="3 bids for 2 maximums"):
        SSVCG().clear([1, 1, 1], capped_pool([0.5, 0.7]))
