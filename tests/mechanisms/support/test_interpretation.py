import json
import math
import os
import subprocess
import sys

import pytest

from bidshare.mechanisms.support.interpretation import interpreted

RUNS = """
import json, sys, warnings
from bidshare import load_scenario, simulate

warnings.simplefilter("ignore", UserWarning)
warnings.simplefilter("error", RuntimeWarning)
results = [simulate(load_scenario(name, keys)) for name, keys in json.loads(sys.argv[1])]
print(json.dumps([[result.rounds, result.welfare, result.surplus] for result in results]))
"""


def test_an_interpreted_function_has_ieee_arithmetic():
    def edges(pair):
        return math.log(pair[0]), 1 / pair[0], math.exp(pair[1])

    assert interpreted(edges)((0.0, 1000.0)) == (-math.inf, math.inf, math.inf)


@pytest.mark.slow
def test_runs_give_the_same_results_without_the_compiler():
    rules = "kelly", "vcg", "sanghavi-hajek", "pairwise", "trading-post", "max-min"
    runs = [
        ("gpu-cluster", {}),
        ("department-budget", {"dynamics.compiled": True}),
        ("channel-sharing", {"mechanism.rebate": "smoothed", "dynamics.compiled": True}),
        *(("channel-sharing", {"mechanism.kind": rule}) for rule in rules),
    ]
    command = [sys.executable, "-c", RUNS, json.dumps(runs)]
    plain, compiled = (
        json.loads(subprocess.check_output(command, env=os.environ | {"NUMBA_DISABLE_JIT": flag}))
        for flag in "10"
    )
    assert plain == [pytest.approx(figures, rel=1e-8, abs=1e-9) for figures in compiled]
