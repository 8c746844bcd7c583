"""Searching the variables that interact with no other, each along its own line."""

import math

import numpy as np

from algorithms.methods.sbnes.base import parameters
from algorithms.methods.sbnes.base.box import Box
from algorithms.methods.sbnes.base.phase import Best
from algorithms.methods.sbnes.blocks.line_kernels import explore, refine
from stochbn.support import Floats


class Line:
    """The samples of one `variable`, as heights above the one at `best`.

    `trial` is the position to try next, and `gain_rate` the fall in value that it may bring.
    """

    def __init__(self, variable: int, start: float, step: float, box: Box) -> None:
        self.variable, self.best = variable, start
        self._step = max(step, parameters.SHORTEST_DIFFERENCE)
        self._lower, self._upper = float(box.lower[variable]), float(box.upper[variable])
        self._origin = float(box.origin[variable])
        self._positions, self._heights = np.array([start]), np.zeros(1)
        self._explored, self._error = 0, 0.0
        self._choose()

    def update(self, value: float, reference: float) -> None:
        """Take the `value` at `trial`; with this variable at `best` it would be `reference`."""
        height, error = value - reference, parameters.VALUE_RESOLUTION * abs(reference)
        positions, heights = self._positions, self._heights
        place = int(positions.searchsorted(self.trial))
        positions = np.concatenate((positions[:place], (self.trial,), positions[place:]))
        heights = np.concatenate((heights[:place], (height,), heights[place:]))
        if height < 0:
            self.best = self.trial
            heights -= height
        if self._error > parameters.RESOLUTION_GAIN * error:
            kept = (heights > parameters.RESOLUTION_GAIN * self._error) | (positions == self.best)
            positions, heights, self._error = positions[kept], heights[kept], error
        self._positions, self._heights = positions, heights
        self._error = max(self._error, error)
        self._explored += self._exploring
        self._choose()

    def _choose(self) -> None:
        x, y, self._exploring = self._positions, self._heights, False
        if len(x) == 1:
            step = self._step if self._upper - self.best >= self.best - self._lower else -self._step
            self.gain_rate, self.trial = (
                math.inf,
                min(max(self.best + step, self._lower), self._upper),
            )
            return
        at = int(x.searchsorted(self.best))
        if at in (0, len(x) - 1):  # a minimum may lie between the last two values, if they tie
            inward = slice(None, None, -1 if at else 1)
            _, inner, further, *_ = *y[inward][:3], math.inf
            if inner <= self._error < further:
                self.gain_rate, self.trial = further, float(x[inward][:2].mean())
                return
        self.gain_rate, self.trial, curvature = refine(x, y, at, self._lower, self._upper)
        size = max(abs(self.best), parameters.SMALLEST_COORDINATE)
        if np.abs(x - self.trial).min() < 2 * parameters.EPSILON * size:  # it has been tried
            self.gain_rate = 0.0
        if curvature > 0:
            gain_rate, trial = explore(
                x, y, at, curvature, self._origin, self._error, self._explored
            )
            if gain_rate > self.gain_rate:
                self.gain_rate, self.trial, self._exploring = gain_rate, trial, True
        if self.gain_rate <= self._error:  # a gain may yet show, once the value has fallen
            self.gain_rate = self._error / parameters.RESOLUTION_GAIN


class Lines:
    """Searches many `lines` at once, giving each batch to those with the largest gain rates.

    Their gains add up, so all that a batch finds is joined in the first point of the next.
    """

    def __init__(self, lines: list[Line], batch: int) -> None:
        self.lines, self._batch = lines, batch
        self._variables = np.array([line.variable for line in lines], dtype=int)
        self._bests = np.array([line.best for line in lines])
        self._gain_rates = np.array([line.gain_rate for line in lines])
        self._unjoined = 0.0  # the gain that no evaluated point holds yet
        self._choose()

    def propose(self, context: Best) -> Floats:
        joined = context.point.copy()
        joined[self._variables] = self._bests
        lead = int(joined.tobytes() != context.point.tobytes())
        self._tried = self._next[: self._batch - lead]
        points = np.tile(joined, (lead + len(self._tried), 1))
        trials = [self.lines[k].trial for k in self._tried]
        points[np.arange(lead, len(points)), self._variables[self._tried]] = trials
        return points

    def update(self, points: Floats, values: Floats, context: Best) -> Best:
        """Learn from the values, and return the new context."""
        lead = len(values) - len(self._tried)
        if lead:
            context = Best(points[0].copy(), float(values[0]))
        self._unjoined = float(np.maximum(context.value - values[lead:], 0).sum())
        for k, value in zip(self._tried.tolist(), values[lead:].tolist(), strict=True):
            line = self.lines[k]
            line.update(value, context.value)
            self._bests[k], self._gain_rates[k] = line.best, line.gain_rate
        self._choose()
        return context

    def _choose(self) -> None:
        count = min(self._batch, len(self.lines))
        best = np.argpartition(-self._gain_rates, count - 1)[:count]
        best = best[np.lexsort((best, -self._gain_rates[best]))]
        self._next = best[
            self._gain_rates[best] >= parameters.LEAST_GAIN_RATE * self._gain_rates[best[0]]
        ]
        self.gain_rate = max(float(self._gain_rates[best[0]]), self._unjoined)
