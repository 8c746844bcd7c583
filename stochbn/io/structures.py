"""The members of a model file that hold the distribution over DAGs."""

from __future__ import annotations

from typing import Any

import numpy as np

from stochbn.errors import InputError
from stochbn.graphs.cautious import CautiousDags
from stochbn.graphs.constraints import Constraints, checked_constraints
from stochbn.graphs.editing import EditedDags, Edits
from stochbn.graphs.labels import Labels
from stochbn.graphs.structures import KeptDags, Structures
from stochbn.graphs.walks import is_acyclic
from stochbn.io.documents import field, numbers, pack, read_edges, unpack
from stochbn.state import edge_draws, kept_dags

MAX_DAG_NODES = 10_000_000


def write_structures(structures: Structures) -> dict[str, Any]:
    """The members for the constraints, the twins, and the DAGs or the edge probabilities."""
    members: dict[str, Any] = {}
    if isinstance(structures, EditedDags):
        edits = {name: np.argwhere(e).tolist() for name, e in structures.edits._asdict().items()}
        return write_structures(structures.base) | {"edits": edits}
    if (constraints := structures.constraints) is not None:
        members["constraints"] = {
            "required": np.argwhere(constraints.required).tolist(),
            "forbidden": pack(np.packbits(constraints.forbidden)),
            "max_parents": constraints.max_parents,
        }
    if structures.twins:
        members["twins"] = list(map(list, structures.twins))
    if isinstance(structures, CautiousDags):
        return members | {"dag_lists": structures.to_json()}
    if isinstance(structures, KeptDags):
        dimension = len(structures.probabilities)
        _check_dag_count(len(structures.weights), dimension)
        if structures.oriented is not None:
            members["oriented"] = np.argwhere(np.triu(structures.oriented)).tolist()
        edges = (np.transpose(np.divmod(cells, dimension)) for cells in structures.representatives)
        return members | {
            "weights": structures.weights.tolist(),
            "dags": [pairs.tolist() for pairs in edges],
        }
    return members | {
        "coupling": structures.coupling,
        "back_edges": structures.back_edges,
        "probabilities": structures.probabilities.tolist(),
    }


def read_structures(document: dict[str, Any], labels: Labels) -> Structures:
    """Check and read what :func:`write_structures` wrote."""
    structures = _read_dags(document, labels).with_twins(_read_twins(document, labels))
    if "edits" not in document:
        return structures
    member = field(document, "edits", dict)
    edits = Edits(*(read_edges(field(member, k, list), k, len(labels)) for k in Edits._fields))
    new = edits.sure | edits.pointed
    clash = (edits.sure & edits.pointed) | (new & edits.removed) | (edits.removed ^ edits.removed.T)
    if clash.any() or not is_acyclic(new):
        raise InputError("'edits' contradict each other")
    return EditedDags(labels, structures, edits)


def _check_dag_count(count: int, dimension: int) -> None:
    if count * dimension > MAX_DAG_NODES:
        raise InputError(f"DAGs times nodes is past the limit of {MAX_DAG_NODES:,}")


def _read_dags(document: dict[str, Any], labels: Labels) -> Structures:
    dimension = len(labels)
    constraints = None
    if "constraints" in document:
        constraints = _read_constraints(field(document, "constraints", dict), labels)
    if "dag_lists" in document:
        return CautiousDags.from_json(document["dag_lists"], dimension, constraints)
    if "dags" in document:
        dags = field(document, "dags", list)
        _check_dag_count(len(dags), dimension)
        graphs = (read_edges(pairs, "dags", dimension) for pairs in dags)
        weights, oriented = numbers(document, "weights", (len(dags),)), None
        if "oriented" in document:
            oriented = read_edges(field(document, "oriented", list), "oriented", dimension)
            oriented |= oriented.T
        return kept_dags(labels, graphs, weights, constraints, oriented=oriented)
    matrix = numbers(document, "probabilities", (dimension, dimension))
    coupling, back_edges = field(document, "coupling", str), field(document, "back_edges", str)
    return edge_draws(labels, matrix, coupling, back_edges, constraints)


def _read_twins(document: dict[str, Any], labels: Labels) -> list[list[int]]:
    groups = field(document, "twins", list) if "twins" in document else []
    if all(type(group) is list and len(group) > 1 for group in groups):
        members = [node for group in groups for node in group]
        known = all(type(node) is int and 0 <= node < len(labels) for node in members)
        if known and len(set(members)) == len(members):
            return groups
    raise InputError("'twins' does not hold separate groups of nodes")


def _read_constraints(member: dict[str, Any], labels: Labels) -> Constraints:
    cells = len(labels) ** 2
    bits = np.unpackbits(unpack(member, "forbidden", "u1", (cells + 7) // 8), count=cells)
    forbidden = bits.view(np.bool_).reshape(len(labels), -1)
    required = read_edges(field(member, "required", list), "required", len(labels))
    return checked_constraints(labels, required, forbidden, member.get("max_parents"))
