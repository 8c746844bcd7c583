import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="session")
def random_dag():
    def make(dimension, density, rng):
        order = rng.permutation(dimension)
        return np.triu(rng.random((dimension, dimension)) < density, 1)[np.ix_(order, order)]

    return make


@pytest.fixture
def table():
    """400 rows of A -> B -> D <- C, then D -> E."""
    noise = np.random.default_rng(1).normal(size=(5, 400))
    a, c = 1 + noise[0], 2 * noise[2] - 3
    b = 0.5 + 2 * a + noise[1]
    d = b - 0.8 * c + 0.7 * noise[3]
    return pd.DataFrame({"A": a, "B": b, "C": c, "D": d, "E": 4 - 0.5 * d + noise[4]})


@pytest.fixture
def true_edges():
    return [("A", "B"), ("B", "D"), ("C", "D"), ("D", "E")]
