import numpy as np
import pytest
import scipy.optimize

from algorithms import minimize, scipy_method


def test_every_method_works_in_scipy(method, valley, assert_same_run):
    bounds, start = scipy.optimize.Bounds(-2, 2), [1.0, -1.0, 0.5]
    result = scipy.optimize.minimize(
        valley, start, method=scipy_method(method, seed=0), bounds=bounds, options={"maxfev": 300}
    )
    assert_same_run(result, minimize(valley, [(-2, 2)] * 3, method, 300, seed=0, x0=start))


def test_scipy_with_arguments_constraints_and_no_bounds():
    result = scipy.optimize.minimize(
        lambda x, centre: ((x - centre) ** 2).sum(),
        [0, 0],
        args=(10,),
        method=scipy_method(),
        constraints=[{"type": "ineq", "fun": lambda x: 7 - x[0]}],
        options={"seed": 0, "target": 9 + 1e-6},
    )
    assert result.x == pytest.approx([7, 10], abs=1e-2)


def test_both_of_scipys_callbacks_and_maxiter():
    def run(callback):
        options = {"maxiter": 3}
        method = scipy_method(seed=0)
        return scipy.optimize.minimize(
            sum, [5], method=method, bounds=[(0, 1)], callback=callback, options=options
        )

    points, values = [], []
    result = run(points.append)
    run(lambda intermediate_result: values.append(intermediate_result.fun))
    assert [x[0] for x in points] == values == result.history["best"].tolist()
    assert result.nit == 3


def test_what_scipy_passes_in_vain_is_reported(plain):
    method = scipy_method(plain, max_evals=5)
    with pytest.warns(RuntimeWarning, match="does not use jac, tol"):
        scipy.optimize.minimize(sum, [0], method=method, jac=np.ones_like, tol=1)


def test_constraints_hold_wherever_they_are_given(method):
    solver = scipy_method(method, seed=0, maxfev=200, constraints=lambda x: 0.5 - x[0])
    options = {"method": solver, "bounds": [(0, 1)] * 2}
    assert scipy.optimize.minimize(sum, [1, 1], **options).x[0] >= 0.5
    second = {"type": "ineq", "fun": lambda x: x[1] - 0.5}
    assert scipy.optimize.minimize(sum, [1, 1], constraints=second, **options).x.min() >= 0.5


@pytest.mark.parametrize(
    ("ours", "theirs", "callback"),
    [
        ({"maxiter": 3}, {"maxiter": 3}, None),
        ({"maxfev": 9, "target": 0}, {"maxfev": 9}, None),
        ({"target": 1e-3}, {}, None),
        ({}, {}, lambda intermediate_result: next(iter(()))),
    ],
)
def test_the_status_is_that_of_scipys_own_method(valley, ours, theirs, callback):
    mine, scipys = (
        scipy.optimize.minimize(valley, [1, 2], method=method, options=options, callback=callback)
        for method, options in [(scipy_method(seed=0), ours), ("Nelder-Mead", theirs)]
    )
    assert (mine.status, mine.success) == (scipys.status, scipys.success)
    assert "maxiter" not in ours or (mine.message, mine.nit) == (scipys.message, scipys.nit)


@pytest.mark.parametrize("method", ["sbn-es", "umda"])
def test_a_spent_budget_is_a_success_only_after_convergence(method):
    def run(method, function, budget):
        options = {"bounds": [(-2, 2)] * 2, "options": {"maxfev": budget}}
        return scipy.optimize.minimize(function, [-1.2, 1], method=method, **options)

    ours, theirs = (
        run(each, scipy.optimize.rosen, 20)
        for each in (scipy_method(method, seed=0), "Nelder-Mead")
    )
    assert (ours.success, ours.status, ours.message) == (False, 1, theirs.message)
    assert run(scipy_method(method, seed=0), lambda x: x @ x, 2500).status == 0


def test_one_pair_of_bounds_and_capital_letters_are_taken_as_scipy_takes_them(recorded):
    objective = recorded(np.sum)
    options = {"bounds": [(1, 3)], "constraints": {"type": "INEQ", "fun": lambda x: x[0] - 2}}
    method = scipy_method("umda", seed=0, maxfev=200)
    assert scipy.optimize.minimize(objective, [3, 3, 3], method=method, **options).x[0] >= 2
    assert 1 <= objective.points.min() < objective.points.max() <= 3
