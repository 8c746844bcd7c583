"""What makes each of rBOA's family the method that it is."""

import numpy as np
import pytest

from algorithms import LARBOA, RsBOA, minimize
from algorithms.problems import get_problem
from stochbn.learners import AutomataTeam

PAIRS = np.zeros((4, 4), bool)
PAIRS[[0, 2], [1, 3]] = True


class Fixed:
    def __init__(self, dag):
        self.dag = dag

    def learn_structure(self, statistics, rng):
        return self.dag


def half_solved():
    """Every individual has one block near (1, 1) and the other near (0, 0)."""
    first = np.tile([1.0, 0.0], 500)
    points = np.column_stack([first, first, 1 - first, 1 - first])
    return points + np.random.default_rng(0).normal(0, 0.01, points.shape)


@pytest.mark.parametrize(
    ("method", "options", "share"),
    [
        ("rboa", {}, 0.25),
        ("la-rboa", {}, 0.25),
        ("rsboa", {"rule": "linear", "rate": 1}, 0.25),
        ("midea", {}, 0),
    ],
)
def test_sub_problem_mixtures_recombine_blocks_and_midea_cannot(told, method, options, share):
    optimizer = told(method, half_solved(), np.arange(1000), learner=Fixed(PAIRS), **options)
    offspring = optimizer.ask().round()
    assert (offspring[:, [0, 2]] == offspring[:, [1, 3]]).all()
    assert offspring.all(axis=1).mean() == pytest.approx(share, abs=0.05)


@pytest.mark.parametrize("method", ["midea", "irboa"])
def test_each_region_gets_a_network_of_its_own(told, method):
    noise = np.random.default_rng(0).normal(0, 0.01, (2000, 4))
    points, far = noise.copy(), np.arange(2000) % 2 == 1
    points[~far, 1] += 3 * noise[~far, 0]
    points[far, 3] -= 3 * noise[far, 2]
    optimizer = told(method, points + far[:, None], np.arange(2000))
    offspring = optimizer.ask()
    near, away = (np.corrcoef(offspring[offspring[:, 0].round() == side].T) for side in (0, 1))
    assert [near[0, 1], near[2, 3]] == pytest.approx([0.95, 0], abs=0.25)
    assert [away[0, 1], away[2, 3]] == pytest.approx([0, -0.95], abs=0.25)
    assert optimizer.network.edge_table().strength.tolist() == pytest.approx([0.5, 0.5], abs=0.01)


def test_irboa_learns_fewer_networks_as_the_population_contracts(told):
    calls = []

    class Counting:
        def learn_structure(self, statistics, rng):
            calls[-1] += 1
            return PAIRS

    points = np.random.default_rng(0).random((2000, 4))
    for width in (1, 0.01):
        calls.append(0)
        told("irboa", points * width, np.arange(2000), learner=Counting())
    assert calls[0] > 5
    assert calls[1] == 1


def test_rsboa_starts_at_links_over_dimension_and_follows_equation_2():
    optimizer = RsBOA([(0, 1)] * 4, preset="paper", links=2, learner=Fixed(PAIRS), seed=0)
    for linked, other in [(0.5, 0.5), (0.7, 0.3), (0.98, 0.18), (1, 0.108)]:
        probabilities = optimizer.network.edge_probabilities.to_numpy()
        assert probabilities == pytest.approx(np.where(PAIRS, linked, other) * (1 - np.eye(4)))
        optimizer.tell(points := optimizer.ask(), points.sum(axis=1))


def test_rsboa_draws_one_generation_from_several_structures(told):
    points = np.random.default_rng(0).normal(size=(2000, 1)) * [1, 1]
    options = {"components": 1, "rate": 0, "links": 0.6, "networks": 20}
    offspring = told("rsboa", points, np.arange(2000), **options).ask()
    linked = np.isclose(offspring[:, 0], offspring[:, 1]).reshape(20, 100).mean(axis=1)
    assert set(linked) == {0, 1}


def test_la_rboa_carries_its_automata_from_one_generation_to_the_next():
    optimizer, seen = LARBOA([(0, 1)] * 4, preset="paper", population_size=500, seed=0), []
    for _ in range(8):
        optimizer.tell(points := optimizer.ask(), (points[:, 0] - points[:, 1]) ** 2)
        seen.append(optimizer.network.edge_probabilities.to_numpy()[~np.eye(4, dtype=bool)])
    assert (seen[0] == 0.5).all()  # equation 6 gives no reward for the first influence
    # By equation 7, one step moves a probability at most 0.6/1.6 of the way to 0 or 1.
    assert abs(seen[1] - 0.5).max() == pytest.approx(0.5 * 0.6 / 1.6)
    assert abs(seen[-1] - 0.5).max() > 0.35


def test_the_users_learner_is_not_changed():
    team = AutomataTeam()
    runs = [
        minimize(np.sum, [(0, 1)] * 3, "la-rboa", max_evals=500, seed=0, learner=team).history
        for _ in range(2)
    ]
    assert runs[0].equals(runs[1])


@pytest.mark.parametrize("method", ["rsboa", "la-rboa", "rboa"])
def test_the_network_ranks_shuffled_pairs_first(method):
    problem, order = get_problem("rnp", 10), np.random.default_rng(0).permutation(10)
    result = minimize(
        lambda points: problem(points[:, order]), problem.bounds, method, 30_000, seed=0, batch=True
    )
    strongest = result.network.edge_table().head(5)
    assert result.fun < 1e-8
    assert set(map(frozenset, strongest[["source", "target"]].to_numpy())) == {
        frozenset(f"x{index}" for index in pair) for pair in order.reshape(5, 2)
    }


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_rboa_finds_the_blocks_of_the_deceptive_problem_and_midea_does_not(preset):
    problem = get_problem("rdp", 16)
    options = {"batch": True, "seed": 0, "preset": preset, "population_size": 800}
    rboa, midea = (
        minimize(problem, problem.bounds, method, 20_000, **options).x.reshape(8, 2) >= 0.8
        for method in ("rboa", "midea")
    )
    assert rboa.all(axis=1).sum() >= max(6, midea.all(axis=1).sum() + 1)
