"""Exact inference when every gap is in a column with levels, for many rows at once.

This is bucket elimination (Dechter, 1999). Its cliques form a junction tree, so one pass back gives
every marginal. The known columns may be of any kind. A table has an axis for the rows and one for
each node of its clique.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property, reduce

import numpy as np

from stochbn.inference.cells import BLUR, log_complete
from stochbn.inference.cliques import Clique, Neighbours, Sizes, quick_plan
from stochbn.nodes.networks import Network, Node
from stochbn.support import Bools, Floats, Ints

_MOST_CELLS = 1 << 22  # In the tables of all cliques and rows together; beyond it draws are faster.
_LOWEST = -1e300  # Stands for the largest logarithm where all are -inf, to avoid inf - inf.


def plan_elimination(network: Network, values: Floats) -> list[Clique] | None:
    """The cliques for the NaN in (d, n) values; None if one is a measurement or they are large."""
    unknown = np.flatnonzero(np.isnan(values).any(axis=1)).tolist()
    if not all(network.marginals[node].column.is_discrete for node in unknown):
        return None
    room = _MOST_CELLS // max(values.shape[1], 1)
    plan = quick_plan(*moral_graph(network, network.nodes, unknown), room)
    return None if plan is None else plan.cliques


def moral_graph(
    network: Network, nodes: Iterable[Node], unknown: Sequence[int]
) -> tuple[Neighbours, Sizes]:
    """The unknown nodes that share a family of ``nodes`` with each, and each one's level count."""
    neighbours = {node: {node} for node in unknown}
    for child, parents, _ in nodes:
        for node in (members := {at for at in (child, *parents) if at in neighbours}):
            neighbours[node] |= members
    return neighbours, {node: len(network.marginals[node].knots) for node in unknown}


class ExactPosterior:
    """The posterior of the NaN in (d, n) values, on cliques in their order of elimination.

    An unknown node that leads no clique is left out, with its descendants' evidence. A row whose
    known cells are impossible has the log probability -inf, and shares of 0.
    """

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
        terms, self._settled = self._log_factors()
        # Each node's probabilities given the rest of its clique and the evidence summed so far.
        self._given: dict[int, Floats] = {}
        self._log_evidence = np.zeros(values.shape[1])
        for first, *rest in cliques:
            logs = reduce(np.add, sorted(terms.pop(first), key=np.size))
            top = np.maximum(logs.max(axis=1, keepdims=True), _LOWEST)
            table = np.exp(logs := logs - top, out=logs)
            total = table.sum(axis=1, keepdims=True)  # At least 1, or else 0.
            self._given[first] = np.divide(table, np.maximum(total, 1.0), out=table)
            with np.errstate(divide="ignore"):
                message = (top + np.log(total))[:, 0]
            if rest:
                terms[rest[0]].append(_spread(message, rest, self._cliques[rest[0]]))
            else:
                self._log_evidence += message

    def read(self, node: int, rows: Ints) -> Floats:
        """(m, s) a node's draws in m rows, or (m, 1) if all are known."""
        known = self.values[node, rows][:, None]
        return self._draws[node][rows].astype(np.float64) if np.isnan(known).any() else known

    def level_shares(self, node: int, rows: Ints) -> Floats:
        """(k, m) the probabilities of a node's levels in m rows where it is unknown."""
        return self._shares[node].take(rows, axis=0, mode="clip").T

    def log_known(self) -> Floats:
        """(n,) the log probability of each row's known cells, but for those that were held."""
        return self._log_evidence + log_complete(self._settled, self.values, self._held)

    def draw(self, size: int) -> dict[int, Ints]:
        """(n, size) independent joint draws of the levels of each node that leads a clique."""
        draws: dict[int, Ints] = {}
        count = self.values.shape[1]
        for first, *rest in reversed(self._cliques.values()):
            table = np.moveaxis(self._given[first], 1, -1)
            rows = np.arange(len(table))[:, None]
            below = table[rows, *(draws[node] for node in rest)][..., :-1].cumsum(axis=-1)
            draws[first] = (self._rng.random((count, size, 1)) >= below).sum(axis=2)
        return draws

    @cached_property
    def _draws(self) -> dict[int, Ints]:
        return self.draw(self._size)

    @cached_property
    def _shares(self) -> dict[int, Floats]:
        """(n, k) for each node, or (1, k) if all rows agree: the pass from the roots back."""
        below: dict[int, list[Clique]] = {node: [] for node in self._cliques}
        for clique in self._cliques.values():
            if len(clique) > 1:
                below[clique[1]].append(clique)
        shares, separators = {}, dict[int, Floats]()
        for first, clique in reversed(self._cliques.items()):
            joint = self._given[first]
            if len(clique) > 1:
                joint = joint * separators.pop(first)[:, None]
            shares[first] = joint.reshape(*joint.shape[:2], -1).sum(axis=2)
            for lower in below[first]:
                others = tuple(at for at, node in enumerate(clique, 1) if node not in lower)
                separators[lower[0]] = joint.sum(axis=others) if others else joint
        return shares

    def _log_factors(self) -> tuple[dict[int, list[Floats]], list[Node]]:
        """Each clique's tables of logarithms, and the nodes whose whole family is known."""
        gaps = np.isnan(self.values)
        place = {node: at for at, node in enumerate(self._cliques)}
        left_out = set(np.flatnonzero(gaps.any(axis=1)).tolist()) - place.keys()
        always_unknown, settled = np.asarray(gaps.all(axis=1)), []
        terms = {node: [] if always_unknown[node] else [self._evidence(node)] for node in place}
        for node in self.network.nodes:
            if not left_out.isdisjoint(family := (node.child, *node.parents)):
                continue
            if members := [at for at in family if at in place]:
                first = min(members, key=place.__getitem__)
                terms[first].append(self._factor(node, self._cliques[first]))
            else:
                settled.append(node)
        return terms, settled

    def _levels(self, node: int, clique: Clique) -> Floats:
        """A node's levels along its axis, or its known values along that of the rows."""
        shape = [1] * (len(clique) + 1)
        shape[clique.index(node) + 1 if node in clique else 0] = -1
        numbers = self.network.marginals[node].knots if node in clique else self.values[node]
        return numbers.reshape(shape)

    def _evidence(self, node: int) -> Floats:
        """A clique's table of logarithms that holds its node to the level that was seen."""
        clique = self._cliques[node]
        seen = _spread(self.values[node], [], clique)
        return np.where(np.isnan(seen) | (seen == self._levels(node, clique)), 0.0, -np.inf)

    def _factor(self, node: Node, clique: Clique) -> Floats:
        law = node.model.law([self._levels(parent, clique) for parent in node.parents])
        logs = law.log_probability(self._levels(node.child, clique), BLUR)
        if not self._held[node.child].any():
            return logs
        held = self._held[node.child] & ~np.isnan(self.values[node.child])
        return np.where(_spread(held, [], clique), 0.0, logs)


def _spread(table: np.ndarray, nodes: Sequence[int], clique: Clique) -> np.ndarray:
    """A table over rows and some nodes of a clique, with an axis of length 1 for each other."""
    sizes = dict(zip(nodes, table.shape[1:], strict=True))
    return table.reshape(len(table), *(sizes.get(node, 1) for node in clique))
