"""Time and memory on very wide and very long tables."""

import resource
import tracemalloc
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.common import cpu_seconds, publish
from benchmarks.learners.methods import distance, flop, one_dag
from benchmarks.networks import random_network
from stochbn import learn
from stochbn.graphs import cpdag
from stochbn.learners import OrderSearch


def wide(rng: np.random.Generator) -> pd.DataFrame:
    """Return time, errors and the process's peak memory (on Linux) for 1,000 variables."""
    data, truth = random_network(1000, 4, rng).table(5000, rng)
    one_dag(OrderSearch(), data[:, :10])
    seconds, dag = cpu_seconds(partial(one_dag, OrderSearch(), data))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    peer_seconds, pattern = cpu_seconds(partial(flop, data, restarts=0))
    lines = [
        ("`OrderSearch`", seconds, distance(cpdag(dag), truth), f"{peak:.0f}"),
        ("FLOP, no restarts", peer_seconds, distance(pattern, truth), ""),
    ]
    return pd.DataFrame(lines, columns=["Learner", "Seconds", "SHD", "Whole process, MB"])


def long(rng: np.random.Generator) -> pd.DataFrame:
    """Return the time of `learn` on 50 columns, and its peak memory with the table counted."""
    data, _ = random_network(50, 4, rng).table(1_000_000, rng)
    learn(data[:100, :10])
    lines = []
    for rows in 10_000, 100_000, 1_000_000:
        frame = pd.DataFrame(data[:rows])
        seconds, _ = cpu_seconds(partial(learn, frame))
        tracemalloc.start()
        learn(frame)
        peak, size = tracemalloc.get_traced_memory()[1], data[:rows].nbytes
        tracemalloc.stop()
        lines.append((f"{rows:,}", seconds, size / 1e6, 1 + peak / size))
    return pd.DataFrame(lines, columns=["Rows", "Seconds", "Table, MB", "Peak ÷ table"])


def main() -> None:
    """Publish both tables."""
    rng = np.random.default_rng(0)
    publish("learners", "wide", wide(rng))
    publish("learners", "long", long(rng))


if __name__ == "__main__":
    main()
