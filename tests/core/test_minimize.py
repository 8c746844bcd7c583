import itertools
import pickle

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

from algorithms import minimize
from stochbn import InputError

BOX = [(-2.0, 2.0)] * 2


def test_the_defaults_solve_a_problem(valley):
    result = minimize(valley, BOX, seed=0)
    assert (result.method, result.success) == ("sbn-es", True)
    assert result.nfev < 20_000  # it ends by itself
    assert result.x == pytest.approx([0.3, 0.3], abs=1e-6)


@pytest.mark.parametrize(
    ("function", "options", "success", "words"),
    [
        (sum, {}, True, "used the budget of 100"),
        (sum, {"target": 0}, True, "reached the target"),
        (sum, {"target": -9}, False, "-9 was not reached"),
        (sum, {"target": 0, "constraints": lambda x: 1}, False, "met the constraints"),
        (sum, {"callback": lambda result: True}, False, "callback"),
        (sum, {"callback": lambda result: next(iter(()))}, False, "callback"),
        (sum, {"max_time": 0}, True, "time limit"),
        (lambda x: -np.inf, {}, False, "-inf"),
    ],
)
def test_success_and_message(plain, function, options, success, words):
    result = minimize(function, BOX, plain, max_evals=100, seed=0, **options)
    assert result.success is success
    assert words in result.message


def test_the_time_limit_is_checked_after_every_call(plain, recorded, monkeypatch):
    objective = recorded()
    monkeypatch.setattr("time.monotonic", lambda: len(objective.calls))
    assert minimize(objective, BOX, plain, max_time=30_005).nfev == 30_005


def test_the_callback_sees_each_generation(plain, valley):
    seen = []

    def watch(result):
        seen.append((result.nit, result.nfev, result.fun))
        assert valley(result.x) == result.history["best"].iloc[-1]
        assert list(result.network.nodes) == ["x0", "x1"]
        assert not hasattr(result, "jac")
        result.x[:] = 99

    result = minimize(valley, BOX, plain, max_evals=50, seed=0, callback=watch)
    assert seen == list(result.history[["generation", "nfev", "best"]].itertuples(index=False))


def test_the_history_holds_each_generations_median(plain):
    values = itertools.count()
    result = minimize(lambda x: -next(values), BOX, plain, max_evals=11, population_size=5)
    assert result.history.to_numpy().tolist() == [
        [1, 5, -4, -2],
        [2, 10, -9, -7],
        [3, 11, -10, -10],
    ]


@pytest.mark.parametrize("batch", [False, True])
def test_forms_of_constraints_agree(plain, batch, assert_same_run):
    def length(x):
        return (x**2).sum(axis=-1)

    def run(function, constraints):
        return minimize(function, BOX, plain, 600, seed=0, constraints=constraints, batch=batch)

    ours = run(length, lambda x: 1 - x.sum(axis=-1))
    assert ours.x.sum() >= 1
    assert (ours.violation, ours.fun) == (0, pytest.approx(0.5, abs=0.05))
    for other in (
        [lambda x: 1 - x.sum(axis=-1), lambda x: x - 9],
        {"type": "ineq", "fun": lambda x, least: x.sum() - least, "args": (1,)},
        NonlinearConstraint(np.sum, 1, np.inf),
        LinearConstraint([[1, 1]], 1, np.inf),
    ):
        assert_same_run(ours, run(length, other))
    assert_same_run(ours, run(lambda x: (length(x), 1 - x.sum(axis=-1)), "returned"))


def test_a_tiny_feasible_region_is_found_through_the_violation(plain):
    result = minimize(sum, BOX, plain, 1000, seed=0, constraints=lambda x: np.abs(x - 1) - 1e-4)
    assert result.history["violation"].iloc[0] > 0
    assert result.success


def test_a_failed_call_can_rank_worst(plain, valley):
    def fragile(x):
        return valley(x) if x[0] > 0 else 1 / 0

    with pytest.warns(RuntimeWarning, match="ZeroDivisionError") as caught:
        assert minimize(fragile, BOX, plain, target=1e-6, seed=0, on_error="worst").success
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"max_eval": 5}, "Did you mean 'max_evals'"),
        ({"worker": 2}, "Did you mean 'workers'"),
        ({"method": "cma"}, "method must be one of.*'rsboa'"),
        ({"fun": 3}, "must be a function"),
        ({"fun": lambda x: None}, "real numbers.*None"),
        ({"fun": lambda x: x}, "one number a point"),
        ({"callback": 3}, "callback must be"),
        ({"on_error": "skip"}, "on_error"),
        ({"max_time": -1}, "max_time"),
        ({"checkpoint": True}, "path of a file"),
        ({"timeout": 0}, "timeout"),
        ({"maximize": "no"}, "maximize must be True or False"),
        ({"workers": 0}, "workers"),
        ({"constraints": "returned"}, "must return a pair"),
        ({"constraints": [3]}, "a constraint must be"),
        ({"constraints": {"type": "equal", "fun": sum}}, "type must be"),
        ({"constraints": lambda x: x[:, 0] > 0, "batch": True, "fun": lambda x: x[:, 0]}, "True"),
    ],
)
def test_bad_options(options, words):
    with pytest.raises(InputError, match=words):
        minimize(**{"fun": sum, "bounds": BOX, "max_evals": 30} | options)


def test_a_result_prints_briefly_with_names_as_text(plain):
    bounds = {"<script>\x1b[31m": (0, 1)} | {f"v{index}": (0, 1) for index in range(99)}
    result = pickle.loads(pickle.dumps(minimize(sum, bounds, plain, max_evals=40, seed=0)))
    text, page = str(result), result._repr_html_()
    assert f"v0 = {result.x[1]:.10g}" in text
    assert "and 80 more" in text
    assert "\x1b" not in text + page
    assert "&lt;script&gt;" in page
    assert "<script>" not in page


def test_a_result_prints_its_links():
    def coupled(x):
        return (x[0] - x[2]) ** 2 * 1000 + x @ x

    result = minimize(coupled, dict.fromkeys("abc", (-1, 1)), "rsboa", target=1e-8, seed=0)
    assert "links: a -- c" in str(result) or "links: c -- a" in str(result)


def test_args_follow_the_point(plain, assert_same_run):
    def run(function, **options):
        return minimize(function, BOX, plain, 60, seed=0, constraints=lambda x: x[0], **options)

    closed = run(lambda x: x @ [1, 2])
    assert_same_run(run(lambda x, a, b: x @ [a, b], args=(1, 2)), closed)
    assert_same_run(run(np.dot, args=[1, 2]), closed)


@pytest.mark.parametrize("asynchronous", [False, True])
def test_maximizing_mirrors_minimizing(method, valley, asynchronous):
    def run(sign):
        def objective(x):
            return np.nan if x[0] < -1 else sign * valley(x)

        options = {"earlier": ([[1, 1], [0, 1]], [sign * 1, sign * 5]), "target": sign * 0.02}
        options |= {"maximize": sign < 0, "asynchronous": asynchronous, "seed": 0}
        return minimize(objective, BOX, method, 200, **options)

    low, high = run(1), run(-1)
    assert (high.x.tolist(), high.fun, high.success) == (low.x.tolist(), -low.fun, low.success)
    assert high.history[["best", "median"]].equals(-low.history[["best", "median"]])


def test_the_callback_sees_the_generations_points_and_values(plain, recorded, valley):
    objective, seen = recorded(), []
    minimize(objective, BOX, plain, 50, maximize=True, callback=seen.append)
    assert [len(interim.population) for interim in seen] == [20, 20, 10]
    np.testing.assert_array_equal(np.vstack([s.population for s in seen]), objective.points)
    assert seen[1].population_energies.tolist() == list(map(valley, seen[1].population))


@pytest.mark.parametrize(
    ("integers", "whole"),
    [([0, 0, 1], [2]), (np.array([1.0, 0, 1]), [0, 2]), ([0, 0, 0], []), ([0, 1], [0, 1])],
)
def test_integers_as_scipys_integrality(plain, integers, whole):
    points = plain([(0, 9)] * 3, integers=integers).ask()
    assert np.flatnonzero((points % 1 == 0).all(axis=0)).tolist() == whole


@pytest.mark.parametrize("option", [{"tol": 1e-3}, {"restarts": 2}])
def test_a_method_that_cannot_honour_tol_or_restarts_refuses_it(plain, option):
    with pytest.raises(InputError, match=f"plain has no option '{next(iter(option))}'"):
        minimize(sum, BOX, plain, **option)


def test_a_caveat_is_printed_with_the_links(plain):
    class Unsure(plain):
        def _network_caveat(self):
            return "one pair is untested"

    assert str(minimize(sum, BOX, Unsure, 5)).split()[-7:-4] == ["none", "found", "yet"]
