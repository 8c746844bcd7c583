"""Evaluating a generation here or on workers, with each result reported as it arrives."""

from __future__ import annotations

import itertools
import math
import queue
import time
from collections.abc import Callable
from concurrent.futures import Executor, Future
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from algorithms.core.objective import Objective, Outcome
from algorithms.core.parcel import Parcel
from stochbn.support import Floats, Ints

Report = Callable[[list[int], Outcome], None]

_PIECES_FOR_AN_EXECUTOR = 32
_QUICK_SECONDS = 0.2


@dataclass
class Evaluations:
    """The finished evaluations of one generation, in the order in which they finished."""

    rows: list[int] = field(default_factory=list)
    values: list[float] = field(default_factory=list)
    violations: list[float] = field(default_factory=list)  # empty without constraints

    def add(self, rows: list[int], outcome: Outcome) -> None:
        """Take the outcome of some rows."""
        self.rows += rows
        self.values += outcome.values
        self.violations += outcome.violations

    def missing(self, awaited: Ints) -> list[int]:
        """Those of the `awaited` rows that are not here."""
        rows: list[int] = awaited.tolist()
        return sorted(set(rows).difference(self.rows)) if self.rows else rows

    def ordered(self) -> tuple[Ints, Floats, Floats | None]:
        """Rows, values and violations by row, so that ties break as in a serial run."""
        rows = np.array(self.rows, dtype=np.int64)
        order = rows.argsort()
        violations = np.array(self.violations)[order] if self.violations else None
        return rows[order], np.array(self.values)[order], violations

    def among(self, awaited: Ints) -> Evaluations:
        """The part that lies in the `awaited` rows, of which a smaller budget has fewer."""
        kept = np.isin(self.rows, awaited).tolist()
        columns: list[list[Any]] = [self.rows, self.values, self.violations]
        return Evaluations(*(list(itertools.compress(column, kept)) for column in columns))


class Evaluator:
    """Calls an objective on rows of points, and sends no further call after `max_time` seconds.

    `workers` is the size of the `pool`, or None if that is not known.
    """

    def __init__(
        self, objective: Objective, pool: Executor | None, workers: int | None, max_time: float
    ) -> None:
        self._objective = objective
        self._parcel = Parcel(objective.call)
        self._pool = pool
        self._workers = workers
        self._most_sent = workers  # calls in the pool at once; None for no limit
        self._deadline = time.monotonic() + max_time
        if pool is not None and workers is not None:
            pool.submit(int)  # local workers now start while the method loads its compiled code

    @property
    def out_of_time(self) -> bool:
        """Whether the time limit has passed."""
        return time.monotonic() >= self._deadline

    def evaluate(self, points: Floats, rows: list[int], report: Report) -> None:
        """Evaluate some rows of `points` (n, d), and call `report` for each finished piece."""
        if self._pool is not None:
            self._on_workers(self._pool, points, rows, report)
        elif self._objective.batch:
            report(rows, self._objective(points.take(rows, axis=0)))
        else:
            for row in rows:
                report([row], self._objective(points[row : row + 1]))
                if self.out_of_time:
                    return

    def _pieces(self, rows: list[int]) -> list[list[int]]:
        count = (self._workers or _PIECES_FOR_AN_EXECUTOR) if self._objective.batch else len(rows)
        size = math.ceil(len(rows) / count)
        return [rows[start : start + size] for start in range(0, len(rows), size)]

    def _on_workers(self, pool: Executor, points: Floats, rows: list[int], report: Report) -> None:
        """After an error or the time limit, calls already running are waited for and kept."""
        pieces = iter(self._pieces(rows))
        running: dict[Future[Any], list[int]] = {}
        finished: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
        failure: BaseException | None = None
        began = time.monotonic()

        def start(count: int | None) -> None:
            for piece in itertools.islice(pieces, count):
                future = pool.submit(self._parcel, points[piece])
                running[future] = piece
                future.add_done_callback(finished.put)

        try:
            # Pools cannot recall what they have queued, so ours get no more than they can run,
            # unless calls are so quick that a worker's wait for the next one would tell.
            start(self._most_sent)
            while running:
                future = finished.get()
                if future not in running:
                    continue
                piece = running.pop(future)
                if future.exception() is None:
                    report(piece, self._objective.read(future.result(), len(piece)))
                failure = failure or future.exception()
                if failure is None and not self.out_of_time:
                    start(1)
                else:
                    running = {call: work for call, work in running.items() if not call.cancel()}
        finally:
            for future in running:
                future.cancel()
        if failure is not None:
            raise failure
        if self._workers is not None:
            quick = time.monotonic() - began < _QUICK_SECONDS * math.ceil(len(rows) / self._workers)
            self._most_sent = self._workers * (2 if quick else 1)
