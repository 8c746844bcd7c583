"""The descent and its parts, against dense linear algebra and scipy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import lsq_linear, rosen, rosen_der, rosen_hess
from scipy.stats import ortho_group

from algorithms import SBNES
from algorithms.methods.sbnes.base.box import Box
from algorithms.methods.sbnes.base.probes import ProbeTask
from algorithms.methods.sbnes.descent.differences import (
    Site,
    conjugate_gradient,
    sparse_derivatives,
)
from algorithms.methods.sbnes.descent.line_search import LineSearch
from algorithms.methods.sbnes.descent.quadratic import convex_factor, minimum_in_box, secant_update
from algorithms.methods.sbnes.descent.quasi_newton import Descent, Ending, descend
from algorithms.methods.sbnes.strategy.shortcut import descend_if_smooth


def box(size, reach=5.0):
    return Box(np.full(size, -reach), np.full(size, reach), np.zeros(size), np.zeros(size))


def chain(size):
    return np.eye(size, k=1, dtype=bool) | np.eye(size, k=-1, dtype=bool)


def root(size, seed=0, condition=1e3):
    return np.geomspace(1, condition, size)[:, None] * ortho_group.rvs(size, random_state=seed)


def complete(function, plan, *arguments):
    task = ProbeTask(plan, 0, *arguments)
    while not task.done:
        task.update(np.array([function(x) for x in task.propose(1000)], dtype=float))
    return task.outcome, task.cost


def run(function, start, links=None, tol=0.0):
    size = len(start)
    descent = Descent(np.array(start, dtype=float), np.ones(size), box(size), tol)
    return complete(function, descend, descent, links)


@given(st.integers(2, 25), st.integers(0, 1000))
def test_the_step_is_the_minimum_within_the_box(size, seed):
    rng, matrix = np.random.default_rng(seed), root(size, seed)
    goal = matrix @ rng.uniform(-3, 3, size)
    lower, upper = -rng.choice([0, 1, np.inf], size), rng.choice([0.5, 2], size)
    step = minimum_in_box(-goal @ matrix, *convex_factor(matrix.T @ matrix), lower, upper)
    least = lsq_linear(matrix, goal, (lower, upper), "bvls", 1e-14, max_iter=999).cost
    assert ((step >= lower) & (step <= upper)).all()
    assert ((matrix @ step - goal) ** 2).sum() / 2 == pytest.approx(least, rel=1e-6, abs=1e-6)


@given(st.integers(1, 8), st.integers(0, 1000))
def test_any_model_is_made_convex_and_an_update_meets_the_secant_equation(size, seed):
    rng = np.random.default_rng(seed)
    entries, (step, change) = rng.normal(size=(size, size)), rng.normal(size=(2, size))
    hessian, factor = convex_factor(entries + entries.T)
    np.testing.assert_allclose(factor @ factor.T, hessian, atol=1e-9)
    updated = secant_update(hessian, step, change)
    assert np.linalg.eigvalsh(updated)[0] > 0
    if step @ change > 0:
        np.testing.assert_allclose(updated @ step, change, atol=1e-6)


@pytest.mark.parametrize("first", [1e-3, 1, 100])
def test_the_line_search_finds_the_minimum_from_any_first_length(first):
    line, length = LineSearch(np.cosh(2), -np.sinh(2), 1e-4, 0), first
    while length is not None:
        line.add(length, np.cosh(length - 2) if length < 50 else np.inf)
        length = line.next_length()
    assert line.lengths[line.best] == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize("central", [False, True])
def test_differences_match_the_derivatives_and_stay_in_the_box(central):
    def function(x):
        assert (np.abs(x) <= 2).all()
        return rosen(x)

    point = np.array([2, 0.3, -1, 1.5, -2])
    site = Site(point, rosen(point), 1e-12, np.ones(5), box(5, 2.0))
    model = convex_factor(rosen_hess(point))
    (gradient, _), _ = complete(function, lambda _: conjugate_gradient(site, *model, central))
    np.testing.assert_allclose(gradient, rosen_der(point), rtol=1e-6)

    places = model[0].diagonal(), np.arange(5), np.argwhere(np.eye(5, k=1))
    (slopes, own, mixed), cost = complete(function, lambda _: sparse_derivatives(site, *places))
    np.testing.assert_allclose(slopes, rosen_der(point), rtol=1e-5)
    np.testing.assert_allclose(own, rosen_hess(point).diagonal(), rtol=1e-3)
    np.testing.assert_allclose(mixed, rosen_hess(point).diagonal(1), rtol=1e-3)
    assert cost == 14


@pytest.mark.parametrize(
    ("disguise", "error"),
    [(float, 1e-12), (lambda value: value + 1e4 - 1e4, 1e-9), (np.float32, 1e-3)],
)
def test_an_ill_conditioned_bowl_is_solved_however_its_values_are_rounded(disguise, error):
    matrix = root(8, condition=1e5)
    descent, cost = run(lambda x: disguise(((matrix @ (x - 1)) ** 2).sum()), np.zeros(8))
    assert descent.value < error
    assert cost < 1_000


def test_a_bowl_whose_minimum_lies_outside_the_box():
    matrix, centre = root(25), np.random.default_rng(1).uniform(-8, 8, 25)
    descent, _ = run(lambda x: ((matrix @ (x - centre)) ** 2).sum() / 2, np.zeros(25))
    least = lsq_linear(matrix, matrix @ centre, (-5, 5), "bvls", max_iter=999).cost
    assert descent.value == pytest.approx(least)
    assert descent.ending is Ending.CONVERGED


def test_known_links_make_an_iteration_cheaper_than_a_gradient():
    descent, cost = run(rosen, np.zeros(60), chain(60))
    assert descent.value < 1e-12
    assert cost < 0.7 * 60 * descent.iterations


def test_a_tolerance_ends_the_descent_sooner():
    (rough, less), (fine, more) = (run(lambda x: sum(x**4), [1, 2, 4], tol=t) for t in (1e-4, 0))
    assert rough.ending is Ending.CONVERGED
    assert fine.value < rough.value < 1e-3
    assert less < more / 2


@pytest.mark.parametrize(
    ("function", "ending"),
    [
        (lambda x, rng: (1 + x @ x) * rng.normal(1, 0.01), Ending.NOISY),
        (lambda x, _: np.abs(root(10, condition=1) @ x).max(), Ending.ROUGH),
        (lambda x, _: 1.0, Ending.ROUGH),
        (lambda x, _: x @ x if x[0] > 0.9 else np.inf, Ending.BLOCKED),
    ],
)
def test_the_descent_soon_gives_up_where_it_cannot_work(function, ending):
    rng = np.random.default_rng(0)
    descent, cost = run(lambda x: function(x, rng), np.linspace(1, 3, 10))
    assert descent.ending is ending
    assert cost < 700


@pytest.mark.parametrize("ripple", [0, 1])
def test_a_run_descends_only_where_the_objective_is_smooth_at_its_scale(ripple):
    def function(x):
        return x @ x + ripple * np.cos(200 * x).sum()

    start = np.linspace(1, 2, 8)
    descent = Descent(start, np.ones(8), box(8))
    found, cost = complete(function, descend_if_smooth, descent, 0.3 * np.eye(8), None)
    assert (found is None and cost < 10) if ripple else found.value < 1e-20


def test_values_that_overflow_the_model_end_the_descent_without_a_warning():
    optimizer = SBNES([(-2, 2)] * 3, seed=0, noisy=False)
    for values in ([1, 0], [2e-309, 0, 0, 0, 2, 0, 0, 1], [0, *[5e153] * 5]):
        optimizer.tell(optimizer.ask(), values)
    assert len(optimizer.ask()) == 8  # a generation of the strategy
