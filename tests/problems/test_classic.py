import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from optproblems import continuous

from algorithms.problems import Problem, get_problem
from algorithms.problems.classic import CLASSIC_NAMES
from stochbn import InputError


def trap(block):
    if all(0.8 <= y <= 1 for y in block):
        return 1.0
    return 0.8 - math.sqrt(sum(y * y for y in block) / len(block))


def michalewicz(x):
    return -sum(math.sin(v) * math.sin(i * v * v / math.pi) ** 20 for i, v in enumerate(x, 1))


OBVIOUS = {
    "sphere": continuous.sphere,
    "griewank": continuous.griewank,
    "rastrigin": continuous.RastriginFunction(),
    "rosenbrock": continuous.rosenbrock,
    "ackley": continuous.ackley,
    "summation-cancellation": lambda x: -1 / (1e-5 + sum(abs(sum(x[: i + 1])) for i in range(6))),
    "michalewicz": michalewicz,
    "rdp": lambda x: -sum(trap(x[i : i + 2]) for i in (0, 2, 4)),
    "rnp": lambda x: sum(continuous.rosenbrock(x[i : i + 2]) for i in (0, 2, 4)),
}


@pytest.mark.parametrize("name", CLASSIC_NAMES)
def test_matches_the_obvious_version(name):
    problem = get_problem(name, 6)
    points = np.random.default_rng(0).uniform(*problem.bounds.T, (60, 6))
    np.testing.assert_allclose(problem(points), [OBVIOUS[name](list(x)) for x in points], 1e-10)
    assert problem.optimum == pytest.approx(OBVIOUS[name](list(problem.solution)), abs=1e-12)


@pytest.mark.parametrize("name", CLASSIC_NAMES)
def test_a_shift_moves_the_solution_and_keeps_the_minimum(name):
    plain, moved = get_problem(name, 6), get_problem(name, 6, shift=True, seed=1)
    moved = pickle.loads(pickle.dumps(moved))
    lower, upper = moved.bounds.T
    assert np.all((lower < moved.solution) & (moved.solution < upper))
    assert not np.allclose(moved.solution, plain.solution)
    assert not np.allclose(moved.solution, get_problem(name, 6, shift=True, seed=2).solution)
    assert moved(moved.solution) == pytest.approx(plain.optimum, abs=1e-9)
    assert moved(np.random.default_rng(0).uniform(lower, upper, (2000, 6))).min() >= moved.optimum


@pytest.mark.parametrize(("dim", "known"), [(2, -1.8013034), (5, -4.687658), (10, -9.6601517)])
def test_michalewicz_minimum_is_the_known_one(dim, known):
    assert get_problem("michalewicz", dim).optimum == pytest.approx(known, abs=1e-6)


def test_michalewicz_solution_beats_a_fine_grid_in_every_variable():
    problem = get_problem("michalewicz", 40)
    grid = np.linspace(0, np.pi, 20_001)
    terms = -np.sin(grid) * np.sin(np.arange(1, 41)[:, None] * grid**2 / np.pi) ** 20
    assert problem.optimum <= problem(grid[terms.argmin(axis=1)])


def test_blocks_of_another_size():
    assert get_problem("rdp", 6, block=3)([0.9, 0.9, 0.9, 0, 0, 0]) == pytest.approx(-1.8)
    assert get_problem("rnp", 6, block=3)([1, 1, 1, 0, 0, 0]) == 2


def test_another_range():
    assert get_problem("Ackley", 2, bounds=(-6, 6)).bounds.tolist() == [[-6, 6], [-6, 6]]


@given(st.sampled_from([*CLASSIC_NAMES, "cec2005:11", "cec2005:24"]), arrays(float, (3, 2)))
def test_any_floats_give_values_without_a_warning(name, points):
    assert get_problem(name, 2)(points).shape == (3,)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("spere", {}, "no problem 'spere'"),
        ("sphere", {"dim": 0}, "dim"),
        ("rnp", {"dim": 5}, "blocks of 2"),
        ("sphere", {"block": 2}, "only rdp and rnp"),
        ("rosenbrock", {"bounds": (-1, 0)}, "hold its solution"),
        ("sphere", {"bounds": [1, 2, 3]}, "pair"),
        ("rdp", {"bounds": (0, 2)}, "own box"),
        ("cec2005:1", {"bounds": (0, 2)}, "own box"),
    ],
)
def test_bad_requests_name_the_cause(name, options, message):
    with pytest.raises(InputError, match=message):
        get_problem(name, **options)


def test_wrong_shapes_are_refused():
    with pytest.raises(InputError, match=r"not shape \(3,\)"):
        get_problem("sphere", 2)([1, 2, 3])
    with pytest.raises(InputError, match="pair a variable"):
        Problem("mine", np.sum, [0, 1])
