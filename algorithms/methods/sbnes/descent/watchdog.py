"""Full Newton steps beside the descent of an asynchronous run, even if they lead uphill.

In a curved valley a line search keeps every step short. A full step climbs the wall, but the next
often comes down much further along. This is the watchdog technique (Chamberlain, Powell, Lemaréchal
and Pedersen 1982). Such steps often fail, so they never replace the descent. A serial run, which
has no idle workers, does without them: on CUTEst they cost it more than they saved.
"""

import numpy as np

from algorithms.methods.sbnes.base import parameters
from algorithms.methods.sbnes.base.evaluations import Evaluations
from algorithms.methods.sbnes.base.phase import Phase, Probing, State
from algorithms.methods.sbnes.base.probes import Probes
from algorithms.methods.sbnes.descent.quadratic import DegenerateError
from algorithms.methods.sbnes.descent.quasi_newton import Descent
from stochbn.support import Floats


def _full_step(_: np.random.Generator, descent: Descent) -> Probes[Descent | None]:
    descent = descent.copy()
    try:
        return descent if (yield from descent.take_full_step()) else None
    except DegenerateError:
        return None


class Watchdog(Phase):
    """Takes a series of full steps from a descent's point now and then, and keeps the lowest."""

    measuring = done = True

    def __init__(self, state: State) -> None:
        self._state = state
        self._lowest: Descent | None = None
        self._due, self._wait = parameters.PROGRESS_ITERATIONS, 0.0  # in the descent's iterations
        self._steps_left = 0

    def meet(self, descent: Descent) -> Descent:
        """The `descent`, moved to the lowest point reached if that is lower. A series may begin."""
        lowest, self._lowest = self._lowest, None
        if lowest is not None and lowest.value < descent.value:
            descent, self._steps_left = descent.moved_to(lowest), parameters.WATCHDOG_STEPS
        if self.done and lowest is None and descent.iterations >= self._due:
            self._wait = max(parameters.WATCHDOG_WAIT, parameters.WAIT_GROWTH * self._wait)
            self._steps_left = parameters.WATCHDOG_STEPS
            self._go_on(descent)
        if not self.done:
            self._due = descent.iterations + int(self._wait)
        return descent

    def propose(self) -> Floats:
        return self._step.propose()

    def update(self, batch: Evaluations) -> None:
        self._step.update(batch)
        if self._step.done:
            reached, self.done = self._step.outcome, True
            if reached is not None:
                if self._lowest is None or reached.value < self._lowest.value:
                    self._lowest = reached
                if self._steps_left:
                    self._go_on(reached)

    def _go_on(self, descent: Descent) -> None:
        self._step = Probing(self._state, parameters.LARGEST_BATCH, _full_step, descent)
        self.done, self._steps_left = self._step.done, self._steps_left - 1
