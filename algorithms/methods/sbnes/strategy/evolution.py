"""A run of the evolution strategy, with the measurements that it makes around its mean."""

from collections.abc import Callable
from typing import Any

from algorithms.methods.sbnes.base import parameters
from algorithms.methods.sbnes.base.findings import Survey
from algorithms.methods.sbnes.base.phase import Phase, Probing, State
from algorithms.methods.sbnes.base.probes import Probes
from algorithms.methods.sbnes.descent.quasi_newton import Descent, Ending
from algorithms.methods.sbnes.grouping.curvature import Curvature, curvature
from algorithms.methods.sbnes.grouping.surveying import Surveying
from algorithms.methods.sbnes.strategy.cma import Strategy
from algorithms.methods.sbnes.strategy.shortcut import Schedule, descend_if_smooth
from stochbn.support import Floats


class Evolution(Phase):
    """Generations of the strategy until it converges or stalls, and measurements when due."""

    in_background = False  # while another phase is the present one; it then measures nothing

    def __init__(self, state: State, start: Floats, sigma: float | Floats, population: int) -> None:
        structure = state.structure
        self._state = state
        self.strategy = Strategy(
            start, sigma, population, structure.links, structure.links_complete, state.box
        )
        self._schedule = Schedule(state.evaluations, population)
        self._measurement: Measurement | LinkSurvey | Shortcut | None = None

    def propose(self) -> Floats:
        if self._measurement is not None and self.measuring:
            points = self._measurement.propose()
            self.quorum = self._measurement.quorum
            return points
        self.quorum = Phase.quorum
        self._proposed = self.strategy.propose(self._state.rng)
        return self._proposed

    def update(self, points: Floats, values: Floats) -> None:
        if self._measurement is not None and self.measuring:
            self._measurement.update(points, values)
            self.measuring = not (self._measurement.done or self._measurement.takes_turns)
            if self._measurement.done:
                self.done = isinstance(self._measurement, Shortcut) and self._measurement.confirmed
                self._measurement = None
            return
        self.strategy.update(values)
        if points.tobytes() != self._proposed.tobytes():
            leader = int(values.argmin())
            self.strategy.follow(points[leader], self._proposed[leader])
        self._close_generation()

    def learn(self, white: Floats, values: Floats) -> None:
        """Take steps from `strategy.propose_pair` as a generation, whoever's turn it is."""
        self.strategy.adopt(white)
        self.strategy.update(values)
        self._close_generation()

    def _close_generation(self) -> None:
        state, strategy, structure = self._state, self.strategy, self._state.structure
        if strategy.met_infeasible:  # a descent would only run into the same wall
            self._schedule.rest(state.evaluations)
        if strategy.met_infeasible and structure.links_complete:
            structure.note_infeasible()
            strategy.reshape(structure.links, structure.links_complete)
        if self._measurement is None:
            self.done = strategy.is_over(state.best.value, state.settings.tol)
            if not (self.done or self.in_background):
                self._measurement = self._due_measurement()
        self.measuring = self._measurement is not None

    def _due_measurement(self) -> "Measurement | LinkSurvey | Shortcut | None":
        state, strategy, structure = self._state, self.strategy, self._state.structure
        if state.evaluations >= structure.due:
            return (LinkSurvey if structure.additive else CurvatureSurvey)(state, strategy)
        due = state.settings.newton and state.evaluations >= self._schedule.due
        return Shortcut(state, strategy, self._schedule) if due else None


class Measurement(Probing):
    """Runs `plan(rng, centre, spreads, box, *arguments)` around the mean of a strategy."""

    takes_turns = True  # with the strategy's generations; otherwise they wait for it

    def __init__(
        self, state: State, strategy: Strategy, plan: Callable[..., Probes[Any]], *arguments: Any
    ) -> None:
        place = state.box.fold(strategy.mean[None])[0], strategy.spreads, state.box
        super().__init__(state, strategy.population, plan, *place, *arguments)
        self._strategy = strategy

    def _adopt_links(self) -> None:
        structure = self._state.structure
        self._strategy.reshape(structure.links, structure.links_complete)


class LinkSurvey(Surveying):
    """A survey around the mean of a strategy, which gets a generation for as many evaluations."""

    def __init__(self, state: State, strategy: Strategy) -> None:
        centre = state.box.fold(strategy.mean[None])[0]
        super().__init__(state, strategy.population, centre, strategy.spreads)
        self._strategy, self._owed, self.takes_turns = strategy, 0, False

    def update(self, points: Floats, values: Floats) -> None:
        super().update(points, values)
        turns, self._owed = divmod(self._owed + len(values), self._batch)
        self.takes_turns = turns > 0

    def _conclude(self, outcome: Survey | None, cost: int) -> None:
        super()._conclude(outcome, cost)
        structure = self._state.structure
        self._strategy.reshape(structure.links, structure.links_complete)


class CurvatureSurvey(Measurement):
    """Measures the curvature of every pair, to tell strong links from faint ones."""

    def __init__(self, state: State, strategy: Strategy) -> None:
        super().__init__(state, strategy, curvature)

    def _conclude(self, outcome: Curvature | None, cost: int) -> None:
        measured = None if outcome is None else outcome.probabilities
        self._state.structure.note_curvature(measured, cost, self._state.evaluations)
        self._adopt_links()


class Shortcut(Probing):
    """Descends from the mean of a strategy if the objective is smooth there."""

    takes_turns = False

    def __init__(self, state: State, strategy: Strategy, schedule: Schedule) -> None:
        centre, factor = state.box.fold(strategy.mean[None])[0], strategy.factor()
        scales = parameters.LONG_STEP_SPREADS * strategy.spreads
        descent = Descent(centre, scales, state.box, state.settings.tol)
        descent.workers = state.workers
        plan = descend_if_smooth, centre, factor, descent, state.known_links
        super().__init__(state, parameters.LARGEST_BATCH, *plan)
        self._schedule, self.confirmed = schedule, False

    def _conclude(self, outcome: Descent | None, cost: int) -> None:
        state, minima = self._state, self._schedule.minima
        self._schedule.postpone(state.evaluations, cost, outcome is not None)
        if outcome is not None and outcome.ending is Ending.CONVERGED:
            known = [*minima, state.best.value]
            self.confirmed = any(state.is_negligible(value, outcome.value) for value in known)
            minima.append(outcome.value)
