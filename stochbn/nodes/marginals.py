"""One column by itself: its range, its possible values and the features that it offers a child."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from numbers import Real

import numpy as np
import scipy

from stochbn.data.dataset import Column
from stochbn.support import Bools, Floats, Ints

_MOST_KNOTS = 64
# The sine waves of a curve. Wave k has a prior spread of k ** -_ROUGHNESS; 2 is a cubic spline's.
_WAVES, _ROUGHNESS = 9, 1.5
SHARED_ROWS = 5  # From which a value is a feature of its column, and not one person's.
_MOST_DIGITS = 1e9  # A column that spans more steps of its last decimal counts as not rounded.
_COINCIDENCE = 1e-6  # A common divisor of the values counts if it is less likely by chance.
_UNDAMPED = 0.25  # Standard deviations of excess; on real tables more let simulated rows run away.


@dataclass(frozen=True, eq=False)
class Marginal:
    """A summary of a column's observed values.

    Attributes:
        knots: (k,) increasing values between which curves are linear; or the levels' positions.
        shares: (k,) the share of the rows that is nearest to each knot.
        centre, scale: What makes the column's numbers standard.
        low, high: The least and greatest possible value, which may be infinite.
        rows: (k,) under survey weights, the number of rows that is nearest to each knot.
        precision: The number of which every value is a multiple, such as 0.1 or 5; or 0.
    """

    column: Column
    knots: Floats
    shares: Floats
    centre: float
    scale: float
    low: float
    high: float
    rows: Floats | None = None
    precision: float = 0.0

    @classmethod
    def fit(
        cls, column: Column, values: Floats, weights: Floats | None = None, survey: bool = False
    ) -> Marginal:
        """Summarise (n,) values, none of them missing, with their counts or ``survey`` weights."""
        weights = np.ones(len(values)) if weights is None else weights
        found = cls._fit_levels if column.is_discrete else cls._fit_numbers
        marginal = found(column, values, weights)
        if not survey:
            return marginal
        rows = np.bincount(marginal.bins(values), minlength=len(marginal.knots))
        return replace(marginal, rows=rows.astype(np.float64))

    @classmethod
    def _fit_levels(cls, column: Column, values: Floats, weights: Floats) -> Marginal:
        size = len(column.levels)
        tally = np.bincount(values.astype(np.int64), weights, size) + 1 / size
        shares, numbers = tally / tally.sum(), level_numbers(column)
        centre = shares @ numbers
        # An indicator is not scaled up when it is rare, or priors would let it do too much.
        scale = np.sqrt(shares @ (numbers - centre) ** 2) if size > 2 else np.ptp(numbers) / 2
        return cls(column, np.arange(float(size)), shares, centre, scale or 1.0, 0, size - 1)

    @classmethod
    def _fit_numbers(cls, column: Column, values: Floats, weights: Floats) -> Marginal:
        distinct, places = np.unique(values, return_inverse=True)
        counts = np.bincount(places, weights).astype(np.float64)
        total = counts.sum()
        most = min(round(3 * total ** (1 / 3)) + 2, _MOST_KNOTS)
        knots = distinct
        if len(distinct) > most:
            positions = _coordinate(distinct, counts / total)
            knots = distinct[np.unique(positions[:-1].searchsorted(np.linspace(0, 1, most)))]
        nearest = (knots[:-1] + np.diff(knots) / 2).searchsorted(distinct)
        nearest[distinct.searchsorted(knots)] = np.arange(len(knots))  # A midpoint may round.
        shares = np.bincount(nearest, counts, len(knots)) / total
        width = np.ptp(knots) or 1.0
        unit = (distinct - knots[0]) / width  # From 0 to 1, so that no square overflows.
        mean = counts @ unit / total
        scale = width * np.sqrt(counts @ (unit - mean) ** 2 / total) or 1.0
        precision = _precision(distinct)
        low, high = _limits(distinct, counts, precision or float(column.whole))
        precision = 0.0 if column.whole and precision == 1 else precision
        return cls(
            column, knots, shares, knots[0] + width * mean, scale, low, high, None, precision
        )

    @property
    def step(self) -> float:
        """The distance between neighbouring possible values of a measurement, or 0."""
        return self.precision or float(self.column.whole)

    def rounded(self, values: Floats) -> Floats:
        """The nearest multiples of the step, each the float that its decimals would be read as."""
        if not self.step:
            return values
        numerator, denominator = self._step_ratio
        return np.round(values / self.step) * numerator / denominator + 0.0

    @cached_property
    def _step_ratio(self) -> tuple[float, float]:
        ratio = Fraction(repr(self.step))
        return float(ratio.numerator), float(ratio.denominator)

    @property
    def is_category(self) -> bool:
        """Whether the values have no order."""
        return self.column.kind == "category"

    @cached_property
    def numbers(self) -> Floats:
        """(k,) the quantity that each knot stands for."""
        return level_numbers(self.column) if self.column.is_discrete else self.knots

    @cached_property
    def lines(self) -> Floats:
        """(f, k) the linear features at the knots: one, or a category's centred indicators."""
        if self.is_category:
            return 2 * (np.eye(len(self.knots)) - self.shares[:, None])
        return ((self.numbers - self.centre) / self.scale)[None]

    @cached_property
    def curves(self) -> Floats:
        """(f, k) smooth departures from the line, scaled so that one prior suits them all."""
        if self.is_category or len(self.knots) < 3:
            return np.empty((0, len(self.knots)))
        places, waves = _coordinate(self.numbers, self.shares), np.arange(1, _WAVES + 1)[:, None]
        basis = np.vstack([_normal_scores(self.shares), np.sin(np.pi * waves * places)])
        basis[1:] /= waves**_ROUGHNESS
        basis -= (basis @ self.shares)[:, None]
        line = self.lines[0] - self.lines[0] @ self.shares
        basis -= np.outer(basis @ (self.shares * line), line) / (self.shares @ line**2)
        if len(self.knots) - 2 < len(basis):  # Fewer features span the same prior.
            sizes, shapes = np.linalg.eigh(basis.T @ basis)
            shapes *= np.sign(np.cos(np.arange(len(sizes))) @ shapes)  # The same on any machine.
            basis = (shapes * np.sqrt(sizes.clip(0))).T[2:]
        return basis

    def line_features(self, values: Floats) -> Floats:
        """(f, ...) the linear features, which for a measurement go on beyond the knots."""
        if self.column.is_discrete:
            return self.interpolate(self.lines, values)
        return ((values - self.centre) / self.scale)[None]

    def is_beyond(self, values: Floats | float, share: float) -> Bools:
        """Which values lie outside the range that was seen, by more than a share of its width."""
        margin = share * np.ptp(self.knots)
        return np.asarray((values < self.knots[0] - margin) | (values > self.knots[-1] + margin))

    def damped(self, values: Floats) -> Floats:
        """The values, with any excess over the range that was seen growing only as a logarithm."""
        if self.column.is_discrete:
            return values
        inside, unit = np.clip(values, self.knots[0], self.knots[-1]), _UNDAMPED * self.scale
        excess = values - inside
        return inside + np.copysign(unit * np.log1p(np.abs(excess) / unit), excess)

    def factor(self, feature: int, values: Floats, held: bool = True) -> Floats:
        """One linear feature for use in a product, `held` within the range that was seen."""
        line = self.lines[feature]
        if self.column.is_discrete:
            return line[values.astype(np.intp)]
        standard = (values - self.centre) / self.scale
        return np.clip(standard, line[0], line[-1]) if held else standard

    def interpolate(self, table: Floats, values: Floats) -> Floats:
        """(f, ...) functions given by their (f, k) values at the knots, constant beyond them."""
        if self.column.is_discrete:
            return table.take(values.astype(np.intp), axis=1)
        if len(table) == 1:
            return np.interp(values, self.knots, table[0])[None]
        place = np.interp(values, self.knots, np.arange(len(self.knots)))
        below = place.astype(np.intp)
        steps = np.diff(table, axis=1, append=0.0)
        return table.take(below, axis=1) + (place - below) * steps.take(below, axis=1)

    def bins(self, values: Floats) -> Ints:
        """The position of the knot that is nearest to each value."""
        if self.column.is_discrete:
            return values.astype(np.intp)
        return (self.knots[:-1] + np.diff(self.knots) / 2).searchsorted(values)

    def quantile(self, shares: Floats) -> Floats:
        """Possible values below which about the given shares of the rows lie."""
        if self.column.is_discrete:
            return self.shares.cumsum()[:-1].searchsorted(shares).astype(np.float64)
        values = np.interp(shares, self.shares.cumsum() - self.shares / 2, self.knots)
        return values.round() if self.column.whole else values


def level_numbers(column: Column) -> Floats:
    """The levels as quantities: themselves if they are increasing numbers, or else 0, 1, 2..."""
    if column.kind != "category" and all(isinstance(level, Real) for level in column.levels):
        numbers = np.array(column.levels, dtype=np.float64)
        if np.isfinite(numbers).all() and (np.diff(numbers) > 0).all():
            return numbers
    return np.arange(float(len(column.levels)))


def _normal_scores(shares: Floats) -> Floats:
    return scipy.special.ndtri((shares.cumsum() - shares / 2).clip(1e-15, 1 - 1e-15))


def _coordinate(values: Floats, shares: Floats) -> Floats:
    """Places from 0 to 1 that blend value, rank and normal score: detail for centre and tails."""
    parts = values, shares.cumsum() - shares / 2, _normal_scores(shares)
    return np.mean([(part - part[0]) / (part[-1] - part[0]) for part in parts], axis=0)


def _precision(distinct: Floats) -> float:
    """The largest decimal number of which increasing values are all multiples, or 0 if none is."""
    if len(distinct) < 2:
        return 0.0
    largest, width = np.abs(distinct[[0, -1]]).max(), np.ptp(distinct)
    for decimals in range(max(int(-np.log10(width)), 0), 16):
        if width * 10**decimals > _MOST_DIGITS or largest * 10**decimals > 1e3 * _MOST_DIGITS:
            break
        scaled = distinct * 10**decimals
        steps = scaled.round()
        # The tolerance is that of single precision, in which some tables are stored.
        if (np.abs(scaled - steps) <= np.minimum(2e-7 * np.abs(scaled), 1e-3)).all():
            divisor = int(np.gcd.reduce(steps.astype(np.int64)))
            by_chance = len(distinct) * np.log(divisor) < -np.log(_COINCIDENCE)
            return (1 if by_chance else divisor) / 10**decimals
    return 0.0


def _limits(distinct: Floats, counts: Floats, step: float) -> tuple[float, float]:
    """A column keeps its sign, a proportion stays one, and a pile of rows marks an end."""
    least, greatest = float(distinct[0]), float(distinct[-1])
    if least == greatest:
        return least, greatest

    def limit(end: float, count: float, neighbour: float) -> float:
        if count >= max(SHARED_ROWS, 2 * neighbour):
            return end
        if end < 0:
            return -np.inf
        return min(end, step) if step else end / 1000

    low, high = limit(least, counts[0], counts[1]), 0.0 - limit(-greatest, counts[-1], counts[-2])
    if least >= 0 and (0.9 < greatest <= 1 or greatest == 100):
        high = 1.0 if greatest <= 1 else greatest
    return low, high
