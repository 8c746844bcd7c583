"""Integer variables: keeping them in motion, and evaluating no point of a grid twice."""

from __future__ import annotations

import hashlib
import itertools
from collections.abc import Set

import numpy as np

from algorithms.core.inputs.variables import Variables
from algorithms.core.outcomes import Outcomes
from stochbn.support import Floats

_EXPLORING_SHARE = 0.2
_STEPS_OF_A_WALK = 40  # in search of a point that has not been seen; every fourth goes twice as far


def unfreeze(scaled: Floats, space: Variables, rng: np.random.Generator) -> None:
    """Move a few of the scaled points (n, f) to nearby whole numbers, in place.

    Once every point rounds to one value, selection says nothing more about that variable and it
    would stay there for good. So each integer variable is owed a small share of points away from
    the generation's median, and gets what the method did not supply itself. Steps are
    geometric (Rudolph 1994) and turn back at a bound.
    """
    columns = space.free[space.wholes]
    points = space.decode(scaled)
    values = points[:, columns]
    settled = values == np.sort(values, axis=0)[len(values) // 2]
    owed = _EXPLORING_SHARE / len(columns) - (1 - settled.mean(axis=0))
    rows, which = np.nonzero(settled & (rng.random(values.shape) < owed))
    if not rows.size:
        return
    moved, scaled_moved = columns[which], space.wholes[which]
    steps = rng.geometric(0.7, len(rows)) * (2 * rng.integers(2, size=len(rows)) - 1)
    if space.enforced:
        end = np.where(steps > 0, space.high[moved], space.low[moved])
        steps[points[rows, moved] == end] *= -1
    points[rows, moved] += steps
    scaled[rows, scaled_moved] = space.encode(points)[rows, scaled_moved]


class Grid:
    """The outcomes of the points seen so far, in a problem whose free variables are all integers.

    `size` is the number of points that there are, which is infinite without bounds.
    """

    def __init__(self, variables: Variables) -> None:
        self._variables = variables
        free, self._outcomes = variables.free, dict[bytes, Outcomes | float]()
        self._low = variables.low[free] if variables.enforced else np.full(len(free), -np.inf)
        self._high = variables.high[free] if variables.enforced else np.full(len(free), np.inf)
        with np.errstate(over="ignore"):
            self.size = float(np.prod(self._high - self._low + 1))

    def __len__(self) -> int:
        return len(self._outcomes)

    def key(self, point: Floats) -> bytes:
        """What tells a point (d,) from others, in 16 bytes however many variables there are."""
        coordinates = point[self._variables.free] + 0.0  # never -0.0
        return hashlib.blake2b(coordinates.tobytes(), digest_size=16).digest()

    def recall(self, point: Floats) -> Outcomes | None:
        """The outcome, in one row, of a point (d,) that has been seen."""
        known = self._outcomes.get(self.key(point))
        return Outcomes.of([known]) if isinstance(known, float) else known

    def remember(self, points: Floats, outcomes: Outcomes) -> None:
        """Keep the outcomes of those `points` (n, d) that lie on the grid."""
        only_values = not (outcomes.has_vectors or outcomes.violations.any())
        for row in np.flatnonzero(self._variables.admits(points)).tolist():
            self._outcomes[self.key(points[row])] = (
                float(outcomes.values[row]) if only_values else outcomes.take([row])
            )

    def unseen(self, near: Floats, taken: Set[bytes], rng: np.random.Generator) -> Floats | None:
        """A point (d,) close to `near` that is neither seen nor `taken`, if one is left."""
        if len(self) + len(taken) >= self.size:
            return None
        point, free = near.copy(), self._variables.free
        for attempt in itertools.count():
            if (key := self.key(point)) not in self._outcomes and key not in taken:
                break
            if attempt < _STEPS_OF_A_WALK or self.size == np.inf:
                axis, reach = rng.integers(len(free)), 2 ** min(attempt // 4, 40)
                moved = point[free[axis]] + rng.integers(1, reach + 1) * rng.choice((-1, 1))
                point[free[axis]] = np.clip(moved, self._low[axis], self._high[axis])
            else:  # so few points are left that they must be looked for in order, as on an odometer
                axis = np.append(point[free] < self._high, True).argmax()
                point[free[:axis]] = self._low[:axis]
                point[free[axis : axis + 1]] += 1
        return point
