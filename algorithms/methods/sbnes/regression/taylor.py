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
from algorithms.methods.sbnes.regression.calls import Means, clipping_limit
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
        # Σ (zᵀz′)ᵏ / k! from k = 3 on is the kernel of all higher terms.
        remainder = (np.expm1(inner) - inner - dense / 2) / (np.e - 2.5)
        kernels = dense, self._products @ self._products.T, remainder, powers @ powers.T
        self.kernels = np.reshape(kernels, (len(kernels), -1))
        # The constant, the slopes and the mean curvature have priors that hardly restrict them.
        self.free = np.column_stack([np.ones(len(z)), z, self.squares])
        self.broad = parameters.BROAD_VARIANCE * self.free @ self.free.T

    def hessian(self, weights: Floats, variances: Variances) -> Floats:
        """The posterior mean (d, d) of H, from the dual `weights` (n,) of the points."""
        half = np.zeros_like(self._to_own)
        half[tuple(self._pairs.T)] = variances.sparse * self._norm * (weights @ self._products)
        half = self._to_own.T @ half @ self._to_own
        half += variances.dense * (self.z.T * weights) @ self.z
        half += parameters.BROAD_VARIANCE * (weights @ self.squares) * np.eye(len(half))
        return np.asarray(half + half.T)


def fit(design: Design, means: Means, guess: Variances | None, expected: Floats | None) -> Taylor:
    """The posterior of one output.

    The estimate of its variances goes on from a `guess`, and an earlier model `expected` (n,) some
    values at these points. Both are None for the first fit.
    """
    nearest = design.squares.argsort()[: 1 + len(means.values) // 4]
    offset = float(np.median(means.values[nearest]))
    sizes = np.abs(means.values - offset)
    scale = float(np.median(sizes) or sizes.max() or 1.0)
    scaled = Means((means.values - offset) / scale, means.counts, means.squares / scale / scale)
    units, y = np.array([scale * scale] * 5 + [1.0]), scaled.values
    theta = np.full(6, parameters.FIRST_VARIANCE) if guess is None else np.array(guess) / units

    # One gross outlier would spoil every leave-one-out residual, so those are screened first.
    fitted = y if expected is None else (expected - offset) / scale
    misses = np.abs(y if expected is None else y - fitted)
    usual = np.quantile(misses, parameters.USUAL_SHARE)
    if expected is None:  # the first points may all lie on one level set around the centre
        usual = max(usual, np.median(np.abs(y - y[nearest[0]])))
    heights, outlying = np.abs(fitted), misses**2 * (misses > parameters.GROSS_ERRORS * usual)
    for _ in range(parameters.PASSES):
        solution = _Solution(design, scaled, theta, heights, outlying)
        theta, heights, outlying = solution.variances(), solution.heights, solution.outlying()

    linear = parameters.BROAD_VARIANCE * design.free[:, :-1]
    explained = lapack.dtrtrs(solution.root, linear, lower=True)[0]
    covariance = parameters.BROAD_VARIANCE * np.eye(len(linear.T)) - explained.T @ explained
    coefficients = scale * (solution.weights @ linear)
    return Taylor(
        offset + coefficients[0],
        coefficients[1:],
        scale * design.hessian(solution.weights, Variances(*solution.theta)),
        scale * scale * covariance,
        Variances(*theta * units),
        scale * float(np.median(heights / np.maximum(design.squares, 1))),
        scale * np.sqrt(solution.errors),
    )


class _Solution:
    """The regression for given variances `theta` (6,), in the order of `Variances`.

    `heights` (n,) are the h of the model, and `outlying` (n,) is added to the variances of the
    errors. With K the covariance of the means y, the dual `weights` (n,) are K⁻¹ y.
    """

    def __init__(
        self, design: Design, means: Means, theta: Floats, heights: Floats, outlying: Floats
    ) -> None:
        count, least = len(heights), parameters.LEAST_VARIANCE * theta[4]
        floors = [*[least / means.counts.mean()] * 4, parameters.LEAST_NOISE, least]
        self._design, self._means, self.theta = design, means, np.maximum(theta, floors)
        self._shapes = np.array([np.ones(count), heights**2])  # that σ² and κ² multiply
        self._single = self.theta[4:] @ self._shapes  # the variance of one call at each point
        self._plain = self._single / means.counts
        self.errors = self._plain + outlying
        matrix = design.broad + (self.theta[:4] @ design.kernels).reshape(count, count)
        rounding = parameters.VALUE_RESOLUTION * count * matrix.diagonal()
        matrix.flat[:: count + 1] += self.errors + rounding
        self.root, failed = lapack.dpotrf(matrix, lower=True)
        if failed or not np.isfinite(self.root.trace()):
            raise np.linalg.LinAlgError
        half = lapack.dpotri(self.root, lower=True)[0]
        self._inverse = half + half.T
        self._inverse.flat[:: count + 1] /= 2
        self.weights = lapack.dpotrs(self.root, means.values, lower=True)[0]
        centre = parameters.BROAD_VARIANCE * self.weights.sum()
        self.heights = np.abs(means.values - self.errors * self.weights - centre)

    def variances(self) -> Floats:
        """The next estimate (6,) of the variances.

        Each is multiplied by what the data show of its matrix B, yᵀK⁻¹BK⁻¹y, over what the model
        predicts for that, tr(K⁻¹B). The scatter of repeated calls counts for σ² and κ² too.
        """
        kernels, weights, means = self._design.kernels, self.weights, self._means
        shares, inflation = self._shapes / self._single, self.errors / self._plain
        shown = np.append(
            (kernels.reshape(-1, len(weights)) @ weights).reshape(4, -1) @ weights,
            shares @ (self.errors * weights**2 + means.squares / self._single / inflation),
        )
        predicted = np.append(
            kernels @ self._inverse.ravel(),
            shares @ (self.errors * self._inverse.diagonal() + means.counts - 1),
        )
        theta, inertia = self.theta, parameters.INERTIA
        return np.asarray(theta * (theta * shown + inertia) / (theta * abs(predicted) + inertia))

    def outlying(self) -> Floats:
        """The variance (n,) to add to each mean whose leave-one-out residual is an outlier.

        Those residuals are K⁻¹y over the diagonal of K⁻¹ (Rasmussen and Williams, eq. 5.12). The
        variance grows with their fourth power, so the pull of an outlier falls as it grows.
        """
        precisions = self._inverse.diagonal()
        variances = np.maximum(1 / precisions - self.errors, 0) + self._plain
        scores = self.weights / precisions / np.sqrt(variances)
        limit = max(parameters.OUTLIER_ERRORS, clipping_limit(scores))
        return np.asarray(np.maximum((scores / limit) ** 4 - 1, 0) * variances)
