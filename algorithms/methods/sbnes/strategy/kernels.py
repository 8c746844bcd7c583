"""Compiled loops of SBN-ES. Each costs a few operations an edge, or a family, of its network.

Batches of steps are (d, n), a column a step, so that the innermost loops run along memory.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stochbn.support import Floats, Ints, jit

# The learning rates of a layer: those of its path and of its rank-one update, the sum of all its
# weights, and the number of updates between two regressions.
RATES = np.dtype([("c_c", float), ("c_1", float), ("total", float), ("gap", np.int64)])
_REORDER = {"reassoc", "contract"}  # lets sums be vectorised; NaN and inf keep their meaning


class Layer(NamedTuple):
    """A zero-mean Gaussian network in which the parents of every node are linked to each other.

    The covariances along its edges then determine it, and may be updated as in CMA-ES.
    """

    order: Ints  # (d,) nodes, parents first
    first: Ints  # (d + 1,) where the parents of order[t] start
    parents: Ints  # (e,) each node's parents, as they come in `order`
    covariance: Floats  # (d, d); only [node, parent] and the diagonal are kept up to date
    slopes: Floats  # (e,) regression coefficient on each parent
    deviations: Floats  # (d,) standard deviation of each node given its parents


@jit(fastmath=_REORDER)
def colour(layer: Layer, white: Floats) -> Floats:
    """Turn standard normal steps into the layer's."""
    order, first, parents, _, slopes, deviations = layer
    steps = np.empty_like(white)
    for t in range(len(order)):
        node = order[t]
        for k in range(white.shape[1]):
            steps[node, k] = deviations[node] * white[node, k]
        for edge in range(first[t], first[t + 1]):
            parent, slope = parents[edge], slopes[edge]
            for k in range(white.shape[1]):
                steps[node, k] += slope * steps[parent, k]
    return steps


@jit(fastmath=_REORDER)
def whiten(layer: Layer, steps: Floats) -> Floats:
    """Undo `colour`."""
    order, first, parents, _, slopes, deviations = layer
    white = np.empty_like(steps)
    for t in range(len(order)):
        node = order[t]
        for k in range(steps.shape[1]):
            white[node, k] = steps[node, k]
        for edge in range(first[t], first[t + 1]):
            parent, slope = parents[edge], slopes[edge]
            for k in range(steps.shape[1]):
                white[node, k] -= slope * steps[parent, k]
        for k in range(steps.shape[1]):
            white[node, k] /= deviations[node]
    return white


@jit(fastmath=_REORDER)
def accumulate(
    layer: Layer, keep: float, steps: Floats, weights: Floats, a: float, path: Floats, b: float
) -> None:
    """Set C to keep · C + a Σ w y yᵀ + b p pᵀ on the edges and the diagonal; `path` is (d, 1)."""
    order, first, parents, covariance, _, _ = layer
    weighted = np.empty(len(weights))
    for t in range(len(order)):
        node = order[t]
        for k in range(len(weights)):
            weighted[k] = a * weights[k] * steps[node, k]
        for edge in range(first[t], first[t + 1] + 1):
            other = parents[edge] if edge < first[t + 1] else node
            total = keep * covariance[node, other] + b * path[node, 0] * path[other, 0]
            for k in range(len(weights)):
                total += weighted[k] * steps[other, k]
            covariance[node, other] = total


@jit(fastmath=_REORDER)
def regress(layer: Layer, shrink_limit: float) -> None:
    """Regress each node on its parents, through the Cholesky factor of its family's covariance.

    Rows of the factor are shared with the family before, so a clique costs one factorisation.
    No conditional variance falls below `shrink_limit` times its last value: the node's
    correlations are weakened instead. That keeps the covariance positive definite under negative
    weights and rounding.
    """
    order, first, parents, covariance, slopes, deviations = layer
    size = 1
    for t in range(len(order)):
        size = max(size, first[t + 1] - first[t] + 1)
    factor, family, held = np.empty((size, size)), np.empty(size, np.int64), 0
    for t in range(len(order)):
        start, count = first[t], first[t + 1] - first[t]
        shared = 0
        while shared < min(count, held) and family[shared] == parents[start + shared]:
            shared += 1
        for r in range(shared, count + 1):
            node = family[r] = parents[start + r] if r < count else order[t]
            explained = 0.0
            for c in range(r):
                total = covariance[node, family[c]]
                for k in range(c):
                    total -= factor[r, k] * factor[c, k]
                factor[r, c] = total / factor[c, c]
                explained += factor[r, c] ** 2
            floor = max(4e-15 * covariance[node, node], shrink_limit * deviations[node] ** 2)
            variance = covariance[node, node] = max(covariance[node, node], floor)
            if explained > variance - floor:
                weaken, explained = np.sqrt((variance - floor) / explained), variance - floor
                for c in range(r):
                    factor[r, c] *= weaken
                    if r == count:
                        covariance[node, family[c]] *= weaken
            factor[r, r] = np.sqrt(variance - explained)
        held = count + 1
        deviations[order[t]] = factor[count, count]
        own = slopes[start : start + count]
        for c in range(count):
            own[c] = factor[count, c]
        for r in range(count - 1, -1, -1):
            slope = own[r] = own[r] / factor[r, r]
            for c in range(r):
                own[c] -= slope * factor[r, c]


@jit(fastmath=_REORDER)
def orthogonalise(normal: Floats) -> Floats:
    """Turn standard normal rows (n, d) into columns of the same lengths, d at a time orthogonal.

    Each column is still standard normal. The rows are overwritten.
    """
    count, dimension = normal.shape
    white = np.empty((dimension, count))
    for k in range(count):
        before = after = 0.0
        for i in range(dimension):
            before += normal[k, i] ** 2
        for other in range(k - k % dimension, k):
            along = 0.0
            for i in range(dimension):
                along += normal[k, i] * normal[other, i]
            for i in range(dimension):
                normal[k, i] -= along * normal[other, i]
        for i in range(dimension):
            after += normal[k, i] ** 2
        for i in range(dimension):
            normal[k, i] /= np.sqrt(after)
            white[i, k] = normal[k, i] * np.sqrt(before)
    return white


@jit
def mirror(mean: Floats, sigma: float, steps: Floats, count: int) -> Floats:
    """The first `count` of the points mean + σ · step, then mean − σ · step, a row a point."""
    half = steps.shape[1]
    points = np.empty((count, len(mean)))
    for k in range(count):
        signed, column = (sigma, k) if k < half else (-sigma, k - half)
        for i in range(len(mean)):
            points[k, i] = mean[i] + signed * steps[i, column]
    return points


@jit
def pair_weights(ranking: Ints, table: Floats, white: Floats) -> Floats:
    """Add up the rank weights of the two points of each mirrored step.

    `table` (3, n) holds the weights by rank for the mean and for two covariances. The mean's
    change sign with the step. Negative weights act on steps rescaled to the length √d.
    """
    dimension, half = white.shape
    weights = np.zeros((3, half))
    for rank in range(len(ranking)):
        column, squares = ranking[rank] % half, 0.0
        for i in range(dimension):
            squares += white[i, column] ** 2
        weights[0, column] += table[0, rank] if ranking[rank] < half else -table[0, rank]
        for row in range(1, 3):
            weight = table[row, rank]
            weights[row, column] += weight if weight > 0 else weight * dimension / squares
    return weights


@jit(fastmath=_REORDER)
def follow(path: Floats, keep: float, gain: float, steps: Floats, weights: Floats) -> float:
    """Set `path` (d,) to keep · path + gain · Σ w y, and return its squared length."""
    squares = 0.0
    for i in range(len(path)):
        total = 0.0
        for k in range(len(weights)):
            total += weights[k] * steps[i, k]
        path[i] = keep * path[i] + gain * total
        squares += path[i] ** 2
    return squares


@jit
def adapt(
    network: Layer,
    remainder: Layer,
    rates: NDArray[np.void],
    shrink_limit: float,
    paths: Floats,
    update: int,
    pace: float,
    white: Floats,
    inner: Floats,
    steps: Floats,
    weights: Floats,
    gain: float,
) -> None:
    """Make the rank-one and rank-μ updates of CMA-ES, along the edges of one layer or of both.

    They are eq. 45 and 47 of Hansen 2016.

    For each layer in use, `paths` holds an evolution path (d, 1), and `rates` a record of
    `RATES`. `weights` is from `pair_weights`, and `pace` damps the network's rates.
    """
    for k in range(len(rates)):
        c_c = rates[k]["c_c"]
        follow(paths[k].ravel(), 1 - c_c, gain * np.sqrt(c_c * (2 - c_c)), steps, weights[0])
    path = paths[0]
    if len(rates) > 1:
        # The network learns as if the remainder were not there, and slowly once that is skewed.
        path = colour(network, whiten(remainder, whiten(network, path)))
        steps = colour(network, white)
        own, inner_path = rates[1], whiten(network, paths[1])
        accumulate(remainder, 1 - own["total"], inner, weights[2], 1.0, inner_path, own["c_1"])
        if update % own["gap"] == 0:
            regress(remainder, shrink_limit)
    own = rates[0]
    accumulate(network, 1 - pace * own["total"], steps, weights[1], pace, path, pace * own["c_1"])
    if update % own["gap"] == 0:
        regress(network, shrink_limit)
