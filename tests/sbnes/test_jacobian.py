"""The pattern of the Jacobian, its differences, and the outputs' Hessians."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import NonlinearConstraint

from algorithms import minimize
from algorithms.methods.sbnes.descent.vector_curvature import Curvatures, Secants
from algorithms.methods.sbnes.grouping.jacobian_pattern import colour, group_tests

SIZE = 100


def random_pattern(rng, rows, size, each):
    return rng.random((rows, size)).argsort(axis=1) < each


def links(result):
    edges = result.network.edge_probabilities.to_numpy()
    return edges + edges.T


def shares_an_output(depends):
    return (depends.T @ depends) & ~np.eye(len(depends.T), dtype=bool)


@given(st.integers(0, 10**6))
@settings(max_examples=20, deadline=None, derandomize=True)
def test_no_output_depends_on_two_variables_of_a_group(seed):
    depends = random_pattern(np.random.default_rng(seed), 30, 20, 3)
    groups = colour(depends, 20)
    assert not (shares_an_output(depends) & (groups == groups[:, None])).any()


@pytest.mark.parametrize(("each", "most"), [(2, 50), (4, 90)])
def test_group_tests_keep_every_true_entry_and_cost_a_fraction_of_a_sweep(each, most):
    rng, calls = np.random.default_rng(0), 0
    depends = random_pattern(rng, 300, 300, each)
    plan = group_tests(np.zeros(300), np.zeros(300), rng.uniform(1, 2, 300), np.zeros(300))
    with pytest.raises(StopIteration) as end:  # noqa: PT012
        points = next(plan)
        while True:
            calls += len(points)
            points = plan.send(points @ depends.T)
    assert (end.value.value.depends >= depends).all()
    assert calls <= most


def test_a_sparse_fit_costs_about_one_sweep_and_returns_its_pattern():
    order = np.random.default_rng(0).permutation(SIZE)

    def broyden(x):
        chain = np.pad(x[order], 1)
        return (3 - 2 * chain[1:-1]) * chain[1:-1] - chain[:-2] - 2 * chain[2:] + 1

    options = {"residuals": True, "x0": -np.ones(SIZE), "target": 1e-12, "seed": 0}
    result = minimize(broyden, [(-5, 5)] * SIZE, max_evals=150, **options)
    assert result.success
    depends = np.array([broyden(axis) != 1 for axis in 0.1 * np.eye(SIZE)]).T
    np.testing.assert_array_equal(links(result) > 0.5, shares_an_output(depends))


def test_a_dependence_that_the_start_hides_is_found_later():
    size = 60

    def hinged(x):
        return np.append(x - 1, 3 * (x[1:] - 1) + 5 * np.maximum(x[:-1] - 0.5, 0) ** 2)

    options = {"residuals": True, "x0": np.zeros(size), "max_evals": 12 * size, "seed": 0}
    result = minimize(hinged, [(-2, 2)] * size, **options)
    assert (np.diag(links(result), 1) > 0.9).all()
    slope = [
        (hinged(result.x + s) ** 2 - hinged(result.x - s) ** 2).sum() for s in 1e-6 * np.eye(size)
    ]
    assert np.abs(slope).max() / 2e-6 < 1e-3


def test_sparse_constraints_need_few_sweeps_for_a_separable_objective():
    wanted = np.random.default_rng(0).normal(size=(SIZE // 2, 2))
    circles = NonlinearConstraint(lambda x: (x.reshape(-1, 2) ** 2).sum(axis=1), 1, 1)
    best = ((np.linalg.norm(wanted, axis=1) - 1) ** 2).sum()
    result = minimize(
        lambda x: ((x - wanted.ravel()) ** 2).sum(),
        [(-3, 3)] * SIZE,
        constraints=circles,
        x0=np.full(SIZE, 0.5),
        target=best + 1e-4,
        max_evals=10 * SIZE,
        seed=0,
    )
    assert result.success
    pairs = np.kron(np.eye(SIZE // 2), [[0, 1], [1, 0]]) > 0
    np.testing.assert_array_equal(links(result) > 0.5, pairs)


def test_a_few_steps_settle_the_hessians_of_sparse_quadratics():
    rng, size, rows = np.random.default_rng(0), 40, 25
    depends = random_pattern(rng, rows, size, 3)
    hessians = rng.normal(size=(rows, size, size)) * depends[:, :, None] * depends[:, None, :]
    hessians += hessians.transpose(0, 2, 1)
    learned = Curvatures((rows, size)).for_pattern(depends)
    for step in rng.normal(size=(12, size)):
        steps, errors = np.tile(step, (rows, 1)), np.full((rows, size), 1e-12)
        learned = learned.updated(Secants(steps, hessians @ step, errors), np.ones(size))
        np.testing.assert_allclose(learned.times(step), hessians @ step, atol=1e-8)
    weights = rng.normal(size=rows)
    expected = np.tensordot(weights, hessians, 1)
    assert np.linalg.norm(learned.combined(weights) - expected) < 0.3 * np.linalg.norm(expected)
    wider = learned.for_pattern(depends | random_pattern(rng, rows, size, 1))
    np.testing.assert_allclose(wider.combined(weights), learned.combined(weights), atol=1e-12)
