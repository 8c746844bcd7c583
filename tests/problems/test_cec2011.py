import pickle

import numpy as np
import pytest
import scipy

from algorithms.problems import cec2011, get_problem
from stochbn import InputError

minionpy = pytest.importorskip("minionpy")


@pytest.mark.parametrize("number", range(1, 23))
def test_a_pickled_problem_gives_minionpys_values(number):
    problem = pickle.loads(pickle.dumps(cec2011(number)))
    points = np.random.default_rng(0).uniform(*problem.bounds.T, (5, problem.dim))
    expected = minionpy.CEC2011Functions(number).evaluate(points)
    np.testing.assert_array_equal(problem(points), expected)


def test_coincident_atoms_are_rejected():
    problem = cec2011(2)
    point = np.random.default_rng(0).uniform(*problem.bounds.T)
    point[3:6] = point[:3]
    assert minionpy.CEC2011Functions(2).evaluate(point)[0] < 1e9
    assert problem(point) == np.inf


def test_no_relaxed_cluster_is_below_the_stated_minimum():
    problem = cec2011(2)
    lattice = np.indices((2, 2, 3)).reshape(3, -1).T[:10].ravel()
    start = lattice + np.random.default_rng(0).normal(0, 0.1, 30)
    assert problem.optimum <= scipy.optimize.minimize(problem, start).fun < -20


def test_the_catalyst_problem_has_its_published_minimum():
    problem = cec2011(3)
    values = problem(np.linspace(*problem.bounds[0], 2001)[:, None])
    assert values.min() == pytest.approx(1.1515e-5, rel=1e-3)


def test_the_messenger_problem_has_the_competitions_bounds():
    assert cec2011(21).bounds[:2, 1].tolist() == [2300, 4.05]


def test_corners_without_a_value_rank_worst():
    problem = cec2011(5)
    corners = np.where(np.random.default_rng(0).random((300, 30)) < 0.5, *problem.bounds.T)
    values = problem(corners)
    assert np.all(values > -np.inf)
    assert np.isinf(values).any()


def test_refuses_other_numbers_and_dimensions():
    with pytest.raises(InputError, match="1 to 22"):
        cec2011(23)
    with pytest.raises(InputError, match="has 6 variables"):
        get_problem("cec2011:1", dim=10)
