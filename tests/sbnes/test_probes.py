"""The measurements that SBN-ES makes beside its generations."""

import pickle

import numpy as np
import pytest

from algorithms.methods.sbnes.base.box import Box
from algorithms.methods.sbnes.base.phase import Best
from algorithms.methods.sbnes.base.probes import ProbeTask
from algorithms.methods.sbnes.blocks.recombination import search_blocks
from algorithms.methods.sbnes.grouping.curvature import measure_pairs
from algorithms.methods.sbnes.grouping.survey import survey


def unit_box(size):
    return Box(np.zeros(size), np.ones(size), np.zeros(size), np.zeros(size))


def place(size, seed=0):
    return np.random.default_rng(seed).random(size), np.full(size, 0.05), unit_box(size)


def surveyor(size, seed=0):
    return ProbeTask(survey, seed, *place(size, seed), np.zeros((size, size), dtype=bool))


def complete(task, function):
    while not task.done:
        task.update(function(task.propose(50)))
    return task.outcome


def chain(size):
    return np.eye(size, k=1, dtype=bool) | np.eye(size, k=-1, dtype=bool)


def springs(points):
    return (np.diff(points) ** 2).sum(axis=1) + ((points - 0.3) ** 2).sum(axis=1)


def test_a_failed_probe_ends_the_task_without_an_outcome():
    assert complete(surveyor(5), lambda x: np.full(len(x), np.inf)) is None


def test_a_pickled_task_goes_on_from_the_same_place():
    task = surveyor(30)
    for _ in range(12):
        task.update(springs(task.propose(7)))
    copy = pickle.loads(pickle.dumps(task))
    assert (copy.propose(7) == task.propose(7)).all()
    assert (complete(copy, springs).links == chain(30)).all()


@pytest.mark.parametrize("disguise", ["logarithm", "cube", "leak", "noise", "digits"])
def test_curvature_sees_the_links_through_a_disguise(disguise):
    rng = np.random.default_rng(0)
    function = {
        "logarithm": lambda x: np.log(springs(x)),
        "cube": lambda x: springs(x) ** 3,
        "leak": lambda x: springs(x) + 1e-5 * x.sum(axis=1) ** 2,
        "noise": lambda x: springs(x) + 1e-4 * rng.normal(size=len(x)),
        "digits": lambda x: springs(x).round(6),
    }[disguise]
    found = complete(ProbeTask(measure_pairs, 0, *place(12)), function)
    assert ((found.probabilities(np.full((12, 12), 0.2)) > 0.5) == chain(12)).all()


def test_block_search_joins_the_good_blocks_of_two_points():
    links = np.kron(np.eye(4), np.ones((2, 2))).astype(bool) & ~np.eye(8, dtype=bool)
    needle, seen = np.linspace(0.1, 0.9, 8), []

    def misses(x):
        seen.append((x != needle).reshape(-1, 4, 2).any(axis=2).sum(axis=1).astype(float))
        return seen[-1]

    left, right = (Best(np.where((np.arange(8) < 4) == side, needle, 0.0), 2) for side in (0, 1))
    complete(ProbeTask(search_blocks, 0, left, right, unit_box(8), links, 6, 0), misses)
    assert np.concatenate(seen).min() == 0
