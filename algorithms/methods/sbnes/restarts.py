"""Where each run starts, with what population, and whether further runs are worth making."""

import math

import numpy as np

from algorithms.methods.sbnes.base import parameters
from algorithms.methods.sbnes.base.phase import State
from stochbn.support import Floats


class Restarts:
    """Counts the runs that have `ended`, and how long ago one found something new."""

    def __init__(self, state: State) -> None:
        self._state = state
        self.ended = 0
        self.populations = 0  # that have been used
        self._record, self._fruitless = math.inf, 0
        self._region = state.settings.region

    @property
    def find_nothing_new(self) -> bool:
        return self._fruitless >= parameters.PATIENCE

    @property
    def tried_every_population(self) -> bool:
        return self.populations > parameters.DOUBLINGS + 1

    def first_start(self) -> Floats:
        settings = self._state.settings
        return self._point_in(*settings.region) if settings.start is None else settings.start

    def next_population(self) -> int:
        """Twice the last (Auger and Hansen 2005)."""
        self.populations += 1
        doublings = (self.populations - 1) % (parameters.DOUBLINGS + 1)
        return self._state.settings.population << doublings

    def next_start(self) -> tuple[Floats, Floats]:
        """Close a run, and give the start (d,) and the standard deviations (d,) of the next.

        Given a start point, runs take turns between the whole region and a growing neighbourhood
        of the best point. So a good start is used, and a poor one is left behind.
        """
        self._judge_run()
        state, turn = self._state, self.populations % (parameters.DOUBLINGS + 1)
        settings, box = state.settings, state.box
        corner, widths = settings.region
        if settings.start is not None and settings.chosen and not self.populations:
            return settings.start, settings.spreads
        if settings.chosen and turn % 2 == 0:
            centre = state.best.point if state.best.value < math.inf else box.origin + 0.5
            widths = np.full(len(centre), float(parameters.WIDENING ** (turn // 2)))
            widths = np.minimum(widths, box.upper - box.lower)
            corner = np.maximum(np.minimum(centre - widths / 2, box.upper - widths), box.lower)
        self._region = corner, widths
        return self.another_start()

    def another_start(self) -> tuple[Floats, Floats]:
        """A random start (d,) in the last run's region, and its standard deviations (d,)."""
        corner, widths = self._region
        return self._point_in(corner, widths), parameters.SIGMA * widths

    @property
    def doubled_in_vain(self) -> bool:
        """Whether the run that is ending had a larger population, and has found nothing new."""
        return self.populations > 1 and self._in_vain

    @property
    def _in_vain(self) -> bool:
        best = self._state.best.value
        return not best < self._record or self._state.is_negligible(self._record, best)

    def note_minimum(self, value: float) -> None:
        """Note where a run ended. The same minimum again suggests that there is no other."""
        if self._state.is_negligible(self._record, value):
            self._fruitless += 1

    def forget_minima(self) -> None:
        """Note that the values of the runs so far cannot be trusted."""
        self._record, self._fruitless = math.inf, 0

    def _judge_run(self) -> None:
        self.ended += 1
        self._fruitless = self._fruitless + 1 if self._in_vain else 0
        self._record = self._state.best.value

    def _point_in(self, corner: Floats, widths: Floats) -> Floats:
        inset = parameters.RESTART_INSET
        return corner + widths * self._state.rng.uniform(inset, 1 - inset, len(corner))
