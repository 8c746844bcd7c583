"""Sixteen workers with uneven run times: synchronous against asynchronous runs."""

import heapq
import itertools
import sys
import time
import zlib
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from algorithms import SBNES, minimize
from benchmarks.common import publish
from benchmarks.sbnes.families import instance
from stochbn.support import Floats

WORKERS, SIGMA, DIMENSION, TARGET = 16, 0.7, 20, 1e-6
SEEDS = range(5)
MEDIAN_SECONDS, MOST_EVALUATIONS = 1.0, 100_000
POOL_MEDIAN_SECONDS, POOL_EVALUATIONS = 0.2, 800


def run_time(median: float) -> Callable[[Floats], float]:
    """A log-normal number of seconds that depends on the point alone."""
    return lambda x: median * np.random.default_rng(zlib.crc32(x.tobytes())).lognormal(0, SIGMA)


def to_the_target(family: str, seed: int, asynchronous: bool) -> tuple[float, int, float]:
    """Seconds on a simulated clock, evaluations and the workers' busy share, for one whole run."""
    problem, seconds_at = instance(family, DIMENSION, seed), run_time(MEDIAN_SECONDS)
    options: dict[str, Any] = {"target": TARGET, "seed": seed, "asynchronous": asynchronous}
    optimizer, order = (
        SBNES(problem.bounds, max_evals=MOST_EVALUATIONS, **options),
        itertools.count(),
    )
    now, busy, running = 0.0, 0.0, list[tuple[float, int, Floats]]()
    while optimizer.stop_reason is None:
        if asynchronous:
            while len(running) < WORKERS:
                points = optimizer.ask()
                heapq.heappush(running, (now + seconds_at(points[0]), next(order), points))
            now, _, points = heapq.heappop(running)
        else:
            points, free_at = optimizer.ask(), [now] * WORKERS
            for point in points:
                heapq.heapreplace(free_at, free_at[0] + seconds_at(point))
            now = max(free_at)
        busy += sum(map(seconds_at, points))
        optimizer.tell(points, problem.function(points))
    if not (result := optimizer.result).success:
        raise RuntimeError(f"{family}, seed {seed}: {result.message}")
    return now, result.nfev, busy / WORKERS / now


def speed() -> pd.DataFrame:
    """Medians over the seeds."""
    rows = []
    for family in ("Pairs", "Rotated ellipsoid"):
        for name, flag in (("synchronous", False), ("asynchronous", True)):
            runs = [to_the_target(family, seed, flag) for seed in SEEDS]
            seconds, calls, busy = np.median(runs, axis=0)
            rows.append((family, name, seconds, f"{calls:,.0f}", f"{busy:.0%}"))
    return pd.DataFrame(rows, columns=["Problem", "Run", "Seconds", "Evaluations", "Workers busy"])


@contextmanager
def workers_of(kind: str) -> Iterator[dict[str, Any]]:
    """The arguments of `minimize` for sixteen workers of some kind."""
    if kind == "Processes":
        yield {"workers": WORKERS}
    elif kind == "Threads":
        with ThreadPoolExecutor(WORKERS) as pool:
            yield {"executor": pool}
    else:
        with local_dask(2, WORKERS // 2) as client:
            yield {"executor": client}


@contextmanager
def local_dask(processes: int, threads: int) -> Iterator[Any]:
    """A client of a cluster that listens on this machine only."""
    from distributed import LocalCluster

    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": quiet}
    with (
        LocalCluster(n_workers=processes, threads_per_worker=threads, **options) as cluster,
        cluster.get_client() as client,
    ):
        yield client


def busy_share(kind: str) -> str:
    """From the first generation's end to the run's, which leaves out starting the workers."""
    seconds_at, marks = run_time(POOL_MEDIAN_SECONDS), []

    def objective(x: Floats) -> float:
        time.sleep(seconds_at(x))
        return float(x @ x + x[0] * x[1])

    def note(result: Any) -> None:
        marks.append((time.perf_counter(), sum(map(seconds_at, result.population))))

    bounds = [(-5.0, 5.0)] * DIMENSION
    minimize(np.sum, bounds, max_evals=POOL_EVALUATIONS, asynchronous=True)  # load compiled code
    with workers_of(kind) as workers:
        options = {"asynchronous": True, "callback": note, "seed": 0, **workers}
        minimize(objective, bounds, max_evals=POOL_EVALUATIONS, **options)
    times, slept = np.array(marks).T
    return f"{slept[1:].sum() / WORKERS / (times[-1] - times[0]):.0%}"


def pools() -> pd.DataFrame:
    """The busy share with each kind of worker."""
    rows = [(kind, busy_share(kind)) for kind in ("Threads", "Processes", "Dask")]
    return pd.DataFrame(rows, columns=["Workers", "Busy"])


if __name__ == "__main__":
    for part in (speed, pools):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            publish("parallel", f"asynchronous-{part.__name__}", part())
