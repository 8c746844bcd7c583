import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import multivariate_normal

from algorithms.operators.adaptation import VarianceAdaptation
from algorithms.operators.classifiers import semi_naive, tree_augmented
from algorithms.operators.grid import neighbors
from algorithms.operators.moments import RunningMoments
from algorithms.operators.population import REPLACEMENTS, Population
from algorithms.operators.restarts import StallDetector
from algorithms.operators.selection import Selection
from algorithms.operators.shrinkage import ShrunkNormals, oracle_shrinkage
from algorithms.operators.structures import cliques, complete_components, triangulate
from stochbn.gaussian import Statistics
from stochbn.graphs import is_acyclic


def rng(seed=0):
    return np.random.default_rng(seed)


def population(values):
    values = np.array(values, float)
    return Population(np.arange(len(values), dtype=float)[:, None], values)


def test_truncation_takes_the_best_of_each_group():
    values = np.array([[5, 1, np.inf, 3, 2], [0, 1, 2, 3, 4]])
    assert Selection("truncation", 0.6, 4).choose(values, rng()).tolist() == [[1, 4, 3], [0, 1, 2]]


def test_tournaments_are_won_as_often_as_theory_says():
    winners = Selection("tournament", 1, 2).choose(np.tile([3.0, 0, 2, 1], (5000, 1)), rng())
    assert np.bincount(winners.ravel()) / 20_000 == pytest.approx(
        np.array([1, 7, 3, 5]) / 16, abs=0.01
    )


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("generational", [10, 11, 12, 13, 14, 15, 16, 17, 18, 19]),
        ("elitist", [0, 10, 11, 12, 13, 14, 15, 16, 17, 18]),
        ("keep-fifth", [0, 1, 10, 11, 12, 13, 14, 15, 16, 17]),
        ("worse-half", [0, 1, 2, 3, 4, 10, 11, 12, 13, 14]),
        ("plus", [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]),
    ],
)
def test_replacement_keeps_its_share_of_better_parents(name, expected):
    scheme = REPLACEMENTS[name]
    offspring = population(10 + np.arange(scheme.offspring(10)))
    assert scheme.apply(population(range(9, -1, -1)), offspring).values.tolist() == expected


def test_the_multiplier_follows_amalgams_rule():
    adaptation, mean = VarianceAdaptation(2), np.zeros(2)
    for improvers, expected in [
        ([[0.5, -1.5]], 1 / 0.9),
        ([[3.0, 0.0], [0.0, 0.0]], 1 / 0.81),
        ([[2.0, 0.0], [-2.0, 1.0]], 1 / 0.81),
    ]:
        adaptation.note(np.array(improvers))
        adaptation.step(mean)
        assert adaptation.multiplier == pytest.approx(expected)
    seen = []
    for _ in range(32):
        adaptation.step(mean)
        seen.append(adaptation.multiplier)
    assert seen[0] == pytest.approx(1 / 0.9)
    assert seen[1:28] == pytest.approx([1.0] * 27)
    assert seen[-1] < 0.8
    adaptation.note(np.zeros((1, 2)))
    adaptation.step(mean)
    assert adaptation.multiplier == 1


def test_some_offspring_are_shifted_by_twice_the_last_move():
    adaptation, points = VarianceAdaptation(2), np.zeros((10_000, 2))
    adaptation.step(np.array([1.0, 1.0]))
    adaptation.step(np.array([2.0, -1.0]))
    adaptation.shift(points, rng())
    moved = points.any(axis=1)
    assert moved.mean() == pytest.approx(0.175, abs=0.01)
    assert (points[moved] == [2, -4]).all()


@pytest.mark.parametrize(
    ("values", "record", "generations"),
    [
        (lambda t: [np.inf] * 3, np.inf, 1),
        (lambda t: [7, 7, 7], np.inf, 5),
        (lambda t: [1, 2, 3], np.inf, 54),
        (lambda t: 9 + np.array([1, 2, 3]) * 1e-6 / t, 0.0, 5),
        (lambda t: 9 + np.array([1, 2, 3]) * 1e-6 / t, np.inf, None),
        (lambda t: [0, 1 + 1 / t, 3], np.inf, None),
    ],
    ids=["undefined", "flat", "idle", "hopeless", "slow", "lucky elite"],
)
def test_when_a_run_counts_as_stalled(values, record, generations):
    detector = StallDetector(1, record)
    stalls = (t for t in range(1, 200) if detector.stalled(population(values(t))))
    assert next(stalls, None) == generations


def test_oracle_shrinkage_by_hand():
    # p = 3, n = 10: tr S = 9 and tr S² = 43, so the weight is (43/3 + 81) / (31/3 × 16).
    sample = np.array([[6.0, 1, 0], [1, 2, 0], [0, 0, 1]])
    weight = 286 / 496
    shrunk = oracle_shrinkage(np.array([sample, 2 * np.eye(3)]), 10)
    assert shrunk[0] == pytest.approx((1 - weight) * sample + weight * 3 * np.eye(3))
    assert shrunk[1] == pytest.approx(2 * np.eye(3))


def test_each_shrunk_normal_samples_and_whitens_its_own_rows():
    groups = rng().normal(size=(2, 30, 3)) @ rng(1).normal(size=(2, 3, 3)) + [[[0]], [[50]]]
    normals = ShrunkNormals.fit(groups, standardise=False)
    points = normals.sample(60_000, rng(), 1.0)
    for group, own in zip(groups, points.reshape(2, -1, 3), strict=True):
        expected = oracle_shrinkage(np.cov(group.T, bias=True)[None], 30)[0]
        assert own.mean(axis=0) == pytest.approx(group.mean(axis=0), abs=0.05)
        assert np.cov(own.T) == pytest.approx(expected, abs=0.1)
    assert np.cov(normals.whiten(points).T) == pytest.approx(np.eye(3), abs=0.03)


@pytest.mark.parametrize(
    ("name", "count"),
    [("One", 1), ("L5", 5), ("L9", 9), ("C9", 9), ("C13", 13), ("C25", 25), ("C41", 41)],
)
def test_neighbourhoods_have_the_size_in_their_name(name, count):
    table = neighbors(400, 4, name)
    assert table.shape == (100, 4 * count)
    assert (np.bincount(table.ravel()) == count).all()


def test_a_small_torus_counts_each_cell_once():
    assert (np.sort(neighbors(24, 4, "C41")) == np.arange(24)).all()


def test_running_moments_match_a_fresh_fit():
    rows = rng().normal(size=(30, 3)) @ rng(1).normal(size=(3, 3)) + 1e4
    moments = RunningMoments(rows[:2])
    for row in rows[2:]:
        moments.add(row)
    assert moments.statistics().mean == pytest.approx(rows.mean(axis=0))
    assert moments.statistics().covariance == pytest.approx(np.cov(rows.T, bias=True))


def test_only_components_that_are_small_enough_are_completed():
    dag = np.zeros((8, 8), bool)
    dag[[2, 1, 3, 4, 5], [1, 0, 4, 5, 6]] = True
    edges = np.argwhere(complete_components(dag, 3)).tolist()
    assert edges == [[0, 1], [0, 2], [1, 2], [3, 4], [4, 5], [5, 6]]


@given(seed=st.integers(0, 1000), size=st.integers(1, 9))
def test_triangulation_keeps_every_link_and_makes_no_collider(seed, size):
    upper = np.triu(rng(seed).random((size, size)) < 0.3, 1)
    dag = triangulate(upper | upper.T)
    graph = nx.from_numpy_array(dag, create_using=nx.DiGraph)
    assert is_acyclic(dag)
    assert (dag | dag.T)[upper].all()
    assert nx.moral_graph(graph).number_of_edges() == dag.sum()


def two_classes(seed):
    draws = rng(seed)
    return [draws.normal(size=(60, 5)) @ (np.eye(5) + draws.normal(size=(5, 5)) / 3) for _ in "bw"]


@pytest.mark.parametrize("seed", range(3))
def test_the_augmenting_tree_has_the_most_conditional_information(seed):
    classes = two_classes(seed)
    information = sum(-np.log(1 - np.triu(np.corrcoef(rows.T), 1) ** 2) / 4 for rows in classes)
    expected = nx.to_numpy_array(nx.maximum_spanning_tree(nx.from_numpy_array(information))) > 0
    tree = tree_augmented(*map(Statistics.from_rows, classes), rng())
    assert ((tree | tree.T) == expected).all()


@pytest.mark.parametrize("seed", range(3))
def test_semi_naive_groups_match_a_search_that_refits_every_candidate(seed):
    classes = two_classes(seed)
    rows, is_best = np.concatenate(classes), np.repeat([True, False], 60)

    def correct(groups):
        best, worst = (
            sum(
                multivariate_normal.logpdf(
                    rows[:, g], own[:, g].mean(axis=0), np.cov(own[:, g].T, bias=True)
                )
                for g in groups
            )
            for own in classes
        )
        return ((best > worst) == is_best).sum()

    groups, score, members = [], 60, -1 - np.arange(5)
    while True:
        unused = [v for v in range(5) if not any(v in group for group in groups)]
        candidates = [[*groups, [v]] for v in unused]
        candidates += [[[*g, v] if g is h else g for g in groups] for h in groups for v in unused]
        if not candidates or correct(choice := max(candidates, key=correct)) <= score:
            break
        groups, score = choice, correct(choice)
    for number, group in enumerate(groups):
        members[group] = number
    assert cliques(members).any()
    assert (semi_naive(*map(Statistics.from_rows, classes), rng()) == cliques(members)).all()
