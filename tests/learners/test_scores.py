import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from stochbn.gaussian import Statistics
from stochbn.graphs import cpdag
from stochbn.scores.gaussian import GaussianScore
from stochbn.scores.gaussian_kernels import toggles, total_score
from stochbn.scores.terms import bge

seeds = st.integers(0, 10_000)


def test_bic_agrees_with_pgmpy(simulate):
    from pgmpy.structure_score import BICGauss

    rows, dag = simulate(6, 80, seed=1, density=0.6)
    frame = pd.DataFrame(rows * [1, 10, 0.1, 3, 1, 7] + 5, columns=list("abcdef"))
    reference = BICGauss(frame)
    expected = [
        reference.local_score(name, tuple(frame.columns[dag[:, node]]))
        for node, name in enumerate(frame)
    ]
    values, _ = toggles(GaussianScore(Statistics.from_rows(frame)).bic(), dag)
    np.testing.assert_allclose(values, expected, rtol=1e-8)


def test_penalty_multiplies_the_cost_of_each_parameter(simulate):
    rows, dag = simulate(5, 50, seed=2)
    statistics = Statistics.from_rows(rows)
    difference = total_score(GaussianScore(statistics).bic(1), dag) - total_score(
        GaussianScore(statistics).bic(3), dag
    )
    assert difference == pytest.approx((dag.sum() + 2 * 5) * np.log(50))


def test_mixture_bic_sums_the_clusters_entropies(simulate):
    rows, _ = simulate(2, 60, seed=3, density=1)
    rows = stats.zscore(rows)
    labels = np.repeat([0, 1, 2], [10, 20, 30])
    blocks = [rows[labels == label] for label in range(3)]
    scatters = [np.cov(block.T, bias=True) * len(block) for block in blocks]
    extra_row = np.diag(sum(scatters).diagonal() / 60)
    entropy = sum(
        len(block)
        * stats.multivariate_normal(cov=(scatter + extra_row) / (len(block) + 1)).entropy()
        for block, scatter in zip(blocks, scatters, strict=True)
    )
    score = GaussianScore(Statistics.from_rows(rows)).bic(labels=labels)
    complete = np.array([[False, True], [False, False]])
    assert -total_score(score, complete) == pytest.approx(entropy + 3 * 0.5 * np.log(60) * 5)


def marginal_likelihood(rows):
    """ln p(rows) under the normal-Wishart prior, as a product of one-row Student predictions."""
    size = rows.shape[1]
    mean, weight, scatter, freedom, total = np.zeros(size), 1, 0.5 * np.eye(size), 3, 0.0
    for row in rows:
        shape = scatter * (weight + 1) / (weight * freedom)
        total += stats.multivariate_t(mean, shape, df=freedom).logpdf(row)
        scatter = scatter + weight / (weight + 1) * np.outer(row - mean, row - mean)
        mean, weight, freedom = mean + (row - mean) / (weight + 1), weight + 1, freedom + 1
    return total


def test_bge_is_the_marginal_likelihood(simulate):
    rows, dag = simulate(5, 25, seed=4, density=0.7)
    rows = stats.zscore(rows)
    values, _ = toggles(bge(np.corrcoef(rows.T), 25), dag)
    for node, parents in enumerate(map(np.flatnonzero, dag.T)):
        expected = marginal_likelihood(rows[:, [node, *parents]])
        expected -= marginal_likelihood(rows[:, parents]) if len(parents) else 0
        assert values[node] == pytest.approx(expected)


def each_score(rows):
    statistics = Statistics.from_rows(rows)
    yield GaussianScore(statistics).bic(1.5)
    yield bge(statistics.correlation, len(rows))
    yield GaussianScore(statistics).bic(labels=np.arange(len(rows)) % 3)


def test_dags_score_alike_exactly_when_they_are_equivalent(simulate, five_node_dags):
    rows, _ = simulate(5, 40, seed=5)
    dags = [dag for dag in five_node_dags if not (dag[4].any() or dag[:, 4].any())]
    classes = [cpdag(dag).tobytes() for dag in dags]
    for score in each_score(rows):
        totals = pd.Series([total_score(score, dag) for dag in dags]).groupby(classes)
        assert (totals.max() - totals.min()).max() < 1e-8
        assert totals.mean().round(7).nunique() == 185  # the classes on four nodes


@given(seeds, st.integers(1, 6))
def test_gains_are_differences_of_scores(simulate, seed, size):
    rows, dag = simulate(size, 30, seed, density=0.5)
    for score in each_score(rows):
        values, gains = toggles(score, dag)
        for parent, child in np.argwhere(~np.eye(size, dtype=bool)):
            changed = dag.copy()
            changed[parent, child] ^= True
            gain = toggles(score, changed)[0][child] - values[child]
            assert gains[parent, child] == pytest.approx(gain, abs=1e-8)


def test_exact_relations_have_finite_scores():
    x, y = np.random.default_rng(0).standard_normal((2, 30))
    rows = np.column_stack([x, x, y, x + y, -3 * x, np.ones(30)])
    for score in each_score(rows):
        values, gains = toggles(score, np.triu(np.ones((6, 6), bool), 1))
        assert np.isfinite(values).all()
        assert np.isfinite(gains).all()
