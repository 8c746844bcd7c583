"""The region in which a regression samples and steps."""

from typing import NamedTuple

import numpy as np

from algorithms.methods.sbnes.base import parameters
from algorithms.methods.sbnes.base.box import Box
from algorithms.methods.sbnes.strategy.kernels import orthogonalise
from stochbn.support import Floats


class Ellipsoid(NamedTuple):
    """The points `centre` + `factor` z with |z| ≤ 1, as far as they lie in the `box`."""

    centre: Floats  # (d,)
    factor: Floats  # (d, d)
    box: Box

    @property
    def spreads(self) -> Floats:
        """The standard deviation (d,) of each variable on the surface."""
        return np.asarray(np.linalg.norm(self.factor, axis=1) / len(self.centre) ** 0.5)

    def whiten(self, points: Floats) -> Floats:
        """The coordinates z (n, d) of points (n, d)."""
        return np.asarray(np.linalg.solve(self.factor, (points - self.centre).T).T)

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        """Points (count, d) near the surface, in orthogonal directions."""
        z = orthogonalise(rng.standard_normal((count, len(self.centre)))).T
        z *= (rng.uniform(*parameters.SAMPLE_RADII, count) / np.linalg.norm(z, axis=1))[:, None]
        return self.box.clip(self.centre + z @ self.factor.T)

    def axis_points(self) -> Floats:
        """Two points (2 d, d) on each axis, which show every slope and own curvature."""
        steps = self.factor.T * min(1, parameters.FIRST_STEP / len(self.centre) ** 0.5)
        return self.box.clip(self.centre + np.vstack([steps, -steps]))

    def moved(self, z: Floats, curvatures: Floats, axes: Floats, growth: float) -> "Ellipsoid":
        """The ellipsoid after a step `z`, `growth` times as large, and closer to a level set.

        The model has the `curvatures` (d,) along the columns of `axes` (d, d).
        """
        logs = -parameters.RESHAPING * np.log(curvatures)
        logs = (logs - logs.mean()).clip(-parameters.MOST_RESHAPING, parameters.MOST_RESHAPING)
        factor = self.factor @ axes * (growth * np.exp(logs))
        moved = Ellipsoid(self.box.clip(self.centre + self.factor @ z), factor, self.box)
        return moved.limited()

    def flattened(self, point: Floats) -> "Ellipsoid":
        """The ellipsoid, shortened toward a `point` (d,) (after Arnold and Hansen 2012)."""
        z = self.whiten(point[None])[0]
        z /= np.linalg.norm(z) + parameters.TINY
        return self._replace(
            factor=self.factor - parameters.AVOIDANCE * np.outer(self.factor @ z, z)
        )

    def limited(self) -> "Ellipsoid":
        """The nearest that is not much wider than the box, nor narrower than integers allow."""
        box, root = self.box, len(self.centre) ** 0.5
        widths = np.minimum(box.upper - box.lower, parameters.WIDEST_UNBOUNDED_RANGE)
        # Each axis is shortened until it fits, which leaves the narrow directions as they are.
        axes, lengths, _ = np.linalg.svd(self.factor / widths[:, None])
        if lengths[0] > parameters.WIDEST_REGION * root:
            factor = widths[:, None] * axes * np.minimum(lengths, parameters.WIDEST_REGION * root)
        else:
            factor = self.factor
        if box.spacing.any():
            own = np.linalg.norm(np.linalg.inv(factor), axis=0) ** -2  # given the other variables
            lacking = np.maximum((parameters.INTEGER_SPREAD * root * box.spacing) ** 2 - own, 0)
            factor = np.linalg.qr(np.vstack([factor.T, np.diag(lacking**0.5)])).R.T
        return self._replace(factor=factor)
