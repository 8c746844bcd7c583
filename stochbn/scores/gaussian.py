"""Scores of a node given its parents: BIC, mixture BIC and BGe, all in one form.

Higher is better. With k parents P, a node v scores

    constants[v] + offsets[k] − Σ_c weights[c, k]·ln var_c(v | P) − volume·ln det matrices[c, P, P]

where var_c is the residual variance under `matrices[c]`. So one compiled routine serves them all.
"""

import math
from typing import NamedTuple

import numpy as np

from stochbn.gaussian.statistics import Statistics
from stochbn.support import Floats, Ints

# Added to the diagonal of a correlation matrix, so that exact relations have finite scores.
RIDGE = 1e-10


class Score(NamedTuple):
    """The terms of a decomposable score for d nodes and K mixture components."""

    matrices: Floats  # (K, d, d)
    weights: Floats  # (K, d + 1), by number of parents
    offsets: Floats  # (d + 1,), by number of parents
    volume: float
    constants: Floats  # (d,)


class Family(NamedTuple):
    """Room for one node's regression on its parents; `score_kernels` says what it holds."""

    factor: Floats  # (d, d)
    variances: Floats  # (d,)
    covariances: Floats  # (d,)
    members: Ints  # (d,)
    spare: Floats  # (d,)


def workspace(size: int) -> Family:
    """Return an unfilled `Family` for `size` nodes."""
    variances, covariances, spare = np.empty((3, size))
    return Family(np.empty((size, size)), variances, covariances, np.zeros(size, np.int64), spare)


def bic(statistics: Statistics, penalty: float = 1.0) -> Score:
    """Return log-likelihood − penalty · (parents + 2)/2 · ln n, for each node."""
    return _bic(statistics, statistics.correlation[None], np.array([statistics.count]), penalty)


def mixture_bic(statistics: Statistics, labels: Ints, penalty: float = 1.0) -> Score:
    """Return Equation 4 of Ahn, Ramakrishna and Goldberg (2004), negated, for clustered rows."""
    counts, _, covariances = cluster_moments(standardised(statistics), labels)
    return _bic(statistics, covariances, counts, penalty)


def _bic(statistics: Statistics, matrices: Floats, counts: Ints, penalty: float) -> Score:
    rows, size = statistics.count, statistics.dimension
    offsets = -penalty * len(counts) * math.log(rows) / 2 * np.arange(2, size + 3, dtype=np.float64)
    weights = np.repeat(counts[:, None] / 2, size + 1, axis=1)
    constants = -rows * (np.log(_units(statistics)) + (1 + math.log(2 * math.pi)) / 2)
    return Score(matrices + RIDGE * np.eye(size), weights, offsets, 0.0, constants)


def bge(correlation: Floats, rows: int) -> Score:
    """Return the log marginal likelihood of standardised data (Kuipers, Moffa, Heckerman 2014).

    Their a_μ is 1 and their a_w is d + 2, which makes their t, the prior precision, ½.
    """
    size, precision = len(correlation), 0.5
    degrees = 2.0 + np.arange(size + 1)
    offsets = (
        -math.log(rows + 1) / 2
        - rows / 2 * math.log(math.pi)
        + _log_gamma((rows + degrees + 1) / 2)
        - _log_gamma((degrees + 1) / 2)
        + (degrees + np.arange(size + 1) + 1) / 2 * math.log(precision / (rows + precision))
        - rows / 2 * math.log(rows + precision)
    )
    matrix = (rows * correlation + precision * np.eye(size)) / (rows + precision)
    matrix += RIDGE * np.eye(size)
    return Score(matrix[None], (rows + degrees[None] + 1) / 2, offsets, 0.5, np.zeros(size))


def _log_gamma(values: Floats) -> Floats:
    return np.array([math.lgamma(value) for value in values])


def _units(statistics: Statistics) -> Floats:
    return np.where(statistics.scale > 0, statistics.scale, 1.0)


def standardised(statistics: Statistics) -> Floats:
    """Return the (n, d) rows with mean 0 and variance 1; a constant column is 0."""
    assert statistics.rows is not None
    return (statistics.rows - statistics.mean) / _units(statistics)


def cluster_moments(rows: Floats, labels: Ints) -> tuple[Ints, Floats, Floats]:
    """Return the sizes (K,), means (K, d) and covariances (K, d, d) of clusters of (n, d) rows.

    Each cluster counts one more row that has the pooled variances and no correlation. Without it
    a cluster with fewer rows than variables would fit perfectly and outweigh all the others.
    """
    member = labels == np.unique(labels)[:, None]
    counts = member.sum(axis=1)
    means = member @ rows / counts[:, None]
    centred = [rows[chosen] - mean for chosen, mean in zip(member, means, strict=True)]
    scatters = np.array([block.T @ block for block in centred])
    pooled = np.einsum("cii->i", scatters) / len(rows)
    return counts, means, (scatters + np.diag(pooled)) / (counts + 1)[:, None, None]
