"""Problems whose variables are all integers."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

from algorithms import UMDA, minimize

GRID = {"bounds": [(0, 9), (-4, 5)], "integers": [0, 1], "seed": 0}


def bowl(x):
    return (x[0] - 3) ** 2 + (x[1] + x[0] - 1) ** 2


def repeats(objective):
    return len(objective.calls) - len(np.unique(objective.points, axis=0))


@pytest.mark.parametrize("asynchronous", [False, True])
def test_no_point_is_evaluated_twice(method, recorded, asynchronous):
    objective = recorded(bowl)
    bounds = [(0, 5), (-3, 2)] if method != "sbn-es" else GRID["bounds"]
    result = minimize(
        objective,
        method=method,
        max_evals=2000,
        asynchronous=asynchronous,
        **GRID | {"bounds": bounds},
    )
    assert (repeats(objective), result.fun, result.success) == (0, 0, True)
    assert result.nfev == len(objective.calls) == np.prod(np.ptp(bounds, axis=1) + 1)
    assert f"all {result.nfev} points" in result.message


@pytest.mark.parametrize("asynchronous", [False, True])
def test_a_grid_with_workers_a_checkpoint_and_points_that_need_no_call(
    recorded, tmp_path, asynchronous
):
    objective = recorded(bowl)
    options = GRID | {
        "method": "umda",
        "asynchronous": asynchronous,
        "checkpoint": tmp_path / "run",
    }
    options |= {"constraints": LinearConstraint([1, 0], ub=7, keep_feasible=True)}
    options |= {"earlier": ([[0, 0], [1, 1]], [10, 5])}
    with ThreadPoolExecutor(3) as pool:
        assert minimize(objective, max_evals=50, executor=pool, **options).nfev == 50
        assert minimize(objective, executor=pool, **options).nfev == 80 - 2
    assert repeats(objective) == 1  # the checkpoint's check of the objective


def test_a_grid_without_bounds_has_no_end(recorded):
    objective = recorded(bowl)
    result = minimize(objective, None, "umda", 150, seed=0, x0=[0, 0], integers=[0, 1])
    assert (result.nfev, repeats(objective), result.fun) == (150, 0, 0)


def test_a_noisy_objective_may_have_a_point_again(recorded):
    objective = recorded(bowl)
    assert minimize(objective, method="umda", max_evals=300, noisy=True, **GRID).nfev == 300


def test_ask_and_tell_end_with_the_grid():
    optimizer, told = UMDA([(0, 3)], integers=[0], seed=0), []
    while optimizer.stop_reason is None:
        optimizer.tell(points := optimizer.ask(), points[:, 0])
        told += points[:, 0].tolist()
    assert sorted(told) == [0, 1, 2, 3]
