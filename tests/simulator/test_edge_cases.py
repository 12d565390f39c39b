"""Whole runs of markets and files that once gave a wrong result."""

import numpy as np
import pandas as pd
import pytest
from sample_networks import path

from bidshare import Linear, Log, Power, Scenario, Shannon, compare, load_scenario, simulate
from bidshare.agents import Population
from bidshare.mechanisms import SeveralResources
from bidshare.simulator import Dynamics, save

pytestmark = pytest.mark.filterwarnings("ignore::bidshare.mechanisms.BidshareWarning")


def many_budgets(count, **dynamics):
    valuations = [Shannon(0.005 * (i + 1), 1) for i in range(20)]
    valuations += [Linear(2 + i) for i in range(3)]
    valuations += [Power(1 + i % 5, 0.5) for i in range(count - 23)]
    agents = Population(valuations, budgets=[None] * (count - 5) + [0.01] * 5)
    uses = {"a": 1 + np.arange(count) % 2, "b": 1 + np.arange(count) % 3}
    shared = SeveralResources({"a": count, "b": count}, uses)
    return simulate(Scenario(agents, shared, dynamics=Dynamics(**dynamics)))


def on_network(folder, links, demands, **keys):
    (folder / "links.csv").write_text(f"source,target,capacity\n{links}")
    (folder / "demands.csv").write_text(demands)
    files = {"network": str(folder / "links.csv"), "demands": str(folder / "demands.csv")}
    return simulate(load_scenario({"resource": files | keys}))


@pytest.mark.parametrize("count", [1000, 1001])
def test_a_maximum_that_never_binds_leaves_the_planners_part_as_it_was(count):
    valuations = [Power(1, 0.5)] + [Power(0.02, 0.5)] * (count - 1)
    limited, plain = (
        simulate(Scenario(Population(valuations, maximums=[None] * (count - 1) + [maximum])))
        for maximum in (0.9, None)
    )
    assert limited.converged
    assert limited.surplus == pytest.approx(plain.surplus, rel=0.01)
    assert limited.surplus / limited.payments == pytest.approx(0.0007, abs=0.00005)


@pytest.mark.parametrize("count", [200, 201])
def test_one_more_agent_with_a_budget_changes_no_verdict(count):
    result = many_budgets(count)
    assert (result.status, result.vp_satisfied) == ("converged", True)
    assert result.outcomes["payment"][-5:].max() <= 0.01 * (1 + 1e-6)


@pytest.mark.parametrize("rounds", [1, 2, 3])
def test_a_large_market_that_is_cut_short_is_within_its_budgets_or_says_so(rounds):
    result = many_budgets(201, max_rounds=rounds)
    is_over = result.outcomes["payment"][-5:].max() > 0.01 * (1 + 1e-6)
    assert ("over budget" in " ".join(result.warnings)) == is_over


@pytest.mark.parametrize("count", [5, 2000])
def test_kelly_per_link_on_a_pool_is_kelly(count):
    agents = [(Power(1 + i % 7, 0.5), Log(2 + i % 3, 4))[i % 2] for i in range(count)]
    kelly, per_link = (simulate(Scenario(agents, 3, rule)) for rule in ("kelly", "kelly-per-link"))
    assert kelly.converged
    assert (per_link.played_by, per_link.rounds) == (kelly.played_by, kelly.rounds)
    assert per_link.outcomes["bid"].tolist() == kelly.outcomes["bid"].tolist()


@pytest.mark.slow
def test_a_rebate_that_is_left_out_as_too_slow_stands_in_the_saved_list(tmp_path):
    flows = [(0, 2), (1, 2), (0, 1)] * 667
    results = compare(Scenario([Power(1, 0.5)] * len(flows), path([1, 2], flows)))
    save(results, tmp_path)
    assert "SSVCG + guarded" in " ".join(pd.read_csv(tmp_path / "left_out.csv")["rules"])


def test_a_link_of_zero_in_a_table_is_down_and_the_default_revives_it_aloud(tmp_path):
    files = "A,B,0\nA,C,5\nC,B,5", "source,target,demand\nA,B,1"
    down = on_network(tmp_path, *files)
    assert down.outcomes["allocation"].tolist() == pytest.approx([5])
    assert down.outcomes["route"].tolist() == [["A", "C", "B"]]
    assert "is down, and routes avoid it: A – B" in " ".join(down.warnings)
    revived = on_network(tmp_path, *files, default_capacity=2)
    assert revived.outcomes["allocation"].tolist() == pytest.approx([2])
    assert "missing or 0: A – B" in " ".join(revived.warnings)


def test_demands_at_three_times_are_three_periods(tmp_path):
    series = "time,source,target,demand\n0,A,B,10\n0,A,C,10\n1,A,B,10\n2,A,B,10"
    result = on_network(tmp_path, "A,B,12\nB,C,8", series)
    # Two equal flows halve the first link once; then one of them has its demand twice.
    assert (result.periods, result.converged) == (3, True)
    assert result.outcomes["allocation"].tolist() == pytest.approx([6 + 10 + 10, 6])
