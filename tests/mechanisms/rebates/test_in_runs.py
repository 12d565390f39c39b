"""Each rebate in whole runs: under Kelly and VCG, with limits, and as agents come and go."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sample_networks import line

from bidshare.agents import Linear, Log, Population, Power
from bidshare.mechanisms import SSVCG, VCG, Cavallo, Equal, Guarded, InputError, Kelly, Pool
from bidshare.simulator import (
    BidModel,
    Change,
    Dynamics,
    Scenario,
    load_result,
    save,
    simulate,
)


@pytest.mark.parametrize(("alpha", "count", "better"), [(0.1, 6, "cavallo"), (0.5, 7, "smoothed")])
def test_the_better_worst_case_need_not_be_the_better_typical_market(alpha, count, better):
    agents = [Power(1 + i / count, 0.5) for i in range(count)]
    runs = [simulate(Scenario(agents, 1, SSVCG(alpha), name)) for name in ("cavallo", "smoothed")]
    assert runs[1].design_bound < runs[0].design_bound
    assert max(runs, key=lambda run: run.net_efficiency).rebate == better


@given(st.lists(st.just(0.0) | st.floats(1e-100, 1e100), min_size=2, max_size=30))
def test_equal_hands_back_everything_and_ignores_the_own_bid(bids):
    amounts = Equal().amounts(bids, Kelly(), Pool())
    assert amounts.sum() == pytest.approx(sum(bids), rel=1e-14, abs=0)
    assert amounts[1] == Equal().amounts([bids[0], 7.0, *bids[2:]], Kelly(), Pool())[1]


def test_equal_gives_a_lone_agent_nothing_and_promises_no_bound():
    assert Equal().amounts([5], Kelly(), Pool()).tolist() == [0]
    assert Equal().promise(1, Kelly(), Pool()).worst_case is None


def test_equal_refuses_a_mechanism_that_does_not_charge_the_bids():
    with pytest.raises(InputError, match=r"pays its bid.*not for SSVCG.*'cavallo'"):
        Equal().promise(3, SSVCG(), Pool())


def test_under_vcg_linear_agents_get_cavallos_rebate_for_one_item():
    result = simulate(Scenario([Linear(w) for w in (8, 6, 3, 1)], 1, "vcg", "cavallo"))
    # The second highest of the others' values, over n.
    assert result.outcomes["rebate"].tolist() == pytest.approx([3 / 4, 3 / 4, 6 / 4, 6 / 4])
    assert (result.guarantee, result.design_bound) == ("certified", None)


@settings(max_examples=10)
@given(st.lists(st.tuples(st.floats(-3, 3), st.floats(0.1, 2)), min_size=3, max_size=4))
def test_cavallos_rebate_is_feasible_on_a_pool_with_maximums(rows):
    weights, maximums = 10 ** np.array(rows)[:, 0], np.array(rows)[:, 1]
    pool = Pool().limited(np.zeros(len(rows)), maximums)
    valuations = Population([Log(weight, 3) for weight in weights]).valuations
    for mechanism, report in (VCG(), valuations), (SSVCG(), weights):
        amounts = Cavallo().amounts(report, mechanism, pool)
        assert amounts.min() >= 0
        assert amounts.sum() <= mechanism.clear(report, pool).payments.sum() * (1 + 1e-9)
        assert Cavallo().promise(len(rows), mechanism, pool).worst_deficit == 0


@pytest.mark.filterwarnings("ignore:Fewer than two agents")
def test_the_smoothed_bound_holds_with_minimums_and_follows_the_number_of_agents():
    def agents(count):
        return Population([Power(w + 1, 0.4) for w in range(count)], minimums=[0.02] * count)

    result = simulate(Scenario(agents(4), rebate="smoothed", changes=[Change(5, agents(9))]))
    log = result.history
    assert log["design_bound"].iloc[0] == pytest.approx(0.198900692201895)
    assert log["design_bound"].iloc[-1] == pytest.approx(8 / 255 * (9 * (8 / 9) ** 0.5 - 8))
    assert log["surplus_ratio"].between(0, log["design_bound"]).all()


def guarded_line():
    """Agents whose valuations are multiples of the surrogate, so they bid their weights."""
    agents = Population([Power(weight, 0.5) for weight in (3, 2, 1)], starts=[1, 1, 1])
    return Scenario(agents, line(2), rebate="guarded", dynamics=Dynamics(step=0.7))


def test_a_run_pays_the_guarded_rebate_once_and_its_log_says_so(monkeypatch):
    calls, amounts = [], Guarded.amounts
    monkeypatch.setattr(Guarded, "amounts", lambda *given: calls.append(1) or amounts(*given))
    result = simulate(guarded_line())
    assert len(calls) == 1 < result.rounds
    assert result.outcomes["rebate"].tolist() == pytest.approx([0, 0.279241, 0.395017], abs=1e-6)
    assert (result.guarantee, result.feasible, result.warnings) == ("certified", True, ())
    assert result.history["rebate_paid"].tolist() == [False] * (result.rounds - 1) + [True]
    assert result.history["rebates"].tolist() == [0] * (result.rounds - 1) + [result.rebates]


@pytest.mark.slow
def test_that_log_is_saved_and_drawn(tmp_path):
    result = simulate(guarded_line())
    save(result, tmp_path / "out")
    saved = load_result(tmp_path / "out").history
    assert saved["rebate_paid"].tolist() == result.history["rebate_paid"].tolist()


def test_an_unfinished_run_says_that_it_has_not_paid_the_guarded_rebate():
    model = BidModel(guarded_line())
    model.step()
    assert model.result().rebates == 0
    assert "has not ended" in model.result().warnings[-1]
