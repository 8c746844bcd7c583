"""Linear equalities, and constraints that no call may break."""

import math

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from algorithms import minimize
from algorithms.core.inputs.equalities import Equalities
from stochbn import DataWarning, InputError

WEIGHTS = [(0, 1)] * 4
SUM_TO_ONE = LinearConstraint(np.ones(4), 1, 1)
DISC = NonlinearConstraint(lambda x: x @ x, -np.inf, 1, keep_feasible=True)


def test_weights_that_sum_to_one(method, recorded):
    objective = recorded(lambda x: ((x - [-0.3, 0.2, 0.4, 0.7]) ** 2).sum())
    result = minimize(objective, WEIGHTS, method, target=0.121, seed=0, constraints=SUM_TO_ONE)
    assert result.success
    assert result.x == pytest.approx([0, 0.1, 0.3, 0.6], abs=0.05)
    assert np.abs(objective.points.sum(axis=1) - 1).max() < 1e-12
    assert objective.points.min() >= 0


@pytest.mark.parametrize("asynchronous", [False, True])
def test_equalities_beside_other_kinds_of_variable_and_constraint(recorded, asynchronous):
    bounds = {"a": (0, 10), "b": (1e-3, 10), "c": (None, None), "fixed": (2, 2), "n": (0, 5)}
    rows = np.array([[1, 1, 1, 1, 0], [2, 2, 2, 2, 0], [1, 0, 0, 0, 0]])
    both = LinearConstraint(scipy.sparse.csr_array(rows), [8, 16, -np.inf], [8, 16, 1])
    objective = recorded(lambda x: x[:3] @ x[:3] + (x[4] - 3) ** 2)
    options = {"x0": [0, 1, 0, 2, 0], "log_scale": "b", "integers": "n", "target": 13.51, "seed": 0}
    result = minimize(objective, bounds, constraints=both, asynchronous=asynchronous, **options)
    assert result.x == pytest.approx([1, 2.5, 2.5, 2, 3], abs=0.1)
    assert objective.points @ rows[0] == pytest.approx(8, abs=1e-10)
    assert "solved for" in str(result)


def test_equalities_that_leave_one_point():
    result = minimize(sum, [(0, 5)] * 2, constraints=LinearConstraint([[1, 1], [1, -1]], 1, 1))
    assert (result.nfev, result.x) == (1, pytest.approx([1, 0]))


@settings(max_examples=15)
@given(seed=st.integers(0, 2**32), size=st.integers(3, 8), count=st.integers(1, 2))
def test_a_repair_is_the_nearest_point_as_slsqp_finds_it(seed, size, count):
    rng = np.random.default_rng(seed)
    matrix, low, high = rng.normal(size=(count, size)), np.zeros(size), np.ones(size)
    inside = rng.random(size)
    equalities = Equalities(matrix, matrix @ inside, low, high, high)
    points = rng.random((1, size))
    unbounded = points.copy()
    Equalities(matrix, matrix @ inside, low - np.inf, high + np.inf, high).complete(unbounded)
    moved = equalities.complete(points)
    nearest = scipy.optimize.minimize(
        lambda x: ((x - unbounded[0]) ** 2).sum(),
        inside,
        method="SLSQP",
        bounds=Bounds(0, 1),
        constraints={"type": "eq", "fun": lambda x: matrix @ (x - inside)},
        tol=1e-13,
    )
    assert (points[0], moved[0]) == (pytest.approx(nearest.x, abs=1e-4), pytest.approx(nearest.fun))
    assert matrix @ points[0] == pytest.approx(matrix @ inside, abs=1e-12)


def test_earlier_points_off_the_equalities_are_left_out(plain):
    with pytest.warns(DataWarning, match="left out 1"):
        optimizer = plain(WEIGHTS, constraints=SUM_TO_ONE, earlier=([[0] * 4, [0.25] * 4], [0, 1]))
    assert optimizer.result.fun == 1


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"constraints": LinearConstraint(np.ones(4), 5, 5)}, "no point within the bounds"),
        ({"constraints": LinearConstraint(np.ones((2, 4)), [1, 2], [1, 2])}, "no point within"),
        ({"constraints": LinearConstraint(np.ones(3), 1, 1)}, "4 columns"),
        ({"constraints": SUM_TO_ONE, "integers": [2]}, "coordinate 2.*integer"),
        ({"constraints": NonlinearConstraint(sum, 1, 1, keep_feasible=True)}, "LinearConstraint"),
        ({"constraints": NonlinearConstraint(sum, 2, 1)}, "lower limit"),
        ({"bounds": Bounds([0], [1], keep_feasible=True), "enforce_bounds": False}, "contradict"),
    ],
)
def test_constraints_that_cannot_be_honoured_are_refused(plain, options, words):
    with pytest.raises(InputError, match=words):
        minimize(**{"fun": sum, "bounds": WEIGHTS, "method": plain} | options)


@pytest.mark.parametrize("given", [[SUM_TO_ONE, sum], LinearConstraint(np.eye(2, 4), 0, [0, 1])])
def test_an_optimizer_refuses_constraints_that_it_would_not_keep(plain, given):
    with pytest.raises(InputError, match="give the values of any others to tell"):
        plain(WEIGHTS, constraints=given)


def test_a_kept_constraint_that_raises_can_count_as_broken(plain, recorded):
    objective, root = (
        recorded(np.sum),
        NonlinearConstraint(lambda x: math.sqrt(x[0]), 0, 9, keep_feasible=True),
    )
    with pytest.warns(RuntimeWarning, match="raised ValueError"):
        minimize(objective, [(-1, 1)], plain, 50, seed=0, constraints=root, on_error="worst")
    assert objective.points.min() >= 0


@pytest.mark.parametrize("asynchronous", [False, True])
def test_no_call_breaks_a_constraint_that_is_to_be_kept(method, recorded, asynchronous):
    objective = recorded(np.sum)
    options = {"constraints": DISC, "asynchronous": asynchronous, "x0": [2, 2], "seed": 0}
    result = minimize(objective, [(-2, 2)] * 2, method, 150, **options)
    assert len(objective.calls) == result.nfev == 150
    assert (objective.points**2).sum(axis=1).max() <= 1
    assert result.fun < -1


@pytest.mark.parametrize("asynchronous", [False, True])
def test_a_run_with_withheld_points_resumes(plain, tmp_path, asynchronous, assert_same_run):
    def run(budget, **options):
        options |= {"constraints": DISC, "asynchronous": asynchronous, "seed": 0}
        return minimize(np.sum, [(-9, 9)] * 2, plain, budget, **options)

    run(33, checkpoint=tmp_path / "run")
    assert_same_run(run(100, checkpoint=tmp_path / "run"), run(100))


@pytest.mark.parametrize("asynchronous", [False, True])
def test_a_constraint_that_cannot_be_kept_ends_the_run(plain, asynchronous):
    options = {"constraints": DISC, "asynchronous": asynchronous}
    result = minimize(pytest.fail, [(2, 3)], plain, 100, **options)
    assert (result.success, result.nfev) == (False, 0)
    assert "keep_feasible" in result.message
