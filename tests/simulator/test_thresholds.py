"""No result jumps where the method changes (docs/limits.md lists the places).

One lopsided market with limits is run at each threshold, and again with one more agent who wants
nothing. That agent changes the method, and must change nothing else.
"""

import numpy as np
import pytest

from bidshare.agents import Exponential, Linear, Log, Points, Population, Power, Shannon
from bidshare.mechanisms import Channel, Pool, SeveralResources
from bidshare.mechanisms.rebates import capped_cavallo, cavallo, guarded, smoothed
from bidshare.mechanisms.resources import externalities
from bidshare.mechanisms.solver.ways import power_allocation
from bidshare.simulator import Scenario, dynamics, simulate

pytestmark = pytest.mark.filterwarnings("ignore::bidshare.mechanisms.BidshareWarning")


def lopsided(count, idle=0, maximums=True, budgets=True):
    """One agent takes about half. The others' weights span three decades."""
    rng, families = np.random.default_rng(0), (Power, Log, Power, Exponential, Shannon)
    weights = 10 ** rng.uniform(-3, 0, count)
    valuations = [
        families[i % 5](weight, rng.uniform(0.3, 0.7)) for i, weight in enumerate(weights)
    ]
    valuations[0] = Power(count**0.5 / 6, 0.5)
    place = np.arange(count + idle) % 7
    return Population(
        valuations + [Linear(0)] * idle,
        minimums=np.where((place == 2) & (np.arange(count + idle) < count), 0.05, 0),
        maximums=np.where(maximums & (place > 4), 0.5, np.inf),
        budgets=np.where(budgets & (place == 3), 0.02, np.inf),
    )


def pool(count, agents):
    return Pool(count)


def several(count, agents):
    uses = {"a": 1 + np.arange(agents) % 2, "b": 1 + np.arange(agents) % 3}
    return SeveralResources({"a": count, "b": 1.1 * count}, uses)


def both_sides(count, resource, rebate=None, **limits):
    results = [
        simulate(
            Scenario(lopsided(count, idle, **limits), resource(count, count + idle), rebate=rebate)
        )
        for idle in (0, 1)
    ]
    assert all(result.converged and result.feasible and result.vp_satisfied for result in results)
    assert_alike(*results, "allocation", max(1e-6, results[1].payment_error or 0))
    assert_alike(*results, "payment", max(1e-6, results[1].payment_error or 0))
    return results


def assert_alike(below, above, column, within, factor=1.0):
    first, second = below.outcomes[column], factor * above.outcomes[column][: len(below.outcomes)]
    assert second.tolist() == pytest.approx(first.tolist(), rel=within, abs=1e-9 * first.max())


def test_where_the_compiled_loop_takes_over():
    below, above = both_sides(dynamics.MAX_STEPPING_AGENTS, pool)
    assert (below.played_by, above.played_by) == ("agents", "compiled-loop")


def test_where_agents_begin_to_reply_to_prices():
    below, above = both_sides(externalities.MAX_SMALL_AGENTS, several)
    assert (below.played_by, above.played_by) == ("agents", "prices")


def test_where_payments_begin_to_be_estimated():
    below, above = both_sides(externalities.MAX_EXACT_AGENTS, several)
    assert below.payment_error is None
    assert 0 < above.payment_error <= 1e-4


@pytest.mark.parametrize(
    ("count", "resource"),
    [(capped_cavallo.MAX_QUICK_AGENTS, pool), (cavallo.MAX_SOLVED_EVERY_ROUND, several)],
)
def test_where_cavallos_rebate_waits_for_the_last_round(count, resource):
    below, above = both_sides(count, resource, "cavallo")
    assert_alike(below, above, "rebate", 1e-6, factor=(count + 1) / count)
    assert below.history["rebates"].iloc[-2] > 0 == above.history["rebates"].iloc[-2]


def test_where_cavallos_rebate_becomes_a_lower_bound():
    count = capped_cavallo.MAX_EXACT_AGENTS
    below, above = both_sides(count, pool)
    assert_alike(below, above, "rebate", 3 / count, factor=(count + 1) / count)
    assert ["lower bound" in " ".join(run.warnings) for run in (below, above)] == [False, True]


def test_where_the_guarded_search_stops_sooner():
    count = guarded._FEW
    below, above = both_sides(count, several, "guarded")
    assert (below.rebate_error, above.rebate_error) == (1e-7, 2e-3)
    assert_alike(below, above, "rebate", above.rebate_error, factor=(count + 1) / count)


@pytest.mark.parametrize("rebate", ["smoothed", "tuned"])
def test_where_the_levels_of_a_rebate_are_cut_short(rebate):
    for result in both_sides(smoothed.MAX_DISTINCT_AGENTS, pool, rebate, maximums=False):
        assert result.rebates == pytest.approx(result.payments, rel=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("ways", [power_allocation._LEAST_SCREENED, 10_000])
def test_where_a_solve_tries_few_ways_or_the_log_gets_rough_payments(ways):
    """The second is 10 agents times 10,000 ways."""
    rates = np.random.default_rng(0).exponential(10, (ways // 10, 11))
    below, above = both_sides(
        10, lambda _, agents: Channel(rates[:, :agents]), "none", budgets=False
    )
    assert below.payment_error is above.payment_error is None


@pytest.mark.parametrize("count", [19, 20])
def test_where_a_fit_may_have_kinks(count):
    amounts = np.linspace(0.5, 10, count)
    agents = lopsided(8) + Population({"measured": Points(amounts, np.sqrt(amounts))})
    exact = lopsided(8) + Population({"measured": Power(1, 0.5)})
    fitted, known = (simulate(Scenario(each, 8)) for each in (agents, exact))
    assert_alike(known, fitted, "allocation", 1e-4)
