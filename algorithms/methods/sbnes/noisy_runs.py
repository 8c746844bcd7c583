"""The conditions and actions of the transitions that concern noise."""

import math

import numpy as np

from algorithms.core.outcomes import Estimate
from algorithms.methods.sbnes.base import parameters
from algorithms.methods.sbnes.base.phase import Best, Phase, State
from algorithms.methods.sbnes.descent.local_search import LocalSearch
from algorithms.methods.sbnes.descent.vector_search import VectorSearch
from algorithms.methods.sbnes.regression.detection import NoiseTest, Repeat
from algorithms.methods.sbnes.regression.estimation import Replication
from algorithms.methods.sbnes.regression.phases import Regression
from algorithms.methods.sbnes.runs import Runs
from algorithms.methods.sbnes.strategy.evolution import Evolution, NoisyEvolution
from stochbn.support import Floats


class NoisyRuns(Runs):
    """Runs that may meet noise. They then keep an `estimate` of the optimum.

    The leader is the phase whose centre that is. Once its run has ended, a later run takes the lead
    only with a clearly better estimate.
    """

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.noise_test = NoiseTest(state)
        self.estimate: Estimate | None = None
        self._leader: Phase | None = None
        self._leader_has_ended = False
        self._estimated_at = self._target_tried_at = 0  # counts of evaluations
        self._just_estimated: Phase | None = None  # an ended phase that has had its estimate
        self._spent_budget = math.nan  # the budget whose last calls have been begun

    def note_noise(self) -> None:
        """Forget what was concluded from single values."""
        state = self.state
        state.noisy, state.best = True, Best(state.best.point, math.inf)
        state.structure.note_noise()
        self.restarts.forget_minima()

    # Conditions

    def repeat_is_due(self, phase: Phase) -> bool:
        """Beyond the first test, only once a descent has failed or the strategy is at work."""
        test = self.noise_test
        if (test.tested_at and phase.measuring and not phase.done) or not test.is_due:
            return False
        if not test.tested_at:
            return True
        if isinstance(phase, LocalSearch) and phase.done:
            lucky = self.state.run_best.clearly_beats(phase.descent.value)
            return lucky or not self.converged(phase)
        if isinstance(phase, VectorSearch):
            return phase.done and not phase.found.converged
        return isinstance(phase, Evolution) and not phase.measuring

    def is_defeated_by_noise(self, phase: Phase) -> bool:
        """A descent goes on through slight noise, as long differences still show it the way."""
        if isinstance(phase, Replication) or type(phase) is Regression:
            return False
        if isinstance(phase, NoisyEvolution):
            return phase.done and self.state.can_regress
        if phase.done or type(phase) not in (LocalSearch, VectorSearch):
            return True
        if (layout := self.state.vectors.layout) is not None and layout.least_squares:
            return False
        return self.state.can_regress and self.noise_test.share > parameters.SLIGHT_NOISE

    def estimate_is_due(self, phase: Phase) -> bool:
        return not isinstance(phase, Replication) and self._calls_due(phase) > 0

    def has_lost(self, ended: Regression) -> bool:
        return isinstance(self._leader, Regression) and self._leader is not ended

    # Actions

    def repeat_a_call(self, phase: Phase) -> Phase:
        return self.noise_test.begin(phase)

    def judge_repeat(self, ended: Repeat) -> Phase:
        if self.noise_test.shows_noise(ended):
            self.note_noise()
        return ended.interrupts

    def take_over(self, phase: Phase) -> Phase:
        """A regression from where a phase has got to; with too many variables, the strategy."""
        state, spreads = self.state, self.state.settings.spreads
        start, factor = self._centre(phase), np.diag(spreads)
        if not state.can_regress:
            return NoisyEvolution(state, start, spreads, self.restarts.next_population())
        if state.evaluations <= 2 * state.settings.population + state.workers:
            start = self.middle if state.settings.start is None else state.settings.start
        elif isinstance(phase, Evolution):
            factor = phase.strategy.factor()
        elif isinstance(phase, LocalSearch) and phase.descent.iterations:
            factor = phase.descent.level_set(
                spreads, self.noise_test.share * abs(phase.descent.value)
            )
        return Regression(state, start, factor)

    def replicate(self, phase: Phase) -> Phase:
        """The calls at the end of the budget go to the favourite."""
        state, count, self._candidate = self.state, self._calls_due(phase), phase
        if self._budget_is_ending(phase):
            self._spent_budget, self._candidate = state.budget, self._favourite(phase)
        elif count == self._calls_for_target(nearest := self._nearest_to_target(phase)):
            self._target_tried_at, self._candidate = state.evaluations, nearest
        self._just_estimated = self._candidate if phase.done else None
        return Replication(state, phase, self._centre(self._candidate), count)

    def take_estimate(self, ended: Replication) -> Phase:
        self._estimated_at, candidate = self.state.evaluations, self._candidate
        scatter = candidate.pure_error if isinstance(candidate, Regression) else 0.0
        if (estimate := ended.estimate(scatter)) is not None and self._wins(estimate):
            self._leader_has_ended &= candidate is self._leader
            self.estimate, self._leader = estimate, candidate
        if candidate is self._leader and isinstance(candidate, Regression):
            candidate.report_links()
        return ended.interrupts

    def refine_leader(self, ended: Regression) -> Phase:
        """The leader gets calls in proportion to those of the run that has lost to it."""
        assert isinstance(self._leader, Regression)
        if (abs(self._leader.region.whiten(ended.centre[None])) ** 2).sum() < 1:
            self.restarts.note_minimum(self.state.best.value)  # it is the same minimum
        self._leader.prolong(parameters.REFINING_SHARE * (self.state.evaluations - self._run_start))
        self._just_estimated = None
        return self._leader

    def restart_under_noise(self, _: Phase) -> Phase:
        """The best point changes only if the run has won the lead."""
        state = self.state
        if self.estimate is not None and not self._leader_has_ended:
            state.best = Best(self.estimate.point, self.estimate.value)
            self._leader_has_ended = True
        state.run_best = state.best
        return NoisyEvolution(state, *self._close_run(), self.restarts.next_population())

    def _centre(self, phase: Phase) -> Floats:
        """The point (d,) that a phase takes to be the best."""
        if isinstance(phase, Regression | Evolution | LocalSearch):
            return phase.centre
        return self.state.run_best.point

    def _favourite(self, phase: Phase) -> Phase:
        """The leader if its run has ended, and else the present `phase`."""
        return self._leader if self._leader and self._leader_has_ended else phase

    def _nearest_to_target(self, phase: Phase) -> Phase:
        return min(self._favourite(phase), phase, key=self._calls_for_target)

    def _wins(self, new: Estimate) -> bool:
        if (old := self.estimate) is None:
            return True
        if self._candidate is self._leader or not self._leader_has_ended:
            return bool(old.violation or not new.violation)
        margin = parameters.MARGIN_ERRORS * math.hypot(old.error, new.error)
        if isinstance(self._candidate, Regression):
            margin += self._candidate.gap
        return (new.violation, new.value + margin) < (old.violation, old.value)

    def _calls_due(self, phase: Phase) -> int:
        """The calls for an estimate, if one is due.

        That is so at the end of the budget or of a run, whenever the calls have doubled, and when
        the target seems to be reached.
        """
        state, since = self.state, self.state.evaluations - self._estimated_at
        if self._budget_is_ending(phase):
            return int(state.remaining)
        usual = max(parameters.LEAST_REPLICATES, int(parameters.SIDE_SHARE * since))
        if (room := state.remaining - state.reserve) < 2 * usual:
            return 0
        needed = self._calls_for_target(self._nearest_to_target(phase))
        if 2 * needed <= min(state.evaluations - self._target_tried_at, room):
            return int(needed)
        if phase.done:
            has_model = not isinstance(phase, Regression) or phase.level < math.inf
            return usual * (has_model and phase is not self._just_estimated)
        exploring = isinstance(phase, Evolution) and state.can_regress
        doubled = max(self._estimated_at, parameters.FIRST_ESTIMATE) <= since < room
        return usual * (doubled and not exploring)

    def _budget_is_ending(self, phase: Phase) -> bool:
        """Whether the phase's next batch might use the calls reserved for the last estimate."""
        state, batch = self.state, 1  # a regression leaves them alone
        if isinstance(phase, Evolution):
            batch = phase.strategy.population
        elif not isinstance(phase, Regression):
            batch = 3 * len(self.start)  # a descent's differences
        return 2 <= state.remaining < state.reserve + batch and self._spent_budget != state.budget

    def _calls_for_target(self, phase: Phase) -> float:
        """The calls that would show the target to be reached, if the phase predicts that it is."""
        level, noise = self.state.run_best.value, 0.0
        if isinstance(phase, Regression):
            level, noise = phase.level, phase.noise
        elif isinstance(phase, Evolution):  # its noise is unknown, so it tries only now and then
            since = self.state.evaluations - self._target_tried_at
            rested = since > parameters.SIDE_SHARE * self.state.evaluations
            level = phase.strategy.typical_value if rested else math.inf
        if not (lead := self.state.settings.target - level) > 0:
            return math.inf
        ratio = parameters.TARGET_ERRORS * noise / lead
        return float(np.ceil(max(parameters.LEAST_REPLICATES, ratio * ratio)))
