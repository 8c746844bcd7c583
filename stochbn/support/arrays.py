"""Array types and seeds."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from stochbn.errors import InputError

Floats: TypeAlias = NDArray[np.float64]
Bools: TypeAlias = NDArray[np.bool_]
Ints: TypeAlias = NDArray[np.int64]
Seed: TypeAlias = int | np.random.Generator | None


def make_rng(seed: Seed) -> np.random.Generator:
    """Return the generator for a seed. A generator is returned as it is, not copied."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(
            f"seed must be a whole number from 0 up, a numpy Generator or None, not {seed!r}"
        ) from None
