"""SBN-ES on objectives that return residuals."""

import numpy as np
import pytest
from scipy import optimize
from scipy.integrate import solve_ivp

from algorithms import minimize

TIMES = np.linspace(0, 4, 30)
BOUNDS = [(0, 10), (0, 5), (-2, 2)]


def decay(times, height, rate, floor):
    return height * np.exp(-rate * times) + floor


OBSERVED = decay(TIMES, 3, 1.3, 0.5) + 0.05 * np.random.default_rng(0).standard_normal(len(TIMES))
BEST, COVARIANCE = optimize.curve_fit(decay, TIMES, OBSERVED, [3, 1, 0])


def misfit(x):
    return decay(TIMES, *x) - OBSERVED


def rounded_misfit(x):
    return np.array([float(f"{value:.6g}") for value in decay(TIMES, *x)]) - OBSERVED


@pytest.mark.parametrize("residuals", [misfit, rounded_misfit])
@pytest.mark.parametrize("options", [{}, {"x0": [1, 1, 1], "log_scale": [1]}])
def test_a_fit_and_its_standard_errors_match_curve_fit(residuals, options):
    bounds = [(0, 10), (0.01, 5), (-2, 2)]
    result = minimize(residuals, bounds, residuals=True, max_evals=200, seed=0, **options)
    np.testing.assert_allclose(result.x, BEST, rtol=1e-3)
    errors = np.sqrt(np.diag(result.covariance))
    np.testing.assert_allclose(errors, np.sqrt(np.diag(COVARIANCE)), rtol=0.01)


def test_a_short_run_on_rounded_output_has_no_wild_standard_errors():
    runs = [
        minimize(rounded_misfit, BOUNDS, residuals=True, max_evals=40, seed=k) for k in range(5)
    ]
    ratios = [np.sqrt(np.diag(run.covariance) / np.diag(COVARIANCE)) for run in runs]
    np.testing.assert_allclose(ratios, 1, atol=0.2)


def test_residuals_take_far_fewer_calls_than_their_sum():
    def valley(x):
        return np.append(10 * (x[1:] - x[:-1] ** 2), 1 - x[:-1])

    options = {"bounds": [(-2, 2)] * 8, "x0": np.zeros(8), "target": 1e-10, "seed": 0}
    vector = minimize(valley, residuals=True, **options)
    scalar = minimize(lambda x: valley(x) @ valley(x), **options)
    assert vector.success
    assert vector.nfev < scalar.nfev / 2


def test_a_fit_meets_its_bounds_and_constraints():
    limits = {"bounds": [(0, 10), (0, 5), (0.6, 2)], "x0": [1, 1, 1]}
    limits["constraints"] = optimize.NonlinearConstraint(lambda x: x[0] * x[1], 3, 3)
    result = minimize(misfit, residuals=True, max_evals=150, seed=0, **limits)
    expected = optimize.minimize(
        lambda x: misfit(x) @ misfit(x), method="SLSQP", tol=1e-12, **limits
    )
    np.testing.assert_allclose(result.x, expected.x, atol=1e-4)


def test_a_whole_number_is_fitted_with_the_other_parameters():
    def cascade(x):
        return x[0] * (x[1] * TIMES) ** x[2] * np.exp(-x[1] * TIMES)

    observed, bounds = cascade([2, 3, 4]), [(0.1, 10), (0.5, 6), (1, 8)]
    options = {"residuals": True, "integers": [2], "max_evals": 800, "target": 1e-12}
    found = [minimize(lambda x: cascade(x) - observed, bounds, seed=k, **options) for k in range(3)]
    np.testing.assert_allclose(np.median([each.x for each in found], axis=0), [2, 3, 4], atol=1e-4)


def test_restarts_find_the_frequency_among_many_minima():
    def wave(x):
        return x[0] * np.sin(x[1] * TIMES + x[2])

    observed, bounds = wave([1, 7.3, 1]), [(0, 2), (0, 12), (-4, 4)]
    options = {"residuals": True, "x0": [1, 1, 0], "max_evals": 2000, "target": 1e-10}
    found = [minimize(lambda x: wave(x) - observed, bounds, seed=k, **options) for k in range(3)]
    assert sum(each.success for each in found) >= 2


def test_the_jumps_of_an_adaptive_solver_do_not_stop_a_fit():
    times, truth = np.linspace(0, 20, 30), np.array([0.2, 0.2, 3])

    def voltage(x, **tolerances):
        def rates(_, y):
            return x[2] * (y[0] - y[0] ** 3 / 3 + y[1]), (x[0] - y[0] - x[1] * y[1]) / x[2]

        return solve_ivp(rates, (0, 20), [-1, 1], t_eval=times, **tolerances).y.ravel()

    observed = voltage(truth, rtol=1e-8) + 0.1 * np.random.default_rng(0).standard_normal(60)
    level = 1.05 * ((voltage(truth) - observed) ** 2).sum()
    options = {"bounds": [(0, 1), (0, 1), (1, 6)], "residuals": True, "target": level}
    reached = [
        minimize(
            lambda x: voltage(x) - observed, x0=start, max_evals=100, seed=0, **options
        ).success
        for start in ([0.3, 0.3, 2.5], [0.1, 0.4, 3.5], [0.25, 0.1, 2])
    ]
    assert sum(reached) >= 2


def test_a_fit_gets_out_of_a_region_where_calls_fail():
    def fragile(x):
        return np.full(len(TIMES), np.nan) if x[0] > 4 else misfit(x)

    result = minimize(fragile, BOUNDS, residuals=True, x0=[9, 1, 0], max_evals=600, seed=0)
    np.testing.assert_allclose(result.x, BEST, rtol=1e-3)


def test_a_fit_without_a_budget_ends_by_itself():
    result = minimize(misfit, BOUNDS, residuals=True, seed=0)
    assert result.message.startswith("converged")
    assert result.nfev < 5000
    assert minimize(misfit, BOUNDS, residuals=True, restarts=0, seed=0).nfev < 200
