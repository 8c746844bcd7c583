"""How a search starts from x0, ends by itself, and runs asynchronously."""

import copy
import heapq

import numpy as np
import pytest
from scipy.optimize import rosen

from algorithms import SBNES, minimize
from algorithms.methods.sbnes.base import parameters
from algorithms.methods.sbnes.descent.multistart import RandomDescent
from algorithms.methods.sbnes.restarts import Restarts

TIMES = np.linspace(0, 10, 60)
FREQUENCIES = 2 * np.pi * np.geomspace(1e6, 3e7, 50)


def peak(x):
    return x[0] * np.exp(-(((TIMES - x[1]) / (abs(x[2]) + 1e-9)) ** 2) / 2) + x[3]


def impedance(x):
    return np.log(np.hypot(x[0], FREQUENCIES * x[1] - 1 / (FREQUENCIES * x[2] + 1e-30)))


@pytest.mark.parametrize(("newton", "budget"), [(True, 200), (False, 2_000)])
@pytest.mark.parametrize(
    ("model", "truth", "start", "bounds"),
    [
        (peak, [3, 5, 0.7, 1], [2.5, 4.7, 1, 0.8], [(-1e3, 1e3)] * 4),
        (impedance, [47, 2.2e-5, 3.3e-11], [30, 1e-5, 5e-11], None),
    ],
)
def test_a_good_start_sets_the_scale_of_each_variable(model, truth, start, bounds, newton, budget):
    def misfit(x):
        return ((model(x) - model(truth)) ** 2).sum()

    options = {"max_evals": budget, "target": 1e-8, "seed": 0, "newton": newton}
    found = np.abs(minimize(misfit, bounds, x0=start, **options).x)  # some signs have no effect
    np.testing.assert_allclose(found, truth, rtol=1e-3)


def test_a_poor_start_in_wide_bounds_is_left_behind():
    def wells(x):
        return min(1 + ((x - 1) ** 2).sum(), ((x - 600) ** 2).sum() / 1e4)

    assert minimize(wells, [(-1e3, 1e3)] * 3, x0=[1, 1, 1], seed=0).fun < 1e-12


@pytest.mark.parametrize("step_size", [[0.1, 0.5, 1e-4], {"c": 1e-4, "a": 0.1}])
def test_each_variable_may_have_its_own_step_size(step_size):
    bounds = {"a": (-10, 10), "b": (1, 1), "c": (-10, 10)}
    options = {"population_size": 2000, "newton": False, "seed": 0}
    points = SBNES(bounds, x0=[4, 1, 4], step_size=step_size, **options).ask()
    np.testing.assert_allclose(points.std(axis=0), [2, 0, 2e-3], rtol=0.1)


def test_without_a_budget_the_search_ends_and_says_why():
    result = minimize(rosen, [(-5, 5)] * 10, seed=0)
    assert result.success
    assert result.fun < 1e-15
    assert result.nfev < 12_000
    assert "nothing new" in result.message


def test_a_budget_is_spent_unless_restarts_are_limited():
    def calls(**options):
        return minimize(rosen, [(-5, 5)] * 3, x0=[0, 0, 0], max_evals=4_000, seed=0, **options).nfev

    assert calls(restarts=0, tol=1e-2) < calls(restarts=0) < calls(restarts=1) < 4_000
    assert calls() == calls(restarts=True) == calls(tol=1e-2) == 4_000
    assert calls(restarts=False) == calls(restarts=0)
    assert calls(restarts=0, newton=False, tol=1e-2) < calls(restarts=0, newton=False)


def test_descents_from_random_points_reach_many_wells_that_no_trend_leads_to(monkeypatch):
    rng = np.random.default_rng(0)
    centres, depths = rng.uniform(-4, 4, (200, 8)), rng.uniform(0, 9, 200)

    def wells_reached():
        nearest = np.full(len(centres), np.inf)

        def wells(points):
            distances = ((points[:, None] - centres) ** 2).sum(axis=2)
            np.minimum(nearest, distances.min(axis=0), out=nearest)
            return (distances + depths).min(axis=1)

        minimize(wells, [(-5, 5)] * 8, batch=True, max_evals=15_000, seed=0)
        return (nearest < 1e-2).sum()

    with_descents = wells_reached()
    monkeypatch.setattr(Restarts, "doubled_in_vain", False)
    assert with_descents > 3 * wells_reached()


def test_descents_from_random_points_take_little_from_a_rugged_search():
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(8, 8))).Q
    optimizer, spent = SBNES([(-5, 5)] * 8, max_evals=30_000, seed=0), 0
    while optimizer.stop_reason is None:
        descending, points = isinstance(optimizer._search.phase, RandomDescent), optimizer.ask()
        spent += descending * len(points)
        turned = (points - 1) @ rotation
        optimizer.tell(points, (turned**2 - 10 * np.cos(2 * np.pi * turned)).sum(axis=1))
    assert 0 < spent < 1_500


def test_a_copy_made_during_a_descent_goes_on_identically():
    optimizer = SBNES([(-5, 5)] * 30, x0=np.zeros(30), seed=0)
    for step in range(150):
        points = optimizer.ask()
        if step % 30 == 7:
            twin = copy.deepcopy(optimizer)
        if step >= 7:
            assert (twin.ask() == points).all()
            twin.tell(points, rosen(points.T))
        optimizer.tell(points, rosen(points.T))


def simulate(function, size, workers, lost=0.0, seed=0, **options):
    """The points of an asynchronous run in their order of arrival, and its time."""
    optimizer = SBNES([(-5, 5)] * size, seed=seed, target=1e-6, asynchronous=True, **options)
    rng, running, told, now = np.random.default_rng(seed), [], [], 0.0
    while optimizer.stop_reason is None:
        while len(running) < workers:
            point = optimizer.ask()
            if rng.random() >= lost:
                heapq.heappush(running, (now + rng.lognormal(0, 0.7), point))
        now, point = heapq.heappop(running)
        optimizer.tell(point, [function(point[0])])
        told.append(point[0])
        assert len(told) < 6_000
    return np.array(told), now


def kinked(x):
    return np.abs(x - 1).max()


def test_one_asynchronous_worker_makes_the_ordinary_descent():
    told, _ = simulate(rosen, 4, 1, x0=np.zeros(4))
    optimizer, asked = SBNES([(-5, 5)] * 4, x0=np.zeros(4), seed=0), []
    while len(asked) < len(told):
        optimizer.tell(points := optimizer.ask(), [rosen(x) for x in points])
        asked.extend(points)
    np.testing.assert_array_equal(told, asked[: len(told)])


@pytest.mark.parametrize(("function", "newton"), [(rosen, True), (kinked, False)])
def test_more_workers_finish_sooner(function, newton):
    def median_time(workers):
        runs = (simulate(function, 4, workers, seed=seed, newton=newton) for seed in range(5))
        return np.median([time for _, time in runs])

    assert median_time(8) < median_time(1) / 1.3


def valleys(x):
    return rosen(x.reshape(2, -1)).sum()


def test_full_steps_beside_the_descent_shorten_curved_valleys(monkeypatch):
    def median_time():
        start = np.repeat([-3.0, 4.0], 4) + np.linspace(0, 0.5, 8)
        return np.median([simulate(valleys, 8, 8, seed=seed, x0=start)[1] for seed in range(5)])

    with_full_steps = median_time()
    monkeypatch.setattr(parameters, "CHEAP_LINKS", -1)
    assert with_full_steps < 0.8 * median_time()


def test_an_asynchronous_descent_reports_the_links_that_it_has_measured():
    optimizer, out = SBNES([(-5, 5)] * 8, seed=0, asynchronous=True), []
    for _ in range(150):
        out.append(optimizer.ask())
        if len(out) == 4:
            optimizer.tell(point := out.pop(0), [valleys(point[0])])
    edges = optimizer.network.edge_probabilities.to_numpy()
    strengths = (edges + edges.T)[np.triu_indices(8, 1)]
    assert np.argwhere(np.triu(edges + edges.T) > 0.5).tolist() == [[k, k + 4] for k in range(4)]
    assert 0 < strengths.min() <= strengths.max() < 1


def test_full_steps_that_fail_do_not_end_the_descent():
    def walled(x):  # a full step leaves the valley, and so meets the wall
        return np.nan if (x[:2] ** 2 - x[2:]).max() > 0.7 else valleys(x)

    told, _ = simulate(walled, 4, 8, x0=[-1.5, -1.2, 2.4, 1.6])
    assert len(told) < 2_000


def test_a_result_that_never_comes_does_not_hold_up_a_descent():
    told, _ = simulate(lambda x: ((x - 1) ** 2).sum(), 10, 1, lost=0.05)
    assert len(told) < 1_000
