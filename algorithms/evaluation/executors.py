"""Calls on a `concurrent.futures` executor."""

from __future__ import annotations

import math
import queue
from concurrent.futures import CancelledError, Future
from typing import Any

from algorithms.evaluation import portable
from algorithms.evaluation.jobs import SECONDS_BETWEEN_CHECKS, Call, Finished, Job, timed_out
from algorithms.evaluation.portable import ObjectiveTask, PortableCall


class ExecutorPool:
    """Runs jobs on an executor that belongs to the user.

    An executor does not say which worker gets a task. So the objective goes with as many tasks as
    there are workers, and again whenever a worker answers that it has none.
    """

    def __init__(self, call: Call, executor: Any, size: int | None, timeout: float | None) -> None:
        self._executor, self._size = executor, size
        self._timeout = math.inf if timeout is None else timeout
        self._call = PortableCall(call, timeout)
        self._unsupplied = size or 0
        self._jobs: dict[Future[Any], Job] = {}
        self._done: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()

    @property
    def running(self) -> int:
        return len(self._jobs)

    @property
    def size(self) -> int | None:
        return self._size

    @property
    def queues(self) -> bool:
        # Process pools cannot recall all that they have queued, so they get no more than can run.
        return self._size is None

    def submit(self, job: Job) -> None:
        self._send(job, supplies=self._unsupplied > 0)
        self._unsupplied -= 1

    def collect(self, deadline: float) -> list[Finished]:
        try:
            futures = [self._done.get(timeout=SECONDS_BETWEEN_CHECKS)]
        except queue.Empty:
            return []
        while not self._done.empty():
            futures.append(self._done.get())
        news = [self._read(self._jobs.pop(done), done) for done in futures if done in self._jobs]
        return [finished for finished in news if finished is not None]

    def recall(self) -> None:
        self._jobs = {future: job for future, job in self._jobs.items() if not future.cancel()}

    def close(self) -> None:
        """Cancel what is left. The executor stays open."""
        for future in self._jobs:
            future.cancel()

    def _send(self, job: Job, supplies: bool) -> None:
        future = self._executor.submit(ObjectiveTask(self._call, supplies), job.points)
        self._jobs[future] = job
        future.add_done_callback(self._done.put)

    def _read(self, job: Job, future: Future[Any]) -> Finished | None:
        if future.cancelled():
            return Finished(job, error=CancelledError("the executor cancelled a call"))
        if (error := future.exception()) is not None:
            return Finished(job, error=error)
        status, returned = future.result()
        if status == portable.NOT_SUPPLIED:
            self._send(job, supplies=True)
        elif status == portable.TIMED_OUT:
            return timed_out(job, self._timeout)
        return Finished(job, returned) if status == portable.DONE else None
