"""Pickles go on exactly, name nothing private, and open in a later release."""

import copy
import json
import pickle
import pickletools
import sys
import threading
import types
import zipfile
from pathlib import Path

import cloudpickle
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint, rosen

import stochbn
from algorithms import METHODS, UMDA

BOX = [(-2.0, 2.0)] * 3
# Optimizers in mid-run, a result and a problem, as release 0.2.0 pickled them.
SAMPLES = Path(__file__).parent / "samples" / "pickles-0.2.0.zip"


def sample(name):
    with zipfile.ZipFile(SAMPLES) as samples:
        return samples.read(name)


FACTS = json.loads(sample("facts.json"))


def go_on(optimizer, function, calls):
    goal = optimizer.result.nfev + calls
    for _ in range(calls):
        optimizer.tell(points := optimizer.ask(), [function(x) for x in points])
        if (calls := calls - len(points)) <= 0:
            break
    assert optimizer.result.nfev >= goal


@pytest.mark.parametrize("name", FACTS)
def test_an_optimizer_of_the_last_release_opens_and_goes_on(name, plain, valley, monkeypatch):
    monkeypatch.setitem(sys.modules, "own_methods", types.SimpleNamespace(Plain=plain))
    optimizer, facts = pickle.loads(sample(name)), FACTS[name]
    result = optimizer.result
    assert (result.x.tolist(), result.nfev) == (facts["x"], facts["nfev"])
    assert result.history["best"].tolist() == facts["best"]

    optimizer = copy.deepcopy(optimizer)
    functions = {"valley": valley, "rosen": rosen, "kinked": lambda x: np.abs(x - 0.3).max()}
    function, pending = functions[facts["objective"]], np.array(facts["pending"])
    assert "asynchronous" in name or optimizer.ask().tolist() == facts["pending"]
    optimizer.tell(pending, [function(x) for x in pending])
    go_on(optimizer, function, 250)
    assert optimizer.result.fun == function(optimizer.result.x) <= result.fun
    assert optimizer.result.history[: result.nit - 1].equals(result.history[:-1])
    if "constrained" in name:
        assert optimizer.ask()[:, :3].sum(axis=1) == pytest.approx(1)


@pytest.mark.skipif(pd.__version__ < "3", reason="the sample holds a frame that pandas 3 pickled")
def test_a_result_and_a_problem_of_the_last_release_open():
    result, problem = pickle.loads(sample("result")), pickle.loads(sample("problem"))
    assert "nfev: 200" in str(result)
    assert result.network.edge_table(threshold=0.5)["strength"].max() > 0.9
    assert problem(np.zeros(3)) == pytest.approx(33.5639649141)


def test_a_pickle_names_no_private_module(method, valley):
    optimizer = METHODS[method](BOX, seed=0, population_size=12)
    go_on(optimizer, valley, 30)
    texts = [text for _, text, _ in pickletools.genops(pickle.dumps(optimizer))]
    ours = [text for text in texts if str(text).startswith(("algorithms", "stochbn"))]
    assert ours == [f"algorithms:{type(optimizer).__name__}"]


@pytest.mark.parametrize("asynchronous", [False, True])
@pytest.mark.parametrize("name", ["sbn-es", "rsboa"])
def test_another_release_goes_on_from_the_summary(name, asynchronous, monkeypatch):
    def residuals(x):
        return x - [0.5, 0.1, 0.2]

    constraints = [
        LinearConstraint(np.ones(3), 1, 1),
        NonlinearConstraint(np.linalg.norm, 0, 1.5, keep_feasible=True),
    ]
    options = {"constraints": constraints, "asynchronous": asynchronous, "population_size": 14}
    optimizer = METHODS[name](BOX, seed=0, residuals=True, max_evals=900, **options)
    go_on(optimizer, residuals, 4)
    pending, before, contents = optimizer.ask(), optimizer.result, pickle.dumps(optimizer)
    monkeypatch.setattr(stochbn, "__version__", "99.0")
    optimizer = pickle.loads(contents)
    assert optimizer.result.history.equals(before.history)
    assert optimizer.result.residuals.tolist() == before.residuals.tolist()
    optimizer.tell(pending, residuals(pending))
    while optimizer.stop_reason is None:
        optimizer.tell(points := optimizer.ask(), residuals(points))
        assert np.linalg.norm(points, axis=1).max() <= 1.5
    assert optimizer.result.nfev == 900
    assert optimizer.result.x == pytest.approx(np.array([0.5, 0.1, 0.2]) + 0.2 / 3, abs=0.02)


def test_lambdas_and_local_subclasses_travel_by_cloudpickle(plain, valley):
    class Local(plain):
        pass

    kept = NonlinearConstraint(lambda x: x[0], 0, 9, keep_feasible=True)
    optimizer = Local(BOX, seed=0, constraints=kept)
    go_on(optimizer, valley, 30)
    twin = pickle.loads(cloudpickle.dumps(optimizer))
    np.testing.assert_array_equal(twin.ask(), optimizer.ask())
    assert copy.copy(optimizer).told is optimizer.told


class Locked(UMDA):
    def __getstate__(self):
        return {name: value for name, value in vars(self).items() if name != "lock"}

    def __setstate__(self, state):
        vars(self).update(state, lock=threading.Lock())


def test_a_subclass_may_pickle_itself(valley):
    optimizer = Locked(BOX, seed=0)
    optimizer.lock = threading.Lock()
    go_on(optimizer, valley, 1)
    twin = copy.deepcopy(optimizer)
    assert twin.lock is not optimizer.lock
    np.testing.assert_array_equal(twin.ask(), optimizer.ask())
