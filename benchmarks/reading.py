"""`read_table` beside `pandas.read_csv` on 100 MB files."""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.common import cpu_seconds, publish
from stochbn import read_table

SIZE = 100_000_000
REPEATS = 5


def tables() -> dict[str, tuple[pd.DataFrame, dict[str, Any]]]:
    """Blocks of rows, and the options with which pandas writes and reads each."""
    rng = np.random.default_rng(0)
    floats = pd.DataFrame(rng.normal(size=(5000, 50))).add_prefix("x")
    short = floats.iloc[:, :10].round(4)
    labelled = short.mask(rng.random(short.shape) < 0.02)
    labelled.insert(0, "site", rng.choice(["north", "south", "east"], len(short)))
    labelled.insert(0, "sample", [f"S{number}" for number in rng.integers(10**9, size=len(short))])
    return {
        "50 columns, 17 digits": (floats, {}),
        "10 columns, 4 decimals": (short, {}),
        "the same, 2 text columns, 2% gaps": (labelled, {}),
        "semicolons and decimal commas": (floats, {"sep": ";", "decimal": ","}),
    }


def best_times(readers: list[Callable[[], pd.DataFrame]]) -> np.ndarray:
    """(readers, 2) least processor and clock seconds, with the readers taking turns."""
    times = np.empty((REPEATS, len(readers), 2))
    for repeat in range(REPEATS):
        for at, reader in enumerate(readers):
            start = time.perf_counter()
            times[repeat, at] = cpu_seconds(reader)[0], time.perf_counter() - start
    return times.min(axis=0)


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv"
        for name, (block, options) in tables().items():
            header, _, body = block.to_csv(index=False, **options).encode().partition(b"\n")
            path.write_bytes(header + b"\n" + body * round(SIZE / len(body)))
            readers = [partial(pd.read_csv, path, **options), partial(read_table, path)]
            pd.testing.assert_frame_equal(readers[0](), readers[1]())
            theirs, ours = best_times([*readers])
            rows.append((name, theirs[0], ours[0], *(ours / theirs)))
    columns = ["File", "pandas, CPU s", "read_table, CPU s", "CPU ratio", "Clock ratio"]
    publish("tables", "reading", pd.DataFrame(rows, columns=columns))


if __name__ == "__main__":
    main()
