import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from stochbn import InputError
from stochbn.gaussian import Conditionals, Statistics, statistics

COMPLETE = np.triu(np.ones((4, 4), dtype=bool), 1)


def correlated(count, dimension, rng):
    return rng.normal(size=(count, dimension)) @ rng.normal(size=(dimension, dimension)) + 3


def test_statistics_agree_with_numpy_across_chunks(rng, monkeypatch):
    monkeypatch.setattr(statistics, "_CHUNK_CELLS", 1)
    rows = correlated(1000, 4, rng) + np.arange(1000)[:, None] / 100
    found = Statistics.from_rows(rows)
    assert (found.count, found.dimension) == (1000, 4)
    assert found.rows is rows
    np.testing.assert_allclose(found.mean, rows.mean(axis=0))
    np.testing.assert_allclose(found.covariance, np.cov(rows.T, bias=True))
    part = found.subset([3, 1])
    np.testing.assert_allclose(part.correlation, np.corrcoef(part.rows.T))
    np.testing.assert_allclose(part.scale, rows[:, [3, 1]].std(axis=0))


@pytest.mark.parametrize(("factor", "offset"), [(1e-200, 0), (1e-9, 0), (1e300, 0), (1, 1e9)])
def test_statistics_are_stable_at_any_scale(rng, factor, offset):
    rows = correlated(200, 3, rng)
    found = Statistics.from_rows(rows * [factor, 1, 1] + [offset, 0, 0])
    np.testing.assert_allclose(found.correlation, np.corrcoef(rows.T), atol=1e-7)
    np.testing.assert_allclose(found.scale[0], factor * rows[:, 0].std(), rtol=1e-7)


def test_a_constant_column_is_exactly_constant(rng):
    found = Statistics.from_rows(np.column_stack([np.full(7, 0.1), rng.normal(size=7)]))
    assert (found.mean[0], found.scale[0]) == (0.1, 0.0)
    np.testing.assert_array_equal(found.correlation, np.eye(2))


@pytest.mark.parametrize("rows", [np.empty((0, 2)), [1.0, 2.0], [[np.nan]], [[1.0], [np.inf]]])
def test_statistics_refuse_unusable_rows(rows):
    with pytest.raises(InputError):
        Statistics.from_rows(rows)


@given(st.integers(0, 10_000), st.integers(1, 9), st.floats(0, 1))
def test_equations_are_least_squares(random_dag, seed, dimension, density):
    rng = np.random.default_rng(seed)
    rows, dag = correlated(40, dimension, rng), random_dag(dimension, density, rng)
    model = Conditionals.fit(Statistics.from_rows(rows), dag)
    expected = np.zeros(40)
    for node in range(dimension):
        design = np.column_stack([np.ones(40), rows[:, dag[:, node]]])
        beta = np.linalg.lstsq(design, rows[:, node])[0]
        residual = rows[:, node] - design @ beta
        found = [model.intercepts[node], *model.coefficients[dag[:, node], node]]
        np.testing.assert_allclose(found, beta, rtol=1e-5, atol=1e-7)
        np.testing.assert_allclose(model.whiten(rows)[:, node], stats.zscore(residual), atol=1e-5)
        expected += stats.norm.logpdf(residual, scale=residual.std())
    assert not model.coefficients[~dag].any()
    np.testing.assert_allclose(model.log_density(rows), expected, atol=1e-4)


def test_samples_of_a_complete_dag_have_the_moments_of_the_data(rng):
    fitted = Statistics.from_rows(correlated(50, 4, rng))
    drawn = Statistics.from_rows(Conditionals.fit(fitted, COMPLETE.T).sample(100_000, rng))
    np.testing.assert_allclose((drawn.mean - fitted.mean) / fitted.scale, 0, atol=0.02)
    np.testing.assert_allclose(drawn.scale, fitted.scale, rtol=0.01)
    np.testing.assert_allclose(drawn.correlation, fitted.correlation, atol=0.015)


@given(st.integers(0, 10_000), st.integers(1, 12))
def test_fewer_rows_than_columns_give_samples_in_their_span(seed, count):
    rng = np.random.default_rng(seed)
    rows = correlated(count, 20, rng)
    model = Conditionals.fit(Statistics.from_rows(rows), np.tri(20, k=-1, dtype=bool))
    centred, drawn = rows - rows.mean(axis=0), model.sample(50, rng) - rows.mean(axis=0)
    np.testing.assert_allclose(drawn @ np.linalg.pinv(centred, 1e-9) @ centred, drawn, atol=1e-3)
    assert np.abs(drawn).max() <= 8 * np.abs(centred).max() + 1e-12
    assert np.isfinite(model.log_density(rows)).all()
    assert np.isfinite(model.whiten(rows)).all()


def test_a_residual_of_a_millionth_is_not_rounded_away(rng):
    x, noise = rng.normal(size=(2, 500))
    fitted = Statistics.from_rows(np.column_stack([x, x + 1e-6 * noise]))
    model = Conditionals.fit(fitted, COMPLETE[:2, :2])
    assert model.deviations[1] == pytest.approx(1e-6 * noise.std(), rel=0.01)


def test_posterior_draws_have_the_covariance_of_the_textbook(rng):
    rows = correlated(15, 4, rng)
    fitted = Statistics.from_rows(rows)
    draws = [Conditionals.draw(fitted, COMPLETE, rng) for _ in range(4000)]
    betas = np.array([[m.intercepts[3], *m.coefficients[:3, 3]] for m in draws])
    design = np.column_stack([np.ones(15), rows[:, :3]])
    beta, squares = np.linalg.lstsq(design, rows[:, 3])[:2]
    variance = squares[0] / (15 - 4 - 2)  # The mean of a scaled inverse chi-square.
    root = np.linalg.cholesky(variance * np.linalg.inv(design.T @ design))
    white = np.linalg.solve(root, (betas - beta).T)
    np.testing.assert_allclose(white @ white.T / 4000, np.eye(4), atol=0.1)
    assert np.mean([m.deviations[3] ** 2 for m in draws]) == pytest.approx(variance, rel=0.04)


@pytest.mark.parametrize("graph", [np.ones((4, 4)), np.zeros((3, 3))])
def test_conditionals_refuse_a_cycle_or_a_wrong_shape(rng, graph):
    with pytest.raises(InputError):
        Conditionals.fit(Statistics.from_rows(correlated(9, 4, rng)), graph)


def test_frequencies_give_the_statistics_of_the_expanded_rows(monkeypatch):
    rng = np.random.default_rng(0)
    rows, counts = rng.normal(size=(700, 3)).cumsum(axis=1), rng.integers(0, 5, 700)
    expanded = Statistics.from_rows(rows.repeat(counts, axis=0))
    monkeypatch.setattr(statistics, "_CHUNK_CELLS", 1)
    counted = Statistics.from_rows(rows, counts)
    assert (counted.count, counted.row_count) == (counts.sum(), np.count_nonzero(counts))
    np.testing.assert_allclose(counted.mean, expanded.mean)
    np.testing.assert_allclose(counted.covariance, expanded.covariance)
    with pytest.raises(ValueError, match="frequencies"):
        Statistics.from_rows(rows, -counts)
