import errno
import json
import subprocess
import sys
from pathlib import Path

import pytest
from examples import AGENTS_CSV, REFERENCE

from bidshare.simulator import registry, runs

RUN_KEYS = """format mechanism rebate status rounds max_regret welfare optimal_welfare efficiency
payments rebates surplus net_efficiency surrogate_welfare surplus_ratio design_bound guarantee
feasible vp_satisfied agents links"""
HUNDRED = "--set", "resource.capacity=100"


def test_run_prints_the_documented_json_and_the_same_bytes_twice(bidshare):
    first, second = (bidshare("run", "agents.csv", *HUNDRED, "--json").stdout for _ in range(2))
    result = json.loads(first)
    assert first == second
    assert set(RUN_KEYS.split()) <= set(result)
    assert [agent["name"] for agent in result["agents"]] == ["ana", "bo", "cy", "di", "ed"]
    rebates = [agent["rebate"] for agent in result["agents"]]
    assert rebates == pytest.approx(REFERENCE["equilibrium"]["ssvcg"]["cavallo_rebate"], rel=1e-7)


def test_compare_has_null_for_what_does_not_apply(bidshare):
    kelly, vcg, *_ = json.loads(bidshare("compare", "agents.csv", *HUNDRED, "--json").stdout)
    assert kelly["efficiency"] == pytest.approx(REFERENCE["equilibrium"]["kelly"]["efficiency"])
    assert kelly["surplus_ratio"] is kelly["design_bound"] is vcg["agents"][0]["bid"] is None
    assert "SSVCG + linear" in bidshare("compare", "agents.csv").stdout


def test_compare_says_who_gains_against_weighted_max_min(bidshare):
    Path("teams.csv").write_text("name,shares,demand\nbig,4,40\nidle,2,8\nkeen,1,30\nsmall,1,12\n")
    shown = bidshare("compare", "teams.csv", "--capacity", "64").stdout
    told = " ".join(shown.split())
    assert "Today's rule, Max-min weighted by shares" in told
    assert "Worse off than today: 1 of 4 agents, namely 'big'" in told
    assert "Assumed:" in told
    assert not [word for word in ("VP", "surrogate", "worst") if word in told]
    assert "worst case" in bidshare("compare", "teams.csv", "--details").stdout


def test_a_decision_that_rests_on_drawn_urgency_says_so_first(bidshare):
    Path("hours.csv").write_text("hour,a,b,c\n1,9,9,9\n2,9,9,9\n")
    Path("drawn.toml").write_text(
        '[resource]\ncapacity = 6\n[periods]\nfile = "hours.csv"\nurgency = { lognormal = [0, 1] }'
    )
    first, _, later = " ".join(bidshare("compare", "drawn.toml").stdout.split()).partition(
        "Today's"
    )
    assert "If the assumptions below hold, adopt Trading post" in first
    assert ("turns on urgency" in first, "turns on urgency" in later) == (True, False)
    assert "run again with --set periods.urgency= and no value" in later
    equal = bidshare("compare", "drawn.toml", "--set", "periods.urgency=").stdout
    assert "Bidding is not worth it here" in equal


def test_compare_notes_a_bluff_on_its_row_and_warns_of_it_only_with_details(bidshare):
    Path("two.csv").write_text("name,family,weight\nlow,linear,1\nhigh,linear,4\n")
    plain = bidshare("compare", "two.csv")
    assert "open to bluffs" in plain.stdout
    assert "inefficient equilibria" not in plain.stderr
    assert "inefficient equilibria" in bidshare("compare", "two.csv", "--details").stderr


@pytest.mark.slow
def test_every_rule_for_channel_sharing_fits_45_lines(bidshare):
    assert len(bidshare("compare", "channel-sharing", "--all").stdout.splitlines()) <= 45


def test_clear_reproduces_the_reference(bidshare):
    Path("bids.csv").write_text("name,bid\na,3\nb,2\nc,1\nd,1\n")
    agents = json.loads(bidshare("clear", "bids.csv", "--capacity", "100", "--json").stdout)[
        "agents"
    ]
    for key, column in ("payment", "payment"), ("cavallo_rebate", "rebate"):
        assert [agent[column] for agent in agents] == pytest.approx(REFERENCE["clear"][key])
    assert "26.67" in bidshare("clear", "bids.csv", "--capacity", "100").stdout


def test_a_run_that_does_not_converge_says_so_and_exits_0(bidshare):
    assert "Not converged" in bidshare("run", "agents.csv", "--set", "dynamics.max_rounds=1").stdout


def test_a_design_file_that_can_lose_money_warns_whatever_it_claims(bidshare):
    design = {"agents": 5, "alpha": 0.5, "coefficients": [0.5, 0, 0], "worst_deficit": 0}
    Path("mine.json").write_text(json.dumps(design))
    outcome = bidshare("run", "agents.csv", "--set", "mechanism.rebate=mine.json", "--json")
    assert "can run a deficit" in outcome.stderr
    assert json.loads(outcome.stdout)["feasible"] is False


def test_the_resolved_scenario_runs_again_without_the_original_files(bidshare):
    first = bidshare("run", "agents.csv", *HUNDRED, "--seed", "3", "--out", "out", "--json").stdout
    Path("agents.csv").unlink()
    assert bidshare("run", "out/scenario.toml", "--json").stdout == first
    assert json.loads(Path("out/summary.json").read_text()) == json.loads(first)


def test_init_copies_a_scenario_that_runs_and_never_replaces_an_edit(bidshare):
    bidshare("init", "channel-sharing")
    copy = json.loads(bidshare("run", "channel_sharing.toml", "--json").stdout)
    assert (
        copy["agents"] == json.loads(bidshare("run", "channel-sharing", "--json").stdout)["agents"]
    )
    Path("channel_users.csv").write_text(AGENTS_CSV)
    assert "already there" in bidshare("init", "channel-sharing", status=2).stderr
    assert Path("channel_users.csv").read_text() == AGENTS_CSV


def test_list_describes_every_scenario(bidshare):
    listed = json.loads(bidshare("list", "--json").stdout)
    assert [row["name"] for row in listed] == list(registry.plugins("bidshare.scenarios"))
    assert all(row["description"] for row in listed)


def test_equilibria_lists_each_with_its_efficiency(bidshare):
    Path("two.csv").write_text("name,family,weight\nlow,linear,1\nhigh,linear,4\n")
    found = json.loads(bidshare("equilibria", "two.csv", "--json").stdout)["equilibria"]
    assert [row["efficiency"] for row in found] == pytest.approx([1, 0.25])
    assert "25.00%" in bidshare("equilibria", "two.csv").stdout


def test_names_reach_the_terminal_as_text(bidshare):
    Path("odd.csv").write_text(
        AGENTS_CSV.replace("ana", "[bold]:smile:").replace("bo,", "\x1b[2J,")
    )
    shown = bidshare("run", "odd.csv").stdout
    assert "[bold]:smile:" in shown
    assert "\\x1b[2J" in shown


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("weight", "wieght", ["weight", "wieght"]),
        ("1,0.6", "1,1.4", ["row 3", "shape is 1.4", "concave"]),
        ("6,0.2", "-6,0.2", ["row 4", "weight is -6", "positive"]),
        ("6,0.2", "6,", ["row 4", "shape is missing"]),
        ("ed,", "ana,", ["row 6", "'ana' is repeated", "row 2"]),
        ("ed,", ",", ["row 6", "name is empty"]),
        ("shannon", "shanon", ["row 5", "Did you mean 'shannon'"]),
        ("shannon", "points", ["row 5", "agents.points"]),
    ],
)
def test_a_bad_table_exits_2_with_the_row_and_the_cause(bidshare, old, new, words):
    Path("bad.csv").write_text(AGENTS_CSV.replace(old, new))
    outcome = bidshare("run", "bad.csv", status=2)
    assert [word for word in ["bad.csv", *words] if word not in outcome.stderr] == []
    assert not outcome.stdout


@pytest.mark.parametrize(
    ("assignment", "words"),
    [
        ("resource.capacity=-5", ["capacity is -5", "positive"]),
        ("resource.capacity=nan", ["resource.capacity", "finite"]),
        ("resource.capcity=5", ["Did you mean 'capacity'"]),
        ("alpha=0.5", ["Did you mean 'mechanism.alpha'"]),
        ("mechanism.alpha=high", ["mechanism.alpha", "must be a number"]),
        ("mechanism.kind=kely", ["Did you mean 'kelly'"]),
        ("mechanism.rebate=four.json", ["four.json", "designed for 4 agents", "there are 5"]),
        ("mechanism.rebate=flat.json", ["flat.json", "alpha = 0.25"]),
        ("mechanism.rebate=absent.json", ["absent.json", "no such file"]),
        ("dynamics.step=2", ["step is 2"]),
        ("dynamics.max_rounds=100000000", ["limit of 1,000,000"]),
        ("agents.count=3", ["agents.count", "drawn agents"]),
        ("format=2", ["Upgrade bidshare"]),
        ("nonsense", ["section.key=value"]),
    ],
)
def test_a_bad_setting_exits_2_with_the_key_and_the_cure(bidshare, assignment, words):
    Path("four.json").write_text('{"agents": 4, "alpha": 0.5, "coefficients": [0, 0]}')
    Path("flat.json").write_text('{"agents": 5, "alpha": 0.25, "coefficients": [0, 0, 0]}')
    message = bidshare("run", "agents.csv", "--set", assignment, status=2).stderr
    assert [word for word in words if word not in message] == []


@pytest.mark.parametrize(
    ("error", "status", "words"),
    [
        (KeyboardInterrupt(), 130, "Interrupted"),
        (OSError(errno.ENOSPC, "No space left on device", "out/rounds.csv"), 1, "out/rounds.csv"),
    ],
)
def test_ctrl_c_and_a_full_disk_end_with_a_plain_line(bidshare, monkeypatch, error, status, words):
    def fail(scenario):
        raise error

    monkeypatch.setattr(runs, "simulate", fail)
    [line] = bidshare("run", "agents.csv", status=status).stderr.splitlines()
    assert words in line


def test_help_imports_nothing_heavy():
    code = (
        "import sys, bidshare.simulator.cli; print({'numpy', 'mesa', 'numba'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize("command", [["run"], ["compare"], ["equilibria", "--starts", "1"]])
def test_capacity_is_short_for_its_key(bidshare, command):
    short = bidshare(*command, "agents.csv", "--capacity", "7", "--json").stdout
    assert (
        short == bidshare(*command, "agents.csv", "--set", "resource.capacity=7", "--json").stdout
    )
    assert short != bidshare(*command, "agents.csv", "--json").stdout


def test_figure_format_chooses_the_files_and_needs_a_folder(bidshare):
    flags = "run", "agents.csv", "--set", "mechanism.kind=vcg", "--figure-format", "pdf"
    bidshare(*flags, "--out", "out")
    assert Path("out/allocation.pdf").read_bytes().startswith(b"%PDF")
    assert not list(Path("out").glob("*.png"))
    assert "Add --out" in bidshare(*flags, status=2).stderr
