"""Synchronous runs: one generation at a time, from its proposal to its last evaluation."""

from __future__ import annotations

import math
from collections import defaultdict, deque

import numpy as np

from algorithms.core.course import Course
from algorithms.core.extra_calls import Batch
from algorithms.core.inputs.variables import Variables
from algorithms.core.integers import Grid, unfreeze
from algorithms.core.outcomes import Outcomes
from algorithms.core.stopping import Stop
from stochbn import InputError
from stochbn.support import Floats, Ints

# On a grid, after so many generations in a row with no new point, this share of the next one is
# moved to points that have not been seen. A method is first given time to restart by itself.
_IDLE_GENERATIONS, _SHARE_MOVED = 10, 0.2


class Generation:
    """Points as the method sees them (`scaled`) and as the objective does (`points`).

    A proposal is known by its row. `waiting` holds the rows that have no outcome yet, in order.
    They may be told in any order and in any number of calls.
    """

    def __init__(self, scaled: Floats, variables: Variables) -> None:
        self.scaled = scaled
        self.points, self.repairs = variables.locate(scaled)
        self.waiting = np.arange(len(scaled))
        self.outcomes = Outcomes(np.empty(len(scaled)), np.empty(len(scaled)))
        self.twins: dict[int, int] = {}  # rows that wait for no call, but share another row's
        self._variables = variables

    def place(self, rows: Ints, points: Floats) -> None:
        """Put points in the user's units in the place of some proposals."""
        self.points[rows], self.scaled[rows] = points, self._variables.encode(points)
        if self.repairs is not None:
            self.repairs[rows] = 0

    def match(self, points: Floats) -> Ints:
        """The waiting rows of `points` (n, d); those never proposed take the first ones left."""
        if len(points) > len(self.waiting):
            raise InputError(
                f"tell got {len(points)} points, but only {len(self.waiting)} await a value"
            )
        if len(points) == len(self.points) and points.tobytes() == self.points.tobytes():
            return self.waiting
        places: dict[bytes, deque[int]] = defaultdict(deque)
        for row in self.waiting.tolist():
            places[self.points[row].tobytes()].append(row)
        queues = (places[point.tobytes()] for point in points)
        rows = np.array([queue.popleft() if queue else -1 for queue in queues], dtype=np.int64)
        foreign = rows < 0
        if foreign.any():
            rows[foreign] = np.setdiff1d(self.waiting, rows)[: foreign.sum()]
            self.place(rows[foreign], points[foreign])
        return rows

    def settle(self, rows: Ints, outcomes: Outcomes) -> None:
        """Take the outcomes of some waiting rows."""
        self.outcomes = self.outcomes.put(rows, outcomes)
        everything = len(rows) == len(self.waiting)
        self.waiting = rows[:0] if everything else np.setdiff1d(self.waiting, rows)

    def begin_run(self, earlier: tuple[Floats, Outcomes] | None) -> None:
        """Lead with x0, and settle the proposals that are among the `earlier` points."""
        if self._variables.x0 is not None:
            self.place(self.waiting[:1], self._variables.x0[None])
        if earlier is not None:
            known = {point.tobytes(): index for index, point in enumerate(earlier[0])}
            places = np.array([known.get(point.tobytes(), -1) for point in self.scaled])
            rows = np.flatnonzero(places >= 0)[: len(places) - 1]  # something must be asked for
            self.settle(rows, earlier[1].take(places[rows]))

    def recall(self, grid: Grid) -> None:
        """Settle the rows whose points the grid knows, and let equal points share one call."""
        first_rows, known = dict[bytes, int](), dict[int, Outcomes]()
        for row in self.waiting.tolist():
            if (outcome := grid.recall(self.points[row])) is not None:
                known[row] = outcome
            elif (first := first_rows.setdefault(grid.key(self.points[row]), row)) != row:
                self.twins[row] = first
        self.outcomes = self.outcomes.put(list(known), Outcomes.join(list(known.values())))
        self.waiting = np.array(list(first_rows.values()), dtype=np.int64)

    def explore(self, grid: Grid, rng: np.random.Generator) -> None:
        """Move some points, which have all been seen, to others nearby that have not."""
        count, taken = math.ceil(_SHARE_MOVED * len(self.points)), set[bytes]()
        for row in np.sort(rng.permutation(len(self.points))[:count]):
            if (point := grid.unseen(self.points[row], taken, rng)) is not None:
                taken.add(grid.key(point))
                self.place(np.array([row]), point[None])
                self.waiting = np.append(self.waiting, row)

    def complete(self) -> None:
        """Give each twin the point and the outcome of the row that it shares."""
        if self.twins:
            rows, firsts = np.array(list(self.twins.items())).T
            changed = (self.points[rows] != self.points[firsts]).any(axis=1)
            self.place(rows[changed], self.points[firsts[changed]])
            self.outcomes = self.outcomes.put(rows, self.outcomes.take(firsts))


class SynchronousCourse(Course):
    """The method proposes a generation, and learns from it once all of it is evaluated.

    Extra calls form generations of their own. They may interrupt one of the method's where the
    budget would otherwise leave them no room.
    """

    _open: Generation | None = None  # the method's
    _extra: Generation | None = None
    _reserve = 0  # the calls that the method's open generation must leave
    _idle = 0  # the generations in a row that have had no new point

    def generation(self) -> Generation:
        """The generation to evaluate, which is proposed now if there is none."""
        if self._extra is None and (self._open is None or not len(self.awaited())):
            while not self.replaying and (kind := self.extra_calls_due()):
                self.begin_extra_calls(kind)
            if self._extra is None:
                self.set_reserve()
        if self._extra is not None:
            return self._extra
        while self._open is None:
            self._open = generation = self._propose()
            if not len(generation.waiting) and self._may_find_a_new_point():
                self._close(generation)
            self.set_reserve()
        return self._open

    def set_reserve(self) -> None:
        """Note how many calls the method's open generation must leave for extra ones."""
        room = self.stopping.remaining(self.ledger)
        wanted = 0 if self._open is None else len(self._open.waiting)
        reserve = self.extras.reserve(self.ledger, room - wanted)
        self._reserve = reserve if reserve < room else 0

    def awaited(self) -> Ints:
        """The waiting rows of the present generation, as far as the budget goes."""
        room = self.stopping.remaining(self.ledger)
        if self._extra is None and not self.replaying:
            room = max(room - self._reserve, 0)
        waiting = (self._extra or self._open or self.generation()).waiting
        return waiting[: int(min(len(waiting), room))]

    def begin_extra_calls(self, kind: str) -> None:
        """Put extra calls ahead of the method's."""
        self._set_aside(self.extras.begin(kind, self.ledger))

    def pending(self) -> dict[int, Floats]:
        if (generation := self._extra or self._open) is None:
            return {}
        return {row: generation.points[row] for row in generation.waiting.tolist()}

    def inherit(self, pending: dict[int, Floats]) -> None:
        self._set_aside(Batch("inherited", np.array(list(pending.values()))))

    def _set_aside(self, batch: Batch) -> None:
        """Have the points of a batch evaluated next, unseen by the method."""
        if len(batch.points):
            self.batch = batch
            self._extra = Generation(self.variables.encode(batch.points), self.variables)
            self._extra.points = batch.points.copy()

    def settle(self, rows: Ints, outcomes: Outcomes) -> None:
        """Book the evaluations of some waiting rows, and update the method after the last."""
        self._settle(self._extra or self._open or self.generation(), rows, outcomes)

    def ask(self) -> Floats:
        return self.generation().points.take(self.awaited(), axis=0)

    def tell(self, points: Floats, outcomes: Outcomes) -> None:
        if (generation := self._extra or self._open) is None:
            raise InputError(
                "tell must follow ask; give evaluations made beforehand as earlier=(points, values)"
            )
        if len(points):
            self._settle(generation, generation.match(points), outcomes)

    def _settle(self, generation: Generation, rows: Ints, outcomes: Outcomes) -> None:
        self.book(generation.points.take(rows, axis=0), outcomes)
        generation.settle(rows, outcomes)
        if len(generation.waiting):
            return
        if generation is self._extra and (batch := self.batch) is not None:
            self._extra = None
            self.ledger.close_generation()
            as_asked = np.flatnonzero((generation.points == batch.points).all(axis=1))
            batch.outcomes = batch.outcomes.put(as_asked, generation.outcomes.take(as_asked))
            self.conclude_extra_calls(batch)
        else:
            self._close(generation)

    def _may_find_a_new_point(self) -> bool:
        exhausted = self.memory is not None and len(self.memory) >= self.memory.size
        return not (exhausted or self.stopping.is_shut_out(self.ledger))

    def _propose(self) -> Generation:
        scaled = self.checked(self.method._propose())
        if self.may_move_integers:
            unfreeze(scaled, self.variables, self.method._rng)
        generation = Generation(scaled[:1] if self.variables.is_point else scaled, self.variables)
        if not self.under_way:
            generation.begin_run(self.earlier if self.may_use_earlier else None)
            self.under_way = True
        if self.memory is not None and not self.method._repeating:
            self._consult(self.memory, generation)
        if self.kept:
            breaches = self.breaches(generation.points[generation.waiting])
            if len(rows := generation.waiting[breaches > 0]):
                outcomes = self.withhold(generation.points[rows], breaches[breaches > 0])
                generation.settle(rows, outcomes)
        return generation

    def _consult(self, grid: Grid, generation: Generation) -> None:
        generation.recall(grid)
        # A measurement is spoilt by moving it, so it is given much longer.
        patience = _IDLE_GENERATIONS ** (2 if self.method._measuring else 1)
        if not len(generation.waiting) and self._idle >= patience:
            generation.explore(grid, self.method._rng)
        self._idle = 0 if len(generation.waiting) else self._idle + 1

    def _close(self, generation: Generation) -> None:
        self._open = None
        self.ledger.close_generation()
        if self.variables.is_point:
            self.stopping.given = Stop("the bounds fix every variable")
            return
        generation.complete()
        losses = self.as_method_sees(generation.outcomes, generation.repairs)
        self.update_method(generation.scaled, losses)
        self.note_estimate()
        self.record_edges()
