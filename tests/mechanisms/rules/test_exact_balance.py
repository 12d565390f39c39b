"""The pairwise mechanism and the trading post: their rules, rebates and worked examples."""

from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from sample_networks import line, path, random_network

from bidshare import Linear, Log, Power, Scenario, simulate
from bidshare.agents import Population
from bidshare.mechanisms import (
    Balanced,
    BidshareWarning,
    Holdings,
    InputError,
    Kelly,
    Owners,
    Pairwise,
    Pool,
    TradingPost,
)
from bidshare.simulator import solve_equilibrium

pytestmark = pytest.mark.filterwarnings("ignore::bidshare.mechanisms.BidshareWarning")

BOTH = pytest.mark.parametrize("mechanism", ["pairwise", "trading-post"])
SPREAD = st.one_of(st.just(0.0), st.floats(-20, 20).map(lambda power: 10**power))


def run(agents, resource, mechanism, **options):
    result = simulate(Scenario(agents, resource, mechanism, **options))
    assert result.converged
    return result


def assert_columns(result, tolerance=1e-6, **columns):
    for key, expected in columns.items():
        assert result.outcomes[key].tolist() == pytest.approx(expected, abs=tolerance)


def owning(parts):
    return TradingPost().for_agents(Holdings(entitlements=np.array(parts, dtype=float)))


def assert_balanced(mechanism, rebate, bids, resource):
    payments = mechanism.clear(bids, resource).payments.sum()
    rebates = rebate.amounts(bids, mechanism, resource)
    assert rebates.min() >= 0
    assert abs(payments - rebates.sum()) <= 1e-13 * payments


@given(st.lists(SPREAD, min_size=3, max_size=30))
@example([1, 1e-3, 1e-20])
def test_pairwise_hands_back_everything_at_any_bids(bids):
    assert_balanced(Pairwise(), Balanced(), bids, Pool())


@given(st.lists(st.tuples(SPREAD, SPREAD), min_size=1, max_size=30))
def test_the_trading_post_hands_back_everything_at_any_bids_and_entitlements(agents):
    bids, parts = zip(*agents, strict=True)
    assert_balanced(owning(parts), Owners(), bids, Pool())


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.lists(SPREAD, min_size=6, max_size=6))
def test_both_do_so_on_a_network(seed, bids):
    rng = np.random.default_rng(seed)
    network = random_network(rng, 6)
    assert_balanced(Pairwise(), Balanced(), bids, network)
    assert_balanced(owning(rng.random(len(network.constraints(6).rows))), Owners(), bids, network)


@given(st.lists(SPREAD, min_size=3, max_size=6))
@example([1, 1e-3, 1e-20])
def test_each_pairwise_payment_and_rebate_is_its_definition(bids):
    exact = list(map(Fraction, bids))
    payments = Pairwise().clear(bids, Pool()).payments
    for i, rebate in enumerate(Balanced().amounts(bids, Pairwise(), Pool())):
        others = exact[:i] + exact[i + 1 :]
        pairs = sum(2 * first * second for first, second in combinations(others, 2))
        assert payments[i] == pytest.approx(float(exact[i] * sum(others)), rel=1e-14, abs=0)
        assert rebate == pytest.approx(float(pairs / (len(bids) - 2)), rel=1e-14, abs=0)


def test_a_trading_post_bill_is_the_price_of_what_one_gets_above_the_entitlement():
    bids, parts = np.array([5.0, 2, 0, 1]), np.array([0.1, 0.2, 0.3, 0.4])
    clearing = owning(parts).clear(bids, Pool(10))
    bills = clearing.payments - Owners().amounts(bids, owning(parts), Pool(10))
    assert clearing.link_prices == pytest.approx([0.8])
    assert bills == pytest.approx(0.8 * (clearing.allocation - 10 * parts))


def test_if_nobody_bids_the_owners_keep_their_entitlements():
    assert owning([1, 3]).clear([0, 0], Pool(8)).allocation.tolist() == [2, 6]
    assert owning([1, 3]).clear([0, 0], path([8], [(0, 1)] * 2)).allocation.tolist() == [2, 6]


def test_three_square_roots_share_49_under_pairwise():
    assert_columns(
        run([Power(6, 0.5), Power(3, 0.5), Power(2, 0.5)], 49, "pairwise"),
        allocation=[36, 9, 4],
        bid=[3.636549, 0.909137, 0.404061],
        payment=[4.775510, 3.673469, 1.836735],
        rebate=[0.734694, 2.938776, 6.612245],
    )


def test_under_pairwise_a_dominant_agent_takes_nearly_all_for_next_to_nothing():
    outcomes = run([Power(100, 0.5), Power(1, 0.5), Power(1, 0.5)], 1, "pairwise").outcomes
    assert outcomes["allocation"][0] == pytest.approx(10_000 / 10_002)
    assert outcomes["bill"][0] == pytest.approx(0.01, abs=1e-5)


def test_under_pairwise_a_majority_draws_any_sum_from_the_others_standing_bids():
    """Of a cartel of three, one bids t. The other two agents bid 1, and pay it 2t/3 + 2."""
    for size in 10, 1e3, 1e6:
        bids = [size, 0, 0, 1, 1]
        bills = Pairwise().clear(bids, Pool()).payments - Balanced().amounts(
            bids, Pairwise(), Pool()
        )
        assert bills[:3].sum() == pytest.approx(-(2 * size / 3 + 2))


def test_pairwise_has_bluffs_where_rivals_have_a_finite_marginal_value():
    agents = Population([Linear(1), Linear(4), Linear(2)], starts=[10, 0, 0])
    result = run(agents, 1, "pairwise")
    assert (result.efficiency, result.payments) == (0.25, 0)
    assert run(agents.replace(starts=None), 1, "pairwise").efficiency == pytest.approx(1)


def test_two_agents_get_no_pairwise_rebate_and_are_told():
    with pytest.warns(BidshareWarning, match="two agents.*nobody to pay"):
        result = run([Power(1, 0.5)] * 2, 2, "pairwise")
    assert (result.rebates, result.surplus) == (0, pytest.approx(0.5))


def test_two_linear_owners_trade_a_quarter():
    result = run(Population([Linear(3), Linear(1)], shares=[1, 3]), 1, "trading-post")
    assert_columns(result, bid=[1, 1], allocation=[0.5, 0.5], bill=[0.5, -0.5], gain=[0.25, 0.25])


def test_with_equal_entitlements_the_trading_post_is_kelly_with_the_equal_rebate():
    agents = [Power(5, 0.3), Log(4, 2), Linear(1), Power(1, 0.7)]
    kelly = run(agents, 3, "kelly", rebate="equal").outcomes
    traded = run(agents, 3, "trading-post")
    assert_columns(traded, allocation=kelly["allocation"].tolist(), bill=kelly["bill"].tolist())


@settings(max_examples=25)
@given(st.lists(st.tuples(st.floats(-1, 1), st.floats(0, 2)), min_size=2, max_size=6))
def test_the_trading_post_keeps_its_bound_on_efficiency(agents):
    log_slopes, log_shares = np.array(agents).T
    parts = 10**log_shares / (10**log_shares).sum()
    population = Population([Linear(10**power) for power in log_slopes], shares=parts)
    found = solve_equilibrium(Scenario(population, 1, "trading-post"))
    ratio = (1 - parts.max()) / (1 - parts.min())
    assert found.is_equilibrium
    assert found.efficiency >= (1 - 1 / (4 * ratio) if ratio >= 0.5 else ratio) - 1e-9


@pytest.mark.parametrize(
    ("mechanism", "long", "short", "amount", "bills"),
    [
        ("pairwise", Power(2, 0.5), Power(1, 0.5), 4 / 13, (0.384023, -0.128008)),
        ("trading-post", Linear(2), Linear(1), 2 / 11, (-18 / 121, 6 / 121)),
    ],
)
def test_a_line_of_three_links_has_its_closed_form(mechanism, long, short, amount, bills):
    agents, amounts = [long, *[short] * 3], [amount, *[1 - amount] * 3]
    result = run(agents, line(3), mechanism)
    assert_columns(result, allocation=amounts, bill=[bills[0], *[bills[1]] * 3])
    solved = solve_equilibrium(Scenario(agents, line(3), mechanism))
    assert solved.is_equilibrium
    assert solved.allocation == pytest.approx(amounts)


def test_a_long_flow_that_wins_everything_keeps_the_short_ones_out_of_each_link():
    result = run([Linear(5), Linear(1), Linear(2), Linear(1)], line(3), "pairwise")
    assert_columns(result, allocation=[1, 0, 0, 0])


@BOTH
def test_flows_whose_maximums_just_fill_a_link_keep_out_one_that_values_it_less(mechanism):
    agents = Population([Power(9, 0.5)] * 3 + [Linear(1)], maximums=[0.5, 0.5, 0.5, None])
    assert_columns(run(agents, path([1.5], [(0, 1)] * 4), mechanism), allocation=[0.5] * 3 + [0])


@pytest.mark.parametrize("resource", [Pool(1), path([1], [(0, 1)] * 3)], ids=["pool", "link"])
def test_a_budget_caps_the_trading_post_bill_so_that_the_poor_keep_their_entitlement(resource):
    agents = Population([Power(9, 0.5), Power(9, 0.5), Power(1, 0.5)], budgets=[0, 0.1, None])
    outcomes = run(agents, resource, "trading-post").outcomes
    assert outcomes["allocation"][0] == pytest.approx(1 / 3)
    assert outcomes["bill"].tolist() == pytest.approx([0, 0.1, -0.1], abs=1e-8)
    assert outcomes["payment"][1] > 0.1


@pytest.mark.parametrize("resource", [Pool(5), path([5], [(0, 1)] * 3)], ids=["pool", "link"])
@pytest.mark.parametrize(("maximum", "kept"), [(None, 5), (3, 3)])
def test_an_owner_of_everything_keeps_what_it_wants(resource, maximum, kept):
    valuations = [Power(1, 0.5), Power(2, 0.5), Log(3, 1)]
    agents = Population(valuations, maximums=[maximum, None, None], current=[kept, 0, 0])
    result = run(agents, resource, "trading-post")
    assert result.outcomes["allocation"][0] == pytest.approx(kept)
    assert result.losers == 0


@BOTH
@pytest.mark.parametrize(
    ("agents", "amounts"),
    [
        (Population([Power(1, 0.5), Power(2, 0.5), Log(3, 1)], maximums=[1, 1, 2]), [1, 1, 2]),
        ([Power(0, 0.5), Power(2, 0.5), Linear(0)], [0, 5, 0]),
        ([Power(1, 0.5)], [5]),
    ],
    ids=["ample", "one wants it", "alone"],
)
@pytest.mark.parametrize("on_a_link", [False, True], ids=["pool", "link"])
def test_nobody_pays_where_nothing_is_contested(mechanism, agents, amounts, on_a_link):
    result = run(agents, path([5], [(0, 1)] * len(amounts)) if on_a_link else 5, mechanism)
    assert_columns(result, 1e-11, allocation=amounts, payment=[0] * len(amounts))


@pytest.mark.parametrize("rebate", [Balanced(), Owners()])
def test_neither_rebate_is_paid_under_another_rule(rebate):
    with pytest.raises(InputError, match=r"is meant for the mechanism .* not for Kelly.*'equal'"):
        rebate.amounts([1, 2, 3], Kelly(), Pool())


def test_entitlements_must_match_the_agents():
    with pytest.raises(InputError, match="Give a part of 0 or more for each"):
        owning([1, 2]).clear([1, 1, 1], Pool())


def test_pairwise_refuses_bids_whose_products_overflow():
    with pytest.raises(InputError, match=r"bid 2 is 1e\+200.*1e\+150"):
        Pairwise().clear([1, 1e200, 1e200], Pool())


def test_a_run_says_that_trade_with_a_sole_owner_is_an_artefact():
    def market(current):
        return Scenario(Population([Power(1, 0.5)] * 2, current=current), 10, TradingPost())

    with pytest.warns(BidshareWarning, match="One agent owns all"):
        result = simulate(market([10, 0]))
    assert result.outcomes["allocation"].tolist() == pytest.approx([10, 0], abs=1e-8)
    assert not simulate(market([9.999, 0.001])).warnings
