import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from algorithms import METHODS, Optimizer


class Plain(Optimizer):
    """The simplest of methods, with no defence of its own, which shows what the base provides."""

    name = "plain"

    def __init__(self, bounds, *, population_size=20, **common):
        super().__init__(bounds, **common)
        self.size = population_size
        self.mean = self.spread = None
        self.told = []

    def _propose(self):
        if self.mean is None:
            return self._initial_points(self.size)
        return self._rng.normal(self.mean, self.spread, (self.size, self._dimension))

    def _update(self, points, values):
        self.told.append((points.copy(), values.copy()))
        best = points[np.argsort(values, kind="stable")[: max(self.size // 4, 1)]]
        around = best.mean(axis=0) if self.mean is None else self.mean
        self.mean, self.spread = best.mean(axis=0), np.sqrt(((best - around) ** 2).mean(axis=0))


class Recorded:
    """An objective that keeps its arguments, and raises `error` in place of call `fail_at`."""

    def __init__(self, function=None, fail_at=None, error=RuntimeError):
        self.function = function or valley
        self.fail_at, self.error = fail_at, error
        self.calls = []

    def __call__(self, x):
        if len(self.calls) == self.fail_at:
            self.fail_at = None
            raise self.error("the simulator broke")
        self.calls.append(x.copy())
        return self.function(x)

    @property
    def points(self):
        return np.array(self.calls)


def valley(x):
    return float(((x - 0.3) ** 2).sum() + 5 * (x[0] - x[-1]) ** 2)


@pytest.fixture(scope="session")
def plain():
    return Plain


@pytest.fixture(scope="session")
def recorded():
    return Recorded


@pytest.fixture(scope="session", name="valley")
def valley_fixture():
    return valley


@pytest.fixture(params=list(METHODS))
def method(request):
    return request.param


@pytest.fixture(scope="session")
def assert_same_run():
    def check(first, second):
        np.testing.assert_array_equal(first.x, second.x)
        assert (first.fun, first.nfev, first.nit) == (second.fun, second.nfev, second.nit)
        pd.testing.assert_frame_equal(first.history, second.history, check_exact=True)
        pd.testing.assert_frame_equal(
            first.network.edge_probabilities, second.network.edge_probabilities, check_exact=True
        )
        np.testing.assert_array_equal(first.edge_history.strengths, second.edge_history.strengths)

    return check


@pytest.fixture
def python(tmp_path):
    """Run a script in a new process, in the test's folder, and return its exit status."""

    def run(script, *arguments):
        (tmp_path / "script.py").write_text(script)
        command = [sys.executable, "script.py", *map(str, arguments)]
        environment = os.environ | {"PYTHONHASHSEED": "random"}
        # Reading the output to its end also shows that no worker outlives the script.
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, timeout=300
        )
        print(done.stderr.decode())
        return done.returncode

    return run
