"""Compiled loops behind `Mixture`, whose docstring gives the shapes."""

import numpy as np

from stochbn.gaussian.conditional_kernels import regress
from stochbn.support import Bools, Floats, Ints, jit


@jit(no_cpython_wrapper=True)
def _standardise(rows: Floats, members: Ints, size: int, column: int, out: Floats) -> Floats:
    """Fill `out[column, :size]` with a cluster's values at unit norm; return mean and deviation."""
    origin, total, reach = rows[members[0], column], 0.0, 0.0
    for k in range(size):
        out[column, k] = rows[members[k], column] - origin
        total += out[column, k]
        reach = max(reach, abs(out[column, k]))
    squares = 0.0
    if reach > 0.0:
        for k in range(size):
            out[column, k] = (out[column, k] - total / size) / reach
            squares += out[column, k] ** 2
        for k in range(size):
            out[column, k] /= np.sqrt(squares)
    moments = np.empty(2)
    moments[0], moments[1] = origin + total / size, reach * np.sqrt(squares / size)
    return moments


@jit(fastmath=True)
def _correlate(unit: Floats, size: int, first: int, second: int) -> float:
    total = 0.0
    for k in range(size):
        total += unit[first, k] * unit[second, k]
    return total


@jit
def fit_clusters(
    rows: Floats, labels: Ints, blocks: Ints, dag: Bools, order: Ints, starts: Ints, clusters: int
) -> tuple[Floats, Floats, Floats, Ints, Floats, Floats]:
    """Weights, means, scales, parents, slopes and noise, for the j-th cluster of every block."""
    count, dimension = rows.shape
    weights = np.zeros((clusters, len(labels)))
    means, scales = np.zeros((clusters, dimension)), np.zeros((clusters, dimension))
    slopes, noise = np.zeros((clusters, starts[dimension])), np.zeros((clusters, dimension))
    parents, members = np.zeros(0, np.int64), np.zeros(count, np.int64)
    unit = np.zeros((dimension, count))
    for cluster in range(clusters):
        correlation = np.zeros((dimension, dimension))
        for block in range(len(labels)):
            size = 0
            for row in range(count):
                members[size] = row
                size += labels[block, row] == cluster
            weights[cluster, block] = size / count
            for node in range(dimension):
                if size and blocks[node] == block:
                    moments = _standardise(rows, members, size, node, unit)
                    means[cluster, node], scales[cluster, node] = moments[0], moments[1]
                    for other in range(node):
                        if blocks[other] == block:
                            value = _correlate(unit, size, node, other)
                            correlation[node, other] = correlation[other, node] = value
        parents, fitted, spread = regress(correlation, dag, order, starts, np.zeros(0))
        for slot in range(len(fitted)):
            slopes[cluster, slot] = fitted[slot]
        for node in range(dimension):
            noise[cluster, node] = spread[node]
    return weights, means, scales, parents, slopes, noise


@jit
def follow_edges(
    order: Ints,
    starts: Ints,
    parents: Ints,
    slopes: Floats,
    clusters: Ints,
    source: Floats,
    target: Floats,
) -> None:
    """Add to `target` (n, d) its parents in `source`, with the slopes of `clusters` (n, d)."""
    for row in range(len(target)):
        for child in order:
            cluster, total = clusters[row, child], target[row, child]
            for slot in range(starts[child], starts[child + 1]):
                total += slopes[cluster, slot] * source[row, parents[slot]]
            target[row, child] = total


@jit
def choose_clusters(weights: Floats, uniforms: Floats) -> Ints:
    """For each uniform number (n, b), a cluster of that block, drawn by its weight."""
    chosen = np.zeros(uniforms.shape, np.int64)
    for row in range(len(uniforms)):
        for block in range(uniforms.shape[1]):
            remaining = uniforms[row, block]
            for cluster in range(len(weights)):
                if remaining >= 0.0 and weights[cluster, block] > 0.0:
                    chosen[row, block] = cluster
                    remaining -= weights[cluster, block]
    return chosen
