"""A network of tables in the Bayesian Interchange Format, as pgmpy and bnlearn write it.

The format has no quoting, and readers differ in what they take for a word. So only plain ASCII
words are written. A comment records each label that had to change, and loading restores it.
"""

from __future__ import annotations

import json
import re
import unicodedata
from collections.abc import Hashable, Sequence
from contextlib import suppress
from itertools import product

import numpy as np

from stochbn.data.dataset import Column
from stochbn.errors import InputError
from stochbn.io.documents import check_depth, field
from stochbn.io.names import read_name, write_name
from stochbn.io.stated import read_levels, write_levels
from stochbn.queries.answers import LevelTable
from stochbn.stated.tables import stated_column

_COMMENT = "// stochbn "
_SPELLED = {"<=": "le_", ">=": "ge_", "<": "lt_", ">": "gt_", "+": "_plus", "%": "_pct", "ß": "ss"}
_RESERVED = {"network", "variable", "probability", "property", "type", "discrete"}
_RESERVED |= {"default", "table"}
# pgmpy looks for these words anywhere in a block, and takes what follows for numbers.
_KEYWORD = re.compile(r"(table|default)(?=[\d.eE-])")


def bif_text(tables: Sequence[LevelTable]) -> str:
    """The file for one table a node."""
    columns = [table.column for table in tables]
    nodes = [column.name for column in columns]
    names = dict(zip(nodes, _words(nodes, are_levels=False), strict=True))
    # pyAgrum refuses a node of one level, so that gets a second, of probability 0.
    levels = {c.name: _words([*c.levels, *["never"] * (len(c.levels) < 2)], True) for c in columns}
    lines = ["network unknown {", "}"]
    for column in columns:
        name, words = names[column.name], levels[column.name]
        declared = f"  type discrete [ {len(words)} ] {{ {', '.join(words)} }};"
        lines += [
            *_comment(column, stated_column(name, words)),
            f"variable {name} {{",
            declared,
            "}",
        ]
    for table in tables:
        column, parents, _ = table
        given = " | " * bool(parents) + ", ".join(names[parent.name] for parent in parents)
        lines.append(f"probability ( {names[column.name]}{given} ) {{")
        cases = product(*(levels[parent.name] for parent in parents))
        for case, row in zip(cases, _padded(table).T.tolist(), strict=True):
            start = f"({', '.join(case)})" if parents else "table"
            lines.append(f"  {start} {', '.join(map(repr, row))};")
        lines.append("}")
    return "\n".join([*lines, ""])


def with_original_labels(tables: Sequence[LevelTable], text: str) -> list[LevelTable]:
    """The tables that were read from a file, with the labels that its comments record."""
    columns = {table.column.name: table.column for table in tables}
    for line in re.findall(f"^{_COMMENT}({{.*}})$", text, re.MULTILINE):
        # A comment that was damaged, or that an edit of the file outdated, is only a comment.
        with suppress(ValueError, KeyError, RecursionError):
            check_depth(entry := json.loads(line))
            name, *words = field(entry, "words", list)
            original = read_levels(entry, read_name(entry["name"]))
            current = isinstance(name, str) and columns[name].levels == tuple(words)
            if current and max(len(original.levels), 2) == len(words):
                columns[name] = original
    restored = []
    for column, parents, shares in tables:
        child, *others = family = [columns[member.name] for member in (column, *parents)]
        shares = shares.reshape([len(member.levels) for member in (column, *parents)])
        shares = shares[tuple(slice(len(member.levels)) for member in family)]
        restored.append(LevelTable(child, tuple(others), shares.reshape(len(shares), -1)))
    return restored


def _comment(column: Column, written: Column) -> list[str]:
    """A line with the node's own name, kind and levels, unless the file's words give them."""
    if (column.name, column.kind, column.levels) == (written.name, written.kind, written.levels):
        return []
    try:
        original = {"name": write_name(column.name), **write_levels(column)}
    except InputError:  # Only the words are kept of a label that JSON cannot hold.
        return []
    entry = {"words": [written.name, *written.levels], **original}
    return [_COMMENT + json.dumps(entry, default=lambda number: number.item())]


def _padded(table: LevelTable) -> np.ndarray:
    """(k, c) the probabilities, with a second level for each node of the family that has one."""
    sizes = [len(parent.levels) for parent in table.parents]
    shares = np.pad(table.shares, ((0, int(len(table.shares) < 2)), (0, 0)))
    shape = len(shares), *(max(size, 2) for size in sizes)
    return np.broadcast_to(shares.reshape(len(shares), *sizes), shape).reshape(len(shares), -1)


def _words(labels: Sequence[Hashable], are_levels: bool) -> list[str]:
    """Labels as single words that differ even to a reader that ignores case."""
    words: dict[str, str] = {}
    for label in labels:
        text, number = str(label), 1
        word = text if are_levels and re.fullmatch(r"-?[0-9]+", text) else _word(text)
        while word.lower() in words:
            number += 1
            word = f"{_word(text)}_{number}"
        words[word.lower()] = word
    return list(words.values())


def _word(text: str) -> str:
    """Some text as letters, digits and "_.-", which begin with a letter or an underscore."""
    for sign, spelled in _SPELLED.items():
        text = text.replace(sign, spelled)
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    word = _KEYWORD.sub(r"\1_", re.sub(r"[^A-Za-z0-9_.-]", "_", "".join(letters)))
    return f"{word}_" if word in _RESERVED else word if re.match("[A-Za-z_]", word) else f"_{word}"
