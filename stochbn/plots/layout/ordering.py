"""The combinatorial half of a layered drawing: a layer for each node and an order within layers."""

from dataclasses import dataclass

import numpy as np
import scipy

from stochbn.support import Bools, Ints

WORK = 6e7  # pairs of blocks that the search may look at for each connected graph
MOST_SWEEPS = 200
MOST_STARTS = 24


@dataclass(frozen=True)
class Ordering:
    """Layers and order of a connected graph with d nodes and m edges."""

    layers: Ints  # (d,)
    place: Ints  # (d + m,): rank across the layers of each node, then of each edge's middle part
    ends: Ints  # (m, 2): each edge's nodes, the one in the earlier layer first
    crossings: int


def order_graph(count: int, edges: Ints, directed: Bools) -> Ordering:
    """Arrange a connected graph; `edges` is (m, 2), the most important first.

    Directed edges point to a later layer, except those that close a cycle with earlier ones.
    """
    from stochbn.plots.layout.kernels import anneal

    ends, directed = _orient(count, edges, directed)
    first_layers = _shortest_layers(count, ends)
    middles = count + np.arange(len(ends))
    owners = np.concatenate([ends[:, 0], ends[:, 1], middles])
    incident = np.argsort(owners, kind="stable") % len(ends)
    starts = np.concatenate([[0], np.cumsum(np.bincount(owners))])
    size = count + len(ends)
    affordable = int(WORK / size**2)
    sweeps = int(np.clip(affordable, 3, min(MOST_SWEEPS, 4 * size)))
    heats = np.append(np.geomspace(1.5, 0.12, sweeps), [0.01, 0.001, 0.001])
    depth = max(int(first_layers.max()) + 1, round(count**0.5))  # wide graphs get spare layers
    rng = np.random.default_rng(0)  # the same graph always gets the same picture
    results = []
    for start in range(np.clip(affordable // sweeps, 1, MOST_STARTS)):
        # In turn: no further layer, one after the last, one before the first.
        spare, shift = min(start % 3, 1), start % 3 // 2
        layers, place = first_layers + shift, _first_places(count, ends, rng)
        lanes = np.column_stack([layers[ends], ends, middles])
        uniforms = rng.random((len(heats), size, 2))
        crossings = anneal(
            lanes, directed, starts, incident, layers, place, depth + spare, heats, uniforms
        )
        layers = np.unique(layers, return_inverse=True)[1]
        results.append(Ordering(layers, place, lanes[:, 2:4], int(crossings)))
    return min(results, key=_cost)


def _cost(ordering: Ordering) -> float:
    from stochbn.plots.layout.kernels import LAYER_COST

    return ordering.crossings + LAYER_COST * float(np.diff(ordering.layers[ordering.ends]).sum())


def _orient(count: int, edges: Ints, directed: Bools) -> tuple[Ints, Bools]:
    """Turn edges so that they form a DAG, and say which directed ones kept their direction.

    An undirected edge is turned whichever way gives the shorter longest path, for few layers.
    """
    ends, kept = edges.astype(np.int64), directed.copy()
    longest = np.full((count, count), -np.inf)
    np.fill_diagonal(longest, 0)
    for edge in np.argsort(~directed, kind="stable"):
        tail, head = ends[edge]
        forward = longest[:, tail].max() + longest[head].max()
        backward = longest[:, head].max() + longest[tail].max()
        prefers_turning = not directed[edge] and backward < forward and longest[tail, head] < 0
        if longest[head, tail] > 0 or prefers_turning:
            tail, head = ends[edge] = head, tail
            kept[edge] = False
        before, after = np.flatnonzero(longest[:, tail] >= 0), np.flatnonzero(longest[head] >= 0)
        through = longest[before, tail, None] + 1 + longest[head, after]
        longest[np.ix_(before, after)] = np.maximum(longest[np.ix_(before, after)], through)
    return ends, kept


def differences(pairs: Ints, count: int) -> "scipy.sparse.csr_array":
    """The (k, count) matrix that maps x to x[pairs[:, 1]] - x[pairs[:, 0]]."""
    rows = np.repeat(np.arange(len(pairs)), 2)
    signs = np.tile([-1.0, 1.0], len(pairs))
    return scipy.sparse.csr_array((signs, (rows, pairs.ravel())), shape=(len(pairs), count))


def _shortest_layers(count: int, ends: Ints) -> Ints:
    """Layers with the least total edge length (Gansner et al. 1993), whose vertices are whole."""
    spans = differences(ends, count)
    best = scipy.optimize.linprog(spans.sum(axis=0), -spans, -np.ones(len(ends)), method="highs-ds")
    return np.rint(best.x - best.x.min()).astype(np.int64)


def _first_places(count: int, ends: Ints, rng: np.random.Generator) -> Ints:
    """Smooth random positions over the graph, so that neighbours start close together."""
    slopes = differences(ends, count)
    laplacian = (slopes.T @ slopes).tocsr()
    degrees = laplacian.diagonal()
    position = rng.standard_normal(count)
    for _ in range(30):
        position -= 0.5 * (laplacian @ position) / degrees
    return np.argsort(np.argsort(np.concatenate([position, position[ends].mean(axis=1)])))
