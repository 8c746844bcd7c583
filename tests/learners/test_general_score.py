"""The general score and its sampler, against slow and obvious versions."""

import itertools

import numpy as np
import pytest
from scipy.special import gammaln, logsumexp, softmax
from sklearn.linear_model import LogisticRegression

from stochbn.calibration.residuals import with_products
from stochbn.data.dataset import Column, Dataset
from stochbn.graphs.constraints import Constraints
from stochbn.scores import families as scores
from stochbn.scores.encoded import EncodedTable
from stochbn.scores.features import covariance, expand
from stochbn.scores.gaps import fill_gaps
from stochbn.scores.general import GeneralScore
from stochbn.search.space import search_space
from stochbn.search.walker import Walker


def dataset(*columns):
    """Columns of integers become categories."""
    kinds = [
        Column(j, "category", tuple(range(c.max() + 1))) if c.dtype.kind == "i" else Column(j)
        for j, c in enumerate(columns)
    ]
    return Dataset(tuple(kinds), np.column_stack(columns).astype(float))


def evidence_for(table, child, parents):
    """The evidence in nats, with the learner's own charge for each edge taken off."""
    score = GeneralScore(EncodedTable.of(table))
    rows, size = score.sample_size, len(table.columns)
    charges = -scores.coefficients_cost(1, rows) * np.arange(size + 1)
    dag = np.zeros((size, size), bool)
    dag[parents, child] = True
    return score.toggles(score.terms(None, 1, 1, "bic")._replace(offsets=charges))(dag)[0][child]


def test_a_category_and_a_line_score_as_least_squares_does():
    rng = np.random.default_rng(0)
    group, x = rng.integers(3, size=400), rng.normal(size=400)
    y = 0.3 * group + 0.5 * x + rng.normal(size=400)
    design = np.column_stack([np.eye(3)[group], x])
    gain = -200 * np.log(np.linalg.lstsq(design, y)[1][0] / 400 / y.var())
    costs = scores.coefficients_cost(2, 400) + scores.coefficients_cost(1, 400)
    assert evidence_for(dataset(group, x, y), 2, [0, 1]) == pytest.approx(gain - costs, abs=0.05)


@pytest.mark.parametrize("interaction", [0, 3])
def test_counts_average_the_dirichlet_and_logit_models(interaction):
    rng = np.random.default_rng(1)
    a, b = rng.integers(3, size=500), rng.integers(2, size=500)
    odds = 0.7 * (a == 1) + b - 1 + interaction * (a == 2) * (1 - 2 * b)
    y = (rng.logistic(size=500) < odds).astype(int)
    counts = np.zeros((6, 2))
    np.add.at(counts, (2 * a + b, y), 1)

    def dirichlet(table, size):
        cells = (gammaln(table + size / 2) - gammaln(size / 2)).sum()
        return cells + (gammaln(size) - gammaln(size + table.sum(axis=-1))).sum()

    design = np.column_stack([a == 1, a == 2, b])
    chances = LogisticRegression(C=1e9).fit(design, y).predict_proba(design)[np.arange(500), y]
    logit = np.log(chances / np.bincount(y)[y] * 500).sum()
    logit -= scores.coefficients_cost(2, 500) + scores.coefficients_cost(1, 500)
    tables = [dirichlet(counts, s) - dirichlet(counts.sum(0), s) - 36 / 500 for s in (1, 5)]
    expected = logsumexp([*tables, logit], b=[0.5, 0.5, 1])
    assert evidence_for(dataset(a, b, y), 2, [0, 1]) == pytest.approx(expected, abs=0.05)


def test_the_evidence_for_a_level_stays_below_its_entropy():
    rng = np.random.default_rng(0)
    side = rng.integers(2, size=300)
    found = evidence_for(dataset(side, side.astype(float)), 0, [1])
    assert 0.9 * 300 * np.log(2) < found < 300 * np.log(2)


def test_gaps_that_depend_on_another_column_leave_the_covariance_unbiased():
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(4000, 3)).cumsum(axis=1)
    holed = rows.copy()
    holed[rows[:, 0] > 0.3, 1] = holed[rng.random(4000) < 0.3, 2] = np.nan
    features = expand(dataset(*holed.T)).truncated(np.ones(3, int))
    found = fill_gaps(features.values, np.ones(4000))
    found += covariance(features.values)
    found /= np.sqrt(np.outer(found.diagonal(), found.diagonal()))
    np.testing.assert_allclose(found, np.corrcoef(rows.T), atol=0.02)


@pytest.mark.parametrize(
    "knowledge",
    [{}, {"required": [(3, 1)], "forbidden": [(0, 2), (4, 3)], "max_parents": 2}],
    ids=["free", "constrained"],
)
def test_the_chain_draws_from_the_exact_posterior(five_node_dags, knowledge):
    rng = np.random.default_rng(0)
    a, x, z = rng.integers(3, size=40), *rng.normal(size=(2, 40))
    b = (a + rng.normal(size=40) > 1).astype(int)
    table = dataset(a, b, x, z, x * z + 0.5 * b + rng.normal(size=40))
    score = GeneralScore(with_products(EncodedTable.of(table), np.array([[4, 2, 3]])))
    constraints, terms = (
        Constraints.from_labels(range(5), **knowledge),
        score.terms(rng, 1, 1, "bic"),
    )
    dags = five_node_dags[[constraints.allows(dag) for dag in five_node_dags]]
    subsets, toggles = np.arange(32)[:, None] >> np.arange(5) & 1 > 0, score.toggles(terms)
    families = np.array([toggles(one[:, None] & ~np.eye(5, dtype=bool))[0] for one in subsets])
    totals = families[(1 << np.arange(5)) @ dags, np.arange(5)].sum(axis=1)
    places = np.array(list(itertools.permutations(range(5))))
    backward = (places[:, :, None] > places[:, None]).reshape(-1, 25) @ (1 << np.arange(25))
    codes = dags.reshape(-1, 25) @ (1 << np.arange(25))
    posterior = softmax(totals + np.log((codes[:, None] & backward == 0).sum(axis=1)))

    space = search_space(score, rng, constraints)
    chain, counts = Walker(space, terms, 40, rng), np.zeros((5, 5))
    chain._room[1].visit_rates[:] = rng.uniform(0, 0.4, (5, 5))
    for _ in range(8000):
        chain._sweep(5, np.inf, 1.0, 2.0, sample=True)
        counts += chain.adjacency
    np.testing.assert_allclose(counts / 8000, np.tensordot(posterior, dags, 1), atol=0.03)
