"""The rank-based Gaussian transform: each column is mapped, in order, onto a standard normal."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from stochbn.data.cells import quoted
from stochbn.data.dataset import Dataset
from stochbn.support import Floats, Ints

_MOST_KNOTS = 128  # Bounds the size of a saved model; knots then lie under 0.1 of a score apart.
_QUADRATURE_POINTS = 128  # About as fine a grid as the knots make.
_SCREENED_ROWS = 5000  # A departure from normality that needs more rows to show is harmless.
_LEAST_SHARE = 1e-14  # A smaller weight would be lost in a sum, and give two values one score.


@dataclass(frozen=True, eq=False)
class RankTransform:
    """An increasing, piecewise linear map a column, between its values and their normal scores.

    ``values[j]`` and ``scores[j]`` are the knots of column j. Beyond them the map goes on
    logarithmically, so that every value has a density; the inverse stays within them.
    """

    values: tuple[Floats, ...]
    scores: tuple[Floats, ...]

    @classmethod
    def fit(cls, rows: Floats, frequencies: Floats | None = None) -> RankTransform:
        """Place knots evenly in normal scores of (n, d) rows, few enough for a smooth density."""
        count = len(rows) if frequencies is None else frequencies.sum()
        most = min(round(2 * count ** (1 / 3)) + 2, _MOST_KNOTS)
        values, scores = [], []
        for column in rows.T:
            distinct, counts = _distinct(column, frequencies)
            levels = _mid_rank_scores(counts)
            knots = np.arange(len(distinct))
            if len(distinct) > most:
                knots = np.unique(levels.searchsorted(np.linspace(levels[0], levels[-1], most)))
            values.append(distinct[knots])
            scores.append(levels[knots])
        return cls(tuple(values), tuple(scores))

    def forward(self, column: int, values: Floats) -> tuple[Floats, Floats]:
        """The scores of one column's values and the log of the map's slope there. NaN stays NaN."""
        x, z = self.values[column], self.scores[column]
        if len(x) == 1:
            return values * 0.0, np.zeros(np.shape(values))
        segment = (x.searchsorted(values) - 1).clip(0, len(x) - 2)
        scores = np.interp(values, x, z)
        log_slope = (np.log(np.diff(z)) - np.log(np.diff(x)))[segment]
        for end, outward in ((0, -1.0), (-1, 1.0)):
            # The outermost unit of score sets the tail's width: one segment would be too noisy.
            inner = np.clip(z[end] - outward, z[0], z[-1])
            width = (x[end] - np.interp(inner, z, x)) / (z[end] - inner)
            beyond = np.log1p(np.maximum(outward * (values - x[end]), 0.0) / width)
            scores = scores + outward * beyond
            log_slope = np.where(beyond > 0, -beyond - np.log(width), log_slope)
        return scores, log_slope

    def inverse(self, column: int, scores: Floats) -> Floats:
        """One column's values at the given scores, never outside the range that was fitted."""
        return np.interp(scores, self.scores[column], self.values[column])

    def expectation(self, column: int, mean: Floats, deviation: Floats) -> Floats:
        """The mean value of one column when its score is normal with the given moments."""
        grid = np.linspace(-5.0, 5.0, _QUADRATURE_POINTS)
        weights = scipy.special.softmax(-0.5 * grid**2)
        total = np.zeros(np.shape(mean))
        for point, weight in zip(grid, weights, strict=True):
            total += weight * self.inverse(column, mean + point * deviation)
        return total


def normal_scores(rows: Floats, frequencies: Floats | None = None) -> Floats:
    """(n, d) standard normal quantiles of each column's ranks; ties share their middle rank."""
    scores = np.empty(rows.shape)
    for column in range(rows.shape[1]):
        _, level = np.unique(rows[:, column], return_inverse=True)
        scores[:, column] = _mid_rank_scores(np.bincount(level, frequencies))[level]
    return scores


def suggest_transform(
    nodes: Sequence[Hashable], rows: Floats, frequencies: Floats | None = None
) -> str | None:
    """Advice to use the transform if some columns of the (n, d) rows are far from normal."""
    screened = Dataset((), rows, frequencies=frequencies).sample(_SCREENED_ROWS).values
    names = [name for name, column in zip(nodes, screened.T, strict=True) if _is_far(column)]
    if not names:
        return None
    return (
        f"Far from normal: {quoted(names)}. Skew and outliers can fake or hide links; "
        'try transform="rank" (--transform rank).'
    )


def _is_far(column: Floats) -> bool:
    """Whether the normal quantile plot bends by much more than chance allows."""
    distinct, counts = np.unique(column, return_counts=True)
    if len(distinct) < 10:  # No transform makes a few levels normal.
        return False
    values = (distinct - distinct[0]) / (distinct[-1] - distinct[0])
    spread = np.cov(values, _mid_rank_scores(counts), fweights=counts)
    straightness = spread[0, 1] ** 2 / (spread[0, 0] * spread[1, 1])
    return bool(straightness < 0.9 - 5 / len(column))


def _distinct(column: Floats, frequencies: Floats | None) -> tuple[Floats, Floats | Ints]:
    """A column's distinct values in order, and how many rows have each."""
    if frequencies is None:
        return np.unique(column, return_counts=True)
    distinct, level = np.unique(column, return_inverse=True)
    return distinct, np.bincount(level, frequencies)


def _mid_rank_scores(counts: Floats | Ints) -> Floats:
    counts = np.maximum(counts, counts.sum() * _LEAST_SHARE)
    return scipy.special.ndtri((counts.cumsum() - counts / 2) / counts.sum())
