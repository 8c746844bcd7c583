"""SBN-ES one point at a time, for workers that do not wait for each other.

Each part of a phase has a batch, whose points go out as workers come free. While the last are
awaited, the other workers evaluate samples of the strategy, which learns from them in their order
of arrival. With one worker this is the ordinary run.
"""

from collections import deque

import numpy as np

from algorithms.core.outcomes import Outcomes
from algorithms.methods.sbnes.base import parameters
from algorithms.methods.sbnes.base.evaluations import Evaluations
from algorithms.methods.sbnes.base.phase import Phase
from algorithms.methods.sbnes.search import Search
from algorithms.methods.sbnes.strategy.evolution import Evolution
from stochbn.support import Floats


class _Awaited:
    """Some `points` (n, d) that go out one by one, and the outcomes that have arrived."""

    def __init__(self, points: Floats) -> None:
        self.points, self.missing = points, np.ones(len(points), dtype=bool)
        self.outcomes = Outcomes.of(np.full(len(points), np.nan))

    def enter(self, row: int, arrival: Evaluations) -> None:
        self.points[row], self.missing[row] = arrival.points[0], False
        self.outcomes = self.outcomes.put(slice(row, row + 1), arrival.outcomes)


class _Batch(_Awaited):
    """The points of a phase, of which it still `needs` so many."""

    def __init__(self, phase: Phase) -> None:
        self.phase, self.measuring = phase, phase.measuring
        super().__init__(phase.propose().copy())
        self.needs = min(len(self.points), phase.quorum)
        self.waiting = deque(range(len(self.points)))
        self.idle = 0  # the requests for a point since the last one went out


class _Pair(_Awaited):
    """Two mirrored points of a run's strategy."""

    def __init__(self, run: Evolution, rng: np.random.Generator) -> None:
        self.run, (self.step, points) = run, run.strategy.propose_pair(rng)
        super().__init__(points)


class Dispatcher:
    """Hands out the points of a `search` by ticket, and passes their outcomes on."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._batches: list[_Batch] = []  # one for each part of the phase, oldest first
        self._out: dict[int, tuple[_Batch | _Pair | None, int]] = {}
        self._half_out: _Pair | None = None
        self._arrived: list[_Pair] = []

    @property
    def calls_out(self) -> int:
        """The points that await their outcome."""
        return len(self._out)

    def propose(self, ticket: int) -> tuple[Floats | None, bool]:
        """A point (d,) if there is one worth evaluating, and whether it is a measurement."""
        search, state = self._search, self._search.state
        for batch in self._open_batches():
            batch.idle += 1
            if batch.idle > parameters.OVERDUE_CALLS * state.workers:  # a result may never come
                batch.waiting.extend(np.flatnonzero(batch.missing).tolist())
            if batch.waiting:
                row, batch.idle = batch.waiting.popleft(), 0
                self._out[ticket] = batch, row
                return batch.points[row], batch.measuring
        if (point := search.phase.spare()) is not None:
            self._out[ticket] = None, 0
            return point, True
        if (run := search.sampling_run()) is None:
            return None, False
        pair, row = self._half_out, 1
        if pair is None or pair.run is not run:
            pair, row = _Pair(run, state.rng), 0
        self._half_out, self._out[ticket] = None if row else pair, (pair, row)
        return pair.points[row], False

    def update(self, ticket: int, arrival: Evaluations) -> None:
        """Take the one evaluation of a ticket."""
        search, (origin, row) = self._search, self._out.pop(ticket)
        if isinstance(origin, _Pair):
            origin.enter(row, arrival)
            if origin.run is search.main_phase:
                search.note(arrival)
                search.move_on()
            if not origin.missing.any():
                self._arrived.append(origin)
        elif origin in self._batches and origin.phase in search.phase.parts and origin.missing[row]:
            self._enter(origin, row, arrival)
        elif search.main_phase.learns_from_any_point:
            search.note(arrival)
        self._learn_from_pairs()

    def _open_batches(self) -> list[_Batch]:
        phase = self._search.phase
        self._batches = [batch for batch in self._batches if batch.phase in phase.parts]
        if phase.measuring or self._search.state.workers == 1:
            served = [batch.phase for batch in self._batches]
            self._batches += [_Batch(part) for part in phase.parts if part not in served]
        return self._batches

    def _enter(self, batch: _Batch, row: int, arrival: Evaluations) -> None:
        batch.enter(row, arrival)
        self._search.note(arrival)
        batch.needs -= 1
        if batch.phase not in self._search.phase.parts:
            self._search.move_on()
        elif not batch.needs:
            self._batches.remove(batch)
            whole = Evaluations.of(batch.points, batch.outcomes)
            whole.values[batch.missing] = np.nan
            batch.phase.update(whole)
            self._search.move_on()

    def _learn_from_pairs(self) -> None:
        if not self._arrived or (run := self._search.sampling_run()) is None:
            self._arrived = []
            return
        self._arrived = [pair for pair in self._arrived if pair.run is run]
        population = run.strategy.population
        generation_is_out = not all(batch.measuring for batch in self._batches)
        if 2 * len(self._arrived) >= population and not generation_is_out:
            pairs, self._arrived = self._arrived[-((population + 1) // 2) :], []
            # A generation holds the first point of each pair, and then their mirror images.
            rows = np.arange(2 * len(pairs)).reshape(-1, 2).T.ravel()[:population]
            points = np.vstack([pair.points for pair in pairs])[rows]
            outcomes = Outcomes.join([pair.outcomes for pair in pairs]).take(rows)
            run.learn(np.transpose([pair.step for pair in pairs]), Evaluations.of(points, outcomes))
            # Steps that arrive several generations late would make the strategy overshoot.
            if (workers := self._search.state.workers) > population:
                run.strategy.resize(workers + workers % 2)
            self._search.move_on()
