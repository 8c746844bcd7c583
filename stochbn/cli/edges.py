"""Graphs that are given as files: a model, or a table of edges."""

from __future__ import annotations

from collections.abc import Hashable
from pathlib import Path

from stochbn.data.cells import quoted
from stochbn.data.tables.frames import clean_name
from stochbn.data.tables.job import Job
from stochbn.data.tables.reading import load_table
from stochbn.errors import InputError, warn_about_data

_MODEL_SUFFIXES = {".json", ".bif", ".xml", ".xmlbif", ".bifxml", ".xdsl", ".net"}
_HEADERS = [("source", "target"), ("from", "to"), ("parent", "child"), ("cause", "effect")]


def is_model(path: Path) -> bool:
    """Whether a file's name is that of a model, and not of a table."""
    return Path(path.name.lower().removesuffix(".gz")).suffix in _MODEL_SUFFIXES


def edge_rows(path: Path) -> tuple[list[list[str]], int, list[int]]:
    """The cells as text, the first row below a familiar header or 0, and the edges' two columns."""
    table = load_table(path, Job(header=False, measured=lambda name: False))
    rows = [[clean_name(cell) for cell in row] for row in table.fillna("").to_numpy()]
    return rows, *_known_header(rows)


def read_edges(path: Path, nodes: dict[str, Hashable]) -> list[tuple[Hashable, ...]]:
    """Read pairs of names. A first pair that names nothing met elsewhere is a header."""
    rows, start, places = edge_rows(path)
    pairs = [tuple(row[at] for at in places if at < len(row)) for row in rows[start:]]
    odd = [pair for pair in pairs if len(pair) < 2 or not all(pair)]
    if odd or not pairs:
        found = f"a row with {quoted(odd[0])}" if odd else "none"
        raise InputError(f"{path} needs rows of edges, each a parent and a child, but has {found}.")
    elsewhere = {name for pair in pairs[1:] for name in pair} | nodes.keys()
    if not start and elsewhere.isdisjoint(pairs[0]):
        warn_about_data(f"{path}: took {quoted(pairs.pop(0))} as the header.")
    strangers = [name for pair in pairs for name in pair if name not in nodes]
    if nodes and len(strangers) > 1.5 * len(pairs):
        raise InputError(f"{path} is no table of edges among the model's {quoted(nodes)}.")
    if nodes and strangers:
        warn_about_data(f"{path} names {quoted(strangers)}, which the model lacks.")
    return [tuple(nodes.get(name, name) for name in pair) for pair in pairs]


def _known_header(rows: list[list[str]]) -> tuple[int, list[int]]:
    """Return the first row below a familiar header and its two columns, or else 0 and the first."""
    for start, row in enumerate(rows[:20], 1):
        words = [cell.lower() for cell in row]
        for header in _HEADERS:
            if set(header) <= set(words):
                return start, [words.index(word) for word in header]
    return 0, [0, 1]
