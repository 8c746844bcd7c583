"""The one form in which the compiled loops take a score. Higher is better.

With k parents P, a node v scores

    constants[v] + offsets[k] − Σ_c weights[c, k]·ln var_c(v | P) − volume·ln det matrices[c, P, P]

where var_c is the residual variance under `matrices[c]`. BIC, mixture BIC and BGe all have this
form, and the general score puts its own measure of fit in the place of ln var.
"""

import math
from typing import NamedTuple

import numpy as np

from stochbn.support import Floats, Ints

# Added to the diagonal of a correlation matrix, so that exact relations have finite scores.
RIDGE = 1e-10


class Terms(NamedTuple):
    """The terms of a decomposable score for d nodes and K mixture components."""

    matrices: Floats  # (K, d, d)
    weights: Floats  # (K, d + 1), by number of parents
    offsets: Floats  # (d + 1,), by number of parents
    volume: float
    constants: Floats  # (d,)


class Regression(NamedTuple):
    """Room for one node's regression on its parents; `gaussian_kernels` says what it holds."""

    factor: Floats  # (d, d)
    variances: Floats  # (d,)
    covariances: Floats  # (d,)
    members: Ints  # (d,)
    spare: Floats  # (d,)


def empty_regression(size: int) -> Regression:
    """Return an unfilled `Regression` for `size` nodes."""
    vectors, members = np.empty((3, size)), np.zeros(size, np.int64)
    return Regression(np.empty((size, size)), vectors[0], vectors[1], members, vectors[2])


def bic(
    covariances: Floats, counts: Floats, penalty: float = 1.0, units: Floats | float = 1.0
) -> Terms:
    """Return log-likelihood − penalty · K · (parents + 2)/2 · ln n, for each node.

    The rows fall into K clusters, with (K,) counts and (K, d, d) covariances in the (d,) units.
    With several this is Equation 4 of Ahn, Ramakrishna and Goldberg (2004), negated.
    """
    rows, size = counts.sum(), covariances.shape[1]
    offsets = -penalty * len(counts) * math.log(rows) / 2 * np.arange(2, size + 3, dtype=np.float64)
    weights = np.repeat(counts[:, None] / 2, size + 1, axis=1)
    constants = -rows * (np.log(units) + np.full(size, 1 + math.log(2 * math.pi)) / 2)
    return Terms(covariances + RIDGE * np.eye(size), weights, offsets, 0.0, constants)


def bge(correlation: Floats, rows: int, penalty: float = 1.0) -> Terms:
    """Return the log marginal likelihood of standardised data (Kuipers, Moffa, Heckerman 2014).

    Their a_μ is 1 and their a_w is d + 2, which makes their t, the prior precision, ½. BGe has a
    penalty of its own, so an edge pays only for the excess of `penalty` over 1.
    """
    size, precision = len(correlation), 0.5
    parents = np.arange(size + 1)
    degrees = 2.0 + parents
    offsets = (
        -math.log(rows + 1) / 2
        - rows / 2 * math.log(math.pi)
        + np.array([math.lgamma((rows + k + 1) / 2) - math.lgamma((k + 1) / 2) for k in degrees])
        + (degrees + parents + 1) / 2 * math.log(precision / (rows + precision))
        - rows / 2 * math.log(rows + precision)
        - (penalty - 1) * math.log(rows) / 2 * parents
    )
    matrix = (rows * correlation + precision * np.eye(size)) / (rows + precision)
    matrix += RIDGE * np.eye(size)
    return Terms(matrix[None], (rows + degrees[None] + 1) / 2, offsets, 0.5, np.zeros(size))
