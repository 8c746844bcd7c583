"""A Bayesian Taylor expansion of one output around the centre of an ellipsoid.

In coordinates z in which the ellipsoid is the unit ball, a mean of r calls is modelled as

    y = a + gᵀz + ½ zᵀHz + remainder(z) + error,    Var(error) = (σ² + κ² h²) / r,

where h is the height of the fitted value above that at the centre. Every coefficient has a normal
prior with mean zero, so this is Gaussian process regression (Rasmussen and Williams 2006, chapter
2) whose kernel is a sum of `Variances` times fixed matrices. The remainder holds all terms of order
three and more. It grows quickly with |z|, so distant points count for little, and a skewed minimum
does not bias g. The variances are estimated by MacKay's fixed-point iteration for the marginal
likelihood (MacKay 1992; Tipping 2001, eq. 16).
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from algorithms.methods.sbnes.base import parameters
from algorithms.methods.sbnes.regression.calls import Means
from stochbn.support import Floats, Ints


class Variances(NamedTuple):
    """What each part of the model adds to the variance of a value where |z| = 1."""

    dense: float  # second-order terms of any pair
    sparse: float  # those of single variables and of the known links
    remainder: float  # higher terms of any variables
    own_remainder: float  # third and fourth powers of single variables
    noise: float  # σ²
    relative: float  # κ², which has no unit

    def widened(self, factor: float) -> "Variances":
        """The same for an ellipsoid that is `factor` times as large."""
        return Variances(*np.array(self) * factor ** np.array([4, 4, 6, 6, 0, 0]))


class Taylor(NamedTuple):
    """The posterior of one output, in the coordinates z."""

    value: float
    gradient: Floats  # (d,)
    hessian: Floats  # (d, d)
    covariance: Floats  # (d + 1, d + 1) of the value and the gradient
    variances: Variances
    rise: float  # the typical height at the surface of the ellipsoid
    errors: Floats  # (n,) the standard deviation of the error of each mean

    def at(self, z: Floats) -> float:
        """The second-order prediction at a point (d,)."""
        return float(self.value + z @ (self.gradient + self.hessian @ z / 2))

    def at_all(self, z: Floats) -> Floats:
        """The same (n,) at points (n, d)."""
        return np.asarray(self.value + (z * (self.gradient + z @ self.hessian / 2)).sum(axis=1))

    def slope_at(self, z: Floats) -> Floats:
        """Its gradient (d,)."""
        return self.gradient + self.hessian @ z

    @property
    def error(self) -> float:
        """The standard error of the value at the centre."""
        return float(abs(self.covariance[0, 0]) ** 0.5)


class Design:
    """The kernel matrices of points `z` (n, d), which every output shares.

    `factor` (d, d) turns z into the variables' offsets, and `pairs` (m, 2) lists the known links.
    """

    def __init__(self, z: Floats, factor: Floats, pairs: Ints) -> None:
        size = z.shape[1]
        self.z, self.squares = z, (z**2).sum(axis=1)
        # Each variable's offset u has the variance 1 on the surface of the ellipsoid.
        self._to_own = factor * (size**0.5 / np.linalg.norm(factor, axis=1))[:, None]
        own = z @ self._to_own.T
        self._pairs = np.vstack([np.tile(np.arange(size), (2, 1)).T, pairs])
        self._norm = (3 * size + len(pairs)) ** -0.5  # the moments of u are 3, 15 and 105
        self._products = own[:, self._pairs[:, 0]] * own[:, self._pairs[:, 1]] * self._norm
        powers = np.hstack([own * own * own / 15**0.5, (own * own) ** 2 / 105**0.5]) / size**0.5
        inner = z @ z.T
        dense = inner * inner
        remainder = (np.expm1(inner) - inner - dense / 2) / (np.e - 2.5)
        kernels = dense, self._products @ self._products.T, remainder, powers @ powers.T
        self.kernels = np.reshape(kernels, (len(kernels), -1))
        # The constant, the slopes and the mean curvature have priors that hardly restrict them.
        self.free = np.column_stack([np.ones(len(z)), z, self.squares])

    def hessian(self, weights: Floats, variances: Variances, broad: float) -> Floats:
        """The posterior mean (d, d) of H, from the dual `weights` (n,) of the points."""
        half = np.zeros_like(self._to_own)
        half[tuple(self._pairs.T)] = variances.sparse * self._norm * (weights @ self._products)
        half = self._to_own.T @ half @ self._to_own
        half += variances.dense * (self.z.T * weights) @ self.z
        half += broad * (weights @ self.squares) * np.eye(len(half))
        return np.asarray(half + half.T)


def fit(design: Design, means: Means, guess: Variances | None, expected: Floats | None) -> Taylor:
    """The posterior of one output. The estimate of its variances goes on from a `guess`.

    A mean whose leave-one-out residual is an outlier has its variance raised (Huber 1964). One
    gross outlier would spoil all those residuals, so in the first pass the same is done for the
    means that are furthest from the values `expected` (n,) of an earlier model.
    """
    count, nearest = len(means.values), design.squares.argsort()[: 1 + len(means.values) // 4]
    offset = float(np.median(means.values[nearest]))
    sizes = np.abs(means.values - offset)
    scale = float(np.median(sizes) or sizes.max() or 1.0)
    y, squares = (means.values - offset) / scale, means.squares / scale / scale
    units = np.array([scale * scale] * 5 + [1.0])
    theta = np.full(6, parameters.FIRST_VARIANCE) if guess is None else np.array(guess) / units
    broad = parameters.BROAD_VARIANCE
    fixed = broad * design.free @ design.free.T
    fitted = np.zeros(count) if expected is None else (expected - offset) / scale
    heights = np.abs(y if expected is None else fitted)
    usual = max(
        np.quantile(np.abs(y - fitted), 0.8),
        np.median(np.abs(y - y[nearest[0]])) * (expected is None or parameters.GG),
    )
    usual *= parameters.GROSS_ERRORS
    added = (y - fitted) ** 2 * (np.abs(y - fitted) > usual)
    for _ in range(parameters.FIRST_PASSES if guess is None else parameters.PASSES):
        least = parameters.LEAST_VARIANCE * theta[4]
        theta = np.maximum(
            theta,
            [
                *np.array([1, 1, parameters.LR, parameters.LR]) * least / means.counts.mean(),
                1e-13,
                least,
            ],
        )
        shapes = np.array([np.ones(count), heights**2])
        single = theta[4:] @ shapes  # the variance of one call at each point
        plain = single / means.counts
        inflation = 1 + added / plain
        errors = plain * inflation
        matrix = fixed + (theta[:4] @ design.kernels).reshape(count, count)
        matrix.flat[:: count + 1] += errors + 1e-14 * count * matrix.diagonal()
        root, inverse = _factorise(matrix)
        weights, precisions, used = lapack.dpotrs(root, y, lower=True)[0], inverse.diagonal(), theta

        fitted = y - errors * weights
        level = broad * weights.sum()
        heights = np.abs(fitted - level)
        # Each variance is multiplied by the ratio of what the data show of it to what it predicts.
        parts = shapes * inflation / means.counts
        shown = np.append(
            (design.kernels.reshape(-1, count) @ weights).reshape(4, -1) @ weights,
            parts @ weights**2 + shapes / single @ (squares / single / inflation),
        )
        predicted = np.append(
            design.kernels @ inverse.ravel(),
            parts @ precisions + shapes / single @ (means.counts - 1),
        )
        theta = (
            theta
            * (
                theta * shown
                + parameters.INERTIA
                * np.array([1, 1, parameters.PULL, parameters.PULL, 1, parameters.PULLK])
            )
            / (theta * np.abs(predicted) + parameters.INERTIA)
        )
        spread = np.maximum(1 / precisions - errors, 0) + plain
        residuals = (weights / precisions) ** 2 / parameters.OUTLIER_ERRORS**2
        added = np.maximum(residuals - spread, 0)

    linear = broad * design.free[:, :-1]
    explained = lapack.dtrtrs(root, linear, lower=True)[0]
    covariance = broad * np.eye(len(linear.T)) - explained.T @ explained
    rise = float(np.median(heights / np.maximum(design.squares, 1)))
    return Taylor(
        offset + scale * level,
        scale * (weights @ linear[:, 1:]),
        scale * design.hessian(weights, Variances(*used), broad),
        scale * scale * covariance,
        Variances(*theta * units),
        scale * rise,
        scale * np.sqrt(errors),
    )


def _factorise(matrix: Floats) -> tuple[Floats, Floats]:
    """The lower Cholesky factor of a covariance matrix, and the matrix's inverse."""
    factor, failed = lapack.dpotrf(matrix, lower=True)
    if failed or not np.isfinite(factor.trace()):
        raise np.linalg.LinAlgError
    half = lapack.dpotri(factor, lower=True)[0]
    inverse = half + half.T
    inverse.flat[:: len(half) + 1] /= 2
    return factor, inverse
