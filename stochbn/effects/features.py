"""The features by which a column enters a regression: a line and curves, or indicators."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from itertools import accumulate
from statistics import NormalDist

import numpy as np

from stochbn.data.dataset import Column, Dataset
from stochbn.nodes.marginals import level_numbers
from stochbn.support import Floats, Ints

FEWEST_CASES = 5  # A feature of fewer cases could not be fitted, and would give their rows away.
_FEW_VALUES = 6  # A column with no more values gets enough curves to fit each value freely.
_ROWS_FOR_PIECES = (30, 150, 400, 3000, 20_000)  # A spline gains a piece at each of these sizes.
# The file grows with the square of the features. These are the most for splines of several
# pieces, for any curves, and for indicators.
_SPLINE_FEATURES, _CURVED_FEATURES, _MOST_FEATURES = 120, 300, 1200
_KNOT_ROWS = 20_000  # Enough to place the knots.
_SCREENED_ROWS = 2000  # Enough to see that a column has many values.
_KNOT_SCORE = 2.5  # Knots are evenly spaced in normal scores between plus and minus this.
_SHARED = 0.1  # A value of this share of the rows, such as no income, gets an indicator too.
_NEGLIGIBLE = 1e-6  # The share of its size that a curve must add to the ones before it.


def _empty() -> Floats:
    return np.zeros(0)


@dataclass(frozen=True, eq=False)
class Basis:
    """The features of one column: ``lines`` linear ones, and then its curves.

    A category's linear features are the indicators of the last ``lines`` levels in ``support``.
    Any other column has one, its standardised quantity, or none if it is all but constant. Its
    curves span a quadratic spline that runs on straight beyond the outer knots, and the indicator
    of any ``spike``.

    Attributes:
        support: The values, if they are few and common; a category's commonest level is first.
        landmarks: The fifth lowest value, the two quartiles and the fifth highest value.
        centre: The mean of the quantity.
        scale: Its standard deviation.
        knots: (k + 1,) the ends of the spline's k pieces, standardised.
        spike: (s,) the commonest value if many rows share it, or else nothing.
        mixing: (2 + k + s, c) what makes uncorrelated curves of 1, the line, pieces and spike.
    """

    column: Column
    lines: int = 0
    support: Floats = field(default_factory=_empty)
    landmarks: Floats = field(default_factory=_empty)
    centre: float = 0.0
    scale: float = 1.0
    knots: Floats = field(default_factory=_empty)
    spike: Floats = field(default_factory=_empty)
    mixing: Floats = field(default_factory=lambda: np.zeros((0, 0)))

    @property
    def width(self) -> int:
        """The number of features."""
        return self.lines + self.mixing.shape[1]

    @property
    def has_arms(self) -> bool:
        """Whether the column sorts the rows into classes: it is a category, or has two values."""
        return is_unordered(self.column) or len(self.support) == 2

    def features(self, values: Floats) -> Floats:
        """(n, width) the features of (n,) values or level positions, with NaN in the gaps."""
        if not self.lines:
            return np.zeros((len(values), 0))
        if is_unordered(self.column):
            indicators = values[:, None] == self.support[-self.lines :]
            return np.where(np.isnan(values)[:, None], np.nan, indicators)
        line = (quantities(self.column, values) - self.centre) / self.scale
        if not self.mixing.size:
            return line[:, None]
        raw = np.column_stack([_spline(line, self.knots), values[:, None] == self.spike])
        return np.column_stack([line, raw @ self.mixing])


class Features:
    """The features of all columns side by side, after a constant at position 0."""

    def __init__(self, bases: tuple[Basis, ...]) -> None:
        self.bases = bases
        self._starts = list(accumulate((basis.width for basis in bases), initial=1))
        self.width = self._starts[-1]

    @classmethod
    def fit(cls, dataset: Dataset, curves: bool = True) -> Features:
        """Choose each column's features, with as many curves as the table's size allows."""
        tallies = [_tally(dataset, at) for at in range(len(dataset.columns))]
        categories = sum(map(is_unordered, dataset.columns))
        most_levels = max((_MOST_FEATURES - len(tallies)) // max(categories, 1), _FEW_VALUES)
        bases = [
            _indicators(column, *tally, most_levels)
            if is_unordered(column)
            else _line(column, *tally)
            for column, tally in zip(dataset.columns, tallies, strict=True)
        ]
        curved = [at for at, basis in enumerate(bases) if basis.lines and not basis.has_arms]
        lines = sum(basis.lines for basis in bases)
        if curves and curved and lines + len(curved) <= _CURVED_FEATURES:
            room = max((_SPLINE_FEATURES - lines) // len(curved), 1)
            pieces = min(sum(dataset.cases >= rows for rows in _ROWS_FOR_PIECES), room)
            for at in curved:
                bases[at] = _with_curves(bases[at], *tallies[at][:2], pieces)
        return cls(tuple(bases))

    def of(self, node: int) -> Ints:
        """The positions of a column's features."""
        return np.arange(self._starts[node], self._starts[node + 1])

    def lines(self, node: int) -> Ints:
        """The positions of a column's linear features."""
        return self.of(node)[: self.bases[node].lines]

    def curves(self, node: int) -> Ints:
        """The positions of a column's curves."""
        return self.of(node)[self.bases[node].lines :]

    def encode(self, values: Floats) -> Floats:
        """(n, width) the features of (n, d) rows, with NaN for their gaps."""
        matrix = np.ones((len(values), self.width), order="F")
        for at, basis in enumerate(self.bases):
            matrix[:, self._starts[at] : self._starts[at + 1]] = basis.features(values[:, at])
        return matrix


def is_unordered(column: Column) -> bool:
    """Whether a column is a category of three or more levels, which no one number describes."""
    return column.kind == "category" and len(column.levels) > 2


def quantities(column: Column, values: Floats) -> Floats:
    """The numbers that values or level positions stand for. Two levels count as 0 and 1."""
    if len(column.levels) <= 2:
        return values
    return np.interp(values, np.arange(len(column.levels)), level_numbers(column))


def _tally(dataset: Dataset, node: int) -> tuple[Floats, Floats, Floats]:
    """A column's distinct values with their weights and cases; from a sample, if they are many."""
    column = dataset.values[:, node]
    rows = np.zeros(0, np.int64)
    if len(column) > _KNOT_ROWS and not dataset.columns[node].is_discrete:
        rows = np.random.default_rng(0).integers(len(column), size=_KNOT_ROWS)
        rows = np.unique(rows[~np.isnan(column[rows])])
    if len(np.unique(column[rows[:_SCREENED_ROWS]])) <= _FEW_VALUES or len(rows) < _SCREENED_ROWS:
        rows = np.flatnonzero(~np.isnan(column))
    values, places = np.unique(column[rows], return_inverse=True)
    weights, cases = (
        np.bincount(places, None if counts is None else counts[rows]).astype(np.float64)
        for counts in (dataset.frequencies, dataset.counts)
    )
    return values, weights, cases


def _indicators(column: Column, values: Floats, weights: Floats, cases: Floats, most: int) -> Basis:
    """Rare levels form the reference together, or join the commonest if they are still too few."""
    common = np.argsort(-cases, kind="stable")[: min((cases >= FEWEST_CASES).sum(), most)]
    rare = cases.sum() - cases[common].sum()
    return Basis(column, max(len(common) - int(rare < FEWEST_CASES), 0), values[common])


def _line(column: Column, values: Floats, weights: Floats, cases: Floats) -> Basis:
    """The standardised quantity, unless fewer than five cases differ from the rest."""
    if not len(values) or cases.sum() - cases.max() < FEWEST_CASES:
        return Basis(column, support=values[:1] if len(values) == 1 else _empty())
    shares, running = weights / weights.sum(), cases.cumsum()
    for tail in (0.25, 0.05, 0.0):  # Wider, if most rows share one value.
        if np.ptp(quartiles := _quantiles(values, shares, [tail, 1 - tail])) > 0:
            break
    inner = np.sort(values[running.searchsorted([FEWEST_CASES, running[-1] - FEWEST_CASES + 1])])
    numbers = quantities(column, values)
    centre = float(shares @ numbers)
    radius = np.abs(numbers - centre).max()  # Dividing by it first rules out overflow.
    scale = float(radius * np.sqrt(shares @ ((numbers - centre) / radius) ** 2))
    few = len(values) <= _FEW_VALUES and cases.min() >= FEWEST_CASES
    landmarks = np.array([inner[0], *quartiles, inner[1]])
    return Basis(column, 1, values if few else _empty(), landmarks, centre, scale)


def _with_curves(basis: Basis, values: Floats, weights: Floats, pieces: int) -> Basis:
    """Add a spline, whose features are made orthonormal in the order of `_spline`."""
    line, shares = basis.features(values)[:, 0], weights / weights.sum()
    low, high = basis.features(basis.landmarks[[0, -1]])[:, 0]
    if len(basis.support):
        inner = (line[1:-2] + line[2:-1]) / 2
    else:
        scores = np.linspace(-_KNOT_SCORE, _KNOT_SCORE, pieces + 1)[1:-1]
        inner = _quantiles(line, shares, [NormalDist().cdf(score) for score in scores])
    knots = np.unique([low, *inner[(low < inner) & (inner < high)], high])
    if len(knots) < 2 or not (pieces or len(basis.support)) or len(values) < len(knots) + 1:
        return basis
    spiked = pieces > 1 and shares.max() >= _SHARED and len(values) > len(knots) + 1
    spike = values[[shares.argmax()]] if spiked else _empty()
    raw = np.column_stack([_spline(line, knots), values[:, None] == spike])
    raw *= np.sqrt(shares)[:, None]
    new = np.abs(np.diagonal(np.linalg.qr(raw, "r"))) > _NEGLIGIBLE * np.linalg.norm(raw, axis=0)
    mixing = np.zeros((len(new), new.sum()))
    mixing[new] = np.linalg.inv(np.linalg.qr(raw[:, new], "r"))
    short = np.array([[float(f"{entry:.6g}") for entry in row[2:]] for row in mixing])
    return replace(basis, knots=knots, spike=spike, mixing=short) if new.sum() > 2 else basis


def _spline(line: Floats, knots: Floats) -> Floats:
    """(n, k + 2) 1, the line, and for each knot but the last a parabola from it to the last."""
    inside = np.clip(line[:, None], knots[:-1], knots[-1]) - knots[:-1]
    beyond = np.maximum(line - knots[-1], 0)[:, None]
    return np.column_stack([np.ones_like(line), line, inside * (inside / 2 + beyond)])


def _quantiles(values: Floats, shares: Floats, probabilities: list[float]) -> Floats:
    """The least of some rising values at which their shares add up to each probability."""
    places = shares.cumsum().searchsorted(np.array(probabilities) - 1e-12)
    return values[np.minimum(places, len(values) - 1)]
