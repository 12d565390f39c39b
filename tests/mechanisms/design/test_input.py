import json
import pickle
import subprocess
import sys

import numpy as np
import pytest

from bidshare.mechanisms import SSVCG, InputError, Pool, Promise, Resource, Surrogate
from bidshare.mechanisms.design import Design, design_rebate, guo_conitzer

TYPED = {"agents": 4, "alpha": 0.5, "coefficients": [0.1, 0]}
ROOT = Surrogate(np.sqrt)


class NotAPool(Resource):
    scale = equal_split = allocate = None


def test_a_design_survives_json_and_pickling():
    design = design_rebate(np.int64(5), np.float64(0.25))
    assert Design.from_dict(json.loads(json.dumps(design.to_dict(), allow_nan=False))) == design
    assert pickle.loads(pickle.dumps(design)) == design
    assert pickle.loads(pickle.dumps(design)).name == "linear"


def test_a_typed_design_promises_nothing_until_it_is_audited():
    design = Design.from_dict(TYPED)
    assert design.promise(4, SSVCG(), Pool()) == Promise()
    assert design.audited().promise(4, SSVCG(), Pool()).guarantee == "certified"


def test_an_audit_replaces_false_claims():
    claims = {"worst_case": 0.0, "worst_deficit": 0.0, "guarantee": "certified"}
    design = Design.from_dict(TYPED | claims | {"coefficients": [0.3, 0]}).audited()
    assert design.worst_case > 0.05
    assert design.worst_deficit > 0.05


def test_the_weights_name_a_typed_design():
    assert Design.from_dict(TYPED | {"cavallo_weight": 0.1}).name == "blended"


def test_using_a_stored_linear_design_loads_no_solver_and_compiles_nothing():
    script = f"""
import sys
from numba.core import event
from bidshare.mechanisms import SSVCG, Pool
from bidshare.mechanisms.design import Design, batch_clearing
with event.install_recorder("numba:compile") as compilations:
    Design.from_dict({TYPED}).amounts([4, 3, 2, 1], SSVCG(), Pool())
assert "highspy" not in sys.modules
assert not compilations.buffer and not batch_clearing.welfare_and_payments.signatures
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"agents": "4"}, "agents is '4'. Give a whole number"),
        ({"agents": True}, "agents is True"),
        ({"agents": 4.5}, "agents is 4.5"),
        ({"agents": 10**9}, "over the limit of 200 .* Cavallo"),
        ({"alpha": 1}, "alpha is 1.0"),
        ({"alpha": None}, "alpha is null"),
        ({"alpha": 10**400}, "alpha is 1000"),
        ({"alpha": [0.2, 0.3, 0.4, 0.5]}, "one common alpha"),
        ({"coefficients": [0.1]}, "has 1 for 4 agents. Give 2"),
        ({"coefficients": "0.1, 0"}, "Give a list of numbers"),
        ({"coefficients": [0.1, float("nan")]}, "item 2 is nan"),
        ({"coefficients": [0.1, [0]]}, "item 2 is"),
        ({"coefficients": [1e300, 0]}, "item 1 is 1e.300"),
        ({"cavallo_weight": None}, "cavallo_weight is null"),
        ({"worst_case": "low"}, "worst_case is 'low'"),
        ({"guarantee": "certifed"}, "Did you mean 'certified'"),
        ({"format": 2}, "Upgrade bidshare"),
        ({"coeficients": []}, "Did you mean 'coefficients'"),
    ],
)
def test_a_faulty_file_is_refused_with_the_key_and_the_cause(change, message):
    with pytest.raises(InputError, match=message):
        Design.from_dict(TYPED | change)


@pytest.mark.parametrize(
    ("data", "message"), [([1], "an object"), ({"agents": 3}, "alpha is missing")]
)
def test_what_is_no_design_is_refused(data, message):
    with pytest.raises(InputError, match=message):
        Design.from_dict(data)


@pytest.mark.parametrize(
    ("agents", "mechanism", "resource", "message"),
    [
        (5, SSVCG(), Pool(), "designed for 4 agents, but there are 5"),
        (4, SSVCG(0.25), Pool(), "designed for alpha = 0.5"),
        (4, SSVCG([0.2, 0.4, 0.6, 0.8]), Pool(), "each agent has its own. Use Cavallo"),
        (4, SSVCG(surrogate=ROOT), Pool(), "another surrogate"),
        (4, SSVCG(), NotAPool(), "designed for one pool.*'none'"),
    ],
)
def test_a_design_refuses_a_market_that_it_was_not_made_for(agents, mechanism, resource, message):
    design = Design.from_dict(TYPED)
    with pytest.raises(InputError, match=message):
        design.promise(agents, mechanism, resource)
    with pytest.raises(InputError, match=message):
        design.amounts(np.ones(agents), mechanism, resource)


def test_a_design_for_an_own_surrogate_refuses_the_power_one():
    with pytest.raises(InputError, match="not the mechanism's"):
        Design(4, None, (0.1, 0), surrogate=ROOT).promise(4, SSVCG(), Pool())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"agents": 0}, "agents is 0"),
        ({"agents": 201}, "limit of 200 .* Cavallo"),
        ({"agents": 41, "rebate": "blended"}, "limit of 40 .* Cavallo"),
        ({"alpha": 1e-6}, "from 0.001 to 0.999.* Cavallo"),
        ({"alpha": [0.2, 0.4, 0.6, 0.8]}, "one common alpha"),
        ({"surrogate": SSVCG([0.2, 0.4, 0.6, 0.8]).surrogate}, "one common alpha"),
        ({"alpha": 0.5, "surrogate": ROOT}, "one of the two"),
        ({"surrogate": np.sqrt}, "must be a Surrogate"),
        ({"rebate": "lineer"}, "Did you mean 'linear'"),
        ({"rebate": "custom"}, "basis="),
        ({"basis": len}, "list of functions"),
        ({"seed": -1}, "seed is -1"),
        ({"epsilon": 0.1}, "belongs to the method 'cover'"),
        ({"method": "sampled", "rebate": "blended"}, "for linear rebates"),
        ({"method": "sampled", "violation": 0.1}, "both violation and confidence"),
        ({"method": "sampled", "violation": 0.1, "confidence": 99}, "confidence is 99"),
        ({"method": "sampled", "samples": 10**9}, "1,000,000,000 profiles"),
        ({"method": "sampled", "samples": 0}, "samples is 0"),
        ({"method": "cover", "epsilon": 0}, "epsilon is 0"),
        ({"method": "cover", "epsilon": 1e-99}, "about 1e296 profiles"),
        ({"method": "cover", "objective": "fraction"}, "does not hold"),
        ({"objective": "expected"}, "needs a prior"),
        ({"prior": print}, "belongs to the objective 'expected'"),
        ({"objective": "expected", "prior": lambda _, k: np.ones((k, 3))}, "gave the shape"),
        ({"objective": "expected", "prior": lambda _, k: -np.ones((k, 4))}, "the bid -1"),
        ({"objective": "expected", "prior": lambda _, k: np.zeros((k, 4))}, "nothing is ever paid"),
    ],
)
def test_a_faulty_request_is_refused_with_cause_and_cure(options, message):
    with pytest.raises(InputError, match=message):
        design_rebate(**{"agents": 4} | options)


def test_identical_items_need_more_agents_than_items():
    with pytest.raises(InputError, match="more agents than items"):
        guo_conitzer(3, 3)


def test_a_whole_number_may_be_written_with_a_point():
    design = Design.from_dict({"format": 1.0, "agents": 3.0, "alpha": 0.5, "coefficients": [0.1]})
    assert type(design.agents) is int
    assert design.agents == 3
