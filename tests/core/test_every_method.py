"""What every method promises, and the objectives that break optimizers."""

import copy
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.optimize import OptimizeResult

from algorithms import METHODS, minimize
from stochbn import InputError, StochasticBayesianNetwork
from stochbn.graphs import is_acyclic

BOX = [(-2.0, 2.0)] * 3


def test_the_contract(method, valley, assert_same_run):
    optimizer = METHODS[method](BOX, seed=0, max_evals=20_000, target=1e-4)
    values = []
    while optimizer.stop_reason is None:
        points = optimizer.ask()
        assert points.dtype == np.float64
        assert points.shape[1] == 3
        assert (np.abs(points) <= 2).all()
        values += [valley(point) for point in points]
        optimizer.tell(points, values[-len(points) :])
    result = optimizer.result

    assert isinstance(result, OptimizeResult)
    assert result.success
    assert "target" in result.message
    assert (result.method, result.preset) == (method, "default")
    assert result.fun == min(values) == valley(result.x)
    assert (result.nfev, result.nit) == (len(values), len(result.history))
    best_so_far = np.minimum.accumulate(values)[result.history["nfev"] - 1]
    np.testing.assert_array_equal(result.history["best"], best_so_far)
    assert isinstance(result.network, StochasticBayesianNetwork)
    assert list(result.network.nodes) == result.names == ["x0", "x1", "x2"]
    assert all(is_acyclic(graph) for graph in result.network.sample_adjacency(5, seed=0))
    assert_same_run(result, minimize(valley, BOX, method, max_evals=20_000, target=1e-4, seed=0))


def test_looking_at_a_run_or_copying_it_changes_nothing(method, valley):
    watched, left_alone = (METHODS[method](BOX, seed=1) for _ in range(2))
    for _ in range(4):
        assert watched.result.network is not None
        watched = pickle.loads(pickle.dumps(copy.deepcopy(watched)))
        points = left_alone.ask()
        np.testing.assert_array_equal(watched.ask(), points)
        for optimizer in (watched, left_alone):
            optimizer.tell(points, [valley(point) for point in points])


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_no_value_on_half_the_box(method, bad):
    def half(x):
        return np.where(x[:, 0] < 0, bad, ((x - 0.5) ** 2).sum(axis=1))

    result = minimize(half, BOX, method, max_evals=10_000, target=1e-3, seed=0, batch=True)
    assert result.success


def test_always_nan(method):
    result = minimize(lambda x: np.nan, BOX, method, max_evals=600, seed=0)
    assert not result.success
    assert "NaN" in result.message


def test_a_fixed_variable(method, recorded):
    objective = recorded(lambda x: x @ x)
    result = minimize(objective, [(1, 1), (0, 2)], method, max_evals=500, seed=0)
    assert (objective.points[:, 0] == 1).all()
    assert result.fun < 1.01
    assert len(result.network.nodes) == 2


def test_every_variable_fixed(method):
    result = minimize(lambda x: x @ x, [(1, 1), (-2, -2)], method)
    assert (result.fun, result.nfev, result.success) == (5, 1, True)


@pytest.mark.parametrize(
    ("bounds", "words"),
    [
        ([], "empty"),
        ([(0, 1), (3, 2)], "coordinate 1.*reversed"),
        ([(0, 1), (np.nan, 2)], "coordinate 1.*NaN"),
        ({"a": (0, 1), "b": (0, np.inf)}, "coordinate 1 .'b'.*infinite.*x0"),
    ],
)
def test_bad_bounds(method, bounds, words):
    with pytest.raises(InputError, match=words):
        minimize(sum, bounds, method)


def test_an_optimum_in_a_corner(method):
    lower, upper = np.array([0.1, -0.7, 1 / 3]), np.array([0.7, 0.2, 3.3])
    corner = np.array([lower[0], upper[1], lower[2]])

    def only_inside(x):
        assert ((lower <= x) & (x <= upper)).all()
        return np.abs(x - corner).sum(axis=1)

    bounds = zip(lower, upper, strict=True)
    assert minimize(only_inside, bounds, method, target=1e-9, seed=0, batch=True).success


def test_one_variable(method):
    assert minimize(lambda x: (x[0] - 0.3) ** 2, [(-1, 1)], method, target=1e-9, seed=0).success


def test_unequal_widths_are_as_good_as_equal_ones(method, valley):
    def evaluations(widths):
        bounds = np.outer(widths, [-1, 1])
        result = minimize(lambda x: valley(x / widths), bounds, method, target=1e-4, seed=0)
        assert result.success
        return result.nfev

    assert evaluations(np.array([1e-6, 1, 1e6])) <= 1.5 * evaluations(np.ones(3))


@pytest.mark.parametrize("budget", [10, 105])
def test_a_budget_that_cuts_a_generation(method, recorded, budget):
    objective = recorded()
    result = minimize(objective, BOX, method, max_evals=budget, seed=0, population_size=50)
    assert len(objective.calls) == result.nfev == result.history["nfev"].iloc[-1] == budget


@pytest.mark.parametrize("wrong", [np.sum, lambda x: x, lambda x: x[1:, 0]])
def test_a_batch_of_the_wrong_shape(method, wrong):
    with pytest.raises(InputError, match="one number a point"):
        minimize(wrong, BOX, method, batch=True, on_error="worst")


@pytest.mark.parametrize("batch", [False, True])
def test_an_objective_that_alters_its_argument(method, batch, assert_same_run):
    def careful(x):
        return (x**2).sum(axis=-1)

    def careless(x):
        value = careful(x)
        x[...] = 99
        return value

    options = {"max_evals": 300, "seed": 0, "batch": batch}
    assert_same_run(*(minimize(f, BOX, method, **options) for f in (careful, careless)))


@pytest.mark.parametrize("error", [RuntimeError, KeyboardInterrupt])
def test_an_error_loses_nothing(method, error, recorded, valley, tmp_path, assert_same_run):
    objective = recorded(fail_at=237, error=error)
    options = {"max_evals": 400, "seed": 0}
    with pytest.raises(error, match="the simulator broke") as caught:
        minimize(objective, BOX, method, checkpoint=tmp_path / "run", **options)
    so_far = caught.value.result
    assert (so_far.nfev, so_far.success) == (237, False)
    assert so_far.fun == min(map(valley, objective.calls)) == valley(so_far.x)

    resumed = minimize(objective, BOX, method, checkpoint=tmp_path / "run", **options)
    assert len(objective.calls) == 400
    assert_same_run(resumed, minimize(valley, BOX, method, **options))


def test_seeds(method, valley, assert_same_run):
    global_state = pickle.dumps(np.random.get_state())  # noqa: NPY002
    seeds = (0, 0, np.random.default_rng(0), 1, None)
    first, *same, other, unseeded = (minimize(valley, BOX, method, 300, seed=s) for s in seeds)
    for result in same:
        assert_same_run(first, result)
    assert len({run.history["best"].iloc[0] for run in (first, other, unseeded)}) == 3
    assert pickle.dumps(np.random.get_state()) == global_state  # noqa: NPY002


def test_integer_variables(method, recorded):
    objective = recorded(lambda x: (x[0] - 1) ** 2 + (x[1] + 17) ** 2 + 100 * (x[2] - 0.3) ** 2)
    bounds = [(-1, 1), (-50, 50), (-2, 2)]
    result = minimize(objective, bounds, method, target=1e-4, seed=0, integers=[0, 1])
    assert result.success
    assert result.x[:2].tolist() == [1, -17]
    assert (objective.points[:, :2] % 1 == 0).all()


def test_end_values_of_an_integer_get_a_fair_share(method):
    asked = [METHODS[method]([(-1, 1)] * 20, seed=s, integers=range(20)).ask() for s in range(25)]
    shares = [np.mean(np.concatenate(asked) == value) for value in (-1, 0, 1)]
    assert shares == pytest.approx([1 / 3] * 3, abs=0.1)


def test_an_integer_follows_an_optimum_that_moves_late(method):
    optimizer = METHODS[method]([(-1, 1), (-2, 2)], seed=0, integers=[0], population_size=40)

    for best in [0] * 30 + [1] * 5:
        points = optimizer.ask()
        optimizer.tell(points, (points[:, 0] - best) ** 2 + points[:, 1] ** 2 - best)
    assert optimizer.result.x[0] == 1


def test_a_start_point_is_evaluated_first_and_allows_infinite_bounds(method, recorded):
    objective = recorded()
    start = [0.1, 0.7, -0.3]
    result = minimize(objective, [(None, None)] * 3, method, target=1e-3, seed=0, x0=start)
    assert objective.calls[0].tolist() == start
    assert result.success


def test_an_active_constraint(method):
    options = {"constraints": lambda x: 1 - x.sum(axis=1), "target": 0.51, "batch": True}
    result = minimize(lambda x: (x**2).sum(axis=1), BOX[:2], method, seed=0, **options)
    assert result.success
    assert result.x.sum() >= 1


@settings(max_examples=6)
@given(data=st.data())
def test_arbitrary_floats_give_a_result(method, data):
    optimizer = METHODS[method](BOX, seed=0, population_size=20)
    told = [np.inf]
    for _ in range(4):
        points = optimizer.ask()
        assert (np.abs(points) <= 2).all()
        if data.draw(st.booleans()):
            finite = st.floats(allow_nan=False, allow_infinity=False)
            points = data.draw(arrays(float, points.shape, elements=finite))
        values = data.draw(arrays(float, len(points), elements=st.floats()))
        optimizer.tell(points, values)
        told += values.tolist()
    result = optimizer.result
    estimated = result.noisy and not np.isnan(result.fun_error)  # a repeated point got two values
    assert estimated or np.fmin(result.fun, np.inf) == np.nanmin(told)
