from contextlib import nullcontext

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sample_networks import line, one_link, random_network

from bidshare.mechanisms import (
    SSVCG,
    BidshareWarning,
    Cavallo,
    Guarded,
    InputError,
    Kelly,
    Network,
    Pool,
    SeveralResources,
    SolveError,
    Surrogate,
)
from bidshare.mechanisms.rebates.least_payments import search
from bidshare.mechanisms.rebates.least_payments.interval import bound_between
from bidshare.mechanisms.rebates.least_payments.market import OpenMarket
from bidshare.mechanisms.rebates.least_payments.tail import Tail
from bidshare.mechanisms.support.progress import listening

SEEDS = st.integers(0, 2**32)
ALPHAS = st.sampled_from([0.05, 0.3, 0.5, 0.8, 0.95])
KINDS = st.sampled_from(["network", "several", "network with limits", "several with limits"])


def random_market(seed, kind, agents=5, decades=2):
    rng = np.random.default_rng(seed)
    bids = 10 ** rng.uniform(-decades, decades, agents) * (rng.random(agents) > 0.1)
    unit = 10 ** rng.uniform(-3, 3)
    if kind.startswith("network"):
        resource = random_network(rng, agents, unit)
    else:
        uses = rng.uniform(0.2, 3, (3, agents)) * (rng.random((3, agents)) < 0.6)
        uses[rng.integers(3, size=agents), np.arange(agents)] += 1
        capacities = unit * rng.uniform(0.5, 2, 3)
        resource = SeveralResources(
            dict(zip("abc", capacities, strict=True)), dict(zip("abc", uses, strict=True))
        )
    if kind.endswith("limits"):
        split = resource.equal_split(agents)
        room = np.where(rng.random(agents) < 0.5, split * rng.uniform(0.2, 2, agents), np.inf)
        resource = resource.limited(split * rng.uniform(0, 0.5, agents), room)
    return bids, resource


def collected(mechanism, bids, resource, own=None):
    """The total payment, with another bid for the first agent if one is given."""
    bids = bids if own is None else [own, *bids[1:]]
    return mechanism.clear(bids, resource).payments.sum()


@pytest.mark.parametrize(
    ("bids", "total", "rebates"),
    [
        ([1, 100, 100], 0.00499978, [0, 0.00138067, 0.00138067]),
        ([1, 1, 1], 0.35629117, [0, 0.10851598, 0.10851598]),
        ([3, 2, 1], 1.28254756, [0, 0.27924078, 0.39501744]),
    ],
)
def test_the_line_of_two_links_gives_the_reference_values(bids, total, rebates):
    assert collected(SSVCG(), bids, line(2)) == pytest.approx(total, abs=1e-8)
    assert Guarded().amounts(bids, SSVCG(), line(2)) == pytest.approx(rebates, abs=1e-7)


def test_there_the_payments_without_the_agent_would_run_a_deficit():
    assert Cavallo().amounts([1, 100, 100], SSVCG(), line(2)).sum() == pytest.approx(0.66333, 1e-5)


@pytest.mark.parametrize(
    "mechanism", [SSVCG(0.3), SSVCG([0.2, 0.5, 0.9]), SSVCG(surrogate=Surrogate(np.sqrt))]
)
def test_on_one_link_the_search_ends_just_under_cavallos_rebate(mechanism):
    exact = Cavallo().amounts([3, 2, 1], mechanism, Pool())
    shortfall = 1 - Guarded().amounts([3, 2, 1], mechanism, one_link(3)) / exact
    assert ((shortfall >= 0) & (shortfall < 2e-7)).all()
    assert (Guarded().amounts([3, 2, 1], mechanism, Pool()) == exact).all()


def check_safe(seed, kind, alpha, agents):
    (bids, resource), mechanism = random_market(seed, kind, agents), SSVCG(alpha)
    amounts = Guarded().amounts(bids, mechanism, resource)
    assert 0 <= amounts.min() <= amounts.max() <= collected(mechanism, bids, resource) / agents
    moved = Guarded().amounts([1e3 * bids[0] + 1, *bids[1:]], mechanism, resource)
    assert moved[0] == amounts[0]
    scan = [collected(mechanism, bids, resource, own) for own in [0, *np.geomspace(1e-4, 1e5, 30)]]
    assert amounts[0] <= min(scan) / agents


@settings(max_examples=8)
@given(SEEDS, KINDS, ALPHAS)
def test_it_runs_no_deficit_and_does_not_move_with_the_own_bid(seed, kind, alpha):
    check_safe(seed, kind, alpha, agents=5)


@pytest.mark.slow
@settings(max_examples=120)
@given(SEEDS, KINDS, ALPHAS, st.integers(2, 12))
def test_the_same_holds_in_many_more_markets(seed, kind, alpha, agents):
    check_safe(seed, kind, alpha, agents)


@settings(max_examples=30)
@given(SEEDS, KINDS, ALPHAS, st.floats(-1, 3))
def test_each_bound_holds_however_wide_its_range(seed, kind, alpha, decade):
    (bids, resource), mechanism = random_market(seed, kind, agents=6, decades=0.5), SSVCG(alpha)
    bids[:2] = 0.0, 1.0
    market = OpenMarket(0, bids, mechanism.surrogate, resource)
    low, high = (market.probe(factor * 10**decade, None) for factor in (1, 5))
    for bound, owns in [
        (bound_between(market, market.at_zero, low), np.linspace(0, low.bid, 7)),
        (bound_between(market, low, high), np.geomspace(low.bid, high.bid, 7)),
        (Tail(market).bound_from(low), low.bid * np.geomspace(1, 1e3, 7)),
    ]:
        assert bound <= min(collected(mechanism, bids, resource, own) for own in owns) + 1e-12


def test_a_solve_that_fails_leaves_a_lower_rebate_that_is_still_safe(monkeypatch):
    whole, solve = Guarded().amounts([3, 2, 1], SSVCG(), line(2)), OpenMarket.solve

    def failing(market, bid, *rest):
        if bid > 10:
            raise SolveError("too extreme")
        return solve(market, bid, *rest)

    monkeypatch.setattr(OpenMarket, "solve", failing)
    with pytest.warns(BidshareWarning, match="stopped early"):
        assert (Guarded().amounts([3, 2, 1], SSVCG(), line(2)) <= whole).all()
    monkeypatch.setattr(search, "MAX_SPLITS", 2)
    with pytest.warns(BidshareWarning, match="stopped early"):
        assert (Guarded().amounts([3, 2, 1], SSVCG(), line(2))[1:] < whole[1:]).all()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["sndlib/abilene", "sndlib/polska"])
@pytest.mark.parametrize("seed", range(3))
def test_it_hands_back_over_92_percent_among_45_flows(name, seed):
    graph = nx.node_link_graph(pytest.importorskip("topohub").get(name), edges="edges")
    rng = np.random.default_rng(seed)
    flows = [rng.choice(list(graph), 2, replace=False).tolist() for _ in range(45)]
    network, bids = Network(graph, flows, default_capacity=10), rng.uniform(0.5, 2, 45)
    returned = Guarded().amounts(bids, SSVCG(), network).sum()
    assert 0.92 < returned / collected(SSVCG(), bids, network) <= 1


def test_it_reports_one_step_of_progress_for_each_agent():
    steps = []
    with listening(lambda *task, **unit: nullcontext(lambda: steps.append(task[:2]))):
        Guarded().amounts([3, 2, 1], SSVCG(), line(2))
    assert steps == [("Computing guarded rebates", 3)] * 3


def test_it_states_its_guarantee_and_its_limits():
    promise = Guarded().promise(300, SSVCG(), one_link(300))
    assert (promise.worst_case, promise.worst_deficit, promise.guarantee) == (None, 0, "certified")
    with pytest.raises(InputError, match="over its limit of 300"):
        Guarded().promise(301, SSVCG(), one_link(301))
    with pytest.raises(InputError, match=r"not for Kelly.*'equal'"):
        Guarded().promise(3, Kelly(), line(2))
    with pytest.raises(InputError, match="2 alphas for 3 agents"):
        Guarded().amounts([3, 2, 1], SSVCG([0.3, 0.5]), line(2))
    compared = [Guarded().is_compared(n, SSVCG(), one_link(n)) for n in (50, 51)]
    assert [*compared, Guarded().is_compared(5, SSVCG(), Pool())] == [True, False, False]
