"""A rising map from the values that a model draws to those that its column holds.

A smooth model misses heaps (a 40-hour week, a top code), holes (the doses that were never given)
and the ends of a scale. All three show as a difference between two distributions: the column's,
and that of the model's draws for the same rows. Their ratio is estimated by an irregular
histogram, whose bins are found by dynamic programming as in Scargle et al. (2013), "Studies in
astronomical time series analysis VI". The map then joins the quantiles of the two.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from stochbn.nodes.marginals import SHARED_ROWS, Marginal
from stochbn.nodes.samples import Sample
from stochbn.support import Bools, Floats, Ints

LEAST_SLOPE = 1e-3  # What a value in a hole keeps of its density.
_MOST_SHARED = 128  # The commonest values that may each get a bin. The work grows as its square.
_BIN_COST = 2.0  # In log likelihood: AIC's 1 for the bin's share, and as much for its edge.
_LEAST_EXPECTED = 0.1  # Rows in any bin, so that a lone outlier earns no bin of its own.
_WIDEST = 1.2  # Draws need a map if their standard deviation is more than this times the column's.
# The root mean square of what a draw past an end may pass it by, as a share of the column's range.
# A normal column needs under a tenth, so only a long tail is shortened.
_LARGEST_EXCESS = 0.25


@dataclass(frozen=True, eq=False)
class Recalibration:
    """The piecewise linear map through (k,) ``drawn`` and (k,) ``values``.

    Neither array falls. A repeated value is a heap, and a repeated draw is a hole.

    Attributes:
        tails: The slopes below and above the knots.
        closed: Whether the scale ends there, so that the slope serves only the inverse.
        noise_scale: The factor on the model's noise in the draws that the map is for.
    """

    drawn: Floats
    values: Floats
    tails: tuple[float, float]
    closed: tuple[bool, bool]
    noise_scale: float = 1.0

    def __call__(self, drawn: Floats) -> Floats:
        """The column's values for some draws."""
        beyond = drawn - np.clip(drawn, self.drawn[0], self.drawn[-1])
        below, above = np.where(self.closed, 0.0, self.tails)
        slopes = np.where(beyond < 0, below, above)
        return np.interp(drawn, self.drawn, self.values) + slopes * beyond

    def inverse(self, values: Floats, side: Literal["left", "right"]) -> Floats:
        """The least ("left") or greatest ("right") draws that give some values."""
        segment = self.values.searchsorted(values, side)
        start = np.maximum(segment - 1, 0)
        return self.drawn[start] + self._slopes[segment] * (values - self.values[start])

    def is_heap(self, values: Floats) -> Bools:
        """Which values a whole range of draws gives."""
        return self.values.searchsorted(values, "right") > self.values.searchsorted(values) + 1

    def log_slope(self, values: Floats) -> Floats:
        """The log derivative of :meth:`inverse`."""
        return np.log(self._slopes.clip(LEAST_SLOPE))[self.values.searchsorted(values)]

    @cached_property
    def _slopes(self) -> Floats:
        """(k + 1,) those of the inverse. It passes an end too, so that any value has a score."""
        rises = np.diff(self.values)
        inner = np.diff(self.drawn) / np.where(rises > 0, rises, np.inf)
        return np.array([1 / self.tails[0], *inner, 1 / self.tails[1]])


class _Edges(NamedTuple):
    """e places where a bin may end.

    Attributes:
        after: Whether each lies just after a value of the column, or just before one.
        below: The weight of the rows below each.
        shared: Whether many rows have that value.
        knots: Whether it is one of the column's knots.
    """

    places: Floats
    after: Bools
    below: Floats
    shared: Bools
    knots: Bools


def fit_recalibration(
    marginal: Marginal, sample: Sample, draws: Floats, low: float, origin: float | None
) -> Recalibration | None:
    """The map for a model's (n, s) draws in a sample's rows, or None if they already fit.

    The draws are not yet kept between the model's least value, ``low``, and the column's limit.
    If they come from logarithms, they all lie above an ``origin``.
    """
    if np.ptp(marginal.rounded(sample.target)) == 0:
        return None
    edges, total = _candidate_edges(marginal, sample), sample.count
    order = draws.argsort(axis=None)
    ordered, weights = draws.ravel()[order], sample.weights[order // draws.shape[1]]
    running = np.append(0.0, weights.cumsum()) * (total / weights.sum())
    limited = ordered.clip(low, marginal.high)
    cuts = np.where(edges.after, np.nextafter(edges.places, np.inf), edges.places)
    expected = running[limited.searchsorted(cuts)]
    observed, expected = (np.concatenate([[0.0], x, [total]]) for x in (edges.below, expected))
    chosen, gain = _best_bins(observed, expected)
    drawn_spread = _deviation(limited / marginal.scale, weights)
    too_wide = drawn_spread > _WIDEST * _deviation(sample.target / marginal.scale, sample.weights)
    # Chance seldom gains log n. Counts cannot show a few draws that land far out.
    if gain <= np.log(total) and not too_wide:
        return None
    # Within a bin the rows spread as the model's draws do, or as they are if it has none there.
    position = expected + 1e-3 * observed + 1e-9 * np.arange(len(observed))
    smoothed = np.interp(position, position[chosen], observed[chosen])[1:-1]
    # A new row passes the greatest of n with probability 1 / (n + 1), unless many rows share it.
    is_open = ~edges.shared[[0, -1]]
    smoothed[0] = min(smoothed[0], is_open[0])
    smoothed[-1] = max(smoothed[-1], total - is_open[1])
    kept = edges.knots | np.isin(np.arange(1, len(observed) - 1), chosen)
    drawn = np.interp(smoothed[kept], running[:-1] + np.diff(running) / 2, ordered)
    drawn, values = np.maximum.accumulate([drawn, edges.places[kept]], axis=1)  # Against rounding.
    excesses = drawn[0] - ordered[ordered <= drawn[0]], ordered[ordered >= drawn[-1]] - drawn[-1]
    # Where the map narrows the draws, it narrows their tails at least as much.
    narrowing = float(np.ptp(values) / max(np.ptp(drawn), np.ptp(values)))
    below, above = (min(_tail_slope(excess / np.ptp(values)), narrowing) for excess in excesses)
    if origin is not None and min(values[0], drawn[0]) > origin:  # The origin stays in place.
        below = float((values[0] - origin) / (drawn[0] - origin))
    return Recalibration(drawn, values, (below, above), (not is_open[0], not is_open[1]))


def _deviation(values: Floats, weights: Floats) -> float:
    centred = values - np.average(values, weights=weights)
    return float(np.sqrt(np.average(centred**2, weights=weights)))


def _tail_slope(excesses: Floats) -> float:
    """1, or what shrinks the draws' excesses over an end, which are in ranges of the column."""
    return _LARGEST_EXCESS / max(float(np.sqrt(np.mean(excesses**2))), _LARGEST_EXCESS)


def _candidate_edges(marginal: Marginal, sample: Sample) -> _Edges:
    """An edge at each of the column's knots, and one on either side of each shared value."""
    # Rounding makes one value of 0.1 + 0.2 and 0.3.
    distinct, which = np.unique(marginal.rounded(sample.target), return_inverse=True)
    counts = np.bincount(which, sample.weights)
    # One heavy row of a survey is not many, and nor are the copies of a row.
    rows = np.bincount(which, np.minimum(sample.weights * sample.copies, 1.0)) / sample.copies
    is_shared = rows > SHARED_ROWS - 0.5
    shared = np.argsort(-counts * is_shared, kind="stable")[: min(is_shared.sum(), _MOST_SHARED)]
    # Number 2 i is the edge before the i-th distinct value, and 2 i + 1 the one after it.
    # Both extremes get both edges, since the model may pile its draws on a limit there.
    last = len(distinct) - 1
    own = distinct.searchsorted(marginal.rounded(marginal.knots)).clip(0, last)
    knots = np.append([0, 1, 2 * last, 2 * last + 1], 2 * own + 1)
    numbers = np.unique(np.concatenate([knots, 2 * shared, 2 * shared + 1]))
    at, after = np.divmod(numbers, 2)
    # A hair inside the value's cell, so that the edge itself rounds to that value.
    places = distinct[at] + (after - 0.5) * marginal.step * (1 - 1e-6)
    below = np.append(0.0, counts.cumsum())[at + after]
    return _Edges(places, after > 0, below, is_shared[at], np.isin(numbers, knots))


def _best_bins(observed: Floats, expected: Floats) -> tuple[Ints, float]:
    """The edges of the best histogram, and its penalised log likelihood ratio over a single bin.

    The arguments are the (e,) numbers of rows below each edge, from none to all. A bin that holds
    o rows where the model expects e gains o log(o / e).
    """
    held = (observed[:, None] - observed).clip(1e-12)
    gains = held * np.log(held / (expected[:, None] - expected).clip(_LEAST_EXPECTED)) - _BIN_COST
    best, previous = np.zeros(len(observed)), np.zeros(len(observed), dtype=np.int64)
    for end in range(1, len(observed)):
        options = best[:end] + gains[end, :end]
        previous[end] = options.argmax()
        best[end] = options[previous[end]]
    chosen = [len(observed) - 1]
    while chosen[-1]:
        chosen.append(previous[chosen[-1]])
    return np.array(chosen[::-1]), float(best[-1] + _BIN_COST)
