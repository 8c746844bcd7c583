import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from stochbn import discover


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="session")
def tiered():
    """`discover` or `learn` with few DAGs, told that "t" follows all else and "y" follows it."""

    def make(data, function=discover, **options):
        data = pd.DataFrame(data)
        roles = [value for value in options.values() if isinstance(value, str)]
        earlier = [name for name in data if name not in ("t", "y", *roles)]
        return function(data, tiers=[earlier, ["t"], ["y"]], resamples=16, **options)

    return make


@pytest.fixture(scope="session")
def study():
    """The effect is 1 + x/2 for women, and 1 more for men, so 1.5 on average."""
    rng, n = np.random.default_rng(1), 2000
    x, male = rng.normal(size=n), rng.random(n) < 0.5
    t = rng.random(n) < expit(x - 0.8)
    y = t * (1 + x / 2 + male) + x + rng.normal(size=n)
    return pd.DataFrame({"x": x, "sex": np.where(male, "male", "female"), "t": 1 * t, "y": y})


@pytest.fixture(scope="session")
def net(tiered, study):
    return tiered(study)
