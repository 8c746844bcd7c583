"""The survey of links, and the beliefs that come of it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import ortho_group

from algorithms import SBNES, minimize
from algorithms.methods.sbnes.base.box import Box
from algorithms.methods.sbnes.base.probes import ProbeTask
from algorithms.methods.sbnes.base.structure import Structure
from algorithms.methods.sbnes.grouping.survey import survey


def run_survey(function, size, seed=0, beliefs=None, established=None, centre=None):
    """The survey's outcome in the unit box, and its cost."""
    box = Box(np.zeros(size), np.ones(size), np.zeros(size), np.zeros(size))
    centre = np.random.default_rng(seed).random(size) if centre is None else centre
    beliefs = Structure(size, None).probabilities if beliefs is None else beliefs
    task = ProbeTask(survey, seed, centre, np.full(size, 0.1), box, beliefs, established)
    while not task.done:
        task.update(function(task.propose(500)))
    return task.outcome, task.cost


def links_of(groups, size):
    links = np.zeros((size, size), dtype=bool)
    for group in groups:
        links[np.ix_(group, group)] = True
    return links & ~np.eye(size, dtype=bool)


def ellipsoids(groups, weights=None):
    """A rotated ellipsoid around 0.4 on each group, plus a sphere."""
    roots = [
        ortho_group.rvs(len(group), random_state=k) * np.geomspace(1, 10, len(group))
        for k, group in enumerate(groups)
    ]
    parts = list(zip(groups, roots, weights or [1] * len(groups), strict=True))

    def function(x):
        z = x - 0.4
        return sum(w * ((z[:, g] @ root) ** 2).sum(axis=1) for g, root, w in parts) + (z**2).sum(1)

    return function


def springs(order):
    return lambda x: (np.diff(x[:, order]) ** 2).sum(axis=1) + ((x - 0.3) ** 2).sum(axis=1)


def chain(order):
    return links_of(np.column_stack([order[:-1], order[1:]]), len(order))


@given(st.integers(12, 40), st.integers(0, 1000))
def test_exactly_the_pairs_of_a_sum_are_found(size, seed):
    rng = np.random.default_rng(seed)
    pairs = np.array([rng.choice(size, 2, replace=False) for _ in range(size // 2)])
    weights = 10 ** rng.uniform(0, 4, len(pairs))

    def function(x):
        assert ((x >= 0) & (x <= 1)).all()
        return np.sin(3 * x[:, pairs].prod(axis=2)) @ weights + np.abs(x - 0.5).sum(axis=1)

    found, _ = run_survey(function, size, seed)
    assert (found.links == links_of(pairs, size)).all()
    assert found.complete
    assert found.settled.all()


@pytest.mark.parametrize("shared", [0, 4])
def test_large_groups_cost_a_few_evaluations_a_member_even_if_they_overlap(shared):
    order = np.random.default_rng(0).permutation(300)
    groups = [order[first : first + 50 + shared] for first in range(0, 250, 50)]
    found, cost = run_survey(ellipsoids(groups), 300)
    assert (found.links == links_of(groups, 300)).all()
    assert cost < 9 * 300 < found.links.sum() / 4


def test_a_hub_does_not_make_a_group_of_its_neighbours():
    found, _ = run_survey(lambda x: ((x[:, 1:] - x[:, :1]) ** 2).sum(axis=1), 60)
    assert (found.links == links_of([(0, k) for k in range(1, 60)], 60)).all()


def test_beliefs_and_a_recurring_distance_guide_the_search():
    shuffled = np.random.default_rng(0).permutation(200)
    hint = np.where(chain(shuffled), 0.4, 0.001)
    blind, blind_cost = run_survey(springs(shuffled), 200)
    hinted, hinted_cost = run_survey(springs(shuffled), 200, beliefs=hint)
    banded, banded_cost = run_survey(springs(np.arange(200)), 200)
    assert (blind.links == chain(shuffled)).all()
    assert (hinted.links == chain(shuffled)).all()
    assert (banded.links == chain(np.arange(200))).all()
    assert max(hinted_cost, banded_cost) < 0.65 * blind_cost


def test_single_precision_makes_no_false_link():
    order = np.arange(200)
    found, _ = run_survey(lambda x: springs(order)(x).astype(np.float32).astype(float), 200)
    assert not (found.links & ~chain(order)).any()
    assert found.links.sum() > 0.95 * chain(order).sum()


def test_a_dense_objective_ends_the_survey_early_without_certainty():
    found, cost = run_survey(lambda x: x.sum(axis=1) ** 2, 100)
    structure = Structure(100, None)
    structure.note_survey(found, cost, cost)
    assert cost < 40
    assert structure.probabilities[3, 7] == pytest.approx(0.8)
    assert "small sample" in structure.caveat


def test_a_kink_that_hides_links_is_noticed_and_clears_no_pair_for_good():
    centre = np.random.default_rng(0).random(30)
    found, cost = run_survey(lambda x: np.abs(x - centre + 0.1 * centre[::-1]).max(axis=1), 30)
    structure = Structure(30, None)
    structure.note_survey(found, cost, cost)
    assert not found.complete
    assert (structure.probabilities + np.eye(30) > 0).all()


def test_a_failed_probe_ends_the_survey_without_an_outcome():
    assert run_survey(lambda x: np.full(len(x), np.inf), 5)[0] is None


def test_a_group_that_rounding_hides_keeps_its_prior_until_the_value_has_fallen():
    heavy, light = np.arange(20), np.arange(20, 40)
    function, structure = ellipsoids([heavy, light], [1e16, 1]), Structure(60, None)
    prior = structure.probabilities[20, 21]
    structure.note_survey(*run_survey(function, 60), 0)
    assert (structure.likely == links_of([heavy], 60)).all()
    assert structure.probabilities[20, 21] == prior > 0
    assert "unfinished" in structure.caveat

    known = structure.probabilities, structure.established
    centre = np.where(np.arange(60) < 20, 0.4, 0.7)
    structure.note_survey(*run_survey(function, 60, 1, *known, centre), 0)
    assert (structure.links == links_of([heavy, light], 60)).all()
    assert structure.links_complete
    assert structure.caveat is None


def test_inferred_links_are_not_certain_and_later_surveys_test_them():
    function, structure, proven = ellipsoids([np.arange(30)]), Structure(70, None), []
    for seed in range(2):
        known = structure.probabilities, structure.established
        structure.note_survey(*run_survey(function, 70, seed, *known), 0)
        inside = structure.probabilities[:30, :30][np.triu_indices(30, 1)]
        assert 0.9 < inside.min() < 1
        proven.append((inside == 1).sum())
    assert proven[1] == proven[0] + 70


def test_an_unfinished_survey_reports_what_it_has_and_no_untested_pair_reads_zero():
    groups = np.random.default_rng(0).permutation(200).reshape(10, 20)
    function, links = ellipsoids(groups), links_of(groups, 200)
    optimizer = SBNES([(0, 1)] * 200, seed=0, newton=False)
    structure = optimizer._search.state.structure
    assert (structure.probabilities + np.eye(200) > 0).all()
    while not structure.likely.any():
        points = optimizer.ask()
        optimizer.tell(points, function(points))
    edges = optimizer.network.edge_probabilities.to_numpy()
    assert 0 < (edges >= 0.25).sum() < links.sum()
    assert not (edges >= 0.25)[~links].any()
    assert (edges[links] > 0).all()
    assert "unfinished" in structure.caveat


def test_a_survey_of_very_many_links_pauses_and_a_later_one_finishes():
    rng = np.random.default_rng(0)
    upper = np.triu(rng.random((120, 120)) < 0.25, 1)
    matrix, structure, costs = upper * rng.uniform(1, 2, upper.shape), Structure(120, None), []
    while structure.caveat is not None and len(costs) < 6:
        known = structure.probabilities, structure.established
        found, cost = run_survey(lambda x: (x @ matrix * x + x).sum(1), 120, len(costs), *known)
        structure.note_survey(found, cost, 0)
        costs.append(cost)
    assert len(costs) > 1
    assert max(costs) < 40 * 120
    assert (structure.likely == upper | upper.T).all()


def test_too_many_variables_are_refused_before_the_first_call(monkeypatch):
    monkeypatch.setattr("algorithms.core.memory._free_bytes", lambda: 4 * 10**9)
    with pytest.raises(MemoryError, match="GB for 8,000 variables"):
        minimize(lambda x: pytest.fail("it was called"), [(0, 1)] * 8000, max_evals=100)
