"""What every mechanism must do, on every kind of resource."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from parts import MECHANISMS, RESOURCES, VALUATIONS, refusal, skip_unless

from bidshare.agents import Linear, Population, Power, Shannon
from bidshare.mechanisms import Holdings, InputError, Mechanism, Pool, Rebate
from bidshare.simulator import Dynamics, Scenario, registry, simulate

pytestmark = pytest.mark.filterwarnings("ignore::bidshare.mechanisms.BidshareWarning")

CURRENT = np.array([2, 1, 1, 1.5])
LIMITS = {"minimums": [0, 1, 0.5, 0], "maximums": [np.inf, 1, np.inf, 1.5]}
BIDS = np.array([3.0, 1.0, 0.0, 2.0])


@pytest.fixture(params=MECHANISMS)
def mechanism(request):
    return MECHANISMS[request.param]()


@pytest.fixture(params=RESOURCES)
def resource(request, mechanism):
    """Each resource that the mechanism serves."""
    resource = RESOURCES[request.param]
    if reason := refusal(mechanism, resource):
        pytest.skip(reason)
    return resource


def may_not_settle(mechanism, resource):
    """Only Kelly's game with one bid for several capacities may lack an equilibrium."""
    return mechanism.name == "kelly" and not resource.is_single_good


def run(mechanism, resource, valuations, **limits):
    agents = Population(valuations, current=CURRENT, **limits)
    dynamics = Dynamics(max_rounds=3 if may_not_settle(mechanism, resource) else 200)
    return agents, simulate(Scenario(agents, resource, mechanism, "none", dynamics=dynamics))


def test_every_mechanism_is_registered_under_its_name():
    assert registry.MECHANISMS.built_in == MECHANISMS


def test_all_serve_a_pool_and_the_efficient_rules_serve_everything(mechanism):
    needed = RESOURCES if mechanism.charges == "externality" else ["pool"]
    assert not any(refusal(mechanism, RESOURCES[kind]) for kind in needed)


def test_a_resource_that_is_not_served_is_refused_with_a_cure(mechanism):
    refused = [resource for resource in RESOURCES.values() if refusal(mechanism, resource)]
    skip_unless(refused, "it serves every resource")
    for resource in refused:
        with pytest.raises(InputError, match=r"(?i)use '"):
            Scenario(VALUATIONS, resource, mechanism)


@pytest.mark.parametrize("limits", [{}, LIMITS], ids=["free", "limited"])
def test_a_run_keeps_to_the_limits_and_the_traits(mechanism, resource, limits):
    skip_unless(not limits or resource.has_constraints or resource.has_ways, "it takes no limits")
    agents, result = run(mechanism, resource, VALUATIONS, **limits)
    outcomes = result.outcomes
    amounts, payments = outcomes["allocation"].to_numpy(), outcomes["payment"].to_numpy()
    assert may_not_settle(mechanism, resource) or result.converged
    assert result.vp_satisfied or not result.converged
    assert resource.fullness(amounts) <= 1 + 1e-9
    assert ((agents.minimums <= amounts) & (amounts <= agents.maximums)).all()
    assert 0.5 < result.efficiency <= 1 + 1e-9
    assert (payments >= 0).all()
    assert outcomes["bid"].notna().all() == (mechanism.takes == "bids")
    if mechanism.charges == "bid":
        assert payments.tolist() == outcomes["bid"].tolist()
    assert payments.any() == (mechanism.charges != "nothing")
    if limits and mechanism.enforces_maximums:
        assert outcomes["unused"].max() <= 1e-12


def test_an_agent_that_wants_nothing_gets_and_pays_nothing(mechanism, resource):
    _, result = run(
        mechanism, resource, [Power(2, 0.5), Shannon(1, 0), Power(0, 0.3), Power(1, 0.6)]
    )
    assert may_not_settle(mechanism, resource) or result.converged
    assert not result.outcomes[["allocation", "payment"]][1:3].to_numpy().any()


@pytest.mark.parametrize("first", [Linear(0), Power(2, 0.5)], ids=["nobody", "one agent"])
def test_a_pool_that_hardly_anyone_wants_is_an_ordinary_market(mechanism, first):
    _, result = run(mechanism, Pool(10), [first, Linear(0), Power(0, 0.5), Shannon(1, 0)])
    assert result.converged
    assert 0 < result.efficiency <= 1 + 1e-9
    assert not result.outcomes["payment"][1:].any()


def test_when_every_maximum_fits_a_rule_that_says_so_gives_it_free(mechanism):
    skip_unless(mechanism.is_free_when_ample, "it does not say so")
    _, result = run(mechanism, Pool(10), VALUATIONS, maximums=[1, 2, 3, 2])
    assert result.outcomes["allocation"].tolist() == pytest.approx([1, 2, 3, 2])
    assert result.payments <= 1e-9 * result.welfare


def test_clearing_is_blind_to_currency(mechanism, resource):
    skip_unless(mechanism.takes == "bids", "it takes no bids")
    clearing, dearer = mechanism.clear(BIDS, resource), mechanism.clear(1e6 * BIDS, resource)
    assert dearer.allocation == pytest.approx(clearing.allocation)
    factor = 1e12 if mechanism.charges == "pairs" else 1e6  # A product of two bids.
    assert dearer.payments / factor == pytest.approx(clearing.payments)
    assert not mechanism.clear(np.zeros(4), resource).payments.any()
    with pytest.raises(InputError, match="bid 2 is -1"):
        mechanism.clear([1, -1, 1, 1], resource)


def test_clearing_is_blind_to_order(mechanism, resource):
    skip_unless(mechanism.takes != "valuations", "it takes valuations")
    skip_unless(resource is not RESOURCES["own"], "a town's place on the river is its position")
    forward = mechanism.for_agents(Holdings(current=CURRENT)).clear(BIDS, resource)
    reversed_rule = mechanism.for_agents(Holdings(current=CURRENT[::-1]))
    backward = reversed_rule.clear(BIDS[::-1], resource.take([3, 2, 1, 0]))
    assert backward.allocation[::-1] == pytest.approx(forward.allocation)


def test_the_offers_agree_with_clearing(mechanism, resource):
    skip_unless(mechanism.takes == "bids", "it takes no bids")
    clearing, book = mechanism.clear(BIDS, resource), mechanism.open(BIDS, resource)
    for agent, valuation in enumerate(VALUATIONS):
        offer = book.offer(agent)
        standing = clearing.allocation[agent], clearing.payments[agent]
        assert offer.outcome(BIDS[agent]) == pytest.approx(standing)
        tried = [offer.utility(valuation, bid) for bid in (0, 0.1, 1, 10)]
        assert offer.best_reply(valuation).utility >= max(tried) - 1e-9


def test_a_mechanism_survives_the_trip_to_a_worker(mechanism):
    assert repr(pickle.loads(pickle.dumps(mechanism))) == repr(mechanism)


def test_a_subclass_keeps_the_traits_of_the_rule_only_while_it_keeps_the_rule(mechanism):
    class Changed:
        def clear(self, bids, resource):
            raise NotImplementedError

    same, other = (type("Own", (*mixed, type(mechanism)), {})() for mixed in ([], [Changed]))
    for trait in "charges", "enforces_maximums", "is_balanced", "is_free_when_ample":
        assert getattr(same, trait) == getattr(mechanism, trait)
        assert getattr(other, trait) == getattr(Mechanism, trait)


@pytest.mark.parametrize("base", [Mechanism, Rebate])
def test_the_manual_lists_every_trait(base):
    page = (Path(__file__).parents[3] / "docs" / "extending.md").read_text(encoding="utf-8")
    without_effect = {"has_jumping_replies", "is_designed"}
    traits = {name for name in vars(base) if not name.startswith("_")} - without_effect
    assert [trait for trait in traits if f"`{trait}`" not in page] == []


def test_agents_with_no_room_and_no_money_are_at_an_equilibrium(mechanism):
    skip_unless(mechanism.takes == "bids", "it takes no bids")
    agents = Population(VALUATIONS[:2], maximums=[0, 0], budgets=[0, None])
    result = simulate(Scenario(agents, 30, mechanism))
    assert result.converged
    assert result.payments == 0
