"""The log Bayes factor for discrete parents of a discrete child, from their table of counts.

It averages over two kinds of model. In one, each combination of the parents' levels has its own
law for the child, drawn from an even Dirichlet distribution (Heckerman, Geiger and Chickering,
1995) that is either sharp or soft. In the other, the parents' effects add up on the scale of log
odds, which takes far fewer rows to learn. The priors were chosen on tables drawn from alarm, child
and insurance, and on random mixed ones; the results hardly depend on them.
"""

import math

import numpy as np

from stochbn.scores import families as tables
from stochbn.scores.families import MOST_CELLS, Families
from stochbn.scores.gaussian_kernels import inner
from stochbn.support import Floats, Ints

_SHARP, _SOFT = 1.0, 5.0  # the Dirichlet priors, in imagined rows for each combination
_CYCLES = 3  # of iterative scaling
_SMOOTHING = 0.5  # imagined rows at each level of a parent, which keep the log odds finite
_UNCOUNTABLE = -1e4  # the evidence a parent of a table too large to hold

coefficients_cost = inner(tables.coefficients_cost)


@inner
def _dirichlet(counts: Floats, levels: int, concentration: float) -> float:
    """Return the log marginal likelihood of counts, `levels` to a combination of the parents."""
    prior = concentration / levels
    total, empty, unseen = 0.0, math.lgamma(concentration), math.lgamma(prior)
    for start in range(0, len(counts), levels):
        rows = concentration
        for cell in range(start, start + levels):
            if counts[cell] > 0:
                total += math.lgamma(prior + counts[cell]) - unseen
                rows += counts[cell]
        total += empty - math.lgamma(rows)
    return total


@inner
def _additive(families: Families, parents: Ints, levels: int, seen: int, rows: float) -> float:
    """Return the evidence of a multinomial logit, fitted by iterative proportional scaling."""
    counts, fitted, shares = families.counts[0], families.counts[1], families.counts[2]
    sums, cells, total = families.counts[3], families.cells, 0.0
    places = cells[seen:]
    for start in range(0, seen * levels, levels):
        for level in range(levels):
            fitted[start + level] = shares[level]
    for cycle in range(_CYCLES if len(parents) > 1 else 1):
        stride = 1
        for parent in parents:
            size = families.nodes[parent].levels
            if cycle == 0:
                total -= coefficients_cost((size - 1) * (levels - 1), rows)
            expected = size * levels
            for start in range(0, 2 * expected, levels):
                for level in range(levels):
                    sums[start + level] = _SMOOTHING * shares[level] + 1e-12
            for place in range(seen):
                places[place] = np.uint32(cells[place]) // np.uint32(stride) % np.uint32(size)
                start, at, mass = place * levels, places[place] * levels, 0.0
                for level in range(levels):
                    mass += counts[start + level]
                for level in range(levels):
                    sums[at + level] += counts[start + level]
                    sums[expected + at + level] += mass * fitted[start + level]
            for cell in range(expected):
                sums[cell] /= sums[expected + cell]
            for place in range(seen):
                start, at, mass = place * levels, places[place] * levels, 0.0
                for level in range(levels):
                    fitted[start + level] *= sums[at + level]
                    mass += fitted[start + level]
                mass = 1.0 / mass
                for level in range(levels):
                    fitted[start + level] *= mass
            stride *= size
    for cell in range(seen * levels):
        if counts[cell] > 0:
            total += counts[cell] * math.log(fitted[cell] / shares[cell % levels])
    return total


@inner
def _tally(families: Families, child: int, parents: Ints, size: int) -> None:
    """Count the rows of the child's regime, in `size` cells with the child's level innermost."""
    nodes, codes, counts = families.nodes, families.codes, families.counts[0]
    cells, stride = families.cells, np.int32(nodes[child].levels)
    own, used = codes[nodes[child].rank], families.row_weights[nodes[child].regime]
    for row in range(len(own)):
        cells[row] = own[row]
    for parent in parents:
        levels = codes[nodes[parent].rank]
        for row in range(len(own)):
            cells[row] += stride * levels[row]
        stride = np.int32(stride * nodes[parent].levels)
    tallies = cells[len(own) :]
    for cell in range(size):
        tallies[cell] = 0
    for row in range(len(own)):
        tallies[np.uint32(cells[row])] += used[row]
    for cell in range(size):
        counts[cell] = tallies[cell]


@inner
def count_evidence(families: Families, child: int, parents: Ints) -> float:
    """Return the log Bayes factor for the parents against none."""
    levels, rows = families.nodes[child].levels, families.nodes[child].rows
    size = levels
    for parent in parents:
        size *= families.nodes[parent].levels
        if size > MOST_CELLS:
            return _UNCOUNTABLE * len(parents)
    _tally(families, child, parents, size)
    counts, shares, margin = families.counts[0], families.counts[2], families.counts[3]
    seen, whole = int(np.int64(0)), 1e-12
    for level in range(levels):
        shares[level] = 0.0
    for start in range(0, size, levels):  # keep only the combinations that occur
        before = whole
        for level in range(levels):
            counts[seen * levels + level] = counts[start + level]
            shares[level] += counts[start + level]
            whole += counts[start + level]
        if whole > before:
            families.cells[seen], seen = start // levels, seen + 1
    for cell in range(seen * levels):
        counts[cell] *= rows / whole
    for level in range(levels):
        shares[level] /= whole
        margin[level] = shares[level] * rows
    # Once most combinations have one row, a further parent would cost nothing without this.
    log_prior = -(seen**2) / max(rows, 1.0) - math.log(2)
    table, totals = counts[: seen * levels], margin[:levels]
    sharp = log_prior + _dirichlet(table, levels, _SHARP) - _dirichlet(totals, levels, _SHARP)
    soft = log_prior + _dirichlet(table, levels, _SOFT) - _dirichlet(totals, levels, _SOFT)
    additive = _additive(families, parents, levels, seen, rows)
    best = max(sharp, soft, additive)
    return best + math.log(
        math.exp(sharp - best) + math.exp(soft - best) + math.exp(additive - best)
    )
