"""The flag `--prior`: a model, or a table of edges with their probabilities."""

from __future__ import annotations

from collections.abc import Hashable
from pathlib import Path

from stochbn.cli.edges import edge_rows, is_model
from stochbn.cli.names import Names
from stochbn.data.cells import quoted
from stochbn.data.tables.spelling import required_mark, respell, split_unit
from stochbn.errors import InputError
from stochbn.network import StochasticBayesianNetwork

_PROBABILITY = ("probability", "prob", "p", "prior", "belief")
_EXPORTED = ("strength", "direction")

Beliefs = dict[tuple[Hashable, Hashable], float]


def read_prior(path: Path, names: Names) -> StochasticBayesianNetwork | Beliefs:
    """The argument `prior` from a file, whose edges are among the given names."""
    if is_model(path):
        return StochasticBayesianNetwork.load(path)
    rows, start, ends = edge_rows(path)
    if not start and len(rows[0]) > 2 and rows[0][2].lower() in _PROBABILITY:
        start = 1
    places = _number_columns(rows[start - 1] if start else None)
    if not places or places[0] >= len(rows[0]) or start == len(rows):
        raise InputError(
            f"{path} needs rows of a parent, a child and a probability. For edges that are "
            "certain, use --require."
        )
    beliefs: Beliefs = {}
    for number, row in enumerate(rows[start:], 1):
        where = f"{path}, data row {number},"
        parent, child = (names.one(row[at], where) for at in ends)
        if (parent, child) in beliefs:
            raise InputError(f"{where} gives {quoted([parent])} -> {quoted([child])} again.")
        probability, *direction = (_probability(row[at], where) for at in places)
        beliefs[parent, child] = probability * (direction[0] if direction else 1)
        if direction:
            beliefs[child, parent] = probability * (1 - direction[0])
    return beliefs


def _number_columns(header: list[str] | None) -> list[int]:
    """The column of the probability, or those of a link's strength and direction, if any."""
    if header is None:
        return [2]
    words = [cell.lower() for cell in header]
    if set(_EXPORTED) <= set(words):
        return [words.index(word) for word in _EXPORTED]
    return [words.index(word) for word in _PROBABILITY if word in words][:1]


def _probability(cell: str, where: str) -> float:
    """A cell such as 0.8, 0,8 or 80% as a number from 0 to 1."""
    digits, unit = split_unit(cell)
    number = respell(digits, required_mark(digits) or ".")
    scale = {"": 1, "%": 100}.get(unit)
    if number is not None and scale and 0 <= float(number) <= scale:
        return float(number) / scale
    raise InputError(f"{where} holds {quoted([cell])}, which is no probability from 0 to 1.")
