"""What every rebate must do, under every mechanism and on every resource where it applies."""

from dataclasses import replace

import numpy as np
import pytest
from parts import MECHANISMS, RESOURCES, VALUATIONS, classes_in, refusal, skip_unless

from bidshare import mechanisms
from bidshare.agents import Population
from bidshare.mechanisms import SSVCG, Cavallo, InputError, Pool, Promise, Rebate, Smoothed
from bidshare.mechanisms.design import Design
from bidshare.simulator import Scenario, simulate
from bidshare.simulator.registry import REBATES

BIDS = np.array([[3.0, 1.0, 0.0, 2.0], [1e4, 1e-3, 1.0, 1.0]])
MARKETS = RESOURCES | {"maximums": Pool(10).limited(np.zeros(4), np.array([2, 9, 1, np.inf]))}


def suited_markets(name):
    """Each mechanism that takes bids and that the rebate suits, with each resource it serves."""
    rebate = REBATES.make(name)
    rules = [kind() for kind in MECHANISMS.values() if kind.takes == "bids"]
    return [
        pytest.param((rebate, rule, resource), id=f"{rebate.name}-{rule.name}-{kind}")
        for rule in filter(rebate.suits, rules)
        for kind, resource in MARKETS.items()
        if not refusal(rule, resource)
    ]


def promise_or_error(rebate, mechanism, resource):
    try:
        return rebate.promise(4, mechanism, resource)
    except InputError as error:
        return error


def test_every_rebate_but_a_design_has_a_name_in_scenario_files():
    registered = {type(REBATES.make(name)) for name in REBATES.built_in}
    assert set(classes_in(mechanisms, Rebate)) - registered == {Design}


@pytest.fixture(params=[case for name in REBATES.built_in for case in suited_markets(name)])
def market(request):
    """A rebate, a mechanism and a resource, where the rebate applies."""
    if isinstance(error := promise_or_error(*request.param), InputError):
        pytest.skip(str(error))
    return request.param


def test_a_rebate_keeps_its_promise(market):
    rebate, mechanism, resource = market
    promise = rebate.promise(4, mechanism, resource)
    for bids in BIDS:
        clearing, amounts = (
            mechanism.clear(bids, resource),
            rebate.amounts(bids, mechanism, resource),
        )
        paid = clearing.payments.sum()
        assert amounts.min() >= 0
        assert rebate.pays_out or not amounts.any()
        scale = clearing.surrogate_welfare or paid
        if promise.worst_deficit is not None:
            assert amounts.sum() - paid <= promise.worst_deficit * scale + 1e-9 * paid
        if promise.worst_case is not None:
            assert paid - amounts.sum() <= promise.worst_case * scale + 1e-9 * paid


def test_a_rebate_ignores_the_own_bid(market):
    rebate, mechanism, resource = market
    is_total = mechanism.is_balanced and not resource.is_single_good
    skip_unless(not is_total, "a bid is a total here, and sets the others' bids on each link too")
    high, low = (rebate.amounts([own, 1, 0.5, 2], mechanism, resource) for own in (30, 0.1))
    assert rebate.ignores_own_bid
    assert low[0] == pytest.approx(high[0], rel=1e-7)


class Halved(SSVCG):
    def clear(self, bids, resource):
        clearing = super().clear(bids, resource)
        return replace(clearing, payments=clearing.payments / 2)


@pytest.mark.parametrize("name", REBATES.built_in)
@pytest.mark.parametrize(
    "parent", [kind for kind in MECHANISMS.values() if kind.takes != "nothing"]
)
def test_no_promise_is_made_of_a_subclass_with_its_own_clear(name, parent):
    mechanism = type("Own", (parent,), {"clear": lambda self, bids, resource: None})()
    promise = promise_or_error(REBATES.make(name), mechanism, Pool())
    assert isinstance(promise, InputError) or promise == Promise()


def test_cavallos_rebate_follows_the_payments_of_such_a_subclass():
    result = simulate(Scenario(VALUATIONS, 10, Halved()))
    whole = Cavallo().amounts(result.outcomes["bid"], SSVCG(), Pool(10))
    assert result.outcomes["rebate"].tolist() == pytest.approx(whole / 2)
    assert (result.guarantee, result.design_bound, result.feasible) == (None, None, True)


@pytest.mark.parametrize(("parent", "rule"), [(Cavallo, "amounts"), (Smoothed, "corrections")])
def test_a_rebate_with_its_own_rule_inherits_no_promise(parent, rule):
    doubled = {rule: lambda self, *given: 2 * getattr(parent, rule)(self, *given)}
    same, other = (type("Own", (parent,), methods)() for methods in ({}, doubled))
    assert same.promise(4, SSVCG(), Pool()) == parent().promise(4, SSVCG(), Pool()) != Promise()
    assert other.promise(4, SSVCG(), Pool()) == Promise()


@pytest.mark.parametrize("kind", [kind for kind, each in MARKETS.items() if each.payments_grow])
def test_cavallos_rebate_is_certified_under_vcg_where_payments_grow(kind):
    mechanism, resource = mechanisms.VCG(), MARKETS[kind]
    valuations = Population(VALUATIONS).valuations
    returned = Cavallo().amounts(valuations, mechanism, resource).sum()
    assert 0 < returned <= mechanism.clear(valuations, resource).payments.sum()
    assert Cavallo().promise(4, mechanism, resource) == Promise(None, 0.0, "certified")
