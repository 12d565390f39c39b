import numpy as np
import pytest
from capped_pools import capped_pool, exact_clearing, random_bids
from hypothesis import given
from hypothesis import strategies as st

from bidshare.mechanisms import SSVCG, Cavallo, Pool
from bidshare.mechanisms.rebates import capped_cavallo
from bidshare.mechanisms.rebates.capped_cavallo import lower_bounds, payments_without_each

MARKETS = st.tuples(st.integers(0, 10**6), st.integers(2, 60), st.sampled_from([0.01, 0.5, 2, 8]))
ALPHAS = st.sampled_from([0.05, 0.5, 0.9])


@pytest.mark.parametrize("seed", range(6))
def test_each_agent_gets_its_part_of_what_the_others_would_pay(seed):
    bids, caps = random_bids(seed, 6, 1)
    totals = [exact_clearing(0.3, bids * (np.arange(6) != i), caps)[1].sum() for i in range(6)]
    rebates = Cavallo().amounts(bids, SSVCG(0.3), capped_pool(caps))
    assert rebates == pytest.approx(np.array(totals) / 6, rel=1e-10)


@given(MARKETS, ALPHAS)
def test_the_bound_is_below_the_exact_sum_which_is_below_the_payments(market, alpha):
    bids, caps = random_bids(*market)
    book = SSVCG(alpha).open(bids, capped_pool(caps))
    exact, bounds = payments_without_each(book), lower_bounds(book)[0]
    assert (bounds >= 0).all()
    assert (bounds <= exact * (1 + 1e-10)).all()
    assert (exact <= book.clear().payments.sum() * (1 + 1e-10)).all()


@given(MARKETS, ALPHAS, st.sampled_from([0, 1e-3, 1.5, 1e6]))
def test_the_bound_ignores_the_own_bid(market, alpha, factor):
    bids, caps = random_bids(*market)
    book, agent = SSVCG(alpha).open(bids, capped_pool(caps)), market[0] % len(bids)
    before = lower_bounds(book)[0][agent]
    book.place(agent, factor * bids[agent])
    assert lower_bounds(book)[0][agent] == pytest.approx(before, rel=1e-8, abs=0)


def test_in_a_crowd_the_bound_returns_nearly_everything_and_says_what_it_is():
    bids, caps = random_bids(1, 5000, 0.5)
    mechanism, pool = SSVCG(), capped_pool(caps)
    returned = Cavallo().amounts(bids, mechanism, pool).sum()
    assert 0.999 < returned / mechanism.clear(bids, pool).payments.sum() < 1
    assert "lower bound" in Cavallo().promise(5000, mechanism, pool).note


@given(MARKETS, ALPHAS, st.sampled_from([0, 1e-3, 1.5, 1e6]))
def test_groups_give_a_lower_bound_that_ignores_the_own_bid(market, alpha, factor):
    bids, caps = random_bids(*market)
    book, agent = SSVCG(alpha).open(bids, capped_pool(caps)), market[0] % len(bids)
    exact = payments_without_each(book)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(capped_cavallo, "MAX_EXACT_AGENTS", 0)
        patch.setattr(capped_cavallo, "_MOST_PAYMENTS", 0)
        bounds = payments_without_each(book)
        book.place(agent, factor * bids[agent])
        assert payments_without_each(book)[agent] == pytest.approx(bounds[agent], rel=1e-8, abs=0)
    assert (bounds <= exact * (1 + 1e-10)).all()


@pytest.mark.parametrize(
    ("count", "within"),
    [(1000, 1e-10), (1001, 1e-6), pytest.param(10_000, 1e-3, marks=pytest.mark.slow)],
)
def test_a_maximum_that_never_binds_leaves_the_rebates_beside_a_dominant_bid(count, within):
    bids, caps = np.full(count, 0.02 * (1000 / count) ** 0.5), np.ones(count)
    bids[0], caps[-1] = 1.0, 0.9
    limited, plain = (
        Cavallo().amounts(bids, SSVCG(), pool) for pool in (capped_pool(caps), Pool())
    )
    assert limited.sum() == pytest.approx(plain.sum(), rel=within)
