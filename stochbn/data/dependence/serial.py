"""Columns in which each row resembles the one before, and two ways to allow for them."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stochbn.data.dataset import Column, Dataset
from stochbn.data.dependence.sorting import Sorting, find_sorting
from stochbn.data.regression import additive_scale, group_means, proxies, sparse_fit
from stochbn.support import Bools, Floats, Ints

# The first rows that hold so many cells are examined, to bound the time.
_SCREENED_CELLS = 1_000_000
_LEAST_ROWS = 20  # With fewer, an autocorrelation has a standard error above 0.22.
_WEAK = 0.15  # Two columns with this autocorrelation lose only 4% of their effective rows.
_STRONG = 0.6  # Two columns with this autocorrelation lose half their effective sample size.
_SURE, _LIKELY = 3.5, 2.5  # In standard errors.
_RIDGE = 1e-3  # Keeps the inverse of the correlation matrix finite where columns are collinear.
_ROWS_A_TERM = 5  # With fewer, a regression on all other columns mostly fits noise.
_MOST_UNCHANGED = 0.7  # A column that mostly repeats its last value has no innovations to rank.


class Persistence(NamedTuple):
    """Serial dependence. A design effect is the factor that it puts on a correlation's variance.

    Attributes:
        columns: (d,) the columns that depend on their past.
        design_effects: (d, d) that of each pair.
        residual_effects: (d, d) the same, less the persistence that a column owes to others.
        keys: (d,) the columns that the table is sorted by.
        rows: How many rows were examined.
    """

    columns: Bools
    design_effects: Floats
    residual_effects: Floats
    keys: Bools
    rows: int


def measure_persistence(dataset: Dataset) -> Persistence | None:
    """Find serial dependence that sorting does not explain. Groups must be in runs of rows.

    It takes two such columns to mislead, so with fewer there is nothing to report.
    """
    count, size = dataset.values.shape
    chance = max(_LIKELY, np.sqrt(2 * np.log(size)))  # about the largest of so many scores
    if count < _LEAST_ROWS or (_neighbour_scores(dataset) > chance).sum() < 2:
        return None
    dataset = dataset.take(np.arange(min(count, max(_SCREENED_CELLS // size, 2000))))
    sorting = find_sorting(dataset)
    values, owners = proxies(dataset, range(size))
    free = ~sorting.keys[owners]
    slow = np.zeros(size, bool)
    slow[owners[free][_is_persistent(values[:, free], sorting, dataset.groups)]] = True
    if slow.sum() < 2:
        return None
    values[:, free] -= group_means(values[:, free], sorting.coarse)
    used = (slow | sorting.keys)[owners]
    values, owners = np.nan_to_num(values[:, used]), owners[used]
    own, residual = (_autocorrelations(v, dataset.groups) for v in (values, _given_others(values)))

    def design_effects(sums: Floats) -> Floats:
        """1 + 2 Σ ρx(k) ρy(k) (Bartlett, 1935), at its worst over the levels of categories."""
        effects = np.ones((size, size))
        np.maximum.at(effects, (owners[:, None], owners), 1 + 2 * sums)
        effects[np.ix_(sorting.keys, sorting.keys)] = 1.0
        np.fill_diagonal(effects, 1.0)
        return effects

    mixed = own.T @ residual
    least = design_effects(np.minimum(mixed, mixed.T))
    return Persistence(slow, design_effects(own.T @ own), least, sorting.keys, len(values))


def has_innovations(dataset: Dataset) -> Bools:
    """(d,) the columns that `prewhiten` can take: measurements that change in most rows."""
    unchanged = (dataset.values[1:] == dataset.values[:-1]).mean(axis=0)
    return np.array([not c.is_discrete for c in dataset.columns]) & (unchanged < _MOST_UNCHANGED)


def prewhiten(dataset: Dataset, chosen: Bools) -> Dataset:
    """Replace some measurements by their innovations: what the row before does not predict.

    The innovations of a vector autoregression have the links that hold within one step (Swanson
    and Granger, 1997). A second lag of the column itself follows cycles and smooth trends.
    """
    values, columns = dataset.values.copy(), list(dataset.columns)
    follows = _follows(len(values), dataset.groups)
    places = np.flatnonzero(chosen)
    now = np.column_stack([additive_scale(values[:, place]) for place in places])
    before = _previous(now, follows)
    earlier = _previous(before, follows)
    earlier = np.nan_to_num(np.where(np.isnan(earlier), before, earlier))
    terms = np.pad(np.nan_to_num(before), ((0, 0), (0, 1)))
    for at, place in enumerate(places):
        terms[:, -1] = earlier[:, at]
        target = np.where(np.isnan(before[:, at]), np.nan, now[:, at])
        values[:, place] = target - sparse_fit(terms, target, at)
        columns[place] = Column(columns[place].name)
    return replace(dataset, columns=tuple(columns), values=values).take(np.flatnonzero(follows))


def _follows(count: int, groups: Ints | None) -> Bools:
    """(n,) the rows that have one of their own group above them."""
    return np.append(False, np.ones(count - 1, bool) if groups is None else np.diff(groups) == 0)


def _previous(values: Floats, follows: Bools) -> Floats:
    return np.where(follows[:, None], np.roll(values, 1, axis=0), np.nan)


def _neighbour_scores(dataset: Dataset) -> Floats:
    """(d,) a quick look: in standard errors, how rarely or often the columns cross their median."""
    values = dataset.values[: max(_SCREENED_CELLS // len(dataset.columns), 2000)]
    signs = np.zeros(values.shape)
    for place, column in enumerate(values.T):
        seen = ~np.isnan(column)
        if seen.any():
            side = np.sign(column[seen] - np.median(column[seen]))
            signs[seen, place] = side - side.mean()
    return np.abs(_lag_one(signs, _follows(len(signs), dataset.groups))) * np.sqrt(len(signs))


def _lag_one(values: Floats, follows: Bools) -> Floats:
    """(p,) the autocorrelation of centred columns that hold 0 in their gaps."""
    products = (values[1:] * values[:-1])[follows[1:]].sum(axis=0)
    return products / np.maximum((values**2).sum(axis=0) * follows.mean(), 1e-9)


def _is_persistent(values: Floats, sorting: Sorting, groups: Ints | None) -> Bools:
    """(p,) whether a column is autocorrelated: strongly, or else given the other columns too.

    So an outcome that merely responds to a design is not. A walk and its noisy copy are, though
    each explains the other.
    """
    count = len(values)
    rest, fitted = sorting.unexplained(values)
    rest = np.nan_to_num(rest if groups is None else rest - group_means(rest, groups))
    varies, follows = rest.std(axis=0) > 1e-6, _follows(count, groups)
    error = 1 / np.sqrt(max(follows.sum(), 1))
    # Each mean or slope that was taken out makes neighbours a little unlike.
    bias = fitted / count + (~follows).sum() / max(follows.sum(), 1)

    def exceeds(columns: Floats, least: float) -> Bools:
        correlation = _lag_one(columns, follows)
        alike = correlation + min(fitted / count, _WEAK) > least
        return varies & (alike | (correlation < -least - 2 * bias))

    alone = exceeds(rest, max(_SURE * error, _WEAK))
    strong = _lag_one(rest, follows) > _STRONG
    return alone & (strong | exceeds(_given_others(rest), _LIKELY * error))


def _given_others(values: Floats) -> Floats:
    """(n, p) each centred column's residual on the others, up to scale, if the rows suffice."""
    count, size = values.shape
    if count < _ROWS_A_TERM * size:
        return values
    spread = values.std(axis=0)
    values = values / np.where(spread > 1e-6, spread, 1.0)
    return values @ np.linalg.inv(values.T @ values / count + _RIDGE * np.eye(size))


def _autocorrelations(values: Floats, groups: Ints | None) -> Floats:
    """(k, p) at lags from 1 to a quarter of the rows, or to twice the mean size of a group."""
    count = len(values)
    reach, places = count // 4, np.arange(count)
    if groups is not None:
        # Zeros between the groups keep a lag from pairing the rows of two of them.
        runs = np.cumsum(~_follows(count, groups)) - 1
        reach = min(reach, 2 * count // (int(runs[-1]) + 1))
        places += runs * reach
    spaced = np.zeros((1 << int(places[-1] + reach).bit_length(), values.shape[1]))
    spaced[places] = values
    sums = np.fft.irfft(np.abs(np.fft.rfft(spaced, axis=0)) ** 2, axis=0)[: reach + 1]
    return sums[1:] / np.maximum(sums[0], 1e-9)
