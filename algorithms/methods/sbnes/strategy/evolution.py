"""A run of the evolution strategy, with the measurements that it makes around its mean."""

import math

from algorithms.methods.sbnes.base.evaluations import Evaluations
from algorithms.methods.sbnes.base.phase import Phase, Probing, State
from algorithms.methods.sbnes.grouping.surveying import CurvatureSurvey, Surveying
from algorithms.methods.sbnes.strategy.cma import Strategy
from algorithms.methods.sbnes.strategy.shortcut import Schedule, Shortcut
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
        self._measurement: Probing | None = None

    @property
    def centre(self) -> Floats:
        return self.strategy.centre

    def propose(self) -> Floats:
        if self._measurement is not None and self.measuring:
            points = self._measurement.propose()
            self.quorum = self._measurement.quorum
            return points
        self.quorum = Phase.quorum
        self._proposed = self.strategy.propose(self._state.rng)
        return self._proposed

    def update(self, batch: Evaluations) -> None:
        if self._measurement is not None and self.measuring:
            self._measure(self._measurement, batch)
            return
        keys = self._ranking_keys(batch)
        self.strategy.update(keys)
        if batch.points.tobytes() != self._proposed.tobytes():
            leader = int(keys.argmin())
            self.strategy.follow(batch.points[leader], self._proposed[leader])
        self._close_generation(batch)

    def learn(self, white: Floats, batch: Evaluations) -> None:
        """Take steps from `strategy.propose_pair` as a generation, whoever's turn it is."""
        self.strategy.adopt(white)
        self.strategy.update(self._ranking_keys(batch))
        self._close_generation(batch)

    def adopt_links(self) -> None:
        """Give the strategy the links that are known now."""
        structure = self._state.structure
        self.strategy.reshape(structure.links, structure.links_complete)

    def _ranking_keys(self, batch: Evaluations) -> Floats:
        """Numbers (n,) that rank the points: feasible ones by value, the others by violation."""
        return batch.outcomes.comparable()

    def _measure(self, measurement: Probing, batch: Evaluations) -> None:
        """A survey takes turns with the generations, for as many calls; a descent does not."""
        before, population = measurement.cost, self.strategy.population
        measurement.update(batch)
        if not measurement.done:
            in_turn = before // population == measurement.cost // population
            self.measuring = in_turn or isinstance(measurement, Shortcut)
            return
        self._measurement, self.measuring = None, False
        if isinstance(measurement, Shortcut):
            self.done = measurement.confirmed
        else:
            self.adopt_links()

    def _close_generation(self, batch: Evaluations) -> None:
        state = self._state
        if batch.values.max() == math.inf:
            self._schedule.rest(state.evaluations)  # a descent would only run into the same wall
            state.structure.note_infeasible()
            self.adopt_links()
        if self._measurement is None:
            rival = state.best.value if state.run_best.value < math.inf else math.inf
            self.done = self.strategy.is_over(rival, state.settings.tol)
            if not (self.done or self.in_background):
                self._measurement = self._due_measurement()
        self.measuring = self._measurement is not None

    def _due_measurement(self) -> Probing | None:
        state, strategy, structure = self._state, self.strategy, self._state.structure
        if state.evaluations >= structure.due:
            kind = Surveying if structure.additive else CurvatureSurvey
            return kind(state, strategy.population, strategy.centre, strategy.spreads)
        due = state.settings.newton and state.evaluations >= self._schedule.due
        return Shortcut(state, strategy, self._schedule) if due else None


class Polishing(Evolution):
    """A run with small steps from the best point."""


class NoisyEvolution(Evolution):
    """A run on a noisy objective, which ends as soon as the noise hides its progress."""

    def _close_generation(self, batch: Evaluations) -> None:
        super()._close_generation(batch)
        self.done |= self.strategy.has_stalled(self.strategy.window)

    def _due_measurement(self) -> None:
        return None
