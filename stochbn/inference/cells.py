"""Unknown cells with several candidate values each, and the groups in which they interact."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import scipy

from stochbn.inference.observations import LOG_ZERO
from stochbn.nodes.levels import LevelLaw
from stochbn.nodes.measurements import MeasurementLaw
from stochbn.nodes.networks import Network, Node
from stochbn.support import Bools, Floats, Ints

# Evidence is taken to have at least this much noise, in standard units, so that an exact relation
# has a peak that can be found.
BLUR = 1e-3


class Cells:
    """The c ``unknown`` cells of (d, n) values, node by node. Their draws are (c, s) arrays."""

    def __init__(self, values: Floats, unknown: Bools) -> None:
        self.values = values
        self.nodes, self.rows = unknown.nonzero()
        self.slots = np.full(values.shape, -1)
        self.slots[unknown] = np.arange(len(self.rows))

    def read(self, draws: Floats, node: int, rows: Ints) -> Floats:
        """(m, s) a node's values in m rows, or (m, 1) if all are known."""
        slots, known = self.slots[node, rows], self.values[node, rows][:, None]
        if slots.max() < 0:
            return known
        return (
            draws[slots] if slots.min() >= 0 else np.where(slots[:, None] < 0, known, draws[slots])
        )

    def law(self, draws: Floats, node: Node, rows: Ints) -> LevelLaw | MeasurementLaw:
        """A node's distribution in some rows, for each draw of its parents."""
        return node.model.law([self.read(draws, parent, rows) for parent in node.parents])


def finite(logs: Floats) -> Floats:
    """Log probabilities with `LOG_ZERO` for -inf, which only stated tables and evidence give."""
    return np.where(logs == -np.inf, LOG_ZERO, logs)


def log_complete(nodes: Iterable[Node], values: Floats, held: Bools) -> Floats:
    """(n,) the log probability of some nodes' cells whose parents are known, unless held."""
    total = np.zeros(values.shape[1])
    for child, parents, model in nodes:
        family = values[[child, *parents]]
        if len(rows := np.flatnonzero(~(np.isnan(family).any(axis=0) | held[child]))):
            total[rows] += model.law(family[1:, rows]).log_probability(family[0, rows])
    return total


def find_groups(network: Network, hidden: Bools, evidence: Bools) -> Ints:
    """(d, n) a number for each group of cells that is independent of the rest; -1 outside them.

    ``hidden`` cells join their hidden parents, and so does each cell of ``evidence`` that has one.
    """
    count, sources, targets = hidden.shape[1], [], []
    members = hidden.copy()
    for child, parents, _ in network.nodes:
        which, rows = (hidden[list(parents)] & (hidden[child] | evidence[child])).nonzero()
        members[child, rows] = True
        sources.append(np.array(parents, dtype=np.int64)[which] * count + rows)
        targets.append(child * count + rows)
    places = np.flatnonzero(members)
    ends = tuple(places.searchsorted(np.concatenate(side)) for side in (sources, targets))
    graph = scipy.sparse.coo_array((np.ones(len(ends[0])), ends), shape=(len(places),) * 2)
    groups = np.full(hidden.shape, -1)
    groups[members] = scipy.sparse.csgraph.connected_components(graph, directed=False)[1]
    return groups


class Groups:
    """Some groups of a table, as a function from the noise of their hidden cells to a likelihood.

    Attributes:
        chosen: (g,) the groups' ascending numbers.
        owners: (c,) the place in ``chosen`` of each hidden cell's group.
    """

    def __init__(self, network: Network, values: Floats, groups: Ints, chosen: Ints) -> None:
        self.network, self.groups, self.chosen = network, groups, chosen
        members, gaps = np.isin(groups, chosen), np.isnan(values)
        self.cells = Cells(values, members & gaps)
        self.owners = chosen.searchsorted(groups[self.cells.nodes, self.cells.rows])
        ends = self.cells.nodes.searchsorted(np.arange(len(values) + 1))
        self._hidden = [
            (network.nodes[node], slice(ends[node], ends[node + 1]))
            for node in network.order
            if ends[node] < ends[node + 1]
        ]
        self._evidence = []
        for node in np.flatnonzero((seen := members & ~gaps).any(axis=1)):
            rows = np.flatnonzero(seen[node])
            owners = chosen.searchsorted(groups[node, rows])
            self._evidence.append((network.nodes[node], rows, owners, values[node, rows][:, None]))

    def subset(self, kept: Bools) -> Groups:
        """The (g,) ``kept`` groups, whose cells are ``kept[owners]`` of these."""
        if kept.all():
            return self
        return Groups(self.network, self.cells.values, self.groups, self.chosen[kept])

    def draws(self, scores: Floats) -> Floats:
        """(c, s) the hidden cells' values at (c, s) normal scores of their noise."""
        draws = np.empty(scores.shape)
        for node, part in self._hidden:
            draws[part] = self.cells.law(draws, node, self.cells.rows[part]).quantile(scores[part])
        return draws

    def log_likelihood(self, scores: Floats) -> Floats:
        """(g, s) the log probability of each group's evidence, at (c, s) normal scores."""
        draws, total = self.draws(scores), np.zeros((len(self.chosen), scores.shape[1]))
        for node, rows, owners, seen in self._evidence:
            total[owners] += finite(self.cells.law(draws, node, rows).log_probability(seen, BLUR))
        return total
