"""An operator clears real bids, under any mechanism, and keeps the table."""

import json
from pathlib import Path

import pandas as pd
import pytest


@pytest.fixture
def clear(bidshare):
    def run(table, *flags, status=0):
        Path("bids.csv").write_text(table)
        return bidshare("clear", "bids.csv", "--capacity", "100", *flags, status=status)

    return run


def column(outcome, key):
    return [agent[key] for agent in json.loads(outcome.stdout)["agents"]]


def test_kelly_charges_the_bids_and_equal_hands_them_back(clear):
    outcome = clear("name,bid\na,3\nb,1\n", "--mechanism", "kelly", "--rebate", "equal", "--json")
    assert column(outcome, "allocation") == pytest.approx([75, 25])
    assert (column(outcome, "payment"), column(outcome, "rebate")) == ([3, 1], [1, 3])


def test_ssvcg_hands_on_what_a_maximum_frees_and_minimums_come_free(clear):
    # 90 are bid for. The first is held at 30, and the others split 60 as 2² to 1².
    outcome = clear("name,bid,min,max\na,9,,30\nb,2,,\nc,1,10,\n", "--json")
    assert column(outcome, "allocation") == pytest.approx([30, 48, 22])
    assert json.loads(outcome.stdout)["feasible"]


def test_under_kelly_what_is_won_above_a_maximum_stays_unused_and_is_said(clear):
    outcome = clear("name,bid,max\na,3,50\nb,1,\n", "--mechanism", "kelly", "--json")
    assert column(outcome, "allocation") == pytest.approx([50, 25])
    assert column(outcome, "unused") == pytest.approx([25, 0])
    assert "'a' won more than the maximum allows, so 25 stays unused" in outcome.stderr


def test_out_keeps_the_table_and_the_figures(clear):
    outcome = clear("name,bid\na,4\nb,3\n", "--out", "kept", "--json")
    assert pd.read_csv("kept/outcomes.csv")["allocation"].tolist() == pytest.approx([64, 36])
    assert json.loads(Path("kept/summary.json").read_text()) == json.loads(outcome.stdout)


@pytest.mark.parametrize(
    ("table", "flags", "message"),
    [
        ("name,bid\na,1\n", ["--mechanism", "vcg"], "takes whole valuations"),
        ("name,bid\na,1\n", ["--mechanism", "kely"], "Did you mean 'kelly'"),
        ("name,bid\na,1\n", ["--option", "alfa=1"], "Did you mean 'alpha'"),
        ("name,bid,min\na,1,60\nb,1,50\n", [], "bids.csv: the minimums of 'a' and 'b' need 110%"),
        ("name,bid,budget\na,1,2\nb,1,-5\n", [], "row 3: budget is -5"),
        ("name,bid,shares\na,1,2\nb,1,-5\n", [], "row 3: shares is -5"),
        ("name,bid,current\na,1,60\nb,1,50\n", [], "bids.csv: the current amounts"),
        ("name,bid\na,1\n", ["--baseline", "kelly"], "--baseline"),
        ("name,bid,min,max\na,1,0.2,0.8\nb,1,,\n", ["--whole"], "no whole number lies between"),
        ("name,bid,min\na,1,49.5\nb,1,50.5\n", ["--whole"], "need 101 units of 100"),
    ],
)
def test_what_cannot_be_cleared_is_refused_with_the_cause(clear, table, flags, message):
    assert message in clear(table, *flags, status=2).stderr


def test_whoever_is_over_budget_is_named_and_the_bids_stand(clear):
    outcome = clear("name,bid,budget\nnorth,40,4\nsouth,20,\neast,10,9\n", "--json")
    # SSVCG's payment is √Σ₋ᵢθ² less the others' surrogate welfare, Σ₋ᵢθ²/√Σθ².
    assert column(outcome, "payment")[0] == pytest.approx(500**0.5 - 500 / 2100**0.5)
    assert json.loads(outcome.stdout)["over_budget"] == ["north"]
    assert "Over budget: 'north' pays 11.45 with a budget of 4" in outcome.stderr


def test_a_demand_is_a_maximum_and_shares_set_todays_amounts(clear):
    outcome = clear("name,bid,shares,demand\na,9,1,10\nb,2,1,\nc,1,2,\n", "--json")
    assert column(outcome, "allocation") == pytest.approx([10, 72, 18])
    assert column(outcome, "baseline_allocation") == pytest.approx([10, 30, 60])


def test_pairwise_hands_back_all_that_it_collects(clear):
    outcome = clear("name,bid\na,3\nb,1\nc,1\n", "--mechanism", "pairwise", "--json")
    assert column(outcome, "payment") == pytest.approx([3 * 2, 1 * 4, 1 * 4])
    assert column(outcome, "rebate") == pytest.approx([2 * 1, 2 * 3, 2 * 3])
    assert json.loads(outcome.stdout)["price"] == pytest.approx(5**2 / 100)


@pytest.mark.parametrize(
    ("table", "flags", "owned"),
    [
        ("name,bid,shares\na,3,1\nb,1,3\n", [], 0.25),
        ("name,bid,current\na,3,60\nb,1,40\n", [], 0.6),
        ("name,bid,shares,parent\nlab,,1,\na,3,1,lab\nb,1,4,\n", [], 0.2),
        ("name,bid,shares,demand\na,3,1,\nb,1,3,50\n", [], 0.5),
        ("name,bid,shares,demand\na,3,1,\nb,1,3,50\n", ["--baseline", "fixed-shares"], 0.25),
    ],
)
def test_the_trading_post_bills_what_is_won_above_the_entitlement(clear, table, flags, owned):
    outcome = clear(table, "--mechanism", "trading-post", *flags, "--json")
    assert column(outcome, "bill") == pytest.approx([3 - 4 * owned, 4 * owned - 3])


def test_under_the_trading_post_a_budget_caps_the_bill(clear):
    # Both pay more than their budgets, but b is billed 1 - 4/2 and a is billed 3 - 4/2.
    outcome = clear("name,bid,budget\na,3,0.9\nb,1,0\n", "--mechanism", "trading-post", "--json")
    assert column(outcome, "over_budget") == [True, False]


def test_whole_units_go_by_the_largest_remainders_and_are_traded_at_the_price(clear):
    # The amounts are 57.14, 28.57 and 14.29, at 7/100 a unit.
    outcome = clear("name,bid\na,4\nb,2\nc,1\n", "--mechanism", "kelly", "--whole", "--json")
    assert column(outcome, "allocation") == [57, 29, 14]
    assert column(outcome, "bill") == pytest.approx([57 * 0.07, 29 * 0.07, 14 * 0.07])
    assert json.loads(outcome.stdout)["surplus"] == pytest.approx(sum(column(outcome, "bill")))


def test_a_fraction_that_is_left_over_is_said_and_leaves_the_surplus_alone(clear):
    table = "name,bid,max\na,3,50.5\nb,1,\n"
    outcome = clear(table, "--mechanism", "kelly", "--whole", "--json")
    assert column(outcome, "allocation") == [50, 25]
    assert sum(column(outcome, "bill")) == pytest.approx(4)
    assert "The amounts sum to 75.5, and the whole units to 75" in outcome.stderr


def test_the_report_holds_each_tenants_statement(clear):
    clear("name,bid\n<a>,3\nb,1\n", "--mechanism", "kelly", "--out", "kept")
    first = pd.read_csv("kept/statements.csv").iloc[0, 1:]
    assert first.tolist() == pytest.approx([3, 75, 0.04, 3, 50, 60, 1.5, 600 / 7, 6])
    report = Path("kept/report.html").read_text(encoding="utf-8")
    assert "85.71" in report
    assert "<a>" not in report


def test_the_capacity_is_read_in_the_tables_unit(bidshare):
    Path("bids.csv").write_text("name,bid,demand\na,9,500m\nb,1,4\n")
    outcome = bidshare("clear", "bids.csv", "--capacity", "2500m", "--json")
    assert column(outcome, "allocation") == pytest.approx([0.5, 2])
