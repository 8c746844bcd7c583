import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from stochbn import InputError
from stochbn.gaussian import kmeans, kprime_means, leader_clusters

CLUSTERINGS = {kmeans: 6, kprime_means: 6, leader_clusters: 0.3}


def rng(seed=0):
    return np.random.default_rng(seed)


def blobs():
    truth = np.repeat([0, 1, 2], [80, 60, 40])
    return np.array([[0, 0], [10, 0], [0, 10]])[truth] + rng().normal(size=(180, 2)), truth


def together(labels):
    return labels[:, None] == labels


@pytest.mark.parametrize(("cluster", "setting"), [(kmeans, 3), (kprime_means, 12)])
def test_three_blobs_are_found(cluster, setting):
    rows, truth = blobs()
    assert (together(cluster(rows, setting, rng())) == together(truth)).all()


@pytest.mark.parametrize("weight", [0.0, 0.1, 0.5])
def test_no_row_would_rather_be_in_another_cluster(weight):
    rows = rng().normal(size=(200, 3)) * [1, 10, 100]
    labels = kprime_means(rows, 8, rng(), information_weight=weight)
    points = rows / rows.std(axis=0)
    costs = [
        ((points - points[labels == c].mean(axis=0)) ** 2).sum(axis=1)
        - weight * np.log2((labels == c).mean())
        for c in range(labels.max() + 1)
    ]
    assert len(costs) > 1
    assert (np.argmin(costs, axis=0) == labels).all()


def test_with_a_fixed_scale_clusters_merge_as_the_sample_contracts():
    rows = rng().normal(size=(300, 2))
    counts = [kprime_means(rows * size, 10, rng(), scale=1.0).max() + 1 for size in (10, 1, 0.1)]
    assert counts[0] == 10 > counts[1] > counts[2] == 1


def test_leaders_match_the_plain_algorithm():
    rows = rng().normal(size=(150, 3)) * [1, 5, 9]
    points, leaders, expected = rows / np.ptp(rows, axis=0) / np.sqrt(3), [], np.zeros(150)
    for row in rng(1).permutation(150):
        distances = [np.linalg.norm(points[row] - points[leader]) for leader in leaders]
        if min(distances, default=1) < 0.2:
            expected[row] = np.argmin(distances)
        else:
            expected[row] = len(leaders)
            leaders.append(row)
    assert len(leaders) > 3
    assert (leader_clusters(rows, 0.2, rng(1)) == expected).all()


@pytest.mark.parametrize(("cluster", "setting"), CLUSTERINGS.items())
def test_units_do_not_matter(cluster, setting):
    rows = rng().normal(size=(100, 3))
    rescaled = rows * [1e-200, 1, 1e200] + [0, 1e6, 0]
    assert (cluster(rows, setting, rng()) == cluster(rescaled, setting, rng())).all()


@pytest.mark.parametrize(("cluster", "setting"), CLUSTERINGS.items())
@given(
    rows=arrays(
        float, array_shapes(min_dims=2, max_dims=2, max_side=20), elements=st.floats(-9, 9)
    ),
    least=st.integers(1, 25),
)
def test_labels_have_no_gaps_and_no_small_clusters(cluster, setting, rows, least):
    sizes = np.bincount(cluster(rows, setting, rng(), min_size=least))
    assert sizes.sum() == len(rows)
    assert sizes.min() >= min(least, len(rows))


@pytest.mark.parametrize(("cluster", "setting"), CLUSTERINGS.items())
@pytest.mark.parametrize("rows", [np.empty((0, 2)), np.ones(3), [[1.0, np.nan]]])
def test_unusable_rows_are_refused(cluster, setting, rows):
    with pytest.raises(InputError, match="finite numbers"):
        cluster(rows, setting, rng())
