"""Exact probabilities of chosen nodes, from as little of the network as bears on them.

A node that is neither asked about nor an ancestor of one that is asked about or seen is barren, and
sums to 1 (Shachter, 1986). Without the barren nodes the junction tree can be far smaller.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from stochbn.inference.cliques import Plan, best_plan
from stochbn.inference.elimination import ExactPosterior, moral_graph
from stochbn.nodes.networks import Network
from stochbn.support import Floats

MOST_CELLS = 1 << 28  # In one tree: 2 GB of tables, and at the peak up to twice as much.
_MOST_WORK = 1 << 30  # In all the trees of one row: under a minute.
_QUICK_CELLS = 1 << 23  # A tree of this size takes less time than a search for smaller ones.
_BLOCK_CELLS = 1 << 21  # Rows are taken a block at a time, which keeps the tables near the cache.


class ExactShares(NamedTuple):
    """Each target's (k, n) probabilities, and the (n,) log probability of the known cells."""

    shares: dict[int, Floats]
    log_known: Floats


def exact_shares(
    network: Network, values: Floats, targets: Sequence[int], held: Iterable[int] = ()
) -> ExactShares | None:
    """The distributions of some nodes with gaps, given the known cells of (d, n) values.

    The ``held`` nodes were set from outside, and the network gives them no parents. The result is
    None if an unknown measurement bears on the answer, or if the tables would not fit in memory.
    """
    is_held = np.zeros(values.shape, dtype=np.bool_)
    is_held[list(held)] = True
    plans = _plans(network, values, targets)
    if plans is None:
        return None
    count, rng = values.shape[1], np.random.default_rng(0)  # Nothing is drawn.
    shares = {node: np.empty((len(network.marginals[node].knots), count)) for node in targets}
    log_known = np.empty(count)
    for plan in plans:
        step = max(_BLOCK_CELLS // max(plan.cells, 1), 1)
        for start in range(0, count, step):
            block = slice(start, start + step)
            tree = ExactPosterior(
                network, values[:, block], plan.cliques, 0, rng, is_held[:, block]
            )
            log_known[block] = tree.log_known()
            rows = np.arange(len(log_known[block]))
            for node in (clique[0] for clique in plan.cliques if clique[0] in shares):
                shares[node][:, block] = tree.level_shares(node, rows)
            del tree  # Frees its tables before the next are made.
    return ExactShares(shares, log_known)


def pruned_plan(network: Network, values: Floats, targets: Iterable[int]) -> Plan | None:
    """The cliques of the targets, the known nodes and their ancestors; None as above."""
    gaps = np.isnan(values)
    kept = _ancestry(network, [*targets, *np.flatnonzero(~gaps.all(axis=1)).tolist()])
    unknown = [node for node in np.flatnonzero(gaps.any(axis=1)).tolist() if node in kept]
    if not all(network.marginals[node].column.is_discrete for node in unknown):
        return None
    return best_plan(*moral_graph(network, (network.nodes[at] for at in kept), unknown), MOST_CELLS)


def _ancestry(network: Network, nodes: Iterable[int]) -> set[int]:
    """Some nodes with all their ancestors."""
    found, waiting = set[int](), list(nodes)
    while waiting:
        if (node := waiting.pop()) not in found:
            found.add(node)
            waiting += network.nodes[node].parents
    return found


def _plans(network: Network, values: Floats, targets: Sequence[int]) -> list[Plan] | None:
    """One tree for all the targets or, if that is smaller, one for each lowest target."""
    whole = pruned_plan(network, values, targets)
    if whole is not None and whole.cells <= _QUICK_CELLS:
        return [whole]
    parts, waiting = [], set(targets)
    room = _MOST_WORK if whole is None else whole.cells
    for node in reversed(network.order):
        if node in waiting:
            plan = pruned_plan(network, values, [node])
            if plan is None or (room := room - plan.cells) <= 0:
                break
            parts.append(plan)
            waiting -= {clique[0] for clique in plan.cliques}
    if parts and not waiting:
        return parts
    return None if whole is None else [whole]
