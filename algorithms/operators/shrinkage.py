"""Many small Gaussians at once, with covariance matrices that few points can support."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from stochbn.support import Floats


def oracle_shrinkage(covariances: Floats, count: int) -> Floats:
    """Shrink (k, d, d) covariances of `count` points toward a multiple of the identity.

    The weight is equation 23 of Chen, Wiesel, Eldar and Hero (2010).
    """
    size = covariances.shape[-1]
    trace = np.einsum("kii->k", covariances)
    trace_of_square = np.einsum("kij,kij->k", covariances, covariances)
    above = (1 - 2 / size) * trace_of_square + trace**2
    below = (count + 1 - 2 / size) * (trace_of_square - trace**2 / size)
    weight = np.divide(above, below, out=np.ones_like(above), where=below > abs(above))
    shrunk = covariances * (1 - weight)[:, None, None]
    np.einsum("kii->ki", shrunk)[:] += (weight * trace / size)[:, None]
    return shrunk


class ShrunkNormals(NamedTuple):
    """k Gaussians, mean + scale × (factor @ z), that each give the same number of points in turn.

    `means` and `scales` are (k, 1, d), and the Cholesky `factors` (k, d, d).
    """

    means: Floats
    scales: Floats
    factors: Floats

    @classmethod
    def fit(cls, groups: Floats, *, standardise: bool) -> ShrunkNormals:
        """Fit groups of points (k, n, d). `standardise` shrinks correlations, not covariances."""
        _, count, size = groups.shape
        means = groups.mean(axis=1, keepdims=True)
        centred = groups - means
        variances = np.einsum("knd,knd->kd", centred, centred)[:, None] / count
        if not standardise:
            variances = variances.mean(axis=2, keepdims=True).repeat(size, axis=2)
        scales = np.sqrt(variances)
        centred /= np.where(scales > 0, scales, np.inf)
        covariances = centred.mT @ centred / count
        np.einsum("kii->ki", covariances)[scales[:, 0] == 0] = 1.0
        factors = np.linalg.cholesky(oracle_shrinkage(covariances, count))
        return cls(means, scales, np.asarray(factors, np.float64))

    def sample(self, n: int, rng: np.random.Generator, spread: float) -> Floats:
        """(n, d) points, n/k from each Gaussian."""
        groups, _, size = self.means.shape
        steps = rng.standard_normal((groups, n // groups, size)) @ self.factors.mT
        return (self.means + spread * self.scales * steps).reshape(n, size)

    def whiten(self, rows: Floats) -> Floats:
        """(n, d) rows, laid out as `sample` gives them, in their own Gaussian's standard units."""
        steps = rows.reshape(len(self.means), -1, rows.shape[1]) - self.means
        steps /= np.where(self.scales > 0, self.scales, np.inf)
        return np.asarray(np.linalg.solve(self.factors, steps.mT).mT, float).reshape(rows.shape)
