"""Networks pickled by release 0.2.0 open whole, and new pickles name no private path."""

import copy
import enum
import gzip
import io
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from stochbn import StochasticBayesianNetwork, discover, learn

SAMPLE = Path(__file__).with_name("samples") / "networks-0.2.0.pickle.gz"
KINDS = ["discovered", "learned", "ranks", "by hand", "stated", "unfitted"]
ROWS = {"x": [0.0, 1.0], "z": [0.5, -0.5]}


class Annotated(StochasticBayesianNetwork):
    pass


class Side(enum.Enum):
    LEFT, RIGHT = 1, 2


@pytest.fixture(scope="module")
def released():
    return pickle.loads(gzip.decompress(SAMPLE.read_bytes()))


def assert_answers(net, answers):
    assert net.nodes == answers["nodes"]
    assert net.metadata == answers["metadata"]
    assert net.edge_probabilities.to_numpy() == pytest.approx(np.array(answers["probabilities"]))
    assert net.is_fitted == ("y" in answers)
    if net.is_fitted:
        assert net.predict(ROWS)["y"].tolist() == pytest.approx(answers["y"], abs=0.1)
        assert list(net.simulate(3)) == net.nodes


def classes_in(content):
    """The (module, name) of all that a pickle imports."""
    found = set()

    class Listing(pickle.Unpickler):
        def find_class(self, module, name):
            found.add((module, name))
            return super().find_class(module, name)

    Listing(io.BytesIO(content)).load()
    return found


@pytest.mark.parametrize("kind", KINDS)
def test_a_released_pickle_opens_whole_and_is_pickled_anew_as_plain_data(released, kind):
    net, answers = released["networks"][kind], released["answers"][kind]
    assert type(net) is StochasticBayesianNetwork
    assert_answers(net, answers)
    content = pickle.dumps(net)
    assert {module for module, _ in classes_in(content) if "stochbn" in module} == {"stochbn"}
    assert_answers(pickle.loads(content), answers)


def test_a_released_pickle_opens_before_stochbn_is_imported(tmp_path):
    program = "import gzip, pickle, sys; print(*pickle.load(gzip.open(sys.argv[1]))['networks'])"
    run = subprocess.run([sys.executable, "-c", program, SAMPLE], capture_output=True, text=True)
    assert run.stdout.startswith("discovered learned"), run.stderr


def test_released_learners_and_results_open(released):
    others = released["others"]
    table = np.random.default_rng(0).normal(size=(100, 2)).cumsum(axis=1)
    for learner in others["learners"]:
        assert len(learn(table, learner, resamples=4).edge_table(0.5)) == 1
    mean, (low, high), probability = others["effect"]
    assert low <= mean <= high
    assert probability == pytest.approx(0.7, abs=0.05)
    assert others["constraints"].required[0, 1]


def test_a_subclass_keeps_its_type_and_attributes():
    net = Annotated(["a", "b"], 0.3)
    net.remark = "mine"
    twin = copy.deepcopy(net)
    assert (type(twin), twin.remark, twin.nodes) == (Annotated, "mine", ["a", "b"])
    assert twin.metadata is not net.metadata


@pytest.mark.parametrize("levels", [list(Side), list(pd.interval_range(0, 2))])
def test_levels_that_are_objects_survive(levels):
    side = np.arange(60) % 2
    net = discover({"side": pd.Categorical.from_codes(side, levels), "x": side + np.sin(range(60))})
    assert copy.deepcopy(net).simulate(20).equals(net.simulate(20))
