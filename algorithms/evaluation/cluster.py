"""Calls on a Dask cluster."""

from __future__ import annotations

import asyncio
import contextlib
import math
import secrets
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from algorithms.evaluation.executors import ExecutorPool
from algorithms.evaluation.jobs import Call, Finished, Job, NoWorkersError
from algorithms.evaluation.portable import shelf_finder
from stochbn.support import Floats, require

_SECONDS_BETWEEN_COUNTS = 1.0  # of the cluster's threads
# Without a time limit, a cluster that has lost all its workers is given this long to find one.
_SECONDS_FOR_A_WORKER = 30.0
_TRIED_BEFORE = "tried before"  # the status of a task whose first attempt never ended


class _ClientExecutor:
    """Standard futures for a client's tasks.

    Those of Dask's own executor never finish if a result is lost with its worker and the second
    attempt at it fails.
    """

    def __init__(self, client: Any, only_once: bool) -> None:
        self._client, self._only_once = client, only_once

    def submit(self, task: Call, points: Floats) -> Future[Any]:
        key = f"objective-{secrets.token_hex(16)}"
        call = (_first_attempt(), key, task) if self._only_once else (task,)
        remote = self._client.submit(*call, points, key=key)

        async def fetch() -> Any:
            return await self._client.gather(remote, asynchronous=True)

        return asyncio.run_coroutine_threadsafe(fetch(), self._client.loop.asyncio_loop)


def _first_attempt() -> Callable[[str, Call, Floats], Any]:
    """A closure that runs a task unless it was begun before, on a worker that died under it.

    Dask would try the task on worker after worker. A mark on the scheduler outlives each of them.
    """

    def attempt(key: str, task: Call, points: Floats) -> Any:
        import distributed

        begun = distributed.Event(key)
        try:
            if begun.is_set():
                return _TRIED_BEFORE, None
            begun.set()
            return task(points)
        finally:
            begun.clear()

    return attempt


class DaskPool(ExecutorPool):
    """A large objective reaches each worker, present or future, as a plugin.

    Dask blames a worker's death on every task that it held. So a task that Dask gives up is tried
    once more, with no other such task running, before its point is blamed. If `tolerant`, a task
    that was running when its worker died is blamed at once.
    """

    def __init__(self, call: Call, client: Any, timeout: float | None, tolerant: bool) -> None:
        super().__init__(call, _ClientExecutor(client, tolerant), None, timeout)
        self._client, self._distributed = client, require("distributed", "dask")
        self._counted = -math.inf
        self._last_staffed: float | None = None  # when the cluster was last seen with a worker
        self._suspects: deque[Job] = deque()
        self._on_trial: Job | None = None
        if self._call.is_large:
            client.register_plugin(self._plugin(), name=self._call.key)

    @property
    def size(self) -> int:
        return self._count_threads() or 1

    def _count_threads(self) -> int:
        if time.monotonic() - self._counted > _SECONDS_BETWEEN_COUNTS:
            self._size, self._counted = sum(self._client.nthreads().values()), time.monotonic()
            self._last_staffed = self._counted if self._size else self._last_staffed
        return self._size or 0

    @property
    def queues(self) -> bool:
        return True  # an adaptive cluster grows with its queue

    def submit(self, job: Job) -> None:
        self._count_threads()
        super().submit(job)

    def collect(self, deadline: float) -> list[Finished]:
        if (finished := super().collect(deadline)) or self._count_threads() or not self._jobs:
            return finished
        # A cluster that has had no worker yet, or that adapts, may be waiting in a job queue.
        adapts = getattr(getattr(self._client, "cluster", None), "_adaptive", None) is not None
        if deadline == math.inf and self._last_staffed is not None and not adapts:
            deadline = self._last_staffed + _SECONDS_FOR_A_WORKER
        if time.monotonic() >= deadline:
            ever = self._last_staffed is not None
            raise NoWorkersError(f"the Dask cluster has no worker{' left' * ever}")
        return []

    def recall(self) -> None:
        """Cancelling would also lose the running calls, so the workers skip the others instead."""
        find_shelf, key = shelf_finder(), self._call.key
        self._suspects.clear()
        if self._jobs:
            self._client.run(lambda: find_shelf().update(recalled=key), on_error="ignore")

    def close(self) -> None:
        super().close()
        if self._call.is_large:
            with contextlib.suppress(Exception):  # a cluster that has gone holds nothing
                self._client.unregister_worker_plugin(self._call.key)

    def _plugin(self) -> Any:
        find_shelf, key, contents = shelf_finder(), self._call.key, self._call.contents

        class Objective(self._distributed.WorkerPlugin):  # type: ignore[name-defined]
            def __init__(self, contents: bytes) -> None:
                self.contents = contents

            def setup(self, worker: Any) -> None:
                find_shelf()["objectives"][key] = self.contents
                del self.contents

            def teardown(self, worker: Any) -> None:
                find_shelf()["objectives"].pop(key, None)

        return Objective(contents)

    def _read(self, job: Job, future: Future[Any]) -> Finished | None:
        finished = super()._read(job, future)
        if finished is None and not future.exception() and future.result()[0] == _TRIED_BEFORE:
            error = RuntimeError("the call ended with its worker dying")
            finished = Finished(job, error=error, lost=True)
        if finished is not None and isinstance(finished.error, self._distributed.KilledWorker):
            if job is self._on_trial:
                finished = Finished(job, error=RuntimeError("workers kept dying"), lost=True)
            else:
                self._suspects.append(job)
                finished = None
        if self._suspects and not any(job is self._on_trial for job in self._jobs.values()):
            self._on_trial = self._suspects.popleft()
            self._send(self._on_trial, supplies=False)
        return finished
