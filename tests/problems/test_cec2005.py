import pickle
import random

import numpy as np
import pytest
from optproblems import cec2005 as reference

from algorithms.problems import cec2005, functions
from stochbn import InputError

NUMBERS = range(1, 26)


def points_in(problem, count, seed=0):
    return np.random.default_rng(seed).uniform(*problem.bounds.T, (count, problem.dim))


@pytest.mark.parametrize("number", NUMBERS)
def test_official_check_values(shared, number):
    text = (shared / "cec2005" / "verification" / f"test_data_func{number}.txt").read_text()
    numbers = np.array(text.split(), dtype=float)
    points, values = numbers[:500].reshape(10, 50), numbers[500:]
    assert len(values) == 10
    np.testing.assert_allclose(cec2005(number, 50, noise=False)(points), values, rtol=1e-9)


@pytest.mark.parametrize("dim", [2, 10, 30, 50])
@pytest.mark.parametrize("number", NUMBERS)
def test_agrees_with_optproblems(monkeypatch, number, dim):
    monkeypatch.setattr(random, "gauss", lambda *_: 0.0)
    problem = cec2005(number, dim, noise=False)
    theirs = getattr(reference, f"F{number}")(dim)
    if (number, dim) == (5, 2):
        # The report moves the optimum to -100, then to 100; optproblems skips the second step.
        theirs.B = theirs.A @ [100.0, 100.0]
    near = problem.solution + np.random.default_rng(1).normal(0, 0.01, (2, dim))
    points = np.vstack([points_in(problem, 3), near])
    expected = [theirs.objective_function(list(point)) for point in points]
    np.testing.assert_allclose(problem(points), expected, rtol=1e-8)
    assert problem(problem.solution) == pytest.approx(problem.optimum, abs=1e-10)
    if problem.bounded:
        np.testing.assert_allclose(problem.bounds[:, 0], theirs.min_bounds)
        np.testing.assert_allclose(problem.bounds[:, 1], theirs.max_bounds)


@pytest.mark.parametrize("number", NUMBERS)
def test_only_unbounded_functions_have_their_solution_outside_the_box(number):
    problem = cec2005(number)
    lower, upper = problem.bounds.T
    inside = np.all((lower <= problem.solution) & (problem.solution <= upper))
    assert inside == problem.bounded == (number not in (7, 25))


@pytest.mark.parametrize("number", NUMBERS)
def test_a_pickled_copy_continues_with_the_same_values(number):
    problem = cec2005(number, seed=3)
    points = points_in(problem, 4)
    problem(points)
    copy = pickle.loads(pickle.dumps(problem))
    np.testing.assert_array_equal(copy(points), problem(points))
    assert np.array_equal(problem(points), problem(points)) == (number not in (4, 17, 24, 25))


@pytest.mark.parametrize(("number", "level"), [(4, 0.4), (17, 0.2)])
def test_noise_multiplies_the_error_by_a_half_normal(number, level):
    quiet, noisy = cec2005(number, noise=False), cec2005(number, seed=5)
    points = points_in(quiet, 50)
    ratios = (noisy(points) - noisy.optimum) / (quiet(points) - quiet.optimum)
    draws = np.abs(np.random.default_rng(5).standard_normal(50))
    np.testing.assert_allclose(ratios, 1 + level * draws)


def test_a_long_batch_equals_its_points_one_by_one():
    problem = cec2005(21, 50)
    points = points_in(problem, 400)
    untouched = points.copy()
    np.testing.assert_allclose(problem(points)[::37], [problem(x) for x in points[::37]], 1e-9)
    np.testing.assert_array_equal(points, untouched)
    assert problem(points[:0]).shape == (0,)


def test_far_from_every_centre_the_value_is_finite():
    assert np.isfinite(cec2005(25, noise=False)(np.full(10, 1e3)))


def test_weierstrass_matches_its_definition_at_awkward_points():
    t = np.concatenate([[0, 0.5, -0.5, 1 / 6, 0.5 - 1e-9, 1e-12, 3.25], np.linspace(-2, 2, 600)])
    k = np.arange(21)[:, None]
    waves = 0.5**k * (np.cos(2 * np.pi * 3.0**k * (t + 0.5)) - np.cos(np.pi * 3.0**k))
    np.testing.assert_allclose(functions.weierstrass(t[:, None]), waves.sum(axis=0), atol=1e-10)


def test_halves_round_away_from_zero():
    snapped = functions.snap_to_halves(np.array([0.49, 0.75, -0.75, 1.25, -1.25]))
    assert snapped.tolist() == [0.49, 1.0, -1.0, 1.5, -1.5]


def test_unrotated_functions_take_other_dimensions():
    problem = cec2005(9, 7)
    assert problem(problem.solution + 1) == pytest.approx(-330 + 7)


@pytest.mark.parametrize(
    ("number", "dim", "message"),
    [(0, 10, "number"), (26, 10, "1 to 25"), (3, 7, "2, 10, 30 and 50"), (1, 101, "up to dim")],
)
def test_refuses_what_the_suite_does_not_define(number, dim, message):
    with pytest.raises(InputError, match=message):
        cec2005(number, dim)
