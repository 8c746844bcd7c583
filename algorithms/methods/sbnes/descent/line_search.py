"""The search along a step. A slope costs d evaluations and a value one, so it can be thorough."""

import math
from bisect import bisect

from algorithms.methods.sbnes.base import parameters


class LineSearch:
    """The values at `lengths` along a step that sets out from `value` with a negative `slope`.

    It ends when one more evaluation is predicted to gain less than `share` of the gain so far, or
    than `noise`.
    """

    def __init__(self, value: float, slope: float, share: float, noise: float) -> None:
        self.lengths, self.values, self.best = [0.0], [value], 0
        self._slope, self._share, self._noise = slope, share, noise
        self._rounds = 0

    @property
    def blocked(self) -> bool:
        """Whether the point beyond the best one failed or was infeasible."""
        return self.best + 1 < len(self.values) and self.values[self.best + 1] == math.inf

    def add(self, length: float, value: float) -> None:
        place = bisect(self.lengths, length)
        self.lengths.insert(place, length)
        self.values.insert(place, value)
        self.best = self.values.index(min(self.values))

    def next_length(self) -> float | None:
        """Where to look next, or None if the search is over."""
        lengths, values, best = self.lengths, self.values, self.best
        self._rounds += 1
        if best == 0:
            return self._shorter()
        if self._rounds >= parameters.MOST_LINE_TRIES:
            return None
        here, last = lengths[best], best + 1 == len(lengths)
        if self.blocked:
            return 2 * here if lengths[best + 1] > 3 * here else None
        slope, bend = self._parabola()
        before, after = parameters.BRACKET_SHARES
        least = before * (lengths[best - 1] - here)
        most = (parameters.EXTRAPOLATION - 1) * here if last else after * (lengths[best + 1] - here)
        move = min(max(-slope / (2 * bend), least), most) if bend > 0 else most
        predicted = -move * (slope + bend * move)
        enough = self._share * (values[0] - values[best]) + self._noise
        return here + move if predicted > enough else None

    def _shorter(self) -> float | None:
        """Backtrack to the minimum of a parabola (Nocedal and Wright 2006, eq. 3.58)."""
        length, tries = self.lengths[1], self._rounds
        fall = -self._slope * length
        if fall <= self._noise or tries >= parameters.MOST_LINE_TRIES:
            return None
        if self.blocked:
            return length * parameters.BACKTRACK_FROM_FAILURE
        share = fall / (2 * (self.values[1] - self.values[0] + fall))
        return length * max(share, math.pow(parameters.LEAST_BACKTRACK, (tries + 1) / 2))

    def _parabola(self) -> tuple[float, float]:
        """The slope at the best length, and half the second derivative."""
        lengths, values, best = self.lengths, self.values, self.best
        gain, last = values[0] - values[best], best + 1 == len(lengths)
        last = last or values[best + 1] - values[0] > parameters.STEEP_WALL * gain
        if best == 1 and last:
            bend = (-gain / lengths[1] - self._slope) / lengths[1]
            return self._slope + 2 * bend * lengths[1], bend
        first = best - 1 - last
        (a, b, c), (at_a, at_b, at_c) = lengths[first : first + 3], values[first : first + 3]
        if not a < b < c:
            return 0.0, 1.0
        left, right = (at_b - at_a) / (b - a), (at_c - at_b) / (c - b)
        bend = (right - left) / (c - a)
        return left + bend * (2 * lengths[best] - a - b), bend
