"""One way to reach local processes, an executor or a Dask cluster."""

import functools
import os
import pickle
import queue
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from typing import Any

from stochbn.errors import InputError
from stochbn.support.checks import check_count, require
from stochbn.support.processes import Worker, dismiss, end_process, parent_watcher

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_SECONDS_BETWEEN_CHECKS = 1.0  # for a dead worker whose own children hold its pipe open


@contextmanager
def worker_pool(workers: int = 1, executor: Any = None) -> Iterator[Executor | None]:
    """Give an executor for the block, or None if the work is to be done in this process.

    `workers` local processes are started (-1: one a core); they accept lambdas and functions
    defined in a notebook. `executor` is instead a `concurrent.futures` executor, a Dask client
    or the address of a Dask scheduler. Only what was started here is shut down afterwards.
    """
    if executor is not None and workers != 1:
        raise InputError("give either workers or an executor, not both")
    if isinstance(executor, str):
        with require("distributed", "dask").Client(executor, set_as_default=False) as client:
            yield client.get_executor(pure=False)
    elif hasattr(executor, "get_executor"):
        yield executor.get_executor(pure=False)
    elif executor is not None:
        if not hasattr(executor, "submit"):
            raise InputError(
                "executor must be a concurrent.futures executor, a Dask client or a scheduler's "
                f"address, not {executor!r}"
            )
        yield executor
    elif workers == 1:
        yield None
    else:
        with LocalWorkers(workers).executor() as pool:
            yield pool


class LocalWorkers:
    """Starts processes for `workers` workers (-1: one a core that this process may use).

    They accept lambdas, share out the cores' threads, and leave when this process does.
    """

    def __init__(self, workers: int) -> None:
        from joblib.externals import loky

        cores = loky.cpu_count()  # it heeds a container's quota, as `os.cpu_count` does not
        self.count: int = cores if workers == -1 else check_count("workers", workers)
        share = str(max(1, cores // self.count))
        self._environment = {name: os.environ.get(name, share) for name in _THREAD_LIMITS}

    def start(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """A new process that calls `function(*arguments)`."""
        from joblib.externals.loky.backend import get_context

        prepare = parent_watcher()

        def work(*arguments: Any) -> None:
            prepare()
            function(*arguments)

        process = get_context("loky").Process(target=work, args=arguments, env=self._environment)
        process.start()
        return process

    @contextmanager
    def serving(self, function: bytes) -> Iterator[list[Worker]]:
        """All the workers, each ready to call a pickled function of one argument.

        After the block, idle workers are given time for their exit handlers, and others are ended.
        """
        workers: list[Worker] = []
        try:
            workers += (Worker(self.start, function) for _ in range(self.count))
            yield workers
        finally:
            dismiss(workers)

    @contextmanager
    def executor(self) -> Iterator[Executor]:
        """A pool of all the workers. An exception in the block ends them at once."""
        import cloudpickle

        with self.serving(cloudpickle.dumps(lambda task: pickle.loads(task)())) as workers:
            pool = _Executor(workers)
            try:
                yield pool
            except BaseException:
                pool.shutdown(wait=False, cancel_futures=True)
                for worker in workers:
                    worker.retire()
                raise
            finally:
                pool.shutdown()

    @staticmethod
    def end(process: Any) -> None:
        """Kill a worker or a `subprocess.Popen`, if it still runs, and what it has started."""
        end_process(process)


class _Executor(ThreadPoolExecutor):
    """Each thread hands its task to an idle worker, and waits for the answer."""

    def __init__(self, workers: list[Worker]) -> None:
        super().__init__(len(workers), "stochbn-worker")
        self._idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()
        for worker in workers:
            self._idle.put(worker)

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return super().submit(self._perform, functools.partial(function, *args, **kwargs))

    def _perform(self, task: Callable[[], Any]) -> Any:
        import cloudpickle

        contents, worker = cloudpickle.dumps(task), self._idle.get()
        try:
            worker.send(contents)
            while (answer := worker.receive(patience=_SECONDS_BETWEEN_CHECKS)) is None:
                pass
        finally:
            self._idle.put(worker)
        if answer.error is not None:
            raise BrokenProcessPool(str(answer.error)) if answer.died else answer.error
        return answer.returned
