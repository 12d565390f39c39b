import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bidshare.agents import Concave, Exponential, Linear, Log, Points, Power, Shannon
from bidshare.agents.valuations import formulas
from bidshare.agents.valuations.profile import Profile

X = np.array([0.5, 1, 2, 3, 5, 7, 10])
STEPS = Points([1, 2, 4, 8], [8, 12, 16, 18], beyond="flat")
"""Its slopes are 8, 4, 2 and 1/2."""
EXACT = [
    (Power(2, 0.3), lambda x: 2 * x ** mpmath.mpf(0.3)),
    (Log(6, 0.25), lambda x: 6 * mpmath.log(1 + x / 4)),
    (Linear(3), lambda x: 3 * x),
    (Exponential(12, 2**-20), lambda x: 12 * (1 - mpmath.exp(-x / 2**20))),
    (Shannon(0.5, 3), lambda x: x * mpmath.log(1 + 3 / x, 2) / 2),
]
MEASURED = [STEPS, Points(X, np.tanh(X / 3)), Points(X, np.minimum(X, 3)), Points(X, X / (X + 2))]


def above(valuation, minimum, room=math.inf):
    return Profile.of([valuation]).above(np.array([minimum]), np.array([room]))


@pytest.mark.parametrize(("valuation", "formula"), EXACT)
@given(st.floats(-8, 7), st.floats(-30, 8))
def test_nothing_cancels_above_a_minimum(valuation, formula, minimum, amount):
    minimum, amount = 10**minimum, 10**amount
    with mpmath.workdps(120):
        start = mpmath.mpf(minimum)
        gain = formula(start + amount) - formula(start)
        slope = mpmath.diff(formula, start + amount)
    shifted = above(valuation, minimum)[0]
    assert shifted.value(amount) == pytest.approx(float(gain), rel=1e-12, abs=0)
    assert shifted.marginal(amount) == pytest.approx(float(slope), rel=1e-12, abs=0)


@pytest.mark.parametrize("valuation", [*MEASURED, Concave(math.sqrt, lambda x: 0.5 / x**0.5)])
@pytest.mark.parametrize("minimum", [0.3, 2, 6, 50])
def test_other_curves_gain_their_difference_or_for_a_sliver_their_slope(valuation, minimum):
    shifted = above(valuation, minimum)[0]
    for amount in 0.1, 3, 100:
        difference = valuation.value(minimum + amount) - valuation.value(minimum)
        assert shifted.value(amount) == pytest.approx(difference, rel=1e-12, abs=1e-14)
    slope = valuation.marginal(minimum)
    assert shifted.value(1e-40) == pytest.approx(1e-40 * slope, rel=1e-12, abs=0)


@pytest.mark.parametrize("valuation", [Power(2, 0.5), *MEASURED, Concave(math.sqrt)])
@pytest.mark.parametrize("room", [0, 1.5])
def test_more_than_the_room_adds_nothing(valuation, room):
    limited, far = above(valuation, 1, room), np.array([9.0])
    assert limited.values(far) == pytest.approx(valuation.value(1 + room) - valuation.value(1))
    assert limited.marginals(far) == 0
    assert limited.demands(np.array([1e-4]), 100) == pytest.approx(room)
    assert limited.count_unbounded() == 0


@given(st.floats(-3, 3))
def test_the_demand_of_a_measured_curve_is_where_its_slope_passes_the_price(exponent):
    profile = Profile.of([*MEASURED, Points(X, 2 * X), Points(X, np.sqrt(X))])
    price, most = 10**exponent, 1e9
    wanted = profile.demands(np.full(len(profile), price), most)
    assert (profile.marginals(wanted * (1 + 1e-9))[wanted < most] <= price * (1 + 1e-12)).all()
    assert (profile.marginals(wanted * (1 - 1e-9))[wanted > 0] >= price * (1 - 1e-12)).all()


def test_joining_choosing_and_limiting_keep_each_agent_with_its_curve():
    first, second = [Power(2, 0.5), STEPS], [MEASURED[1], Concave(math.sqrt), Log(1, 1)]
    joined = Profile.of(first).above(np.array([4.0, 1.0])) + Profile.of(second)
    chosen = joined.take(np.array([4, 2, 1, 0, 3])).above(np.array([0, 0, 1.0, 5.0, 0]))
    expected = [math.log(8), MEASURED[1].value(7), 18 - 12, 2 * (4 - 3), math.sqrt(7)]
    assert chosen.values(np.full(5, 7.0)) == pytest.approx(expected)
    assert chosen.fits() == {1: MEASURED[1]}
    assert list(chosen.objects) == [4]


@pytest.mark.parametrize(
    ("minimum", "room", "price", "stretch"),
    [
        (0, math.inf, 9, (0, 1)),
        (0, math.inf, 6, (1, 1)),
        (0, math.inf, 1.985, (2, 4)),
        (0, math.inf, 0.1, (8, 8)),
        (0, math.inf, 1e-12, (8, math.inf)),
        (1.5, math.inf, 1, (2.5, 2.5)),
        (1.5, 2, 1, (2, 2)),
        (1.5, 0, 9, (0, 0)),
    ],
)
def test_a_rising_price_meets_a_kink_or_a_straight_piece(minimum, room, price, stretch):
    """The price of x is price/(1 − x/400)."""
    curve = formulas.curve_at(above(STEPS, minimum, room).curves, 0)
    assert formulas.smooth_stretch(curve, 400.0, math.log(price), 1.0) == stretch


def test_nothing_cancels_in_powers_above_their_minimums():
    rng, count = np.random.default_rng(0), 2000
    shapes, amounts = rng.uniform(0.02, 0.98, count), 10 ** rng.uniform(-20, 5, count)
    minimums, room = rng.choice([0, 1e-9, 1, 1e6], count), rng.choice([0, 1, math.inf], count)
    values = Profile.of([Power(3, shape) for shape in shapes]).above(minimums, room).values(amounts)
    with mpmath.workdps(60):
        starts = map(mpmath.mpf, minimums)
        cases = zip(starts, np.minimum(amounts, room), shapes, strict=True)
        exact = [float(3 * ((start + x) ** shape - start**shape)) for start, x, shape in cases]
    assert values == pytest.approx(exact, rel=1e-12, abs=0)


@given(st.floats(-3, 1), st.sampled_from([0, 1e-200, 1e-3, 2, 1e6, math.nan]))
def test_a_guess_however_poor_does_not_change_a_demand(exponent, guess):
    curves, minimums = Profile.of(MEASURED), np.array([0, 0, 0.5, 0.5])
    for profile in curves, curves.above(minimums):
        prices = np.full(4, 1.01 * 10**exponent)
        found = profile.demands_near(prices, 1e6, np.full(4, float(guess)))
        assert found == pytest.approx(profile.demands(prices, 1e6), rel=1e-9)
