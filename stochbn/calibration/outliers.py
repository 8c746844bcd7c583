"""Rows that are far out in many columns at once: wrong units, or the tails of a heavy law.

A few of them make unrelated columns look linked. Scaling them down, as `learn` does, would bend
curves and blur categories, so the search leaves them out.
"""

import numpy as np

from stochbn.data.dataset import Dataset
from stochbn.scores.partials import whitener
from stochbn.scores.resampling import evenly_spaced
from stochbn.support import Floats

_FEWEST_COLUMNS, _ROWS_A_COLUMN = 5, 5  # below these, a row's distance says too little
_MOST_GAPS = 0.02  # the share of empty cells in a column that is used
_MOST_LEVELS = 12  # of a discrete column whose effect is taken out first
_SAMPLE_ROWS, _ROUNDS = 5000, 3
_FAR = 0.002  # a row is far out if normal noise goes further only this often
_MOST_SHARE = 0.25  # of the rows that may be left out
# Noise is large in the same rows if E[x²y²] is above this for the median pair of columns. Curves
# and skew raise it only for a few pairs.
_SHARED = 1.4


def without_outliers(dataset: Dataset) -> Dataset:
    """Return the table without its outlying rows, or as it is if noise has no common scale.

    A row's distance is that of Mahalanobis, from a mean and covariance that are estimated again
    from the nearer rows in each round.
    """
    from scipy.special import chdtri

    measured, design = _measurements(dataset)
    known = np.flatnonzero(~np.isnan(measured).any(axis=1))
    size = measured.shape[1]
    if size < _FEWEST_COLUMNS or len(known) < _ROWS_A_COLUMN * (size + design.shape[1]):
        return dataset
    sample = known[evenly_spaced(len(known), _SAMPLE_ROWS)]
    values, given, reach = measured[sample], design[sample], chdtri(size, _FAR) / chdtri(size, 0.5)
    distances = np.square(values).sum(axis=1)
    for _ in range(_ROUNDS):
        near = distances <= _cut(distances, reach)
        slopes = np.linalg.lstsq(given[near], values[near])[0]
        rest = values - given @ slopes
        basis = whitener(rest[near].T @ rest[near] / near.sum())
        # Turned back to the columns' own axes, so that one column's skew stays in one place.
        basis = basis @ (basis / np.linalg.norm(basis, axis=0)).T
        squares = np.square(rest @ basis)
        distances = squares.sum(axis=1)
    squares /= squares.mean(axis=0) + 1e-12
    if np.median((squares.T @ squares)[np.triu_indices(size, 1)]) < _SHARED * len(squares):
        return dataset
    # One skewed column must not condemn a row, so its largest part is not counted.
    squares = np.square((measured - design @ slopes) @ basis)
    distances = squares.sum(axis=1) - squares.max(axis=1)
    far = distances > _cut(distances[sample], chdtri(size - 1, _FAR) / chdtri(size - 1, 0.5))
    return dataset.take(np.flatnonzero(~far))


def _cut(distances: Floats, reach: float) -> float:
    """Return `reach` times the median distance, or more if too many rows lie beyond that."""
    median, most = np.quantile(distances, [0.5, 1 - _MOST_SHARE])
    return float(max(reach * median, most))


def _measurements(dataset: Dataset) -> tuple[Floats, Floats]:
    """Return the measurements in robust units, and indicators of what may shift them in a row."""
    rows = len(dataset.values)
    measured, design = [np.empty((rows, 0))], [np.ones((rows, 1), bool)]
    for column, cells in zip(dataset.columns, dataset.values.T, strict=True):
        seen = cells[~np.isnan(cells)]
        if column.is_discrete:
            if len(column.levels) <= _MOST_LEVELS:
                design.append(cells[:, None] == np.arange(1, len(column.levels)))
        elif len(seen) >= (1 - _MOST_GAPS) * rows:
            low, middle, high = np.quantile(seen, [0.25, 0.5, 0.75])
            if high > low:
                measured.append(((cells - middle) / (high - low)).clip(-1e6, 1e6)[:, None])
    if dataset.intervened is not None:
        design.append(dataset.intervened[:, dataset.intervened.any(axis=0)])
    return np.hstack(measured), np.hstack(design).astype(np.float64)
