"""Partial covariances of blocks of features. Sets of features are given by their positions."""

import numpy as np

from stochbn.support import Floats, Ints

_LEAST_UNEXPLAINED = 1e-5


def whitener(block: Floats, least: float = _LEAST_UNEXPLAINED) -> Floats:
    """Return W (k, r), with Wᵀ·block·W = I over the directions in which a covariance has any."""
    variances, directions = np.linalg.eigh(block)
    kept = variances > least
    return directions[:, kept] / np.sqrt(variances[kept])


def partial_covariance(gram: Floats, features: Ints, given: Ints) -> Floats:
    """Return the covariance of some features after regression on others."""
    explained = gram[np.ix_(features, given)] @ whitener(gram[np.ix_(given, given)])
    return gram[np.ix_(features, features)] - explained @ explained.T


def shared_information(gram: Floats, first: Ints, second: Ints, given: Ints) -> float:
    """Return the mutual information of two sets given a third, as if all were jointly normal."""
    joint, cut = partial_covariance(gram, np.concatenate([first, second]), given), len(first)
    cross = whitener(joint[:cut, :cut]).T @ joint[:cut, cut:] @ whitener(joint[cut:, cut:])
    squares = np.linalg.eigvalsh(cross @ cross.T)
    return float(-np.log(np.maximum(1 - squares, _LEAST_UNEXPLAINED)).sum() / 2)
