"""What makes CEGA, EBCOA and each of the baselines the method that it is."""

import numpy as np
import pytest
from scipy import stats

from algorithms.methods.egna import EdgeExclusion
from algorithms.methods.mimic import greedy_chain
from algorithms.methods.seda import elementary_effects, rank_variables
from algorithms.operators.population import Population
from stochbn.gaussian import Statistics

COMPLETE = np.array([[1, 0.6, 0.6], [0.6, 1, 0.6], [0.6, 0.6, 1]])
INDIRECT = np.array([[1, 0.8, 0.64], [0.8, 1, 0.8], [0.64, 0.8, 1]])


def normal_rows(covariance, count=8000):
    return np.random.default_rng(0).multivariate_normal([1, 2, 3], covariance, count)


@pytest.mark.parametrize(
    ("method", "options", "expected"),
    [
        ("umda", {}, [0, 0, 0]),
        ("ebcoa", {"classifier": "naive"}, [0, 0, 0]),
        ("mimic", {}, [0.36, 0.6, 0.6]),
        ("ebcoa", {"classifier": "tree-augmented"}, [0.36, 0.6, 0.6]),
        ("emna", {}, [0.6, 0.6, 0.6]),
        ("receda", {}, [0.6, 0.6, 0.6]),
        ("egna", {}, [0.6, 0.6, 0.6]),
    ],
)
def test_offspring_keep_the_correlations_that_the_model_can_hold(told, method, options, expected):
    offspring = told(method, normal_rows(COMPLETE), np.arange(8000), **options).ask()
    assert offspring.mean(axis=0) == pytest.approx([1, 2, 3], abs=0.06)
    assert offspring.std(axis=0) == pytest.approx([1, 1, 1], abs=0.06)
    correlations = np.sort(np.corrcoef(offspring.T)[np.triu_indices(3, 1)])
    assert correlations == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize("variant", ["bic", "bge", "ee"])
def test_egna_leaves_out_an_indirect_link(told, variant):
    network = told("egna", normal_rows(INDIRECT, 800), np.arange(800), variant=variant).network
    links = network.edge_probabilities.to_numpy()
    assert (links + links.T).tolist() == [[0, 1, 0], [1, 0, 1], [0, 1, 0]]


@pytest.mark.parametrize(("factor", "edges"), [(0.999, 0), (1.001, 1)])
def test_edge_exclusion_is_an_exact_test_at_five_percent(factor, edges):
    # Under independence, a partial correlation of 12 rows of 3 variables has r² ~ Beta(1/2, 9/2).
    correlation = np.eye(3)
    correlation[0, 1] = correlation[1, 0] = factor * np.sqrt(stats.beta.ppf(0.95, 0.5, 4.5))
    statistics = Statistics(12, np.zeros(3), np.ones(3), correlation)
    assert EdgeExclusion().learn_structure(statistics, None).sum() == edges


def test_mimics_chain_by_hand():
    # 1 has the least variance; given it, 2 keeps 9 × 0.36 = 3.24 and 0 keeps 4 × 0.99 = 3.96.
    correlation = np.array([[1, 0.1, 0], [0.1, 1, 0.8], [0, 0.8, 1]])
    chain = greedy_chain(Statistics(50, np.zeros(3), np.array([2.0, 1, 3]), correlation))
    assert np.argwhere(chain).tolist() == [[1, 2], [2, 0]]


def test_pbil_moves_toward_best_plus_second_minus_worst(told):
    points = np.concatenate([np.tile([1.0, 3], 5000), np.tile([-9.0, -3], 5000)])[:, None]
    offspring = told("pbil", points, np.arange(20_000), rate=0.25).ask()
    assert offspring.mean() == pytest.approx(0.75 * -2 + 0.25 * (1 + 3 + 3), abs=0.1)
    assert offspring.std() == pytest.approx(0.75 * np.sqrt(21) + 0.25 * 1, abs=0.1)


@pytest.mark.parametrize(("method", "mean"), [("receda", 0), ("emna", 100)])
def test_only_recedas_parents_outlive_worse_offspring(told, method, mean):
    points = np.random.default_rng(0).normal(size=(400, 1))
    optimizer = told(method, points, np.arange(400))
    offspring = optimizer.ask()
    optimizer.tell(offspring + 100, np.full(len(offspring), 1e3))
    assert optimizer.ask().mean() == pytest.approx(mean, abs=2)


@pytest.mark.parametrize(
    ("variant", "members"), [("adaptive", [0, 2, 10]), ("incremental", [0, 2, 4, 10])]
)
def test_emna_takes_in_one_good_individual_at_a_time(told, variant, members):
    optimizer = told("emna", np.arange(0.0, 12, 2)[:, None], np.arange(6), variant=variant)
    assert optimizer.ask().shape == (1, 1)
    optimizer.tell([[10.0]], [0.5])
    rejected = []
    for _ in range(1000):
        optimizer.tell(point := optimizer.ask(), [99.0])
        rejected.append(point)
    assert np.mean(rejected) == pytest.approx(np.mean(members), abs=0.35)
    assert np.std(rejected) == pytest.approx(np.std(members), abs=0.25)


def test_elementary_effects_and_their_pareto_ranking_by_hand():
    screened = Population(np.array([[1.0, 4], [3, 2]]), np.array([10.0, 20]))
    effects = elementary_effects(screened, np.array([2.0, 2]), np.array([13.0, 2, 15, 20]))
    assert effects.tolist() == [[3, 4], [5, 0]]
    # Mean sizes and spreads: (9, 0) lies behind (10, 0), and so after (2, 2), which nothing beats.
    assert rank_variables(np.array([[9.0, 2, 10, 1], [9, -2, 10, 1]])).tolist() == [2, 1, 0, 3]


def test_seda_pays_for_screening_and_links_only_the_variables_that_matter(told):
    def objective(points):
        return points**2 @ [1, 100, 1, 100]

    points = np.random.default_rng(0).normal(size=(100, 4))
    optimizer = told("seda", points, objective(points), modelled=0.5)
    optimizer.tell(probes := optimizer.ask(), objective(probes))
    assert len(probes) == 50 * 4
    assert np.argwhere(optimizer.network.edge_probabilities.to_numpy()).tolist() == [[1, 3]]
    assert len(optimizer.ask()) == 99


@pytest.mark.parametrize(("preset", "share"), [("paper", 0.5), ("default", 1)])
def test_ebcoa_samples_the_best_and_worst_classes_but_not_the_middle(told, preset, share):
    points = np.repeat([0.0, 1, 2], [250, 500, 250])[:, None]
    options = {"preset": preset, "truncation": 0.25, "restarts": False}
    offspring = told("ebcoa", points, np.arange(1000), **options).ask()
    assert np.isin(offspring, [0, 2]).all()
    assert (offspring == 0).mean() == pytest.approx(share, abs=0.04)


def test_semi_naive_ebcoa_groups_variables_that_only_together_tell_the_classes_apart(told):
    points = np.random.default_rng(0).normal(size=(2000, 2))
    offspring = told("ebcoa", points, -points.prod(axis=1), classifier="semi-naive", best_share=1)
    assert np.corrcoef(offspring.ask().T)[0, 1] > 0.7


@pytest.mark.parametrize(
    ("neighborhood", "reached"), [("One", [1, 1, 1]), ("L5", [5, 13, 25]), ("C9", [9, 25, 49])]
)
def test_cega_spreads_news_by_one_neighbourhood_a_generation(told, neighborhood, reached):
    points = np.zeros((400, 1))
    points[:4] = 1  # one cell knows that anything but zero is better
    optimizer = told("cega", points, points[:, 0] == 0, neighborhood=neighborhood)
    for expected in reached:
        points = optimizer.ask()
        assert points.reshape(100, 4).any(axis=1).sum() == expected
        optimizer.tell(points, (points[:, 0] == 0) * 1.0)


@pytest.mark.parametrize(
    ("replacement", "cells"), [("generational", 0), ("elitist", 1), ("plus", 4)]
)
def test_cega_keeps_parents_in_their_own_cells(told, replacement, cells):
    options = {"neighborhood": "One", "replacement": replacement}
    optimizer = told("cega", np.ones((16, 1)), np.arange(16), **options)
    optimizer.tell(0 * optimizer.ask(), np.full(16, 99.0))
    assert optimizer.ask().reshape(4, 4).any(axis=1).tolist() == [c < cells for c in range(4)]
