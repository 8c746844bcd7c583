"""The compiled network operations, against dense linear algebra."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from algorithms.methods.sbnes.base.box import Box
from algorithms.methods.sbnes.base.parameters import FOLD_MARGIN as MARGIN
from algorithms.methods.sbnes.strategy import kernels
from algorithms.methods.sbnes.strategy.shape import Shape, Weights, chordal_layer

graphs = st.tuples(st.integers(1, 12), st.floats(0, 1), st.integers(0, 1000))


def draw(graph):
    size, density, seed = graph
    rng = np.random.default_rng(seed)
    links = np.triu(rng.random((size, size)) < density, 1)
    return links | links.T, rng


def pattern(layer):
    linked = np.zeros(layer.covariance.shape, dtype=bool)
    linked[np.repeat(layer.order, np.diff(layer.first)), layer.parents] = True
    return linked | linked.T


def covariance(layer):
    factor = kernels.colour(layer, np.eye(len(layer.order)))
    return factor @ factor.T


@given(graphs)
def test_layer_holds_the_links_and_every_family_is_a_clique(graph):
    links, _ = draw(graph)
    layer = chordal_layer(links)
    filled, place = pattern(layer), np.argsort(layer.order)
    assert (filled >= links).all()
    assert nx.is_chordal(nx.from_numpy_array(filled))
    for t in range(len(links)):
        parents = layer.parents[layer.first[t] : layer.first[t + 1]]
        assert (np.diff([*place[parents], t]) > 0).all()
        assert filled[np.ix_(parents, parents)].sum() == len(parents) * (len(parents) - 1)


def test_a_tree_needs_no_extra_edge():
    links = nx.to_numpy_array(nx.random_labeled_tree(30, seed=0), dtype=bool)
    assert (pattern(chordal_layer(links)) == links).all()


@given(graphs)
def test_regression_gives_the_maximum_entropy_completion(graph):
    links, rng = draw(graph)
    size, layer = len(links), chordal_layer(links)
    steps, weights, path = rng.normal(size=(size, 7)), rng.random(7), rng.normal(size=(size, 1))
    kernels.accumulate(layer, 0.6, steps, weights / 2, 2.0, path / 2, 4.0)
    kernels.regress(layer, 0.1)
    dense = 0.6 * np.eye(size) + (steps * weights) @ steps.T + path @ path.T
    kept = pattern(layer) | np.eye(size, dtype=bool)
    np.testing.assert_allclose(covariance(layer)[kept], dense[kept], atol=1e-9)
    np.testing.assert_allclose(np.linalg.inv(covariance(layer))[~kept], 0, atol=1e-9)
    np.testing.assert_allclose(kernels.whiten(layer, kernels.colour(layer, steps)), steps)


@given(graphs)
def test_regression_survives_an_indefinite_update(graph):
    links, rng = draw(graph)
    size, layer = len(links), chordal_layer(links)
    kernels.accumulate(
        layer, 1.0, rng.normal(size=(size, 3)), np.ones(3), -1.0, np.zeros((size, 1)), 0.0
    )
    kernels.regress(layer, 0.25)
    assert (layer.deviations >= 0.5 - 1e-9).all()
    assert (layer.deviations <= 1 + 1e-9).all()
    assert np.isfinite(layer.slopes).all()


@given(graphs)
def test_a_shape_with_a_remainder_can_take_any_covariance(graph):
    links, rng = draw(graph)
    factor = rng.normal(size=links.shape) + 5 * np.eye(len(links))
    shape = Shape(links, False, Weights.of(10))
    shape.imitate(factor)
    np.testing.assert_allclose(shape.factor() @ shape.factor().T, factor @ factor.T, atol=1e-8)


def test_orthogonal_steps_keep_their_lengths_and_stay_standard_normal():
    normal = np.random.default_rng(0).normal(size=(30_000, 3))
    white = kernels.orthogonalise(normal.copy())
    np.testing.assert_allclose(np.linalg.norm(white, axis=0), np.linalg.norm(normal, axis=1))
    gram = white[:, 3:6].T @ white[:, 3:6]
    np.testing.assert_allclose(gram, np.diag(gram.diagonal()), atol=1e-12)
    np.testing.assert_allclose(np.cov(white[:, 2::3]), np.eye(3), atol=0.05)


@pytest.mark.parametrize("population", [6, 7])
def test_paired_weights_equal_weighing_each_point(population):
    rng = np.random.default_rng(0)
    white, table = rng.normal(size=(4, (population + 1) // 2)), rng.normal(size=(3, population))
    ranking = rng.permutation(population)
    ranked = kernels.mirror(np.zeros(4), 1.0, white, population)[ranking]
    paired = kernels.pair_weights(ranking, table, white)
    np.testing.assert_allclose(white @ paired[0], table[0] @ ranked)
    weights = np.where(table[1] > 0, table[1], table[1] * 4 / (ranked**2).sum(axis=1))
    np.testing.assert_allclose((white * paired[1]) @ white.T, (ranked.T * weights) @ ranked)


BOX = Box(np.array([0, 0, -np.inf]), np.array([1, np.inf, 1]), np.zeros(3), np.zeros(3))


@given(st.floats(-1e3, 1e3) | st.floats(-3 * MARGIN, 3 * MARGIN))
def test_fold_lands_in_the_box_and_unfold_undoes_it(x):
    folded = BOX.fold(np.array([[x, x, 1 + x]]))
    assert (folded == BOX.clip(folded)).all()
    np.testing.assert_allclose(BOX.fold(BOX.unfold(folded[0])[None]), folded, atol=1e-12)


def test_fold_is_smooth_reaches_the_bounds_and_leaves_the_inside_alone():
    line = np.linspace(-0.1, 1.1, 120_001)
    folded = BOX.fold(np.column_stack([line] * 3))[:, 0]
    inside = (line > MARGIN) & (line < 1 - MARGIN)
    assert (folded[inside] == line[inside]).all()
    assert [folded.min(), folded.max()] == pytest.approx([0, 1], abs=1e-12)
    assert np.abs(np.diff(folded, 2)).max() < 1e-10 / MARGIN
