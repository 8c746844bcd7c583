"""Cooperative search: the blocks of a sum take turns, and the one that gains fastest goes next.

All parts improve one point, the context, and each varies only its own variables. This is
cooperative coevolution (Potter and De Jong 1994) with turns by contribution, as in CCFR (Yang and
others 2017).
"""

import math

from algorithms.methods.sbnes.base import parameters
from algorithms.methods.sbnes.base.evaluations import Evaluations
from algorithms.methods.sbnes.base.phase import Phase, State
from algorithms.methods.sbnes.blocks.block_search import BlockRestarts, BlockSearch
from algorithms.methods.sbnes.blocks.lines import Line, Lines
from algorithms.methods.sbnes.blocks.partition import partition
from algorithms.methods.sbnes.blocks.solvers import Block
from algorithms.methods.sbnes.grouping.surveying import Surveying
from stochbn.support import Floats


def suits_cooperation(state: State, descending: bool) -> bool:
    """Whether searching the known blocks apart is likely to beat searching all variables at once.

    With a moderate number of variables, a descent measures the curvature of few links cheaply, and
    one strategy does as well as many on small blocks, in larger batches.
    """
    structure, size = state.structure, len(state.box.origin)
    if (
        size < parameters.FEWEST_VARIABLES
        or state.box.spacing.any()
        or not structure.links_complete
    ):
        return False
    if state.run_best.value == math.inf:
        return False
    blocks, lone = partition(structure.links, structure.effects)
    if len(blocks) + len(lone) == 1:
        return False
    if size > parameters.MANY_VARIABLES:
        return True
    mostly_small = (
        2 * sum(len(block) for block in blocks if len(block) < parameters.SMALL_GROUP) > size
    )
    many_links = structure.links.sum() > 2 * parameters.FEW_LINKS * size
    return not mostly_small and (many_links or not descending)


class Cooperation(Phase):
    """Improves the run's best point a block at a time, until no block can be expected to gain.

    The strategies of the blocks begin at `start`, with the standard deviations `spreads` (d,).
    """

    measuring = True  # the variables of other blocks must stay just where they are

    def __init__(self, state: State, start: Floats, spreads: Floats) -> None:
        self._state, self._context = state, state.run_best
        self._spreads, self._cuts = spreads, True
        self._searches: list[BlockSearch] = []
        self._lines: Lines | None = None
        self._survey: Surveying | None = None
        self._restart_credit = self._rotation_credit = 0.0  # evaluations that those may still take
        self._turn: BlockSearch | BlockRestarts | Lines
        self._plan_survey(0)
        self._divide(start)

    def propose(self) -> Floats:
        if self._survey is not None:
            return self._survey.propose()
        self._proposed = self._turn.propose(self._context)
        return self._proposed

    def update(self, batch: Evaluations) -> None:
        points, values = batch.points, batch.values
        if self._survey is not None:
            self._survey.update(batch)
            if self._survey.done:
                self._conclude_survey(self._survey.cost)
        elif values.max() == math.inf or points.tobytes() != self._proposed.tobytes():
            self._state.structure.note_infeasible()
            self.done = True
        else:
            restarting = isinstance(self._turn, BlockRestarts)
            self._restart_credit += (parameters.RESTART_SHARE - restarting) * len(values)
            self._rotation_credit += (parameters.SIDE_SHARE - self._in_rotation) * len(values)
            self._context = self._turn.update(points, values, self._context)
            if self._turn.gain_rate < math.inf:
                self._pass_turn()

    @property
    def _negligible(self) -> float:
        """A gain rate that is only the rounding of two values, or is within the tolerance."""
        rounding = 2 * parameters.VALUE_RESOLUTION * abs(self._context.value)
        return max(rounding, self._state.settings.tol / len(self._spreads))

    @property
    def _is_finished(self) -> bool:
        return self._turn.gain_rate <= self._negligible

    def _pass_turn(self) -> None:
        """Choose the next part, or a survey: when one is due, and before the search ends."""
        state, now = self._state, self._state.evaluations
        last = self._turn
        self._choose()
        quadratic = isinstance(last, BlockSearch) and last.is_quadratic and last.block.is_cut
        if self._joining < math.inf and (quadratic or now >= self._joining or self._is_finished):
            self._cuts = False
            self._divide()
        revealing = now >= self._earliest_survey and abs(self._context.value) < self._survey_level
        if revealing or now >= state.structure.due or self._is_finished:
            place = self._context.point, self.spreads
            self._survey = Surveying(state, state.settings.population, *place)

    def _choose(self) -> None:
        """Give the turn to the largest gain rate, or now and then to the block that waited most.

        A block's rate may be small only because it was measured before its neighbours moved.
        """
        parts: list[BlockSearch | Lines] = [*self._searches, *filter(None, [self._lines])]
        best, negligible = max(parts, key=lambda part: part.gain_rate), self._negligible
        self._turn, self._in_rotation = best, False
        if not self._searches:
            return
        longest = next((search for search in self._searches if search.gain_rate > negligible), None)
        if longest is not None and self._rotation_credit > 0 and best.gain_rate < math.inf:
            self._turn, self._in_rotation = longest, True
        elif self._restart_credit > 0 or best.gain_rate <= negligible:
            restarts = max(
                (search.restarts for search in self._searches), key=lambda r: r.gain_rate
            )
            self._turn = restarts if restarts.gain_rate > best.gain_rate else best
        if isinstance(self._turn, BlockSearch):  # it goes to the back of the queue
            self._searches.remove(self._turn)
            self._searches.append(self._turn)

    def _conclude_survey(self, cost: int) -> None:
        structure, self._survey = self._state.structure, None
        self._plan_survey(cost)
        if structure.revision != self._revision:
            self._divide()
        self.done = not structure.additive or self._is_finished

    def _plan_survey(self, cost: int) -> None:
        """If rounding hid pairs from a survey of this `cost`, plan another for a smaller value."""
        hidden = self._state.structure.untested_pairs > 0
        self._survey_level = hidden * abs(self._context.value) / parameters.REVEALING_FALL
        self._earliest_survey = self._state.evaluations + parameters.MEASUREMENT_REST * cost

    def _divide(self, start: Floats | None = None) -> None:
        """Make a search for each block and each lone variable; those that exist go on."""
        state, structure = self._state, self._state.structure
        self._revision, spreads = structure.revision, self.spreads
        start = self._context.point if start is None else start
        groups, lone = partition(structure.links, structure.effects, self._cuts)
        blocks = [Block(state, group) for group in groups]
        searches = {search.block.key: search for search in self._searches}
        self._searches = [
            searches.get(block.key)
            or BlockSearch(block, start[block.variables], spreads[block.variables])
            for block in blocks
        ]
        kept = {line.variable: line for line in self._lines.lines} if self._lines else {}
        point = self._context.point.tolist()
        lines = [kept.get(k) or Line(k, point[k], spreads[k], state.box) for k in lone.tolist()]
        self._lines = Lines(lines, state.settings.population) if lines else None
        self._joining = math.inf  # when overlapping groups will be searched as one block
        if cut_links := sum(int(block.links.sum()) // 2 for block in blocks if block.is_cut):
            self._joining = state.evaluations + parameters.CUT_PATIENCE * cut_links
        self._choose()

    @property
    def spreads(self) -> Floats:
        """The standard deviation (d,) with which each variable was last searched."""
        spreads = self._spreads.copy()
        for search in self._searches:
            spreads[search.block.variables] = search.spreads
        return spreads
