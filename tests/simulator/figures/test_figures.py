import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import product

import matplotlib
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import pyplot

from bidshare.agents import Power
from bidshare.mechanisms import InputError
from bidshare.simulator import Scenario, figures, simulate
from bidshare.simulator.figures.colours import RULE_COLOURS
from bidshare.simulator.figures.files import figure_bytes
from bidshare.simulator.figures.scales import numeral, thinned
from bidshare.simulator.formatting.names import label
from bidshare.simulator.registry import MECHANISMS, REBATES, label_of

PLOTS = [figures.plot_allocation, figures.plot_money, figures.plot_bids, figures.plot_convergence]


def legend_of(figure):
    return [entry.get_text() for legend in figure.legends for entry in legend.get_texts()]


def assert_fits(draw):
    with warnings.catch_warnings(action="error"):
        figure = draw()
        figure.draw_without_rendering()
    drawn = figure.get_tightbbox()
    assert (drawn.min >= -0.02).all()
    assert (drawn.max <= figure.get_size_inches() + 0.02).all()
    for legend in figure.legends:
        assert not any(legend.get_window_extent().overlaps(axes.bbox) for axes in figure.axes)
    return figure


def plots_of(result):
    own = {figures.plot_network: result.links, figures.plot_resources: result.resources}
    usual = [*PLOTS[:2], figures.plot_periods] if result.periods else PLOTS
    return usual + [plot for plot, table in own.items() if table is not None]


def test_every_figure_fits_its_page_without_a_warning(any_result):
    for plot in plots_of(any_result):
        assert_fits(partial(plot, any_result))


@pytest.mark.parametrize(
    ("run", "size"), [("cluster", 3.4), ("credits", 3.4), ("network", (3.4, 2.6))]
)
def test_every_figure_fits_one_column(runs, run, size):
    for plot in plots_of(runs[run]):
        assert assert_fits(partial(plot, runs[run], size=size)).get_figwidth() == 3.4


def test_all_built_in_rules_are_legible_in_one_column(runs):
    results = [replace(runs["vcg"], label=label(*rules)) for rules in RULE_COLOURS]
    figure = assert_fits(lambda: figures.plot_comparison(results, size=3.4, most=99))
    names = figure.axes[0].get_yticklabels()
    words = [*names, *(note for axes in figure.axes for note in axes.texts)]
    boxes = [word.get_window_extent().padded(-0.5) for word in words]
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    assert min(word.get_size() for word in words) >= 6.5
    assert [name.get_text().removesuffix(" (today)") for name in names] == [
        r.label for r in results
    ]


def test_a_single_panel_goes_on_the_users_axes_and_leaves_the_others_alone(runs):
    figure = matplotlib.figure.Figure(layout="constrained")
    left, right = figure.subplots(1, 2)
    assert figures.plot_convergence(runs["diverged"], panels="regret", ax=left) is left
    assert "not converged" in " ".join(left.get_title().split())
    figure.draw_without_rendering()
    assert left.get_legend().get_window_extent().y1 < left.xaxis.get_tightbbox().y0
    assert (right.has_data(), figure.legends, figure.get_suptitle()) == (False, [], "")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"size": (3, -1)}, "in inches"),
        ({"size": "wide"}, "in inches"),
        ({"panels": "regrets"}, "Did you mean 'regret'"),
        ({"ax": "left"}, "one Matplotlib Axes"),
        ({"ax": figures.new_figure()[1][0]}, "Choose one with `panels`"),
        ({"ax": figures.new_figure()[1][0], "size": 3}, "not both"),
    ],
)
def test_a_wrong_size_panel_or_axes_is_refused(runs, options, message):
    with pytest.raises(InputError, match=message):
        figures.plot_convergence(runs["vcg"], **options)


def test_limits_and_the_resources_that_bind_are_marked(runs):
    [axes] = figures.plot_allocation(runs["cluster"]).axes
    marks = {line.get_label(): line.get_xydata().tolist() for line in axes.lines}
    assert marks == {"minimum": [[0.5, 2]], "maximum": [[0.6, 0]]}
    [axes] = figures.plot_resources(runs["cluster"]).axes
    binding, spare = axes.containers
    assert (binding.get_label(), list(binding.datavalues)) == ("binds", [pytest.approx(1)])
    assert spare.datavalues == pytest.approx(runs["cluster"].resources["load"][1] / 50)


def test_drawing_leaves_pyplot_and_the_global_settings_alone(runs):
    before = dict.copy(matplotlib.rcParams), pyplot.get_fignums()
    figure_bytes(figures.plot_network(runs["network"]), "pdf")
    assert (dict.copy(matplotlib.rcParams), pyplot.get_fignums()) == before


def test_threads_draw_the_same_picture(runs):
    def draw(_):
        return figure_bytes(figures.plot_convergence(runs["churn"]))

    with ThreadPoolExecutor(2) as pool:
        assert set(pool.map(draw, range(2))) == {draw(0)}


def test_the_bars_are_the_allocations_in_the_colour_of_the_mechanism_beside_todays(runs):
    [axes] = figures.plot_allocation(runs["vcg"]).axes
    own, today = (bars.datavalues for bars in axes.containers)
    assert own.tolist() == runs["vcg"].outcomes["allocation"].tolist()
    assert today == pytest.approx([1 / 3] * 3)
    assert matplotlib.colors.to_hex(axes.patches[0].get_facecolor()) == figures.colour("VCG")


def test_a_crowd_is_drawn_by_a_sample_that_keeps_both_extremes_and_says_so(runs):
    [axes] = figures.plot_bids(runs["crowd"]).axes
    drawn, bids = axes.lines[0].get_ydata(), runs["crowd"].outcomes["bid"]
    assert (len(drawn), drawn[0], drawn[-1]) == (600, bids.max(), bids.min())
    assert "600 of 1,500" in axes.get_xlabel()


def test_the_rounds_in_which_agents_join_or_leave_are_marked(runs):
    lines = figures.plot_convergence(runs["churn"]).axes[0].lines
    marks = [line for line in lines if line.get_label() == "agents join or leave"]
    assert [line.get_xdata()[0] for line in marks] == [5, 9]


@pytest.mark.parametrize(("run", "shown"), [("learners", True), ("pool", False)])
def test_average_regret_is_drawn_for_learners_alone(runs, run, shown):
    entries = legend_of(figures.plot_convergence(runs[run]))
    assert ("average regret / best welfare" in entries) == shown


def test_a_run_that_has_not_converged_says_so(runs):
    assert runs["diverged"].status == "diverged"
    assert figures.plot_bids(runs["diverged"]).get_suptitle().endswith("not converged")
    figure = figures.plot_comparison([runs["vcg"], runs["diverged"]])
    names = [tick.get_text() for tick in figure.axes[0].get_yticklabels()]
    assert names == ["VCG", "SSVCG + Cavallo\n(not converged)"]


def test_every_agent_is_in_the_legend_whatever_its_name(runs):
    entries = legend_of(figures.plot_bids(runs["pool"]))
    assert len({entry for entry in entries if not entry.startswith("#n ")}) == 8


def test_each_built_in_mechanism_and_rebate_has_a_colour_of_its_own():
    mechanisms, rebates = (map(kind.make, kind.built_in) for kind in (MECHANISMS, REBATES))
    pairs = [pair for pair in product(mechanisms, rebates) if pair[1].suits(pair[0])]
    colours = {figures.colour(label_of(*pair)) for pair in pairs}
    assert len(colours - set(figures.PALETTE)) == len(pairs)
    assert figures.colour("my own (k = 1)") == figures.colour("my own") in figures.PALETTE


def test_one_legend_holds_each_label_once():
    figure, panels = figures.new_figure(1, 2)
    for axes in panels:
        axes.plot([1, 2], label="shared")
    figures.legend(figure)
    panels[1].plot([2, 1], label="late")
    figures.legend(figure)
    assert legend_of(figure) == ["shared", "late"]


@given(st.text() | st.text("$\\_^{}x\n\0\ud800", max_size=50))
def test_any_name_is_drawn_as_short_plain_text(name):
    shown = figures.text(name)
    figure = matplotlib.figure.Figure()
    drawn = figure.text(0, 0, shown)
    with warnings.catch_warnings(action="error"):
        drawn.get_window_extent()
    assert not matplotlib.cbook.is_math_text(shown)
    assert not shown.startswith("_")
    assert len(shown.replace("\\$", "$").removeprefix("\N{ZERO WIDTH SPACE}")) <= 32


@pytest.mark.parametrize("pair", [("张三", "李四"), ("x" * 90 + "1", "x" * 90 + "2")])
def test_different_names_stay_different(pair):
    assert figures.text(pair[0]) != figures.text(pair[1])


def test_thinning_keeps_a_spike_and_the_ends():
    figures_ = np.ones(100_000)
    figures_[[54_320, 54_321]] = np.nan, 7
    rounds, kept = thinned(np.arange(100_000), figures_)
    assert len(rounds) <= 4002
    assert (rounds[0], rounds[-1], rounds[np.nanargmax(kept)]) == (0, 99_999, 54_321)


@pytest.mark.parametrize(
    ("figure", "shown"),
    [(0, "0"), (2500, "2,500"), (0.1 + 0.2, "0.3"), (1e-9, "10⁻⁹"), (-2.5e10, "−2.5×10¹⁰")],
)
def test_a_tick_says_its_whole_number(figure, shown):
    assert numeral(figure) == shown


def test_a_pool_has_no_map_and_nothing_has_no_comparison(runs):
    with pytest.raises(InputError, match="has no map"):
        figures.plot_network(runs["pool"])
    with pytest.raises(InputError, match="no results"):
        figures.plot_comparison([])


def test_a_trace_shows_demand_allocation_price_and_balances_by_its_own_times(runs):
    demand, price, balances = figures.plot_periods(runs["credits"]).axes
    asked, given, capacity = (steps.get_data().values for steps in demand.patches)
    assert [*asked, *given, *capacity] == pytest.approx([6, 1, 10, 3, 1, 3, 3, 3, 3])
    assert (price.patches[0].get_data().values > 0).tolist() == [True, False, True]
    assert sum(line.get_ydata() for line in balances.lines) == pytest.approx([300] * 3)
    assert [tick.get_text() for tick in balances.get_xticklabels()] == ["=1", "007", "NA"]
    with pytest.raises(InputError, match="Use plot_periods"):
        figures.plot_convergence(runs["credits"])
    with pytest.raises(InputError, match="not of a trace"):
        figures.plot_periods(runs["vcg"])


def test_of_a_crowd_the_largest_gain_and_the_largest_loss_are_named(runs):
    agents = runs["crowd"].outcomes.set_index("name")["gain"]
    [axes] = assert_fits(lambda: figures.plot_gains([runs["crowd"]], size=3.4)).axes
    names = [tick.get_text() for tick in axes.get_yticklabels()]
    assert (len(names), names[0], names[-1]) == (16, agents.idxmax(), agents.idxmin())


def test_on_a_phone_the_grid_of_gains_wraps_a_name_and_does_not_cut_it():
    agents = {"Indianapolis to Washington": Power(2, 0.5), "b": Power(1, 0.5)}
    results = [simulate(Scenario(agents, 1, kind)) for kind in ("kelly", "vcg", "max-min")]
    [axes] = assert_fits(lambda: figures.plot_gains(results, size=3.6)).axes
    assert axes.get_yticklabels()[0].get_text() == "Indianapolis to\nWashington"
