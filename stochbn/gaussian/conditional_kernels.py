"""Compiled loops behind :class:`Conditionals`. Everything here is in standard units."""

from __future__ import annotations

import numpy as np

from stochbn.support import Bools, Floats, Ints, jit

# A smaller share of a column's variance is rounding error of the correlation matrix.
_NEGLIGIBLE = 1e-14


@jit(no_cpython_wrapper=True)
def _extend_factor(correlation: Floats, family: Ints, factor: Floats, row: int) -> None:
    """Fill one row of the family's Cholesky factor. A redundant member gets a zero pivot."""
    residual = 1.0
    for k in range(row):
        value = 0.0
        if factor[k, k] > 0.0:
            value = correlation[family[row], family[k]]
            for m in range(k):
                value -= factor[row, m] * factor[k, m]
            value /= factor[k, k]
        factor[row, k] = value
        residual -= value * value
    factor[row, row] = np.sqrt(residual) if residual > _NEGLIGIBLE * (row + 1) else 0.0


@jit(no_cpython_wrapper=True)
def _back_substitute(factor: Floats, values: Floats) -> None:
    """Solve ``factor.T @ x = values`` in place, with zero for redundant members."""
    for k in range(len(values) - 1, -1, -1):
        value = values[k] / factor[k, k] if factor[k, k] > 0.0 else 0.0
        values[k] = value
        for m in range(k):
            values[m] -= factor[k, m] * value


@jit
def regress(
    correlation: Floats, adjacency: Bools, order: Ints, starts: Ints, shocks: Floats
) -> tuple[Ints, Floats, Floats]:
    """Regress each node on its parents; return parents (e,), slopes (e,) and residual spread (d,).

    Node j owns the slots ``starts[j]:starts[j + 1]``. ``shocks`` is empty or (e,); it is multiplied
    in place by a square root of the inverse correlation of each node's parents.
    """
    dimension = len(order)
    widest = 0
    for node in range(dimension):
        widest = max(widest, starts[node + 1] - starts[node])
    parents = np.empty(starts[dimension], np.int64)
    slopes = np.empty(starts[dimension])
    noise = np.empty(dimension)
    factor = np.empty((widest + 1, widest + 1))
    family = np.empty(widest + 1, np.int64)
    valid = 0  # Rows of the factor that the previous family left usable: dense graphs share most.
    for position in range(dimension):
        child = order[position]
        first, last = starts[child], starts[child + 1]
        size = int(np.int64(0))  # a literal would compile its callee twice
        for earlier in range(position + 1):
            member = order[earlier]
            if member == child or adjacency[member, child]:
                if size >= valid or family[size] != member:
                    family[size] = member
                    _extend_factor(correlation, family, factor, size)
                    valid = size + 1
                size += 1
        for k in range(size - 1):
            parents[first + k] = family[k]
            slopes[first + k] = factor[size - 1, k]
        noise[child] = factor[size - 1, size - 1]
        _back_substitute(factor, slopes[first:last])
        _back_substitute(factor, shocks[first:last])
    return parents, slopes, noise


@jit
def add_parents(
    order: Ints, starts: Ints, parents: Ints, slopes: Floats, source: Floats, target: Floats
) -> None:
    """Add to each row of ``target`` (d, n) its parents' rows of ``source`` times their slopes."""
    for child in order:
        for slot in range(starts[child], starts[child + 1]):
            parent, slope = parents[slot], slopes[slot]
            for column in range(target.shape[1]):
                target[child, column] += slope * source[parent, column]
