"""Random choices of rows, for tables with and without frequencies."""

import numpy as np

from stochbn.data.dataset import Dataset
from stochbn.support import Floats, Ints

# A table of counts is written out to at most this many rows, or as many as it has. The sampling
# error of a correlation is then 0.004, which is far below the weakest link that is looked for.
MOST_PLAIN_ROWS = 50_000
_LARGEST_URN = 10**9  # numpy draws without replacement only from fewer


def evenly_spaced(total: int, most: int) -> Ints:
    """Return at most `most` of the positions below `total`, one from each of equal stretches.

    The place within each stretch varies, so that rows which repeat a pattern are all represented.
    """
    if total <= most:
        return np.arange(total)
    bounds = np.arange(most + 1) * total // most
    return np.random.default_rng(0).integers(bounds[:-1], bounds[1:])


def plain_rows(frequencies: Floats) -> Ints:
    """Return positions of rows, repeated in proportion to their (n,) frequencies; at least 2."""
    frequencies = frequencies * max(2 / frequencies.sum(), 1.0)
    positions = Dataset((), np.arange(len(frequencies), dtype=np.float64), frequencies=frequencies)
    return positions.sample(max(len(frequencies), MOST_PLAIN_ROWS)).values.astype(np.int64)


def resampled_rows(total: int, share: float | None, rng: np.random.Generator) -> Ints:
    """Return a share of the positions below `total`, or with None as many with replacement."""
    size = total if share is None else max(2, round(share * total))
    return np.sort(rng.choice(total, size, replace=share is None))


def resampled_counts(counts: Floats, share: float | None, rng: np.random.Generator) -> Ints:
    """Return the (n,) counts that `resampled_rows` would leave of the rows written out."""
    total = round(counts.sum())
    if share is None:
        return rng.multinomial(total, counts / counts.sum())
    if total >= _LARGEST_URN:
        return rng.binomial(counts.astype(np.int64), share)
    return rng.multivariate_hypergeometric(counts.astype(np.int64), max(2, round(share * total)))
