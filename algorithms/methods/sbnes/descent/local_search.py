"""The local phase: a descent, interrupted now and then to look for the links."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.linalg import eigh

from algorithms.methods.sbnes.base import parameters
from algorithms.methods.sbnes.base.landscape import bends
from algorithms.methods.sbnes.base.phase import Phase, Probing, State
from algorithms.methods.sbnes.base.probes import Probes, UnusableError
from algorithms.methods.sbnes.descent.quasi_newton import Descent, Ending, descend
from algorithms.methods.sbnes.descent.watchdog import Scout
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
        self._state, self._start, self._spreads, self._wary = state, start, spreads, random
        scales = parameters.LONG_STEP_SPREADS * spreads
        self.descent = Descent(start, scales, state.box, state.settings.tol)
        self._wait = max(parameters.SURVEY_ITERATIONS, parameters.SURVEY_EVALUATIONS // len(start))
        self._part = self._stretch(descend, self.descent, None, 0)
        self._scout = Scout(state)

    @property
    def strands(self) -> tuple[Phase, ...]:
        return (self,) if self._scout.done else (self, self._scout)

    def propose(self) -> Floats:
        points = self._part.propose()
        self.quorum = self._part.quorum
        return points

    def update(self, points: Floats, values: Floats) -> None:
        self._part.update(points, values)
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
        scouting = self._state.workers > 1 and self.descent.has_cheap_curvature
        if scouting:
            self._state.structure.note_glimpse(self.descent.curved_pairs)
            self.descent = self._scout.meet(self.descent)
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
        return self._stretch(descend, descent, state.known_links, 1 if scouting else span)

    def _tolerance(self) -> float:
        """The gain below which the next steps count as converged."""
        return self._state.settings.tol

    def handover(self) -> Floats | None:
        """A factor (d, d) of the covariance with which the strategy should go on from the end.

        It is None if the descent has learned nothing of the objective at the strategy's scale,
        because that is rugged or because it ended near its start.
        """
        descent, spreads = self.descent, self._spreads
        travelled = np.sqrt(np.mean(((descent.point - self._start) / spreads) ** 2))
        if descent.ending is Ending.RUGGED or travelled < parameters.LEAST_TRAVEL:
            return None
        if descent.ending is not Ending.NOISY:  # the curvature at a kink misleads
            stride = sum(descent.strides[int(parameters.HANDOVER_FROM * descent.iterations) :])
            share = parameters.LONG_STEP_SPREADS * stride / len(spreads) ** 0.5
            return np.diag(spreads * min(1.0, share))
        recent = sum(descent.gains[-parameters.HANDOVER_ITERATIONS :])
        rise = max(recent, parameters.HANDOVER_NOISES * descent.noise) / len(spreads)
        curvatures, axes = eigh(descent.hessian * np.outer(spreads, spreads))
        lengths = np.sqrt(rise / np.maximum(curvatures, rise))
        lengths = np.maximum(lengths, parameters.HANDOVER_THINNESS * lengths.max())
        return np.asarray(spreads[:, None] * axes * lengths)
