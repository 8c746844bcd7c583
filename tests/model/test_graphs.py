from collections import Counter
from itertools import combinations, permutations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stochbn import InputError, StochasticBayesianNetwork, compare
from stochbn.graphs import break_cycles, components, cpdag, is_acyclic, topological_order
from stochbn.graphs.equivalence import extend, random_members
from stochbn.graphs.walks import descendants

SEEDS = st.integers(0, 100_000)


def colliders(dag):
    return {
        (a, child, b)
        for child in range(len(dag))
        for a, b in combinations(np.flatnonzero(dag[:, child]), 2)
        if not (dag[a, b] or dag[b, a])
    }


def equivalent_dags(dag, forbidden):
    """The class by its definition: every order of the nodes that keeps the colliders."""
    oriented = ((dag | dag.T) & np.less.outer(r, r) for r in permutations(range(len(dag))))
    distinct = {graph.tobytes(): graph for graph in oriented}.values()
    wanted = colliders(dag)
    return [g for g in distinct if not (g & forbidden).any() and colliders(g) == wanted]


@given(SEEDS, st.integers(1, 12), st.floats(0, 0.5))
def test_walks_agree_with_networkx(seed, dimension, density):
    graph = np.random.default_rng(seed).random((dimension, dimension)) < density
    reference = nx.DiGraph(graph)
    assert is_acyclic(graph) == nx.is_directed_acyclic_graph(reference)
    expected = sorted(map(sorted, nx.weakly_connected_components(reference)))
    assert [part.tolist() for part in components(graph)] == expected
    assert set(np.flatnonzero(descendants(graph, 0))) - {0} == nx.descendants(reference, 0)


@given(SEEDS, st.integers(1, 12), st.floats(0, 1))
def test_breaking_cycles_touches_only_edges_on_cycles(seed, dimension, density):
    rng = np.random.default_rng(seed)
    batch = rng.random((3, dimension, dimension)) < density
    removed, turned = break_cycles(batch, rng), break_cycles(batch, rng, reverse=True)
    for graph, cut, kept in zip(batch, removed, turned, strict=True):
        assert not (cut & ~graph).any()
        assert all(nx.has_path(nx.DiGraph(cut), j, i) for i, j in np.argwhere(graph & ~cut))
        np.testing.assert_array_equal(np.triu(kept | kept.T, 1), np.triu(graph | graph.T, 1))
        for dag in (cut, kept):
            order = topological_order(dag)
            assert not np.tril(dag[np.ix_(order, order)]).any()


def test_each_edge_of_a_ring_is_removed_equally_often(rng):
    ring = np.roll(np.eye(4, dtype=bool), 1, axis=1)
    kept = break_cycles(np.broadcast_to(ring, (8000, 4, 4)), rng)
    assert (kept.sum(axis=(1, 2)) == 3).all()
    np.testing.assert_allclose(kept.mean(axis=0), 0.75 * ring, atol=0.02)


def test_a_ring_deeper_than_any_call_stack(rng):
    ring = np.roll(np.eye(3000, dtype=bool), 1, axis=1)
    assert break_cycles(ring, rng).sum() == 2999
    with pytest.raises(InputError, match="cycle"):
        topological_order(ring)


@settings(max_examples=150)
@given(SEEDS, st.integers(4, 6), st.sampled_from([0.4, 0.6, 0.8]), st.sampled_from([0, 0.15, 0.3]))
def test_patterns_and_members_match_enumeration(random_dag, seed, dimension, density, known):
    rng = np.random.default_rng(seed)
    dag = random_dag(dimension, density, rng)
    forbidden = (rng.random(dag.shape) < known) & ~dag
    members = equivalent_dags(dag, forbidden)
    pattern = cpdag(dag, forbidden=forbidden)
    np.testing.assert_array_equal(pattern, np.any(members, axis=0))
    orders = np.array([-topological_order(member).argsort() for member in members], dtype=float)
    np.testing.assert_array_equal(random_members(pattern, orders), members)
    drawn = [extend(pattern), *random_members(pattern, rng.random((10, dimension)))]
    assert {graph.tobytes() for graph in drawn} <= {graph.tobytes() for graph in members}


def test_the_fourth_rule_of_meek():
    dag = np.zeros((4, 4), dtype=bool)
    dag[[0, 0, 0, 1, 2], [1, 2, 3, 2, 3]] = True
    forbidden = np.zeros_like(dag)
    forbidden[[2, 3], [1, 2]] = True
    np.testing.assert_array_equal(
        np.argwhere(cpdag(dag, forbidden=forbidden) & ~dag), [[1, 0], [2, 0]]
    )


@pytest.mark.parametrize(
    ("edges", "size"),
    [
        ([(0, 1), (1, 2), (1, 3), (3, 4)], 5),
        ([(0, 1), (0, 2), (1, 2)], 6),
        ([(0, 1), (1, 2), (3, 2), (2, 4)], 2),
    ],
)
def test_trees_and_cliques_are_oriented_uniformly(rng, edges, size):
    dag = np.zeros((5, 5), dtype=bool)
    dag[tuple(np.transpose(edges))] = True
    counts = Counter(g.tobytes() for g in random_members(cpdag(dag), rng.random((6000, 5))))
    np.testing.assert_allclose(np.array(list(counts.values())) / 6000, [1 / size] * size, atol=0.02)


def test_compare_counts_each_kind_of_error():
    truth = [("a", "c"), ("b", "c"), ("c", "d"), ("e", "f")]
    found = compare([("a", "c"), ("c", "b"), ("f", "e"), ("a", "g"), ("b", "h")], truth)
    assert (found.shd, found.missing, found.extra, found.misdirected) == (5, 1, 2, 2)
    assert (found.precision, found.recall, found.f1) == pytest.approx((3 / 5, 3 / 4, 2 / 3))


def test_compare_ignores_directions_that_data_cannot_tell():
    chain, turned = [(0, 1), (1, 2)], [(2, 1), (1, 0)]
    assert compare(chain, turned).shd == 0
    assert compare(chain, turned, equivalence=False).shd == 2
    assert compare(np.array([*chain, (2, 3)]), turned).extra == 1
    assert compare([], []) == (0, 1, 1, 1, 0, 0, 0)


def test_compare_takes_every_form_of_graph(true_edges):
    from pgmpy.base import DAG

    truth = DAG(true_edges)
    frame = nx.to_pandas_adjacency(truth, weight=None)
    forms = [
        true_edges,
        pd.DataFrame(true_edges, columns=["from", "to"]),
        truth.to_pdag(),
        truth.edges,
        StochasticBayesianNetwork.from_pgmpy(truth).edge_table(),
        frame.iloc[::-1, [1, 0, 2, 4, 3]],
        frame.to_numpy(),
        frame.astype(int).to_numpy().tolist(),
        StochasticBayesianNetwork.from_pgmpy(truth),
    ]
    assert [compare(form, truth).shd for form in forms] == [0] * len(forms)
    assert compare(truth, truth.to_undirected())[:3] == (3, 1, 1)


@pytest.mark.parametrize(
    "pair", [(np.zeros((2, 2)), np.zeros((3, 3))), (np.zeros((2, 2)), [("a", "b")]), (3, [])]
)
def test_compare_refuses_graphs_that_cannot_be_matched(pair):
    with pytest.raises(InputError):
        compare(*pair)
