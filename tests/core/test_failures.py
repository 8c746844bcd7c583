"""Whatever goes wrong, the cause is named and the best point so far reaches the user."""

import errno
import io
import os
import sys
import threading
import time
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor

import numpy as np
import pytest

from algorithms import minimize
from algorithms.core import memory
from stochbn import InputError

BOX = [(-2.0, 2.0)] * 3


def test_a_masked_value_is_a_failed_call(method, valley):
    result = minimize(lambda x: np.ma.masked if x[0] < 0 else valley(x), BOX, method, 100, seed=0)
    assert result.fun == valley(result.x)
    assert result.x[0] >= 0


@pytest.mark.parametrize(
    "options",
    [
        {"fun": lambda x: np.ma.masked_less(x[:, 0], 1), "batch": True},
        {"fun": lambda x: [np.ma.masked if v < 1 else v for v in x[:, 0]], "batch": True},
        {"constraints": lambda x: np.ma.masked if x[0] < 1 else -1},
        {"constraints": lambda x: [-1, np.ma.masked if x[0] < 1 else -1]},
        {"constraints": {"type": "ineq", "fun": lambda x: np.ma.masked_less(x[:1], 1)}},
        {"fun": lambda x: (x[0], np.ma.masked if x[0] < 1 else 0), "constraints": "returned"},
        {"fun": lambda x: None if x[0] < 1 else x[0], "on_error": "worst"},
        {"fun": lambda x: [None if v < 1 else v for v in x[:, 0]], "batch": 1, "on_error": "worst"},
        {"constraints": lambda x: None if x[0] < 1 else -1, "on_error": "worst"},
        {"fun": lambda x: None if x[0] < 1 else (x[0], 0), "constraints": "returned"}
        | {"on_error": "worst"},
    ],
)
@pytest.mark.filterwarnings("ignore:a call failed")
def test_every_form_of_a_missing_value_ranks_worst(plain, options):
    defaults = {"fun": lambda x: x[0], "bounds": BOX, "method": plain, "max_evals": 200, "seed": 0}
    result = minimize(**defaults | options)
    assert result.success
    assert 1 <= result.fun == result.x[0] < 1.1


def test_a_masked_value_that_is_told_ranks_worst(plain):
    optimizer = plain(BOX)
    optimizer.tell(optimizer.ask(), np.ma.masked_less(np.arange(20), 5))
    assert optimizer.result.fun == 5


@pytest.mark.parametrize("value", [7.0, np.nan])
def test_a_flat_or_failing_objective_ends_a_run_that_has_no_budget(method, value):
    result = minimize(lambda x: value, BOX, method, seed=0)
    assert result.nfev < 500
    assert "budget" not in result.message
    assert result.success == (value == 7)


def test_a_budget_is_spent_even_on_a_flat_objective(plain):
    assert minimize(lambda x: 7, BOX, plain, 600).nfev == 600
    assert "flat" in minimize(lambda x: 7, BOX, plain, target=0, asynchronous=True).message


def mishap(kind):
    def objective(x):
        if x[0] == 1.5:
            os._exit(9) if kind == "dies" else time.sleep(600)
        return x @ x

    return objective


@pytest.mark.parametrize(
    ("kind", "options", "error", "words"),
    [
        ("dies", {"workers": 2}, BrokenExecutor, "exited with status 9"),
        ("hangs", {"timeout": 0.5, "asynchronous": True}, TimeoutError, "more than 0.5 s"),
    ],
)
def test_a_point_that_kills_or_hangs_its_worker(plain, tmp_path, kind, options, error, words):
    options = options | {"x0": [1.5, 0, 0], "checkpoint": tmp_path / "run", "seed": 0}
    with pytest.raises(error, match=f"{words}.* at x0 = 1.5, x1 = 0.0, x2 = 0.0"):
        minimize(mishap(kind), BOX, plain, 60, **options)
    with pytest.warns(RuntimeWarning, match=f"{words}.*x0 = 1.5"):
        result = minimize(mishap(kind), BOX, plain, 60, on_error="worst", **options)
    assert (result.nfev, result.success) == (60, True)
    assert (tmp_path / "run").read_text().count('"values":["nan"]') == 1


def test_a_call_that_hangs_on_an_executor_is_given_up(plain):
    released = threading.Event()

    def objective(x):
        return released.wait() - 9 if x[0] == 1.5 else x @ x

    options = {"x0": [1.5, 0, 0], "timeout": 0.5, "on_error": "worst"}
    with ThreadPoolExecutor(1) as pool, pytest.warns(RuntimeWarning, match="more than 0.5 s"):
        result = minimize(objective, BOX, plain, 30, executor=pool, **options)
    released.set()
    assert (result.nfev, result.fun) == (30, result.x @ result.x)


def test_an_error_that_cannot_be_pickled_keeps_its_text_and_place(plain):
    def objective(x):
        raise ValueError("no licence", threading.Lock())

    with pytest.raises(RuntimeError, match="no licence") as caught:
        minimize(objective, BOX, plain, timeout=60)
    assert "in objective" in str(caught.value.__cause__)


def test_an_objective_that_cannot_be_pickled_is_refused_by_workers(plain):
    with pytest.raises(InputError, match=r"cannot be sent.*ThreadPoolExecutor"):
        minimize(np.dot, BOX, plain, args=threading.Lock(), workers=2)


def test_workers_stop_without_psutil_or_pgrep(plain, monkeypatch):
    monkeypatch.setitem(sys.modules, "psutil", None)
    monkeypatch.setenv("PATH", "")
    with pytest.raises(TimeoutError):
        minimize(mishap("hangs"), BOX, plain, x0=[1.5, 0, 0], timeout=0.1)


@pytest.mark.parametrize("asynchronous", [False, True])
def test_a_full_disk_under_the_checkpoint(plain, recorded, tmp_path, monkeypatch, asynchronous):
    class Small(io.FileIO):
        def write(self, line):
            if (room := 4000 - self.tell()) <= 0:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            return super().write(line[:room])

    objective, path = recorded(), tmp_path / "run"
    options = {"checkpoint": path, "asynchronous": asynchronous, "seed": 0}
    with monkeypatch.context() as patch:
        patch.setattr(io, "FileIO", Small)
        with pytest.raises(OSError, match="No space") as caught:
            minimize(objective, BOX, plain, 100, **options)
    assert caught.value.filename == str(path)
    assert caught.value.result.nfev == len(objective.calls) > 10
    assert minimize(recorded(), BOX, plain, 100, **options).nfev == 100


def test_a_network_that_does_not_fit_in_memory_is_left_out(plain, monkeypatch):
    monkeypatch.setattr(memory, "_free_bytes", lambda: 10**9)
    result = minimize(np.sum, [(0, 1)] * 8000, plain, 10, seed=0)
    assert (result.network, result.success, result.fun) == (None, True, result.x.sum())
    assert "does not fit in memory" in str(result)


def test_a_method_that_breaks_still_gives_up_its_best_point(plain, valley):
    class Broken(plain):
        def _edge_probabilities(self):
            raise np.linalg.LinAlgError("singular")

    with pytest.raises(np.linalg.LinAlgError) as caught:
        minimize(valley, BOX, Broken)
    assert (caught.value.result.nfev, caught.value.result.fun) == (
        20,
        valley(caught.value.result.x),
    )
