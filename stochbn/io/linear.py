"""The members of a model file that hold linear Gaussian parameters."""

from __future__ import annotations

from typing import Any

import numpy as np

from stochbn.data.ranks import RankTransform
from stochbn.errors import InputError
from stochbn.gaussian.statistics import Statistics
from stochbn.io.documents import field, numbers, pack, read_edges, unpack
from stochbn.nodes.linear import Parameters, StatedEquations


def write_linear(parameters: Parameters) -> dict[str, Any]:
    """The member "equations", or "statistics" with any "rank_transform"."""
    if (stated := parameters.stated) is not None:
        return {
            "equations": {
                "edges": np.argwhere(stated.dag).tolist(),
                "coefficients": stated.coefficients[stated.dag].tolist(),
                "intercepts": stated.intercepts.tolist(),
                "deviations": stated.deviations.tolist(),
            }
        }
    members: dict[str, Any] = {"statistics": write_statistics(parameters.statistics)}
    if (transform := parameters.transform) is not None:
        knots = zip(transform.values, transform.scores, strict=True)
        members["rank_transform"] = [{"values": x.tolist(), "scores": z.tolist()} for x, z in knots]
    return members


def read_linear(document: dict[str, Any], dimension: int) -> Parameters | None:
    """Check and read what :func:`write_linear` wrote; None if the document has no such member."""
    if "equations" in document:
        return Parameters.from_equations(_read_equations(document["equations"], dimension))
    if "statistics" not in document:
        return None
    statistics = read_statistics(document["statistics"], dimension)
    if "rank_transform" not in document:
        return Parameters(statistics)
    columns = field(document, "rank_transform", list)
    return Parameters(statistics, _read_transform(columns, dimension))


def write_statistics(statistics: Statistics) -> dict[str, Any]:
    """The count, means, standard deviations and correlations."""
    below = np.tri(statistics.dimension, k=-1, dtype=np.bool_)
    return {
        "count": int(statistics.count),
        "mean": statistics.mean.tolist(),
        "scale": statistics.scale.tolist(),
        "correlation": pack(statistics.correlation[below].astype("<f8")),
    }


def read_statistics(member: Any, dimension: int) -> Statistics:
    """Check and read what :func:`write_statistics` wrote."""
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


def _read_equations(member: Any, dimension: int) -> StatedEquations:
    pairs = field(member, "edges", list)
    dag = read_edges(pairs, "edges", dimension)
    if pairs != np.argwhere(dag).tolist():
        raise InputError("'edges' is not in ascending order")
    coefficients = np.zeros(dag.shape)
    coefficients[dag] = numbers(member, "coefficients", (len(pairs),))
    intercepts = numbers(member, "intercepts", (dimension,))
    return StatedEquations(
        dag, coefficients, intercepts, numbers(member, "deviations", (dimension,))
    )


def _read_transform(columns: list[Any], dimension: int) -> RankTransform:
    if len(columns) != dimension:
        raise InputError("'rank_transform' does not have one entry a node")
    values = tuple(numbers(column, "values", (None,)) for column in columns)
    scores = tuple(numbers(c, "scores", x.shape) for c, x in zip(columns, values, strict=True))
    if not all(len(knots) and (knots[1:] > knots[:-1]).all() for knots in values + scores):
        raise InputError("the knots of 'rank_transform' do not increase")
    return RankTransform(values, scores)
