"""Descents from random points, after a larger population has found nothing new.

A large population follows the trend among many minima. Where there is no such trend, many cheap
local searches do better, and the two take turns as in BIPOP-CMA-ES (Hansen 2009).
"""

from typing import NamedTuple

from algorithms.methods.sbnes.base import parameters
from algorithms.methods.sbnes.base.phase import State
from algorithms.methods.sbnes.descent.local_search import LocalSearch
from algorithms.methods.sbnes.descent.quasi_newton import Ending
from stochbn.support import Floats


class Allowance(NamedTuple):
    """What a series of descents may still spend."""

    until: int  # the count of evaluations after which none begins
    rival: float  # the value at which the strategy's last run ended
    losses: int = 0  # descents in a row that ended no lower than that


class FreshDescent(LocalSearch):
    """One descent of a series. It gives up once it settles above the best value."""

    def __init__(self, state: State, start: Floats, spreads: Floats, allowance: Allowance) -> None:
        super().__init__(state, start, spreads, random=True)
        self._allowance = allowance

    def allowance_left(self) -> Allowance | None:
        """For the next descent. None if this one met noise or many dips, or the best minimum."""
        state, descent, (until, rival, losses) = self._state, self.descent, self._allowance
        if descent.ending in (Ending.NOISY, Ending.RUGGED) or state.evaluations >= until:
            return None
        if state.is_negligible(state.best.value, descent.value):
            return None
        won = descent.value < rival and not state.is_negligible(rival, descent.value)
        losses = 0 if won else losses + 1
        return Allowance(until, rival, losses) if losses < parameters.MOST_LOSSES else None

    def _tolerance(self) -> float:
        lag = self.descent.value - self._state.best.value
        return max(super()._tolerance(), parameters.HOPELESS_PROGRESS * lag)
