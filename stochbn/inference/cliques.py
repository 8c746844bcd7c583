"""The order in which nodes are summed out, which decides the size of exact inference.

The best order is hard to find, so it is built greedily, by the rules that Kjærulff (1990) compares.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from heapq import heapify, heappop, heappush
from math import prod
from typing import NamedTuple

Clique = tuple[int, ...]
Neighbours = dict[int, set[int]]  # Of each node in the moral graph, with the node itself.
Sizes = Mapping[int, int]
Rule = Callable[[Neighbours, Sizes, int], int]

_MOST_AXES = 30  # numpy allows 32 before its version 2.
# Another order takes about as long to find as this many cells for each node take to compute.
_CELLS_A_NODE = 4000


class Plan(NamedTuple):
    """Cliques in order, each led by the node that it sums out, and the cells in their tables."""

    cliques: list[Clique]
    cells: int


def quick_plan(neighbours: Neighbours, sizes: Sizes, most_cells: int) -> Plan | None:
    """Sum out first the node whose table is smallest. None if that needs too many cells."""
    return _greedy(neighbours, sizes, most_cells, _table_size)


def best_plan(neighbours: Neighbours, sizes: Sizes, most_cells: int) -> Plan | None:
    """The smallest plan of three rules, or the first that is small enough to stop at."""
    best = None
    for rule in (_table_size, _weighted_fill, _fill):
        best = _greedy(neighbours, sizes, best.cells if best else most_cells, rule) or best
        if best and best.cells <= _CELLS_A_NODE * len(neighbours):
            break
    return best


def _table_size(neighbours: Neighbours, sizes: Sizes, node: int) -> int:
    return prod(map(sizes.__getitem__, neighbours[node]))


def _fill(neighbours: Neighbours, sizes: Sizes, node: int) -> int:
    """Twice the number of links that summing out a node adds between its neighbours."""
    around = neighbours[node]
    return sum(len(around - neighbours[other]) for other in around)


def _weighted_fill(neighbours: Neighbours, sizes: Sizes, node: int) -> int:
    """The same, with each link counted as the product of its ends' numbers of levels."""
    around, size = neighbours[node], sizes.__getitem__
    return sum(size(other) * sum(map(size, around - neighbours[other])) for other in around)


def _greedy(neighbours: Neighbours, sizes: Sizes, most_cells: int, rule: Rule) -> Plan | None:
    left = {node: set(around) for node, around in neighbours.items()}

    def cost(node: int) -> tuple[int, int, int]:
        return rule(left, sizes, node), _table_size(left, sizes, node), node

    costs = {node: cost(node) for node in left}
    heapify(queue := list(costs.values()))
    cliques, cells = {}, 0
    while left:
        _, size, node = entry = heappop(queue)
        if costs.get(node) != entry:  # The node's cost has changed since this entry was queued.
            continue
        cells += size
        if cells > most_cells or len(left[node]) > _MOST_AXES:
            return None
        del costs[node]
        cliques[node] = left.pop(node)
        changed = set(around := cliques[node] - {node})
        for other in around:
            if rule is not _table_size:  # A new link lowers the fill of those beside both its ends.
                for far in around - left[other]:
                    changed |= left[other] & left[far]
            left[other] |= around
            left[other].discard(node)
        for other in changed - {node}:
            costs[other] = cost(other)
            heappush(queue, costs[other])
    place = {node: at for at, node in enumerate(cliques)}
    return Plan([tuple(sorted(c, key=place.__getitem__)) for c in cliques.values()], cells)
