"""Estimating the value of a noisy objective by repeated calls.

A value that was chosen for being low is biased. So every estimate is the mean of fresh calls at a
point that was fixed before they were made.
"""

import math

import numpy as np
import scipy

from algorithms.core.outcomes import Estimate
from algorithms.methods.sbnes.base import parameters
from algorithms.methods.sbnes.base.evaluations import Evaluations
from algorithms.methods.sbnes.base.phase import Phase, State
from stochbn.support import Floats


class Replication(Phase):
    """`count` calls at one `point`, after which the phase that it `interrupts` goes on."""

    measuring = True

    def __init__(self, state: State, interrupts: Phase, point: Floats, count: int) -> None:
        self._state, self.interrupts, self._count = state, interrupts, count
        self.point = state.whole(point[None])[0]
        self.quorum = count - min(state.workers - 1, count // 3)
        self.outputs = np.empty((0, 1))  # (n, k) of those calls that did not fail

    def propose(self) -> Floats:
        return np.tile(self.point, (self._count, 1))

    def spare(self) -> Floats | None:
        return self.interrupts.spare()

    def observe(self, batch: Evaluations) -> None:
        self.interrupts.observe(batch)

    def update(self, batch: Evaluations) -> None:
        state, self.done = self._state, True
        outputs = state.outputs(batch)
        as_asked = np.isclose(state.whole(batch.points), self.point, rtol=1e-12).all(axis=1)
        self.outputs = outputs[as_asked & np.isfinite(outputs).all(axis=1)]

    def estimate(self, scatter: float) -> Estimate | None:
        """The means of the outputs, if two calls or more succeeded.

        The standard error is widened by Student's t, so that 1.645 of them cover 90%. A constraint
        counts as broken if its mean is more than `MARGIN_ERRORS` standard errors beyond its limit.
        If the values happen to tie, the `scatter` of other calls stands in for theirs.
        """
        count, layout = len(self.outputs), self._state.vectors.layout
        if count < 2:
            return None
        deviations = self.outputs - self.outputs[0]  # which keeps equal values exact
        means = self.outputs[0] + deviations.mean(axis=0)
        widening = scipy.special.stdtrit(count - 1, 0.95) / scipy.special.ndtri(0.95)
        sizes = np.abs(deviations).max(axis=0) + parameters.TINY  # which keeps squares finite
        errors = widening * sizes * (deviations / sizes).std(axis=0, ddof=1) / math.sqrt(count)
        errors[0] = errors[0] or scatter / math.sqrt(count)
        if layout is None or not len(layout.equal):
            return Estimate(self.point, float(means[0]), float(errors[0]))
        excess = layout.violations(means[1:])
        broken = excess > parameters.MARGIN_ERRORS * errors[1:] + layout.tolerance * layout.equal
        return Estimate(self.point, means[0], errors[0], float(excess @ broken), means[1:])
