"""Deciding that a run has nothing more to give."""

import math

from algorithms.operators.population import Population

_VALUE_PRECISION = 1e-15
_POINT_PRECISION = 1e-15
_LEAST_WIDTH = 1e-20
_FLAT_GENERATIONS = 5
# A run whose values spread over less than this share of its gap to an earlier run cannot close it.
_HOPELESS = 1e-5


class StallDetector:
    """Watches one run, which follows earlier ones whose best value was `record`."""

    def __init__(self, dimension: int, record: float) -> None:
        self.record = record
        self.best = self._median = math.inf
        self._patience = 50 + 2 * dimension
        self._idle = self._flat = 0

    def stalled(self, selected: Population) -> bool:
        """Whether to start again, given a generation's selected individuals, best first."""
        values = selected.values
        best, median, worst = (float(values[rank]) for rank in (0, len(values) // 2, -1))
        if best == math.inf:
            return True
        # The median counts too, because one lucky value can stand while the population advances.
        self._idle = 0 if best < self.best or median < self._median else self._idle + 1
        self.best, self._median = min(best, self.best), min(median, self._median)
        least_spread = max(_VALUE_PRECISION * abs(best), _HOPELESS * (self.best - self.record))
        self._flat = self._flat + 1 if worst - best <= least_spread else 0
        return (
            self._idle > self._patience or self._flat >= _FLAT_GENERATIONS or _collapsed(selected)
        )


def _collapsed(selected: Population) -> bool:
    low, high = selected.points.min(axis=0), selected.points.max(axis=0)
    return bool((high - low <= _POINT_PRECISION * abs(high) + _LEAST_WIDTH).all())
