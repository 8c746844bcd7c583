"""Markov equivalence: the DAGs that no observational Gaussian data can tell apart.

A *pattern* is a (d, d) boolean matrix in which an undirected link has both of its entries set.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from stochbn.graphs.walks import components, square_copy, topological_order
from stochbn.support import Bools, Floats


def cpdag(adjacency: ArrayLike, *, forbidden: Bools | None = None) -> Bools:
    """The pattern of a DAG's equivalence class: arrows only where all its members agree.

    Members with a ``forbidden`` (d, d) edge are left out of the class, so prior knowledge orients
    its own links and all that follow from them.
    """
    from stochbn.graphs.equivalence_kernels import orient_compelled

    pattern = square_copy(adjacency)
    order = topological_order(pattern)
    sources, targets = np.divmod(np.flatnonzero(pattern), len(pattern))
    by_child = targets.argsort(kind="stable")
    starts = targets[by_child].searchsorted(np.arange(len(pattern) + 1))
    pattern[targets, sources] = True if forbidden is None else ~forbidden[targets, sources]
    orient_compelled(pattern, order, starts, sources[by_child])
    return pattern


def extend(pattern: Bools, regret: Floats | None = None) -> Bools:
    """A DAG with the pattern's links and arrows, and no new collider if that can be avoided.

    ``regret[i, j]`` is the cost of not choosing i -> j. Ties point from earlier to later nodes.
    """
    from stochbn.graphs.equivalence_kernels import orient_links

    dag = square_copy(pattern)
    costs = np.zeros(dag.shape) if regret is None else np.ascontiguousarray(regret)
    orient_links(dag, costs, -np.arange(len(dag), dtype=np.float64))
    return dag


def random_members(pattern: Bools, priorities: Floats) -> Bools:
    """(n, d, d) members of a completed pattern's class, one for each row of (n, d) priorities.

    Nodes of high priority come as early as the class allows. With random priorities every member
    can occur and column order plays no part; trees and cliques are oriented exactly uniformly.
    """
    from stochbn.graphs.equivalence_kernels import orient_links

    members = np.repeat(pattern[None], len(priorities), axis=0)
    undirected = pattern & pattern.T
    loose = np.flatnonzero(undirected.any(axis=1))
    # Each undirected component is oriented alone; arrows that leave it would skew the choice.
    for part in components(undirected[np.ix_(loose, loose)]):
        nodes = loose[part]
        blocks = np.repeat(pattern[np.ix_(nodes, nodes)][None], len(priorities), axis=0)
        no_regret = np.zeros(blocks.shape[1:])
        for block, priority in zip(blocks, priorities.take(nodes, axis=1), strict=True):
            orient_links(block, no_regret, priority)
        members[:, nodes[:, None], nodes] = blocks
    return members
