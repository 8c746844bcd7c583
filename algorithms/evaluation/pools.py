"""Where the objective is called: here, in local processes, on an executor or on Dask."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

from algorithms.evaluation.cluster import DaskPool
from algorithms.evaluation.executors import ExecutorPool
from algorithms.evaluation.jobs import Call, InlinePool, Pool, pickled
from algorithms.evaluation.processes import ProcessPool
from stochbn import InputError
from stochbn.support import (
    LocalWorkers,
    check_count,
    check_number,
    require,
    worker_pool,
)


@contextmanager
def open_pool(
    call: Call, workers: int, executor: Any, timeout: float | None, tolerant: bool
) -> Iterator[Pool]:
    """A pool that makes calls for the length of the block.

    With an executor that does not tell its size, `workers` may. A time limit on a call needs a
    process that can be ended, so it starts one even for `workers=1`. If `tolerant`, a point
    that kills its worker ranks worst, and so is not worth a second attempt.
    """
    if timeout is not None and not check_number("timeout", timeout, 0):
        raise InputError("timeout must be above 0 seconds")
    timeout = None if timeout == math.inf else timeout
    if executor is None and workers == 1 and timeout is None:
        yield InlinePool(call)
    elif executor is None:
        with LocalWorkers(workers).serving(pickled(call)) as processes:
            yield ProcessPool(processes, timeout)
    elif isinstance(executor, str) or hasattr(executor, "get_executor"):
        _refuse_workers(workers)
        with (
            _dask_client(executor) as client,
            closing(DaskPool(call, client, timeout, tolerant)) as cluster,
        ):
            yield cluster
    else:
        size = getattr(executor, "_max_workers", None)  # the standard pools, and loky's
        if size is not None:
            _refuse_workers(workers)
        elif workers != 1:
            size = check_count("workers", workers)
        with (
            worker_pool(executor=executor) as checked,
            closing(ExecutorPool(call, checked, size, timeout)) as pool,
        ):
            yield pool


def _refuse_workers(workers: int) -> None:
    if workers != 1:
        raise InputError("give either workers or an executor, not both")


@contextmanager
def _dask_client(executor: Any) -> Iterator[Any]:
    if isinstance(executor, str):
        with require("distributed", "dask").Client(executor, set_as_default=False) as client:
            yield client
    else:
        yield executor
