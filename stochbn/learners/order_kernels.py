"""Moves over an order of the nodes and a DAG that follows it.

With `sample` set they leave the posterior over (order, DAG) invariant; without, they climb it.
Graphs are stored a row a child: `parents[child, parent]`. Scores have one component.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stochbn.gaussian import score_kernels as regression
from stochbn.gaussian.score_kernels import entry, inner
from stochbn.gaussian.scores import Family, Score
from stochbn.support import Bools, Floats, Ints

_TIE = 1e-4


class Walk(NamedTuple):
    """Everything that the moves read and change."""

    matrix: Floats
    weights: Floats
    offsets: Floats
    volume: float
    odds: Floats  # (d, d) prior log odds of each edge; -inf if it is forbidden
    tilt: Floats
    required: Bools  # (d, d)
    limit: int
    order: Ints  # (d,)
    parents: Bools  # (d, d)
    trial: Bools  # (d + 1, d) families met on a slide; the last row is the sliding node's
    turned: Bools  # (d,) which rows of `trial` are in use
    local: Ints  # (d,) the two ends of an edge, then their other parents
    precisions: Floats  # (3, d, d) for those nodes
    chances: Floats  # (d,)
    state: NDArray[np.uint64]  # (2,) the random generator, and a count of arithmetic done


@inner
def _uniform(state: NDArray[np.uint64]) -> float:
    """Return a number in (0, 1), by SplitMix64."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = (state[0] ^ (state[0] >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (np.int64(bits >> np.uint64(12)) + 0.5) * 2.0**-52


@inner
def _copy(source: Bools, row: int, target: Bools, to: int) -> None:
    for j in range(source.shape[1]):
        target[to, j] = source[row, j]


@inner
def _fit(walk: Walk, count: int, variance: float, volume: float) -> float:
    value = walk.offsets[count] - walk.weights[count] * math.log(variance)
    return value - walk.volume * math.log(volume) if walk.volume else value


@inner
def _resample_parents(walk: Walk, family: Family, place: int, sample: bool) -> float:
    """Redraw each possible parent of the node at `place`, then swap one; return its score."""
    child, parents, odds = walk.order[place], walk.parents, walk.odds
    count = regression.load(walk.matrix, child, family, parents[child])
    walk.state[1] += np.uint64((count * count // 8 + 4) * len(parents) + 60 * place)
    fit = _fit(walk, count, regression.residual(family, child), 1.0)
    for index in range(place):
        parent, slot = walk.order[index], 0
        if parents[child, parent]:
            if walk.required[child, parent]:
                continue
            while family.members[slot] != parent:
                slot += 1
            variance, volume = regression.dropped(family, child, count, slot)
            gain = _fit(walk, count - 1, variance, volume) - fit - odds[child, parent]
        elif count < walk.limit:
            variance, volume = regression.added(family, child, parent)
            gain = _fit(walk, count + 1, variance, volume) - fit + odds[child, parent]
        else:
            continue
        if _uniform(walk.state) * (1.0 + math.exp(-gain)) < 1.0 if sample else gain > _TIE:
            if parents[child, parent]:
                regression.drop(child, family, count, slot)
                count -= 1
            else:
                regression.push(walk.matrix, child, family, count, parent)
                count += 1
            parents[child, parent] = not parents[child, parent]
            fit = _fit(walk, count, regression.residual(family, child), 1.0)
    if count:
        _swap_parent(walk, family, place, count, sample)
    value = _fit(walk, count, regression.residual(family, child), 1.0)
    for slot in range(count):
        value += odds[child, family.members[slot]]
    return value - walk.volume * regression.log_determinant(family, count)


@inner
def _swap_parent(walk: Walk, family: Family, place: int, count: int, sample: bool) -> None:
    """Take away a random parent, and draw the one that takes its place."""
    child, slot = walk.order[place], int(_uniform(walk.state) * count)
    chosen = family.members[slot]
    if walk.required[child, chosen]:
        return
    walk.parents[child, chosen] = False
    regression.drop(child, family, count, slot)
    best = -np.inf
    for index in range(place):
        parent, value = walk.order[index], -np.inf
        if not walk.parents[child, parent]:
            variance, volume = regression.added(family, child, parent)
            value = _fit(walk, count, variance, volume) + walk.odds[child, parent]
        walk.chances[index] = value
        if value > best + _TIE:
            best, chosen = value, parent
    total = 0.0
    for index in range(place if sample else 0):
        if walk.chances[index] > best - 15.0:
            chance = math.exp(walk.chances[index] - best)
            total += chance
            if _uniform(walk.state) * total < chance:
                chosen = walk.order[index]
    walk.parents[child, chosen] = True
    regression.push(walk.matrix, child, family, count - 1, chosen)


@inner
def _invert_local(walk: Walk, size: int) -> None:
    """Put the inverse of the local nodes' block of the matrix in `precisions[2]`."""
    inverse, local = walk.precisions[2], walk.local
    for a in range(size):
        for b in range(size):
            inverse[a, b] = walk.matrix[local[a], local[b]]
    row = walk.chances
    for p in range(size):
        scale = 1.0 / max(inverse[p, p], regression.LEAST_VARIANCE)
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
    scale = 1.0 / max(precision[node, node], 1e-3)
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
    local, trial, precisions = walk.local, walk.trial, walk.precisions
    whole, second = precisions[2], 1 - first
    source, target = local[first], local[second]
    scale = 1.0 / max(whole[second, second], 1e-3)
    for a in range(size):
        loading = whole[second, a] * scale
        for b in range(a + 1):
            precisions[1, a, b] = whole[a, b]
            precisions[0, a, b] = whole[a, b] - loading * whole[second, b]
    sources, targets = size - 2, size - 1
    source_log = math.log(max(precisions[0, first, first], 1e-3))
    target_log = math.log(max(precisions[1, second, second], 1e-3))
    total = walk.odds[target, source]
    for index in range(size - 1, 1, -1):
        node = local[index]
        off_source, new_source = _leave(walk, precisions[0], first, index, sources, source_log)
        off_target, new_target = _leave(walk, precisions[1], second, index, targets, target_log)
        off_source += -np.inf if walk.required[source, node] else walk.odds[target, node]
        off_target += -np.inf if walk.required[target, node] else walk.odds[source, node]
        both = walk.odds[source, node] + walk.odds[target, node]
        best = max(both, off_source, off_target)
        on_source, on_target = trial[source, node], trial[target, node]
        if sample:
            lower = math.exp(off_source - best)
            upper = lower + math.exp(off_target - best)
            mass = upper + math.exp(both - best)
            total += best + math.log(mass)
            if choose:
                draw = _uniform(walk.state) * mass
                on_source, on_target = draw >= lower, draw < lower or draw >= upper
        else:
            if choose:
                on_source = off_source < best - _TIE
                on_target = not on_source or off_target < best - _TIE
            total += (both if on_target else off_target) if on_source else off_source
        trial[source, node], trial[target, node] = on_source, on_target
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
    pivot = max(precision[parent, parent], 1e-3)
    after = math.log(max(precision[child, child] - precision[parent, child] ** 2 / pivot, 1e-3))
    gain = walk.offsets[count - 1] - walk.offsets[count]
    gain += walk.weights[count - 1] * after - walk.weights[count] * log_precision
    if walk.volume:
        gain -= walk.volume * (math.log(pivot) + after - log_precision)
    return gain, after


@inner
def _turn_edge(walk: Walk, source: int, target: int, sample: bool) -> float:
    """Reverse an edge between neighbours in the order, in `trial`; return the log acceptance ratio."""
    if walk.odds[source, target] == -np.inf:
        return -np.inf
    trial, local = walk.trial, walk.local
    trial[target, source] = False
    local[0], local[1], size = source, target, 2
    for node in range(len(walk.order)):
        local[size] = node
        size += trial[source, node] | trial[target, node]
    walk.state[1] += np.uint64(len(walk.order) + size * (100 + size * (6 + size // 4)))
    _invert_local(walk, size)
    ratio = 0.0
    for first in range(2):
        ratio = _share_parents(walk, size, first, first == 1, sample) - ratio
    trial[source, target] = True
    return ratio


@inner
def _slide(walk: Walk, node: int, temperature: float, reach: float, sample: bool) -> None:
    """Move a node to another place in the order, reversing the edges to those that it passes.

    This is slice sampling along the path. The path goes on through places up to `reach` below
    the slice, and so crosses barriers that would stop single reversals.
    """
    order, parents, trial = walk.order, walk.parents, walk.trial
    size, start = len(order), 0
    while order[start] != node:
        start += 1
    slack = -temperature * math.log(_uniform(walk.state)) + _TIE
    level, seen, chosen = -slack, 1, start
    for step in range(-1, 2, 2):
        _copy(parents, node, trial, node)
        total, place = 0.0, start + step
        while 0 <= place < size:
            other = order[place]
            source, target = (other, node) if step < 0 else (node, other)
            total += walk.tilt[node, other] * step
            walk.turned[other] = trial[node, other] if step < 0 else parents[other, node]
            if walk.turned[other]:
                _copy(parents, other, trial, other)
                total += _turn_edge(walk, source, target, sample)
            if not total > level - reach:
                break
            if not sample and total - slack > level + _TIE:
                level, seen = total - slack, 0
            if total > level:
                seen += 1
                if _uniform(walk.state) * seen < 1.0:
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
    walk: Walk, family: Family, sweeps: int, temperature: float, reach: float, sample: bool
) -> float:
    """Slide every node and then redraw every family, `sweeps` times; return the DAG's score."""
    total = 0.0
    for _ in range(sweeps):
        for node in range(len(walk.order)):
            _slide(walk, node, temperature, reach, sample)
        total = 0.0
        for place in range(len(walk.order)):
            total += _resample_parents(walk, family, place, sample)
    return total
