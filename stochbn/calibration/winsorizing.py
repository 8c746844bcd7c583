"""Rows whose noise is large in many columns at once: outliers, or the tails of a heavy law.

They are winsorized by drawing them toward the centre. A whole row is scaled by one factor, so the
linear relations between the columns are kept.
"""

import math
from collections.abc import Callable

import numpy as np

from stochbn.gaussian import Conditionals, Statistics
from stochbn.scores.gaussian import GaussianScore
from stochbn.scores.resampling import plain_rows
from stochbn.support import Bools, Floats

_CONTAMINATED = 0.85  # outliers are winsorized if they leave less than this share of the rows
_PIECE_CELLS = 500_000
_EXACT = 1e-4  # a residual this much smaller than its column is rounding
_GROSS = 3.0  # times the median row's distance from the centre
_ROUNDS = 3
# In one row of ten, the mean size of k normal residuals is over 1 + _TAIL/√k times its median.
_TAIL = 0.97


def robust_score(
    score: GaussianScore, search: Callable[[GaussianScore], Bools]
) -> tuple[GaussianScore, Bools]:
    """Return a score at its effective sample size, and the (d, d) DAG that `search` finds by it."""
    statistics = score.moments
    first = without_gross_outliers(statistics)
    dag = search(GaussianScore(first))
    rows = effective_rows(statistics, first, dag)
    if rows < _CONTAMINATED * statistics.count:
        statistics = winsorize_rows(statistics, first, dag)
        dag = search(GaussianScore(statistics))
        rows = effective_rows(statistics, statistics, dag)
    return GaussianScore(statistics, score.prior, rows), dag


def without_gross_outliers(statistics: Statistics) -> Statistics:
    """Winsorize the rows that lie far out column by column. A fitted DAG would hide them."""
    pieces = _pieces(statistics)
    sample = _counted(statistics, _rows(statistics))[:: len(pieces)]
    centre = np.median(sample, axis=0)
    spread = np.quantile(np.abs(sample - centre), 0.75, axis=0)
    spread[spread == 0] = np.inf
    sizes = np.concatenate([(np.abs(piece - centre) / spread).sum(axis=1) for piece in pieces])
    typical = float(np.median(_counted(statistics, sizes)))
    if typical == 0 or sizes.max() <= _GROSS * typical:
        return statistics
    factors = np.where(sizes > _GROSS * typical, typical / np.maximum(sizes, typical), 1.0)
    return _scaled(statistics, centre, factors, np.empty_like(_rows(statistics)))


def winsorize_rows(statistics: Statistics, first: Statistics, dag: Bools) -> Statistics:
    """Winsorize rows with large residuals, from a `first` estimate, overwriting its rows."""
    room = np.empty_like(_rows(statistics)) if first is statistics else _rows(first)
    for _ in range(_ROUNDS):
        model, noisy = _fit(first, dag)
        sizes = np.concatenate([np.abs(model.whiten(p)) @ noisy for p in _pieces(statistics)])
        cap = np.median(_counted(statistics, sizes)) * (1 + _TAIL / math.sqrt(max(noisy.sum(), 1)))
        if cap == 0:
            break
        # Huber's weights, which fall faster still for the rows that are furthest out.
        factors = cap / np.maximum(sizes, cap) * (2 * cap / np.maximum(sizes, 2 * cap))
        first = _scaled(statistics, first.mean, factors, room)
    return first


def effective_rows(statistics: Statistics, fitted: Statistics, dag: Bools) -> float:
    """Return how many Gaussian rows would measure a correlation as well as the table's rows do.

    The correlation of two standardised residuals x and y has variance E[x²y²]/n. The mean is 1 if
    they are independent, whatever their laws, and more if they are large in the same rows.
    The residuals are those of a DAG with the parameters that `fitted` gives it.
    """
    count = statistics.count
    model, noisy = _fit(fitted, dag)
    size = int(noisy.sum())
    if size < 2:
        return count
    variances, moments = np.zeros(size), np.zeros((size, size))
    pieces, frequencies = _pieces(statistics), statistics.frequencies
    weights = np.ones(statistics.row_count) if frequencies is None else frequencies
    for piece, shares in zip(
        pieces, np.array_split(weights / weights.sum(), len(pieces)), strict=True
    ):
        squares = np.square(model.whiten(piece)[:, noisy].clip(-1e50, 1e50))
        variances += shares @ squares
        squares *= np.sqrt(shares)[:, None]
        moments += squares.T @ squares
    variances = np.maximum(variances, _EXACT)
    excess = (moments / np.outer(variances, variances))[np.triu_indices(size, 1)].mean()
    return max(count / max(round(float(excess), 2), 1.0), 2.0)


def _scaled(statistics: Statistics, centre: Floats, factors: Floats, room: Floats) -> Statistics:
    """Return the statistics of rows moved to `factors` (n,) times their distance from `centre`."""
    np.subtract(_rows(statistics), centre, out=room)
    room *= factors[:, None]
    room += centre
    return Statistics.from_rows(room, statistics.frequencies)


def _fit(statistics: Statistics, dag: Bools) -> tuple[Conditionals, Bools]:
    """Return the DAG's equations, and which (d,) of them leave any noise."""
    model, scale = Conditionals.fit(statistics, dag), statistics.scale
    return model, model.deviations > _EXACT * np.where(scale > 0, scale, np.inf)


def _counted(statistics: Statistics, values: Floats) -> Floats:
    """Return what belongs to the rows, each repeated in proportion to its row's frequency."""
    return values if statistics.frequencies is None else values[plain_rows(statistics.frequencies)]


def _rows(statistics: Statistics) -> Floats:
    assert statistics.rows is not None
    return statistics.rows


def _pieces(statistics: Statistics) -> list[Floats]:
    return np.array_split(_rows(statistics), -(-_rows(statistics).size // _PIECE_CELLS))
