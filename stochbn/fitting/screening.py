"""A quick search for the columns that say something of a node beyond some given ones."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from stochbn.fitting.training import Training
from stochbn.support import Bools, Floats

_CURVE_FEATURES = 3


class Screen:
    """The correlations of every column's lines and first curves, in the searched complete rows."""

    def __init__(self, training: Training) -> None:
        rows = np.flatnonzero(~np.isnan(training.values).any(axis=0))[: training.searched()]
        blocks, linear = [], []
        for marginal, values in zip(training.marginals, training.values[:, rows], strict=True):
            curves = marginal.interpolate(marginal.curves[:_CURVE_FEATURES], values)
            blocks.append(np.vstack([marginal.line_features(values), curves]))
            linear += [True] * len(marginal.lines) + [False] * len(curves)
        features = np.vstack(blocks)
        weights = training.weights[rows] / max(training.weights[rows].mean(), 1.0)
        features -= (features @ weights / weights.sum())[:, None]
        features *= np.sqrt(weights)
        features /= np.linalg.norm(features, axis=1, keepdims=True) + 1e-12
        self._correlation, self._linear = features @ features.T, np.array(linear)
        self._owner = np.arange(len(blocks)).repeat([len(block) for block in blocks])
        self._counts = training.seen[:, rows] @ weights / training.copies

    def additions(self, node: int, given: Sequence[int], allowed: Bools, most: int) -> list[int]:
        """Forward selection among the (d,) allowed columns, while BIC approves."""
        allowed, chosen = allowed.copy(), list[int]()
        allowed[[node, *given]] = False
        while len(chosen) < most and allowed.any():
            gains = np.where(allowed, self.gains(node, [*given, *chosen]), -np.inf)
            if gains.max() <= np.log(len(allowed)):
                break
            chosen.append(int(gains.argmax()))
            allowed[chosen[-1]] = False
        return chosen

    def gains(self, node: int, given: Sequence[int]) -> Floats:
        """(d,) about what each column's best feature adds to the BIC of a node's regression.

        That is -n log(1 - r²) / 2 for its partial correlation r given the other columns, less
        log(n) / 2 for each coefficient, and once more for a curve.
        """
        known = np.flatnonzero(np.isin(self._owner, given))
        own = np.flatnonzero((self._owner == node) & self._linear)
        block = self._correlation[np.ix_(known, known)] + 1e-6 * np.eye(len(known))
        explained = np.linalg.solve(np.linalg.cholesky(block), self._correlation[known])
        left = np.maximum(1 - (explained**2).sum(axis=0), 1e-4)
        partial = (self._correlation[own] - explained[:, own].T @ explained) ** 2
        partial /= left[own, None] * left
        count, outputs = max(self._counts[node], 2), max(len(own) - 1, 1)
        fit = -count * np.log1p(-partial.clip(0, 0.999)).mean(axis=0) * outputs
        gains = np.full(len(self._counts), -np.inf)
        np.maximum.at(gains, self._owner, (fit - (outputs + ~self._linear) * np.log(count)) / 2)
        return gains
