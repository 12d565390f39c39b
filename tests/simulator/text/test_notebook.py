"""What a notebook shows, tried in a real kernel where that matters."""

import pytest

from bidshare.mechanisms.design import Design
from bidshare.mechanisms.support.progress import listening, track
from bidshare.simulator.cli import progress_display
from bidshare.simulator.comparison import Comparison

SLOW_WORK = """
import time
from bidshare.mechanisms.support import notebook, progress
notebook._QUIET_SECONDS, notebook._REFRESH_SECONDS = 0.01, 0.01
with progress.track("Reading <b>", 4, "rows") as advance:
    advance()
    time.sleep(2)
"""


@pytest.fixture(scope="module")
def run_cell():
    """Runs code in a fresh kernel, and gives the kind and the content of each thing shown."""
    pytest.importorskip("ipykernel")
    manager, client = pytest.importorskip("jupyter_client.manager").start_new_kernel()

    def run(code):
        messages = []
        reply = client.execute_interactive(code, output_hook=messages.append, timeout=300)
        assert reply["content"]["status"] == "ok", reply["content"]
        return [(m["msg_type"], m["content"]["data"]) for m in messages if "data" in m["content"]]

    yield run
    client.stop_channels()
    manager.shutdown_kernel(now=True)


def test_a_figure_appears_once_with_or_without_pyplot(run_cell):
    def pictures(code):
        return sum("image/png" in data for _, data in run_cell(code))

    run_cell(
        "from bidshare import *; from bidshare.simulator import figures\n"
        "result = simulate(Scenario([Power(1, 0.5), Power(2, 0.5)], mechanism='vcg'))"
    )
    assert pictures("figures.plot_allocation(result)") == 1
    assert pictures("figure = figures.plot_allocation(result)") == 0
    own = "import matplotlib.pyplot as plt\nfigures.plot_allocation(result, ax=plt.subplots()[1])"
    assert pictures(own) == 1
    assert pictures("figures.plot_allocation(result)") == 1


def test_long_work_shows_progress_and_clears_it_and_quick_work_shows_none(run_cell):
    assert run_cell("from bidshare.mechanisms import track\nwith track('Quick'): pass") == []
    first, *_, before_last, last = run_cell(SLOW_WORK)
    assert first[0] == "display_data"
    assert "Reading &lt;b&gt;: 1 of 4 rows" in before_last[1]["text/html"]
    assert last == ("update_display_data", {"text/plain": ""})


def test_names_are_escaped_in_every_table(runs):
    comparison = Comparison([runs["pool"]], {"<b>Mine</b>": "<i>why</i>"})
    pages = [thing._repr_html_() for thing in (runs["pool"], runs["cluster"], comparison)]
    for page, name in zip(pages, ["Zoë", "gpu", "Mine"], strict=True):
        assert f"&lt;b&gt;{name}&lt;/b&gt;" in page
        assert f"<b>{name}" not in page
        assert "<i>" not in page


def test_a_long_table_is_cut_and_says_so(runs):
    page = runs["crowd"]._repr_html_()
    assert "The 20 largest of 1,500 allocations" in page
    assert page.count(">agent ") == 20


def test_a_design_shows_its_weights():
    assert ">0.125</td>" in Design(4, 0.5, (0.125, 0.0))._repr_html_()


def test_a_line_of_progress_counts_in_the_users_words(monkeypatch, capsys):
    monkeypatch.setattr(progress_display, "_FIRST_LINE_SECONDS", 0)
    with listening(progress_display.listener()):
        for task in ("Bidding", None, "rounds"), ("Paying", 5, "agents"), ("Reading",):
            with track(*task) as advance:
                advance()
                advance()
    lines = capsys.readouterr().err.splitlines()
    assert lines == ["Bidding: 2 rounds so far", "Paying: 1 of 5 agents", "Reading..."]
