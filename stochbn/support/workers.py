"""One way to reach local processes, an executor or a Dask cluster."""

import os
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Any

from stochbn.errors import InputError
from stochbn.support.checks import check_count, require

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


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
        with _local_processes(workers) as pool:
            yield pool


@contextmanager
def _local_processes(workers: int) -> Iterator[Executor]:
    from joblib.externals import loky
    from joblib.externals.loky.backend.utils import kill_process_tree

    cores = loky.cpu_count()
    count = cores if workers == -1 else check_count("workers", workers)
    share = str(max(1, cores // count))
    limits = {name: os.environ.get(name, share) for name in _THREAD_LIMITS}
    parent = os.getpid()

    def leave_with_parent() -> None:  # nested, so that workers get it without importing stochbn
        def watch() -> None:
            while os.getppid() == parent:
                time.sleep(0.2)
            os._exit(1)

        threading.Thread(target=watch, daemon=True).start()

    # On Windows a worker's parent may be a launcher, and an orphan keeps its parent's number.
    initializer = leave_with_parent if os.name == "posix" else None
    pool = loky.ProcessPoolExecutor(count, env=limits, initializer=initializer)
    try:
        yield pool
    except BaseException:
        # shutdown(kill_workers=True) hangs once a future has been cancelled.
        for process in list(pool._processes.values()):
            kill_process_tree(process)
        raise
    finally:
        pool.shutdown()
