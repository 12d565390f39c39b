"""The rules without money, for agents who own shares and have demands."""

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sample_networks import line, random_network, random_resources

from bidshare.agents import Exponential, Linear, Points, Population
from bidshare.agents.population import assumed_valuations
from bidshare.mechanisms import (
    DRF,
    BidshareWarning,
    Channel,
    InputError,
    MaxMin,
    Pool,
    ProportionalFair,
    SeveralResources,
    Substitutes,
)
from bidshare.mechanisms.rules.current import Current
from bidshare.mechanisms.rules.fixed_shares import FixedShares
from bidshare.mechanisms.rules.holdings import Holdings
from bidshare.mechanisms.solver.constraints import as_matrix, most_alone
from bidshare.simulator import Scenario, simulate

SHARING = [MaxMin(), DRF(), ProportionalFair()]
PHYSICS = [("physics", 60)]
TREE = {"shares": [30, 10, 40], "groups": [PHYSICS, PHYSICS, []], "demands": [5, 100, 100]}


def amounts(rule, resource, **columns):
    agents = Population([Linear(1)] * len(next(iter(columns.values()))), **columns)
    return simulate(Scenario(agents, resource, rule)).outcomes["allocation"].tolist()


@pytest.mark.parametrize("rule", SHARING)
@pytest.mark.parametrize(
    ("capacity", "columns", "expected"),
    [
        (8, {"shares": [3, 1]}, [6, 2]),
        # Hadoop YARN's test of its fair scheduler has the same figures.
        (45, {"shares": [2, 1, 1, 0.5]}, [20, 10, 10, 5]),
        (45, {"shares": [2, 1, 1, 0.5], "demands": [10, 11, 30, 40]}, [10, 11, 16, 8]),
        (100, {"minimums": [40, 0]}, [70, 30]),
        (100, {"minimums": [40, 0], "demands": [10, None]}, [10, 90]),
        (10, {"shares": [1, 0, 0], "demands": [4, 1, None]}, [4, 1, 5]),
        (10, {"shares": [1, 0]}, [10, 0]),
        (10, {"shares": [0, 0]}, [5, 5]),
    ],
)
def test_on_a_pool_each_rule_divides_by_shares_up_to_the_demands(rule, capacity, columns, expected):
    assert amounts(rule, capacity, **columns) == pytest.approx(expected, rel=1e-13, abs=0)


@pytest.mark.parametrize(("minimum", "expected"), [(40, [50, 50]), (70, [70, 30])])
def test_a_floor_counts_towards_the_share(minimum, expected):
    assert amounts(MaxMin(minimums="floor"), 100, minimums=[minimum, 0]) == pytest.approx(expected)


def test_max_min_passes_what_is_not_needed_to_siblings_first():
    assert amounts(MaxMin(), 100, **TREE) == pytest.approx([5, 55, 40])


@pytest.mark.parametrize("rule", [DRF(), ProportionalFair()])
def test_the_other_rules_use_the_leaves_shares_and_say_so(rule):
    with pytest.warns(BidshareWarning, match="leaf share"):
        assert amounts(rule, 100, **TREE) == pytest.approx([5, 95 * 15 / 55, 95 * 40 / 55])


def test_fixed_shares_leave_idle_what_is_not_needed():
    assert amounts(FixedShares(), 100, **TREE) == pytest.approx([5, 15, 40])
    assert amounts(FixedShares(), line(2), shares=[1, 1, 3]) == pytest.approx([1 / 4, 1 / 2, 3 / 4])
    assert amounts(FixedShares(), 10, shares=[1, 0], demands=[4, 4]) == [4, 0]


def test_current_gives_the_column_between_the_minimum_and_the_demand():
    columns = {"current": [5, 3, None], "demands": [4, 9, 9], "minimums": [0, 1, 1]}
    assert amounts(Current(), 10, **columns) == [4, 3, 1]


def test_a_flat_measured_curve_is_a_need_and_a_formula_is_not():
    agents = [Points([1, 2], [2, 3], beyond="flat"), Exponential(1, 1), Linear(1), Linear(0)]
    result = simulate(Scenario(agents, 202, MaxMin()))
    assert result.outcomes["allocation"].tolist() == pytest.approx([2, 100, 100, 0])


def test_the_assumed_valuation_makes_a_whole_demand_worth_its_weight_for_each_unit():
    valuations = assumed_valuations([2, 3, 1], [9, 16, np.inf], [0.5, 0.25, 0.5])
    assert valuations.values(np.array([9.0, 1, 4])) == pytest.approx([18, 3 * 16**0.75, 2])


def test_a_copy_keeps_the_limits_that_a_demand_has_cut():
    agents = Population([Linear(1)], minimums=[3], maximums=[8], demands=[2])
    assert (agents.minimums[0], agents.maximums[0]) == (2, 2)
    later = agents.take([0]).replace(demands=[9])
    assert (later.minimums[0], later.maximums[0]) == (3, 8)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"shares": [1, -1]}, "shares of 'agent 2' are negative"),
        ({"demands": [-1, 1]}, "demand of 'agent 1' is negative"),
        ({"current": [7, 4]}, "current amounts of 'agent 1' and 'agent 2' need 110%"),
        ({"groups": [[("a", 1)], [("a", 2)]]}, "group 'a' has both 1 and 2 shares"),
        ({"groups": ["a", "b"]}, "groups must be a list"),
        ({"shares": [1, 1]}, "Add the column `current`"),
    ],
)
def test_bad_columns_are_refused(columns, message):
    with pytest.raises(InputError, match=message):
        amounts(Current(), 10, **columns)


def lexicographic_max_min(uses, room, rates, held):
    """By linear programmes: raise the lowest level, and fix those with a positive multiplier."""
    amounts, free = np.zeros(len(rates)), np.ones(len(rates), dtype=bool)
    while free.any():
        each, level = cp.Variable(len(rates), nonneg=True), cp.Variable()
        rising = each[free] + held[free] >= level * rates[free]
        rows = [uses @ each <= 1, each <= room, each >= amounts - 1e-10, rising]
        cp.Problem(cp.Maximize(level), rows).solve(cp.HIGHS)
        amounts[free] = np.maximum(level.value * rates - held, 0)[free]
        free[np.flatnonzero(free)[rising.dual_value > 1e-9]] = False
    return amounts


@pytest.mark.parametrize(
    "seed", [*range(4), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(4, 60))]
)
def test_the_weighted_rules_agree_with_cvxpy_on_random_markets(seed):
    rng, count = np.random.default_rng(seed), 6
    resource = random_resources(rng, count, 3)[0] if seed % 2 else random_network(rng, count)
    constraints = resource.constraints(count)
    uses = as_matrix(constraints).toarray() / constraints.capacities[:, None]
    alone, shares = most_alone(constraints), 10 ** rng.uniform(-1, 1, count)
    demands, past = alone * rng.uniform(0.1, 1, count), alone * rng.uniform(0, 0.5, count)
    limited = resource.limited(np.zeros(count), demands)

    for rule, rates in (MaxMin(), shares), (DRF(), shares * alone):
        for held in np.zeros(count), past:
            found = rule.for_agents(Holdings(shares, past_use=held)).clear(shares, limited)
            expected = lexicographic_max_min(uses, demands, rates, held)
            assert found.allocation == pytest.approx(expected, abs=1e-6 * alone.max())

    each = cp.Variable(count)
    rows = [uses * alone @ each <= 1, each <= demands / alone]
    tight = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), 1e-11)
    cp.Problem(cp.Maximize(shares @ cp.log(each)), rows).solve(cp.CLARABEL, **tight)
    found = amounts(ProportionalFair(), resource, shares=shares, demands=demands)
    assert found == pytest.approx(each.value * alone, rel=1e-4)


SIZES = st.one_of(st.just(0.0), st.floats(-6, 6).map(lambda power: 10**power))


@given(st.lists(st.tuples(SIZES, SIZES, SIZES, st.sampled_from("abc")), min_size=1, max_size=8))
def test_max_min_over_a_tree_wastes_nothing_and_exceeds_nothing(rows):
    shares, demands, past = np.array([row[:3] for row in rows]).T
    groups = [{"a": (), "b": (("b", 2.0),), "c": (("b", 2.0), ("c", 0.0))}[row[3]] for row in rows]
    rule = MaxMin().for_agents(Holdings(shares, groups, past_use=past))
    found = rule.clear(shares, Pool(10).limited(np.zeros(len(rows)), demands)).allocation
    assert (found >= 0).all()
    assert (found <= demands).all()
    assert found.sum() == pytest.approx(min(10, demands.sum()), rel=1e-8)


@pytest.mark.parametrize("rule", [MaxMin(), ProportionalFair()])
def test_on_a_channel_an_agent_with_no_shares_gets_the_slots_that_are_left(rule):
    # The first user needs half of the slot in which it is fast. The rest carries 1/4 + 3/2.
    found = amounts(rule, Channel([[3, 1], [1, 3]]), shares=[1, 0], demands=[0.75, None])
    assert found == pytest.approx([0.75, 1.75], rel=1e-7)


@pytest.mark.parametrize("kind", [SeveralResources, Substitutes])
def test_fixed_shares_split_a_capacity_equally_if_none_of_its_users_has_shares(kind):
    machines = kind({"a": 2, "b": 2}, {"a": [1, 0, 0], "b": [0, 1, 1]})
    agents = Population([Linear(1)] * 3, shares=[1, 0, 0])
    result = simulate(Scenario(agents, machines, "fixed-shares"))
    assert result.outcomes["allocation"].tolist() == pytest.approx([2, 1, 1])
