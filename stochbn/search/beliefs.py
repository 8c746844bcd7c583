"""Draws of DAGs that follow a user's prior as it was stated, and not as a search happens to."""

from functools import cache

import numpy as np

from stochbn.graphs import cpdag
from stochbn.scores.prior import EdgePrior
from stochbn.support import Bools, Ints

_MOST_COUNTED_NODES = 8  # among more, a few draws would get nearly all the weight
_SWEEPS = 50  # over a DAG's undirected links; a source needs about k² to cross k of them


def without_order_bias(dags: list[Ints], named: Bools, rng: np.random.Generator) -> list[Ints]:
    """Resample a chain's DAGs, as flat positions of edges, if (d, d) named pairs join few nodes.

    A chain over orders weighs a graph of e edges on the named pairs by 2ᵉ times the number of
    orders that it fits. Importance weights take that back (Ellis and Wong, 2008).
    """
    nodes = np.flatnonzero(named.any(axis=0))
    if not 0 < len(nodes) <= _MOST_COUNTED_NODES:
        return dags
    cells = nodes[:, None] * len(named) + nodes
    graphs = [np.isin(cells, edges) & named.take(cells) for edges in dags]
    ends = np.cumsum([0.5 ** graph.sum() / _count_orders(graph) for graph in graphs])
    points = (np.arange(len(dags)) + rng.random()) / len(dags) * ends[-1]
    return [dags[index] for index in ends.searchsorted(points)]


def equivalent_draw(dag: Bools, prior: EdgePrior, barred: Bools, rng: np.random.Generator) -> Bools:
    """Draw a DAG that is Markov equivalent to a (d, d) one, in proportion to its prior.

    Equivalent DAGs fit alike, so only the prior tells them apart. They differ by reversals of
    edges whose ends have the same other parents (Chickering, 1995), and each such edge gets a Gibbs
    step in turn. No edge is turned into a `barred` (d, d) one.
    """
    pattern = cpdag(dag, forbidden=barred)
    links = np.argwhere(dag & pattern.T)
    tails, heads = links.T
    leads = prior.log_odds[tails, heads] - prior.log_odds[heads, tails]
    if not leads.any():
        return dag
    parents = {node: _bits(dag[:, node]) for node in np.unique(links).tolist()}
    pairs = links.tolist()
    for forward in (rng.logistic(size=(_SWEEPS, len(pairs))) < leads).tolist():
        for (a, b), as_given in zip(pairs, forward, strict=True):
            tail, head = (a, b) if as_given else (b, a)
            if parents[tail] == parents[head] | 1 << head:  # it points the other way, and can turn
                parents[tail], parents[head] = parents[head], parents[head] | 1 << tail
    turned = np.array([not parents[b] >> a & 1 for a, b in pairs])
    member = dag.copy()
    member[tails, heads], member[heads, tails] = ~turned, turned
    return member


def _count_orders(dag: Bools) -> int:
    """Return the number of topological orders of a small (k, k) DAG."""
    parents = [_bits(column) for column in dag.T]

    @cache
    def orders(left: int) -> int:
        sources = [j for j, own in enumerate(parents) if left >> j & 1 and not own & left]
        return sum(orders(left ^ 1 << j) for j in sources) if left else 1

    return orders((1 << len(dag)) - 1)


def _bits(members: Bools) -> int:
    """Return a set of nodes as the bits of a number."""
    return int.from_bytes(np.packbits(members, bitorder="little").tobytes(), "little")
