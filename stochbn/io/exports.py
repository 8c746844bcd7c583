"""A network in other programs' formats."""

from __future__ import annotations

import csv
import io
import json
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from stochbn.data.cells import quoted
from stochbn.errors import InputError
from stochbn.io.links import Links, as_network, printable_names
from stochbn.io.pgmpy_bridge import pgmpy_document
from stochbn.support import atomic_write, check_choice, spreadsheet_text

_SUFFIXES = {
    ".dot": "dot",
    ".gv": "dot",
    ".graphml": "graphml",
    ".dagitty": "dagitty",
    ".csv": "csv",
    ".json": "pgmpy",
    ".bif": "bif",
}
# dagitty refuses the first two as names, and loses the others, which every JavaScript object has.
_DAGITTY_WORDS = {"graph", "node", "constructor", "toString", "valueOf", "__proto__"}


def export(
    net: Any,
    path: str | os.PathLike[str],
    format: str | None = None,  # noqa: A002
    *,
    threshold: float | None = None,
) -> None:
    """Write a network as "dot", "graphml", "dagitty", "csv", "pgmpy" or "bif", whole or not at all.

    Without `format` the suffix decides. The CSV lists every link of at least `threshold` in
    strength (default: the network's own); the others hold the consensus DAG at that threshold.
    """
    chosen = _SUFFIXES.get(Path(path).suffix.lower()) if format is None else format
    if chosen is None:
        raise InputError(
            f"cannot tell the format from the name {path}: end it in one of "
            f"{', '.join(_SUFFIXES)}, or give the format ({', '.join(FORMATS)})"
        )
    text = FORMATS[check_choice("format", chosen, FORMATS)](as_network(net), threshold)
    with atomic_write(path) as file:
        file.write(text.encode())


def _rows(links: Links, names: list[str]) -> Iterator[tuple[str, str, dict[str, float], bool]]:
    """Each link's source, target and numbers, and whether its direction is decided."""
    columns = {
        key: getattr(links, key).tolist() for key in ("strength", "direction", "coefficient")
    }
    for row, ((source, target), decided) in enumerate(zip(links.edges, links.decided, strict=True)):
        numbers = {key: column[row] for key, column in columns.items() if np.isfinite(column[row])}
        yield names[source], names[target], numbers, bool(decided)


def _dot(net: Any, threshold: float | None) -> str:
    def literal(text: str) -> str:
        return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'

    names = printable_names(net.nodes)
    lines = ["node [shape=box, style=rounded]"]
    # Graphviz reads HTML entities in a label, and nowhere else.
    lines += [f"{literal(name)} [label={literal(name.replace('&', '&amp;'))}]" for name in names]
    links = Links.of_consensus(net, threshold)
    for source, target, numbers, decided in _rows(links, names):
        settings = [f'{key}="{value!r}"' for key, value in numbers.items()]
        settings += [f"penwidth={0.5 + 2 * numbers['strength']:.2f}", *["dir=none"] * (not decided)]
        lines.append(f"{literal(source)} -> {literal(target)} [{', '.join(settings)}]")
    return "digraph {\n" + "".join(f"  {line};\n" for line in lines) + "}\n"


def _graphml(net: Any, threshold: float | None) -> str:
    import networkx

    names, graph, file = printable_names(net.nodes), networkx.DiGraph(), io.BytesIO()
    graph.add_nodes_from((name, {"label": name}) for name in names)
    for source, target, numbers, decided in _rows(Links.of_consensus(net, threshold), names):
        graph.add_edge(source, target, **numbers, decided=decided)
    networkx.write_graphml_xml(graph, file, named_key_ids=True)
    return file.getvalue().decode()


def _dagitty(net: Any, threshold: float | None) -> str:
    def acceptable(name: str) -> str:
        # dagitty has no escape for a backslash, so a last one would hide the closing quote.
        return f"{name}_" if name in _DAGITTY_WORDS or name.endswith("\\") else name

    names = [
        '"' + name.replace('"', '\\"') + '"' for name in printable_names(net.nodes, acceptable)
    ]
    links = Links.of_consensus(net, threshold)
    edges = [
        f"{source} {'->' if decided else '--'} {target}"
        for source, target, _, decided in _rows(links, names)
    ]
    return "\n".join(["dag {" if links.decided.all() else "pdag {", *names, *edges, "}\n"])


def _csv(net: Any, threshold: float | None) -> str:
    file = io.StringIO()
    columns = ["source", "target", "strength", "direction", "coefficient"]
    writer = csv.DictWriter(file, columns, lineterminator="\n")
    writer.writeheader()
    names = printable_names(net.nodes, spreadsheet_text)
    for source, target, numbers, _ in _rows(Links.of(net, threshold), names):
        writer.writerow({"source": source, "target": target, **numbers})
    return file.getvalue()


def _pgmpy(net: Any, threshold: float | None) -> str:
    equations = net._answers().linear_equations(net.consensus_adjacency(threshold))
    return json.dumps(pgmpy_document(equations), indent=2) + "\n"


def _bif(net: Any, threshold: float | None) -> str:
    from stochbn.io.bif import bif_text

    answers = net._answers()
    if tables := answers.level_tables(net.consensus_adjacency(threshold)):
        return bif_text(tables)
    measured = quoted(column.name for column in answers.columns if not column.is_discrete)
    raise InputError(f"BIF holds only nodes with levels, and these are measurements: {measured}.")


FORMATS: dict[str, Callable[[Any, float | None], str]] = {
    "dot": _dot,
    "graphml": _graphml,
    "dagitty": _dagitty,
    "csv": _csv,
    "pgmpy": _pgmpy,
    "bif": _bif,
}
