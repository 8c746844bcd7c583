"""Exact inference when every gap is in a column with levels, for many rows at once.

This is bucket elimination (Dechter, 1999), with a pass back that gives every marginal. The known
columns may be of any kind. A table has an axis for the rows and one for each node of its clique.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from math import prod

import numpy as np

from stochbn.inference.cells import BLUR, log_complete
from stochbn.nodes.networks import Network, Node
from stochbn.support import Bools, Floats, Ints

_MOST_CELLS = 1 << 22  # In the tables of all cliques and rows together.
_MOST_AXES = 24

Clique = tuple[int, ...]


def plan_elimination(network: Network, values: Floats) -> list[Clique] | None:
    """The cliques in order, each led by the node that it sums out; None if they do not suit."""
    unknown = np.flatnonzero(np.isnan(values).any(axis=1)).tolist()
    if not all(network.marginals[node].column.is_discrete for node in unknown):
        return None
    around = {node: {node} for node in unknown}
    for child, parents, _ in network.nodes:
        for node in (members := around.keys() & {child, *parents}):
            around[node] |= members

    def cells(node: int) -> int:
        return prod(len(network.marginals[other].knots) for other in around[node])

    costs, room, cliques = {node: cells(node) for node in unknown}, _MOST_CELLS, {}
    while costs:
        node = min(costs, key=costs.__getitem__)
        room -= costs.pop(node) * values.shape[1]
        if room < 0 or len(around[node]) > _MOST_AXES:
            return None
        cliques[node] = around[node]
        for other in around[node] - {node}:
            around[other] = (around[other] | around[node]) - {node}
            costs[other] = cells(other)
    place = {node: at for at, node in enumerate(cliques)}
    return [tuple(sorted(members, key=place.__getitem__)) for members in cliques.values()]


class ExactPosterior:
    """The posterior of the NaN in (d, n) values, on the cliques of :func:`plan_elimination`."""

    def __init__(
        self,
        network: Network,
        values: Floats,
        cliques: list[Clique],
        size: int,
        rng: np.random.Generator,
        held: Bools,
    ) -> None:
        self.network, self.values, self._size, self._rng = network, values, size, rng
        self._held, self._cliques = held, {clique[0]: clique for clique in cliques}
        self.doubtful = np.zeros(values.shape[1], dtype=np.bool_)
        place = {node: at for at, node in enumerate(self._cliques)}
        logs = {node: self._evidence(node) for node in place}
        self._settled = []
        for node in network.nodes:
            if members := place.keys() & {node.child, *node.parents}:
                first = min(members, key=place.__getitem__)
                logs[first] = logs[first] + self._factor(node, self._cliques[first])
            else:
                self._settled.append(node)
        # Each node's probabilities given the rest of its clique and the evidence summed so far.
        self._given: dict[int, Floats] = {}
        self._log_evidence = np.zeros(values.shape[1])
        for first, *rest in cliques:
            top = logs[first].max(axis=1, keepdims=True)
            table = np.exp(logs.pop(first) - top)
            self._given[first] = table / (total := table.sum(axis=1, keepdims=True))
            message = (top + np.log(total))[:, 0]
            if rest:
                logs[rest[0]] = logs[rest[0]] + _spread(message, rest, self._cliques[rest[0]])
            else:
                self._log_evidence += message

    def read(self, node: int, rows: Ints) -> Floats:
        """(m, s) a node's draws in m rows, or (m, 1) if all are known."""
        known = self.values[node, rows][:, None]
        return self._draws[node][rows].astype(np.float64) if np.isnan(known).any() else known

    def level_shares(self, node: int, rows: Ints) -> Floats:
        """(k, m) the probabilities of a node's levels in m rows where it is unknown."""
        joint = self._joints[node][rows]
        return joint.reshape(*joint.shape[:2], -1).sum(axis=2).T

    def log_known(self) -> Floats:
        """(n,) the log probability of each row's known cells, but for those that were held."""
        return self._log_evidence + log_complete(self._settled, self.values, self._held)

    @cached_property
    def _joints(self) -> dict[int, Floats]:
        joints: dict[int, Floats] = {}
        for first, *rest in reversed(self._cliques.values()):
            joints[first] = self._given[first]
            if rest:
                others = (at for at, n in enumerate(self._cliques[rest[0]], 1) if n not in rest)
                joints[first] = joints[first] * joints[rest[0]].sum(axis=tuple(others))[:, None]
        return joints

    @cached_property
    def _draws(self) -> dict[int, Ints]:
        draws: dict[int, Ints] = {}
        rows = np.arange(self.values.shape[1])[:, None]
        for first, *rest in reversed(self._cliques.values()):
            below = np.moveaxis(self._given[first].cumsum(axis=1), 1, -1)
            below = below[rows, *(draws[node] for node in rest)][..., :-1]
            draws[first] = (self._rng.random((len(rows), self._size, 1)) >= below).sum(axis=2)
        return draws

    def _levels(self, node: int, clique: Clique) -> Floats:
        """A node's levels along its axis, or its known values along that of the rows."""
        if node in clique:
            return _spread(self.network.marginals[node].knots[None], [node], clique)
        return _spread(self.values[node], [], clique)

    def _evidence(self, node: int) -> Floats:
        """A clique's table of logarithms that holds its node to the level that was seen."""
        clique = self._cliques[node]
        seen = _spread(self.values[node], [], clique)
        logs = np.where(np.isnan(seen) | (seen == self._levels(node, clique)), 0.0, -np.inf)
        sizes = (len(self.network.marginals[member].knots) for member in clique)
        return np.broadcast_to(logs, (len(seen), *sizes))

    def _factor(self, node: Node, clique: Clique) -> Floats:
        law = node.model.law([self._levels(parent, clique) for parent in node.parents])
        logs = law.log_probability(self._levels(node.child, clique), BLUR)
        held = self._held[node.child] & ~np.isnan(self.values[node.child])
        return np.where(_spread(held, [], clique), 0.0, logs) if held.any() else logs


def _spread(table: np.ndarray, nodes: Sequence[int], clique: Clique) -> np.ndarray:
    """A table over rows and some nodes of a clique, with an axis of length 1 for each other."""
    sizes = dict(zip(nodes, table.shape[1:], strict=True))
    return table.reshape(len(table), *(sizes.get(node, 1) for node in clique))
