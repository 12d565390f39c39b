"""What results say of themselves."""

from dataclasses import replace

import pytest

from bidshare.agents import Linear, Population, Power
from bidshare.mechanisms import InputError, Kelly
from bidshare.simulator import Periods, Scenario, simulate
from bidshare.simulator.cli import views
from bidshare.simulator.formatting.numbers import small_percent
from bidshare.simulator.formatting.tables import limit_table
from bidshare.simulator.text import comparisons, summaries
from bidshare.simulator.text.gains import gains


def rows_of(result):
    return {name: f"{figure}: {meaning}" for name, figure, meaning in summaries.figure_rows(result)}


def test_a_run_names_what_is_scarce_and_whose_limits_are_reached(runs):
    assert summaries.setting(runs["cluster"]) == "3 agents share 2 resources"
    assert summaries.constraints(runs["cluster"]) == [
        "'cpu' is used up, so it binds. '<b>gpu</b>' has some to spare.",
        "'agent 1' is at its maximum. 'agent 2' spends its whole budget.",
    ]
    assert "Liquid efficiency" in rows_of(runs["cluster"])


def test_what_a_reserve_holds_back_is_reported_as_unused():
    # A lone agent of slope 4 bids 1 against a reserve of 1, and so wins half.
    result = simulate(Scenario([Linear(4)], mechanism=Kelly(reserve=1)))
    assert summaries.constraints(result) == ["Left unused: 0.5000, or 50.00% of the whole."]


def test_a_rule_without_bids_speaks_of_no_equilibrium_and_no_money(runs, capsys):
    views.show_result(runs["max-min"])
    printed = capsys.readouterr().out
    assert "Fairness" in printed
    assert not [word for word in ("Nash", "regret", "Surplus", "payment") if word in printed]


def test_a_searched_bound_says_so_and_stands_beside_the_proved_and_the_unavoidable(runs):
    rows = rows_of(runs["pool"])
    assert rows["Design bound"].startswith(f"{2 * (2**0.5 - 1) / 8:.4f}")
    assert "searched, and not proved" in rows["Design bound"]
    assert rows["Proved bound"].startswith(f"{2 / 8 * (8 * (7 / 8) ** 0.5 - 7):.4f}")
    assert rows["Unavoidable ratio"].startswith("0.01028")


def test_a_surplus_within_rounding_shows_as_nothing_but_a_deficit_does_not(runs):
    noise = replace(runs["pool"], surplus=-3e-16, surplus_ratio=-1e-17, design_bound=1e-300)
    assert rows_of(noise)["Surplus"].endswith("nothing, to rounding")
    assert rows_of(noise)["Surplus ratio"].startswith("0:")
    assert rows_of(noise)["Design bound"].startswith("< 1e-13")
    assert rows_of(replace(noise, surplus=-1e-6, feasible=False))["Surplus"].startswith("-1e-06")


def test_approximate_payments_state_their_error(runs):
    assert "Payment error" not in rows_of(runs["network"])
    assert rows_of(replace(runs["network"], payment_error=3e-5))["Payment error"].startswith(
        "3e-05"
    )


@pytest.mark.parametrize(
    ("fraction", "shown"),
    [(0, "0.00%"), (0.25, "25.00%"), (1.79e-5, "0.0018%"), (1e-12, "less than 0.000001%")],
)
def test_a_small_share_is_not_rounded_to_nothing(fraction, shown):
    assert small_percent(fraction) == shown


def test_each_worst_case_says_whether_it_is_proved():
    agents = [Power(weight, 0.5) for weight in (1, 2, 3, 4, 5, 6)]
    results = [simulate(Scenario(agents, rebate=name)) for name in ("smoothed", "tuned")]
    assert comparisons.guarantee_table(results)["guarantee"].tolist() == ["certified", "searched"]


def test_gains_are_measured_against_the_rule_without_money():
    # The equal split is worth 1/2 and 3/2. Under VCG the second agent gets 3 and pays 1.
    results = [simulate(Scenario([Linear(1), Linear(3)], 1, kind)) for kind in ("vcg", "max-min")]
    found = gains(results)
    assert found.against == "Max-min"
    assert found.changes[0] == pytest.approx([-0.5, 0.5])
    assert found.table().iloc[0].tolist() == [
        "VCG",
        "agent 2 (+0.500, +33%)",
        "agent 1 (-0.500, -100%)",
    ]
    assert gains(results, "VCG").changes[0] == pytest.approx([0.5, -0.5])
    with pytest.raises(InputError, match="Did you mean 'VCG'"):
        gains(results, "VGC")


def test_gains_need_the_same_agents(runs):
    with pytest.raises(InputError, match="the same agents"):
        gains([runs["vcg"], runs["pool"]])


def test_a_run_says_how_its_rounds_were_played(runs):
    assert summaries.about_rounds(runs["pool"]) == ["Each Mesa agent took its own steps."]
    assert summaries.about_rounds(runs["crowd"])[0].startswith("A compiled loop")
    assert summaries.about_rounds(runs["max-min"]) == []


def test_an_agent_that_wants_nothing_is_not_said_to_be_at_a_limit():
    agents = Population([Power(1, 0.5)] * 3, demands=[0, None, None])
    result = simulate(Scenario(agents, 1, "max-min"))
    assert summaries.constraints(result) == []
    assert limit_table(result.columns, result.labels, 10) is None


@pytest.mark.parametrize(("capacities", "said"), [([4, 6], "4 to 6"), ([4, 4], "4"), (None, "100")])
def test_the_heading_gives_the_capacities_that_a_trace_uses(capacities, said):
    trace = Periods([[9, 9], [9, 9]], capacities=capacities)
    result = simulate(Scenario([Power(1, 0.5)] * 2, 100, "max-min", periods=trace))
    assert summaries.setting(result) == f"2 agents share a capacity of {said} for 2 periods"
