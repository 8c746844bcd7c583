"""Compiled graph walks. None is recursive, so depth is no limit."""

from __future__ import annotations

import numpy as np

from stochbn.support import Bools, Ints, jit


@jit
def depth_first_order(adjacency: Bools, visit: Ints) -> tuple[Ints, bool]:
    """Nodes in reverse order of finishing, and whether a back edge was met.

    Roots and children are tried in the order ``visit``. Only back edges run against the result.
    """
    dimension = len(visit)
    order = np.empty(dimension, np.int64)
    stack = np.empty(dimension, np.int64)
    cursor = np.zeros(dimension, np.int64)
    state = np.zeros(dimension, np.int64)  # 0 unseen, 1 on the stack, 2 finished
    unfinished, cyclic = dimension, False
    for root in visit:
        if state[root] != 0:
            continue
        depth, stack[0], state[root] = 0, root, 1
        while depth >= 0:
            node = stack[depth]
            slot = cursor[node]
            while slot < dimension and not adjacency[node, visit[slot]]:
                slot += 1
            cursor[node] = slot + 1
            if slot == dimension:
                unfinished -= 1
                order[unfinished], state[node] = node, 2
                depth -= 1
            elif state[visit[slot]] == 0:
                depth += 1
                stack[depth], state[visit[slot]] = visit[slot], 1
            elif state[visit[slot]] == 1:
                cyclic = True
    return order, cyclic


@jit
def clear_back_edges(batch: Bools, visits: Ints, reverse: bool) -> None:
    """Remove or reverse, in place, the back edges of each (d, d) graph of the batch."""
    for index in range(len(batch)):
        graph = batch[index]
        order, cyclic = depth_first_order(graph, visits[index])
        if not cyclic:
            continue
        for later in range(len(order)):
            for earlier in range(later + 1):
                if graph[order[later], order[earlier]]:
                    if reverse:
                        graph[order[earlier], order[later]] = True
                    graph[order[later], order[earlier]] = False


@jit
def component_labels(adjacency: Bools) -> Ints:
    """(d,) the lowest node of each node's weakly connected component."""
    dimension = len(adjacency)
    labels = np.empty(dimension, np.int64)
    for node in range(dimension):
        labels[node] = node
    for source in range(dimension):
        for target in range(dimension):
            if adjacency[source, target] and labels[source] != labels[target]:
                kept = min(labels[source], labels[target])
                merged = max(labels[source], labels[target])
                for node in range(dimension):
                    if labels[node] == merged:
                        labels[node] = kept
    return labels


@jit
def insert_edges(
    dimension: int, sources: Ints, targets: Ints, reversible: Bools, max_parents: int
) -> Bools:
    """Build a DAG edge by edge; one that does not fit is reversed if it may be, or else skipped."""
    dag = np.zeros((dimension, dimension), np.bool_)
    reaches = np.zeros((dimension, dimension), np.bool_)
    parents = np.zeros(dimension, np.int64)
    for node in range(dimension):
        reaches[node, node] = True
    for edge in range(len(sources)):
        source, target = sources[edge], targets[edge]
        if reversible[edge] and (reaches[target, source] or parents[target] >= max_parents):
            source, target = target, source
        if reaches[target, source] or parents[target] >= max_parents or dag[source, target]:
            continue
        dag[source, target] = True
        parents[target] += 1
        for ancestor in range(dimension):
            if reaches[ancestor, source] and not reaches[ancestor, target]:
                for node in range(dimension):
                    reaches[ancestor, node] |= reaches[target, node]
    return dag
