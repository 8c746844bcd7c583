"""Equally likely draws for the gaps of some rows, under one network.

A gap with no evidence below it is drawn from its parents. The others fall into independent groups:
a lone level is summed over exactly, a lone measurement goes on a grid, and the rest are tempered.
"""

from __future__ import annotations

import numpy as np
import scipy

from stochbn.inference.cells import BLUR, Cells, Groups, find_groups, finite, log_complete
from stochbn.inference.grid import solve_on_grid
from stochbn.inference.observations import SoftEvidence
from stochbn.inference.tempering import solve_by_tempering
from stochbn.nodes.levels import LevelLaw, normalised
from stochbn.nodes.measurements import MeasurementLaw
from stochbn.nodes.networks import Network
from stochbn.nodes.noise import spread_scores
from stochbn.support import Bools, Floats, Ints


class SampledPosterior:
    """Draws for the NaN in (d, n) values; :func:`infer` describes the arguments.

    Attributes:
        doubtful: (n,) the rows whose evidence was too rare for the draws to be trusted.
    """

    def __init__(
        self,
        network: Network,
        values: Floats,
        size: int,
        rng: np.random.Generator,
        held: Bools,
        even: bool,
        moves: int,
    ) -> None:
        gaps = np.isnan(values)
        self.network, self.values, self._held = network, values, held
        self._cells = Cells(values, gaps)
        self._log_evidence = np.zeros(values.shape[1])
        self.doubtful = np.zeros(values.shape[1], dtype=np.bool_)
        self._informative = ~gaps & ~held
        for node in reversed(network.order):
            self._informative[node] |= gaps[node] & self._informative[network.dag[node]].any(axis=0)
        if even:
            self._draws = spread_scores(len(values), size, rng)[self._cells.nodes]
        else:
            self._draws = rng.standard_normal((len(self._cells.rows), size))
        if (hidden := gaps & self._informative).any():
            self._solve(find_groups(network, hidden, self._informative), hidden, moves, rng)
        for node in network.order:
            if len(rows := np.flatnonzero(gaps[node] & ~hidden[node])):
                self._place(self._cells.law(self._draws, network.nodes[node], rows), node, rows)

    def read(self, node: int, rows: Ints) -> Floats:
        """(m, s) a node's draws in m rows, or (m, 1) if all are known."""
        return self._cells.read(self._draws, node, rows)

    def level_shares(self, node: int, rows: Ints) -> Floats:
        """(k, m) the probabilities of a node's levels in m rows where it is unknown.

        Each draw of the other cells gives exact probabilities, and those are averaged.
        """
        return np.exp(normalised(self._level_logs(node, rows, self._draws))).mean(axis=2)

    def log_known(self) -> Floats:
        """(n,) the log probability of each row's known cells, but for those that were held."""
        return self._log_evidence + log_complete(self.network.nodes, self.values, self._held)

    def _place(self, law: LevelLaw | MeasurementLaw, node: int, rows: Ints) -> None:
        """Turn some cells' normal scores into values."""
        slots = self._cells.slots[node, rows]
        self._draws[slots] = law.quantile(self._draws[slots])

    def _solve(self, groups: Ints, hidden: Bools, moves: int, rng: np.random.Generator) -> None:
        network, values = self.network, self.values
        discrete = np.array([marginal.column.is_discrete for marginal in network.marginals])[
            :, None
        ]
        lone = hidden & (np.bincount(groups[hidden])[groups] == 1)
        soft = [isinstance(node.model, SoftEvidence) for node in network.nodes]
        # A grid would blur the ends of a range, so a measurement that is seen in one is tempered.
        lone &= discrete | ~network.dag[:, soft].any(axis=1, keepdims=True)
        row_of = np.empty(groups.max() + 1, dtype=np.int64)
        row_of[groups[hidden]] = hidden.nonzero()[1]
        for node in np.flatnonzero((lone & discrete).any(axis=1)).tolist():
            rows = np.flatnonzero(lone[node])
            logs = self._level_logs(node, rows, self._draws[:, :1])
            self._log_evidence[rows] += scipy.special.logsumexp(logs[..., 0], axis=0)
            self._place(LevelLaw(normalised(logs)), node, rows)
        for cells, on_grid in ((lone & ~discrete, True), (hidden & ~lone, False)):
            if not cells.any():
                continue
            part, slots = (
                Groups(network, values, groups, np.unique(groups[cells])),
                self._cells.slots[cells],
            )
            if on_grid:
                scores, evidence = solve_on_grid(part, scipy.special.ndtr(self._draws[slots]))
            else:
                scores, evidence, doubt = solve_by_tempering(part, self._draws[slots], moves, rng)
                self.doubtful[row_of[part.chosen[doubt]]] = True
            self._draws[slots] = part.draws(scores)
            np.add.at(self._log_evidence, row_of[part.chosen], evidence)
        # A sweep of Gibbs sampling reaches the levels that the prior seldom proposes.
        for node in np.flatnonzero((several := hidden & ~lone & discrete).any(axis=1)).tolist():
            rows = np.flatnonzero(several[node])
            law = LevelLaw(normalised(self._level_logs(node, rows, self._draws)))
            scores = rng.standard_normal((len(rows), self._draws.shape[1]))
            self._draws[self._cells.slots[node, rows]] = law.quantile(scores)

    def _level_logs(self, node: int, rows: Ints, draws: Floats) -> Floats:
        """(k, m, s) each level's log probability together with the children that tell of it."""
        network, cells = self.network, self._cells
        levels = network.marginals[node].knots[:, None, None]
        own = cells.law(draws, network.nodes[node], rows)
        assert isinstance(own, LevelLaw)
        logs = own.log_shares if own.log_shares.ndim > 1 else own.log_shares[:, None, None]
        logs = np.array(np.broadcast_to(logs, (len(levels), len(rows), logs.shape[2])))
        for child in np.flatnonzero(network.dag[node]).tolist():
            if not len(part := np.flatnonzero(self._informative[child, rows])):
                continue
            _, parents, model = network.nodes[child]
            inputs = [
                levels if p == node else cells.read(draws, p, rows[part])[None] for p in parents
            ]
            more = model.law(inputs).log_probability(
                cells.read(draws, child, rows[part])[None], BLUR
            )
            if more.shape[2] > logs.shape[2]:
                logs = logs.repeat(more.shape[2], axis=2)
            logs[:, part] += finite(more)
        return logs
