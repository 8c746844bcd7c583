"""The covariance of features with gaps, by the EM algorithm (Dempster, Laird and Rubin, 1977).

The features are treated as jointly normal. The estimate holds if whether a cell is empty depends
only on the cells that are not.
"""

from __future__ import annotations

import numpy as np

from stochbn.scores.features import Singles, covariance
from stochbn.scores.resampling import evenly_spaced
from stochbn.support import Bools, Floats, Ints

_MOST_STEPS, _SETTLED = 30, 0.05  # EM stops once no entry moves by this share of a standard error
_PRIOR_ROWS = 0.02  # uncorrelated rows imagined for each feature, which keep the estimate regular
# The most arithmetic for a step of EM, about a tenth of a second, and for filling in the table.
_STEP_WORK, _LAST_STEP_WORK = 2e8, 1.5e10
_FEWEST_ROWS = 1000
_CHUNK_CELLS = 1 << 19


def fill_gaps(values: Singles, weights: Floats) -> Floats:
    """Put in each gap (NaN) of standardised (n, f) features its expectation given its row.

    Returns the (f, f) mean covariance of the gaps about those values, under the rows' (n,) weights.
    Added to the covariance of the filled features, it gives their expected covariance.
    """
    gaps, size = np.isnan(values), values.shape[1]
    if not gaps.any():
        return np.zeros((size, size))
    rows = evenly_spaced(len(gaps), max(int(_STEP_WORK / _row_work(gaps)), _FEWEST_ROWS))
    sample, sample_gaps, sample_weights = np.nan_to_num(values[rows]), gaps[rows], weights[rows]
    # A feature seen in m rows would be fitted to noise by f others. So it gets f²/m imagined rows,
    # in proportion to its gaps, in which it is unrelated to them.
    empty = sample_gaps.mean(axis=0)
    imagined = empty * size**2 / np.maximum(len(sample) * (1 - empty), 1)
    kept = len(sample) / (len(sample) + imagined)
    shrinkage = np.outer(kept, kept) + np.diag(1 - kept**2)
    prior = _PRIOR_ROWS * size / len(sample)
    mean, current = np.zeros(size), covariance(sample, sample_weights) + np.diag(empty)
    for _ in range(_MOST_STEPS):
        precision = np.linalg.inv(current * shrinkage + prior * np.eye(size))
        last, current = current, _expect(sample, sample_gaps, sample_weights, mean, precision)
        current += covariance(sample, sample_weights)
        mean = sample_weights @ sample / sample_weights.sum()
        if np.abs(current - last).max() < _SETTLED / np.sqrt(len(sample)):
            break
    return _expect(values, gaps, weights, mean, precision)


def affordable_rows(values: Singles) -> Ints:
    """Return all rows of (n, f) features, or evenly spaced ones if filling all takes too long."""
    work = _row_work(np.isnan(values[:: max(len(values) // _FEWEST_ROWS, 1)]))
    return evenly_spaced(len(values), max(int(_LAST_STEP_WORK / work), _FEWEST_ROWS))


def _row_work(gaps: Bools) -> float:
    """Return the mean arithmetic that filling one of the (n, f) rows takes."""
    counts = gaps.sum(axis=1).astype(np.float64)
    return float(np.mean(counts**2 * (counts / 2 + 60))) + gaps.shape[1] ** 2 / 8 + 1


def _expect(
    values: Singles, gaps: Bools, weights: Floats, mean: Floats, precision: Floats
) -> Floats:
    """Write each gap's expected value, and return the (f, f) mean covariance about them.

    Rows with equally many gaps are solved together.
    """
    size, counts = len(mean), gaps.sum(axis=1)
    total = np.zeros(size * size)
    for count in np.unique(counts[counts > 0]):
        alike = np.flatnonzero(counts == count)
        for rows in np.array_split(alike, -(-len(alike) * max(count**2, size) // _CHUNK_CELLS)):
            empty = gaps[rows]
            places = empty.nonzero()[1].reshape(len(rows), count)
            cells = places[:, :, None] * size + places[:, None, :]
            spreads = np.linalg.inv(precision.take(cells))
            pulls = np.take_along_axis(
                np.where(empty, 0, values[rows] - mean) @ precision, places, 1
            )
            values[rows[:, None], places] = mean[places] - (spreads @ pulls[:, :, None])[:, :, 0]
            np.add.at(total, cells.ravel(), (spreads * weights[rows, None, None]).ravel())
    return total.reshape(size, size) / weights.sum()
