"""Keeping a pool supplied with calls, and reporting each one as it finishes."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import BrokenExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass, field

import numpy as np

from algorithms.core.outcomes import Outcomes
from algorithms.evaluation.jobs import Finished, Job, NoWorkersError, Pool
from algorithms.evaluation.objective import Objective, Reply
from stochbn.support import Floats, Ints, plain_text

Report = Callable[[Job, Reply], None]

_PIECES_FOR_AN_EXECUTOR = 32  # of a batch, if the executor's size is unknown
_COORDINATES_NAMED = 50


@dataclass
class Evaluations:
    """Finished evaluations, in the order in which they finished, by row or by ticket."""

    rows: list[int] = field(default_factory=list)
    values: list[float] = field(default_factory=list)
    wholes: list[Outcomes] = field(default_factory=list)  # empty if there are only values

    def add(self, rows: list[int], reply: Reply) -> None:
        """Take the reply for some rows."""
        if self.wholes or reply.whole is not None:
            if self.values and not self.wholes:
                self.wholes.append(Outcomes.of(self.values))
            self.wholes.append(reply.outcomes)
        self.rows += rows
        self.values += reply.values

    def missing(self, awaited: Ints) -> list[int]:
        """Those of the `awaited` rows that are not here."""
        rows: list[int] = awaited.tolist()
        return sorted(set(rows).difference(self.rows)) if self.rows else rows

    def ordered(self) -> tuple[Ints, Outcomes]:
        """Rows and their outcomes by row, so that ties break as in a serial run."""
        rows = np.array(self.rows, dtype=np.int64)
        order = rows.argsort()
        outcomes = Outcomes.join(self.wholes) if self.wholes else Outcomes.of(self.values)
        return rows[order], outcomes.take(order)

    def among(self, awaited: Ints) -> Evaluations:
        """The part that lies in the `awaited` rows, of which a smaller budget has fewer."""
        if set(self.rows) <= set(awaited.tolist()):
            return Evaluations(list(self.rows), list(self.values), list(self.wholes))
        rows, outcomes = self.ordered()
        kept = np.isin(rows, awaited)
        return Evaluations(
            rows[kept].tolist(), outcomes.values[kept].tolist(), [outcomes.take(kept)]
        )


class Evaluator:
    """Calls an objective in a pool, and starts no further call after `max_time` seconds.

    `names` are the variables', for messages.
    """

    def __init__(
        self, objective: Objective, pool: Pool, max_time: float, names: list[Hashable]
    ) -> None:
        self.objective, self._pool, self._names = objective, pool, names
        self._deadline = time.monotonic() + max_time

    @property
    def out_of_time(self) -> bool:
        """Whether the time limit has passed."""
        return time.monotonic() >= self._deadline

    def evaluate_rows(self, points: Floats, rows: list[int], report: Report) -> None:
        """Evaluate some rows of `points` (n, d); a batch is split between the workers."""
        pieces = (self._pool.size or _PIECES_FOR_AN_EXECUTOR) if self.objective.batch else math.inf
        length = max(math.ceil(len(rows) / pieces), 1)
        labels = (rows[start : start + length] for start in range(0, len(rows), length))
        jobs = (Job(part, points.take(part, axis=0)) for part in labels)
        self.evaluate(jobs, report, ahead=self._pool.queues)

    def evaluate_point(self, point: Floats) -> Reply:
        """Evaluate one point (d,), and wait for it."""
        replies: list[Reply] = []
        self.evaluate(iter([Job([0], point[None])]), lambda _, reply: replies.append(reply))
        return replies[0]

    def evaluate(self, jobs: Iterator[Job], report: Report, ahead: bool = False) -> None:
        """Draw a job whenever a worker is free, or all at once if `ahead`, until there are none.

        After an error or the time limit, the calls that are running are waited for and reported.
        """
        pool, errors, drawing = self._pool, list[BaseException](), True
        broken: list[Job] = []  # by an executor that lost a worker, and cannot say to which
        while True:
            try:
                while drawing and (ahead or pool.running < (pool.size or 1)):
                    if (job := next(jobs, None)) is None:
                        break
                    pool.submit(job)
            except Exception as error:
                errors.append(error)
                drawing = False
            if not pool.running:
                break
            try:
                news = pool.collect(self._deadline)
            except NoWorkersError as error:
                errors.append(error)
                break
            for finished in news:
                try:
                    report(finished.job, self._reply(finished))
                except BaseException as error:
                    if not isinstance(error, Exception) and error is not finished.error:
                        raise  # Ctrl-C waits for nothing
                    errors.append(error)
                    if isinstance(finished.error, BrokenExecutor):
                        broken.append(finished.job)
            if drawing and (errors or self.out_of_time):
                drawing = False
                pool.recall()
        if errors:
            if broken:
                errors[0].add_note(self._describe_breakage(broken))
            raise errors[0]

    def _reply(self, finished: Finished) -> Reply:
        points, error = finished.job.points, finished.error
        if error is None:
            return self.objective.read(finished.returned, len(points))
        if not finished.lost:
            raise error
        description = f"{error} at {self._describe(points)}"
        if self.objective.tolerant:
            return self.objective.failed(description, len(points))
        kind = TimeoutError if isinstance(error, TimeoutError) else BrokenProcessPool
        raise kind(f"{description}; with on_error='worst' such a point ranks worst")

    def _describe(self, points: Floats) -> str:
        pairs = zip(self._names[:_COORDINATES_NAMED], points[0].tolist(), strict=False)
        text = plain_text(", ".join(f"{name} = {value!r}" for name, value in pairs))
        text += ", ..." * (len(self._names) > _COORDINATES_NAMED)
        return text if len(points) == 1 else f"a batch of {len(points)} that begins with {text}"

    def _describe_breakage(self, jobs: list[Job]) -> str:
        points = "; ".join(self._describe(job.points) for job in jobs)
        return (
            f"The executor broke during the calls at {points}. It cannot be restarted from here, "
            "but with workers= and on_error='worst' a run survives a point that kills its worker."
        )
