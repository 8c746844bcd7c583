"""Compiled loops behind `clustering`. Points are (n, d) and labels (n,) throughout."""

import numpy as np

from stochbn.support import Floats, Ints, jit

_MAX_SWEEPS = 100


@jit
def normalize(rows: Floats, by_range: bool) -> Floats:
    """Centre each column and divide it by its range or its standard deviation."""
    count, dimension = rows.shape
    points = np.zeros((count, dimension))
    for column in range(dimension):
        low = high = rows[0, column]
        for row in range(count):
            low, high = min(low, rows[row, column]), max(high, rows[row, column])
        if low == high:
            continue
        total = squares = 0.0
        for row in range(count):
            value = (rows[row, column] - low) / (high - low)
            points[row, column] = value
            total += value
            squares += value * value
        mean = total / count
        unit = 1.0 if by_range else np.sqrt(squares / count - mean * mean)
        for row in range(count):
            points[row, column] = (points[row, column] - mean) / unit
    return points


@jit(fastmath=True)
def _distance(first: Floats, i: int, second: Floats, j: int) -> float:
    """Squared distance between `first[i]` and `second[j]`."""
    total = 0.0
    for column in range(first.shape[1]):
        total += (first[i, column] - second[j, column]) ** 2
    return total


@jit(no_cpython_wrapper=True)
def _centres(points: Floats, labels: Ints, clusters: int) -> tuple[Floats, Floats]:
    """The clusters' means (clusters, d) and sizes (clusters,)."""
    centres, sizes = np.zeros((clusters, points.shape[1])), np.zeros(clusters)
    for row in range(len(points)):
        sizes[labels[row]] += 1.0
        for column in range(points.shape[1]):
            centres[labels[row], column] += points[row, column]
    for cluster in range(clusters):
        for column in range(points.shape[1]):
            centres[cluster, column] /= max(sizes[cluster], 1.0)
    return centres, sizes


@jit(no_cpython_wrapper=True)
def _cheapest(points: Floats, row: int, centres: Floats, surcharges: Floats) -> int:
    """The centre with the least squared distance plus surcharge; +inf closes a centre."""
    choice, least = 0, np.inf
    for cluster in range(len(centres)):
        if surcharges[cluster] < least:
            cost = surcharges[cluster] + _distance(points, row, centres, cluster)
            if cost < least:
                choice, least = cluster, cost
    return choice


@jit
def seed_labels(points: Floats, uniforms: Floats) -> Ints:
    """Label each point by its nearest k-means++ seed; one uniform number picks each seed."""
    count = len(points)
    labels, gaps = np.zeros(count, np.int64), np.ones(count)
    total = float(count)
    for cluster in range(len(uniforms)):
        seed, remaining = 0, uniforms[cluster] * total - gaps[0]
        while remaining >= 0.0 and seed < count - 1:
            seed += 1
            remaining -= gaps[seed]
        total = 0.0
        for row in range(count):
            gap = _distance(points, row, points, seed)
            if cluster == 0 or gap < gaps[row]:
                labels[row], gaps[row] = cluster, gap
            total += gaps[row]
    return labels


@jit
def refine(points: Floats, labels: Ints, clusters: int, information_weight: float) -> None:
    """Reassign by |x - c|^2 - weight * log2(share of c) until stable; weight 0 is k-means."""
    surcharges = np.zeros(clusters)
    for _ in range(_MAX_SWEEPS):
        centres, sizes = _centres(points, labels, clusters)
        for cluster in range(clusters):
            share = sizes[cluster] / len(points)
            surcharges[cluster] = -information_weight * np.log2(share) if share else np.inf
        stable = True
        for row in range(len(points)):
            choice = _cheapest(points, row, centres, surcharges)
            stable = stable and choice == labels[row]
            labels[row] = choice
        if stable:
            return


@jit
def follow_leaders(points: Floats, visits: Ints, reach: float) -> Ints:
    """Join the nearest leader within squared distance `reach`, or else become a leader."""
    labels, leaders = np.zeros(len(points), np.int64), np.zeros(len(points), np.int64)
    clusters = 0
    for row in visits:
        choice, least = clusters, reach
        for cluster in range(clusters):
            distance = _distance(points, row, points, leaders[cluster])
            if distance < least:
                choice, least = cluster, distance
        labels[row] = choice
        if choice == clusters:
            leaders[clusters] = row
            clusters += 1
    return labels


@jit
def absorb_small(points: Floats, labels: Ints, min_size: int) -> Ints:
    """Dissolve clusters under `min_size`, smallest first, and number the rest from zero."""
    clusters = 0
    for label in labels:
        clusters = max(clusters, label + 1)
    centres, sizes = _centres(points, labels, clusters)
    closed = np.zeros(clusters)
    for _ in range(clusters - 1):
        smallest, least = -1, float(min_size)
        for cluster in range(clusters):
            if closed[cluster] == 0.0 and sizes[cluster] < least:
                smallest, least = cluster, sizes[cluster]
        if smallest < 0:
            break
        closed[smallest] = np.inf
        for row in range(len(points)):
            if labels[row] == smallest:
                labels[row] = _cheapest(points, row, centres, closed)
                sizes[labels[row]] += 1.0
    numbers = np.zeros(clusters, np.int64)
    for cluster in range(1, clusters):
        numbers[cluster] = numbers[cluster - 1] + (closed[cluster - 1] == 0.0)
    for row in range(len(points)):
        labels[row] = numbers[labels[row]]
    return labels
