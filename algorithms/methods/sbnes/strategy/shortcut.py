"""A short cut for a run of the strategy: where the objective has become smooth, descend.

The strategy is not moved, as the minimum that a descent finds may not be the one that it is
heading for. Its run ends once a descent arrives at a minimum that is already known.
"""

import numpy as np

from algorithms.methods.sbnes.base import parameters
from algorithms.methods.sbnes.base.landscape import profile_across
from algorithms.methods.sbnes.base.phase import Probing, State
from algorithms.methods.sbnes.base.probes import Probes
from algorithms.methods.sbnes.descent.quasi_newton import Descent, Ending, descend
from algorithms.methods.sbnes.strategy.cma import Strategy
from stochbn.support import Bools, Floats


def descend_if_smooth(
    rng: np.random.Generator, descent: Descent, factor: Floats, links: Bools | None
) -> Probes[Descent | None]:
    """Finish a `descent`, unless the objective is rough at the scale of `factor`.

    `factor` (d, d) turns standard normal steps into the strategy's. Its shape is the first model.
    """
    steps = rng.standard_normal((2, len(factor))) @ factor.T
    profile = yield from profile_across(descent.point, steps, descent.box)
    if not profile.is_quadratic(parameters.SMOOTH_TOLERANCE):
        return None
    try:
        whitening = np.linalg.inv(factor) * np.sqrt(np.abs(profile.far).mean() / len(factor))
    except np.linalg.LinAlgError:
        return None
    descent = descent.copy()
    descent.guess = whitening.T @ whitening
    return (yield from descend(rng, descent, links))


class Schedule:
    """When a run next tries a descent, and the `minima` that its descents have found."""

    def __init__(self, now: int, population: int) -> None:
        self._rest = parameters.REST_GENERATIONS * population
        self.due: float = now + self._rest
        self.minima: list[float] = []
        self._start, self._wait = now, 1

    def rest(self, now: int) -> None:
        """Leave the next few generations alone."""
        self.due = max(self.due, now + self._rest)

    def postpone(self, now: int, cost: int, descended: bool) -> None:
        """Wait after a try that took `cost` evaluations, and ever longer after each descent."""
        if descended:
            self.due = now + self._wait * cost
            self._wait *= parameters.WAIT_GROWTH
        else:
            share = parameters.SIDE_SHARE
            self.due = now + max(cost / share, 2 * share * (now - self._start))


class Shortcut(Probing):
    """Descends from the mean of a strategy; `confirmed` if that led to a known minimum."""

    def __init__(self, state: State, strategy: Strategy, schedule: Schedule) -> None:
        scales = parameters.LONG_STEP_SPREADS * strategy.spreads
        descent = Descent(strategy.centre, scales, state.box, state.settings.tol)
        descent.workers = state.workers
        plan = descend_if_smooth, descent, strategy.factor(), state.known_links
        super().__init__(state, parameters.LARGEST_BATCH, *plan)
        self._schedule, self.confirmed = schedule, False

    def _conclude(self) -> None:
        state, descent, minima = self._state, self.outcome, self._schedule.minima
        self._schedule.postpone(state.evaluations, self.cost, descent is not None)
        if descent is not None and descent.ending is Ending.CONVERGED:
            known = [*minima, state.best.value]
            self.confirmed = any(state.is_negligible(value, descent.value) for value in known)
            minima.append(descent.value)
