"""Calls on a Dask cluster."""

from __future__ import annotations

import asyncio
import contextlib
import math
import secrets
import time
from collections import deque
from concurrent.futures import Future
from typing import Any

from algorithms.evaluation.executors import ExecutorPool
from algorithms.evaluation.jobs import Call, Finished, Job
from algorithms.evaluation.portable import shelf_finder
from stochbn.support import Floats, require

_SECONDS_BETWEEN_COUNTS = 1.0  # of the cluster's threads


class _ClientExecutor:
    """Standard futures for a client's tasks.

    Those of Dask's own executor never finish if a result is lost with its worker and the second
    attempt at it fails.
    """

    def __init__(self, client: Any) -> None:
        self._client = client

    def submit(self, task: Call, points: Floats) -> Future[Any]:
        remote = self._client.submit(task, points, key=f"objective-{secrets.token_hex(16)}")

        async def fetch() -> Any:
            return await self._client.gather(remote, asynchronous=True)

        return asyncio.run_coroutine_threadsafe(fetch(), self._client.loop.asyncio_loop)


class DaskPool(ExecutorPool):
    """A large objective reaches each worker, present or future, as a plugin.

    Dask blames a worker's death on every task that it held. So a task that Dask gives up is tried
    once more, with no other such task running, before its point is blamed.
    """

    def __init__(self, call: Call, client: Any, timeout: float | None) -> None:
        super().__init__(call, _ClientExecutor(client), None, timeout)
        self._client, self._distributed = client, require("distributed", "dask")
        self._counted = -math.inf
        self._suspects: deque[Job] = deque()
        self._on_trial: Job | None = None
        if self._call.is_large:
            client.register_plugin(self._plugin(), name=self._call.key)

    @property
    def size(self) -> int:
        if time.monotonic() - self._counted > _SECONDS_BETWEEN_COUNTS:
            self._size, self._counted = sum(self._client.nthreads().values()), time.monotonic()
        return self._size or 1

    @property
    def queues(self) -> bool:
        return True  # an adaptive cluster grows with its queue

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
