"""Calls in local worker processes, each of which can be replaced without harm to the others."""

from __future__ import annotations

import math
import time
from multiprocessing.connection import wait

from algorithms.evaluation.jobs import SECONDS_BETWEEN_CHECKS, Finished, Job, timed_out
from stochbn.support import Worker


class ProcessPool:
    """Gives each job to an idle worker, and replaces a worker that overruns.

    The `timeout` of a call begins once its worker has loaded the objective.
    """

    queues = False

    def __init__(self, workers: list[Worker], timeout: float | None) -> None:
        self.size, self._workers = len(workers), workers
        self._timeout = math.inf if timeout is None else timeout
        self._jobs: dict[Worker, Job] = {}
        self._deadlines: dict[Worker, float] = {}

    @property
    def running(self) -> int:
        return len(self._jobs)

    def submit(self, job: Job) -> None:
        worker = next(worker for worker in self._workers if worker not in self._jobs)
        self._jobs[worker] = job
        worker.send(job.points)
        self._deadlines[worker] = time.monotonic() + self._timeout if worker.ready else math.inf

    def collect(self, deadline: float) -> list[Finished]:
        patience = min(self._deadlines[worker] for worker in self._jobs) - time.monotonic()
        connections = [worker.connection for worker in self._jobs]
        heard = wait(connections, min(max(patience, 0), SECONDS_BETWEEN_CHECKS))
        finished = []
        for worker, job in list(self._jobs.items()):
            if (news := self._news(worker, job, worker.connection in heard, not heard)) is not None:
                del self._jobs[worker]
                finished.append(news)
        return finished

    def recall(self) -> None:
        """Every job that was submitted has begun."""

    def _news(self, worker: Worker, job: Job, has_spoken: bool, all_quiet: bool) -> Finished | None:
        overdue, was_ready = time.monotonic() >= self._deadlines[worker], worker.ready
        if not (has_spoken or overdue or all_quiet):
            return None
        if (answer := worker.receive(None if has_spoken else 0)) is not None:
            return Finished(job, *answer)
        if overdue:
            worker.restart()
            return timed_out(job, self._timeout)
        if worker.ready and not was_ready:
            self._deadlines[worker] = time.monotonic() + self._timeout
        return None
