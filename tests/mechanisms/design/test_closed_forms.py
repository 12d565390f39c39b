import json

import pytest
from typer.testing import CliRunner

from bidshare.mechanisms import SSVCG, InputError, Pool, Smoothed, Tuned
from bidshare.mechanisms.design import Design, audit, closed_forms, design_rebate
from bidshare.simulator.cli import app


def printed(line):
    outcome = CliRunner().invoke(app, line, catch_exceptions=False)
    assert outcome.exit_code == 0, outcome.output
    return outcome.stdout


@pytest.mark.parametrize(
    ("agents", "smoothed", "unavoidable"),
    [(10, "0.008574", "0.002803"), (20, "1.789e-05", "3.581e-06"), (30, "2.678e-08", "4.093e-09")],
)
def test_design_gives_the_manuals_table(agents, smoothed, unavoidable):
    for rebate, worst, guarantee in [
        ("smoothed", smoothed, "certified"),
        ("tuned", unavoidable, "searched"),
    ]:
        line = f"design --agents {agents} --rebate {rebate}"
        design = json.loads(printed(f"{line} --json"))
        assert (f"{design['worst_case']:.4g}", design["guarantee"]) == (worst, guarantee)
        assert f"{design['unavoidable_ratio']:.4g}" == unavoidable
        assert unavoidable in printed(line).split("Unavoidable ratio")[1].splitlines()[0]


@pytest.mark.parametrize("rebate", [Smoothed(), Tuned()], ids=lambda rebate: rebate.name)
def test_a_saved_formula_pays_the_same_and_passes_its_audit(rebate, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    written = json.loads(printed(f"design --agents 4 --rebate {rebate.name} --out d.json --json"))
    market = [4, 3, 2, 1], SSVCG(), Pool()
    assert (Design.from_dict(written).amounts(*market) == rebate.amounts(*market)).all()
    found = json.loads(printed("audit d.json --json"))
    for key in "worst_case", "worst_deficit", "guarantee", "unavoidable_ratio":
        assert found[key] == written[key]


def test_a_file_needs_only_the_name_and_its_claims_are_not_believed():
    typed = {"rebate": "tuned", "agents": 50, "alpha": 0.5, "guarantee": "certified"}
    design = Design.from_dict(typed | {"unavoidable_ratio": 1.0}).audited()
    assert design.guarantee == "searched"
    assert design.worst_case == design.unavoidable_ratio < 1e-14


@pytest.mark.slow
@pytest.mark.parametrize("factor", [0.9, 1.1])
def test_the_audit_notices_a_formula_that_breaks_its_promise(factor):
    class Off(Tuned):
        promise = Tuned.promise  # Other amounts do not inherit it, so it is claimed anew.

        def amounts(self, *market):
            return factor * super().amounts(*market)

    found = closed_forms.examine_closed_form(Off(), 3, 0.5)
    assert (found.deficit_profile is not None) == (factor > 1)
    assert (found.worst_case > 0.24) == (factor < 1)


@pytest.mark.slow
@pytest.mark.parametrize("alpha", [0.001, 0.1, 0.5, 0.9, 0.999])
@pytest.mark.parametrize("agents", [3, 5, 8, 13, 20])
@pytest.mark.parametrize("rebate", ["smoothed", "tuned"])
def test_no_search_beats_a_formulas_bound(rebate, agents, alpha):
    design = design_rebate(agents, alpha, rebate=rebate)
    found = audit(design)
    assert (found.worst_case, found.worst_deficit) == (design.worst_case, 0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "sampled"}, "takes no method"),
        ({"objective": "fraction"}, "takes no objective"),
        ({"samples": 10}, "takes no samples"),
        ({"basis": [max]}, "takes no basis"),
        ({"alpha": [0.2, 0.4]}, "one common alpha"),
        ({"agents": 10**7}, "needs no design"),
    ],
)
def test_an_option_that_a_formula_would_ignore_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        design_rebate(**{"agents": 4, "rebate": "smoothed"} | options)


def test_a_formula_with_coefficients_is_refused():
    with pytest.raises(InputError, match="takes no coefficients"):
        Design(4, 0.5, (0.1, 0.1), rebate="smoothed")
