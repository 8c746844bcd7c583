"""The local phase: a descent, interrupted now and then to look for the links."""

from contextlib import suppress

import numpy as np

from algorithms.methods.sbnes.base import parameters
from algorithms.methods.sbnes.base.evaluations import Evaluations
from algorithms.methods.sbnes.base.landscape import profile_across
from algorithms.methods.sbnes.base.phase import Phase, Probing, State
from algorithms.methods.sbnes.base.probes import Probes, UnusableError
from algorithms.methods.sbnes.descent.quasi_newton import Descent, Ending, descend
from algorithms.methods.sbnes.descent.watchdog import Watchdog
from algorithms.methods.sbnes.grouping.surveying import Surveying
from stochbn.support import Floats


def _end_if_rugged(rng: np.random.Generator, descent: Descent, spreads: Floats) -> Probes[Descent]:
    """The `descent`, or a copy that has ended as it would only find the nearest local minimum."""
    steps = spreads * rng.standard_normal((2, len(spreads)))
    with suppress(UnusableError):
        if (yield from profile_across(descent.point, steps, descent.box)).is_rugged:
            descent = descent.copy()
            descent.ending = Ending.RUGGED
    return descent


class LocalSearch(Phase):
    """Descends from `start`, where the strategy would have used `spreads` (d,).

    Many objectives are solved in a few iterations, so the survey waits until progress is slow.
    From a `random` start, the descent ends if the landscape proves rugged.
    """

    measuring = True

    def __init__(self, state: State, start: Floats, spreads: Floats, random: bool = False) -> None:
        self._state, self._spreads = state, spreads
        scales = parameters.LONG_STEP_SPREADS * spreads
        self.descent = Descent(start, scales, state.box, state.settings.tol)
        self._untested = random  # whether the test of ruggedness is still to come
        self._wait = max(parameters.SURVEY_ITERATIONS, parameters.SURVEY_EVALUATIONS // len(start))
        self._part = Probing(state, parameters.LARGEST_BATCH, descend, self.descent, None, 0)
        self._watchdog = Watchdog(state)

    @property
    def parts(self) -> tuple[Phase, ...]:
        return (self,) if self._watchdog.done else (self, self._watchdog)

    @property
    def centre(self) -> Floats:
        return self.descent.point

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

    def _next_part(self) -> Probing:
        watched = self._state.workers > 1 and self.descent.has_cheap_curvature
        if watched:
            self._state.structure.note_curved_pairs(self.descent.curved_pairs)
            self.descent = self._watchdog.meet(self.descent)
        state, structure, descent = self._state, self._state.structure, self.descent
        if (
            self._untested
            and not descent.noisy
            and descent.iterations >= parameters.PROGRESS_ITERATIONS
        ):
            self._untested = False
            return Probing(state, parameters.LARGEST_BATCH, _end_if_rugged, descent, self._spreads)
        due = structure.additive and state.evaluations >= structure.due
        wait = self._wait * max(1, state.workers // parameters.SURVEY_WORKERS)
        span = parameters.PROGRESS_ITERATIONS
        slow = descent.iterations >= wait and descent.decay(span) > parameters.QUICK_DECAY
        many = len(descent.point) > parameters.MANY_VARIABLES and descent.iterations >= span
        if due and (slow or many or descent.iterations >= wait + parameters.SURVEY_ITERATIONS):
            return Surveying(state, parameters.LARGEST_BATCH, descent.point, self._spreads)
        descent = descent.copy()
        descent.workers, descent.tol = state.workers, self._tolerance()
        return Probing(
            state,
            parameters.LARGEST_BATCH,
            descend,
            descent,
            state.known_links,
            1 if watched else span,
        )

    def _tolerance(self) -> float:
        """The gain below which the next steps count as converged."""
        return self._state.settings.tol
