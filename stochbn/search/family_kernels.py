"""The moves of `order_kernels` and `parent_kernels`, for the general score.

It has no updates in place, so each family is looked up whole. It need not be the same for
equivalent DAGs.
"""

import math

import numpy as np
from numpy.typing import NDArray

from stochbn.scores.families import Families
from stochbn.scores.gaussian_kernels import inlined, inner
from stochbn.scores.general_kernels import family_key, log_variance
from stochbn.search.parent_kernels import TIE, deal, uniform
from stochbn.search.walk import Walk

# The work of a lookup, in the units of a walk's budget: a fixed part, and a part for each cube of
# the number of parents, with lines alone and with curves.
_LOOKUP_WORK, _LINE_WORK, _CURVE_WORK = 40, 1, 30
# While climbing, an edge gets a chance e^(gain + _MARGIN) of being considered, which then fades.
# Each node still considers about _STRAYS others a sweep. Sampling keeps the chances as they are.
_MARGIN, _FADING, _STRAYS = 5.0, 0.98, 3.0


@inner
def _fit(walk: Walk, count: int, log_variance: float) -> float:
    """Return the score of a family of `count` parents."""
    return walk.offsets[count] - walk.weights[count] * log_variance


@inner
def _work(lookups: int, parents: int, curve_cost: float) -> np.uint64:
    cube = _CURVE_WORK if curve_cost < np.inf else _LINE_WORK
    return np.uint64(lookups * (_LOOKUP_WORK + cube * parents**3))


@inlined
def share_parents(
    walk: Walk, families: Families, size: int, first: int, choose: bool, sample: bool
) -> float:
    """Deal the local nodes out between the ends of an edge, as `order_kernels` does."""
    local, nodes = walk.local, families.nodes
    walk.state[1] += _work(2 * size, size - 2, families.curve_cost)
    source, target, none = local[first], local[1 - first], int(np.int64(-1))
    of_source, of_target = families.sets[0], families.sets[1]
    for node in range(len(of_source)):
        of_source[node] = of_target[node] = False
    for index in range(2, size):
        of_source[local[index]] = of_target[local[index]] = True
    of_target[source] = True
    sources, targets = size - 2, size - 1
    source_key = family_key(nodes, source, of_source)
    target_key = family_key(nodes, target, of_target)
    source_fit = _fit(walk, sources, log_variance(families, source, of_source, source_key, none))
    target_fit = _fit(walk, targets, log_variance(families, target, of_target, target_key, none))
    total = walk.odds[target, source] + source_fit + target_fit
    for index in range(size - 1, 1, -1):
        node = local[index]
        new_source = _fit(
            walk, sources - 1, log_variance(families, source, of_source, source_key, node)
        )
        new_target = _fit(
            walk, targets - 1, log_variance(families, target, of_target, target_key, node)
        )
        off_source, off_target = new_source - source_fit, new_target - target_fit
        on_source, on_target, gain = deal(
            walk, source, target, node, off_source, off_target, choose, sample
        )
        total += gain
        if not on_source:
            of_source[node], source_key = False, source_key ^ nodes[node].parent_key
            sources, source_fit = sources - 1, new_source
        elif not on_target:
            of_target[node], target_key = False, target_key ^ nodes[node].parent_key
            targets, target_fit = targets - 1, new_target
    return total if max(sources, targets) <= walk.limit or not choose else -np.inf


@inner
def _accepts(state: NDArray[np.uint64], gain: float, sample: bool) -> bool:
    return uniform(state) * (1.0 + math.exp(-gain)) < 1.0 if sample else gain > TIE


@inlined
def redraw_family(walk: Walk, families: Families, place: int, sample: bool) -> float:
    """Redraw, or improve, the parents of the node at `place`; return its score and log prior.

    Some of the earlier nodes are picked, whether they are parents or not. Each is toggled, alone
    and with any partner in an interaction, and then a parent among them is swapped for another.
    """
    child, nodes, none = walk.order[place], families.nodes, int(np.int64(-1))
    chosen, odds, visit_rates = walk.parents[child], walk.odds[child], families.visit_rates
    picked, size, count = families.members[2], 0, int(np.int64(0))
    for node in walk.order[:place]:
        count += chosen[node]
        chance = visit_rates[child, node] + _STRAYS / len(chosen)
        if odds[node] > -np.inf and not walk.required[child, node] and uniform(walk.state) < chance:
            picked[size], size = node, size + 1
    key = family_key(nodes, child, chosen)
    fit = _fit(walk, count, log_variance(families, child, chosen, key, none))
    for index in range(size):
        node = picked[index]
        sign = 1 - 2 * chosen[node]
        if count + sign > max(walk.limit, count):
            continue
        value = _fit(walk, count + sign, log_variance(families, child, chosen, key, node))
        gain = value - fit + sign * odds[node]
        partner = families.partners[nodes[child].rank, nodes[node].rank]
        if not sample:
            rate = 1.0 if partner >= 0 else math.exp(min(sign * gain + _MARGIN, 0.0))
            visit_rates[child, node] = max(rate, _FADING * visit_rates[child, node])
            visit_rates[node, child] = visit_rates[child, node]
        if _accepts(walk.state, gain, sample):
            chosen[node], key = not chosen[node], key ^ nodes[node].parent_key
            count, fit, sign = count + sign, value, -sign
        for other in picked[: size if partner >= 0 else 0]:
            alike = nodes[other].rank == partner and chosen[other] == chosen[node]
            if alike and count + 2 * sign <= max(walk.limit, count):
                chosen[node], both = not chosen[node], key ^ nodes[node].parent_key
                value = _fit(
                    walk, count + 2 * sign, log_variance(families, child, chosen, both, other)
                )
                if _accepts(walk.state, value - fit + sign * (odds[node] + odds[other]), sample):
                    key, count, fit = both ^ nodes[other].parent_key, count + 2 * sign, value
                    chosen[other] = chosen[node]
                else:
                    chosen[node] = chosen[other]
    leaving, present = none, 0
    for node in picked[:size]:
        present += chosen[node]
        if chosen[node] and uniform(walk.state) * present < 1.0:
            leaving = node
    if present:
        chosen[leaving], key = False, key ^ nodes[leaving].parent_key
        best, entering = -np.inf, leaving
        for node in picked[:size]:
            if not chosen[node]:
                value = _fit(walk, count, log_variance(families, child, chosen, key, node))
                # The greatest of the values with Gumbel noise is a draw in proportion to e^value.
                luck = (
                    -math.log(-math.log(uniform(walk.state))) if sample else TIE * (node == leaving)
                )
                if value + odds[node] + luck > best:
                    best, entering, fit = value + odds[node] + luck, node, value
        chosen[entering], key = True, key ^ nodes[entering].parent_key
    own = (walk.offsets[count] - fit) / walk.weights[count]
    for node in walk.order[:place]:
        if chosen[node]:
            fit += odds[node]
            loss = log_variance(families, child, chosen, key, node) - own
            walk.losses[child, node] = math.exp(min(max(loss, 0.0), 50.0))
    walk.state[1] += _work(2 * size + count, count, families.curve_cost)
    return fit
