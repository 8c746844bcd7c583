"""The rows of any table, as features and levels with their gaps filled."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from stochbn.data.dataset import Dataset
from stochbn.scores.features import BEND, RAW, WIGGLE, Features, Singles, covariance, expand
from stochbn.scores.gaps import affordable_rows, fill_gaps
from stochbn.scores.resampling import evenly_spaced
from stochbn.support import Bools, Floats, Ints

MOST_ROWS = 20_000  # the largest effective sample size; it finds a correlation of about 0.03
_COUNTABLE = 0.95  # a discrete column with a smaller share of its cells known is only regressed
_MOST_LEVELS = 64  # of a column that is counted
_GRAM_CELLS = 3e7  # over all regimes; beyond it, curves are left out
_CURVE_LEVEL = 0.05  # of the test that a curve must pass for its features' gaps to be filled


@dataclass(frozen=True, eq=False)
class EncodedTable:
    """The rows of a table, ready to be scored.

    Attributes:
        features: With their gaps filled, and followed by any products.
        gap_covariance: (f, f) the mean covariance of the gaps about their filled values.
        codes: (d, n) the level of each discrete cell; an empty one has its likeliest level.
        entropies: (d,) of the columns' levels; infinite for a measurement.
        levels: (d,) how many levels a column has, or 0 unless it can be counted.
        ordered: (d,) whether three or more levels have an order.
        intervened: (n, d) the cells that an experimenter set, or None.
        weights: (n,) the rows' frequencies, or None.
        information: (d, d) the share of the rows in which both of a pair are known.
        row_weight: The effective share of the rows that their dependence leaves.
        products: (p, 5) a child, two parents that may interact, and the bounds of their product.
    """

    features: Features
    gap_covariance: Floats
    codes: NDArray[np.uint8]
    entropies: Floats
    levels: Ints
    ordered: Bools
    intervened: Bools | None
    weights: Floats | None
    information: Floats
    row_weight: float
    products: Ints = field(default_factory=lambda: np.zeros((0, 5), np.int64))

    @classmethod
    def of(cls, dataset: Dataset) -> EncodedTable:
        """Expand a table into features, and fill its gaps."""
        size, features, intervened = len(dataset.columns), expand(dataset), dataset.intervened
        regimes = 1 if intervened is None else 1 + intervened.any(axis=0).sum()
        for end in (WIGGLE, BEND):
            if regimes * len(features.floors) ** 2 > _GRAM_CELLS:
                features = features.truncated(np.full(size, end))
        if not dataset.observed.all():
            features = features.truncated(_needed_parts(features))
            if len(rows := affordable_rows(features.values)) < len(features.values):
                features = features._replace(values=features.values[rows])
                dataset = dataset.take(rows)
        observed, count = dataset.observed, len(dataset.values)
        weights = np.ones(count) if dataset.frequencies is None else dataset.frequencies
        gap_covariance = fill_gaps(features.values, weights)
        codes, levels = np.zeros((size, count), np.uint8), np.zeros(size, np.int64)
        entropies = np.full(size, np.inf)
        for j, column in enumerate(dataset.columns):
            cells, seen, line = dataset.values[:, j], observed[:, j], features.line(j)
            if not column.is_discrete:
                continue
            entropies[j] = _entropy(np.bincount(cells[seen].astype(np.int64), weights[seen]))
            if len(line) and len(column.levels) <= _MOST_LEVELS and seen.mean() >= _COUNTABLE:
                codes[j] = _nearest_levels(cells, features.values[:, line])
                levels[j] = int(codes[j].max()) + 1
        roots = observed * np.sqrt(weights, dtype=np.float32)[:, None]
        together = np.maximum((roots.T @ roots).astype(np.float64), 0.5) / weights.sum()
        return cls(
            features,
            gap_covariance,
            codes,
            entropies,
            levels,
            np.array([column.kind == "ordinal" for column in dataset.columns]) & (levels > 2),
            dataset.intervened,
            dataset.frequencies,
            together,
            dataset.row_weight,
        )

    @property
    def row_count(self) -> int:
        """The number of rows."""
        return self.codes.shape[1]

    @property
    def all_weights(self) -> Floats:
        """(n,) the rows' frequencies, which are 1 if none were given."""
        return np.ones(self.row_count) if self.weights is None else self.weights

    @property
    def sample_size(self) -> float:
        """The sum of the rows' frequencies."""
        return float(self.all_weights.sum())

    @property
    def discrete(self) -> Bools:
        """(d,) whether a column holds levels."""
        return self.entropies < np.inf

    @property
    def typical_information(self) -> float:
        """The median of `information` over the pairs of columns that vary."""
        varies = self.features.widths > 0
        pairs = np.triu(np.outer(varies, varies), 1)
        return float(np.median(self.information[pairs])) if pairs.any() else 1.0

    @property
    def effective_rows(self) -> float:
        """How many complete and independent rows would tell as much about a typical pair."""
        return self.sample_size * self.row_weight * self.typical_information

    def take(self, rows: Ints) -> EncodedTable:
        """The rows at the given positions."""
        return replace(
            self,
            features=self.features._replace(values=self.features.values[rows]),
            codes=self.codes[:, rows],
            intervened=None if self.intervened is None else self.intervened[rows],
            weights=None if self.weights is None else self.weights[rows],
        )

    def natural_rows(self, column: int) -> Ints | None:
        """The rows in which a column was not set, or None if it never was."""
        if self.intervened is None or not self.intervened[:, column].any():
            return None
        return np.flatnonzero(~self.intervened[:, column])

    @cached_property
    def whole_gram(self) -> Floats:
        """The `gram` of all rows, which every score of this table shares."""
        return self.gram()

    def gram(self, rows: Ints | None = None) -> Floats:
        """The (f, f) covariance of the features, over some rows or all."""
        filled = covariance(self.features.values, self.weights, rows)
        return filled + self.gap_covariance + np.diag(self.features.floors)


def _needed_parts(features: Features) -> Ints:
    """Return (d,) where to cut each block, since filling the gaps of curves is slow.

    A curve is kept if a score test shows that another column's line follows it.
    """
    from scipy.special import chdtri

    values = features.values[evenly_spaced(len(features.values), MOST_ROWS)]
    size = len(features.bounds)
    lines = features.parts(range(size), RAW)
    filled = np.nan_to_num(values)
    products = filled.T @ filled[:, lines]
    squares = np.square(products) / (np.square(filled).T @ np.square(filled[:, lines]) + 1e-9)
    ends = np.full(size, BEND)
    for j in range(size):
        others = ~np.isin(lines, features.part(j))
        for part in (BEND, WIGGLE):
            curve = features.part(j, part, part + 1)
            if len(curve) and others.any():
                critical = chdtri(len(curve), _CURVE_LEVEL / others.sum())
                if squares[curve][:, others].sum(axis=0).max() > critical:
                    ends[j] = part + 1
    return ends


def _nearest_levels(cells: Floats, lines: Singles) -> Ints:
    """Number the levels that occur, and give an empty cell the one nearest to its features."""
    empty = np.isnan(cells)
    _, first, places = np.unique(cells[~empty], return_index=True, return_inverse=True)
    codes = np.empty(len(cells), np.int64)
    codes[~empty] = places
    centres = lines[~empty][first]
    spans = np.ptp(centres, axis=0) + 1e-9  # undoes the standardisation of indicators
    codes[empty] = np.square((lines[empty][:, None] - centres) / spans).sum(axis=2).argmin(axis=1)
    return codes


def _entropy(counts: NDArray[np.number]) -> float:
    shares = counts[counts > 0] / counts.sum()
    return max(float(-shares @ np.log(shares)), 1e-9)
