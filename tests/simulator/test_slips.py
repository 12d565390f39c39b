"""Likely mistakes in a user's own code get a cure or a warning, never a wrong result."""

import pytest

from bidshare.agents import Points, Population, Power
from bidshare.mechanisms import (
    SSVCG,
    VCG,
    BidshareWarning,
    Cavallo,
    Clearing,
    InputError,
    Mechanism,
    Pool,
    Rebate,
)
from bidshare.mechanisms.design import audit
from bidshare.simulator import (
    Change,
    Scenario,
    compare,
    load_design,
    load_scenario,
    save,
    simulate,
    solve_equilibrium,
    tabulate,
)
from bidshare.simulator.text import comparisons

ROOTS = [Power(3, 0.5), Power(4, 0.5)]


def own(rule):
    return type("Own", (Mechanism,), {"clear": lambda _, bids, resource: rule(bids)})()


@pytest.mark.parametrize(
    ("slip", "cure"),
    [
        (lambda: simulate(Scenario(ROOTS, 0.5, own(lambda b: Clearing(b / b.sum(), b)))), "fit"),
        (lambda: simulate(Scenario(ROOTS, 1, own(lambda b: Clearing(-b, b)))), "0 or more"),
        (lambda: simulate(Scenario(ROOTS, 1, own(lambda b: (b / b.sum(), b)))), "Clearing"),
        (lambda: simulate("agents.csv"), "load_scenario"),
        (lambda: compare(ROOTS), "load_scenario"),
        (lambda: solve_equilibrium(ROOTS), "load_scenario"),
        (lambda: Scenario("agents.csv"), "load_scenario"),
        (lambda: Scenario(ROOTS, dynamics={"step": 1}), "Dynamics"),
        (lambda: Scenario(ROOTS, changes=Change(2, resource=5)), "a list"),
        (lambda: Scenario([lambda x: 4 * x - x * x], 100), r"stops rising near [12]\b"),
        (lambda: tabulate(simulate(Scenario(ROOTS))), "a list"),
        (lambda: audit("design.json"), "load_design"),
        (lambda: SSVCG().clear([1, 2], 100), r"Pool\(100\)"),
        (lambda: Cavallo().amounts([1, 2], SSVCG(), 100), r"Pool\(100\)"),
        (lambda: VCG().clear(ROOTS, Pool()), r"Population\(agents\)\.valuations"),
    ],
)
def test_a_slip_is_refused_with_its_cure(slip, cure):
    with pytest.raises(InputError, match=cure):
        slip()


def test_vcg_clears_reported_valuations():
    clearing = VCG().clear(Population(ROOTS).valuations, Pool(25))
    assert clearing.allocation == pytest.approx([9, 16])


def test_a_change_takes_what_a_scenario_takes():
    result = simulate(Scenario(ROOTS[:1], changes=[Change(3, ROOTS, 25)]))
    assert result.outcomes["allocation"].tolist() == pytest.approx([9, 16])


def test_a_rebate_that_depends_on_the_own_bid_is_pointed_out():
    class Discount(Rebate):
        def amounts(self, bids, mechanism, resource):
            return 0.1 * bids

    class Crossed(Rebate):
        def amounts(self, bids, mechanism, resource):
            return 0.1 * bids[::-1]

    with pytest.warns(BidshareWarning, match="changes with its own bid"):
        simulate(Scenario(ROOTS, rebate=Discount()))
    assert simulate(Scenario(ROOTS, rebate=Crossed())).warnings == ()


def test_an_allocation_far_beyond_the_measurements_is_pointed_out():
    agents = [Points([1, 4], [3, 6]), Power(4, 0.5)]
    assert simulate(Scenario(agents, 10, "kelly")).warnings == ()
    with pytest.warns(BidshareWarning, match="gets 36, but was measured up to 4"):
        simulate(Scenario(agents, 100))


@pytest.mark.filterwarnings("ignore::bidshare.mechanisms.BidshareWarning")
def test_a_comparison_sets_a_design_file_beside_the_built_in_design(tmp_path):
    (tmp_path / "typed.json").write_text('{"agents": 3, "alpha": 0.5, "coefficients": [2]}')
    design = load_design(tmp_path / "typed.json")
    assert design.worst_deficit > 0
    results = compare(Scenario([Power(1, 0.5)] * 3, rebate=design))
    rebates = {result.rebate: result for result in results}
    assert rebates["linear"].feasible
    assert rebates["own linear"].rebates == pytest.approx(3 * 2 * 1)
    assert comparisons.table(results)["rule"].iloc[-1] == "SSVCG + own linear (deficit)"


@pytest.mark.parametrize(
    ("table", "keys", "message"),
    [
        ("source,target\na,power,1,0.5,x,y", {}, "source and target are not used"),
        ("\na,power,1,0.5", {"agents.points": "points.csv"}, "points of 'a' are not used"),
    ],
)
def test_input_that_would_not_count_as_meant_is_pointed_out(tmp_path, table, keys, message):
    (tmp_path / "agents.csv").write_text(f"name,family,weight,shape,{table}")
    (tmp_path / "points.csv").write_text("name,amount,value\na,1,1\na,4,2")
    with pytest.warns(BidshareWarning, match=message):
        load_scenario(tmp_path / "agents.csv", keys)


def test_a_run_is_not_saved_over_a_sweep(tmp_path):
    (tmp_path / "sweep.json").write_text("{}")
    with pytest.raises(InputError, match="holds a sweep"):
        save(simulate(Scenario(ROOTS)), tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["sweep.json"]
