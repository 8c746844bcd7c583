"""SBN-ES on problems with constraints."""

import copy
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize
from scipy.optimize import LinearConstraint, NonlinearConstraint

from algorithms import SBNES, minimize
from algorithms.methods.sbnes.descent.subproblem import Subproblem, least_distance

HS71_BEST = 17.0140173
HS71_BOUNDS, HS71_START = [(1, 5)] * 4, [1, 5, 5, 1]


def hs71(x):
    """Hock and Schittkowski's problem 71: the value, an inequality and an equality."""
    return x[0] * x[3] * x[:3].sum() + x[2], [25 - x.prod()], [x @ x - 40]


def rounded(numbers, digits=6):
    return np.array([float(f"{number:.{digits}g}") for number in np.ravel(numbers)])


def solve_hs71(function=hs71, **options):
    options = {"x0": HS71_START, "max_evals": 150, "seed": 0, "constraints": "returned"} | options
    return minimize(function, HS71_BOUNDS, **options)


HS71_FORMS = {
    "objects": [
        NonlinearConstraint(np.prod, 25, np.inf),
        NonlinearConstraint(lambda x: x @ x, 40, 40),
    ],
    "dicts": [
        {"type": "ineq", "fun": lambda x: x.prod() - 25},
        {"type": "eq", "fun": lambda x: x @ x - 40},
    ],
    "a pair of inequalities": [lambda x: [25 - x.prod(), x @ x - 40, 40 - x @ x]],
}


@pytest.mark.parametrize("form", HS71_FORMS)
def test_hock_schittkowski_71_is_solved_as_an_equality(form):
    result = solve_hs71(lambda x: hs71(x)[0], constraints=HS71_FORMS[form], max_evals=100)
    assert result.success
    assert result.fun == pytest.approx(HS71_BEST, abs=1e-5)
    assert result.x.prod() >= 25
    assert abs(result.x @ result.x - 40) <= 1e-6


def test_an_equality_written_as_a_band_is_solved_too():
    band = [lambda x: [25 - x.prod(), abs(x @ x - 40) - 1e-4]]
    values = [
        solve_hs71(
            lambda x: hs71(x)[0], constraints=band, max_evals=500, target=17.015, seed=seed
        ).fun
        for seed in range(3)
    ]
    assert np.median(values) == pytest.approx(HS71_BEST, abs=1e-2)


def test_rounded_outputs_do_not_stop_the_descent():
    def simulator(x):
        value, below, equal = hs71(x)
        return rounded(value)[0], rounded(below), rounded(equal)

    result = solve_hs71(simulator)
    assert result.success
    assert hs71(result.x)[0] == pytest.approx(HS71_BEST, abs=1e-3)


def test_calls_that_fail_at_random_are_worked_around():
    def solve(seed):
        rng = np.random.default_rng(seed)
        failure = np.nan, [np.nan], [np.nan]
        return solve_hs71(lambda x: failure if rng.random() < 0.1 else hs71(x), max_evals=300).fun

    assert np.median([solve(seed) for seed in range(3)]) == pytest.approx(HS71_BEST, abs=1e-4)


def test_a_vertex_of_kept_constraints_is_reached_without_a_call_outside():
    def lens(x):
        return np.array([x @ x, (x - [1, 0, 0]) @ (x - [1, 0, 0])])

    def height(x):
        assert (lens(x) <= 1).all()
        return -x[1] - x[2]

    kept = NonlinearConstraint(lens, -np.inf, 1, keep_feasible=True)
    result = minimize(height, [(-2, 2)] * 3, constraints=kept, x0=[2, 2, -2], max_evals=200, seed=0)
    assert result.fun == pytest.approx(-(1.5**0.5), abs=1e-6)


def test_the_bounds_of_a_variable_that_an_equality_is_solved_for_are_followed():
    wanted = np.array([0.9, 0.6, -0.4, -0.2, 0.1, -1])
    simplex = LinearConstraint(np.ones(6), 1, 1)
    result = minimize(
        lambda x: ((x - wanted) ** 2).sum(),
        [(0, 1)] * 6,
        constraints=simplex,
        max_evals=150,
        seed=0,
    )
    np.testing.assert_allclose(result.x, [0.65, 0.35, 0, 0, 0, 0], atol=1e-5)


def test_the_pressure_vessel_gets_its_best_whole_plates():
    def vessel(x):
        shell, head, radius, length = x[0] / 16, x[1] / 16, x[2], x[3]
        cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
        volume = np.pi * radius**2 * (length + 4 / 3 * radius)
        limits = [0.0193 * radius - shell, 0.00954 * radius - head, 1296000 - volume]
        return cost + shell**2 * (3.1661 * length + 19.84 * radius), limits

    bounds = [(1, 99), (1, 99), (10, 200), (10, 200)]
    options = {"constraints": "returned", "integers": [0, 1], "max_evals": 500, "target": 6059.72}
    reached = [minimize(vessel, bounds, seed=seed, **options).success for seed in range(5)]
    assert sum(reached) >= 3


def test_contradictory_constraints_end_without_success():
    apart = [lambda x: [x @ x - 1, 3 - x[0]]]
    result = minimize(lambda x: x[1], [(-4, 4)] * 2, constraints=apart, max_evals=400, seed=0)
    assert not result.success
    assert result.violation > 0


@pytest.mark.parametrize("equal", [False, True])
def test_the_strategy_alone_follows_a_curved_edge(equal):
    sphere = NonlinearConstraint(lambda x: x @ x, 1 if equal else -np.inf, 1)
    options = {"constraints": sphere, "newton": False, "max_evals": 4000, "target": -2 + 1e-5}
    reached = [minimize(np.sum, [(-2, 2)] * 4, seed=seed, **options).success for seed in range(3)]
    assert sum(reached) >= 2


def test_the_strategy_takes_over_at_kinks():
    def steps(x):
        return np.abs(x - 2).max() + 0.1 * np.floor(4 * x).sum() / 4

    ball = [lambda x: x @ x - 3]
    values = [
        minimize(steps, [(-3, 3)] * 3, constraints=ball, max_evals=2500, target=1.23, seed=seed).fun
        for seed in range(3)
    ]
    assert np.median(values) < 1.24  # just below (1, 1, 1) it is 1.225


def drive(optimizer, calls):
    while optimizer.result.nfev < calls:
        points = optimizer.ask()
        values, below, equal = zip(*map(hs71, points), strict=True)
        optimizer.tell(points, values, below, equal)
    return optimizer.result


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))])
def test_a_copy_goes_on_as_the_original_does(clone):
    kept = LinearConstraint(np.ones(4), -np.inf, 12, keep_feasible=True)
    optimizer = SBNES(HS71_BOUNDS, x0=HS71_START, constraints=kept, seed=0)
    for calls in range(3, 30, 4):
        drive(optimizer, calls)
        optimizer.ask()
        twin = clone(optimizer)
        np.testing.assert_array_equal(drive(twin, calls + 3).x, drive(optimizer, calls + 3).x)
        np.testing.assert_array_equal(twin.ask(), optimizer.ask())


def test_results_may_arrive_in_any_order():
    optimizer = SBNES(HS71_BOUNDS, asynchronous=True, seed=0)
    rng, running = np.random.default_rng(0), [optimizer.ask()[0] for _ in range(3)]
    for _ in range(600):
        running.append(optimizer.ask()[0])
        point = running.pop(rng.integers(len(running)))
        value, below, equal = hs71(point)
        optimizer.tell([point], [value], [below], [equal])
    assert optimizer.result.fun == pytest.approx(HS71_BEST, abs=1e-4)


def test_a_checkpoint_resumes_the_same_run(tmp_path):
    solve_hs71(max_evals=17, checkpoint=tmp_path / "run.jsonl")
    resumed = solve_hs71(checkpoint=tmp_path / "run.jsonl")
    np.testing.assert_array_equal(resumed.x, solve_hs71().x)


@given(st.integers(0, 10**6))
@settings(max_examples=20, deadline=None, derandomize=True)
def test_the_subproblem_agrees_with_scipy(seed):
    rng, size, count = np.random.default_rng(seed), 5, 4
    root, slopes = rng.normal(size=(size + 2, size)), rng.normal(size=(count, size))
    hessian, gradient, equal = root.T @ root, 3 * rng.normal(size=size), np.arange(count) < 1
    levels = -slopes @ rng.uniform(-0.5, 0.5, size) - rng.random(count) * ~equal
    subproblem = Subproblem(hessian, slopes, equal, np.zeros(count + 2 * size, dtype=bool))
    step = subproblem.solve(gradient, np.append(levels, -np.ones(2 * size)), radius=100)
    expected = optimize.minimize(
        lambda p: gradient @ p + p @ hessian @ p / 2,
        np.zeros(size),
        method="SLSQP",
        bounds=[(-1, 1)] * size,
        constraints=[
            LinearConstraint(slopes[equal], -levels[equal], -levels[equal]),
            LinearConstraint(slopes[~equal], ub=-levels[~equal]),
        ],
        tol=1e-12,
    )
    np.testing.assert_allclose(step.move, expected.x, atol=1e-4)
    short = subproblem.solve(gradient, np.append(levels, -np.ones(2 * size)), radius=0.01)
    assert np.linalg.norm(short.move) <= 0.02


def test_contradictory_rows_have_no_least_distance():
    assert least_distance(np.array([[1.0, 0], [-1, 0]]), np.array([-1.0, -1])) is None
