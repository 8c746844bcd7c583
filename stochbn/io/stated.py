"""The member of a model file that holds stated tables: version 3's "tables"."""

from __future__ import annotations

from math import prod
from typing import Any

from stochbn.data.dataset import KINDS, Column
from stochbn.errors import InputError
from stochbn.graphs.labels import Labels
from stochbn.io.documents import check_depth, field, pack, unpack
from stochbn.io.names import read_name, write_name
from stochbn.queries.answers import LevelTable
from stochbn.stated.tables import StatedTables, stated_column


def write_tables(parameters: StatedTables, labels: Labels) -> list[dict[str, Any]]:
    """Each node's kind, levels, parents and probabilities, as they were stated."""
    return [
        write_levels(column)
        | {
            "parents": [labels.position(parent.name, "A table") for parent in parents],
            "probabilities": pack(shares.astype("<f8")),
        }
        for column, parents, shares in parameters.given
    ]


def read_tables(member: list[Any], labels: Labels) -> StatedTables:
    """Check and read what :func:`write_tables` wrote."""
    check_depth(member)
    if len(member) != len(labels):
        raise InputError("'tables' does not have one entry a node")
    columns, tables = list(map(read_levels, member, labels.names)), []
    for column, entry in zip(columns, member, strict=True):
        sources = field(entry, "parents", list)
        if not all(type(at) is int and 0 <= at < len(columns) for at in sources):
            raise InputError(f"a parent of {column.name!r} in 'tables' is not a node")
        parents = tuple(columns[at] for at in sources)
        cells = prod(len(one.levels) for one in (column, *parents))
        shares = unpack(entry, "probabilities", "<f8", cells).reshape(len(column.levels), -1)
        tables.append(LevelTable(column, parents, shares))
    return StatedTables.of(tables)


def write_levels(column: Column) -> dict[str, Any]:
    """The kind and the levels of a node."""
    return {"kind": column.kind, "levels": list(map(write_name, column.levels))}


def read_levels(entry: Any, name: Any) -> Column:
    """Check and read what :func:`write_levels` wrote."""
    levels = list(map(read_name, field(entry, "levels", list)))
    kind = next((kind for kind in KINDS[1:] if kind == field(entry, "kind", str)), None)
    if kind is None or (kind == "binary" and len(levels) > 2):
        raise InputError(f"{entry['kind']!r} is not the kind of a node with {len(levels)} levels")
    return stated_column(name, levels, kind)
