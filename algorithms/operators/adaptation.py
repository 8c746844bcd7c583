"""Variance adaptation, the cure for the premature convergence of maximum-likelihood fits."""

import numpy as np

from stochbn.support import Floats

_FACTOR = 0.9
_SHIFTED_SHARE = 0.175
_SHIFT = 2.0
# On an endless slope the multiplier would grow until points overflow.
_LARGEST_MULTIPLIER = 100.0


class VarianceAdaptation:
    """The multiplier c of the covariance and the anticipated mean shift of Bosman's AMaLGaM."""

    def __init__(self, dimension: int) -> None:
        self.multiplier = 1.0
        self._patience = 25 + dimension
        self._idle = 0
        self._improvers: list[Floats] = []
        self._mean: Floats | None = None
        self._move = np.zeros(dimension)

    def shift(self, points: Floats, rng: np.random.Generator) -> None:
        """Send some of the points (n, d) further along the mean's last move, in place."""
        points[rng.random(len(points)) < _SHIFTED_SHARE] += _SHIFT * self.multiplier * self._move

    def note(self, improvers: Floats) -> None:
        """Keep the whitened coordinates (k, d) of offspring that beat the best point."""
        self._improvers.append(improvers)

    def step(self, mean: Floats) -> None:
        """End a generation whose selected individuals have this mean (d,)."""
        if self._mean is not None:
            self._move = mean - self._mean
        self._mean = mean
        if self._improvers:
            self._idle = 0
            self.multiplier = max(self.multiplier, 1.0)
            if abs(np.concatenate(self._improvers).mean(axis=0)).max() > 1:
                self.multiplier = min(self.multiplier / _FACTOR, _LARGEST_MULTIPLIER)
            self._improvers = []
            return
        self._idle += self.multiplier <= 1
        floor = 1.0 if self._idle < self._patience else 0.0
        self.multiplier = max(self.multiplier * _FACTOR, floor)
