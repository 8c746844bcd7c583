"""The loops of the Chow-Liu learner."""

import math

import numpy as np

from stochbn.support import Bools, Floats, jit


@jit
def grow_tree(weights: Floats, allowed: Bools, parents: Bools) -> None:
    """Add to `parents[child, parent]` a heaviest tree, by Prim's method, directed from its root.

    A node that has required parents gets no others, and joins once they have. The root is the
    first of the nodes that may have the fewest parents, so that tiers do not split the tree.
    """
    size = len(weights)
    joined = np.zeros(size, np.bool_)
    nearest, weight = np.full(size, -1), np.full(size, -np.inf)
    waiting, choices = np.zeros(size, np.int64), np.zeros(size, np.int64)
    for child in range(size):
        for parent in range(size):
            waiting[child] += parents[child, parent]
            choices[child] += allowed[child, parent]
        if waiting[child]:
            weight[child] = np.inf
    for _ in range(size):
        node = -1
        for j in range(size):
            if joined[j] or waiting[j]:
                continue
            if node < 0 or (weight[j], -choices[j]) > (weight[node], -choices[node]):
                node = j
        joined[node] = True
        if nearest[node] >= 0:
            parents[node, nearest[node]] = True
        for j in range(size):
            waiting[j] -= parents[j, node]
            if not joined[j] and allowed[j, node] and weights[j, node] > weight[j]:
                nearest[j], weight[j] = node, weights[j, node]


@jit
def mean_log_densities(
    distances: Floats, deviations: Floats, correlations: Floats, shares: Floats
) -> Floats:
    """Return a mixture's mean log density of each pair, and on the diagonal of each variable.

    `distances` (d, n, K) are rows in each component's standard units, `deviations` is (d, K),
    `correlations` (d, d, K) and `shares` (K,). Factors of 2π, which cancel, are left out.
    """
    size, count, components = distances.shape
    result, heights, widths = np.empty((size, size)), np.empty(components), np.empty(components)
    for i in range(size):
        for j in range(i + 1):
            for c in range(components):
                unexplained = 1.0 if i == j else max(1.0 - correlations[i, j, c] ** 2, 1e-12)
                spread = 1.0 if i == j else deviations[j, c] * math.sqrt(unexplained)
                heights[c], widths[c] = shares[c] / (deviations[i, c] * spread), 0.5 / unexplained
            total = 0.0
            for row in range(count):
                density = 1e-300
                for c in range(components):
                    x = distances[i, row, c]
                    y = 0.0 if i == j else distances[j, row, c] - correlations[i, j, c] * x
                    density += heights[c] * math.exp(-0.5 * x * x - widths[c] * y * y)
                total += math.log(density)
            result[i, j] = result[j, i] = total / count
    return result
