"""The conditions and actions of the transitions in `search`, but for those that concern noise."""

import math

import numpy as np

from algorithms.methods.sbnes.base import parameters
from algorithms.methods.sbnes.base.evaluations import Evaluations
from algorithms.methods.sbnes.base.phase import Best, Phase, State
from algorithms.methods.sbnes.blocks.cooperation import Cooperation, suits_cooperation
from algorithms.methods.sbnes.blocks.recombination import Recombination
from algorithms.methods.sbnes.descent.local_search import LocalSearch
from algorithms.methods.sbnes.descent.multistart import RandomDescent
from algorithms.methods.sbnes.descent.quasi_newton import Ending
from algorithms.methods.sbnes.descent.vector_search import RandomVectorSearch, VectorSearch
from algorithms.methods.sbnes.regression.phases import WideSearch
from algorithms.methods.sbnes.restarts import Restarts
from algorithms.methods.sbnes.strategy.evolution import Evolution, Polishing
from algorithms.methods.sbnes.strategy.lagrangian import VectorEvolution
from stochbn.support import Floats


class Runs:
    """Begins and ends the runs of a search, the first of which sets out from `start`."""

    def __init__(self, state: State) -> None:
        self.state, self.restarts = state, Restarts(state)
        self.start = self.restarts.first_start()
        self._begin_run(self.start)
        self._background: Evolution | None = None  # begun by idle workers
        self._links_seen: dict[type, int] = {}  # the last revision that each kind of phase weighed

    @property
    def middle(self) -> Floats:
        """The middle (d,) of the whole range."""
        corner, widths = self.state.settings.region
        return corner + widths / 2

    def background_run(self) -> Evolution | None:
        """The first run of the strategy, which idle workers may begin before its turn."""
        if self._background is None and not self.restarts.populations:
            settings = self.state.settings
            self._background = self._evolution_kind(
                self.state, self.start, settings.spreads, settings.population
            )
            self._background.in_background = True
        return None if self._background is None or self._background.done else self._background

    # Conditions

    def converged(self, ended: LocalSearch) -> bool:
        return ended.descent.ending is Ending.CONVERGED

    def budget_is_small(self, _: LocalSearch) -> bool:
        """Only at the very beginning, and without a start that a descent could use."""
        state = self.state
        if state.settings.start is not None or state.evaluations > 3 + state.workers:
            return False
        return self._has_small_budget and len(self.start) <= parameters.WIDE_VARIABLES

    def is_rugged_for_its_budget(self, ended: LocalSearch) -> bool:
        rugged = ended.descent.ending is Ending.RUGGED
        return rugged and self._has_small_budget and self.state.can_regress

    def descent_is_due(self, phase: WideSearch) -> bool:
        """The budget grows if a run is extended."""
        return phase.done or not self._has_small_budget

    def blocks_touch(self, _: Cooperation) -> bool:
        return not self.state.structure.links_complete

    def has_feasible_point(self, _: Phase) -> bool:
        return min(self.state.best.value, self.state.run_best.value) < math.inf

    def found_better(self, _: Phase) -> bool:
        return self.state.run_best.clearly_beats(self.state.best.value)

    def doubled_in_vain(self, _: Phase) -> bool:
        return self.state.settings.newton and self.restarts.doubled_in_vain

    def may_descend(self, _: VectorEvolution) -> bool:
        return self.state.vectors.descends

    def another_may_pay(self, ended: RandomDescent | RandomVectorSearch) -> bool:
        return ended.another_may_pay

    def new_links_form_blocks(self, phase: Phase) -> bool:
        revision = self.state.structure.revision
        if self._links_seen.get(type(phase), 0) == revision:
            return False
        self._links_seen[type(phase)] = revision
        return suits_cooperation(self.state, descending=isinstance(phase, LocalSearch))

    # Actions, each of which gives the next phase

    def evolve_from_there(self, ended: LocalSearch) -> Phase:
        if ended.descent.ending is Ending.BLOCKED:
            self.state.structure.note_infeasible()
        return self._evolve(ended.descent.point, self.state.settings.spreads)

    def search_widely(self, _: LocalSearch) -> Phase:
        return WideSearch(self.state, self.middle, np.diag(self.state.settings.spreads))

    def search_locally(self, _: WideSearch) -> Phase:
        return LocalSearch(self.state, self.state.run_best.point, self.state.settings.spreads)

    def cooperate(self, phase: Phase) -> Phase:
        state = self.state
        if isinstance(phase, Evolution):
            return Cooperation(state, phase.strategy.centre, phase.strategy.spreads)
        return Cooperation(state, state.run_best.point, state.settings.spreads)

    def search_jointly(self, ended: Cooperation) -> Phase:
        state, point = self.state, self.state.run_best.point
        self._links_seen = dict.fromkeys((LocalSearch, Evolution), state.structure.revision)
        if state.settings.newton:
            return LocalSearch(state, point, state.settings.spreads)
        spreads = np.maximum(ended.spreads, parameters.POLISHING_SIGMA)
        return Evolution(state, point, spreads, state.settings.population)

    def recombine(self, ended: Phase) -> Phase:
        state = self.state
        self.restarts.note_minimum(state.run_best.value)
        state.best, donor = sorted([state.best, state.run_best], key=lambda best: best.value)
        size = (ended.strategy if isinstance(ended, Evolution) else state.settings).population
        return Recombination(state, size, donor, state.evaluations - self._run_start)

    def descend_from_random_point(self, ended: Phase) -> Phase:
        """The series may cost as much as the run before it."""
        until = 2 * self.state.evaluations - self._run_start
        until = ended.until if isinstance(ended, RandomDescent) else until
        return RandomDescent(self.state, *self.restarts.another_start(), until)

    def polish(self, _: Phase) -> Phase:
        state = self.state
        state.best = state.run_best
        self._begin_run(state.best.point)
        sigma, population = parameters.POLISHING_SIGMA, state.settings.population
        return Polishing(state, state.best.point, sigma, population)

    def restart(self, _: Phase) -> Phase:
        return self._evolve(*self._close_run())

    def descend_from_best(self, ended: VectorEvolution) -> Phase:
        state = self.state
        start = state.run_best.point if state.run_best.value < math.inf else ended.strategy.centre
        return VectorSearch(state, start, state.settings.spreads)

    def descend_elsewhere(self, ended: VectorSearch) -> Phase:
        """A minimum ends a run. The series that follows may cost as much as the strategy did."""
        state = self.state
        if isinstance(ended, RandomVectorSearch):
            return RandomVectorSearch(state, ended, ended.until)
        until = 2 * state.evaluations - self._run_start if self.restarts.populations else 0
        if ended.found.converged or self.restarts.populations:
            self.restarts.note_minimum(state.run_best.value)
            self._close_run()
        return RandomVectorSearch(state, ended, until)

    def evolve_after_descents(self, ended: RandomVectorSearch) -> Phase:
        """From a new start if the best descent converged, or else from where it gave up."""
        if not ended.record.converged:
            return self._evolve(ended.record.point, self.state.settings.spreads)
        self.restarts.note_minimum(self.state.run_best.value)
        evolution = self._evolve(*self._close_run())
        assert isinstance(evolution, VectorEvolution)
        evolution.smooth = True
        return evolution

    def _close_run(self) -> tuple[Floats, Floats]:
        """Count a run, and give the start (d,) and the spreads (d,) of the next."""
        state = self.state
        state.best = min(state.best, state.run_best, key=lambda best: best.value)
        start, spreads = self.restarts.next_start()
        self._begin_run(start)
        return start, spreads

    @property
    def _has_small_budget(self) -> bool:
        return self.state.budget < parameters.SMALL_BUDGET * len(self.start)

    @property
    def _evolution_kind(self) -> type[Evolution]:
        return Evolution if self.state.vectors.layout is None else VectorEvolution

    def first_vector_phase(self, batch: Evaluations) -> Phase:
        """From the user's start if that is in the `batch`, or else from its best point."""
        state, spreads = self.state, self.state.settings.spreads
        self.restarts.populations = 0  # a run of the strategy that had just begun does not count
        self._background = None
        if not state.vectors.descends:
            return self._evolve(self.start, spreads)
        first = state.evaluations == len(batch.points) and not batch.outcomes.failed[0]
        row = 0 if first and state.settings.start is not None else batch.outcomes.best()
        return VectorSearch(state, batch.points[row], spreads, state.vectors.outputs(batch)[row])

    def first_phase(self) -> Phase:
        state, settings = self.state, self.state.settings
        if settings.newton:
            return LocalSearch(state, self.start, settings.spreads, random=not settings.chosen)
        return self._evolve(self.start, settings.spreads)

    def _evolve(self, start: Floats, spreads: Floats) -> Evolution:
        """A run with the next population. One that idle workers have begun is taken up."""
        begun, self._background = self._background, None
        population = self.restarts.next_population()
        if begun is None or begun.done:
            return self._evolution_kind(self.state, start, spreads, population)
        begun.in_background = False
        begun.adopt_links()
        return begun

    def _begin_run(self, start: Floats) -> None:
        self.state.run_best, self._run_start = Best(start, math.inf), self.state.evaluations
