"""Which rule a comparison recommends, and how it ranks the rest."""

from dataclasses import replace

import numpy as np
import pytest

from bidshare.agents import Linear, Population, Power
from bidshare.simulator import Change, Scenario, figures, simulate
from bidshare.simulator.comparison import Comparison
from bidshare.simulator.text import comparisons, decision, summaries
from bidshare.simulator.text.ranking import ranked, shortlist


@pytest.fixture(scope="module")
def today():
    """Two agents of slopes 1 and 3 get half each: they have 0.5 and 1.5 of the best, which is 3."""
    return simulate(Scenario({"low": Linear(1), "high": Linear(3)}, 1, "max-min"))


@pytest.fixture
def rule(today):
    """Makes a result in which the two agents gain so much."""

    def make(label, gains, strategy="best-response", **changes):
        agents = today.columns["outcomes"]
        own = {"gain": np.array(gains), "utility": agents["utility"] + gains}
        tables = today.columns | {"outcomes": agents | own | {"strategy": [strategy] * 2}}
        kept, losers = (2 + sum(gains)) / 3, sum(gain < 0 for gain in gains)
        fields = {"net_efficiency": kept, "losers": losers, "mechanism": label, "columns": tables}
        return replace(today, label=label, **fields | changes)

    return make


def test_it_gives_today_the_best_without_losers_and_the_best_of_all(today, rule):
    results = [rule("Bold", [-0.1, 1.0]), rule("Safe", [0.1, 0.5]), rule("Meek", [0, 0.3]), today]
    assert decision.of_comparison(results) == [
        "Adopt Safe: nobody is worse off than today, and the agents keep 86.67% of the best "
        "possible welfare, up from 66.67%. That needs each agent, or its software, to bid well.",
        "Today's rule, Max-min, reaches 66.67% of the best possible welfare, the total value to "
        "the agents.",
        "Safe is the best rule under which nobody is worse off. It adds 20.00 points. Better off "
        "than today: all 2 agents, namely 'high' (+0.500, +33%), 'low' (+0.100, +20%).",
        "Bold is the best rule of all in total, at 96.67%, but it has losers. Worse off than "
        "today: 1 of 2 agents, namely 'low' (-0.100, -20%).",
    ]
    table = comparisons.table(results)
    assert table["rule"].tolist() == ["Bold", "Safe (adopt)", "Meek", "Max-min (today)"]
    assert table["worse off"].tolist() == ["1", "0", "0", "0"]


@pytest.mark.parametrize(
    ("gains", "headline"),
    [
        ([0.01, 0.005], "Bidding is not worth it here. Keep today's rule, Max-min: no rule adds m"),
        ([-0.1, -0.1], "Bidding is not worth it here. Keep today's rule, Max-min: no rule adds an"),
        ([-0.1, 0.7], "Keep today's rule, Max-min, unless some agents may lose. If they may, New"),
    ],
)
def test_a_rule_that_adds_little_or_has_losers_is_not_adopted(today, rule, gains, headline):
    assert decision.of_comparison([today, rule("New", gains)])[0].startswith(headline)
    assert "nobody is worse off" not in decision.of_run(rule("New", gains))


def test_a_rule_without_bids_is_preferred_if_it_is_nearly_as_good(today, rule):
    results = [today, rule("Paid", [0.3, 0.31]), rule("Free", [0.3, 0.3], "none")]
    assert decision.of_comparison(results)[0].startswith("Adopt Free")


@pytest.mark.parametrize(
    ("flaw", "said"),
    [
        ({"status": "cycle"}, "Flawed (not converged)"),
        ({"feasible": False}, "Flawed (deficit)"),
        ({"strategy": "truthful"}, "needs true valuations"),
        ({"status": "max-rounds", "periods": 100, "unsettled_periods": 3}, "3 of 100 periods"),
    ],
)
def test_a_rule_that_cannot_be_relied_on_is_marked_and_never_adopted(today, rule, flaw, said):
    results = [rule("Flawed", [0.4, 0.6], **flaw), rule("Sound", [0.1, 0.1]), today]
    headline, *grounds = decision.of_comparison(results)
    assert headline.startswith("Adopt Sound")
    assert not any("Flawed is" in line for line in grounds)
    assert said in comparisons.table(results).to_csv()


@pytest.mark.parametrize(
    ("doubt", "said"),
    [
        ({"status": "max-rounds", "periods": 100, "unsettled_periods": 1}, "in 1 of 100 periods"),
        ({"status": "max-rounds", "averaged_rounds": 50}, "not an equilibrium"),
        ({"rebates": 1.0, "guarantee": "searched"}, "not proved for other bids"),
    ],
)
def test_a_doubt_about_the_best_rule_is_stated(today, rule, doubt, said):
    best = rule("Best", [0.4, 0.6], **doubt)
    assert said in " ".join(decision.of_comparison([best, today]))
    assert said in decision.of_run(best)


def test_equal_rules_are_one_row_named_for_todays(today):
    same = simulate(Scenario({"low": Linear(1), "high": Linear(3)}, 1, "proportional-fair"))
    [row] = ranked([same, today])
    assert (row.result, row.same) == (today, [same])


def test_a_figure_has_six_rules_with_the_baseline_and_the_best_without_losers(today, rule):
    results = [rule(f"Bold {step}", [-0.1, 1 - step / 100]) for step in range(9)]
    results += [rule("Safe", [0.01, 0.1]), today]
    drawn = ["Bold 0", "Bold 1", "Bold 2", "Bold 3", "Safe", "Max-min"]
    assert [result.label for result in shortlist(results)] == drawn
    ticks = figures.plot_comparison(results).axes[0].get_yticklabels()
    assert [tick.get_text() for tick in ticks] == [*drawn[:-1], "Max-min (today)"]
    numbers = [words.get_text() for words in figures.plot_gains(results).axes[0].texts]
    assert (len(numbers), numbers[0]) == (10, "−0.100 (−20%)")


def test_results_without_a_baseline_are_still_ranked(today, rule):
    stored = [replace(r, baseline_efficiency=None) for r in (today, rule("New", [0.3, 0.4]))]
    assert decision.of_comparison(stored)[0].startswith("New leaves the agents the most: 90.00%")


def test_liquid_efficiency_says_when_it_cannot_tell_rules_apart(today, rule):
    results = [replace(r, liquid_efficiency=1.0) for r in (today, rule("New", [0.3, 0.4]))]
    assert "cannot say which rule is better" in comparisons.key(results)[-1]
    assert "liquid efficiency" not in comparisons.table(results)
    results[0] = replace(today, liquid_efficiency=0.9)
    assert comparisons.table(results)["liquid efficiency"].tolist() == ["100.00%", "90.00%"]


def test_with_events_the_average_stands_beside_the_last_round():
    # An equal split is worth 2 of 3 for nine rounds, and then 1 of 1: 19 of 28 in all.
    change = Change(10, Population([Linear(1), Linear(1)]))
    result = simulate(Scenario([Linear(1), Linear(3)], 1, "max-min", changes=[change]))
    average = f"{(18 + result.rounds - 9) / (27 + result.rounds - 9):.2%}"
    assert f"100.00% of the best possible welfare, and over all rounds {average}" in " ".join(
        summaries.story(result)
    )
    assert comparisons.table([result])["average efficiency"].tolist() == [average]
    title = figures.plot_convergence(result, panels="efficiency").axes[0].get_title("left")
    assert title.startswith(f"Efficiency: {average} over all rounds")


def test_a_run_says_who_gains_against_shares():
    # Shares of 3 and 1 give 6 and 2. Kelly's equal agents get 4 each, and pay 1/2.
    agents = Population([Power(1, 0.5)] * 2, names=["big", "small"], shares=[3, 1])
    told = " ".join(summaries.story(simulate(Scenario(agents, 8, "kelly"))))
    assert "Today's rule, Max-min weighted by shares, reaches 96.59%" in told
    # Each is left with 1.5, where it had √2 or √6.
    assert "Better off than today: 1 of 2 agents, namely 'small' (+0.0858, +6.1%)" in told
    assert "Worse off than today: 1 of 2 agents, namely 'big' (-0.949, -39%)" in told


def test_an_efficient_rule_that_keeps_too_much_money_is_explained(today):
    # The agent of slope 3 bids 9/16 and the other 3/16, for 3/4 and 1/4 of the resource.
    kelly = simulate(Scenario({"low": Linear(1), "high": Linear(3)}, 1, "kelly"))
    assert decision.of_comparison([kelly, today])[-1].startswith(
        "The best rule with bids, Kelly, reaches 83.33%, but the planner keeps money, which leaves "
        "the agents 58.33%. Worse off than today: 1 of 2 agents, namely 'low'"
    )


def test_rules_that_all_come_to_the_same_are_still_drawn(today):
    results = Comparison([replace(today, label="Twin"), today])
    assert decision.of_comparison(results)[0].startswith("Keep today's rule, Max-min")
    assert [words.get_text() for words in figures.plot_gains(results).axes[0].texts] == ["0", "0"]


def test_an_agent_that_is_paid_to_take_less_is_counted(today):
    post = simulate(Scenario({"low": Linear(1), "high": Linear(3)}, 1, "trading-post"))
    told = decision.of_comparison([post, today])[2]
    assert "who gain, 1 gets less of the resource, by 50%." in told  # A quarter, for a half.


def test_a_comparison_without_the_trading_post_says_so(today, rule):
    results = Comparison([today, rule("New", [-0.1, -0.1])], {"Trading post": "it cannot."})
    assert decision.of_comparison(results)[-1].endswith("could not be tried here.")


@pytest.mark.parametrize("rival", [[-0.1, 0.7], [0, 0]])
def test_a_rule_that_would_change_the_decision_had_it_converged_is_named(today, rule, rival):
    paying = {"payments": 1.0, "rebates": 1.0}
    results = [rule("Slow", [0.1, 0.5], status="max-rounds"), rule("Rival", rival, **paying), today]
    told = " ".join(decision.of_comparison(results))
    assert "Slow would add 20.00 points at its last bids, but it did not converge" in told
    assert "Every rule that adds" not in told
    assert "Bidding is not worth it" not in told


def test_a_liquid_efficiency_of_zero_is_not_taken_for_all(today, rule):
    results = [rule("New", [0, 0.3], liquid_efficiency=1.0), replace(today, liquid_efficiency=0.0)]
    assert "under every rule" not in " ".join(comparisons.key(results))


def test_a_small_gain_of_a_rule_that_did_not_converge_is_not_denied(today, rule):
    paid = rule("Paid", [-0.1, -0.1], payments=1.0)
    headline = decision.of_comparison([rule("Slow", [0, 0.01], status="max-rounds"), paid, today])[
        0
    ]
    assert headline == "Keep today's rule, Max-min: no rule that can be relied on adds anything."
