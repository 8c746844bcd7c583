"""Each column of a table as a block of numeric features, in which relations become linear.

A category becomes its indicators, as in the degenerate Gaussian score of Andrews, Ramsey and Cooper
(2019). A measurement becomes its normal score, its own values, and polynomials that bend them.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stochbn.data.dataset import Column, Dataset
from stochbn.support import Floats, Ints

Singles = NDArray[np.float32]

# The parts of a column's block, in order. `Features.bounds` says where each begins.
LINE, RAW, BEND, WIGGLE, END = range(5)

_DEGREE = 5  # of the last Legendre polynomial in the rank; enough for about two turns of a curve
_BEND_ROWS, _WIGGLE_ROWS = 30, 80  # with fewer rows, such curves would mostly fit noise
_REDUNDANT = 1e-4  # a feature with less than this share of its variance to itself is left out
_NOT_NORMAL = 11.0  # the statistic of Jarque and Bera that a normal column passes once in 250
# Two rare levels that meet in one row by chance would pass for a strong link. So a level's variance
# is taken as at least that of so many rows times √n, which keeps such a z² below 1/0.3² = 11.
_RARE = 0.3
_CHUNK_ROWS = 4096


class Features(NamedTuple):
    """The features of d columns, each with mean 0 and variance 1.

    Attributes:
        values: (n, f), with NaN throughout the block of an empty cell.
        bounds: (d, 5) where the parts of each block begin and end. LINE holds a category's
            indicators, or else one score. RAW holds a measurement's own values, unless they look
            normal and so serve as its score. BEND and WIGGLE hold a gentle and a sharper curve,
            uncorrelated with what comes before. A constant column has an empty block.
        floors: (f,) the variance to add to each feature, which keeps rare levels from dominating.
    """

    values: Singles
    bounds: Ints
    floors: Floats

    @property
    def widths(self) -> Ints:
        """(d,) the number of features in each column's line."""
        return self.bounds[:, RAW] - self.bounds[:, LINE]

    def part(self, column: int, first: int = LINE, last: int = END) -> Ints:
        """The positions of a column's features, from one part up to another."""
        return np.arange(self.bounds[column, first], self.bounds[column, last])

    def line(self, column: int) -> Ints:
        """The positions of a column's indicators, or of its one score."""
        return self.part(column, LINE, RAW)

    def parts(self, columns: Iterable[int], last: int = END) -> Ints:
        """The positions of several columns' features, each from its line up to a part."""
        return np.concatenate([np.zeros(0, np.int64), *(self.part(j, LINE, last) for j in columns)])

    def truncated(self, ends: Ints) -> Features:
        """The features with each column's block cut off where its part `ends[column]` begins."""
        stops = self.bounds[np.arange(len(ends)), ends]
        kept = np.concatenate([self.part(j, LINE, end) for j, end in enumerate(ends)])
        if len(kept) == len(self.floors):
            return self
        bounds = kept.searchsorted(np.minimum(self.bounds, stops[:, None]))
        return Features(self.values[:, kept], bounds, self.floors[kept])


def expand(dataset: Dataset) -> Features:
    """Return the features of a table. They do not depend on the units of its columns."""
    blocks, sizes, floors = [], [], []
    for column, cells in zip(dataset.columns, dataset.values.T, strict=True):
        seen = ~np.isnan(cells)
        distinct, places = np.unique(cells[seen], return_inverse=True)
        weights = None if dataset.frequencies is None else dataset.frequencies[seen]
        counts = np.bincount(places, weights).astype(np.float64)
        parts = _parts(column, distinct, counts)
        table = np.hstack(parts).astype(np.float32)
        block = np.ascontiguousarray(table.T).take(places, axis=1)
        if not seen.all():
            block, known = np.full((len(block), len(cells)), np.nan, np.float32), block
            block[:, seen] = known
        blocks.append(block)
        sizes.append([part.shape[1] for part in parts])
        floors.append(_floors(table, counts))
    ends = np.cumsum(sizes).reshape(-1, END)
    bounds = np.column_stack([ends[:, 0] - np.array(sizes)[:, 0], ends])
    return Features(np.vstack(blocks).T, bounds, np.concatenate(floors))


def covariance(values: Singles, weights: Floats | None = None, rows: Ints | None = None) -> Floats:
    """Return the (f, f) covariance of complete (n, f) features, over some rows or all."""
    count, size = len(values) if rows is None else len(rows), values.shape[1]
    mass, total, scatter = 1e-300, np.zeros(size), np.zeros((size, size))
    for start in range(0, count, _CHUNK_ROWS):
        span = slice(start, start + _CHUNK_ROWS)
        chosen = span if rows is None else rows[span]
        chunk = values[chosen].astype(np.float64)
        weighted = chunk if weights is None else chunk * weights[chosen, None]
        mass += len(chunk) if weights is None else weights[chosen].sum()
        total += weighted.sum(axis=0)
        scatter += weighted.T @ chunk
    return scatter / mass - np.outer(total / mass, total / mass)


def log_jacobian(scores: Floats, values: Floats) -> float:
    """Return the sum of ln d(score)/d(value) over sorted (n,) values and their rising scores.

    It makes likelihoods of the two comparable. Slopes are taken between about 2∛n knots, and
    half a unit a knot is given back for having fitted them.
    """
    knots = np.linspace(scores[0], scores[-1], round(2 * len(scores) ** (1 / 3)) + 1)
    places = np.unique(scores.searchsorted(scores[scores.searchsorted(knots[:-1])]))
    places = np.append(places[scores[places] < scores[-1]], len(scores) - 1)
    rises, runs = np.diff(scores[places]), np.maximum(np.diff(values[places]), 1e-12)
    return float(np.diff(places) @ np.log(rises / runs)) - len(rises) / 2


def _parts(column: Column, distinct: Floats, counts: Floats) -> list[Floats]:
    """The four parts of a block, each with a row for every distinct value."""
    from scipy.special import ndtri

    size = len(distinct)
    nothing = np.empty((size, 0))
    if size < 2:
        return [nothing] * END
    shares = counts / counts.sum()
    if column.kind == "category" or size == 2:
        others = np.delete(np.eye(size), shares.argmax(), axis=1)
        return [_standardised(others, shares), nothing, nothing, nothing]
    ranks = shares.cumsum() - shares / 2
    score = _standardised(ndtri(ranks)[:, None], shares)
    line, raw = score, nothing
    if not column.is_discrete:
        radius = distinct[-1] / 2 - distinct[0] / 2  # dividing first rules out overflow
        own = _standardised(((distinct - (distinct[0] + radius)) / radius)[:, None], shares)
        line, raw = (own, nothing) if _looks_normal(score, own, counts) else (score, own)
    powers = np.polynomial.legendre.legvander(2 * ranks - 1, _DEGREE)
    straight = np.hstack([line, raw])
    bend = _novel(np.hstack([score**2, powers[:, 1:2]]), straight, shares)
    wiggle = _novel(powers[:, 2:], np.hstack([straight, bend]), shares)
    rows = counts.sum()
    return [
        line,
        raw,
        bend if rows >= _BEND_ROWS else nothing,
        wiggle if rows >= _WIGGLE_ROWS else nothing,
    ]


def _looks_normal(score: Floats, own: Floats, counts: Floats) -> bool:
    """Whether skewness and kurtosis are a normal law's, by the statistic of Jarque and Bera."""
    rows, squares = counts.sum(), own[:, 0] ** 2
    if counts @ (score * own)[:, 0] / rows > 1 - _REDUNDANT:
        return True
    skewness, kurtosis = counts @ (squares * own[:, 0]) / rows, counts @ squares**2 / rows - 3
    return bool(rows * (skewness**2 / 6 + kurtosis**2 / 24) < _NOT_NORMAL)


def _standardised(table: Floats, shares: Floats) -> Floats:
    centred = table - shares @ table
    return centred / np.sqrt(shares @ centred**2)


def _novel(candidates: Floats, known: Floats, shares: Floats) -> Floats:
    """What each candidate adds to the known features and to the candidates before it."""
    root = np.sqrt(shares)[:, None]
    basis = np.linalg.qr(root * np.hstack([np.ones_like(root), known]))[0]
    first = basis.shape[1]
    for candidate in (root * candidates).T:
        rest = candidate - basis @ (candidate @ basis)
        if rest @ rest > _REDUNDANT * (candidate @ candidate):
            basis = np.column_stack([basis, rest / math.sqrt(rest @ rest)])
    return basis[:, first:] / root


def _floors(table: Singles, counts: Floats) -> Floats:
    """Return the variance to add to each feature. One seen in k rows has a kurtosis of n/k."""
    rows = max(counts.sum(), 1.0)
    kurtosis = counts @ np.square(np.square(table), dtype=np.float64) / rows
    return np.maximum(_RARE * kurtosis / math.sqrt(rows) - 1, 0.0)
