import os
import shutil

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

from algorithms import minimize
from stochbn import StochasticBayesianNetwork

AWKWARD = [
    "<script>alert(1)</script>",
    'a"b',
    "$x^",
    "$a$",
    "=1+1",
    "größe",
    "Ωμέγα, Жук",
    ("t", 1),
    1,
    "1",
    "a &amp; b\\N",
    "ends\\",
    "line\nbreak",
    "node",
    "<!--<script>",
    "<img src=x onerror=alert(1)>",
]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.fixture(scope="session")
def program():
    """Find a program; without it a test is skipped, except in CI, which installs it."""

    def find(name):
        path = shutil.which(name)
        if path is None:
            give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
            give_up(f"{name} is not on the PATH")
        return path

    return find


@pytest.fixture
def garden():
    """A fitted network with a strong, a negative, an undecided and a weak link, and a lone node."""
    rng = np.random.default_rng(0)
    rain, noise, wind, moon = rng.standard_normal((4, 500))
    sun = 0.5 * wind - rain
    table = pd.DataFrame({"rain": rain, "sun": sun, "soil": 2 * rain + noise, "moon": moon})
    table["growth"] = table["soil"] + 0.3 * rng.standard_normal(500)
    probabilities = {
        ("rain", "soil"): 1.0,
        ("rain", "sun"): 0.8,
        ("soil", "growth"): 0.35,
        ("growth", "soil"): 0.25,
        ("sun", "growth"): 0.2,
    }
    return StochasticBayesianNetwork(table.columns, probabilities, "exclusive").fit(table)


@pytest.fixture(scope="session")
def awkward():
    """A fitted chain whose names are markup, mathematics, formulas and other types."""
    count = len(AWKWARD)
    rows = np.random.default_rng(0).standard_normal((60, count)).cumsum(axis=1)
    table = pd.DataFrame(rows, columns=pd.Index(AWKWARD, dtype=object, tupleize_cols=False))
    return StochasticBayesianNetwork(AWKWARD, 0.9 * np.eye(count, k=1)).fit(table)


@pytest.fixture(scope="session")
def awkward_texts():
    """How the names of `awkward` must read."""
    spelled = {"1": "'1'", "line\nbreak": "line\\nbreak"}
    return [spelled.get(name, str(name)) for name in AWKWARD]


@pytest.fixture(scope="session")
def run():
    """A short run on a function whose first two variables interact."""

    def valley(x):
        return 100 * (x[:, 0] - x[:, 1]) ** 2 + (x**2).sum(axis=1) + 5

    box = dict.fromkeys(["$x^", "<b>", "=1+1", "d"], (-3, 3))
    return minimize(valley, box, method="egna", batch=True, seed=0, max_evals=1500)
