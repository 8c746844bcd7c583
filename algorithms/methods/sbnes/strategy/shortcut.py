"""A short cut for a run of the strategy: where the objective has become smooth, descend.

The strategy is not moved, as the dip that a descent finds may not be the one that it is heading
for. Its run ends once a descent arrives at a minimum that is already known.
"""

import numpy as np

from algorithms.methods.sbnes.base import parameters
from algorithms.methods.sbnes.base.landscape import bends
from algorithms.methods.sbnes.base.probes import Probes
from algorithms.methods.sbnes.descent.quasi_newton import Descent, descend
from stochbn.support import Bools, Floats


def descend_if_smooth(
    rng: np.random.Generator, centre: Floats, factor: Floats, descent: Descent, links: Bools | None
) -> Probes[Descent | None]:
    """Finish a `descent` from `centre`, unless the objective is rough at the scale of `factor`.

    `factor` (d, d) turns standard normal steps into the strategy's. Its shape is the first model.
    """
    samples = rng.standard_normal((2, len(centre))) @ factor.T
    far, near = yield from bends(centre, samples, descent.box)
    least, most = parameters.SMOOTHNESS_RATIOS
    if not ((near / far > least) & (near / far < most)).all():
        return None
    try:
        whitening = np.linalg.inv(factor) * np.sqrt(np.abs(far).mean() / len(centre))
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
        self._start, self._wait = now, parameters.FIRST_WAIT

    def rest(self, now: int) -> None:
        """Leave the next few generations alone."""
        self.due = max(self.due, now + self._rest)

    def postpone(self, now: int, cost: int, descended: bool) -> None:
        """Wait after a try that took `cost` evaluations, and ever longer after each descent."""
        if descended:
            self.due = now + self._wait * cost
            self._wait *= parameters.WAIT_GROWTH
        else:
            share = parameters.WAIT_SHARE * (now - self._start)
            self.due = now + max(parameters.WAIT_AFTER_ROUGHNESS * cost, share)
