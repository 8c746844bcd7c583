"""Points for workers that a method has nothing for."""

from __future__ import annotations

import bisect
import math
import operator

import numpy as np

from algorithms.core.inputs.variables import Variables
from algorithms.core.outcomes import WORST, Rank
from stochbn.support import Floats

_FEWEST = 3  # good points that give a direction and a scale
_MOST = 50


class SparePoints:
    """Samples around the best point, with the spread of the best points seen so far.

    The method never learns of these points, but they compete for the run's answer.
    """

    def __init__(self, variables: Variables, rng: np.random.Generator) -> None:
        self._variables, self._rng = variables, rng
        self._size = min(_FEWEST + 2 * len(variables.free), _MOST)
        self._best: list[tuple[Rank, Floats]] = []

    def note(self, scaled: Floats, rank: Rank) -> None:
        """Take an evaluated point (f,)."""
        if rank < WORST:
            bisect.insort(self._best, (rank, scaled), key=operator.itemgetter(0))
            del self._best[self._size :]

    def sample(self) -> Floats:
        """A scaled point (f,); a uniform one until there are good points that differ."""
        variables = self._variables
        points = np.array([point for _, point in self._best])
        if len(points) < _FEWEST or (points == points[0]).all():
            return self._rng.uniform(variables.lower, variables.upper)
        weights = self._rng.normal(size=len(points)) / math.sqrt(len(points))
        step = self._rng.lognormal() * weights @ (points - points.mean(axis=0))
        return np.asarray(variables.clip(points[:1] + step)[0])
