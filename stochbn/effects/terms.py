"""The terms of the outcome's regression: which are always there, and which may be added.

The cause and the lines of the controls are always there, so nothing shrinks the effect and no weak
confounder is dropped. A curve or a product enters if it predicts the outcome or the cause: the
double selection of Belloni, Chernozhukov and Hansen (2014). So do the lines, if rows are too few.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from itertools import combinations
from statistics import NormalDist

import numpy as np

from stochbn.effects.question import Question, UnidentifiedError
from stochbn.effects.selection import COLLINEAR, Candidates, LeastSquares
from stochbn.support import Floats, Ints

_ROWS_A_TERM = 3  # With fewer, the terms would raise the estimate's variance by over a half.


def joined(parts: Iterable[Ints]) -> Ints:
    """Some arrays of positions as one."""
    return np.concatenate([np.zeros(0, np.int64), *parts])


class Terms:
    """Products of two factors, out of the p features, a propensity score and the m multipliers.

    Term k·(p + 1) + i is feature i times 1 (k = 0) or a multiplier, where "feature" p is the score:
    the controls' linear prediction of the cause. Products of two controls come last.

    Args:
        controls: The columns that are adjusted for.
        modifiers: Those of them that may interact with the cause.
        paired: Features whose products with each other are candidates.

    Attributes:
        factors: (P, 2) the two factors of each term.
    """

    def __init__(
        self,
        question: Question,
        controls: Sequence[int],
        modifiers: Collection[int],
        paired: Sequence[int] = (),
    ) -> None:
        self._question, self._controls, self._modifiers = question, controls, modifiers
        self.stride = question.features.width + 1
        self.multipliers = question.multipliers(question.ends).shape[1] if modifiers else 0
        seconds = [0, *range(self.stride, self.stride + self.multipliers)]
        pairs = list(combinations(paired, 2))
        self.factors = np.array([(i, k) for k in seconds for i in range(self.stride)] + pairs)
        self._products = np.arange(len(self.factors) - len(pairs), len(self.factors))
        self._lines = joined(map(question.features.lines, controls))

    def score(self, gram: Floats, size: float) -> Floats:
        """(p,) the coefficients of the propensity score, from the (p, p) Gram matrix."""
        fit, cause = LeastSquares(gram, size), self._question.features.lines(self._question.cause)
        self._add_lines(fit, cause)
        coefficients = fit.solve(gram[:, cause] @ self._change(cause))
        coefficients[0] -= gram[0] @ coefficients / gram[0, 0]
        return coefficients / (np.sqrt(abs(coefficients @ gram @ coefficients) / gram[0, 0]) or 1.0)

    def linear_residuals(self, gram: Floats, size: float) -> Floats:
        """(2, p) the sums of features that the lines leave of the cause and of the outcome."""
        question, fit = self._question, LeastSquares(gram, size)
        cause, residuals = question.features.lines(question.cause), np.zeros((2, len(gram)))
        self._add_lines(fit, cause)
        for residual, term in zip(residuals, (cause[0], question.target), strict=True):
            residual -= fit.solve(gram[:, term])
            residual[term] += 1.0
            fit.add(cause)
        return residuals

    def choose(self, gram: Floats, size: float, worth: float = 1.0) -> tuple[LeastSquares, float]:
        """The outcome's regression, given the (P, P) Gram matrix of the terms; and the overlap.

        ``worth`` is what a row of a series counts for in the tests, beside an independent one.
        """
        question, features = self._question, self._question.features
        cause, curves = features.lines(question.cause), features.curves(question.cause)
        fit, most = LeastSquares(gram, size), size / _ROWS_A_TERM
        spread = fit.partial(cause)
        fit.add(joined(features.of(node) for node in question.among if node != question.cause))
        lines = self._add_lines(fit, cause)
        products = {int(at): np.append(self.factors[at], at) for at in self._products}
        shapes: list[Candidates] = [self._curves(), products]
        fit.size = size * worth
        for term in cause:
            fit.select(term, shapes, most)
        overlap = _overlap(spread, fit.partial(cause), self._change(cause), size, len(fit.terms))
        # A category may lack some levels in these rows, but not one of the two that are compared.
        sizes, axes = np.linalg.eigh(spread)
        absent = axes[:, sizes <= COLLINEAR * gram[cause, cause].max()]
        lacks_an_end = np.abs(self._change(cause) @ absent).max(initial=0.0) > np.sqrt(COLLINEAR)
        if lacks_an_end or fit.add(cause) < max(len(cause) - absent.shape[1], 1):
            raise self._unidentified("has no variation left")
        if question.compares_arms and not question.per_unit:
            fit.add(curves)
        always, interactions = self._interactions(gram)
        fit.add(always)
        own = dict.fromkeys(curves.tolist(), curves)
        fit.select(question.target, [lines, *shapes, own, *interactions], 2 * most)
        fit.size = size
        if fit.freedom < 1:
            raise self._unidentified("has too few rows")
        return fit, overlap

    def contrast(self, means: Floats) -> Floats:
        """(P,) the mean change in each term between the two ends, given (p + 1,) mean factors."""
        question, change = self._question, np.zeros(len(self.factors))
        own = question.features.of(question.cause)
        change[own] = self._change(own)
        steps = np.diff(question.multipliers(question.ends), axis=0)[0, : self.multipliers]
        change[self.stride : self.stride * (1 + self.multipliers)] = np.outer(steps, means).ravel()
        return change

    def _change(self, own: Ints) -> Floats:
        """The change in the first few of the cause's features between the two ends."""
        low, high = self._question.features.bases[self._question.cause].features(
            self._question.ends
        )
        return (high - low)[: len(own)]

    def _add_lines(self, fit: LeastSquares, cause: Ints) -> Candidates:
        """Add all lines, or those that predict the cause; return the ones still to be tried."""
        if len(self._lines) <= fit.size / _ROWS_A_TERM:
            fit.add(self._lines)
            return {}
        lines = {term: np.array([term]) for term in self._lines.tolist()}
        for term in cause:
            fit.select(term, [lines], fit.size / _ROWS_A_TERM)
        return lines

    def _curves(self) -> Candidates:
        features = self._question.features
        return {
            term: features.of(node) for node in self._controls for term in features.curves(node)
        }

    def _interactions(self, gram: Floats) -> tuple[Ints, list[Candidates]]:
        """The interactions that are always there, and the candidates with lines and with curves.

        A subgroup has an effect of its own. So has each propensity score, since least squares would
        otherwise weigh the rows by how evenly they divide between the arms (Angrist, 1998).
        """
        question, features = self._question, self._question.features
        offsets = self.stride * np.arange(1, self.multipliers + 1)

        def block(terms: Ints) -> Ints:
            return np.append(terms, np.add.outer(offsets, terms))

        def smooth(node: int) -> Ints:
            """The lines and the parabola. An arm may have too few rows for a spline's end piece."""
            return np.append(features.lines(node), features.curves(node)[:1])

        always = [
            block(features.of(node) if len(features.bases[node].support) else smooth(node))
            for node in question.among
            if node in self._modifiers
        ]
        if features.bases[question.cause].has_arms:
            always.append(offsets + features.width)
        lines, curves = dict[int, Ints](), dict[int, Ints]()
        for node in self._modifiers:
            for offset in offsets:
                lines |= {offset + term: block(np.array([term])) for term in features.lines(node)}
                curves |= {offset + t: block(smooth(node)) for t in features.curves(node)[:1]}
        return joined(always), [lines, curves]

    def _unidentified(self, fault: str) -> UnidentifiedError:
        name = self._question.features.bases[self._question.cause].column.name
        return UnidentifiedError(
            f"{name!r} {fault} once the other columns are held fixed, so its effect cannot be told "
            "from theirs. Leave out any column that repeats it."
        )


def _overlap(before: Floats, after: Floats, change: Floats, size: float, terms: int) -> float:
    """The area that the controls' distributions at the two ends share, if both are normal.

    It is 2Φ(−Δ/2) for the Mahalanobis distance Δ, which follows from the sums of squares of the
    cause's features ``before`` and ``after`` the controls are held fixed.
    """
    after = after + 1e-9 * before
    precisions = np.linalg.pinv(after) * (size - terms) - np.linalg.pinv(before) * (size - 1)
    squared = max(float(change @ precisions @ change), 0.0)
    return 2 * NormalDist().cdf(-np.sqrt(squared) / 2)
