"""What the bookkeeping of a run costs, with and without a checkpoint."""

import statistics
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from algorithms import minimize
from benchmarks.common import cpu_seconds, publish

BOUNDS = [(-5.0, 5.0)] * 10
QUICK_EVALUATIONS = 20_000


def bookkeeping() -> pd.DataFrame:
    """CPU time an evaluation on a function that costs next to nothing."""
    run = partial(minimize, lambda x: x @ x, BOUNDS, max_evals=QUICK_EVALUATIONS, seed=0)

    def microseconds(function: Callable[[], Any]) -> float:
        return float(1e6 * cpu_seconds(function)[0] / QUICK_EVALUATIONS)

    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, str(repeat)) for repeat in range(5)]
        times = {
            "No checkpoint": [microseconds(run) for _ in paths],
            "Saving every evaluation": [microseconds(partial(run, checkpoint=p)) for p in paths],
            "Resuming": [microseconds(partial(run, checkpoint=p)) for p in paths],
        }
        size = round(paths[0].stat().st_size / QUICK_EVALUATIONS)
    rows = [
        (name, round(statistics.median(repeats), 1), size if "Saving" in name else "")
        for name, repeats in times.items()
    ]
    return pd.DataFrame(rows, columns=["Run", "CPU µs an evaluation", "Bytes an evaluation"])


if __name__ == "__main__":
    minimize(np.sum, BOUNDS, max_evals=2000, seed=0)  # load the compiled code
    publish("parallel", "bookkeeping", bookkeeping())
