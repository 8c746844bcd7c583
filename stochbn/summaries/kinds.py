"""The kind of each variable, as lines of text."""

from __future__ import annotations

import textwrap

from stochbn.data.dataset import KINDS
from stochbn.io.links import printable_names
from stochbn.nodes.linear import Parameters
from stochbn.state import NetworkState
from stochbn.summaries.shapes import marginal_columns
from stochbn.support import plain_text

_WIDTH = 100
_SHOWN_NAMES = 40
_SHOWN_LEVELS = 5


def kinds_lines(state: NetworkState) -> list[str]:
    """The rows that were used, if any, and each variable's kind; nothing for a linear network."""
    if state.parameters is None or isinstance(state.parameters, Parameters):
        return []
    columns, names = marginal_columns(state), printable_names(state.labels.names)
    rows = state.metadata.get("rows", count := state.parameters.count)
    used = f"Rows used: {rows if type(rows) is int else count:,}. " if count else ""
    lines = [f"{used}The variables, by kind:"]
    for kind in KINDS:
        entries = [
            name + _levels_text(column.levels, " < " if kind == "ordinal" else ", ")
            for name, column in zip(names, columns, strict=True)
            if column.kind == kind
        ]
        if (hidden := len(entries) - _SHOWN_NAMES) > 0:
            entries[_SHOWN_NAMES:] = [f"and {hidden:,} more"]
        lines += _wrapped(f"  {kind:<11}", entries)
    return lines


def _levels_text(levels: tuple[object, ...], joint: str) -> str:
    if len(levels) > _SHOWN_LEVELS:
        return f" ({len(levels)} levels)"
    return f" ({joint.join(map(_short, levels))})" if levels else ""


def _short(label: object) -> str:
    text = f"{label:.4g}" if isinstance(label, float) else plain_text(label)
    text = text if len(text) <= 24 else text[:21] + "..."
    return f'"{text}"' if ", " in text else text


def _wrapped(heading: str, entries: list[str]) -> list[str]:
    """Entries after a heading, in lines that break only between them."""
    text = ", ".join(entry.replace(" ", "\0") for entry in entries)
    lines = textwrap.wrap(
        text,
        _WIDTH,
        initial_indent=heading,
        subsequent_indent=" " * len(heading),
        break_long_words=False,
        break_on_hyphens=False,
    )
    return [line.replace("\0", " ") for line in lines]
