import numpy as np
import pytest

from algorithms import METHODS
from algorithms.problems import cec2005, get_problem
from algorithms.studies import IPOPCMAES

pytest.importorskip("cma")


def drive(optimizer, function):
    asked = []
    while optimizer.stop_reason is None:
        asked.append(optimizer.ask())
        optimizer.tell(asked[-1], function(asked[-1]))
    return asked


@pytest.mark.parametrize("problem", [cec2005(3, 2), cec2005(5, 2), get_problem("sphere", 1)])
def test_reaches_the_target(problem):
    optimizer = IPOPCMAES(problem.bounds, seed=0, max_evals=3000, target=problem.optimum + 1e-8)
    drive(optimizer, problem)
    assert optimizer.result.success


def test_each_restart_doubles_the_population():
    optimizer = IPOPCMAES([(-1, 1)] * 2, seed=0, max_evals=300)
    asked = drive(optimizer, lambda points: np.zeros(len(points)))
    assert list(dict.fromkeys(map(len, asked)))[:3] == [6, 12, 24]


def test_nan_on_half_the_box_ranks_worst():
    optimizer = IPOPCMAES([(-1, 1)] * 2, seed=0, max_evals=1000)
    drive(optimizer, lambda x: np.where(x[:, 0] < 0, np.nan, ((x - 0.2) ** 2).sum(axis=1)))
    assert optimizer.result.fun < 1e-8


def test_is_seeded_and_leaves_no_trace(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    problem, generator = get_problem("rastrigin", 3), np.random.get_bit_generator()
    before = str(generator.state)
    first, again, other = (
        np.vstack(drive(IPOPCMAES(problem.bounds, seed=seed, max_evals=200), problem))
        for seed in (0, 0, 1)
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
    assert str(generator.state) == before
    assert not list(tmp_path.iterdir())
    assert capsys.readouterr() == ("", "")
    assert IPOPCMAES.name not in METHODS
