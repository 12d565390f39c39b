"""The page in Chromium. The `visit` fixture also holds each test to no internet and no warnings."""

import pytest

from bidshare.simulator import load_scenario, simulate

TRIANGLE = "source,target,capacity\na,b,1\nb,c,2\na,c,3\n"
MARKUP = "<img src=x onerror=alert(1)> {{ 6 * 7 }} $x^$"
FLOWS = f"""name,family,weight,shape,source,target
first,power,1,0.5,a,b
second,power,2,0.4,a,b
{MARKUP},power,3,0.3,b,c
fourth,power,1,0.3,b,c
"""
PICK_TWICE = """async ({__vue__: select}, [first, pause, second]) => {
    const pick = name => select.selectItem(select.items.find(item => item.value == name));
    pick(first);
    await new Promise(resume => setTimeout(resume, pause));
    pick(second);
}"""
LONG = "Institute for Computational and Theoretical Condensed Matter Physics"
TEAMS = f"name,family,weight,shape,min\n{LONG},power,2,0.5,1\nchemistry,power,1,0.5,\n"


def test_the_efficiency_on_the_page_is_the_librarys(visit):
    changes = {"mechanism.kind": "kelly", "mechanism.rebate": None}
    kelly = simulate(load_scenario("channel-sharing", changes))
    assert kelly.converged
    assert kelly.efficiency < 0.999  # Unlike SSVCG's, so the change of mechanism shows.

    tab = visit()
    tab.runs("8 agents share 20 MHz under SSVCG + linear")
    tab.pick("Mechanism", "Kelly")
    tab.runs("under Kelly")
    opening = tab.picture("allocation")
    for played in range(1, kelly.rounds + 1):
        tab.button("Step").click()
        tab.expect(tab.figure("round")).to_have_text(str(played))
    tab.expect(tab.figure("status")).to_have_text("converged")
    shown = float(tab.figure("efficiency").inner_text().removesuffix("%")) / 100
    assert shown == pytest.approx(kelly.efficiency, abs=5e-9)
    tab.expect(tab.page.locator(".panel.allocation img")).not_to_have_attribute("src", opening)
    tab.expect(tab.button("Step")).to_be_disabled()
    cells = tab.page.locator(".panel.agents td:nth-child(3)").all_inner_texts()
    assert list(map(float, cells)) == pytest.approx(kelly.outcomes["allocation"].tolist(), rel=1e-3)

    tab.button("Reset").click()
    tab.runs("under Kelly")
    tab.button("▶").click()
    tab.expect(tab.figure("status")).to_have_text("converged")
    tab.expect(tab.figure("round")).to_have_text(str(kelly.rounds))

    tab.page.locator(".option input").fill("2.5")
    tab.pick("Rebate", "equal")
    tab.runs("under Kelly (reserve = 2.5) + equal")

    tab.pick("Mechanism", "VCG")
    tab.runs("under VCG")
    tab.picture("agent")


def test_each_setting_starts_a_new_run_and_each_scenario_has_its_own(visit):
    tab = visit("--set", "mechanism.rebate=cavallo", "--set", "mechanism.alpha=0.333")
    tab.runs("SSVCG + Cavallo (alpha = 0.333)")
    tab.page.locator(".alpha [role=slider]").press("End")
    tab.runs("(alpha = 0.99)")
    tab.count(500)
    tab.runs("500 agents")
    assert "linear" not in tab.offered("Rebate")
    tab.pick("Rebate", "none")
    tab.runs("500 agents share 20 MHz under SSVCG (alpha = 0.99)")
    tab.shows(".panel.agents", "The 50 of 500 who get the most")
    tab.count(5000)
    tab.shows(".refusal", "from 1 to 1,000 agents")

    tab.count(3)
    tab.pick("Strategy", "bandit")
    tab.runs("3 agents")
    tab.pick("Scenario", "department-budget")
    tab.runs("15 agents")
    tab.expect(tab.field("Agents").locator("input")).to_have_value("15")
    for label, own in {"Rebate": "linear", "Strategy": "best-response"}.items():
        tab.expect(tab.field(label)).to_contain_text(own)
    tab.shows(".alpha", "alpha = 0.5")


def test_a_network_has_a_map_and_names_stay_text(visit, tmp_path):
    (tmp_path / "links.csv").write_text(TRIANGLE)
    (tmp_path / "flows.csv").write_text(FLOWS)
    tab = visit(
        "flows.csv", "--set", "resource.network=links.csv", "--set", f"labels.title={MARKUP}"
    )
    tab.runs("4 agents share a network of 3 nodes")
    tab.shows(".heading .name", MARKUP)
    tab.picture("map")
    first = tab.picture("agent")
    tab.pick("Agent", MARKUP)
    tab.expect(tab.page.locator(".panel.agent img")).not_to_have_attribute("src", first)
    tab.shows(".panel.agent", MARKUP)

    tab.shows(".panel.agents", MARKUP)
    assert tab.offered("Rebate") == ["none", "cavallo", "guarded"]
    tab.pick("Rebate", "cavallo")
    tab.runs("SSVCG + Cavallo")
    tab.shows(".caution", "no guarantee on a network")


@pytest.mark.slow
def test_the_second_of_two_quick_changes_holds(visit):
    tab = visit()
    tab.runs("8 agents")
    mechanism = tab.field("Mechanism")
    # The second comes about when another thread shows the first one's run. No click is so quick.
    for turn, pause in enumerate(range(140, 180, 5)):
        first, second = ("max-min", "SSVCG") if turn % 2 else ("kelly", "VCG")
        mechanism.evaluate(PICK_TWICE, [first, pause, second.lower()])
        tab.runs(f"under {second}")
        tab.expect(mechanism.locator(".v-select__selection")).to_have_text(second)
    tab.runs("under SSVCG + linear")  # The rebates that stood in meanwhile were never chosen.


def test_a_phone_shows_the_results_the_buttons_and_whole_names(visit, tmp_path):
    (tmp_path / "teams.csv").write_text(TEAMS)
    tab = visit("teams.csv", "--capacity", "10", width=390)
    tab.runs("2 agents")

    def box(selector):
        found = tab.page.locator(selector).bounding_box()
        return found["x"], found["x"] + found["width"], found["y"], found["y"] + found["height"]

    tab.expect(tab.field("Mechanism")).to_be_hidden()
    tab.expect(tab.page.locator(".tile.efficiency")).to_be_in_viewport(ratio=1)
    tab.picture("agent")
    tab.shows(".panel.participation", "counted from the value of the agent's minimum")
    name = tab.page.locator(".panel.agent .v-select__selection")
    tab.expect(name).to_have_text(LONG)
    assert name.evaluate("box => box.scrollWidth <= box.clientWidth")

    tab.page.locator(".panel.agents td").last.scroll_into_view_if_needed()
    left, right, _, _ = box(".panel.agents tbody tr:first-child td:first-child")
    assert 0 <= left < right < 390 / 2
    tab.expect(tab.button("▶")).to_be_in_viewport(ratio=1)
    tab.button("▶").click()
    tab.expect(tab.figure("status")).to_have_text("converged")

    tab.button("Settings").click()
    tab.pick("Mechanism", "Kelly")
    tab.runs("under Kelly")
    assert box(".fields")[3] <= box(".controls")[2] < box(".controls")[3] <= box(".results")[2]
    assert box(".results")[1] <= 390


def test_a_run_can_be_paused_changed_and_interrupted_while_it_plays(visit):
    tab = visit("--set", "dynamics.strategy=bandit", "--set", "dynamics.max_rounds=100000")
    tab.runs("under SSVCG")
    tab.button("▶").click()
    tab.expect(tab.figure("status")).to_have_text("bidding")
    tab.button("❚❚").click()
    tab.button("▶").click()
    tab.expect(tab.button("❚❚")).to_be_visible()
    tab.pick("Mechanism", "Kelly")
    tab.runs("under Kelly")
    tab.button("▶").click()
    tab.expect(tab.figure("status")).to_have_text("bidding")


@pytest.mark.slow
def test_a_trace_is_played_period_by_period_against_todays_rule(visit, tmp_path):
    (tmp_path / "trace.csv").write_text(
        "period,a,b,c\n1,3,2,1\n2,3,0,0\n3,0,3,0\n4,2,2,4\n5,2,3,5\n"
    )
    tab = visit("trace.csv", "--capacity", "6")
    tab.runs("3 agents")
    tab.pick("Mechanism", "Trading post")
    tab.runs("under Trading post")
    tab.button("Step").click()
    tab.expect(tab.figure("period")).to_have_text("2")
    tab.button("▶").click()
    tab.expect(tab.figure("status")).to_have_text("converged")
    tab.expect(tab.figure("losers")).to_have_text("0 of 3")
    for panel in "demand", "price", "gains":
        tab.picture(panel)
    tab.button("Reset").click()
    tab.expect(tab.figure("period")).to_have_text("1")
