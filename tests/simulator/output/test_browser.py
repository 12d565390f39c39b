"""Reports in Chromium, on a phone and on a desk."""

import os
import shutil
from dataclasses import replace
from importlib.util import find_spec

import pytest

from bidshare.agents import Power
from bidshare.simulator import Findings, Scenario, figures, save, simulate
from bidshare.simulator.comparison import Comparison
from bidshare.simulator.figures.files import PHONE_WIDTH

PHONE, DESK = 390, 1280
LONG_NAME = "Department_of_Experimental_and_Theoretical_Condensed_Matter_Physics_" * 2
REASON = "it needs what this market lacks, " * 25 + "and that is the end of it."
FLAGS = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
    if not (path and find_spec("playwright")):
        lacking = pytest.fail if os.environ.get("BIDSHARE_REQUIRE_BROWSER") else pytest.skip
        lacking("this needs playwright, from the dev extra, and chromium on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path, args=FLAGS)
        yield chromium
        chromium.close()


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    agents = {LONG_NAME: Power(3, 0.5), "東京": Power(2, 0.5), "web": Power(1, 0.5)}
    kinds = "kelly", "vcg", "ssvcg", "sanghavi-hajek", "max-min"
    results = [simulate(Scenario(agents, 10, kind)) for kind in kinds]
    results[0] = replace(results[0], warnings=(LONG_NAME,))
    own = Findings(figures={"mine": lambda: figures.new_figure()[0]})
    folder = tmp_path_factory.mktemp("report")
    save(Comparison(results, {"My own rule": REASON}), folder, findings=own)
    return folder / "report.html"


@pytest.fixture
def visit(browser, report):
    page = browser.new_page()

    def at(width):
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(report.as_uri())
        return page

    yield at
    page.close()


@pytest.mark.parametrize("width", [PHONE, DESK])
def test_the_page_itself_never_scrolls_sideways(visit, width):
    assert visit(width).evaluate("document.documentElement.scrollWidth") <= width


def test_a_phone_gets_figures_that_were_drawn_for_its_width(visit):
    sizes = "images => images.map(image => [image.naturalWidth, image.clientWidth])"
    on_phone = visit(PHONE).locator("picture img").evaluate_all(sizes)
    on_desk = visit(DESK).locator("picture img").evaluate_all(sizes)
    assert len(on_phone) == 3
    for (small, shown), (large, _) in zip(on_phone, on_desk, strict=True):
        assert small < large
        assert 7 / 72 * shown / PHONE_WIDTH > 9.5  # The height of 7-point letters, in pixels.


def test_a_figure_that_cannot_be_drawn_again_scrolls_and_stays_legible(visit):
    assert 9 / 72 * visit(PHONE).get_by_alt_text("Mine").bounding_box()["width"] / 9.5 > 9


def test_names_stay_in_sight_and_leave_room_for_numbers(visit):
    page = visit(PHONE)
    tables = page.locator(".wide", has_text=LONG_NAME).filter(has=page.locator("td.number")).all()
    assert len(tables) == 2
    scrolled = []
    for table in tables:
        name, number = (table.locator("tbody td").nth(place) for place in (0, 1))
        assert number.bounding_box()["x"] + number.bounding_box()["width"] <= PHONE
        before = name.bounding_box()["x"]
        scrolled.append(table.evaluate("box => { box.scrollLeft = 1e4; return box.scrollLeft }"))
        assert name.bounding_box()["x"] == pytest.approx(before, abs=1)
    assert max(scrolled) > 20


def test_a_reason_is_whole_and_within_the_screen(visit):
    box = visit(PHONE).get_by_text(REASON, exact=True).bounding_box()
    assert 0 <= box["x"] < box["x"] + box["width"] <= PHONE
