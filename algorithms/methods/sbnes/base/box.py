"""The bounds as SBN-ES sees them: it searches the whole space, folded into the box."""

from dataclasses import dataclass, fields

import numpy as np

from algorithms.methods.sbnes.base.parameters import FOLD_MARGIN
from stochbn.support import Floats, Ints, jit


@dataclass(frozen=True)
class Box:
    """The limits of the variables; all are (d,)."""

    lower: Floats  # enforced, or infinite
    upper: Floats
    origin: Floats  # the lower corner of the unit cube that is searched first
    spacing: Floats  # of an integer variable; 0 for the others

    def subset(self, variables: Ints) -> "Box":
        """The limits of some of the variables."""
        return Box(*(getattr(self, field.name)[variables] for field in fields(self)))

    def clip(self, points: Floats) -> Floats:
        """The nearest points in the box."""
        return np.minimum(np.maximum(points, self.lower), self.upper)

    def inward(self, point: Floats, steps: Floats) -> Floats:
        """The `steps` (d,), each reversed if twice its length would leave the box."""
        reached = point + 2 * steps
        return np.where((reached < self.lower) | (reached > self.upper), -steps, steps)

    def fold(self, points: Floats) -> Floats:
        """Map any points (n, d) into the box."""
        return _fold(points, self.lower, self.upper, FOLD_MARGIN)

    def unfold(self, point: Floats) -> Floats:
        """The point (d,) nearest to the box that folds onto `point`."""
        above, below = np.maximum(point - self.lower, 0), np.maximum(self.upper - point, 0)
        depth = np.minimum(np.minimum(above, below), FOLD_MARGIN)
        outward = (np.sqrt(FOLD_MARGIN) - np.sqrt(depth)) ** 2
        return point + np.where(above < below, -outward, outward)


@jit
def _fold(points: Floats, lower: Floats, upper: Floats, margin: float) -> Floats:
    """Map points (n, d) of the whole space smoothly into a box, a coordinate at a time.

    Inside, `margin` away from the bounds, nothing moves. Around each bound lies a parabola whose
    tip, `margin` outside, maps onto the bound; further out the map is mirrored. An optimum on a
    bound so becomes an ordinary smooth one, and no interaction is added.
    """
    folded = np.empty_like(points)
    for k in range(points.shape[0]):
        for i in range(points.shape[1]):
            x, low, high = points[k, i], lower[i] - margin, upper[i] + margin
            if x < low or x > high:
                if high - low < np.inf:
                    x = low + (x - low) % (2 * (high - low))
                x = 2 * low - x if x < low else min(x, 2 * high - x)
            if x < low + 2 * margin:
                x = lower[i] + (x - low) ** 2 / (4 * margin)
            elif x > high - 2 * margin:
                x = upper[i] - (x - high) ** 2 / (4 * margin)
            folded[k, i] = min(max(x, lower[i]), upper[i])
    return folded
