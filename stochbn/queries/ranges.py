"""Cutting a measurement into a few ranges with round ends, so that it can be shown like levels."""

from __future__ import annotations

import numpy as np

from stochbn.support import Floats

_MOST_RANGES = 8
_TAIL = 0.02  # the share of the rows at each end that may lie beyond the evenly spaced ranges
_FULLEST_BAR = 0.5  # above this share, even ranges hide the shape and quantiles take their place
_QUANTILES = np.array([0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95])
_SLACK = 0.025  # how far a quantile may move in search of a round number


def range_cuts(values: Floats, whole: bool) -> Floats:
    """Round numbers that cut `values` into a few ranges, none empty. A cut begins its range."""
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) <= _MOST_RANGES:
        return distinct[1:]
    cuts = _even_cuts(np.quantile(values, _TAIL), np.quantile(values, 1 - _TAIL), whole)
    if np.bincount(np.searchsorted(cuts, values, "right")).max() > _FULLEST_BAR * len(values):
        # A value that is very common, such as zero, must not take all the quantiles.
        shares = np.cumsum(np.minimum(counts, _QUANTILES[1] * (len(values) - counts.max())))
        ends = np.searchsorted(shares / shares[-1], _QUANTILES[:, None] + [-_SLACK, _SLACK])
        ends[:, 1] = np.minimum(ends[:, 1] + 1, len(distinct) - 1)
        cuts = np.unique([_roundest(low, high) for low, high in distinct[ends]])
    below = np.searchsorted(distinct, cuts)
    return cuts[(np.diff(below, prepend=0) > 0) & (below < len(distinct))]


def _even_cuts(low: float, high: float, whole: bool) -> Floats:
    """The multiples of a round step that lie above `low` and up to `high`."""
    if low == high:
        return np.empty(0)
    power = int(np.floor(np.log10((high - low) / _MOST_RANGES)))
    for factor in (1, 2, 5, 10, 20):
        first, last = np.floor(np.array([low, high]) / (factor * 10.0**power)).astype(int)
        if last - first < _MOST_RANGES:
            break
    if whole and factor * 10.0**power < 1:
        return np.arange(np.floor(low), np.floor(high), dtype=np.float64) + 1
    return np.array([float(f"{factor * step}e{power}") for step in range(first + 1, last + 1)])


def _roundest(low: float, high: float) -> float:
    """A number with few digits that lies above `low` and up to `high`."""
    if low < 0 <= high:
        return 0.0
    candidates = (float(f"{low / 2 + high / 2:.{digits}g}") for digits in range(1, 17))
    return next((number for number in candidates if low < number <= high), high)
