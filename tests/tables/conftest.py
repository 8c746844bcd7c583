import io
import warnings

import numpy as np
import pandas as pd
import pytest

from stochbn import read_table


@pytest.fixture
def clean():
    """A small table with fractions, negatives, thousands, whole numbers and text."""
    return pd.DataFrame(
        {
            "größe": [1.25, 2.5, 0.375, 4.125, 5.5, 0.75],
            "dose mg": [1200.5, 35.75, 15000.25, 7.5, 980.0, 2.25],
            "count": [1234, 56, 1234567, 890, 12000, 3],
            "site": ["Köln", "Paris", "Rome, IT", "Oslo; NO", "NA", "Bern"],
            "y": [-0.5, 0.125, -12.5, 3.75, 1.5, -1034.5],
        }
    )


@pytest.fixture
def chain():
    """200 rows of a -> b -> c, and an unrelated d."""
    a, b, c, d = np.random.default_rng(0).normal(size=(4, 200))
    return pd.DataFrame({"a": a, "b": 2 * a + b, "c": -(2 * a + b) + c, "d": d})


@pytest.fixture
def read():
    """Read text or bytes; give the frame and all its warnings as one string."""

    def run(content, **options):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            data = content.encode() if isinstance(content, str) else content
            frame = read_table(io.BytesIO(data), **options)
        assert all(warning.category.__name__ == "DataWarning" for warning in caught)
        return frame, " ".join(str(warning.message) for warning in caught)

    return run
