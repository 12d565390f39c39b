from dataclasses import replace
from html.parser import HTMLParser
from importlib.metadata import version

import pandas as pd
import pytest

from bidshare.agents import Linear
from bidshare.mechanisms import InputError
from bidshare.simulator import Findings, Scenario, figures, load_recipe, simulate
from bidshare.simulator.comparison import Comparison
from bidshare.simulator.figures.files import Picture, figure_bytes
from bidshare.simulator.output import save
from bidshare.simulator.output.report import Section, explained
from bidshare.simulator.output.report import report as whole_page


class Page(HTMLParser):
    def __init__(self, data):
        super().__init__()
        self.tags, self.addresses, self.texts = [], [], []
        self.feed(data.decode())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for key, value in attributes if key in ("src", "srcset", "href")]

    def handle_data(self, data):
        self.texts.append(data.strip())


def report(results, folder, **options):
    save(results, folder, **options)
    return Page((folder / "report.html").read_bytes())


def test_the_verdict_leads_then_warnings_the_agents_the_money_and_the_scenario(runs, tmp_path):
    result = replace(runs["vcg"], warnings=("Mind the gap.",))
    recipe = load_recipe("channel-sharing")
    shown = report(result, tmp_path, recipe=recipe)
    scenario = recipe.resolved()["scenario.toml"].decode().strip()
    order = [result.verdict, "Mind the gap.", "Who gets what", "The outcome", scenario, "Seed: 0"]
    assert [text for text in shown.texts if text in order] == order
    assert any(f"mesa {version('mesa')}" in text for text in shown.texts)
    assert shown.tags.count("img") == len(list(tmp_path.glob("*.png"))) >= 2
    assert all(address.startswith("data:") for address in shown.addresses)


def test_names_stay_text(runs, tmp_path, no_drawing):
    shown = report(runs["pool"], tmp_path)
    assert {"<b>Zoë</b>", "<i>$a^$</i>", "007", "NA", "=1+1"} <= set(shown.texts)
    assert not {"b", "i"} & set(shown.tags)


def test_every_part_of_a_page_is_escaped():
    markup = '"><u>x</u>'
    table = explained(pd.DataFrame({markup: [markup]}), markup)
    png = figure_bytes(figures.new_figure(size=(1, 1))[0])
    pictures, lines = {markup: Picture(png, png)}, [markup]
    section = Section(markup, lines, lines, pictures, {markup: table}, {markup: markup}, lines)
    data = whole_page(markup, markup, lines, lines, [section])
    assert "u" not in Page(data).tags
    assert Page(data).texts.count(markup) == 15


def test_a_long_table_is_cut_to_the_largest_and_says_so(runs, tmp_path, no_drawing):
    shown, agents = report(runs["crowd"], tmp_path), runs["crowd"].outcomes
    names = [text for text in shown.texts if text in set(agents["name"])]
    assert names == agents.nlargest(60, "allocation")["name"].tolist()
    assert any(text.startswith("The first 60 of 1,500 rows.") for text in shown.texts)
    assert any("history was not kept" in text for text in shown.texts)


def test_a_studys_table_displaces_none_of_the_reports(runs, tmp_path, no_drawing):
    findings = Findings(tables={"Agents": pd.DataFrame({"a": ["from the study"]})})
    shown = report(runs["vcg"], tmp_path, findings=findings)
    assert {"from the study", "agent 3"} <= set(shown.texts)


def test_a_comparison_says_whose_warning_it_is(runs, tmp_path, no_drawing):
    results = [replace(runs[name], warnings=("Mind the gap.",)) for name in ("kelly", "vcg")]
    assert "Mind the gap." in report(results, tmp_path).texts
    results.append(replace(runs["vcg"], warnings=()))
    assert "Kelly, VCG: Mind the gap." in report(results, tmp_path).texts


def test_a_comparison_says_who_gains_and_what_was_left_out(runs, tmp_path):
    results = Comparison([runs["cluster"], runs["max-min"]], {"VCG": "there are budgets."})
    shown = report(results, tmp_path)
    assert f"The largest gain and loss, against {runs['max-min'].label}" in shown.texts
    assert {"there are budgets.", "fairness", "liquid efficiency"} <= set(shown.texts)
    assert {path.name for path in tmp_path.glob("*.png")} == {
        "comparison.png",
        "gains.png",
        "allocation.png",
    }


def test_a_statement_says_what_half_and_twice_the_bid_would_bring(tmp_path, no_drawing):
    # Both bid 1 for half of 12. Against that, 0.5 wins a third and 2 wins two thirds.
    scenario = Scenario([Linear(1 / 3)] * 2, 12, "kelly")
    texts = [text for text in report(simulate(scenario), tmp_path, scenario=scenario).texts if text]
    start = texts.index("agent 1", texts.index("Each agent's statement"))
    figures_ = [float(text) for text in texts[start + 1 : start + 10]]
    assert figures_ == pytest.approx([1, 6, 1 / 6, 1, 6, 4, 0.5, 8, 2], rel=1e-3)
    with pytest.raises(InputError, match="another mechanism"):
        save(simulate(replace(scenario, mechanism="vcg")), tmp_path, scenario=scenario)


def test_a_report_says_what_was_assumed_and_how_amounts_are_made_up(runs, tmp_path, no_drawing):
    shown = report(replace(runs["channel"], assumptions=("It never rains.",)), tmp_path)
    assert "It never rains." in shown.texts
    parts = [float(text.split("%")[0]) for text in shown.texts if text.endswith("% airtime")]
    assert (len(parts), sum(parts)) == (2, pytest.approx(100, abs=0.1))
