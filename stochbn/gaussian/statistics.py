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
        count: The number of rows; with `frequencies`, their sum to the nearest whole number.
        mean: (d,) column means.
        scale: (d,) maximum-likelihood standard deviations; exactly 0 for a constant column.
        correlation: (d, d); a constant column has the row of the identity matrix.
        rows: (n, d) the data themselves, or None if they were not kept.
        frequencies: (n,) how many rows each of `rows` stands for, or None if each stands for one.
    """

    count: int
    mean: Floats
    scale: Floats
    correlation: Floats
    rows: Floats | None = field(default=None, repr=False)
    frequencies: Floats | None = field(default=None, repr=False)

    @classmethod
    def from_rows(cls, rows: ArrayLike, frequencies: ArrayLike | None = None) -> Statistics:
        """Summarise finite (n, d) rows, each counted as often as its (n,) frequency says.

        A float64 array is referred to, and copied only to leave out rows of frequency 0.
        """
        table = np.asarray(rows, dtype=np.float64)
        if table.ndim != 2 or len(table) == 0:
            raise InputError(f"Expected a table with at least one row, got shape {table.shape}.")
        counts = None if frequencies is None else _checked(frequencies, len(table))
        if counts is not None and not counts.all():
            table, counts = table[counts > 0], counts[counts > 0]
        total = len(table) if counts is None else float(counts.sum())
        low, high = table.min(axis=0), table.max(axis=0)
        if not (np.isfinite(low).all() and np.isfinite(high).all()):
            raise InputError("The rows hold NaN or infinite values; drop or replace them.")
        # Mapping each column onto [-1, 1] first rules out overflow, underflow and cancellation.
        radius = high / 2 - low / 2
        centre = low + radius
        shift, scatter = _moments(table, counts, centre, np.where(radius > 0, radius, 1.0))
        norm = np.sqrt(scatter.diagonal())
        divisor = np.where(norm > 0, norm, 1.0)
        scatter /= np.outer(divisor, divisor)
        np.fill_diagonal(scatter, 1.0)
        correlation = scatter.clip(-1.0, 1.0, out=scatter)
        scale = radius * (norm / np.sqrt(total))
        return cls(max(round(total), 1), centre + radius * shift, scale, correlation, table, counts)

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
        """The statistics of the rows at the given positions, with their frequencies."""
        assert self.rows is not None
        frequencies = None if self.frequencies is None else self.frequencies[chosen]
        return Statistics.from_rows(self.rows[chosen], frequencies)

    def subset(self, columns: ArrayLike) -> Statistics:
        """The statistics of the columns at the given positions, in that order."""
        index = np.arange(self.dimension)[np.asarray(columns)]
        return Statistics(
            self.count,
            self.mean[index],
            self.scale[index],
            self.correlation.take(index, axis=0).take(index, axis=1),
            None if self.rows is None else self.rows.take(index, axis=1),
            self.frequencies,
        )


def canonical_order(correlation: Floats) -> Ints:
    """Sort columns by a property that rescaling or shuffling them leaves alone."""
    return np.argsort(np.square(correlation).sum(axis=1).round(9), kind="stable")


def _checked(frequencies: ArrayLike, rows: int) -> Floats:
    counts = np.asarray(frequencies, dtype=np.float64)
    if counts.shape != (rows,) or not ((counts >= 0).all() and 0 < counts.sum() < np.inf):
        raise InputError(
            f"frequencies must be {rows:,} finite numbers, none negative and not all zero."
        )
    return counts


def _moments(
    table: Floats, counts: Floats | None, centre: Floats, unit: Floats
) -> tuple[Floats, Floats]:
    """Mean (d,) and centred scatter (d, d) of ``(table - centre) / unit``, a chunk at a time."""
    dimension = table.shape[1]
    step = max(_CHUNK_CELLS // max(dimension, 1), 256)
    seen, mean, scatter = 0.0, np.zeros(dimension), np.zeros((dimension, dimension))
    for start in range(0, len(table), step):
        chunk = table[start : start + step] - centre
        chunk /= unit
        weights = None if counts is None else counts[start : start + step]
        size = len(chunk) if weights is None else weights.sum()
        chunk_mean = (chunk.sum(axis=0) if weights is None else weights @ chunk) / size
        chunk -= chunk_mean
        if weights is not None:
            chunk *= np.sqrt(weights)[:, None]
        scatter += chunk.T @ chunk
        gap = chunk_mean - mean
        mean += gap * (size / (seen + size))
        if seen:  # The pairwise update of Chan, Golub and LeVeque.
            scatter += np.outer(gap, gap) * (seen * size / (seen + size))
        seen += size
    return mean, scatter
