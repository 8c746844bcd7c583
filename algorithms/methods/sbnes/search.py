"""The control flow of SBN-ES: the tables below say which phase follows which, and when.

A run leads to one minimum. The first begins with a descent, and goes on with the evolution strategy
if the objective proves rough. Each later one is a run of the strategy from a new start.

    LocalSearch ──converged────────────────────────────────────────────┐
       └→ Evolution ──→ Recombination ──better───────→ Polishing ──→ restart
              ↑               └→ RandomDescent, ... ──better──┘        │
              └────────────────────────────────────────────────────────┘

Once the links divide the variables into blocks, Cooperation may take the place of a LocalSearch or
an Evolution. A small budget begins with a WideSearch instead of the descent.

As soon as a call shows constraints or residuals, the search takes this course instead:

    VectorSearch ──→ RandomVectorSearch, ... ──→ VectorEvolution
         ↑                                             │
         └─────────────────────────────────────────────┘

And as soon as a repeated call gives another value, this one, with a Replication now and then:

    Regression ──settled, or lost and the leader refined──→ restart ──→ NoisyEvolution
         ↑                                                                    │
         └────────────────────────────────────────────────────────────────────┘
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

from algorithms.methods.sbnes.base import parameters
from algorithms.methods.sbnes.base.evaluations import Evaluations
from algorithms.methods.sbnes.base.phase import Best, Phase, State
from algorithms.methods.sbnes.blocks.cooperation import Cooperation
from algorithms.methods.sbnes.blocks.recombination import Recombination
from algorithms.methods.sbnes.descent.local_search import LocalSearch
from algorithms.methods.sbnes.descent.multistart import RandomDescent
from algorithms.methods.sbnes.descent.vector_search import RandomVectorSearch, VectorSearch
from algorithms.methods.sbnes.noisy_runs import NoisyRuns
from algorithms.methods.sbnes.regression.detection import Repeat
from algorithms.methods.sbnes.regression.estimation import Replication
from algorithms.methods.sbnes.regression.phases import Regression, WideSearch
from algorithms.methods.sbnes.runs import Runs
from algorithms.methods.sbnes.strategy.evolution import Evolution, NoisyEvolution, Polishing
from algorithms.methods.sbnes.strategy.lagrangian import VectorEvolution

ENDED, RUNNING, EITHER = (True,), (False,), (True, False)


class Transition(NamedTuple):
    """From a phase of exactly this `kind`, if the `condition` holds or is None, take `action`.

    The kind `Phase` stands for every kind. Conditions and actions are methods of `NoisyRuns`, which
    has those of `Runs` too. They are given the phase, and an action returns the next.
    """

    kind: type
    when: tuple[bool, ...]  # the values of the phase's `done` for which the row counts
    condition: Callable[[NoisyRuns, Any], bool] | None
    action: Callable[[NoisyRuns, Any], Phase]


# After each batch the first row that applies is taken, again and again until none does.
TRANSITIONS = (
    Transition(Repeat, ENDED, None, NoisyRuns.judge_repeat),
    Transition(Phase, EITHER, NoisyRuns.repeat_is_due, NoisyRuns.repeat_a_call),
    Transition(LocalSearch, RUNNING, Runs.budget_is_small, Runs.search_widely),
    Transition(LocalSearch, RUNNING, Runs.new_links_form_blocks, Runs.cooperate),
    Transition(LocalSearch, ENDED, Runs.converged, Runs.restart),
    Transition(LocalSearch, ENDED, Runs.is_rugged_for_its_budget, Runs.search_widely),
    Transition(LocalSearch, ENDED, None, Runs.evolve_from_there),
    Transition(WideSearch, EITHER, Runs.descent_is_due, Runs.search_locally),
    Transition(Evolution, RUNNING, Runs.new_links_form_blocks, Runs.cooperate),
    Transition(Evolution, ENDED, Runs.has_feasible_point, Runs.recombine),
    Transition(Evolution, ENDED, None, Runs.restart),
    Transition(Cooperation, ENDED, Runs.blocks_touch, Runs.search_jointly),
    Transition(Cooperation, ENDED, None, Runs.recombine),
    Transition(Recombination, ENDED, Runs.found_better, Runs.polish),
    Transition(Recombination, ENDED, Runs.doubled_in_vain, Runs.descend_from_random_point),
    Transition(Recombination, ENDED, None, Runs.restart),
    Transition(RandomDescent, ENDED, Runs.another_may_pay, Runs.descend_from_random_point),
    Transition(RandomDescent, ENDED, Runs.found_better, Runs.polish),
    Transition(RandomDescent, ENDED, None, Runs.restart),
    Transition(Polishing, ENDED, None, Runs.restart),
    Transition(VectorSearch, ENDED, None, Runs.descend_elsewhere),
    Transition(RandomVectorSearch, ENDED, Runs.another_may_pay, Runs.descend_elsewhere),
    Transition(RandomVectorSearch, ENDED, None, Runs.evolve_after_descents),
    Transition(VectorEvolution, ENDED, Runs.may_descend, Runs.descend_from_best),
    Transition(VectorEvolution, ENDED, None, Runs.restart),
)

# These take their place once the objective is known to be noisy.
NOISY_TRANSITIONS = (
    Transition(Repeat, ENDED, None, NoisyRuns.judge_repeat),
    Transition(Replication, ENDED, None, NoisyRuns.take_estimate),
    Transition(Phase, EITHER, NoisyRuns.is_defeated_by_noise, NoisyRuns.take_over),
    Transition(Phase, EITHER, NoisyRuns.estimate_is_due, NoisyRuns.replicate),
    Transition(Regression, ENDED, NoisyRuns.has_lost, NoisyRuns.refine_leader),
    Transition(Regression, ENDED, None, NoisyRuns.restart_under_noise),
    Transition(NoisyEvolution, ENDED, None, NoisyRuns.restart_under_noise),
)


@cache
def _rows(kind: type[Phase], done: bool, noisy: bool) -> list[Transition]:
    table = NOISY_TRANSITIONS if noisy else TRANSITIONS
    return [row for row in table if row.kind in (kind, Phase) and done in row.when]


class Search:
    """Passes evaluations to the present `phase`, and follows the tables to the next."""

    def __init__(self, state: State) -> None:
        self.state, self.runs = state, NoisyRuns(state)
        self.phase = self.runs.first_phase()

    @property
    def main_phase(self) -> Phase:
        """The present phase, or the one that it interrupts."""
        return self.phase.interrupts if isinstance(self.phase, Replication) else self.phase

    def update(self, batch: Evaluations) -> None:
        """Learn from the points that the phase proposed."""
        phase = self.phase
        self.note(batch)
        if self.phase is phase:
            phase.update(batch)
        self.move_on()

    def note(self, batch: Evaluations) -> None:
        """Count some evaluations and keep the best. The first with vectors changes the phase."""
        state, values, leader = self.state, batch.values, int(batch.values.argmin())
        if not state.evaluations:
            state.first_value = float(values[0])
        state.evaluations += len(values)
        if values[leader] < state.run_best.value:
            state.run_best = Best(batch.points[leader].copy(), float(values[leader]))
        if state.vectors.recognise(batch):
            self.phase = self.runs.first_vector_phase(batch)
        self.phase.observe(batch)
        self.runs.noise_test.observe(batch)
        early = state.evaluations < parameters.SMALL_BUDGET * len(state.box.origin)
        if (early or state.noisy) and state.can_regress:
            state.recent.append(batch)

    def move_on(self) -> None:
        """Take the transitions that apply."""
        phase = self.phase
        for _, _, condition, action in _rows(type(phase), phase.done, bool(self.state.noisy)):
            if condition is None or condition(self.runs, phase):
                self.phase = action(self.runs, phase)
                self.move_on()
                return

    def sampling_run(self) -> Evolution | None:
        """The run whose samples may go to idle workers: the present one, or the first to come."""
        phase = self.main_phase
        return phase if isinstance(phase, Evolution) else self.runs.background_run()
