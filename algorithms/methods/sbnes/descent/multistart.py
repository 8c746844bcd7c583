"""Descents from random points, after a larger population has found nothing new.

A large population follows the trend among many minima. Where there is no such trend, many cheap
local searches do better, and the two take turns as in BIPOP-CMA-ES (Hansen 2009).
"""

from algorithms.methods.sbnes.base import parameters
from algorithms.methods.sbnes.base.phase import State
from algorithms.methods.sbnes.descent.local_search import LocalSearch
from algorithms.methods.sbnes.descent.quasi_newton import Ending
from stochbn.support import Floats


class RandomDescent(LocalSearch):
    """One descent of a series, of which none begins after `until` evaluations.

    It gives up once it settles above the best value.
    """

    def __init__(self, state: State, start: Floats, spreads: Floats, until: int) -> None:
        super().__init__(state, start, spreads, random=True)
        self.until = until

    @property
    def another_may_pay(self) -> bool:
        """False if this one met noise or a rugged landscape, or found the best minimum again."""
        state, descent = self._state, self.descent
        if descent.ending in (Ending.NOISY, Ending.RUGGED) or state.evaluations >= self.until:
            return False
        return not state.is_negligible(state.best.value, descent.value)

    def _tolerance(self) -> float:
        lag = self.descent.value - self._state.best.value
        return max(super()._tolerance(), parameters.HOPELESS_PROGRESS * lag)
