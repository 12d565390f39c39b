"""What every resource must do."""

import pickle

import numpy as np
import pytest
from parts import RESOURCES, VALUATIONS, classes_in, skip_unless

from bidshare import mechanisms
from bidshare.agents import Population
from bidshare.mechanisms import Resource

PROFILE = Population(VALUATIONS).valuations


@pytest.fixture(params=RESOURCES)
def resource(request):
    return RESOURCES[request.param]


def test_every_public_kind_of_resource_has_a_sample():
    public = {
        kind for kind in classes_in(mechanisms, Resource) if kind.__name__ in mechanisms.__all__
    }
    assert public <= set(map(type, RESOURCES.values()))


def test_the_equal_split_fits_and_gives_everyone_something(resource):
    split = resource.equal_split(4)
    assert split.min() > 0
    assert resource.fullness(split) <= 1 + 1e-9


def test_the_best_allocation_fits_and_its_prices_are_the_marginal_values(resource):
    best = pickle.loads(pickle.dumps(resource)).allocate(PROFILE)
    assert best.amounts.max() <= resource.scale
    assert resource.fullness(best.amounts) <= 1 + 1e-9
    assert PROFILE.marginals(best.amounts) == pytest.approx(best.prices, rel=1e-7)
    assert PROFILE.values(best.amounts).sum() > PROFILE.values(resource.equal_split(4)).sum()


def test_an_externality_is_what_the_others_gain_when_the_agent_wants_nothing(resource):
    best = resource.allocate(PROFILE)
    for agent, payment in enumerate(resource.externalities(PROFILE, best)):
        others = PROFILE.scaled(1.0 * (np.arange(4) != agent))
        gain = others.values(resource.allocate(others).amounts) - others.values(best.amounts)
        assert payment == pytest.approx(gain.sum(), rel=1e-7, abs=1e-9)


def test_what_the_limits_leave_fits_beside_the_minimums(resource):
    skip_unless(resource.has_constraints or resource.has_ways, "it takes no limits")
    minimums, room = resource.equal_split(4) / 2, np.array([0.1, np.inf, 0, np.inf])
    above = resource.limited(minimums, room).allocate(PROFILE.above(minimums)).amounts
    assert (above <= room * (1 + 1e-12)).all()
    assert resource.fullness(minimums + above) == pytest.approx(1)
