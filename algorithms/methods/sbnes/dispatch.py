"""SBN-ES one point at a time, for workers that do not wait for each other.

Each strand of a phase has a batch, whose points go out as workers come free. While the last are
awaited, the other workers evaluate samples of the strategy, which learns from them in their order
of arrival. With one worker this is the ordinary run.
"""

from collections import deque

import numpy as np

from algorithms.methods.sbnes.base import parameters
from algorithms.methods.sbnes.base.phase import Phase
from algorithms.methods.sbnes.search import Search
from algorithms.methods.sbnes.strategy.evolution import Evolution
from stochbn.support import Floats


class _Batch:
    """A strand's points, and the values that have arrived; NaN stands for the others."""

    def __init__(self, phase: Phase) -> None:
        self.phase, self.measuring = phase, phase.measuring
        self.points = phase.propose().copy()
        self.values = np.full(len(self.points), np.nan)
        self.needed = min(len(self.points), phase.quorum)
        self.waiting = deque(range(len(self.points)))
        self.idle = 0  # the requests for a point since the last one went out


class _Pair:
    """Two mirrored points of a run's strategy, and their values so far."""

    def __init__(self, run: Evolution, rng: np.random.Generator) -> None:
        self.run = run
        self.step, self.points = run.strategy.propose_pair(rng)
        self.values = np.full(2, np.nan)


class Dispatcher:
    """Hands out the points of a `search` by ticket, and passes their values on."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._batches: list[_Batch] = []  # one for each strand, oldest first
        self._out: dict[int, tuple[_Batch | _Pair, int]] = {}
        self._half_out: _Pair | None = None
        self._arrived: list[_Pair] = []

    def propose(self, ticket: int) -> tuple[Floats | None, bool]:
        """A point (d,) if there is one worth evaluating, and whether it is a measurement."""
        search, state = self._search, self._search.state
        for batch in self._open_batches():
            batch.idle += 1
            if batch.idle > parameters.OVERDUE_CALLS * state.workers:  # a result may never come
                batch.waiting.extend(np.flatnonzero(np.isnan(batch.values)).tolist())
            if batch.waiting:
                row, batch.idle = batch.waiting.popleft(), 0
                self._out[ticket] = batch, row
                return batch.points[row], batch.measuring
        if (run := search.sampling_run()) is None:
            return None, False
        pair, row = self._half_out, 1
        if pair is None or pair.run is not run:
            pair, row = _Pair(run, state.rng), 0
        self._half_out, self._out[ticket] = None if row else pair, (pair, row)
        return pair.points[row], False

    def update(self, ticket: int, point: Floats, value: float) -> None:
        """Take the value of a ticket's `point`."""
        search, (origin, row) = self._search, self._out.pop(ticket)
        if isinstance(origin, _Pair):
            origin.values[row] = value
            if origin.run is search.phase:
                search.note(point[None], origin.values[row : row + 1])
            if not np.isnan(origin.values).any():
                self._arrived.append(origin)
        elif origin in self._batches and origin.phase in search.phase.strands:
            self._enter(origin, row, point, value)
        self._learn_from_pairs()

    def _open_batches(self) -> list[_Batch]:
        phase = self._search.phase
        self._batches = [batch for batch in self._batches if batch.phase in phase.strands]
        if phase.measuring or self._search.state.workers == 1:
            served = [batch.phase for batch in self._batches]
            self._batches += [_Batch(strand) for strand in phase.strands if strand not in served]
        return self._batches

    def _enter(self, batch: _Batch, row: int, point: Floats, value: float) -> None:
        if not np.isnan(batch.values[row]):
            return
        batch.points[row], batch.values[row] = point, value
        self._search.note(point[None], batch.values[row : row + 1])
        batch.needed -= 1
        if not batch.needed:
            self._batches.remove(batch)
            batch.phase.update(batch.points, batch.values)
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
            values = np.transpose([pair.values for pair in pairs]).ravel()[:population]
            run.learn(np.transpose([pair.step for pair in pairs]), values)
            # Steps that arrive several generations late would make the strategy overshoot.
            if (workers := self._search.state.workers) > population:
                run.strategy.resize(workers + workers % 2)
            self._search.move_on()
