"""A checkpoint never answers for another problem."""

import shutil
import sys

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

from algorithms import minimize
from stochbn import InputError

BOX = [(-2.0, 2.0)] * 2
CHANGES = [
    (1, 2, lambda data: data),
    ("a", "ab", len),
    ([0.5], [1.5], sum),
    ({"centre": 1}, {"centre": 0}, lambda data: data["centre"]),
]


@pytest.fixture
def run(plain, tmp_path):
    def run(fun, method=plain, **options):
        options = {"max_evals": 60, "seed": 0, "checkpoint": tmp_path / "run"} | options
        return minimize(fun, BOX, method, **options)

    return run


def reading(data, read):
    return lambda x: float(((x - read(data)) ** 2).sum())


@pytest.mark.parametrize(("old", "new", "read"), CHANGES)
def test_changed_data_of_a_finished_run(run, old, new, read):
    first = run(reading(old, read))
    with pytest.raises(InputError, match="other values"):
        run(reading(new, read))
    assert run(reading(old, read)).fun == first.fun


@pytest.mark.parametrize(("old", "new", "read"), CHANGES)
def test_changed_data_of_a_run_that_was_broken_off(run, old, new, read):
    with pytest.raises(ZeroDivisionError):
        run(reading(old, read), callback=lambda result: 1 / 0)
    with pytest.raises(InputError, match="other values"):
        run(reading(new, read))


@pytest.mark.parametrize("asynchronous", [False, True])
def test_a_changed_file_that_the_objective_reads(run, method, tmp_path, asynchronous):
    def objective(x):
        return float((tmp_path / "weight").read_text()) * (x @ x)

    options = {"method": method, "x0": [0.5, 0], "asynchronous": asynchronous, "max_evals": 20}
    (tmp_path / "weight").write_text("1")
    run(objective, **options)
    (tmp_path / "weight").write_text("2")
    with pytest.raises(InputError, match="other values"):
        run(objective, **options)


@pytest.mark.parametrize(
    "constraint",
    [lambda most: lambda x: x[0] - most, lambda most: LinearConstraint([1, 0], ub=most)],
)
def test_a_changed_constraint_that_every_saved_point_still_meets(run, valley, constraint):
    run(valley, constraints=constraint(5))
    with pytest.raises(InputError, match="other values"):
        run(valley, constraints=constraint(6))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"args": ([1, 3],)}, "other values"),
        ({"maximize": True}, "differs in maximize"),
        ({"constraints": LinearConstraint([1, 1], 1, 1)}, "differs in equalities"),
    ],
)
def test_changed_arguments(run, change, words):
    run(np.dot, args=([1, 2],))
    with pytest.raises(InputError, match=words):
        run(np.dot, **{"args": ([1, 2],)} | change)


def test_a_noisy_objective_is_judged_by_its_code_and_data(run):
    noise = np.random.default_rng(0)

    def noisy(centre):
        return lambda x: (x[0] - centre) ** 2 + noise.random()

    run(noisy(1))
    assert run(noisy(1), max_evals=80).nfev == 80
    with pytest.warns(RuntimeWarning, match="noisy, and its data changed"):
        run(noisy(2))
    with pytest.raises(InputError, match="other values"):
        run(noisy(2.5))


def test_a_run_with_no_bounds_is_carried_over_when_it_cannot_be_replayed(plain, valley, tmp_path):
    class NextRelease(plain):
        def _propose(self):
            return super()._propose() + 1e-9

    options = {"x0": [1, 1], "seed": 0, "checkpoint": tmp_path / "run"}
    before = minimize(valley, None, plain, 60, **options)
    with pytest.warns(RuntimeWarning, match="cannot be replayed"):
        after = minimize(valley, None, NextRelease, 200, **options)
    assert after.history[:3].equals(before.history)
    assert after.fun < before.fun


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX locks")
def test_a_checkpoint_stays_locked_after_a_callback_copies_it(run, valley, tmp_path):
    def back_up(result):
        shutil.copy(tmp_path / "run", tmp_path / "copy")
        with pytest.raises(InputError, match="in use"):
            run(valley)

    assert run(valley, callback=back_up).nfev == 60
    assert run(valley, checkpoint=tmp_path / "copy").nfev == 60


def test_a_change_is_reported_even_where_the_saved_points_cannot_show_it(run):
    settings = {"ceiling": 100}

    def objective(x):
        return min(x @ x, settings["ceiling"])

    first = run(objective)
    settings["ceiling"] = 50
    with pytest.warns(RuntimeWarning, match="data changed"):
        assert run(objective).fun == first.fun
