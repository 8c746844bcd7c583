"""The phase that runs a survey of links, and keeps the network up to date meanwhile."""

from algorithms.methods.sbnes.base.findings import Survey
from algorithms.methods.sbnes.base.phase import Probing, State
from algorithms.methods.sbnes.grouping.survey import Progress, survey
from stochbn.support import Floats

_REPORT_GROWTH = 1.5  # of the cost between two updates of the network, which touch every pair


class Surveying(Probing):
    """Looks for links around `centre`, with steps like `spreads` (d,), `batch` points at a time."""

    def __init__(self, state: State, batch: int, centre: Floats, spreads: Floats) -> None:
        structure, self._progress = state.structure, Progress()
        known = structure.probabilities, structure.established, self._progress
        super().__init__(state, batch, survey, centre, spreads, state.box, *known)
        self._next_report = 2.0 * len(centre)

    @property
    def cost(self) -> int:
        """The evaluations made so far."""
        return self._task.cost

    def update(self, points: Floats, values: Floats) -> None:
        super().update(points, values)
        found = self._progress.survey
        if not self.done and found is not None and self.cost >= self._next_report:
            self._state.structure.note_progress(found)
            self._next_report = _REPORT_GROWTH * self.cost

    def _conclude(self, outcome: Survey | None, cost: int) -> None:
        self._state.structure.note_survey(outcome, cost, self._state.evaluations)
