import os
import random
from pathlib import Path

# Tests run one a core, and their matrices are too small to gain from threads.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

import numpy as np
import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

# Any text here gives unseeded generators other numbers, and property tests fresh examples.
ENTROPY = os.environ.get("STOCHBN_TEST_ENTROPY", "")

settings.register_profile(
    "quick",
    max_examples=30,
    derandomize=not ENTROPY,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("quick")
# Hypothesis also draws on the literals of the modules imported so far, and so on the tests' order.
if not ENTROPY and hasattr(providers, "_local_constants"):
    providers._get_local_constants = lambda: providers._local_constants


@pytest.fixture(autouse=True)
def repeatable_entropy(request, monkeypatch):
    """Generators with no seed differ from each other, but are the same in every run of a test."""
    source = random.Random(request.node.nodeid + ENTROPY)
    default_rng = np.random.default_rng

    def seeded(seed=None):
        return default_rng(source.getrandbits(128) if seed is None else seed)

    monkeypatch.setattr(np.random, "default_rng", seeded)


@pytest.fixture(scope="session")
def root():
    """The top folder of the checkout."""
    return Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def shared(root):
    """The folder of third-party reference data, with `cec2005/` and `networks/` in it."""
    folder = Path(os.environ.get("STOCHBN_REFERENCE_DATA", root.parent / "shared"))
    if not ((folder / "cec2005").is_dir() and (folder / "networks").is_dir()):
        pytest.skip("third-party reference data is absent; set STOCHBN_REFERENCE_DATA")
    return folder
