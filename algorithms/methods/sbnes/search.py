"""The course of SBN-ES: which phase follows which.

A run leads to one minimum. The first begins with a descent, and goes on with the strategy if the
objective proves rough. Each later one is a run of the strategy from a new start, which descents
from its mean may cut short.

    descent ──converged──────────────────────────────────┐
       └→ evolution → recombination ──→ polishing ──→ restart
              ↑              └─found nothing better──────┤
              └──────────────────────────────────────────┘

If a larger population and its recombination both find nothing better, descents from random points
come before the restart, and polishing follows if one of them does.

Once the links divide the variables into blocks, cooperation may take over from a descent or an
evolution. It is followed by recombination, or by a joint search if the blocks touch each other.
"""

import math

import numpy as np

from algorithms.methods.sbnes.base import parameters
from algorithms.methods.sbnes.base.phase import Best, Phase, State
from algorithms.methods.sbnes.blocks.cooperation import Cooperation, suits_cooperation
from algorithms.methods.sbnes.blocks.recombination import Recombination
from algorithms.methods.sbnes.descent.local_search import LocalSearch
from algorithms.methods.sbnes.descent.multistart import Allowance, FreshDescent
from algorithms.methods.sbnes.descent.quasi_newton import Ending
from algorithms.methods.sbnes.restarts import Restarts
from algorithms.methods.sbnes.strategy.evolution import Evolution
from stochbn.support import Floats


class Polishing(Evolution):
    """A run with small steps from the best point."""


class Search:
    """Passes evaluations to the present phase, and chooses the next when that one is done."""

    def __init__(self, state: State) -> None:
        self.state, self.restarts = state, Restarts(state)
        start, spreads = self.restarts.first_start(), state.settings.spreads
        self._begin_run(start)
        self._start, self._last_minimum = start, math.inf
        self._background: Evolution | None = None
        self.phase: Phase
        self._declined = {LocalSearch: 0, Evolution: 0}  # the last links that were considered
        if state.settings.newton:
            self.phase = LocalSearch(state, start, spreads, random=not state.settings.chosen)
        else:
            self.phase = self._evolve(start, spreads)

    def update(self, points: Floats, values: Floats) -> None:
        """Learn from the values of the points that the phase proposed."""
        self.note(points, values)
        self.phase.update(points, values)
        self.move_on()

    def note(self, points: Floats, values: Floats) -> None:
        """Count some evaluations, and keep the best."""
        state, leader = self.state, int(values.argmin())
        if not state.evaluations:
            state.first_value = float(values[0])
        state.evaluations += len(values)
        if values[leader] < state.run_best.value:
            state.run_best = Best(points[leader].copy(), float(values[leader]))

    def move_on(self) -> None:
        """Enter the next phase, if it is time."""
        if self.phase.done:
            self.phase = self._phase_after(self.phase)
        elif self._declined.get(type(self.phase), math.inf) < self.state.structure.revision:
            self._consider_cooperation()

    def sampling_run(self) -> Evolution | None:
        """The run whose samples may go to idle workers: the present one, or the first to come."""
        if isinstance(self.phase, Evolution):
            return self.phase
        if self._background is None and not self.restarts.populations:
            settings = self.state.settings
            self._background = Evolution(
                self.state, self._start, settings.spreads, settings.population
            )
            self._background.in_background = True
        return None if self._background is None or self._background.done else self._background

    def _evolve(self, start: Floats, spreads: Floats) -> Evolution:
        """A run with the next population. One that idle workers have begun is taken up."""
        begun, self._background = self._background, None
        population = self.restarts.next_population()
        if begun is None or begun.done:
            return Evolution(self.state, start, spreads, population)
        structure, begun.in_background = self.state.structure, False
        begun.strategy.reshape(structure.links, structure.links_complete)
        return begun

    def _consider_cooperation(self) -> None:
        state, phase = self.state, self.phase
        self._declined[type(phase)] = state.structure.revision
        if suits_cooperation(state, descending=isinstance(phase, LocalSearch)):
            start, spreads = state.run_best.point, state.settings.spreads
            if isinstance(phase, Evolution):
                start, spreads = (
                    state.box.fold(phase.strategy.mean[None])[0],
                    phase.strategy.spreads,
                )
            self.phase = Cooperation(state, start, spreads)

    def _phase_after(self, ended: Phase) -> Phase:
        state, population = self.state, self.state.settings.population
        match ended:
            case FreshDescent() if allowance := ended.allowance_left():
                return FreshDescent(state, *self.restarts.another_start(), allowance)
            case Recombination() | FreshDescent() if state.run_best.clearly_beats(state.best.value):
                state.best = state.run_best
                self._begin_run(state.best.point)
                return Polishing(state, state.best.point, parameters.POLISHING_SIGMA, population)
            case Recombination() if state.settings.newton and self.restarts.doubled_in_vain:
                allowance = Allowance(2 * state.evaluations - self._run_start, self._last_minimum)
                return FreshDescent(state, *self.restarts.another_start(), allowance)
            case FreshDescent():
                pass
            case LocalSearch() if ended.descent.ending is not Ending.CONVERGED:
                return self._take_over(ended)
            case Cooperation() if not ended.exact:
                self._declined = dict.fromkeys(self._declined, state.structure.revision)
                return self._search_jointly(ended)
        if type(ended) in (Evolution, Cooperation):
            self._last_minimum = state.run_best.value
            self.restarts.note_minimum(state.run_best.value)
        state.best, donor = sorted([state.best, state.run_best], key=lambda best: best.value)
        if type(ended) in (Evolution, Cooperation) and state.best.value < math.inf:
            batch = ended.strategy.population if isinstance(ended, Evolution) else population
            run_cost = state.evaluations - self._run_start
            return Recombination(state, batch, donor, run_cost)
        start, spreads = self.restarts.next_start()
        self._begin_run(start)
        return self._evolve(start, spreads)

    def _take_over(self, local: LocalSearch) -> Evolution:
        """The strategy, from where a descent met noise, a kink, a plateau or a wall."""
        state, point, factor = self.state, local.descent.point, local.handover()
        if local.descent.ending is Ending.BLOCKED:
            state.structure.note_infeasible()
        if factor is None:
            return self._evolve(point, state.settings.spreads)
        self._background = None
        population = self.restarts.next_population()
        evolution = Evolution(state, point, state.settings.spreads, population)
        evolution.strategy.assume(state.structure.links, state.structure.links_complete, factor)
        return evolution

    def _search_jointly(self, ended: Cooperation) -> Phase:
        """All variables at once, from where their blocks could get no further apart."""
        state, point = self.state, self.state.run_best.point
        if state.settings.newton:
            return LocalSearch(state, point, state.settings.spreads)
        spreads = np.maximum(ended.spreads, parameters.POLISHING_SIGMA)
        return Evolution(state, point, spreads, state.settings.population)

    def _begin_run(self, start: Floats) -> None:
        self.state.run_best, self._run_start = Best(start, math.inf), self.state.evaluations
