"""The model file: versioned JSON, described in docs/formats/model-file.md."""

from __future__ import annotations

import json
import os
from typing import TYPE_CHECKING, Any

import numpy as np

from stochbn.data.ranks import RankTransform
from stochbn.errors import InputError
from stochbn.gaussian.statistics import Statistics
from stochbn.graphs.cautious import CautiousDags
from stochbn.graphs.constraints import Constraints, checked_constraints
from stochbn.graphs.labels import Labels
from stochbn.graphs.structures import KeptDags, Structures
from stochbn.io import pgmpy_bridge
from stochbn.io.documents import (
    check_depth,
    check_size,
    field,
    number_array,
    numbers,
    pack,
    read_document,
    unpack,
)
from stochbn.io.names import read_name, write_name
from stochbn.nodes.linear import Parameters, StatedEquations
from stochbn.state import NetworkState, edge_draws, kept_dags
from stochbn.support import Bools, atomic_write

if TYPE_CHECKING:
    from stochbn.fitting.parameters import GeneralParameters

FORMAT = "stochbn-model"
VERSION = 2  # The newest. A network that version 1 can hold is written in that.
MAX_DAG_NODES = 10_000_000


def write_model(state: NetworkState, path: str | os.PathLike[str]) -> None:
    """Write a model file, whole or not at all, and only if it could be read again."""
    try:
        check_depth(state.labels.names)
        check_depth(state.metadata)
        members = (f"{json.dumps(key)}: {_dump(value)}" for key, value in _document(state).items())
        content = ("{\n" + ",\n".join(members) + "\n}\n").encode("ascii")
        check_size(len(content))
    except (TypeError, ValueError) as error:
        raise InputError(f"Cannot save the model to {path}: {error}") from None
    with atomic_write(path) as file:
        file.write(content)


def read_model(path: str | os.PathLike[str]) -> NetworkState:
    """Read a model file, or pgmpy's JSON for a linear Gaussian network."""
    try:
        document = read_document(path)
        check_depth(document.get("nodes"))
        if "format" not in document and "arcs" in document:
            return NetworkState.certain(*pgmpy_bridge.from_document(document))
        _check_header(document)
        labels = Labels(map(read_name, field(document, "nodes", list)))
        check_depth(metadata := field(document, "metadata", dict))
        structures = _read_structures(document, labels).with_twins(_read_twins(document, labels))
        return NetworkState(labels, structures, _read_parameters(document, labels), metadata)
    except InputError as error:
        raise InputError(f"Cannot read the model file {path}: {error}") from None


def _dump(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"), allow_nan=False, default=_listed)


def _listed(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise InputError(f"the metadata hold a {type(value).__name__}, which JSON cannot")


def _document(state: NetworkState) -> dict[str, Any]:
    structures, dimension = state.structures, len(state.labels)
    document: dict[str, Any] = {"format": FORMAT, "version": 1}
    document["nodes"] = [write_name(name) for name in state.labels.names]
    document["metadata"] = state.metadata
    if (constraints := structures.constraints) is not None:
        document["constraints"] = {
            "required": np.argwhere(constraints.required),
            "forbidden": pack(np.packbits(constraints.forbidden)),
            "max_parents": constraints.max_parents,
        }
    if structures.twins:
        document["twins"] = structures.twins
    if isinstance(structures, CautiousDags):
        document |= {"version": 2, "dag_lists": structures.to_json()}
    elif isinstance(structures, KeptDags):
        _check_dag_count(len(structures.weights), dimension)
        edges = [np.transpose(np.divmod(cells, dimension)) for cells in structures.representatives]
        document |= {"weights": structures.weights, "dags": edges}
    else:
        document |= {"coupling": structures.coupling, "back_edges": structures.back_edges}
        document["probabilities"] = structures.probabilities
    return document if state.parameters is None else document | _write_parameters(state.parameters)


def _write_statistics(statistics: Statistics) -> dict[str, Any]:
    below = np.tri(statistics.dimension, k=-1, dtype=np.bool_)
    return {
        "count": statistics.count,
        "mean": statistics.mean,
        "scale": statistics.scale,
        "correlation": pack(statistics.correlation[below].astype("<f8")),
    }


def _write_parameters(parameters: Parameters | GeneralParameters) -> dict[str, Any]:
    if not isinstance(parameters, Parameters):
        from stochbn.io.node_models import write_node_models

        general = {"version": 2, "node_models": write_node_models(parameters)}
        linear = parameters.statistics
        return general if linear is None else general | {"statistics": _write_statistics(linear)}
    if (stated := parameters.stated) is not None:
        return {
            "equations": {
                "edges": np.argwhere(stated.dag),
                "coefficients": stated.coefficients[stated.dag],
                "intercepts": stated.intercepts,
                "deviations": stated.deviations,
            }
        }
    members: dict[str, Any] = {"statistics": _write_statistics(parameters.statistics)}
    if (transform := parameters.transform) is not None:
        knots = zip(transform.values, transform.scores, strict=True)
        members["rank_transform"] = [{"values": x, "scores": z} for x, z in knots]
    return members


def _check_header(document: dict[str, Any]) -> None:
    if document.get("format") != FORMAT:
        raise InputError("it is neither a stochbn model nor pgmpy's linear Gaussian JSON")
    version = field(document, "version", int)
    if version > VERSION:
        raise InputError(f"its version, {version}, is newer than {VERSION}; upgrade stochbn")
    if version < 1:
        raise InputError(f"there is no version {version}")


def _check_dag_count(count: int, dimension: int) -> None:
    if count * dimension > MAX_DAG_NODES:
        raise InputError(f"DAGs times nodes is past the limit of {MAX_DAG_NODES:,}")


def _read_edges(pairs: Any, name: str, dimension: int) -> Bools:
    ends = number_array(pairs, name, (None, 2))
    if ((ends < 0) | (ends >= dimension) | (ends % 1 != 0)).any():
        raise InputError(f"{name!r} holds an edge that joins no nodes")
    graph = np.zeros((dimension, dimension), dtype=np.bool_)
    graph[tuple(ends.astype(np.int64).T)] = True
    return graph


def _read_structures(document: dict[str, Any], labels: Labels) -> Structures:
    dimension = len(labels)
    constraints = None
    if "constraints" in document:
        constraints = _read_constraints(field(document, "constraints", dict), labels)
    if "dag_lists" in document:
        return CautiousDags.from_json(document["dag_lists"], dimension, constraints)
    if "dags" in document:
        dags = field(document, "dags", list)
        _check_dag_count(len(dags), dimension)
        graphs = (_read_edges(pairs, "dags", dimension) for pairs in dags)
        return kept_dags(labels, graphs, numbers(document, "weights", (len(dags),)), constraints)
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
    required = _read_edges(field(member, "required", list), "required", len(labels))
    return checked_constraints(labels, required, forbidden, member.get("max_parents"))


def _read_parameters(
    document: dict[str, Any], labels: Labels
) -> Parameters | GeneralParameters | None:
    dimension = len(labels)
    if document["version"] > 1:
        from stochbn.io.node_models import read_node_models

        member, linear = field(document, "node_models", dict), None
        if "statistics" in document:
            linear = _read_statistics(document["statistics"], dimension)
        return read_node_models(member, labels, linear)
    if "equations" in document:
        return Parameters.from_equations(_read_equations(document["equations"], dimension))
    if "statistics" not in document:
        return None
    statistics = _read_statistics(document["statistics"], dimension)
    if "rank_transform" not in document:
        return Parameters(statistics)
    columns = field(document, "rank_transform", list)
    return Parameters(statistics, _read_transform(columns, dimension))


def _read_equations(member: Any, dimension: int) -> StatedEquations:
    pairs = field(member, "edges", list)
    dag = _read_edges(pairs, "edges", dimension)
    if pairs != np.argwhere(dag).tolist():
        raise InputError("'edges' is not in ascending order")
    coefficients = np.zeros(dag.shape)
    coefficients[dag] = numbers(member, "coefficients", (len(pairs),))
    intercepts = numbers(member, "intercepts", (dimension,))
    return StatedEquations(
        dag, coefficients, intercepts, numbers(member, "deviations", (dimension,))
    )


def _read_statistics(member: Any, dimension: int) -> Statistics:
    count = field(member, "count", int)
    mean, scale = numbers(member, "mean", (dimension,)), numbers(member, "scale", (dimension,))
    if not 0 < count < 2**53 or (scale < 0).any():
        raise InputError("'count' or 'scale' is out of range")
    packed = unpack(member, "correlation", "<f8", dimension * (dimension - 1) // 2)
    correlation, below = np.eye(dimension), np.tri(dimension, k=-1, dtype=np.bool_)
    correlation[below] = correlation.T[below] = packed
    try:
        if not (np.abs(packed) <= 1).all():
            raise np.linalg.LinAlgError
        np.linalg.cholesky(correlation + 1e-9 * np.eye(dimension))
    except np.linalg.LinAlgError:
        raise InputError("'correlation' is not a correlation matrix") from None
    return Statistics(count, mean, scale, correlation)


def _read_transform(columns: list[Any], dimension: int) -> RankTransform:
    if len(columns) != dimension:
        raise InputError("'rank_transform' does not have one entry a node")
    values = tuple(numbers(column, "values", (None,)) for column in columns)
    scores = tuple(numbers(c, "scores", x.shape) for c, x in zip(columns, values, strict=True))
    if not all(len(knots) and (knots[1:] > knots[:-1]).all() for knots in values + scores):
        raise InputError("the knots of 'rank_transform' do not increase")
    return RankTransform(values, scores)
