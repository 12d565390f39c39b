import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from bidshare.agents.valuations.points import MAX_POINTS, Points
from bidshare.mechanisms.support.errors import InputError

X = np.array([0.5, 1, 2, 3, 5, 7, 10])
CURVES = {
    "sqrt": (lambda x: 3 * np.sqrt(x), lambda x: 1.5 / np.sqrt(x)),
    "log": (lambda x: 2 * np.log1p(3 * x), lambda x: 6 / (1 + 3 * x)),
    "exponential": (lambda x: -5 * np.expm1(-x / 4), lambda x: 1.25 * np.exp(-x / 4)),
    "hyperbola": (lambda x: x / (x + 2), lambda x: 2 / (x + 2) ** 2),
    "linear": (lambda x: 2 * x, lambda x: 2),
}
POINTS = st.lists(
    st.tuples(st.floats(1e-6, 1e6), st.floats(1e-6, 1e6)),
    min_size=2,
    max_size=12,
    unique_by=lambda point: point[0],
).map(lambda pairs: Points(*zip(*pairs, strict=True)))


@pytest.mark.parametrize("name", CURVES)
@pytest.mark.parametrize("amounts", [X, np.array([0, 1, 3, 10])], ids=["seven", "three"])
def test_a_common_curve_is_recovered_far_outside_its_points(name, amounts):
    value, marginal = CURVES[name]
    fit = Points(amounts, value(amounts))
    assert not fit.far_from_concave
    assert fit.relative_rmse < 1e-7
    for x in (1e-12, 0.1, 4, 20):
        assert fit.value(x) == pytest.approx(value(x), rel=1e-5, abs=0)
        assert fit.marginal(x) == pytest.approx(marginal(x), rel=1e-5, abs=0)


def test_two_points_give_the_power_curve_through_them():
    fit = Points([1, 16], [3, 6])
    assert fit.value(81) == pytest.approx(9, rel=1e-6)
    assert (fit.value(0), fit.marginal(0)) == (0, math.inf)


@pytest.mark.parametrize(
    "value",
    [lambda x: x * np.log2(1 + 5 / x), lambda x: np.tanh(x / 3), lambda x: np.minimum(x, 3)],
    ids=["shannon", "tanh", "capped"],
)
def test_other_concave_curves_are_followed_between_the_points(value):
    fit, between = Points(X, value(X)), np.linspace(0.5, 10, 50)
    assert not fit.far_from_concave
    assert [fit.value(x) for x in between] == pytest.approx(value(between), rel=0.02)


def test_noise_is_averaged_rather_than_followed():
    x = np.linspace(0.1, 10, 200)
    fit = Points(x, np.sqrt(x) + np.random.default_rng(0).uniform(-0.1, 0.1, len(x)))
    assert not fit.far_from_concave
    assert fit.rmse == pytest.approx(0.1 / math.sqrt(3), rel=0.1)
    assert [fit.marginal(x) for x in (1, 4, 9)] == pytest.approx([1 / 2, 1 / 4, 1 / 6], rel=0.05)


def test_convex_points_get_the_least_squares_line():
    fit, slope = Points(X, X**2), X @ X**2 / (X @ X)
    assert fit.marginal(4) == pytest.approx(slope, rel=1e-6)
    assert fit.rmse == pytest.approx(np.sqrt(np.mean((X**2 - slope * X) ** 2)), rel=1e-6)


@pytest.mark.parametrize("values", [X**2, X * (12 - X), 1 / (1 + np.exp(4 - X)), 1 / X])
def test_convex_falling_and_s_shaped_points_are_far_from_concave(values):
    assert Points(X, values).far_from_concave


@pytest.mark.parametrize("values", [np.sqrt(X), np.tanh(X / 3), [1, 2, 2.5, 3.5, 4, 4.2, 5]])
def test_units_and_order_change_nothing(values):
    fit, scaled = Points(X, values), Points(X[::-1] * 1e9, np.array(values)[::-1] * 1e-7)
    for x in (0.01, 4, 30):
        assert scaled.value(x * 1e9) * 1e7 == pytest.approx(fit.value(x), rel=1e-6)
        assert scaled.marginal(x * 1e9) * 1e16 == pytest.approx(fit.marginal(x), rel=1e-6)


@given(POINTS)
def test_any_fit_rises_from_zero_with_a_falling_slope(fit):
    x = [0.0, *np.geomspace(1e-250, 1e250, 101).tolist(), *fit.amounts]
    values, slopes = np.array([(fit.value(at), fit.marginal(at)) for at in sorted(x)]).T
    assert values[0] == 0
    assert np.isfinite([values[1:], slopes[1:]]).all()
    assert (slopes > 0).all()
    assert (values[1:] >= values[:-1] * (1 - 1e-12)).all()
    assert (slopes[1:] <= slopes[:-1] * (1 + 1e-12)).all()


@given(POINTS)
def test_the_marginal_is_the_slope_and_the_rmse_is_the_error(fit):
    top, largest = fit.amounts[-1], max(fit.values)
    area, _ = quad(fit.marginal, top / 10, 2 * top, limit=200, epsabs=1e-8 * largest)
    assert area == pytest.approx(fit.value(2 * top) - fit.value(top / 10), abs=1e-6 * largest)
    errors = [fit.value(x) - y for x, y in zip(fit.amounts, fit.values, strict=True)]
    assert fit.rmse == pytest.approx(np.sqrt(np.mean(np.square(errors))), abs=1e-8 * largest)


def test_a_fit_is_frozen_and_survives_pickling():
    fit = Points(X, np.tanh(X))
    copy = pickle.loads(pickle.dumps(fit))
    assert (copy, hash(copy), copy.value(4)) == (fit, hash(fit), fit.value(4))
    with pytest.raises(AttributeError):
        fit.rmse = 0


@pytest.mark.parametrize(
    ("amounts", "values", "message"),
    [
        ([1, 2], [1], "one value for each amount"),
        (["a", 2], [1, 2], "not pairs of numbers"),
        ([], [], "two different amounts"),
        ([0, 2, 2], [0, 1, 1.1], "two different amounts"),
        ([-1, 2], [1, 2], "an amount is -1"),
        ([1, 2], [1, math.nan], "a value is nan"),
        ([1, 2], [1, 1e200], "a value is 1e\\+200"),
        ([0, 1, 2], [5, 6, 7], "the amount 0 has the value 5"),
        (range(MAX_POINTS + 1), range(MAX_POINTS + 1), "over 100,000 points"),
    ],
)
def test_unusable_points_are_refused(amounts, values, message):
    with pytest.raises(InputError, match=message):
        Points(amounts, values)
