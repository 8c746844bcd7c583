"""A Hessian that is measured along the links, and only where the point has moved.

A variable's slope and curvatures depend on it and its neighbours alone. Where those have hardly
moved, the old measurement still holds, so an iteration may cost far fewer than d evaluations.
"""

from copy import copy

import numpy as np

from algorithms.methods.sbnes.base import parameters
from stochbn.support import Bools, Floats, Ints


class SparseHessian:
    """The measured `matrix` (d, d) over `links`, and how stale each variable's part is.

    With `prune`, a pair is dropped once it is measured to have no curvature.
    """

    def __init__(self, links: Bools, prune: bool = False) -> None:
        self._prune = prune
        self.links, self.matrix = links, np.zeros(links.shape)
        self._pairs = np.argwhere(np.triu(links, 1))
        self._drift = np.full(len(links), np.inf)
        self._skipped = 0  # steps since the last measurement

    def copy(self) -> "SparseHessian":
        twin = copy(self)
        twin.matrix, twin._drift = self.matrix.copy(), self._drift.copy()
        return twin

    @property
    def link_count(self) -> int:
        return len(self._pairs)

    @property
    def curved(self) -> Bools:
        """The pairs (d, d) that were last measured to have curvature."""
        return np.asarray(self.links & (self.matrix != 0))

    def forget(self) -> None:
        """Have everything measured the next time."""
        self._drift[:] = np.inf

    def note_step(self, step: Floats, workers: int) -> bool:
        """Note a move, and say whether measuring is now better than a gradient and a secant."""
        moves = np.abs(step) * np.sqrt(np.abs(self.matrix.diagonal()))
        first, second = self._pairs.T
        size = len(step)
        self._drift += moves + np.bincount(first, moves[second], size)
        self._drift += np.bincount(second, moves[first], size)
        nodes, pairs = self.stale()
        self._skipped += 1
        # Each secant update since the last measurement allows for the cost of one more gradient.
        saved = (self._skipped - 1) * (size + workers - 1)
        if 2 * len(nodes) + len(pairs) <= parameters.HESSIAN_GRADIENTS * size + saved:
            return True
        self.forget()
        return False

    def stale(self) -> tuple[Ints, Ints]:
        """The variables (n,) to measure, and the links (m, 2) among them by their positions."""
        stale = self._drift >= parameters.STALE_SHARE * self._drift.max()
        places = stale.cumsum() - 1
        return np.flatnonzero(stale), places[self._pairs[stale[self._pairs].all(axis=1)]]

    def enter(self, nodes: Ints, pairs: Ints, own: Floats, mixed: Floats) -> None:
        """Take the curvatures of what `stale` gave."""
        first, second = nodes[pairs].T
        self.matrix[first, second] = self.matrix[second, first] = mixed
        self.matrix[nodes, nodes] = own
        self._drift[nodes], self._skipped = 0, 0
        if self._prune:
            self._pairs = self._pairs[self.matrix[tuple(self._pairs.T)] != 0]
