"""What a run's report says of a fit, of constraints and of noise."""

import numpy as np
import pytest

from algorithms import minimize
from stochbn.plots import plot_convergence
from stochbn.plots.runs import correlated_parameters

TIMES = np.arange(12.0)
LINE = 2 + 3 * TIMES + np.cos(TIMES)


def test_a_fit_shows_its_errors_residuals_and_correlations(visit):
    bounds = {"<b>start": (0, 5), "$slope$": (0, 5), "idle": (0, 1)}
    options = {"residuals": True, "constraints": lambda x: x[0] - 9, "seed": 0}
    result = minimize(lambda x: x[0] + x[1] * TIMES - LINE, bounds, "umda", 150, **options)
    names, matrix = correlated_parameters(result)
    assert names == ["<b>start", "$slope$"]
    assert matrix[0, 1] == pytest.approx(-TIMES.mean() / np.sqrt((TIMES**2).mean()))

    page = visit(result)
    answer = page.inner_text("#answer")
    assert f"± {np.sqrt(result.covariance[0, 0]):.3g}" in answer
    assert "The residuals do not depend on idle." in answer
    assert "<b>start" in answer
    assert page.locator("#fit h2").all_inner_texts() == [
        "Residuals",
        "Correlations of the parameters",
    ]


def test_a_noisy_run_shows_its_estimate_and_no_lucky_call(visit):
    rng = np.random.default_rng(0)
    result = minimize(
        lambda x: x @ x + rng.normal(), [(-2, 2)] * 2, "umda", 500, seed=0, noisy=True
    )
    ax = plot_convergence(result)
    assert (np.nanmin(ax.lines[0].get_ydata()), ax.get_yscale()) == (result.fun, "linear")
    assert visit(result).inner_text("#headline").endswith(f"± {result.fun_error:.2g}")
