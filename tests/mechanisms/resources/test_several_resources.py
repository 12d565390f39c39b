import pickle

import numpy as np
import pytest
from sample_networks import Opaque, line

from bidshare.agents import Linear, Population, Power
from bidshare.mechanisms import (
    SSVCG,
    VCG,
    Constraints,
    InputError,
    Kelly,
    Resource,
    SeveralResources,
)
from bidshare.simulator import Scenario, simulate

CAPACITIES, USES = {"cpu": 9, "memory": 18}, {"cpu": [1, 3], "memory": [4, 1]}
ROOTS = [Power(1, 0.5)] * 2


@pytest.mark.parametrize(
    ("capacities", "uses", "message"),
    [
        ({}, {}, "at least one"),
        ([9, 18], USES, "capacities cannot be a list"),
        ({"cpu": 0, "memory": 0}, USES, "nothing to share"),
        ({"cpu": -1, "memory": 18}, USES, "capacity of 'cpu' is -1"),
        (CAPACITIES, {"cpu": [1, 3]}, "'memory' needs its uses"),
        (CAPACITIES, USES | {"memroy": [1, 1]}, "Did you mean 'memory'"),
        (CAPACITIES, USES | {"memory": [4]}, "1 uses of 'memory' for 2 agents"),
        (CAPACITIES, USES | {"memory": ["much", 1]}, "'memory' needs its uses"),
        (CAPACITIES, USES | {"memory": [4, -1]}, "use of 'memory' by 'B' is -1"),
        (CAPACITIES, USES | {"memory": [np.nan, 1]}, "use of 'memory' by 'A' is nan"),
        (CAPACITIES, {"cpu": [1, 0], "memory": [4, 0]}, "no resource is used by 'B'"),
    ],
)
def test_bad_input_is_refused_by_name(capacities, uses, message):
    with pytest.raises(InputError, match=message):
        SeveralResources(capacities, uses, names=["A", "B"])


def test_the_uses_must_be_those_of_the_scenarios_agents():
    with pytest.raises(InputError, match="3 agents, but the resources have the uses of 2"):
        Scenario([Linear(1)] * 3, SeveralResources(CAPACITIES, USES))


@pytest.mark.parametrize("mechanism", ["ssvcg", "vcg"])
def test_the_result_says_what_binds_and_at_what_price(mechanism):
    cluster = SeveralResources(CAPACITIES | {"disk": 1e12}, USES | {"disk": [1e3, 0]})
    result = simulate(Scenario(ROOTS, cluster, mechanism))
    amounts = np.array([45 / 11, 18 / 11])
    prices = np.linalg.solve([[1, 4], [3, 1]], 0.5 / np.sqrt(amounts))
    assert list(result.outcomes["allocation"]) == pytest.approx(amounts, rel=1e-9)
    assert list(result.resources["name"]) == ["cpu", "memory", "disk"]
    assert list(result.resources["load"]) == pytest.approx([9, 18, 45e3 / 11])
    assert list(result.resources["price"]) == pytest.approx([*prices, 0])


@pytest.mark.parametrize("mechanism", ["ssvcg", "vcg", "kelly"])
def test_an_agent_with_small_uses_gets_more_than_any_capacity(mechanism):
    agents = [Power(3, 0.5), Power(1, 0.5)]
    light = SeveralResources({"cpu": 2, "memory": 1}, {"cpu": [0.01, 0.01], "memory": [1e-3, 0]})
    several, pool = (simulate(Scenario(agents, each, mechanism, "none")) for each in (light, 200))
    for column in "allocation", "payment":
        assert list(several.outcomes[column]) == pytest.approx(list(pool.outcomes[column]))


@pytest.mark.parametrize("mechanism", ["ssvcg", "vcg", "kelly"])
def test_one_resource_is_a_pool_with_its_rebate_and_a_price(mechanism):
    agents = [Power(3, 0.5), Power(1, 0.3), Power(2, 0.6)]
    one = SeveralResources({"water": 50}, {"water": [1, 1, 1]})
    several, pool = (simulate(Scenario(agents, each, mechanism)) for each in (one, 50))
    assert several.outcomes.equals(pool.outcomes)
    first = several.outcomes.iloc[0]
    price = first.bid / first.allocation if mechanism == "kelly" else 1.5 / first.allocation**0.5
    assert list(several.resources["price"]) == pytest.approx([price])


def test_scaling_and_taking_agents_leave_the_original_as_it_was():
    cluster = SeveralResources(CAPACITIES, USES)
    other = pickle.loads(pickle.dumps(cluster.scaled(2).take([1, 1, 0])))
    assert other.capacities == {"cpu": 18, "memory": 36}
    assert other.loads([1, 10, 100]).tolist() == [133, 411]
    assert (other.scale, cluster.scale, cluster.capacities) == (9, 4.5, CAPACITIES)


@pytest.mark.parametrize(
    ("resource", "minimums", "message"),
    [
        (SeveralResources(CAPACITIES, USES), [5, 0], r"'agent 1' need 111.111% of the 18 of 'mem"),
        (line(2), [0.5, 0.1, 0.7], "'agent 3' and 'agent 1' need 120% of .* on link 1 – 2"),
    ],
)
def test_minimums_that_do_not_fit_name_the_capacity_and_its_users(resource, minimums, message):
    with pytest.raises(InputError, match=message):
        Scenario(Population([Linear(1)] * len(minimums), minimums=minimums), resource)


@pytest.mark.parametrize("mechanism", ["ssvcg", "vcg"])
@pytest.mark.parametrize(
    ("minimums", "maximums", "amounts"),
    [
        (None, [1, 2], [1, 2]),  # All fit.
        ([4.5, 0], None, [4.5, 0]),  # A minimum takes all the memory.
        ([1, 0], [1, None], [1, 8 / 3]),  # No room between the limits.
        (None, [3, 2], [3, 2]),  # The maximums fill the CPUs exactly.
    ],
)
def test_limits_that_leave_nothing_to_compete_for_cost_nothing(
    mechanism, minimums, maximums, amounts
):
    agents = Population(ROOTS, minimums=minimums, maximums=maximums)
    result = simulate(Scenario(agents, SeveralResources(CAPACITIES, USES), mechanism))
    assert result.converged
    assert list(result.outcomes["allocation"]) == pytest.approx(amounts, abs=1e-9)
    assert list(result.outcomes["payment"]) == pytest.approx([0, 0], abs=1e-6)


class Own(Resource):
    scale = 4.5

    def constraints(self, agents):
        return Constraints.of(list(USES.values()), list(CAPACITIES.values()))


@pytest.mark.parametrize("mechanism", [SSVCG(), Kelly()], ids=repr)
def test_a_users_resource_needs_only_its_scale_and_constraints(mechanism):
    own, ours = (
        mechanism.clear([2, 1], resource.limited(np.array([0, 1.0]), np.array([2, np.inf])))
        for resource in (Own(), SeveralResources(CAPACITIES, USES))
    )
    assert own.allocation.tolist() == ours.allocation.tolist() == pytest.approx([2, 4 / 3])
    assert own.payments.tolist() == ours.payments.tolist()


def test_a_scale_that_an_agent_could_exceed_is_refused():
    with pytest.raises(InputError, match=r"one agent alone could get 4\.5"):
        Scenario(ROOTS, type("Small", (Own,), {"scale": 4})())


@pytest.mark.parametrize("mechanism", [SSVCG(), VCG()], ids=repr)
def test_a_resource_that_allocates_for_itself_needs_no_constraints(mechanism):
    result = simulate(Scenario(ROOTS, Opaque(4), mechanism))
    assert list(result.outcomes["payment"]) == pytest.approx([2 - 2**0.5] * 2)
