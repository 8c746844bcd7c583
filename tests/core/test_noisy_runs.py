"""What a run does under noise, whichever method estimates the optimum."""

import numpy as np
import pytest

from algorithms import minimize
from algorithms.core.outcomes import Estimate

BOX = [(-2.0, 2.0)] * 2


def noisy_sphere(seed, size=1.0):
    rng = np.random.default_rng(seed)
    return lambda x: x @ x + size * rng.normal()


@pytest.fixture
def estimating(plain):
    class Estimating(plain):
        """Takes its mean as the optimum, and its last generation's mean as the value there."""

        _handles_noise = True

        def _estimate(self):
            if not self.told:
                return None
            values = self.told[-1][1]
            return Estimate(self.mean, values.mean(), values.std() / np.sqrt(len(values)))

    return Estimating


@pytest.mark.parametrize("asynchronous", [False, True])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_result_is_the_methods_estimate(estimating, asynchronous, sign):
    noisy, seen = noisy_sphere(0), []
    options = {"maximize": sign < 0, "asynchronous": asynchronous, "callback": seen.append}
    result = minimize(
        lambda x: sign * noisy(x), BOX, estimating, 200, seed=0, noisy=True, **options
    )
    last = np.concatenate([interim.population_energies for interim in seen])[-20:]
    assert (result.fun, result.fun_error) == pytest.approx((last.mean(), last.std() / np.sqrt(20)))
    assert result.fun == result.history["best"].iloc[-1] == seen[-1].fun
    assert f"± {result.fun_error:.2g} (estimated, as the objective is noisy)" in str(result)


@pytest.mark.parametrize("asynchronous", [False, True])
@pytest.mark.parametrize("noisy", [None, True])
def test_a_target_is_not_reached_by_luck(estimating, asynchronous, noisy, tmp_path):
    options = {"seed": 0, "noisy": noisy, "asynchronous": asynchronous}
    saved = options | {"checkpoint": tmp_path / "run"}
    objective = noisy_sphere(0)
    result = minimize(objective, BOX, estimating, 200, target=-0.5, **saved)
    assert (result.success, result.noisy, result.nfev) == (False, True, 200)
    assert minimize(objective, BOX, estimating, 200, target=-0.5, **saved).fun == result.fun
    reached = minimize(objective, BOX, estimating, 900, target=2, **options)
    assert reached.success
    assert reached.fun + 3 * reached.fun_error <= 2


@pytest.mark.parametrize(("noisy", "repeats"), [(None, 1), (False, 0)])
def test_a_deterministic_objective_returns_its_best_call(estimating, recorded, noisy, repeats):
    objective = recorded(lambda x: x @ x)
    result = minimize(objective, BOX, estimating, target=1e-3, seed=0, noisy=noisy)
    assert (result.success, result.noisy, result.fun_error) == (True, False, 0)
    assert result.fun == min(x @ x for x in objective.calls)
    assert len(objective.calls) - len(np.unique(objective.points, axis=0)) == repeats


def test_without_an_estimate_the_result_says_that_it_overstates(estimating):
    result = minimize(noisy_sphere(0), BOX, estimating, 5, seed=0, noisy=True)
    assert np.isnan(result.fun_error)
    assert "luckiest call" in str(result)


@pytest.mark.parametrize("asynchronous", [False, True])
def test_other_methods_are_given_an_unbiased_estimate(asynchronous):
    errors = []
    for seed in range(25):
        options = {"seed": seed, "noisy": True, "asynchronous": asynchronous}
        result = minimize(noisy_sphere(seed), BOX, "umda", 220, **options)
        assert result.nfev == 220
        errors.append((result.fun - result.x @ result.x) / result.fun_error)
    assert abs(np.mean(errors)) < 0.9
    assert 0.5 < np.std(errors) < 2


@pytest.mark.parametrize("asynchronous", [False, True])
def test_an_estimate_by_replicates_resumes(tmp_path, asynchronous):
    options = {
        "seed": 0,
        "noisy": True,
        "asynchronous": asynchronous,
        "checkpoint": tmp_path / "run",
    }
    objective = noisy_sphere(0)
    first, again, longer = (minimize(objective, BOX, "umda", n, **options) for n in (100, 100, 300))
    assert (first.fun, first.fun_error) == (again.fun, again.fun_error)
    assert (longer.nfev, longer.fun != first.fun, longer.fun_error > 0) == (300, True, True)
