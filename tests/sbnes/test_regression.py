"""The regression's parts, against least squares and known answers."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from algorithms.methods.sbnes.base.landscape import quantum
from algorithms.methods.sbnes.regression.calls import Calls, Means, clipping_limit
from algorithms.methods.sbnes.regression.links import mixed_curvatures
from algorithms.methods.sbnes.regression.taylor import Design, fit

HESSIAN = np.array([[4, 1, 0], [1, 2, 0], [0, 0, 3.0]])
GRADIENT = np.array([1, -2, 0.5])


def fitted(function, noise, count=150):
    rng = np.random.default_rng(0)
    z = rng.normal(0, 0.5, (count, 3))
    design = Design(z, rng.normal(size=(3, 3)) + 2 * np.eye(3), np.array([[0, 1]]))
    means = Means(function(z) + rng.normal(0, noise, count), np.ones(count), np.zeros(count))
    model = fit(design, means, None, None)
    for _ in range(8):
        model = fit(design, means, model.variances, model.at_all(z))
    return model


def bowl(z):
    return 7 + z @ GRADIENT + (z @ HESSIAN * z).sum(axis=1) / 2


def test_an_exact_quadratic_is_recovered():
    model = fitted(bowl, 0)
    np.testing.assert_allclose([model.value, *model.gradient], [7, *GRADIENT], atol=1e-4)
    np.testing.assert_allclose(model.hessian, HESSIAN, atol=1e-3)


def test_the_noise_and_the_error_of_the_gradient_are_those_of_least_squares():
    model, expected = fitted(bowl, 0.2), 0.2 / (0.5 * 150**0.5)
    assert model.variances.noise**0.5 == pytest.approx(0.2, rel=0.3)
    np.testing.assert_allclose(model.covariance.diagonal()[1:] ** 0.5, expected, rtol=0.7)
    np.testing.assert_allclose(model.gradient, GRADIENT, atol=4 * expected)


def test_a_skewed_minimum_does_not_bias_the_gradient():
    model = fitted(lambda z: bowl(z) + z[:, 0] ** 3, 0.01)  # a quadratic would be off by 0.75
    np.testing.assert_allclose(model.gradient, GRADIENT, atol=0.03)


def test_calls_are_grouped_by_point_and_the_oldest_are_dropped():
    calls = Calls(2)
    calls.add(np.array([[0.0], [1], [2], [1], [3]]), np.array([[9], [1], [5], [3], [np.nan]]))
    assert calls.points.tolist() == [[2], [1]]
    assert np.array(calls.means(np.arange(2))[0]).tolist() == [[5, 2], [1, 2], [0, 2]]


def test_heavy_tails_are_clipped_but_rare_costs_are_not():
    rng = np.random.default_rng(0)
    assert clipping_limit(rng.standard_cauchy(500)) < 30
    assert clipping_limit(rng.normal(size=500) + 100 * (rng.random(500) < 0.05)) > 100


def test_the_errors_of_mixed_curvatures_are_those_of_least_squares():
    rng = np.random.default_rng(0)
    z = rng.normal(size=(400, 3))
    found = mixed_curvatures(z, bowl(z) + rng.normal(size=400), np.ones(400), np.ones(3))
    np.testing.assert_allclose(found.errors / 2, 400**-0.5, rtol=0.25)
    np.testing.assert_allclose(found.estimates / 2, [1, 0, 0], atol=0.2)


@given(st.integers(2, 10), st.integers(-20, 20), st.integers(0, 1000))
def test_the_step_of_rounded_values_is_found(digits, power, seed):
    values = np.random.default_rng(seed).uniform(1, 9, 30) * 10.0**power
    rounded = [float(f"{value:.{digits}g}") for value in values]
    steps = quantum(np.column_stack([rounded, values]))
    np.testing.assert_allclose(steps, [10.0 ** (power - digits + 1), 0])
