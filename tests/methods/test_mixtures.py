import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stochbn import InputError
from stochbn.gaussian import Conditionals, Mixture, Statistics

# Two blocks: 2 -> 0 <- 3, and 1 alone.
DAG = np.zeros((4, 4), bool)
DAG[[2, 3], 0] = True
LABELS = {0: np.repeat([0, 1], [30, 10]), 1: np.tile([0, 1, 2, 2], 10)}


@pytest.fixture
def rows():
    rng = np.random.default_rng(0)
    table = rng.normal(size=(40, 4)) @ rng.normal(size=(4, 4))
    return table + 100 * np.column_stack([LABELS[0], LABELS[1], LABELS[0], LABELS[0]])


@pytest.fixture
def mixture(rows):
    return Mixture.fit(rows, DAG, lambda nodes: LABELS[nodes[0]])


def test_blocks_are_the_components_and_weights_the_clusters_shares(mixture):
    assert mixture.blocks.tolist() == [0, 1, 0, 0]
    assert mixture.weights.T.tolist() == [[0.75, 0.25, 0], [0.25, 0.25, 0.5]]


@pytest.mark.parametrize("cluster", [0, 1])
def test_conditionals_follow_the_inverse_covariance(rows, mixture, cluster):
    """Equations 4 and 5 of the rsBOA paper, which are rBOA's equation 7."""
    members = rows[LABELS[0] == cluster]
    family = members[:, [0, 2, 3]]
    inverse, mean = np.linalg.inv(np.cov(family.T, bias=True)), family.mean(axis=0)
    deviation = 1 / np.sqrt(inverse[0, 0])
    centre = mean[0] - (family[:, 1:] - mean[1:]) @ inverse[1:, 0] / inverse[0, 0]
    assert mixture.whiten(members)[:, 0] == pytest.approx((family[:, 0] - centre) / deviation)


def test_blocks_draw_their_clusters_independently(mixture):
    clusters = (mixture.sample(20_000, np.random.default_rng(0)) / 100).round()
    assert (clusters[:, [2, 3]] == clusters[:, [0]]).all()
    shares = np.histogram2d(clusters[:, 0], clusters[:, 1], bins=(2, 3))[0] / 20_000
    assert shares == pytest.approx(np.outer([0.75, 0.25], [0.25, 0.25, 0.5]), abs=0.01)


def test_samples_whiten_to_the_spread_asked_for(mixture):
    white = mixture.whiten(mixture.sample(20_000, np.random.default_rng(0), spread=2.0))
    assert white.mean(axis=0) == pytest.approx(np.zeros(4), abs=0.05)
    assert np.cov(white.T) == pytest.approx(4 * np.eye(4), abs=0.15)


@given(seed=st.integers(0, 1000), size=st.integers(1, 6), exponent=st.integers(-200, 200))
def test_one_cluster_is_the_plain_gaussian_network(seed, size, exponent):
    rng = np.random.default_rng(seed)
    rows = rng.normal(size=(20, size)) * 10.0**exponent
    order = rng.permutation(size)
    dag = np.triu(rng.random((size, size)) < 0.5, 1)[order][:, order]
    statistics = Statistics.from_rows(rows)
    expected = Conditionals.fit(statistics, dag).whiten(rows)
    fitted = Mixture.fit(rows, dag, lambda nodes: np.zeros(20, int))
    assert fitted.whiten(rows) == pytest.approx(expected)
    assert Mixture.single(statistics, dag).whiten(rows) == pytest.approx(expected)


def test_clusters_smaller_than_their_dimension_stay_in_their_span():
    rows = np.array([[0.0, 0, 0], [1, 2, 3], [50, 60, 70]])
    mixture = Mixture.fit(rows, np.tri(3, k=-1, dtype=bool), lambda nodes: np.array([0, 0, 1]))
    points = mixture.sample(200, np.random.default_rng(0))
    copies = (points == rows[2]).all(axis=1)
    assert 0 < copies.sum() < 200
    assert points[~copies] == pytest.approx(points[~copies, :1] * [1, 2, 3])
    assert np.isfinite(mixture.whiten(points)).all()


def test_rows_or_labels_that_do_not_fit_are_refused(rows):
    with pytest.raises(InputError, match="do not fit"):
        Mixture.fit(rows[:, :3], DAG, lambda nodes: LABELS[0])
    with pytest.raises(InputError, match="labels"):
        Mixture.fit(rows, DAG, lambda nodes: LABELS[0] - 1)
