"""Noisy and rounded objectives, and small budgets. Each judges many runs, or has a wide margin."""

import heapq
import pickle

import numpy as np
import pytest
from scipy.stats import ortho_group

from algorithms import SBNES, minimize

BOX = [(-5, 5)] * 3


def sphere(x):
    return ((x - 1) ** 2).sum()


def noisy(function, seed, size=1.0):
    rng = np.random.default_rng(seed)
    return lambda x: function(x) + size * rng.standard_normal()


def strengths(result):
    edges = result.network.edge_probabilities.to_numpy()
    return (edges + edges.T)[np.triu_indices(len(edges), 1)]


def test_noise_is_detected_and_the_value_is_estimated_without_bias():
    results = [minimize(noisy(sphere, s), BOX, max_evals=100, seed=s) for s in range(40)]
    gaps = np.array([sphere(result.x) for result in results])
    scores = np.array([(r.fun - gap) / r.fun_error for r, gap in zip(results, gaps, strict=True)])
    assert all(result.noisy and result.nfev == 100 for result in results)
    assert np.median(gaps) < 0.05
    assert abs(scores.mean()) < 0.6  # the luckiest call would be about five errors too low
    assert (np.abs(scores) < 1.645).mean() > 0.7


def test_a_deterministic_objective_returns_its_best_call_exactly():
    seen = []

    def rough(x):
        seen.append(sphere(x) + np.sin(1e13 * x).sum())
        return seen[-1]

    result = minimize(rough, BOX, max_evals=400, seed=0)
    assert not result.noisy
    assert result.fun == min(seen)


def test_the_user_can_settle_whether_there_is_noise():
    assert minimize(noisy(sphere, 0), BOX, max_evals=300, seed=0, noisy=False).fun < -0.5
    result = minimize(sphere, BOX, max_evals=100, seed=0, noisy=True)
    assert (result.noisy, result.fun, result.fun_error) == (True, sphere(result.x), 0)


def test_noise_that_is_absent_at_the_start_is_found_later():
    rng = np.random.default_rng(0)

    def function(x):
        return sphere(x) + (sphere(x) < 4) * rng.standard_normal()

    assert minimize(function, BOX, x0=[-4, 4, -4], max_evals=400, seed=0).noisy


def test_a_target_is_reached_by_evidence_and_not_by_luck():
    lucky, fair = (
        minimize(noisy(sphere, 0), BOX, max_evals=1_500, target=target, seed=0)
        for target in (-1, 2)
    )
    assert not lucky.success
    assert fair.success
    assert fair.nfev < 500
    assert sphere(fair.x) < 2


def test_without_a_budget_a_noisy_search_ends():
    result = minimize(noisy(sphere, 0), BOX[:2], seed=0, restarts=0)
    assert result.success
    assert sphere(result.x) < 0.1
    assert abs(result.fun) < 8 * result.fun_error


@pytest.mark.parametrize("kind", ["heavy tails", "growing", "counts"])
def test_other_kinds_of_noise(kind):
    def gap(seed):
        rng = np.random.default_rng(seed)
        function = {
            "heavy tails": lambda x: sphere(x) + rng.standard_cauchy(),
            "growing": lambda x: sphere(x) + (0.1 + sphere(x) / 2) * rng.standard_normal(),
            "counts": lambda x: rng.poisson(2 + sphere(x)),
        }[kind]
        return sphere(minimize(function, BOX, max_evals=300, seed=seed).x)

    assert np.median([gap(seed) for seed in range(3)]) < 0.3


def test_noise_on_a_grid_of_integers():
    result = minimize(noisy(sphere, 0), [(-20, 20)] * 3, integers=[0, 1, 2], max_evals=300, seed=0)
    assert result.noisy
    assert sphere(result.x) <= 1


def test_a_noisy_constraint_is_met_on_average():
    def total(seed):
        limit = noisy(lambda x: x.sum() - 1, seed, 0.1)
        return minimize(sphere, BOX, constraints=limit, max_evals=200, seed=seed).x.sum()

    totals = [total(seed) for seed in range(5)]
    assert 0.8 < np.median(totals) < 1
    assert max(totals) < 1.05


def test_the_links_of_a_noisy_rotated_ellipsoid_are_found():
    root = ortho_group.rvs(5, random_state=0) * np.geomspace(1, 30, 5)
    function = noisy(lambda x: (((x - 1) @ root) ** 2).sum(), 0)
    found = strengths(minimize(function, [(-5, 5)] * 5, max_evals=600, seed=0))
    assert (found > 0.9).sum() >= 6
    assert found.min() > 0.005


def test_noise_neither_invents_links_nor_rules_them_out():
    clear = strengths(minimize(noisy(sphere, 0), [(-5, 5)] * 6, max_evals=400, seed=0))
    assert 0 < clear.min() <= clear.max() < 0.9
    drowned = minimize(noisy(sphere, 0, 1e4), [(-5, 5)] * 6, max_evals=150, seed=0)
    assert 0.1 < np.median(strengths(drowned)) < 0.4
    assert "undecided" in drowned.network.metadata["caveat"]


@pytest.mark.parametrize("rounding", ["%.6g", "%.10g", "%.6f", "sevenths"])
def test_rounded_values_invent_no_link_and_hide_no_strong_one(rounding):
    def function(x):
        value = 1 + sphere(x) + (x[0] - x[5]) ** 2
        return round(7e3 * value) / 7e3 if rounding == "sevenths" else float(rounding % value)

    found = strengths(minimize(function, [(-5, 5)] * 10, max_evals=1_500, seed=0))
    assert np.flatnonzero(found > 0.5).tolist() == [4]


def test_workers_that_do_not_wait_end_with_an_estimate():
    optimizer = SBNES(BOX, seed=0, max_evals=300, asynchronous=True)
    function, rng, running, now = noisy(sphere, 0), np.random.default_rng(0), [], 0.0
    for told in range(300):
        while len(running) < min(8, 300 - told):
            heapq.heappush(running, (now + rng.lognormal(0, 0.7), optimizer.ask()))
        now, point = heapq.heappop(running)
        optimizer.tell(point, [function(point[0])])
        if told == 100:
            optimizer = pickle.loads(pickle.dumps(optimizer))
    result = optimizer.result
    assert sphere(result.x) < 0.2
    assert abs(result.fun - sphere(result.x)) < 6 * result.fun_error < 5


def test_a_noisy_run_resumes_from_its_checkpoint_and_can_be_extended(tmp_path):
    function, calls = noisy(sphere, 0), []

    def counted(x):
        calls.append(x)
        return function(x)

    def run(budget):
        return minimize(counted, BOX, max_evals=budget, seed=0, checkpoint=tmp_path / "run.jsonl")

    first, again, longer = run(100), run(100), run(250)
    assert (again.fun, again.fun_error) == (first.fun, first.fun_error)
    assert longer.nfev == 250 <= len(calls) < 265
    assert longer.fun != first.fun
    assert sphere(longer.x) < 0.2


def test_a_small_budget_follows_the_trend_of_a_rugged_function():
    def ackley(x):
        z = x - np.linspace(-15, 20, 8)
        waves = np.exp(np.cos(2 * np.pi * z).mean())
        return 20 + np.e - 20 * np.exp(-0.2 * np.sqrt((z**2).mean())) - waves

    found = [minimize(ackley, [(-32, 32)] * 8, max_evals=160, seed=s).fun for s in range(3)]
    assert np.median(found) < 8  # random search gets to about 18
