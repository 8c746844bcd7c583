"""The course of SBN-ES: runs of the strategy with growing populations, and errands in between."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from algorithms.methods.sbnes.blocks import Best, search_blocks
from algorithms.methods.sbnes.box import Box
from algorithms.methods.sbnes.curvature import curvature
from algorithms.methods.sbnes.errand import Errand, Probes
from algorithms.methods.sbnes.newton import Leap, Schedule, leap
from algorithms.methods.sbnes.strategy import Strategy
from algorithms.methods.sbnes.structure import Structure
from algorithms.methods.sbnes.survey import survey
from stochbn.support import Floats

_DOUBLINGS = 9  # of the population, after which it starts small again
_RESTART_SIGMA = 0.2  # in box widths
_POLISHING_SIGMA = 2e-3


class Settings(NamedTuple):
    """The user's choices, for the first run."""

    start: Floats | None
    sigma: float
    population: int
    newton: bool


class Search:
    """Decides what the next evaluations are spent on."""

    def __init__(
        self, box: Box, structure: Structure, settings: Settings, rng: np.random.Generator
    ) -> None:
        self.structure = structure
        self._box, self._population, self._rng = box, settings.population, rng
        self._newton = settings.newton and not box.spacing.any()
        self._evaluations = self._restarts = 0
        self._errand: Errand | None = None
        self._errands_turn = False
        self._best = self._run_best = Best(box.origin, math.inf)
        self._begin_run(settings.start, settings.sigma, settings.population)

    @property
    def measuring(self) -> bool:
        """Whether the next points are an errand's."""
        return self._errand is not None and self._errands_turn

    @property
    def has_tried_every_population(self) -> bool:
        return self._restarts > _DOUBLINGS

    def propose(self) -> Floats:
        """The next points: a generation of the strategy, or up to as many for an errand."""
        if self._errand is not None and self._errands_turn:
            self._proposed = self._box.clip(self._errand.propose(self._strategy.population))
        else:
            self._proposed = self._strategy.propose(self._rng)
        return self._proposed

    def update(self, points: Floats, values: Floats) -> None:
        """Learn from the values. `points` are those proposed, unless they were changed since."""
        self._evaluations += len(values)
        leader = int(values.argmin())
        if values[leader] < self._run_best.value:
            self._run_best = Best(points[leader].copy(), float(values[leader]))
        altered = points.tobytes() != self._proposed.tobytes()
        if (errand := self._errand) is not None and self._errands_turn:
            # Differences mean nothing at other points than those asked for.
            errand.update(np.full(len(values), np.inf) if altered else values)
            self._errands_turn = not self._takes_turns
            if errand.done:
                self._errand = None
                self._conclude(errand)
            return
        self._strategy.update(values)
        if altered:
            self._strategy.follow(points[leader], self._proposed[leader])
        if self._strategy.met_wall and self.structure.sealed:
            self.structure.take_wall()
            self._strategy.reshape(self.structure.links, self.structure.sealed)
        self._errands_turn = True
        if self._errand is None:
            self._choose_errand()

    def _choose_errand(self) -> None:
        strategy, structure, now = self._strategy, self.structure, self._evaluations
        if strategy.is_over(self._best.value):
            self._end_run()
        elif now >= structure.due and structure.additive:
            self._measure(survey, self._take_survey, structure.likely, takes_turns=True)
        elif now >= structure.due:
            self._measure(curvature, self._take_curvature, takes_turns=True)
        elif self._newton and self._schedule.is_due(now, structure.size, strategy.population):
            links = structure.links if structure.sealed else None
            self._measure(leap, self._take_leap, links, strategy.sample_steps(2, self._rng))

    def _measure(
        self,
        plan: Callable[..., Probes[Any]],
        conclude: Callable[[Errand], None],
        *arguments: Any,
        takes_turns: bool = False,
    ) -> None:
        """Start an errand around the mean; it may take turns with the strategy."""
        place = self._box.fold(self._strategy.mean[None])[0], self._strategy.spreads, self._box
        self._errand = Errand(plan, int(self._rng.integers(2**63)), *place, *arguments)
        self._conclude, self._takes_turns = conclude, takes_turns

    def _take_survey(self, errand: Errand) -> None:
        self.structure.take_survey(errand.outcome, errand.cost, self._evaluations)
        self._strategy.reshape(self.structure.links, self.structure.sealed)

    def _take_curvature(self, errand: Errand) -> None:
        self.structure.take_curvature(errand.outcome, errand.cost, self._evaluations)
        self._strategy.reshape(self.structure.links, self.structure.sealed)

    def _take_leap(self, errand: Errand) -> None:
        found: Leap | None = errand.outcome
        strategy, structure = self._strategy, self.structure
        pace = strategy.pace()
        paid = self._schedule.record(found, errand.cost, self._evaluations, pace)
        if found is None:
            return
        if not structure.sealed:
            structure.take_curvature(found.measured, errand.cost, self._evaluations)
        if paid or found.gain > 10 * pace * strategy.population:
            strategy.jump(found.point, found.factor, structure.links, structure.sealed)
        else:
            strategy.reshape(structure.links, structure.sealed)

    def _begin_run(self, start: Floats | None, sigma: float, population: int) -> None:
        box, structure = self._box, self.structure
        if start is None:
            start = box.origin + self._rng.uniform(0.1, 0.9, len(box.origin))
        self._strategy = Strategy(start, sigma, population, structure.links, structure.sealed, box)
        self._run_best, self._run_start = Best(start, math.inf), self._evaluations
        self._schedule = Schedule(self._evaluations)
        self._polishing = False

    def _end_run(self) -> None:
        """Keep the better of the run's best point and the earlier one, and mix in the other."""
        self._best, donor = sorted([self._best, self._run_best], key=lambda best: best.value)
        if self._polishing or self._best.value == math.inf:
            self._restart()
            return
        links = self.structure.links if self.structure.additive else None
        effort = self._population, self._evaluations - self._run_start
        seed = int(self._rng.integers(2**63))
        self._errand = Errand(search_blocks, seed, self._best, donor, self._box, links, *effort)
        self._conclude, self._takes_turns = self._take_blocks, False

    def _take_blocks(self, _: Errand) -> None:
        if self._run_best.clearly_beats(self._best.value):
            self._best = self._run_best
            self._begin_run(self._best.point, _POLISHING_SIGMA, self._population)
            self._polishing = True
        else:
            self._restart()

    def _restart(self) -> None:
        self._restarts += 1
        self._begin_run(None, _RESTART_SIGMA, self._population << self._restarts % (_DOUBLINGS + 1))
