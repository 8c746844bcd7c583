"""Multiple imputation of the features of empty cells, by stochastic EM under a normal model.

A curve is drawn as just another variable, beside its line (von Hippel, 2009). That keeps the second
moments right, and a regression needs no more.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from stochbn.data.dataset import Dataset
from stochbn.effects.features import Features
from stochbn.support import Floats, Ints

_BURN_IN = 12  # Each sweep shrinks the error of the start by the share of missing information.
_RIDGE = 1e-4  # Keeps exact relations invertible.
_PRIOR_ROWS = 0.1  # For each feature, so many rows of unrelated features steady a wide table.
_COPIED_ROWS = 10_000


def completions(
    features: Features, dataset: Dataset, draws: int, rng: np.random.Generator
) -> Iterator[Floats]:
    """The (n, p) features with gaps drawn anew each time, in one array; once if there are none."""
    matrix = features.encode(dataset.values)
    gaps = [
        (rows, block)
        for node, cells in enumerate(dataset.values.T)
        if len(block := features.of(node)) and len(rows := np.flatnonzero(np.isnan(cells)))
    ]
    if not gaps:
        yield matrix
        return
    weights, groups = row_weights(dataset), dataset.groups
    matrix = _mean_filled(matrix, groups)
    for sweep in range(_BURN_IN + draws):
        centres = _drawn_centres(matrix, weights, groups, rng)
        # Single precision halves the time, and its rounding is far below the ridge.
        deviations = (matrix - centres).astype(np.float32)
        precision = _precision(deviations, weights)
        for rows, block in gaps:
            own = slice(block[0], block[-1] + 1)
            covariance = np.linalg.inv(precision[own, own])
            noise = rng.standard_normal((len(rows), len(block))) @ np.linalg.cholesky(covariance).T
            slopes = (precision[:, own] @ covariance).astype(np.float32)
            step = noise - deviations.take(rows, axis=0) @ slopes
            deviations[rows, own] += step
            matrix[rows, own] += step
        if sweep >= _BURN_IN:
            yield matrix


def with_gaps_spread(dataset: Dataset) -> Dataset:
    """Split each incomplete row of a table of counts, so that no one draw stands for many cases."""
    incomplete = np.isnan(dataset.values).any(axis=1)
    if dataset.counts is None or not incomplete.any():
        return dataset
    most = max(_COPIED_ROWS // int(incomplete.sum()), 1)
    copies = np.where(incomplete, np.minimum(dataset.counts, most), 1).astype(np.int64)
    spread = dataset.take(np.repeat(np.arange(len(copies)), copies))
    assert spread.frequencies is not None
    spread.frequencies[:] /= np.repeat(copies, copies)
    return spread


def row_weights(dataset: Dataset) -> Floats:
    """(n,) how many rows each row stands for."""
    return np.ones(len(dataset.values)) if dataset.frequencies is None else dataset.frequencies


def weighted_group_means(matrix: Floats, weights: Floats, groups: Ints) -> Floats:
    """(n, p) the weighted means of each row's group; 0 for a group without weight."""
    totals = np.maximum(np.bincount(groups, weights), np.finfo(float).tiny)
    sums = np.array([np.bincount(groups, weights * column) for column in matrix.T])
    return (sums / totals).T[groups]


def _mean_filled(matrix: Floats, groups: Ints | None) -> Floats:
    frame = pd.DataFrame(matrix)
    if groups is not None:
        matrix = np.where(np.isnan(matrix), frame.groupby(groups).transform("mean"), matrix)
    return np.ascontiguousarray(np.where(np.isnan(matrix), frame.mean().fillna(0.0), matrix))


def _drawn_centres(
    matrix: Floats, weights: Floats, groups: Ints | None, rng: np.random.Generator
) -> Floats:
    """The (p,) means; or (n, p) each group's means, drawn with the error that they have."""
    if groups is None:
        return weights @ matrix / weights.sum()
    means, sizes = weighted_group_means(matrix, weights, groups), np.bincount(groups)
    shared = np.flatnonzero(sizes[groups] > 1)
    if not len(shared):
        return means
    donors = rng.choice(shared, len(sizes))
    spread = np.sqrt(1 / (1 - 1 / sizes[groups[donors]]) / np.maximum(sizes, 1))
    return means + ((matrix[donors] - means[donors]) * spread[:, None])[groups]


def _precision(deviations: NDArray[np.float32], weights: Floats) -> Floats:
    """(p, p) the inverse covariance, drawn slightly toward its diagonal."""
    total, width = weights.sum(), deviations.shape[1]
    scaled = deviations * np.sqrt(weights / total).astype(deviations.dtype)[:, None]
    covariance = (scaled.T @ scaled).astype(np.float64)
    ridge = (_RIDGE + _PRIOR_ROWS * width / total) * np.maximum(covariance.diagonal(), _RIDGE)
    return np.linalg.inv(covariance + np.diag(ridge))
