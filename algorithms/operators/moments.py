"""Statistics of a sample that grows by one point at a time."""

import numpy as np

from stochbn.gaussian import Statistics
from stochbn.support import Floats


class RunningMoments:
    """The mean and scatter of points (n, d), kept up to date by Welford's method."""

    def __init__(self, points: Floats) -> None:
        self._count, self._mean = len(points), points.mean(axis=0)
        centred = points - self._mean
        self._scatter = centred.T @ centred

    def add(self, point: Floats) -> None:
        """Take in one more point (d,)."""
        self._count += 1
        gap = point - self._mean
        self._mean = self._mean + gap / self._count
        self._scatter += np.outer(gap, gap) * (1 - 1 / self._count)

    def statistics(self) -> Statistics:
        """The maximum-likelihood statistics of all the points so far."""
        norms = np.sqrt(self._scatter.diagonal())
        divisors = np.where(norms > 0, norms, 1.0)
        correlation = self._scatter / divisors / divisors[:, None]
        np.fill_diagonal(correlation, 1.0)
        return Statistics(self._count, self._mean, norms / np.sqrt(self._count), correlation)
