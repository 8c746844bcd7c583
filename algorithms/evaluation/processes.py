"""Local worker processes, each with one call at a time, so that any one can be replaced."""

from __future__ import annotations

import contextlib
import math
import multiprocessing
import os
import pickle
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from multiprocessing.connection import wait
from typing import Any

from algorithms.evaluation.jobs import Call, Finished, Job, pickled, timed_out
from stochbn.support import LocalWorkers

_SECONDS_TO_LEAVE = 5.0  # for an idle worker's exit handlers
_SECONDS_BETWEEN_CHECKS = 1.0  # for a dead worker whose own children hold its pipe open


class WorkerTracebackError(Exception):
    """Shows where in a worker an exception was raised."""


@dataclass(eq=False)
class _Worker:
    process: Any
    connection: Any
    supplied: bool = False  # it has been sent the objective
    ready: bool = False  # and has loaded it
    job: Job | None = None
    deadline: float = math.inf


class ProcessPool:
    """Sends the objective once to each worker, and replaces a worker that dies or overruns.

    The `timeout` of a call begins once its worker has loaded the objective.
    """

    queues = False

    def __init__(self, call: Call, local: LocalWorkers, timeout: float | None) -> None:
        self.size, self.running = local.count, 0
        self._local, self._timeout = local, math.inf if timeout is None else timeout
        self._objective = pickled(call)
        self._workers = [self._start() for _ in range(local.count)]

    def submit(self, job: Job) -> None:
        worker = next(worker for worker in self._workers if worker.job is None)
        if worker.ready and not worker.process.is_alive():  # no fault of this job's
            worker = self._replace(worker)
        worker.job = job
        self.running += 1
        with contextlib.suppress(OSError):  # `collect` will find that the worker has died
            if not worker.supplied:
                worker.supplied = True
                worker.connection.send_bytes(self._objective)
            worker.connection.send(job.points)
        worker.deadline = time.monotonic() + self._timeout if worker.ready else math.inf

    def collect(self) -> list[Finished]:
        busy = [(worker, worker.job) for worker in self._workers if worker.job is not None]
        patience = min(worker.deadline for worker, _ in busy) - time.monotonic()
        connections = [worker.connection for worker, _ in busy]
        heard = wait(connections, min(max(patience, 0), _SECONDS_BETWEEN_CHECKS))
        finished = []
        for worker, job in busy:
            if worker.connection in heard:
                news = self._receive(worker, job)
            elif time.monotonic() >= worker.deadline and not worker.connection.poll():
                self._replace(worker)
                news = timed_out(job, self._timeout)
            elif not heard and not worker.process.is_alive():
                news = self._bury(worker, job)
            else:
                continue
            if news is not None:
                worker.job = None
                self.running -= 1
                finished.append(news)
        return finished

    def recall(self) -> None:
        """Every job that was submitted has begun."""

    def close(self) -> None:
        """Let idle workers leave, and end the others."""
        for worker in self._workers:
            if worker.job is not None or not worker.ready:
                self._local.end(worker.process)
            worker.connection.close()
        deadline = time.monotonic() + _SECONDS_TO_LEAVE
        for worker in self._workers:
            worker.process.join(max(deadline - time.monotonic(), 0))
            self._local.end(worker.process)

    def _start(self) -> _Worker:
        ours, theirs = multiprocessing.Pipe()
        with theirs:
            return _Worker(self._local.start(_server(), theirs), ours)

    def _replace(self, worker: _Worker) -> _Worker:
        self._local.end(worker.process)
        worker.connection.close()
        fresh = self._workers[self._workers.index(worker)] = self._start()
        return fresh

    def _receive(self, worker: _Worker, job: Job) -> Finished | None:
        try:
            contents, trace = worker.connection.recv()
        except (EOFError, OSError):
            return self._bury(worker, job)
        if trace is not None:
            return Finished(job, error=_rebuilt(contents, trace))
        if not worker.ready:
            worker.ready, worker.deadline = True, time.monotonic() + self._timeout
            return None
        return Finished(job, pickle.loads(contents))

    def _bury(self, worker: _Worker, job: Job) -> Finished:
        worker.process.join(_SECONDS_TO_LEAVE)
        self._replace(worker)
        code = worker.process.exitcode
        cause = f"got signal {-code}" if code < 0 else f"exited with status {code}"
        when = "during the call" if worker.ready else "before it had loaded the objective"
        error = RuntimeError(f"a worker {cause} {when}")
        return Finished(job, error=error, lost=worker.ready)


def _rebuilt(contents: bytes, trace: str) -> BaseException:
    """A worker's exception or, if that does not survive pickling, one with the same text."""
    try:
        error: BaseException = pickle.loads(contents)
    except Exception:
        error = RuntimeError(trace.strip().splitlines()[-1])
    error.__cause__ = WorkerTracebackError(f"\n{trace}")
    return error


def _server() -> Callable[[Any], None]:
    """A worker's life. As a closure it is sent whole, so the worker need not import pandas."""

    def serve(connection: Any) -> None:
        import cloudpickle

        def report(error: BaseException) -> None:
            contents = b""
            with contextlib.suppress(Exception):
                contents = cloudpickle.dumps(error)
            connection.send((contents, "".join(traceback.format_exception(error))))

        if os.name == "posix":  # programs that the objective starts must not keep the pipe open
            os.set_inheritable(connection.fileno(), False)
        with contextlib.suppress(EOFError, OSError, KeyboardInterrupt):  # the run is over
            objective = connection.recv_bytes()
            try:
                call = pickle.loads(objective)
            except BaseException as error:
                connection.recv()
                return report(error)
            del objective
            connection.send((b"", None))
            while True:
                points = connection.recv()
                try:
                    connection.send((cloudpickle.dumps(call(points)), None))
                except BaseException as error:
                    report(error)

    return serve
