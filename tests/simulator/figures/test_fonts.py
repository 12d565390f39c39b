"""Names in scripts that Matplotlib's own font lacks."""

import warnings
from dataclasses import replace

import matplotlib
import pytest
from matplotlib.figure import Figure

from bidshare.simulator import figures, save
from bidshare.simulator.figures import fonts

CIRCLED = "\N{CIRCLED LATIN CAPITAL LETTER A}"
"""DejaVu Sans lacks it, and the STIX fonts that come with Matplotlib have it."""


def named(result, names):
    agents = result.columns["outcomes"] | {"name": names}
    return replace(result, columns=result.columns | {"outcomes": agents})


def ticks(axes):
    with warnings.catch_warnings(action="error"):  # Matplotlib warns of a missing glyph.
        axes.figure.draw_without_rendering()
    return [tick.get_text() for tick in axes.get_yticklabels()]


@pytest.fixture
def no_other_font(monkeypatch):
    monkeypatch.setattr(fonts, "_other_family", lambda letter: None)


@pytest.mark.parametrize("name", [CIRCLED, "東京のチーム", "भौतिकी विभाग"])
def test_an_installed_font_draws_what_the_usual_one_lacks(runs, name, caplog):
    if name != CIRCLED and not all(map(fonts.can_draw, name)):
        pytest.skip("no font for this script is installed")
    result = replace(named(runs["vcg"], ["a", name, "c"]), label=name)
    assert ticks(figures.plot_allocation(result).axes[0]) == ["a", name, "c"]
    assert ticks(figures.plot_allocation(result, ax=Figure().subplots())) == ["a", name, "c"]
    assert not caplog.records


def test_a_name_that_no_font_has_is_a_number_with_a_key(runs, no_other_font, tmp_path, no_drawing):
    result = named(runs["vcg"], ["a", "東京", "大阪"])
    figure = figures.plot_allocation(result)
    assert ticks(figure.axes[0]) == ["a", "#2", "#3"]
    assert any("#n" in entry.get_text() for entry in figure.legends[0].get_texts())
    save(result, tmp_path)
    key = "#2 is 東京; #3 is 大阪."
    assert key in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_font_that_the_user_chooses_is_used(no_other_font):
    assert figures.text(CIRCLED) == "‹24B6›"
    with matplotlib.rc_context({"font.family": ["DejaVu Sans", "STIXGeneral"]}):
        assert figures.text(CIRCLED) == CIRCLED
