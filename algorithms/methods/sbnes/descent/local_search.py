"""The local phase: a descent, interrupted now and then to look for the links."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from algorithms.methods.sbnes.base import parameters
from algorithms.methods.sbnes.base.evaluations import Evaluations
from algorithms.methods.sbnes.base.landscape import bends
from algorithms.methods.sbnes.base.phase import Phase, Probing, State
from algorithms.methods.sbnes.base.probes import Probes, UnusableError
from algorithms.methods.sbnes.descent.quasi_newton import Descent, Ending, descend
from algorithms.methods.sbnes.grouping.surveying import Surveying
from stochbn.support import Floats


def _descend_unless_rugged(
    rng: np.random.Generator, descent: Descent, spreads: Floats
) -> Probes[Descent]:
    """The `descent`, or a copy that has ended because it would only find the nearest dip."""
    samples = spreads * rng.standard_normal((2, len(spreads)))
    with suppress(UnusableError):
        far, near = yield from bends(descent.point, samples, descent.box)
        if np.abs(near).sum() > parameters.RUGGED_RATIO * np.abs(far).sum():
            descent = descent.copy()
            descent.ending = Ending.RUGGED
    return descent


class LocalSearch(Phase):
    """Descends from `start`, where the strategy would have used `spreads` (d,).

    Many objectives are solved in a few iterations, so the survey waits until progress is slow.
    The dip nearest to a `random` start is not worth finding, so ruggedness ends that descent.
    """

    measuring = True

    def __init__(self, state: State, start: Floats, spreads: Floats, random: bool = False) -> None:
        self._state, self._spreads, self._wary = state, spreads, random
        scales = parameters.LONG_STEP_SPREADS * spreads
        self.descent = Descent(start, scales, state.box, state.settings.tol)
        self._wait = max(parameters.SURVEY_ITERATIONS, parameters.SURVEY_EVALUATIONS // len(start))
        self._part = self._stretch(descend, self.descent, None, 0)

    def propose(self) -> Floats:
        points = self._part.propose()
        self.quorum = self._part.quorum
        return points

    def update(self, batch: Evaluations) -> None:
        self._part.update(batch)
        while self._part.done:
            if not isinstance(self._part, Surveying):
                self.descent = self._part.outcome
            if self.descent.ending is not None:
                self.done = True
                return
            self._part = self._next_part()

    def _stretch(self, plan: Callable[..., Probes[Descent]], *arguments: Any) -> Probing:
        """A part whose `plan` returns the descent as it then stands."""
        return Probing(self._state, parameters.LARGEST_BATCH, plan, *arguments)

    def _next_part(self) -> Probing:
        state, structure, descent = self._state, self._state.structure, self.descent
        self._wary &= not descent.noisy
        if self._wary and descent.iterations >= parameters.PROGRESS_ITERATIONS:
            self._wary = False
            return self._stretch(_descend_unless_rugged, descent, self._spreads)
        due = structure.additive and state.evaluations >= structure.due
        wait = self._wait * max(1, state.workers // parameters.SURVEY_WORKERS)
        span = parameters.PROGRESS_ITERATIONS
        slow = descent.iterations >= wait and descent.decay(span) > parameters.QUICK_DECAY
        many = len(descent.point) > parameters.MANY_VARIABLES and descent.iterations >= span
        if due and (slow or many or descent.iterations >= wait + parameters.LONGEST_DELAY):
            return Surveying(state, parameters.LARGEST_BATCH, descent.point, self._spreads)
        descent = descent.copy()
        descent.workers, descent.tol = state.workers, self._tolerance()
        return self._stretch(descend, descent, state.known_links, span)

    def _tolerance(self) -> float:
        """The gain below which the next steps count as converged."""
        return self._state.settings.tol
