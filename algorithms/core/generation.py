"""One generation between its proposal and its last evaluation."""

from __future__ import annotations

from collections import defaultdict, deque

import numpy as np

from algorithms.core.space import Space
from stochbn import InputError
from stochbn.support import Floats, Ints


class Generation:
    """Points as the method sees them (`scaled`) and as the objective does (`points`).

    `waiting` holds the rows that have no value yet, in order. They may be told in any order and
    in any number of calls.
    """

    def __init__(self, scaled: Floats, space: Space) -> None:
        self.scaled = scaled
        self.points = space.decode(scaled)
        self.waiting = np.arange(len(scaled))
        self.keys = np.empty(len(scaled))
        self.values = np.empty(0)  # of the evaluations so far, in the order told
        self._space = space

    def place(self, rows: Ints, points: Floats) -> None:
        """Put points in the user's units in the place of some proposals."""
        self.points[rows], self.scaled[rows] = points, self._space.encode(points)

    def match(self, points: Floats) -> Ints:
        """The waiting rows of `points` (n, d); those never proposed take the first ones left."""
        if len(points) > len(self.waiting):
            raise InputError(
                f"tell got {len(points)} points, but only {len(self.waiting)} await a value"
            )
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

    def settle(self, rows: Ints, keys: Floats) -> None:
        """Take the ranking keys of some waiting rows."""
        self.keys[rows] = keys
        everything = len(rows) == len(self.waiting)
        self.waiting = rows[:0] if everything else np.setdiff1d(self.waiting, rows)

    def begin_run(self, earlier: tuple[Floats, Floats] | None) -> None:
        """Lead with x0, and settle the proposals whose keys are known from `earlier` points."""
        if self._space.x0 is not None:
            self.place(self.waiting[:1], self._space.x0[None])
        if earlier is not None:
            known = {point.tobytes(): key for point, key in zip(*earlier, strict=True)}
            keys = np.array([known.get(point.tobytes(), np.nan) for point in self.scaled])
            rows = np.flatnonzero(~np.isnan(keys))[: len(keys) - 1]  # something must be asked for
            self.settle(rows, keys[rows])
