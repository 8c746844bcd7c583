"""The covariance of the parameters of a least-squares fit, and what it leaves undetermined."""

from __future__ import annotations

from collections.abc import Hashable, Iterable

import numpy as np
from scipy.sparse.csgraph import connected_components

from algorithms.core.inputs.variables import Variables
from stochbn.support import Bools, Floats

# With columns of length 1, a singular value below this share of the largest is within the error
# of finite differences. The worst-conditioned of NIST's certified fits have about 1e-5.
_SINGULAR = 1e-6
_INVOLVED = 1e-3  # a parameter's least share in a direction along which the fit does not change
# Parameters are named as hard to tell apart if they share a direction whose singular value is
# below 5% of the largest (two alone then correlate at 0.995), and if each one's standard error is
# over a quarter of its value. Rounding or a solver's tolerance makes an exact tie look like this.
_WEAK, _INVOLVED_WEAKLY, _UNCERTAIN = 0.05, 0.2, 0.25
_MOST_NAMES, _MOST_GROUPS = 8, 5


def covariance_of(
    variables: Variables, x: Floats, residuals: Floats, jacobian: Floats
) -> tuple[Floats, list[str]]:
    """The covariance (d, d) of the fitted point x (d,), and sentences that qualify it.

    This is s² (JᵀJ)⁻¹ with s² = ‖residuals‖² / (r − rank J), as in scipy's `curve_fit` (Seber and
    Wild, Nonlinear Regression, section 2.1). `jacobian` (r, f) is by the scaled coordinates.
    Integers count as known. A parameter that the residuals do not determine has an infinite
    variance, and NaN for its covariances.
    """
    continuous = ~variables.integer[variables.free]
    measured = continuous & np.isfinite(jacobian).all(axis=0)
    derivatives = variables.derivatives(x)
    lengths = np.linalg.norm(jacobian[:, measured], axis=0)
    lengths[lengths == 0] = 1
    directions, singular = _decomposed(jacobian[:, measured] / lengths)
    determined = singular > _SINGULAR * singular.max(initial=0)

    # Row i says how variable i moves along each right singular vector.
    loadings = derivatives[:, measured] / lengths @ directions.T
    factor = loadings[:, determined] / singular[determined]
    freedom = len(residuals) - int(determined.sum())
    covariance = factor @ factor.T * (residuals @ residuals / max(freedom, 1))

    sizes = np.linalg.norm(loadings, axis=1, keepdims=True)
    shares = loadings / np.where(sizes > 0, sizes, 1)
    tied = _sharing(shares[:, ~determined], _INVOLVED)
    unmeasured = derivatives[:, continuous & ~measured].any(axis=1)
    unknown = tied.diagonal() | unmeasured | (sizes[:, 0] > 0 if freedom < 1 else False)
    covariance[unknown] = covariance[:, unknown] = np.nan
    covariance[unknown, unknown] = np.inf

    uncertain = ~unknown & (covariance.diagonal() > (_UNCERTAIN * x) ** 2)
    weak = determined & (singular < _WEAK * singular.max(initial=0))
    confounded = _sharing(shares[:, weak], _INVOLVED_WEAKLY) & np.outer(uncertain, uncertain)
    np.fill_diagonal(confounded, False)

    notes = [
        f"the data cannot tell apart {_listed(group)}"
        if len(group) > 1
        else f"the residuals do not depend on {_listed(group)}"
        for group in _groups(tied, variables.names)
    ]
    notes += [
        f"the data can hardly tell apart {_listed(group)}"
        for group in _groups(confounded, variables.names)
    ]
    if unmeasured.any():
        names = [variables.names[index] for index in np.flatnonzero(unmeasured)]
        notes.append(f"the effect of {_listed(names)} on the residuals could not be measured")
    if freedom < 1:
        notes.append("there are no more residuals than parameters, so their errors are unknown")
    return covariance, notes


def _decomposed(matrix: Floats) -> tuple[Floats, Floats]:
    """All k right singular vectors, as rows, and the k singular values of a matrix (r, k)."""
    rows, size = matrix.shape
    padded = np.vstack((matrix, np.zeros((max(size - rows, 0), size))))
    _, singular, directions = np.linalg.svd(padded, full_matrices=False)
    return directions, singular


def _sharing(shares: Floats, least: float) -> Bools:
    """Which pairs (d, d) have at least that share in common, of some directions (d, k)."""
    return np.asarray(np.abs(shares @ shares.T) > least**2)


def _groups(pairs: Bools, names: list[Hashable]) -> list[list[Hashable]]:
    """The names in each connected group of some pairs (d, d), up to a few groups."""
    labels = connected_components(pairs, directed=False)[1]
    involved = list(dict.fromkeys(labels[pairs.any(axis=0)].tolist()))[:_MOST_GROUPS]
    return [[names[index] for index in np.flatnonzero(labels == label)] for label in involved]


def _listed(names: Iterable[Hashable]) -> str:
    words = [str(name) for name in names]
    if len(words) > _MOST_NAMES:
        words[_MOST_NAMES:] = [f"{len(words) - _MOST_NAMES:,} more"]
    return " and ".join(filter(None, (", ".join(words[:-1]), words[-1])))
