"""Moves of one node's parents among the nodes that come before it in the order."""

import math

import numpy as np
from numpy.typing import NDArray

from stochbn.scores.gaussian_kernels import (
    added,
    drop,
    dropped,
    inlined,
    inner,
    load,
    log_determinant,
    push,
    residual,
)
from stochbn.scores.terms import Regression
from stochbn.search.walk import Walk

TIE = 1e-4  # scores that differ by less are equal, so that rounding decides nothing

_UNLIKELY = -4.0
_UNLIKELY_CHANCE = math.exp(_UNLIKELY)
_NEGLIGIBLE = -12.0


@inner
def uniform(state: NDArray[np.uint64]) -> float:
    """Return a number in (0, 1), by SplitMix64."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = (state[0] ^ (state[0] >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (np.int64(bits >> np.uint64(12)) + 0.5) * 2.0**-52


@inlined
def deal(
    walk: Walk,
    source: int,
    target: int,
    node: int,
    off_source: float,
    off_target: float,
    choose: bool,
    sample: bool,
) -> tuple[bool, bool, float]:
    """Keep a parent on both ends of an edge, or take it off one for the gain in score given.

    Returns whether it is on each end in `trial`, and the step's term of the move's log weight.
    """
    off_source += -np.inf if walk.required[source, node] else walk.odds[target, node]
    off_target += -np.inf if walk.required[target, node] else walk.odds[source, node]
    both = walk.odds[source, node] + walk.odds[target, node]
    best = max(both, off_source, off_target)
    on_source, on_target = walk.trial[source, node], walk.trial[target, node]
    if sample:
        lower = math.exp(off_source - best)
        upper = lower + math.exp(off_target - best)
        mass = upper + math.exp(both - best)
        weight = best + math.log(mass)
        if choose:
            draw = uniform(walk.state) * mass
            on_source, on_target = draw >= lower, draw < lower or draw >= upper
    else:
        if choose:
            on_source = off_source < best - TIE
            on_target = not on_source or off_target < best - TIE
        weight = (both if on_target else off_target) if on_source else off_source
    walk.trial[source, node], walk.trial[target, node] = on_source, on_target
    return on_source, on_target, weight


@inner
def _fit(walk: Walk, count: int, variance: float, volume: float) -> float:
    value = walk.offsets[count] - walk.weights[count] * math.log(variance)
    return value - walk.volume * math.log(volume) if walk.volume else value


@inner
def _most_gain(walk: Walk, regression: Regression, child: int, count: int, parent: int) -> float:
    """Bound what one more parent can gain, which spares most candidates a logarithm."""
    if walk.volume:
        return np.inf
    shared = regression.covariances[parent] ** 2
    rest = max(regression.variances[parent] * regression.variances[child] - shared, 1e-300)
    cost = walk.offsets[count + 1] - walk.offsets[count] + walk.odds[child, parent]
    return cost + walk.weights[count] * shared / rest


@inlined
def _toggle_parents(
    walk: Walk, regression: Regression, place: int, count: int, sample: bool
) -> int:
    """Decide anew on each possible parent in turn; return how many there are in the end.

    Given the order, families are independent (Buntine, 1991), so each choice is a Gibbs step.
    """
    child, parents, odds = walk.order[place], walk.parents, walk.odds
    fit = _fit(walk, count, residual(regression, child), 1.0)
    for index in range(place):
        parent, slot = walk.order[index], int(np.int64(0))  # a literal would compile twice
        draw = uniform(walk.state) if sample else 1.0
        if parents[child, parent]:
            if walk.required[child, parent]:
                continue
            while regression.members[slot] != parent:
                slot += 1
            variance, volume = dropped(regression, child, count, slot)
            gain = _fit(walk, count - 1, variance, volume) - fit - odds[child, parent]
        elif count >= walk.limit or (
            draw > _UNLIKELY_CHANCE
            and _most_gain(walk, regression, child, count, parent) < _UNLIKELY
        ):
            continue
        else:
            variance, volume = added(regression, child, parent)
            gain = _fit(walk, count + 1, variance, volume) - fit + odds[child, parent]
        if draw * (1.0 + math.exp(-gain)) < 1.0 if sample else gain > TIE:
            if parents[child, parent]:
                drop(child, regression, count, slot)
                count -= 1
            else:
                push(walk.matrix, child, regression, count, parent)
                count += 1
            parents[child, parent] = not parents[child, parent]
            fit = _fit(walk, count, residual(regression, child), 1.0)
    return count


@inlined
def _swap_parent(walk: Walk, regression: Regression, place: int, count: int, sample: bool) -> None:
    """Take away a random parent, and draw the one that takes its place."""
    child, slot = walk.order[place], int(uniform(walk.state) * count)
    leaving = chosen = regression.members[slot]
    if walk.required[child, leaving]:
        return
    drop(child, regression, count, slot)
    variance, volume = added(regression, child, leaving)
    best, mass = _fit(walk, count, variance, volume) + walk.odds[child, leaving], 1.0
    without = _fit(walk, count - 1, residual(regression, child), 1.0)
    least = best - without + (_NEGLIGIBLE if sample else 0.0)
    for index in range(place):
        parent = walk.order[index]
        if (
            _most_gain(walk, regression, child, count - 1, parent) < least
            or walk.parents[child, parent]
        ):
            continue
        variance, volume = added(regression, child, parent)
        value = _fit(walk, count, variance, volume) + walk.odds[child, parent]
        if sample:  # `mass` is the sum of the chances so far, with the best as 1
            if value > best:
                mass, best = mass * math.exp(best - value), value
            chance = math.exp(value - best)
            mass += chance
            if uniform(walk.state) * mass < chance:
                chosen = parent
        elif value > best + TIE:
            best, chosen = value, parent
    walk.parents[child, leaving] = False
    walk.parents[child, chosen] = True
    push(walk.matrix, child, regression, count - 1, chosen)


@inner
def redraw_parents(walk: Walk, regression: Regression, place: int, sample: bool) -> float:
    """Redraw, or improve, the parents of the node at `place`; return its score and log prior."""
    child = walk.order[place]
    count = load(walk.matrix, child, regression, walk.parents[child])
    walk.state[1] += np.uint64((count * count // 8 + 4) * len(walk.order) + count**3 + 16 * place)
    count = _toggle_parents(walk, regression, place, count, sample)
    if count:
        _swap_parent(walk, regression, place, count, sample)
    variance = residual(regression, child)
    value = _fit(walk, count, variance, 1.0)
    for slot in range(count):
        parent = regression.members[slot]
        value += walk.odds[child, parent]
        walk.losses[child, parent] = dropped(regression, child, count, slot)[0] / variance
    return value - walk.volume * log_determinant(regression, count) if walk.volume else value
