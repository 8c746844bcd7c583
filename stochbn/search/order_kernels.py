"""Moves of one node through the order, and the sweep that joins them to moves of its parents.

With `sample` set they leave the posterior over (order, DAG) invariant; without, they climb it.
"""

import math

import numpy as np

from stochbn.scores.families import Families
from stochbn.scores.gaussian_kernels import LEAST_VARIANCE, entry, inlined, inner
from stochbn.scores.terms import Regression
from stochbn.search.family_kernels import redraw_family, share_parents
from stochbn.search.parent_kernels import TIE, deal, redraw_parents, uniform
from stochbn.search.walk import Walk
from stochbn.support import Bools, Floats

# A standardised variable's precision is 1 or more; only rounding could take it below this.
_LEAST_PRECISION = 1e-3


@inner
def _copy(source: Bools, row: int, target: Bools, to: int) -> None:
    for j in range(source.shape[1]):
        target[to, j] = source[row, j]


@inner
def _invert_local(walk: Walk, size: int) -> None:
    """Put the inverse of the local nodes' block of the matrix in `precisions[2]`."""
    inverse, local = walk.precisions[2], walk.local
    for a in range(size):
        for b in range(size):
            inverse[a, b] = walk.matrix[local[a], local[b]]
    row = walk.row
    for p in range(size):
        scale = 1.0 / max(inverse[p, p], LEAST_VARIANCE)
        inverse[p, p] = 1.0
        for b in range(size):
            row[b] = inverse[p, b] * scale
        for a in range(size):
            loading = inverse[a, p]
            inverse[a, p] = 0.0
            for b in range(size):
                inverse[a, b] -= loading * row[b]
        for b in range(size):
            inverse[p, b] = row[b]


@inner
def _marginalise(precision: Floats, node: int, size: int) -> None:
    """Integrate `node` out of the lower triangle of the leading block of a precision matrix."""
    scale = 1.0 / max(precision[node, node], _LEAST_PRECISION)
    for a in range(size):
        loading = precision[node, a] * scale
        for b in range(a + 1):
            precision[a, b] -= loading * precision[node, b]


@inner
def _share_parents(walk: Walk, size: int, first: int, choose: bool, sample: bool) -> float:
    """Deal the other local nodes out as parents of one end of the edge, or of the other, or both.

    Local node `first` (0 or 1) is the edge's source. Both ends start with all the parents, a DAG
    that scores the same whichever way the edge points, and each parent in turn may leave one end.
    With `choose` the result is written to `trial`; without, `trial` dictates the choices.
    Returns the score gained, less the log probability of the choices if they are sampled.
    """
    local, precisions = walk.local, walk.precisions
    whole, second = precisions[2], 1 - first
    source, target = local[first], local[second]
    scale = 1.0 / max(whole[second, second], _LEAST_PRECISION)
    for a in range(size):
        loading = whole[second, a] * scale
        for b in range(a + 1):
            precisions[1, a, b] = whole[a, b]
            precisions[0, a, b] = whole[a, b] - loading * whole[second, b]
    sources, targets = size - 2, size - 1
    source_log = math.log(max(precisions[0, first, first], _LEAST_PRECISION))
    target_log = math.log(max(precisions[1, second, second], _LEAST_PRECISION))
    total = walk.odds[target, source]
    for index in range(size - 1, 1, -1):
        node = local[index]
        off_source, new_source = _leave(walk, precisions[0], first, index, sources, source_log)
        off_target, new_target = _leave(walk, precisions[1], second, index, targets, target_log)
        on_source, on_target, gain = deal(
            walk, source, target, node, off_source, off_target, choose, sample
        )
        total += gain
        if not on_source:
            _marginalise(precisions[0], index, index)
            sources, source_log = sources - 1, new_source
        elif not on_target:
            _marginalise(precisions[1], index, index)
            targets, target_log = targets - 1, new_target
    return total if max(sources, targets) <= walk.limit or not choose else -np.inf


@inner
def _leave(
    walk: Walk, precision: Floats, child: int, parent: int, count: int, log_precision: float
) -> tuple[float, float]:
    """Return the gain when a parent leaves a family, and the child's log precision after it."""
    pivot = max(precision[parent, parent], _LEAST_PRECISION)
    after = math.log(
        max(precision[child, child] - precision[parent, child] ** 2 / pivot, _LEAST_PRECISION)
    )
    gain = walk.offsets[count - 1] - walk.offsets[count]
    gain += walk.weights[count - 1] * after - walk.weights[count] * log_precision
    if walk.volume:
        gain -= walk.volume * (math.log(pivot) + after - log_precision)
    return gain, after


@inlined
def _turn_edge(
    walk: Walk,
    regression: Regression | None,
    families: Families | None,
    source: int,
    target: int,
    sample: bool,
) -> float:
    """Reverse, in `trial`, an edge between neighbours in the order; return its log weight.

    Both ends draw their parents anew, as in the move of Grzegorczyk and Husmeier (2008). The
    weight is the Metropolis–Hastings ratio of the new pair of families to the old.
    """
    if walk.odds[source, target] == -np.inf:
        return -np.inf
    trial, local = walk.trial, walk.local
    trial[target, source] = False
    local[0], local[1], size = source, target, int(np.int64(2))  # a literal would compile twice
    for node in range(len(walk.order)):
        local[size] = node
        size += trial[source, node] | trial[target, node]
    ratio = 0.0
    if regression is not None:
        walk.state[1] += np.uint64(len(walk.order) + size * (100 + size * (6 + size // 4)))
        _invert_local(walk, size)
        for first in range(2):
            ratio = _share_parents(walk, size, first, first == 1, sample) - ratio
    if families is not None:
        for first in range(2):
            ratio = share_parents(walk, families, size, first, first == 1, sample) - ratio
    trial[source, target] = True
    return ratio


@inlined
def _slide(
    walk: Walk,
    regression: Regression | None,
    families: Families | None,
    node: int,
    temperature: float,
    reach: float,
    sample: bool,
) -> None:
    """Move a node to another place in the order, reversing the edges to those that it passes.

    This is slice sampling (Neal, 2003) along the path. It goes on through places up to `reach`
    below the slice, and so crosses barriers that would stop single reversals.
    """
    order, parents, trial = walk.order, walk.parents, walk.trial
    size, start = len(order), 0
    while order[start] != node:
        start += 1
    slack = -temperature * math.log(uniform(walk.state)) + TIE
    level, seen, chosen = -slack, 1, start
    for step in range(-1, 2, 2):
        _copy(parents, node, trial, node)
        total, place = 0.0, start + step
        while 0 <= place < size:
            other = order[place]
            source, target = (other, node) if step < 0 else (node, other)
            walk.turned[other] = trial[node, other] if step < 0 else parents[other, node]
            if walk.turned[other]:
                _copy(parents, other, trial, other)
                total += _turn_edge(walk, regression, families, source, target, sample)
            if not total > level - reach:
                break
            if not sample and total - slack > level + TIE:
                level, seen = total - slack, 0
            if total > level:
                seen += 1
                if uniform(walk.state) * seen < 1.0:
                    chosen = place
                    _copy(trial, node, trial, size)
            place += step
    if chosen != start:
        step = 1 if chosen > start else -1
        for place in range(start, chosen, step):
            order[place] = other = order[place + step]
            if walk.turned[other]:
                _copy(trial, other, parents, other)
        order[chosen] = node
        _copy(trial, size, parents, node)


@entry
def sweep(
    walk: Walk,
    regression: Regression | None,
    families: Families | None,
    sweeps: int,
    budget: float,
    temperature: float,
    reach: float,
    sample: bool,
) -> float:
    """Slide every node and then redraw every family, `sweeps` times; return score plus log prior.

    No slide is begun once `budget` units of arithmetic are spent. The score is Gaussian with a
    `regression` and general with `families`; numba compiles nothing for the one that is None.
    """
    size, total, end = len(walk.order), 0.0, walk.state[1] + budget
    for _ in range(sweeps):
        first = int(uniform(walk.state) * size)
        for node in range(first, first + size):
            if walk.state[1] < end:
                _slide(walk, regression, families, node % size, temperature, reach, sample)
        total = 0.0
        for place in range(size):
            if regression is not None:
                total += redraw_parents(walk, regression, place, sample)
            if families is not None:
                total += redraw_family(walk, families, place, sample)
        if walk.state[1] >= end:
            break
    return total
