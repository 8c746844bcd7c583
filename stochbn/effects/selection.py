"""Least squares on a Gram matrix, with terms that are added by forward selection."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import scipy

from stochbn.support import Floats, Ints

# A term is redundant if less than this share of it is new. Single precision resolves no less.
COLLINEAR = 1e-5
_LEAST_T = 2.0

# Each candidate term, and the terms that enter with it, itself among them.
Candidates = Mapping[int, Ints]


class LeastSquares:
    """The regression of every term on the chosen ones, as a growing Cholesky factor.

    Args:
        gram: (P, P) sums of products of terms, of which the first is the constant.
        size: The number of independent rows.
    """

    def __init__(self, gram: Floats, size: float) -> None:
        self.gram, self.size = gram, size
        self.terms = np.zeros(0, np.int64)
        self._factor = np.zeros((0, len(gram)))
        self._sizes = np.sqrt(np.maximum(gram.diagonal(), np.finfo(float).tiny))
        self.add(np.array([0]))

    @property
    def freedom(self) -> float:
        """The residual degrees of freedom."""
        return self.size - len(self.terms)

    def partial(self, terms: Ints) -> Floats:
        """The sums of products of what the chosen terms leave unexplained of some others."""
        loadings = self._factor[:, terms]
        return self.gram[np.ix_(terms, terms)] - loadings.T @ loadings

    def add(self, terms: Ints) -> int:
        """Choose those of some terms that are not redundant, and return how many they are."""
        terms = np.setdiff1d(terms, self.terms)
        sizes = self._sizes[terms]
        scaled = self.partial(terms) / np.outer(sizes, sizes)
        if scaled.diagonal().max(initial=0.0) <= COLLINEAR:
            return 0
        root, pivots, rank, _ = scipy.linalg.lapack.dpstrf(scaled, COLLINEAR, lower=True)
        new = terms[pivots[:rank] - 1]
        rows = (self.gram[new] - self._factor[:, new].T @ self._factor) / self._sizes[new, None]
        rows = scipy.linalg.solve_triangular(root[:rank, :rank], rows, lower=True)
        self.terms, self._factor = np.append(self.terms, new), np.vstack([self._factor, rows])
        return int(rank)

    def select(self, target: int, families: Sequence[Candidates], most: float) -> None:
        """Add the candidates that predict a target, the best first, up to so many terms in all.

        In a family of m candidates, one enters if its t exceeds √(2 log m), which the largest of m
        idle ones seldom does (Foster and George, 1994).
        """
        blocks = [block for family in families for block in family.values()]
        tested = np.array([term for family in families for term in family], np.int64)
        counts = np.array([len(family) for family in families for _ in family])
        bars = np.maximum(2 * np.log(counts), _LEAST_T**2)
        while len(tested) and len(self.terms) < most:
            loadings, own = self._factor[:, tested], self._factor[:, target]
            left = self.gram[tested, tested] - np.einsum("kc,kc->c", loadings, loadings)
            residual = self.gram[target, target] - own @ own
            if residual <= COLLINEAR * self.gram[target, target]:
                return
            left[left <= 2 * COLLINEAR * self._sizes[tested] ** 2] = np.inf
            gains = (self.gram[target, tested] - own @ loadings) ** 2 / left
            squares = gains * (self.freedom - 1) / np.maximum(residual - gains, 1e-12 * residual)
            best = int(np.argmax(squares / bars))
            if squares[best] < bars[best] or not self.add(blocks[best]):
                return

    def solve(self, sums: Floats) -> Floats:
        """(P,) the coefficients on the chosen terms whose products with them are (P,) ``sums``.

        Several columns of sums give as many columns of coefficients.
        """
        solution = np.zeros(sums.shape)
        root = self._factor[:, self.terms]
        solution[self.terms] = scipy.linalg.cho_solve((root, False), sums[self.terms])
        return solution
