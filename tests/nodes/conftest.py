import numpy as np
import pandas as pd
import pytest

from stochbn import StochasticBayesianNetwork
from stochbn.data.preparation import prepare
from stochbn.fitting.networks import fit_nodes


@pytest.fixture(scope="session")
def fitted():
    """Node models of the general family on stated edges, so that no search is needed."""

    def make(data, edges, **options):
        dataset = prepare(pd.DataFrame(data), **options).dataset
        beliefs = edges if isinstance(edges, dict) else dict.fromkeys(edges, 1.0)
        net = StochasticBayesianNetwork(dataset.names, beliefs, "exclusive")
        net._state.parameters = fit_nodes(dataset, net._state.structures, np.random.default_rng(0))
        return net

    return make


@pytest.fixture
def rng():
    return np.random.default_rng(0)
