import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bidshare.agents import Concave, Exponential, Linear, Log, Population, Power, Shannon
from bidshare.mechanisms import InputError
from bidshare.simulator import Scenario

FORMULAS = [
    (Power(2, 0.3), lambda x: 2 * x ** mpmath.mpf(0.3)),
    (Log(6, 0.2), lambda x: 6 * mpmath.log(1 + 0.2 * x)),
    (Linear(3), lambda x: 3 * x),
    (Exponential(12, 1e-7), lambda x: 12 * (1 - mpmath.exp(-1e-7 * x))),
    (Shannon(0.1, 300), lambda x: 0.1 * x * mpmath.log(1 + 300 / x, 2)),
]


@pytest.mark.parametrize(("valuation", "formula"), FORMULAS)
@given(st.floats(-9, 9))
def test_values_and_slopes_match_high_precision(valuation, formula, exponent):
    x = 10**exponent
    with mpmath.workdps(80):
        value, slope = (float(d) for d in mpmath.diffs(formula, mpmath.mpf(x), 1))
    assert valuation.value(x) == pytest.approx(value, rel=1e-12, abs=0)
    assert valuation.marginal(x) == pytest.approx(slope, rel=1e-12, abs=0)


@given(st.floats(-2, 8))
def test_demand_undoes_the_marginal_value(exponent):
    curved = [v for v, _ in FORMULAS if v.name != "linear"]
    profile = Population([*curved, Concave(math.sqrt)]).valuations
    amounts = np.full(len(profile), 10**exponent)
    assert profile.demands(profile.marginals(amounts), 1e9) == pytest.approx(amounts, rel=1e-5)


def test_every_family_is_worth_nothing_at_zero_and_two_are_infinitely_steep():
    assert [v.value(0) for v, _ in FORMULAS] == [0] * 5
    slopes = [v.marginal(0) for v, _ in FORMULAS]
    assert slopes == pytest.approx([math.inf, 1.2, 3, 12e-7, math.inf])


def test_a_numerical_slope_survives_rounding_near_zero():
    assert Concave(lambda x: math.log(1 + x)).marginal(1e-30) == pytest.approx(1, rel=1e-3)
    assert Concave(math.sqrt).marginal(1e-30) == pytest.approx(0.5e15, rel=1e-9)


@pytest.mark.parametrize(
    ("valuation", "words"),
    [
        (lambda x: x**2, "not concave near"),
        (lambda x: 1 + x, "must be 0 there"),
        (lambda x: x - x**2, "stops rising near 0.5"),
        (math.log, "fails between 0 and 1"),
        (Concave(math.sqrt, lambda x: 1.0), "not the function's slope"),
    ],
)
def test_a_function_that_is_no_valuation_is_refused_by_name(valuation, words):
    with pytest.raises(InputError, match=f"valuation of 'odd'.*{words}"):
        Scenario({"even": math.sqrt, "odd": valuation})


@pytest.mark.parametrize("make", [lambda: Power(1, 1.4), lambda: Log(-1, 1), lambda: Power(1, 0)])
def test_parameters_outside_the_concave_range_are_refused(make):
    with pytest.raises(InputError, match="concave only"):
        make()
