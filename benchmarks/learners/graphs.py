"""Errors of one learned graph: `OrderSearch` against FLOP and `GreedyBIC`."""

import numpy as np
import pandas as pd

from benchmarks.common import publish
from benchmarks.learners.methods import distance, flop, one_dag
from benchmarks.networks import GROUPS, tables
from stochbn.graphs import cpdag
from stochbn.learners import GreedyBIC, OrderSearch

ROWS, TABLES = (50, 100, 1000, 100_000), 5


def mean_errors(name: str, rows: int) -> np.ndarray:
    """Return the mean SHD of `OrderSearch`, FLOP (NaN where it cannot run) and `GreedyBIC`."""
    errors = [
        (
            distance(cpdag(one_dag(OrderSearch(), data)), truth),
            distance(flop(data), truth) if rows > data.shape[1] else np.nan,
            distance(cpdag(one_dag(GreedyBIC(penalty=2), data)), truth),
        )
        for data, truth in tables(name, rows, TABLES)
    ]
    return np.mean(errors, axis=0)


def cell(errors: np.ndarray) -> str:
    """Return the three learners' errors side by side."""
    return " / ".join("fails" if np.isnan(value) else f"{value:.1f}" for value in errors)


def summarised(group: str) -> list[list[str]]:
    """Return the lines of a group of networks, with means over the cells in which FLOP runs."""
    names = GROUPS[group]
    errors = np.array([[mean_errors(name, rows) for rows in ROWS] for name in names])
    shared = np.where(np.isnan(errors).any(axis=2, keepdims=True), np.nan, errors)
    means, overall = np.nanmean(shared, axis=0), np.nanmean(shared, axis=(0, 1))
    lines = [[name, *map(cell, line)] for name, line in zip(names, errors, strict=True)]
    ratios = [f"{ours / theirs:.2f}" for ours, theirs, _ in means]
    title = f"**{group}**: `OrderSearch` ÷ FLOP, overall {overall[0] / overall[1]:.2f}"
    return [*lines, [title, *ratios]]


def main() -> None:
    """Publish the table."""
    lines = [line for group in GROUPS for line in summarised(group)]
    columns = ["Network", *(f"{rows:,} rows" for rows in ROWS)]
    publish("learners", "graphs", pd.DataFrame(lines, columns=columns))


if __name__ == "__main__":
    main()
