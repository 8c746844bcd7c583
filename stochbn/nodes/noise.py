"""The shape of a measurement's noise: a rising, piecewise linear map of a standard normal."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from stochbn.support import Floats

LOG_ROOT_TWO_PI = 0.9189385332046727
STRATA = 16  # Stratified draws come in runs of so many.

_KNOT_COUNTS = (4, 7, 13, 25)  # The shapes that BIC chooses among, besides the normal.
_TAIL_ROWS = 3  # Beyond each outer knot.
_LEAST_SLOPE, _LEAST_TAIL_SLOPE = 0.02, 0.25  # In deviations: ties and edges keep some width.
_FAR = 1e6  # A normal score that stands for infinity.


def normal_grid(size: int) -> Floats:
    """The middles of ``size`` equally likely intervals of a standard normal."""
    return scipy.special.ndtri((np.arange(size) + 0.5) / size)


def spread_scores(count: int, size: int, rng: np.random.Generator) -> Floats:
    """(count, size) shuffles of a normal grid, in which each run of 16 is evenly spread too."""
    runs = size // STRATA
    grid = np.broadcast_to(normal_grid(STRATA * runs).reshape(STRATA, -1), (count, STRATA, runs))
    return rng.permuted(rng.permuted(grid, axis=2).swapaxes(1, 2), axis=2).reshape(count, -1)


@dataclass(frozen=True, eq=False)
class Noise:
    """The noise has the (k,) ``values`` at the (k,) normal ``scores``, and goes on beyond them."""

    scores: Floats
    values: Floats

    @classmethod
    def fit(cls, residuals: Floats, weights: Floats) -> Noise:
        """The shape with the best BIC for (n,) weighted residuals."""
        order, count = residuals.argsort(), weights.sum()
        ordered, weights = residuals[order], weights[order]
        spread = max(float(np.sqrt(weights @ ordered**2 / count)), 1e-300)
        shapes = [cls(np.array([-1.0, 1.0]), np.array([-spread, spread]))]
        below = (weights.cumsum() - weights / 2) / count
        for size in (size for size in _KNOT_COUNTS if 8 * size <= count):
            reach = min(-scipy.special.ndtri(_TAIL_ROWS / count), 3.3)
            scores = np.linspace(-reach, reach, size)
            values = np.interp(scipy.special.ndtr(scores), below, ordered)
            steps = np.maximum(np.diff(values), _LEAST_SLOPE * spread * np.diff(scores))
            middle, values = values[size // 2], np.append(0.0, steps.cumsum())
            values += middle - values[size // 2]
            tails = np.maximum(steps[[0, -1]] / np.diff(scores)[0], _LEAST_TAIL_SLOPE * spread)
            values = np.concatenate([values[:1] - tails[0], values, values[-1:] + tails[1]])
            shapes.append(cls(np.concatenate([[-reach - 1], scores, [reach + 1]]), values))

        def criterion(shape: Noise) -> float:
            fit = weights @ shape.log_density(ordered)
            return fit - len(shape.scores) * np.log(max(count, 2)) / 2

        return max(shapes, key=criterion)

    @cached_property
    def _extended(self) -> tuple[Floats, Floats, Floats]:
        """Scores and values with the outer knots moved far out, and each segment's log slope."""
        slopes = np.diff(self.values) / np.diff(self.scores)
        scores, values = self.scores.copy(), self.values.copy()
        if len(scores) > 2:
            scores[[0, -1]] += (-_FAR, _FAR)
            values[[0, -1]] += slopes[[0, -1]] * (-_FAR, _FAR)
        return scores, values, np.log(slopes)

    @property
    def width(self) -> float:
        """The mean rise of the noise for each unit of score: its deviation, if it is normal."""
        return float(np.ptp(self.values) / np.ptp(self.scores))

    def value(self, scores: Floats) -> Floats:
        """The noise at some normal scores."""
        if len(self.scores) == 2:
            return scores * self.values[1]
        return np.interp(scores, *self._extended[:2])

    def score(self, values: Floats) -> Floats:
        """The normal scores of some values of the noise."""
        if len(self.scores) == 2:
            return np.clip(values / self.values[1], -_FAR, _FAR)
        return np.interp(values, self._extended[1], self._extended[0])

    def log_density(self, values: Floats) -> Floats:
        """The log density at some values."""
        _, knots, log_slopes = self._extended
        segment = knots[1:-1].searchsorted(values) if len(knots) > 2 else 0
        return -0.5 * self.score(values) ** 2 - (log_slopes + LOG_ROOT_TWO_PI)[segment]
