"""The log Bayes factor for a set of parents against none, from the covariance of their features.

The child's LINE features are regressed on its parents' (Andrews, Ramsey and Cooper, 2019). A curve
or a product enters only if it gains more than it costs. A measurement is tried both as its normal
score and as it is, and the better likelihood counts.
"""

import math

import numpy as np

from stochbn.scores.count_kernels import coefficients_cost, count_evidence
from stochbn.scores.families import BENDING, Families, Nodes
from stochbn.scores.features import BEND, END, LINE, RAW, WIGGLE
from stochbn.scores.gaussian_kernels import entry, inlined, inner
from stochbn.scores.terms import Terms
from stochbn.support import Bools, Floats, Ints

_COLLINEAR = 1e-6  # a feature with less variance left than this adds nothing
_LEAST_NOISE = 1e-5  # is added to a child's variance, so that exact relations have finite scores
_PRODUCT_COST = 3.0  # the log odds against an interaction that the pilot search has proposed
_FEWEST_ROWS = 3
_HINT = 0.4  # a sharper curve is tried if a gentle one gains this share of its cost


@inner
def _eliminate(gram: Floats, factor: Floats, pivots: Ints, count: int, feature: int) -> float:
    """Put a feature after `count` others in a Cholesky factor; return its residual variance.

    The diagonal holds reciprocals, and is left for the caller to fill in.
    """
    variance = gram[feature, feature]
    for a in range(count):
        value = gram[feature, pivots[a]]
        for b in range(a):
            value -= factor[count, b] * factor[a, b]
        factor[count, a] = value = value * factor[a, a]
        variance -= value * value
    pivots[count] = feature
    return variance


@inner
def _extend(
    gram: Floats, factors: Floats, pivots: Ints, width: int, count: int, first: int, last: int
) -> tuple[float, int]:
    """Add features to the parents' `count`; return the gain in log-likelihood a row, and the count.

    The child has `width` features. What a feature tells of the child is what the child tells of it.
    """
    ratio = 1.0
    for feature in range(first, min(last, first + pivots.shape[1] - width - count)):
        alone = _eliminate(gram, factors[0], pivots[0], count, feature)
        if alone > _COLLINEAR:
            given = _eliminate(gram, factors[1], pivots[1], width + count, feature)
            given = max(given, alone * _LEAST_NOISE / 2)
            factors[0, count, count] = 1.0 / math.sqrt(alone)
            factors[1, width + count, width + count] = 1.0 / math.sqrt(given)
            ratio = min(ratio * alone / given, 1e300)
            count += 1
    return math.log(ratio) / 2, count


@inner
def _cost(count: int, added: int, width: int, rows: float) -> float:
    """Return the cost of `added` features after `count` others, for a child of `width` features.

    The second term takes back what chance gains as the degrees of freedom are used up.
    """
    used = count + (added + width) / 2 - 1
    return coefficients_cost(added * width, rows) + added * width * used / max(rows - 2 - used, 0.5)


@inner
def _regress(families: Families, child: int, parents: Ints, raw: bool) -> float:
    """Return the log Bayes factor, with measurements as they are (`raw`) or as normal scores.

    It is rows · explained − spent: the mutual information of the child and the features that have
    entered, less their costs. Lines enter first, then each parent's curves, then products.
    """
    nodes, factors, pivots = families.nodes, families.factors, families.pivots
    gram, rows = families.grams[nodes[child].regime], nodes[child].rows
    factor = families.cost_factors[nodes[child].rank]
    part = RAW if raw and nodes[child].bounds[BEND] > nodes[child].bounds[RAW] else LINE
    width = nodes[child].bounds[part + 1] - nodes[child].bounds[part]
    for row in range(width):
        variance = _eliminate(gram, factors[1], pivots[1], row, nodes[child].bounds[part] + row)
        factors[1, row, row] = 1.0 / math.sqrt(max(variance, 0.0) + _LEAST_NOISE)
    spent = -nodes[child].raw_offset if part == RAW else 0.0
    explained, count = 0.0, int(np.int64(0))  # a literal would compile its callee twice
    for place in range(len(parents)):
        parent = parents[place]
        part = RAW if raw and nodes[parent].bounds[BEND] > nodes[parent].bounds[RAW] else LINE
        first, last = nodes[parent].bounds[part], nodes[parent].bounds[part + 1]
        cost = _cost(count, last - first, width, rows)
        cost -= place / max(rows - 2 - place, 0.5)  # the learners charge this much themselves
        gain, count = _extend(gram, factors, pivots, width, count, first, last)
        explained += gain
        spent += factor[nodes[parent].rank] * cost
    entropy = nodes[child].entropy
    bending = BENDING * rows * min(explained, 1.0) ** 2 if entropy < np.inf else 0.0
    for place in range(len(parents) if families.curve_cost < np.inf else 0):
        parent, gains, kept = parents[place], 0.0, (0.0, 0.0, count)
        for part in range(BEND, END):
            first, last = (
                nodes[parent].bounds[LINE if part == BEND else WIGGLE],
                nodes[parent].bounds[part + 1],
            )
            added = last - nodes[parent].bounds[RAW]
            if added == 0 or first == last:
                break
            cost = _cost(count, added, width, rows) + families.curve_cost
            cost = factor[nodes[parent].rank] * cost + bending
            gain, count = _extend(gram, factors, pivots, width, count, first, last)
            gains += gain
            if rows * gains - cost > rows * kept[0] - kept[1]:
                kept = gains, cost, count
            elif rows * gains < _HINT * cost:
                break
        explained, spent, count = explained + kept[0], spent + kept[1], kept[2]
    for place in range(len(parents)):
        for other in range(place):
            bounds = families.products[nodes[parents[place]].rank, nodes[parents[other]].rank]
            if bounds[1] > bounds[0]:
                cost = _cost(count, bounds[1] - bounds[0], width, rows) + _PRODUCT_COST + bending
                gain, after = _extend(gram, factors, pivots, width, count, bounds[0], bounds[1])
                if rows * gain > cost:
                    explained, spent, count = explained + gain, spent + cost, after
    # Levels cannot be told better than exactly. For two normal classes this is within 3% of the
    # mutual information.
    explained /= math.sqrt(math.sqrt(1 + (explained / entropy) ** 4))
    return rows * explained - spent


@inlined
def _evaluate(families: Families, child: int, chosen: Bools, toggled: int) -> float:
    """Return the score of a family. Parents are taken by rank, so that it depends only on the set.

    A discrete child's discrete parents are judged by counts, and its other parents by what they add
    to those in the regression.
    """
    nodes, parents, counted = families.nodes, families.members[0], families.members[1]
    size = discrete = int(np.int64(0))
    for node in range(len(chosen)):
        if chosen[node] != (node == toggled):
            place = size
            while place and nodes[parents[place - 1]].rank > nodes[node].rank:
                parents[place], place = parents[place - 1], place - 1
            parents[place], size = node, size + 1
    if nodes[child].rows < _FEWEST_ROWS:  # as for a column that was always set
        return float(size)
    two_views, extra = nodes[child].bounds[BEND] > nodes[child].bounds[RAW], 0.0
    line_cost = coefficients_cost(int(np.int64(1)), families.rows)
    for parent in parents[:size]:
        two_views |= nodes[parent].bounds[BEND] > nodes[parent].bounds[RAW]
        extra += line_cost - families.link_costs[nodes[child].rank, nodes[parent].rank]
        if nodes[child].levels and nodes[parent].levels:
            counted[discrete], discrete = parent, discrete + 1
    # A measurement that mixes classes would, as it is, seem to tell more of them than it can.
    two_views &= nodes[child].entropy == np.inf
    evidence = 0.0
    if discrete < size or nodes[child].ordered:
        evidence = -np.inf
        for view in range(1 + two_views):
            evidence = max(evidence, _regress(families, child, parents[:size], view == 1))
    if discrete:
        by_counts = count_evidence(families, child, counted[:discrete])
        if discrete < size:
            by_counts += evidence - _regress(families, child, counted[:discrete], size < 0)
        evidence = max(evidence, by_counts) if nodes[child].ordered else by_counts
    return -2.0 * (evidence + extra) / families.rows


@inner
def family_key(nodes: Nodes, child: int, chosen: Bools) -> int:
    """Return the key of a child with the parents marked in `chosen` (d,) (Zobrist, 1970)."""
    key = nodes[child].child_key
    for node in range(len(chosen)):
        key ^= nodes[node].parent_key * chosen[node]
    return key


@inner
def log_variance(families: Families, child: int, chosen: Bools, key: int, toggled: int) -> float:
    """Return the score of the family with this key, after toggling one parent unless that is −1."""
    if toggled >= 0:
        key ^= families.nodes[toggled].parent_key
    slot = key & (len(families.memo) - 1)
    if families.memo[slot, 0] != key:
        families.memo[slot, 1] = _evaluate(families, child, chosen, toggled)
        families.memo[slot, 0] = key
    return families.memo[slot, 1]


@entry
def score_node(terms: Terms, child: int, chosen: Bools, families: Families, gains: Floats) -> float:
    """Return a node's score, and fill `gains` (d,) with the gain from toggling each parent."""
    key, count = family_key(families.nodes, child, chosen), 0
    for node in range(len(chosen)):
        count += chosen[node]
    value = 0.0
    for node in range(-1, len(chosen)):
        after = count if node < 0 else count + 1 - 2 * chosen[node]
        fit = log_variance(families, child, chosen, key, -1 if node == child else node)
        fit = terms.offsets[after] - terms.weights[0, after] * fit
        if node < 0:
            value = fit
        else:
            gains[node] = 0.0 if node == child else fit - value
    return value
