"""Sufficient statistics: all that a linear Gaussian network needs to know about a table."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from stochbn.errors import InputError
from stochbn.support import Floats, Ints

_CHUNK_CELLS = 1 << 20


@dataclass(frozen=True, eq=False)
class Statistics:
    """Means, spreads and correlations of ``d`` columns.

    Scale is kept apart from correlation, so columns of any magnitude are equally well conditioned.

    Attributes:
        count: The number of rows.
        mean: (d,) column means.
        scale: (d,) maximum-likelihood standard deviations; exactly 0 for a constant column.
        correlation: (d, d); a constant column has the row of the identity matrix.
        rows: (count, d) the data themselves, or None if they were not kept.
    """

    count: int
    mean: Floats
    scale: Floats
    correlation: Floats
    rows: Floats | None = field(default=None, repr=False)

    @classmethod
    def from_rows(cls, rows: ArrayLike) -> Statistics:
        """Summarise finite (n, d) rows. A float64 array is referred to, never copied whole."""
        table = np.asarray(rows, dtype=np.float64)
        if table.ndim != 2 or len(table) == 0:
            raise InputError(f"Expected a table with at least one row, got shape {table.shape}.")
        low, high = table.min(axis=0), table.max(axis=0)
        if not (np.isfinite(low).all() and np.isfinite(high).all()):
            raise InputError("The rows hold NaN or infinite values; drop or replace them.")
        # Mapping each column onto [-1, 1] first rules out overflow, underflow and cancellation.
        radius = high / 2 - low / 2
        centre = low + radius
        shift, scatter = _moments(table, centre, np.where(radius > 0, radius, 1.0))
        norm = np.sqrt(scatter.diagonal())
        divisor = np.where(norm > 0, norm, 1.0)
        scatter /= np.outer(divisor, divisor)
        np.fill_diagonal(scatter, 1.0)
        correlation = scatter.clip(-1.0, 1.0, out=scatter)
        scale = radius * (norm / np.sqrt(len(table)))
        return cls(len(table), centre + radius * shift, scale, correlation, table)

    @property
    def dimension(self) -> int:
        """The number of columns."""
        return len(self.mean)

    @property
    def covariance(self) -> Floats:
        """(d, d) maximum-likelihood covariance."""
        return self.correlation * np.outer(self.scale, self.scale)

    @property
    def row_count(self) -> int:
        """The number of rows that `resample` can choose from."""
        return 0 if self.rows is None else len(self.rows)

    def resample(self, chosen: Ints) -> Statistics:
        """The statistics of the rows at the given positions."""
        assert self.rows is not None
        return Statistics.from_rows(self.rows[chosen])

    def subset(self, columns: ArrayLike) -> Statistics:
        """The statistics of the columns at the given positions, in that order."""
        index = np.arange(self.dimension)[np.asarray(columns)]
        return Statistics(
            self.count,
            self.mean[index],
            self.scale[index],
            self.correlation.take(index, axis=0).take(index, axis=1),
            None if self.rows is None else self.rows.take(index, axis=1),
        )


def canonical_order(correlation: Floats) -> Ints:
    """Sort columns by a property that rescaling or shuffling them leaves alone."""
    return np.argsort(np.square(correlation).sum(axis=1).round(9), kind="stable")


def _moments(table: Floats, centre: Floats, unit: Floats) -> tuple[Floats, Floats]:
    """Mean (d,) and centred scatter (d, d) of ``(table - centre) / unit``, a chunk at a time."""
    count, dimension = table.shape
    step = max(_CHUNK_CELLS // max(dimension, 1), 256)
    mean, scatter = np.zeros(dimension), np.zeros((dimension, dimension))
    for seen in range(0, count, step):
        chunk = table[seen : seen + step] - centre
        chunk /= unit
        size = len(chunk)
        chunk_mean = chunk.sum(axis=0) / size
        chunk -= chunk_mean
        scatter += chunk.T @ chunk
        gap = chunk_mean - mean
        mean += gap * (size / (seen + size))
        if seen:  # The pairwise update of Chan, Golub and LeVeque.
            scatter += np.outer(gap, gap) * (seen * size / (seen + size))
    return mean, scatter
