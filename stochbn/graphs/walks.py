"""Orders, cycles, components and reachability of directed graphs."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from stochbn.errors import InputError
from stochbn.support import Bools, Ints


def square_copy(adjacency: ArrayLike) -> Bools:
    """A (d, d) boolean copy in the one layout that the compiled loops take."""
    graph = np.array(adjacency, dtype=np.bool_, order="C")
    if graph.ndim != 2 or graph.shape[0] != graph.shape[1]:
        raise InputError(f"An adjacency matrix must be square, got shape {graph.shape}.")
    return graph


def _search(adjacency: ArrayLike) -> tuple[Ints, bool]:
    from stochbn.graphs.walk_kernels import depth_first_order

    graph = square_copy(adjacency)
    return depth_first_order(graph, np.arange(len(graph) - 1, -1, -1, dtype=np.int64))


def topological_order(adjacency: ArrayLike) -> Ints:
    """(d,) the nodes of a DAG, each after its parents."""
    order, cyclic = _search(adjacency)
    if cyclic:
        raise InputError("The graph has a cycle, but a DAG is needed.")
    return order


def is_acyclic(adjacency: ArrayLike) -> bool:
    """Whether a (d, d) graph has no directed cycle. A self-loop is a cycle."""
    return not _search(adjacency)[1]


def components(adjacency: ArrayLike) -> list[Ints]:
    """The weakly connected components, as ascending indices, ordered by their first node."""
    from stochbn.graphs.walk_kernels import component_labels

    labels = component_labels(square_copy(adjacency))
    roots = (labels == np.arange(len(labels))).nonzero()[0]
    return [(labels == root).nonzero()[0] for root in roots]


def break_cycles(batch: ArrayLike, rng: np.random.Generator, reverse: bool = False) -> Bools:
    """Acyclic copies of (n, d, d) graphs, or of one (d, d) graph.

    A depth-first search that takes the nodes in random order finds the back edges. They are
    removed, or with ``reverse`` turned round, which keeps every link.
    """
    from stochbn.graphs.walk_kernels import clear_back_edges

    graphs = np.array(batch, dtype=np.bool_, order="C")
    if graphs.ndim not in (2, 3) or graphs.shape[-1] != graphs.shape[-2]:
        raise InputError(f"Expected graphs of shape (n, d, d) or (d, d), got {graphs.shape}.")
    stack = graphs if graphs.ndim == 3 else graphs[None]
    clear_back_edges(stack, rng.random(stack.shape[:2]).argsort(axis=1), bool(reverse))
    return graphs


def greedy_dag(
    wanted: Bools,
    priority: ArrayLike,
    *,
    reversible: Bools | None = None,
    max_parents: int | None = None,
) -> Bools:
    """The DAG made by inserting the (d, d) wanted edges, highest (d, d) priority first.

    An edge that would close a cycle or pass the parent limit is turned round where ``reversible``
    allows it and that helps; otherwise it is left out.
    """
    from stochbn.graphs.walk_kernels import insert_edges

    sources, targets = wanted.nonzero()
    ranking = np.argsort(-np.asarray(priority, dtype=np.float64)[wanted], kind="stable")
    turn = np.zeros(len(ranking), np.bool_) if reversible is None else reversible[wanted][ranking]
    limit = len(wanted) if max_parents is None else min(max_parents, len(wanted))
    return insert_edges(len(wanted), sources[ranking], targets[ranking], turn, limit)


def descendants(adjacency: Bools, node: int) -> Bools:
    """(d,) which nodes a directed path of at least one edge reaches from ``node``."""
    reached = adjacency[node].copy()
    frontier = reached
    while frontier.any():
        frontier = adjacency[frontier].any(axis=0) & ~reached
        reached |= frontier
    return reached
