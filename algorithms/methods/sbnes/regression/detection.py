"""Whether the objective is noisy: whether a second call at one point gives another value."""

import math

import numpy as np

from algorithms.methods.sbnes.base import parameters
from algorithms.methods.sbnes.base.evaluations import Evaluations
from algorithms.methods.sbnes.base.phase import Phase, State
from algorithms.methods.sbnes.regression.estimation import Replication
from stochbn.support import Floats

_SMOOTH_DEGREE = 4  # values on a line of a grid that no such polynomial fits look noisy


class Repeat(Replication):
    """One more call at a point whose `earlier` outputs (k,) are known.

    If all variables are integers, a deterministic objective should see no point twice. So a `line`
    of neighbouring points comes first, and the call is made only if their values look noisy.
    """

    def __init__(self, state: State, interrupts: Phase, point: Floats, earlier: Floats) -> None:
        super().__init__(state, interrupts, point, 1)
        self.earlier, box = earlier, state.box
        self.line: Floats | None = None
        self.repeating = not box.spacing.all()
        if box.spacing.all():
            above, below = (box.upper - point) / box.spacing, (point - box.lower) / box.spacing
            axis = np.arange(len(point)) == np.maximum(above, below).argmax()
            step = np.where(above > below, 1, -1) * axis
            self.line = np.array([state.vectors.whole(point, k * step) for k in range(8)])
            self.quorum = len(self.line)

    def propose(self) -> Floats:
        return super().propose() if self.line is None else self.line

    def update(self, batch: Evaluations) -> None:
        if self.line is None:
            super().update(batch)
            return
        values = self._state.outputs(batch)[:, 0]
        rounding, self.repeating = parameters.CLEAR_GAIN * np.abs(values).max(), True
        self.line, self.done = None, not (abs(np.diff(values, _SMOOTH_DEGREE + 1)) > rounding).all()


class NoiseTest:
    """Says when a call may be repeated, and judges the outcome.

    The first two calls of a descent are so close that they settle the matter if they agree.
    Otherwise one call is repeated at once. Noise may be absent at some points, or rare, or its
    values may tie, so the best call may be repeated again whenever the calls have doubled.

    Attributes:
        tested_at: The count of evaluations at the last test; 0 before the first.
        passed: Whether a test has shown values with many digits to be repeatable.
        share: The difference between two calls, as a share of the value.
    """

    def __init__(self, state: State) -> None:
        self._state, self.tested_at, self.passed, self.share = state, 0, False, math.inf
        self._first: list[tuple[Floats, Floats]] = []  # two calls that did not fail

    def observe(self, batch: Evaluations) -> None:
        """Look at the first calls of the search."""
        if len(self._first) > 1:
            return
        calls = zip(batch.points.copy(), self._state.outputs(batch), strict=True)
        self._first += [call for call in calls if np.isfinite(call[1]).all()][:2]
        if len(self._first) > 1:
            (here, first), (there, second) = self._first[:2]
            near = np.allclose(here, there, parameters.CLEAR_GAIN, parameters.CLEAR_GAIN)
            if near and not self._differ(first, second):
                self.tested_at = self._state.evaluations

    @property
    def is_due(self) -> bool:
        state = self._state
        if state.evaluations < 2 * self.tested_at or state.noisy is not None or not self._first:
            return False
        if state.box.spacing.all():  # once, if pairs do not add up exactly, as under noise
            return not self.tested_at and (
                len(state.box.origin) == 1 or not state.structure.additive
            )
        return len(self._first) > 1

    def begin(self, interrupts: Phase) -> Repeat:
        state, (point, outputs) = self._state, self._first[0]
        best = min(state.best, state.run_best, key=lambda best: best.value)
        if self.tested_at and best.value < math.inf and state.vectors.layout is None:
            point, outputs = best.point, np.array([best.value])
        self.tested_at = state.evaluations
        return Repeat(state, interrupts, point, outputs)

    def shows_noise(self, repeat: Repeat) -> bool:
        return bool(len(repeat.outputs)) and self._differ(repeat.earlier, repeat.outputs[0])

    def _differ(self, first: Floats, second: Floats) -> bool:
        """By more than sums in another order would, whose terms may be as large as at the start."""
        rounding = parameters.SETTLED_NOISES * parameters.EPSILON * np.abs(self._first[0][1]).max()
        sizes = np.maximum(np.abs(first), np.abs(second)) + parameters.TINY
        self.share = float(((np.abs(first - second) - rounding).clip(0) / sizes).max())
        differ = self.share > parameters.CLEAR_GAIN
        self.passed = not differ and any(float(f"{v:.6g}") != v for v in (first[0], second[0]))
        return differ
