"""The covariance of features with gaps, by the EM algorithm (Dempster, Laird and Rubin, 1977).

The features are treated as jointly normal. The estimate holds if whether a cell is empty depends
only on the cells that are not.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from stochbn.scores.features import Singles, covariance, evenly_spaced
from stochbn.support import Bools, Floats, Ints

_MOST_STEPS, _SETTLED = 30, 0.05  # EM stops once no entry moves by this share of a standard error
_PRIOR_ROWS = 0.02  # uncorrelated rows imagined for each feature, which keep the estimate regular
# The most arithmetic for a step of EM, about a tenth of a second, and for filling in the table.
_STEP_WORK, _LAST_STEP_WORK = 2e8, 1.5e10
_FEWEST_ROWS = 1000
_CHUNK_CELLS = 1 << 19


class Completed(NamedTuple):
    """Features with their gaps filled in.

    Attributes:
        values: (n, f) each gap holds its expected value given the rest of its row.
        doubt: (f, f) the mean covariance of the gaps about those values.
    """

    values: Singles
    doubt: Floats

    def covariance(self, rows: Ints | None = None) -> Floats:
        """Return the (f, f) expected covariance of the features, over some rows or all."""
        return covariance(self.values, rows) + self.doubt


def complete(values: Singles) -> Completed:
    """Fill the gaps (NaN) of standardised (n, f) features, in place."""
    gaps, size = np.isnan(values), values.shape[1]
    if not gaps.any():
        return Completed(values, np.zeros((size, size)))
    rows = evenly_spaced(len(gaps), max(int(_STEP_WORK / _row_work(gaps)), _FEWEST_ROWS))
    sample, sample_gaps = np.nan_to_num(values[rows]), gaps[rows]
    # A feature seen in m rows would be fitted to noise by f others. So it gets f²/m imagined rows,
    # in proportion to its gaps, in which it is unrelated to them.
    empty = sample_gaps.mean(axis=0)
    imagined = empty * size**2 / np.maximum(len(sample) * (1 - empty), 1)
    kept = len(sample) / (len(sample) + imagined)
    shrinkage = np.outer(kept, kept) + np.diag(1 - kept**2)
    prior = _PRIOR_ROWS * size / len(sample)
    mean, current = np.zeros(size), covariance(sample) + np.diag(empty)
    for _ in range(_MOST_STEPS):
        precision = np.linalg.inv(current * shrinkage + prior * np.eye(size))
        last, current = current, _expect(sample, sample_gaps, mean, precision)
        current += covariance(sample)
        mean = sample.mean(axis=0, dtype=np.float64)
        if np.abs(current - last).max() < _SETTLED / np.sqrt(len(sample)):
            break
    return Completed(values, _expect(values, gaps, mean, precision))


def affordable_rows(values: Singles) -> Ints:
    """Return all rows of (n, f) features, or evenly spaced ones if filling all takes too long."""
    work = _row_work(np.isnan(values[:: max(len(values) // _FEWEST_ROWS, 1)]))
    return evenly_spaced(len(values), max(int(_LAST_STEP_WORK / work), _FEWEST_ROWS))


def _row_work(gaps: Bools) -> float:
    """Return the mean arithmetic that filling one of the (n, f) rows takes."""
    counts = gaps.sum(axis=1).astype(np.float64)
    return float(np.mean(counts**2 * (counts / 2 + 60))) + gaps.shape[1] ** 2 / 8 + 1


def _expect(values: Singles, gaps: Bools, mean: Floats, precision: Floats) -> Floats:
    """Write each gap's expected value, and return the (f, f) mean covariance about them.

    Rows with equally many gaps are solved together.
    """
    size, counts = len(mean), gaps.sum(axis=1)
    doubt = np.zeros(size * size)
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
            np.add.at(doubt, cells.ravel(), spreads.ravel())
    return doubt.reshape(size, size) / len(values)
