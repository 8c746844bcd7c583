"""The rows of any table, as features and levels with their gaps filled."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from stochbn.data.dataset import Column, Dataset
from stochbn.scores.features import (
    BEND,
    LINE,
    RAW,
    WIGGLE,
    Features,
    Singles,
    evenly_spaced,
    expand,
)
from stochbn.scores.gaps import Completed, affordable_rows, complete
from stochbn.support import Bools, Floats, Ints

MOST_ROWS = 20_000  # that a table is worth, and that are counted; weaker links are of no use
_COUNTABLE_GAPS = 0.05  # a discrete column with a larger share of empty cells is only regressed
_MOST_LEVELS = 64  # of a column that is counted
_LOST_WITH_GAPS = 1.25  # a pair seen together in a share p of the rows is worth p to this power
_GRAM_CELLS = 3e7  # over all regimes; beyond it, curves are left out
_CURVE_LEVEL = 0.05  # the chance that a straight column keeps its curves where gaps make them dear


@dataclass(frozen=True, eq=False)
class Evidence:
    """The rows of a table, ready to be scored.

    Attributes:
        features: With their gaps filled, and followed by any products.
        doubt: (f, f) the mean covariance of the filled gaps.
        codes: (d, n) the level of each discrete cell; an empty one has its likeliest level.
        entropies: (d,) of the columns' levels; infinite for a measurement.
        levels: (d,) how many levels a column has, or 0 unless it can be counted.
        ordered: (d,) whether three or more levels have an order.
        intervened: (n, d) the cells that an experimenter set, or None.
        information: (d, d) what each pair is worth beside one without gaps.
        row_weight: What a row is worth beside an independent one.
        misfit: The factor by which the model's faults inflate the evidence, and so divide the rows.
        curve_cost: The log odds against a parent's curve, beside its line.
        bonus: (d, d) log odds for links that all the rows show, and misfit does not explain.
        products: (p, 5) a child, two parents that may interact, and the bounds of their product.
    """

    features: Features
    doubt: Floats
    codes: NDArray[np.uint8]
    entropies: Floats
    levels: Ints
    ordered: Bools
    intervened: Bools | None
    information: Floats
    row_weight: float
    misfit: float = 1.0
    curve_cost: float = 1.0
    bonus: Floats | float = 0.0
    products: Ints = field(default_factory=lambda: np.zeros((0, 5), np.int64))

    @classmethod
    def of(cls, dataset: Dataset) -> Evidence:
        """Expand a table into features, and fill its gaps."""
        size, weight = len(dataset.columns), dataset.row_weight
        features, observed, intervened = expand(dataset), dataset.observed, dataset.intervened
        regimes = 1 if intervened is None else 1 + intervened.any(axis=0).sum()
        for end in (WIGGLE, BEND):
            if regimes * len(features.floors) ** 2 > _GRAM_CELLS:
                features = features.truncated(np.full(size, end))
        rows = np.arange(len(observed))
        if not observed.all():
            features = features.truncated(_needed_parts(features))
            rows = affordable_rows(features.values)
        if len(rows) < len(observed):
            features, observed = features._replace(values=features.values[rows]), observed[rows]
            intervened = None if intervened is None else intervened[rows]
        doubt = complete(features.values).doubt
        codes, levels = np.zeros((size, len(rows)), np.uint8), np.zeros(size, np.int64)
        for j, column in enumerate(dataset.columns):
            cells, lines = dataset.values[rows, j], features.part(j, LINE, RAW)
            countable = column.is_discrete and len(column.levels) <= _MOST_LEVELS
            if countable and len(lines) and observed[:, j].mean() >= 1 - _COUNTABLE_GAPS:
                codes[j] = _nearest_levels(cells, features.values[:, lines])
                levels[j] = int(codes[j].max()) + 1
        entropies = np.array(
            [_entropy(c, v) for c, v in zip(dataset.columns, dataset.values.T, strict=True)]
        )
        ordered = np.array([column.kind == "ordinal" for column in dataset.columns]) & (levels > 2)
        seen = observed.astype(np.float32)
        together = np.maximum((seen.T @ seen).astype(np.float64), 0.5) / len(seen)
        information = together**_LOST_WITH_GAPS
        return cls(
            features,
            doubt,
            codes,
            entropies,
            levels,
            ordered,
            intervened,
            information,
            weight,
        )

    @property
    def row_count(self) -> int:
        """The number of rows."""
        return self.codes.shape[1]

    @property
    def discrete(self) -> Bools:
        """(d,) whether a column holds levels."""
        return self.entropies < np.inf

    @property
    def typical_information(self) -> float:
        """The median of `information` over the pairs of columns that vary."""
        varies = self.features.bounds[:, RAW] > self.features.bounds[:, LINE]
        pairs = np.triu(np.outer(varies, varies), 1)
        return float(np.median(self.information[pairs])) if pairs.any() else 1.0

    @property
    def rows(self) -> float:
        """What the table is worth, in complete and independent rows."""
        return max(self.row_count * self.row_weight * self.typical_information / self.misfit, 2.0)

    def take(self, rows: Ints) -> Evidence:
        """The rows at the given positions."""
        return replace(
            self,
            features=self.features._replace(values=self.features.values[rows]),
            codes=self.codes[:, rows],
            intervened=None if self.intervened is None else self.intervened[rows],
        )

    def natural_rows(self, column: int) -> Ints | None:
        """The rows in which a column was not set, or None if it never was."""
        if self.intervened is None or not self.intervened[:, column].any():
            return None
        return np.flatnonzero(~self.intervened[:, column])

    def gram(self, rows: Ints | None = None) -> Floats:
        """The (f, f) covariance of the features, over some rows or all."""
        gram = Completed(self.features.values, self.doubt).covariance(rows)
        return gram + np.diag(self.features.floors)


def _needed_parts(features: Features) -> Ints:
    """Where to cut each block before gaps are filled, keeping the curves that a line follows."""
    from scipy.special import chdtri

    values = features.values[evenly_spaced(len(features.values), MOST_ROWS)]
    size = len(features.bounds)
    lines = np.concatenate([features.part(j, LINE, RAW) for j in range(size)])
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


def _entropy(column: Column, cells: Floats) -> float:
    if not column.is_discrete:
        return np.inf
    counts = np.bincount(cells[~np.isnan(cells)].astype(np.int64))
    shares = counts[counts > 0] / counts.sum()
    return max(float(-shares @ np.log(shares)), 1e-9)
