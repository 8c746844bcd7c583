"""Compiled loops between a DAG and its Markov equivalence class."""

from __future__ import annotations

import numpy as np

from stochbn.support import Bools, Floats, Ints, jit


@jit(no_cpython_wrapper=True)
def _is_compelled(pattern: Bools, starts: Ints, parents: Ints, a: int, b: int) -> bool:
    """Whether a collider or one of the four rules of Meek (1995) orients the link a - b as a -> b.

    Every arrow in the pattern agrees with the DAG, so only the DAG's parents need be searched.
    """
    for c in parents[starts[a] : starts[a + 1]]:
        if not (pattern[a, c] or pattern[c, b] or pattern[b, c]):
            return True  # Rule 1: c -> a, and c is not linked to b.
    for c in parents[starts[b] : starts[b + 1]]:
        if c != a and not (pattern[a, c] or pattern[c, a]):
            return True  # The collider a -> b <- c.
        if c == a or pattern[b, c]:
            continue
        if not pattern[c, a]:
            return True  # Rule 2: a -> c -> b.
        for e in parents[starts[b] : starts[b + 1]]:
            beside = pattern[a, c] and pattern[a, e] and pattern[e, a] and not pattern[b, e]
            if beside and e != c and not (pattern[c, e] or pattern[e, c]):
                return True  # Rule 3: a - c -> b and a - e -> b, with c and e unlinked.
        for e in parents[starts[c] : starts[c + 1]]:
            beside = pattern[a, e] and pattern[e, a] and not pattern[c, e]
            if beside and not (pattern[e, b] or pattern[b, e]):
                return True  # Rule 4: a - e -> c -> b, with e and b unlinked.
    return False


@jit
def orient_compelled(pattern: Bools, order: Ints, starts: Ints, parents: Ints) -> None:
    """Give an arrow, in place, to each link that points one way throughout a DAG's class."""
    changed = True
    while changed:
        changed = False
        for b in order:
            for a in parents[starts[b] : starts[b + 1]]:
                if pattern[b, a] and _is_compelled(pattern, starts, parents, a, b):
                    pattern[b, a] = False
                    changed = True


@jit(no_cpython_wrapper=True)
def _colliders_with(graph: Bools, left: Bools, node: int, parent: int) -> int:
    """How many new colliders ``parent`` would form at ``node``, were that the next sink."""
    count = 0
    for other in range(len(graph)):
        if graph[other, node] and left[other] and other != parent:
            new = graph[node, parent] or graph[node, other]
            count += new and not (graph[parent, other] or graph[other, parent])
    return count


@jit
def orient_links(graph: Bools, regret: Floats, priority: Floats) -> None:
    """Orient the undirected links in place by peeling off sinks (Dor and Tarsi, 1992).

    The arrows must be acyclic. Each step takes the sink that adds the fewest colliders, then the
    one with the least regret, then the one of lowest priority. ``regret[i, j]`` is the cost of
    giving up i -> j.
    """
    dimension = len(graph)
    left = np.ones(dimension, np.bool_)
    children, colliders = np.zeros(dimension, np.int64), np.zeros(dimension, np.int64)
    cost = np.zeros(dimension)
    for source in range(dimension):
        for target in range(dimension):
            if graph[source, target]:
                colliders[target] += _colliders_with(graph, left, target, source)
                if graph[target, source]:
                    cost[source] += regret[source, target]
                else:
                    children[source] += 1
    for _ in range(dimension):
        sink = int(np.int64(0))  # a literal would compile its callee twice
        best = (np.inf, 0.0, 0.0)
        for node in range(dimension):
            key = (float(colliders[node]), cost[node], priority[node])
            if left[node] and children[node] == 0 and key < best:
                sink, best = node, key
        left[sink] = False
        for node in range(dimension):
            if left[node] and graph[node, sink]:
                if graph[sink, node]:  # Each pair was counted once from either parent.
                    colliders[node] -= 2 * _colliders_with(graph, left, node, sink)
                    cost[node] -= regret[node, sink]
                    graph[sink, node] = False
                else:
                    children[node] -= 1
