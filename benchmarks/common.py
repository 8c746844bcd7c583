"""Timing, and writing a benchmark's table into its page of the manual."""

import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TypeVar

import pandas as pd

from stochbn.support import atomic_write

T = TypeVar("T")

PAGES = Path(__file__).resolve().parents[1] / "docs" / "benchmarks"


def cpu_seconds(function: Callable[[], T]) -> tuple[float, T]:
    """Call `function`; return the processor time that it took, and its result."""
    start = time.process_time()
    result = function()
    return time.process_time() - start, result


def markdown(frame: pd.DataFrame) -> str:
    """Return a frame's columns as a Markdown table, with floats to three figures."""

    def cell(value: object) -> str:
        if isinstance(value, float):
            return f"{value:,.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:.3g}"
        return str(value)

    def line(cells: Iterable[object]) -> str:
        return "| " + " | ".join(cell(value) for value in cells) + " |"

    rows = [line(row) for row in frame.itertuples(index=False)]
    return "\n".join([line(frame.columns), line(["---"] * frame.shape[1]), *rows])


def publish(page: str, name: str, table: pd.DataFrame | str) -> None:
    """Print a table and put it between `<!-- name -->` and `<!-- /name -->` on a page."""
    text = table if isinstance(table, str) else markdown(table)
    print(text, flush=True)
    path = PAGES / f"{page}.md"
    start, end = f"<!-- {name} -->", f"<!-- /{name} -->"
    before, opened, rest = path.read_text(encoding="utf-8").partition(start)
    _, closed, after = rest.partition(end)
    if not (opened and closed):
        raise ValueError(f"{path.name} has no section between {start} and {end}")
    with atomic_write(path) as file:
        file.write(f"{before}{start}\n{text}\n{end}{after}".encode())
