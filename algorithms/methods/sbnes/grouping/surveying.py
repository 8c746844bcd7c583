"""The phase that runs a survey of links, and keeps the network up to date meanwhile."""

from algorithms.methods.sbnes.base.evaluations import Evaluations
from algorithms.methods.sbnes.base.phase import Probing, State
from algorithms.methods.sbnes.grouping.curvature import measure_pairs
from algorithms.methods.sbnes.grouping.survey import Progress, survey
from stochbn.support import Floats


class Surveying(Probing):
    """Looks for links around `centre`, with steps like `spreads` (d,), `size` points at a time."""

    def __init__(self, state: State, size: int, centre: Floats, spreads: Floats) -> None:
        structure, self._progress = state.structure, Progress()
        known = structure.probabilities, structure.established, self._progress
        super().__init__(state, size, survey, centre, spreads, state.box, *known)
        self._next_report = 2.0 * len(centre)

    def update(self, batch: Evaluations) -> None:
        super().update(batch)
        found = self._progress.survey
        if not self.done and found is not None and self.cost >= self._next_report:
            self._state.structure.note_progress(found)
            self._next_report = 2 * self.cost  # an update of the network touches every pair

    def _conclude(self) -> None:
        self._state.structure.note_survey(self.outcome, self.cost, self._state.evaluations)


class CurvatureSurvey(Probing):
    """Measures the curvature of every pair around `centre`, to tell strong links from faint."""

    def __init__(self, state: State, size: int, centre: Floats, spreads: Floats) -> None:
        super().__init__(state, size, measure_pairs, centre, spreads, state.box)

    def _conclude(self) -> None:
        self._state.structure.note_curvature(self.outcome, self.cost, self._state.evaluations)
