"""A node's regression on a changing set of parents, and the score that follows from it.

With k parents `members[:k]`, a `Regression` holds the first k rows of the Cholesky factor that is
pivoted on them, every variable's residual variance given them, and every variable's residual
covariance with the child. Adding or dropping a parent then takes O(kd), and the gain from any
further parent O(1). Graphs are stored a row a child here: `parents[child, parent]`.
"""

import math

import numpy as np

from stochbn.scores.terms import RIDGE, Regression, Terms, empty_regression
from stochbn.support import Bools, Floats, jit

# None of these loops allocates, and counting references would cost more than their arithmetic.
entry = jit(_nrt=False, fastmath={"contract"})
inner = jit(_nrt=False, fastmath={"contract"}, no_cpython_wrapper=True)
inlined = jit(inline="always")  # a long loop with one caller is then optimised once, not twice

LEAST_VARIANCE = RIDGE / 2


@inner
def push(matrix: Floats, child: int, regression: Regression, count: int, parent: int) -> None:
    """Add `parent` to a family of `count` parents."""
    factor, variances, covariances = regression.factor, regression.variances, regression.covariances
    size = len(variances)
    for j in range(size):
        factor[count, j] = matrix[parent, j]
    for m in range(count):
        loading = factor[m, parent]
        for j in range(size):
            factor[count, j] -= loading * factor[m, j]
    pivot = math.sqrt(max(variances[parent], LEAST_VARIANCE))
    scale = 1.0 / pivot
    loading = factor[count, child] * scale
    for j in range(size):
        value = factor[count, j] * scale
        factor[count, j] = value
        variances[j] -= value * value
        covariances[j] -= value * loading
    factor[count, parent] = pivot
    regression.members[count] = parent


@inner
def drop(child: int, regression: Regression, count: int, place: int) -> None:
    """Remove the parent at `place` from a family of `count`, by Givens rotations."""
    factor, members = regression.factor, regression.members
    size = len(members)
    for m in range(place, count - 1):
        members[m] = members[m + 1]
        upper, lower = factor[m, members[m]], factor[m + 1, members[m]]
        scale = 1.0 / math.sqrt(upper * upper + lower * lower)
        cosine, sine = upper * scale, lower * scale
        for j in range(size):
            upper, lower = factor[m, j], factor[m + 1, j]
            factor[m, j] = cosine * upper + sine * lower
            factor[m + 1, j] = cosine * lower - sine * upper
    loading = factor[count - 1, child]
    for j in range(size):
        value = factor[count - 1, j]
        regression.variances[j] += value * value
        regression.covariances[j] += value * loading


@inner
def load(matrix: Floats, child: int, regression: Regression, chosen: Bools) -> int:
    """Regress `child` on the nodes marked in `chosen` (d,); return how many they are."""
    for j in range(len(chosen)):
        regression.variances[j] = matrix[j, j]
        regression.covariances[j] = matrix[child, j]
    count = 0
    for j in range(len(chosen)):
        count += chosen[j]
    parent = -1
    for m in range(count):
        parent += 1
        while not chosen[parent]:
            parent += 1
        push(matrix, child, regression, m, parent)
    return count


@inner
def residual(regression: Regression, child: int) -> float:
    """Return the child's residual variance."""
    return max(regression.variances[child], LEAST_VARIANCE)


@inner
def added(regression: Regression, child: int, parent: int) -> tuple[float, float]:
    """Return the residual variance with one more parent, and the factor on the determinant."""
    variance = max(regression.variances[parent], LEAST_VARIANCE)
    explained = regression.covariances[parent] ** 2 / variance
    return max(regression.variances[child] - explained, LEAST_VARIANCE), variance


@inner
def dropped(regression: Regression, child: int, count: int, place: int) -> tuple[float, float]:
    """Return the residual variance without one parent, and the factor on the determinant."""
    factor, members, inverse = regression.factor, regression.members, regression.spare
    precision = coefficient = 0.0
    for b in range(place, count):
        value = 1.0 if b == place else 0.0
        for a in range(place, b):
            value -= inverse[a] * factor[a, members[b]]
        inverse[b] = value = value / factor[b, members[b]]
        precision += value * value
        coefficient += value * factor[b, child]
    return residual(regression, child) + coefficient * coefficient / precision, precision


@inner
def log_determinant(regression: Regression, count: int) -> float:
    """Return the log determinant of the parents' block of the matrix."""
    total = 0.0
    for m in range(count):
        total += math.log(regression.factor[m, regression.members[m]])
    return 2.0 * total


@inner
def score_node(
    terms: Terms, child: int, chosen: Bools, regression: Regression, gains: Floats
) -> float:
    """Return a node's score, and fill `gains` (d,) with the gain from toggling each parent."""
    size = len(chosen)
    for j in range(size):
        gains[j] = 0.0
    value, count = terms.constants[child], 0
    for c in range(len(terms.matrices)):
        count = load(terms.matrices[c], child, regression, chosen)
        fit = terms.weights[c, count] * math.log(residual(regression, child))
        value -= fit + terms.volume * log_determinant(regression, count)
        place = int(np.int64(0))  # a literal would compile its callee twice
        for j in range(size):
            if chosen[j]:
                variance, volume = dropped(regression, child, count, place)
                place += 1
                gains[j] += fit - terms.weights[c, count - 1] * math.log(variance)
            elif j != child:
                variance, volume = added(regression, child, j)
                gains[j] += fit - terms.weights[c, count + 1] * math.log(variance)
            else:
                continue
            if terms.volume:
                gains[j] -= terms.volume * math.log(volume)
    for j in range(size):
        if j != child:
            gains[j] += terms.offsets[count + (-1 if chosen[j] else 1)] - terms.offsets[count]
    return value + terms.offsets[count]


@entry
def _score_graph(
    terms: Terms, parents: Bools, regression: Regression, values: Floats, gains: Floats
) -> None:
    """Fill `values` (d,) and `gains` (d, d) as `score_node` does, for every node."""
    for child in range(len(values)):
        values[child] = score_node(terms, child, parents[child], regression, gains[child])


def toggles(terms: Terms, adjacency: Bools) -> tuple[Floats, Floats]:
    """Return each node's score (d,), and what adding or removing each edge gains (d, d)."""
    size = len(terms.constants)
    values, gains = np.empty(size), np.empty((size, size))
    _score_graph(
        terms, np.array(adjacency.T, bool, order="C"), empty_regression(size), values, gains
    )
    return values, gains.T


def total_score(terms: Terms, adjacency: Bools) -> float:
    """Return the score of a DAG."""
    return float(toggles(terms, adjacency)[0].sum())
