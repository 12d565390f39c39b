import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from bidshare.simulator import load_scenario, registry

BUILT_IN = registry.plugins("bidshare.scenarios")


def run_script(name, folder):
    """The JSON of a scenario run as a script, where a warning from any library is an error."""
    command = [sys.executable, "-W", "error", "-m", BUILT_IN[name].module, "--json"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stderr
    assert "Warning" not in done.stderr
    return json.loads(done.stdout)


def channel_sharing(result, tables):
    # With equal weights, the best split gives everyone the same signal-to-noise ratio.
    valuations = load_scenario("channel-sharing").agents.valuations
    signal = pd.Series([valuations[i].shape for i in range(len(valuations))])
    bands = [agent["allocation"] for agent in result["agents"]]
    assert bands == pytest.approx(20 * signal / signal.sum(), rel=1e-7)


def department_budget(result, tables):
    cuts, valuations = tables["cuts"], load_scenario("department-budget").agents.valuations
    assert len(cuts) == 15
    assert cuts["allocation"].sum() == pytest.approx(0.9 * 1_022.661)
    assert valuations.marginals(cuts["fy2015"].to_numpy()) == pytest.approx([1] * 15)


def convergence(result, tables):
    assert (tables["rounds-by-cell"]["converged"] == 1).all()


def mechanism_comparison(result, tables):
    means = tables["means"].groupby("rules")[["efficiency", "agents keep", "VP met"]].mean()
    others = means["efficiency"].drop(["Kelly", "Kelly + equal"])
    assert 0.75 < means["efficiency"]["Kelly"] < 0.9999 < others.min()
    assert means["agents keep"]["Kelly + equal"] == pytest.approx(means["efficiency"]["Kelly"])
    assert means["agents keep"]["SSVCG + linear"] > means["agents keep"]["SSVCG"] + 0.2
    assert (means["VP met"] == 1).all()


def learning(result, tables):
    strategies = tables["strategies"].set_index("strategy")
    assert strategies["efficiency"].min() > 0.99
    assert strategies["rounds without VP"]["bandit"] > 0


def bluffing(result, tables):
    worst = tables["equilibria"].groupby("added")["efficiency"].min()
    assert max(result["efficiency"], worst[0], worst[1]) < 0.5
    assert worst[2] == pytest.approx(1)


def price_of_anarchy(result, tables):
    efficiency = tables["by-rivals"].pivot(index="rivals", columns="rules", values="efficiency")
    assert efficiency["Kelly"].tolist() == pytest.approx(3 / 4 + 1 / (8 * efficiency.index - 4))
    assert efficiency["SSVCG + Cavallo"].min() == pytest.approx(1)


def churn(result, tables):
    assert tables["recovery"]["agents"].tolist() == [6, 10, 10, 10, 5]
    assert tables["recovery"]["rounds to recover"].between(2, 14).all()


def paper_figures(result, tables):
    fifteen = tables["worst-cases-at-alpha-one-half"].set_index("agents").loc[15]
    assert fifteen["numerical"] < 0.1 < 0.16 < fifteen["audited"]
    assert fifteen["optimum"] == pytest.approx(0.151121, abs=3e-5)


def budget_balance(result, tables):
    twenty = tables["worst-cases"].set_index("agents").loc[20]
    assert twenty["best linear"] == pytest.approx(0.1576, abs=1e-4)
    assert twenty["Cavallo"] == pytest.approx(2 * (2**0.5 - 1) / 20)
    assert twenty["smoothed"] == pytest.approx(1.789e-5, rel=1e-3)
    assert result["surplus_ratio"] <= result["design_bound"]


def robustness(result, tables):
    runs = tables["runs"].set_index(["rules", "seed"])
    kelly, post, pairwise = (runs.loc[key] for key in ("Kelly + equal", "Trading post", "Pairwise"))
    # With equal shares the trading post has the amounts and the bills of Kelly's equal rebate.
    assert post["agents keep"].tolist() == pytest.approx(kelly["agents keep"].tolist())
    assert post["false name gains"].max() == 0 < kelly["false name gains"].min()
    assert pairwise["agents keep"].tolist() == pytest.approx([1] * len(pairwise))
    assert pairwise["cartel gains"].isna().all()
    assert runs["settled"].all()


TESTED_APART = (
    *("backbone", "gpu-cluster", "cluster-month", "backbone-week"),
    *("fading-channel", "gpu-kinds"),
)
SLOW = "paper-figures", "budget-balance", "robustness"


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(n, marks=pytest.mark.slow if n in SLOW else ())
        for n in BUILT_IN
        if n not in TESTED_APART
    ],
)
def test_each_scenario_shows_what_it_says_with_figures_and_no_warning(name, tmp_path):
    result = run_script(name, tmp_path)
    assert result["status"] == "converged"
    tables = {key: pd.DataFrame(rows) for key, rows in result["study"]["tables"].items()}
    globals()[name.replace("-", "_")](result, tables)
    assert len(list(Path(tmp_path, "results", name).glob("*.png"))) >= 4
