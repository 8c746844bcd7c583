"""The cooperative search of blocks and of lone variables."""

import pickle

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.stats import ortho_group

from algorithms import SBNES, minimize
from algorithms.methods.sbnes.base.box import Box
from algorithms.methods.sbnes.blocks.cooperation import Cooperation
from algorithms.methods.sbnes.blocks.lines import Line
from algorithms.methods.sbnes.blocks.partition import partition

SHIFT = np.random.default_rng(0).uniform(-2, 2, 400)
ROTATION = ortho_group.rvs(12, random_state=0)


def links_of(groups, size):
    links = np.zeros((size, size), dtype=bool)
    for group in groups:
        links[np.ix_(group, group)] = True
    return links & ~np.eye(size, dtype=bool)


def rastrigin(z):
    return (z**2 + 10 - 10 * np.cos(2 * np.pi * z)).sum(axis=-1)


def kinked_block(z):
    return np.linalg.norm(z @ ROTATION * np.geomspace(1, 30, 12), axis=1)


def mixed(x):
    """A block with a kink, a heavy smooth one, and kinked lone variables."""
    z = x - SHIFT[: x.shape[1]]
    return kinked_block(z[:, :12]) + 1e6 * kinked_block(z[:, 12:24]) ** 2 + np.abs(z[:, 24:]).sum(1)


def drive(optimizer, function, until):
    while optimizer.stop_reason is None and not until():
        points = optimizer.ask()
        optimizer.tell(points, function(points))


def cooperating(optimizer):
    return isinstance(optimizer._search.phase, Cooperation)


def search_line(function, start, samples):
    line = Line(0, start, 0.2, Box(np.zeros(1), np.ones(1), np.zeros(1), np.zeros(1)))
    for _ in range(samples):
        assert 0 <= line.trial <= 1
        if line.gain_rate > 1e-13:
            line.update(function(line.trial), function(line.best))
    return line.best


@given(st.floats(-0.5, 1.5), st.floats(0, 1), st.sampled_from([1, 2, 3]))
@example(optimum=0.0002, start=1.0, power=1)
@example(optimum=0.1, start=0.0, power=1)
def test_a_line_finds_the_only_minimum_or_the_bound_nearest_to_it(optimum, start, power):
    best = search_line(lambda x: abs(x - optimum) ** power, start, 100)
    assert abs(best - optimum) ** power < abs(np.clip(optimum, 0, 1) - optimum) ** power + 1e-9


def test_a_line_nearly_always_finds_the_deepest_of_many_minima():
    cases = np.random.default_rng(0).uniform(0.1, 0.9, (30, 2))
    found = [search_line(lambda x, o=o: rastrigin(np.r_[10 * (x - o)]), s, 100) for o, s in cases]
    assert (np.abs(found - cases[:, 0]) < 1e-6).sum() >= 27


def test_components_are_blocks_and_a_chain_is_not_cut():
    chain = [(k, k + 1) for k in range(5, 60)]
    blocks, lone = partition(links_of([(0, 3), *chain], 62), np.zeros(62))
    assert [block.tolist() for block in blocks] == [[0, 3], list(range(5, 61))]
    assert lone.tolist() == [1, 2, 4, 61]


@pytest.mark.parametrize(("heavy", "cut"), [(slice(0, 20), 23), (slice(23, 43), 20)])
def test_shared_variables_go_to_the_group_with_the_larger_effects(heavy, cut):
    effects = np.ones(43)
    effects[heavy] = 100
    blocks, _ = partition(links_of([range(23), range(20, 43)], 43), effects)
    assert sorted(block.tolist() for block in blocks) == [list(range(cut)), list(range(cut, 43))]


def test_a_large_sum_of_unlike_parts_is_solved_and_its_links_are_reported():
    result = minimize(mixed, [(-5, 5)] * 320, max_evals=40_000, target=1e-6, seed=0, batch=True)
    edges = result.network.edge_probabilities.to_numpy()
    assert result.success
    assert ((edges + edges.T >= 0.5) == links_of([range(12), range(12, 24)], 320)).all()


def test_overlapping_quadratic_groups_are_solved_together():
    root = ortho_group.rvs(20, random_state=0) * np.geomspace(1, 1e3, 20)
    groups = np.arange(0, 60, 17)[:, None] + np.arange(20)

    def function(x):
        return (((x - SHIFT[:71])[:, groups] @ root) ** 2).sum(axis=(1, 2))

    result = minimize(function, [(-5, 5)] * 71, max_evals=5_000, target=1e-8, seed=0, batch=True)
    assert result.success


def test_restarts_go_to_the_rugged_block_that_weighs_most():
    def function(x):
        z = x - SHIFT[:30]
        return 1e3 * rastrigin(z[:, :12] @ ROTATION) + rastrigin(z[:, 12:24] @ ROTATION)

    optimizer = SBNES([(-5, 5)] * 30, seed=0, max_evals=12_000, newton=False)
    drive(optimizer, lambda x: function(x) + (x[:, 24:] ** 2).sum(axis=1), lambda: False)
    searches = sorted(optimizer._search.phase._searches, key=lambda s: s.block.variables[0])
    heavy, light = (search.restarts._count for search in searches)
    assert heavy > light
    assert optimizer.result.fun < 6e3


def test_a_copy_made_while_cooperating_goes_on_identically():
    optimizer = SBNES([(-5, 5)] * 320, seed=0, max_evals=20_000)
    drive(optimizer, mixed, lambda: cooperating(optimizer))
    middle = optimizer._search.state.evaluations + 500
    drive(optimizer, mixed, lambda: optimizer._search.state.evaluations > middle)
    assert cooperating(optimizer)
    copy = pickle.loads(pickle.dumps(optimizer))
    for each in (optimizer, copy):
        drive(each, mixed, lambda each=each: each._search.state.evaluations > middle + 1_000)
    assert (optimizer.ask() == copy.ask()).all()


def test_a_failed_point_hands_the_search_back_to_the_strategy():
    optimizer = SBNES([(-5, 5)] * 40, seed=0, max_evals=5_000, newton=False)
    drive(optimizer, mixed, lambda: cooperating(optimizer))
    points = optimizer.ask()
    optimizer.tell(points, np.full(len(points), np.nan))
    assert not cooperating(optimizer)
    assert not optimizer._search.state.structure.links_complete


def test_a_prior_that_misses_a_block_is_corrected_before_the_search_ends():
    result = minimize(
        mixed, [(-5, 5)] * 30, max_evals=30_000, target=1e-6, seed=0, batch=True,
        newton=False, prior=[range(12, 24)],
    )  # fmt: skip
    assert result.success
    assert result.network.edge_probabilities.iloc[0, 5] > 0.25


def test_lines_end_where_rounding_keeps_pointing_to_a_sample_that_they_have():
    for seed in range(4):
        result = minimize(lambda x: x @ x, [(-5, 5)] * 10, max_evals=3_000, seed=seed)
        assert result.nit < 700  # an endless search of one or two lines makes batches that small
