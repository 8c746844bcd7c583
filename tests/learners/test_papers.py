"""The three learners of the papers, against values worked out by other means."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from stochbn import InputError
from stochbn.gaussian import Statistics
from stochbn.graphs import is_acyclic
from stochbn.learners import AutomataTeam, ChowLiu, GreedyBIC
from stochbn.learners.chow_liu import gaussian_information, mixture_information
from stochbn.scores.gaussian import GaussianScore, cluster_moments
from stochbn.scores.gaussian_kernels import total_score

seeds = st.integers(0, 10_000)


def run(learner, rows, seed=0):
    return learner.learn_structure(Statistics.from_rows(rows), np.random.default_rng(seed))


def least_squares_bic(rows, dag):
    """The papers' BIC with λ = 0.5, to be minimised."""
    count, total = len(rows), 0.0
    for node, parents in enumerate(dag.T):
        design = np.column_stack([np.ones(count), rows[:, parents]])
        errors = rows[:, node] - design @ np.linalg.lstsq(design, rows[:, node])[0]
        total += count / 2 * np.log(2 * np.pi * np.e * errors.var())
        total += 0.5 * np.log(count) * (parents.sum() + 2)
    return total


def flipped(dag, *edges):
    changed = dag.copy()
    for parent, child in edges:
        changed[parent, child] ^= True
    return changed


def test_gaussian_information():
    assert gaussian_information(np.array([[1, 0.6], [0.6, 1]]))[0, 1] == pytest.approx(np.log(1.25))


def test_mixture_information_is_the_mean_log_ratio_of_densities(simulate):
    rows, _ = simulate(3, 50, seed=0)
    labels = (rows[:, 0] > 0).astype(int)
    parts = list(zip(*cluster_moments(rows, labels), strict=True))

    def log_density(columns):
        normals = [
            stats.multivariate_normal(mean[columns], spread[np.ix_(columns, columns)])
            for _, mean, spread in parts
        ]
        densities = [normal.pdf(rows[:, columns]) for normal in normals]
        return np.log(np.bincount(labels) @ densities / 50).mean()

    expected = log_density([0, 2]) - log_density([0]) - log_density([2])
    assert mixture_information(rows, labels)[0, 2] == pytest.approx(expected)


@given(seeds, st.integers(2, 9))
def test_the_tree_is_the_maximum_spanning_tree(simulate, seed, size):
    rows, _ = simulate(size, 40, seed)
    tree = run(ChowLiu(), rows, seed)
    best = nx.maximum_spanning_tree(nx.Graph(np.corrcoef(rows.T) ** 2 - np.eye(size)))
    np.testing.assert_array_equal(tree | tree.T, nx.to_numpy_array(best, range(size)) > 0)
    assert tree.sum(axis=0).max() == 1


def test_any_node_can_be_the_root(table):
    assert {run(ChowLiu(), table, seed).sum(axis=0).argmin() for seed in range(40)} == {0, 1, 2, 3}


def test_mixtures_see_a_dependence_that_has_no_correlation():
    x, noise, other = np.random.default_rng(0).standard_normal((3, 300))
    rows = np.column_stack([x, np.abs(x) + 0.1 * noise, other])
    rows = np.vstack([rows, rows * [-1, 1, 1]])
    assert not run(GreedyBIC(), rows).any()
    for learner in ChowLiu(components=4), GreedyBIC(components=4):
        dag = run(learner, rows)
        assert dag[0, 1] or dag[1, 0]


@pytest.mark.parametrize("seed", range(4))
def test_add_only_search_follows_a_greedy_path(simulate, seed):
    rows, _ = simulate(5, 60, seed)
    found, dag = run(GreedyBIC(moves="add"), rows, seed), np.zeros((5, 5), bool)
    while True:
        options = [flipped(dag, edge) for edge in np.argwhere(~dag)]
        costs = [(least_squares_bic(rows, new), new) for new in options if is_acyclic(new)]
        least = min([cost for cost, _ in costs] + [least_squares_bic(rows, dag)])
        best = [new for cost, new in costs if cost < least + 1e-6]
        if not best:
            break
        dag = next(new for new in best if not (new & ~found).any())
    np.testing.assert_array_equal(dag, found)


@given(seeds)
def test_no_single_move_improves_on_hill_climbing(simulate, seed):
    rows, _ = simulate(6, 60, seed, density=0.5)
    dag, score = run(GreedyBIC(), rows, seed), GaussianScore(Statistics.from_rows(rows)).bic()
    moves = [flipped(dag, edge) for edge in np.ndindex(6, 6)]
    moves += [flipped(dag, edge, edge[::-1]) for edge in np.argwhere(dag)]
    assert (
        max(total_score(score, new) for new in moves if is_acyclic(new))
        < total_score(score, dag) + 1e-5
    )


def test_restarts_raise_the_score(simulate):
    gains = []
    for seed in range(10):
        rows, _ = simulate(15, 300, seed, density=0.3)
        score = GaussianScore(Statistics.from_rows(rows)).bic()
        once, often = (
            total_score(score, run(GreedyBIC(restarts=count), rows)) for count in (0, 10)
        )
        gains.append(often - once)
    assert np.mean(gains) > 1


def test_the_paper_team_follows_equations_5_to_7(simulate):
    rows, _ = simulate(3, 50, seed=1, density=1)
    team, expected = AutomataTeam(variant="paper", steps=1), 0.5 - 0.5 * np.eye(3)
    history = {edge: [] for edge in np.ndindex(3, 3) if edge[0] != edge[1]}
    for step in range(8):
        dag = run(team, rows, step)
        for edge, seen in history.items():
            seen.append(least_squares_bic(rows, flipped(dag, edge)) - least_squares_bic(rows, dag))
            signal = (seen[-1] - min(seen)) / np.ptp(seen) if np.ptp(seen) > 1e-6 else 0
            chosen = expected[edge] if dag[edge] else 1 - expected[edge]
            chosen = (chosen + 0.6 * signal) / (1 + 0.6 * signal)
            expected[edge] = chosen if dag[edge] else 1 - chosen
        np.testing.assert_allclose(team.edge_probabilities(), expected, atol=1e-6)
    assert np.ptp(expected[expected > 0]) > 0.2


def test_the_repaired_team_follows_changing_data():
    x, y, z = np.random.default_rng(0).standard_normal((3, 300))
    team = AutomataTeam()
    for rows, linked in ([x, x + y, z], 1), ([x, y, x + z], 2):
        for seed in range(4):
            run(team, np.column_stack(rows), seed)
        probabilities = team.edge_probabilities()
        np.testing.assert_allclose(
            (probabilities + probabilities.T)[0], np.eye(3)[linked], atol=0.01
        )


def test_a_team_alone_gives_its_probabilities_as_a_network(table):
    team = AutomataTeam(variant="paper", steps=10)
    with pytest.raises(InputError, match="no data yet"):
        team.edge_probabilities()
    first = team.fit(table).network_.edge_probabilities
    np.testing.assert_array_equal(first, team.edge_probabilities())
    np.testing.assert_array_equal(first, team.fit(table).network_.edge_probabilities)
