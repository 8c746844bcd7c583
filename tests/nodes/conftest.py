import numpy as np
import pandas as pd
import pytest

from stochbn import StochasticBayesianNetwork


@pytest.fixture(scope="session")
def fitted():
    """The node models of `discover` on given edges. `roles` may name counts or weights."""

    def make(data, edges, **roles):
        table = pd.DataFrame(data)
        nodes = [name for name in table if name not in roles.values()]
        net = StochasticBayesianNetwork(nodes, dict.fromkeys(edges, 1.0))
        return net.fit(table, kinds="guess", **roles)

    return make


@pytest.fixture
def rng():
    return np.random.default_rng(0)
