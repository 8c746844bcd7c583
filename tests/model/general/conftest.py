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


@pytest.fixture(scope="session")
def shop_rows():
    """One column of each kind, with a curve, a pile at zero and a skewed price."""
    rng, n = np.random.default_rng(2), 600
    region = rng.choice(["north", "south", "west"], n)
    size = rng.normal(size=n) + (region == "west")
    price = np.exp(0.8 * size + 0.4 * rng.normal(size=n))
    grade = np.digitize(size + rng.normal(size=n), [-0.5, 1])
    return pd.DataFrame(
        {
            "region": region,
            "size": size,
            "price": price,
            "visits": rng.poisson(np.exp(1 + 0.6 * size)),
            "grade": pd.Categorical.from_codes(grade, ["low", "fair", "high"], ordered=True),
            "sold": rng.random(n) < 1 / (1 + np.exp(size**2 - 1)),
            "tip": np.where(rng.random(n) < 0.3 + 0.4 * (grade == 2), rng.gamma(2, size=n), 0.0),
        }
    )


@pytest.fixture(scope="session")
def shop(fitted, shop_rows):
    edges = [("size", child) for child in ("price", "visits", "grade", "sold")]
    return fitted(shop_rows, [("region", "size"), ("grade", "tip"), *edges])
