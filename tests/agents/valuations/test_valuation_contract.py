"""What every kind of valuation must do."""

import math

import numpy as np
import pytest
from parts import classes_in, skip_unless

from bidshare import agents
from bidshare.agents import Concave, Points, Population, Valuation
from bidshare.agents.valuations.families import FAMILIES
from bidshare.agents.valuations.profile import Profile
from bidshare.mechanisms.solver.curves import check_concave

SAMPLES = {family.name: family(2, 0.5) for family in FAMILIES.values()} | {
    "smooth": Points([1, 2, 4, 8, 16], [1, 1.9, 3.4, 5, 5.6]),
    "flat": Points([1, 2, 4], [3, 5, 6], beyond="flat"),
    "function": Concave(math.log1p),
}
AMOUNTS = np.array([1e-3, 0.7, 3.0, 11.0])


@pytest.fixture(params=SAMPLES)
def valuation(request):
    return SAMPLES[request.param]


def test_every_public_kind_of_valuation_has_a_sample():
    public = {kind for kind in classes_in(agents, Valuation) if kind.__name__ in agents.__all__}
    assert public == set(map(type, SAMPLES.values()))


def test_it_rises_from_zero_and_is_concave_with_the_slope_that_it_gives(valuation):
    check_concave(valuation.value, valuation.marginal, 20.0)
    assert valuation.value(0) == 0


@pytest.mark.parametrize("factor", [1, 0, 1e-3, 7])
def test_a_profile_holds_it_times_any_factor(valuation, factor):
    profile = Profile.of([valuation] * 4).scaled(np.full(4, float(factor)))
    for together, alone in (profile.values, "value"), (profile.marginals, "marginal"):
        expected = [factor * getattr(valuation, alone)(amount) for amount in AMOUNTS]
        assert together(AMOUNTS) == pytest.approx(expected, rel=1e-12)
        assert getattr(profile[2], alone)(AMOUNTS[2]) == pytest.approx(expected[2], rel=1e-12)


@pytest.mark.parametrize("price", [0.01, 0.4, 50])
def test_no_amount_does_better_at_a_price_than_the_demand(valuation, price):
    [wanted] = Profile.of([valuation]).demands(np.array([price]), 20.0)
    tried = max(valuation.value(x) - price * x for x in np.linspace(0, 20, 201))
    assert valuation.value(wanted) - price * wanted >= tried - 1e-9


@pytest.mark.parametrize("family", FAMILIES.values())
@pytest.mark.parametrize(("weight", "shape"), [(0, 0.5), (2, 0)])
def test_a_weight_or_a_shape_of_zero_wants_nothing(family, weight, shape):
    skip_unless(shape or family.name not in ("power", "linear"), "its shape is no scale")
    columns = np.array([family.code]), np.array([weight], float), np.array([shape], float)
    for profile in Profile.of([family(weight, shape)]), Profile.from_columns(*columns, {}, str):
        assert profile.values(np.ones(1)) == profile.marginals(np.zeros(1)) == 0
        assert profile.demands(np.zeros(1), 5.0) == profile.count_unbounded() == 0


def test_measurements_that_are_all_zero_want_nothing():
    idle = Population([Points([1, 2], [0, 0])]).valuations
    assert idle.values(np.ones(1)) == idle.demands(np.full(1, 1e-9), 5.0) == idle[0].rmse == 0
