"""Several rows of one person, firm or site."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from stochbn.data.dataset import MAX_LEVELS, Column, Dataset
from stochbn.data.lags import Lag, varies_within
from stochbn.data.regression import additive_scale, group_means, proxies, sparse_fit
from stochbn.support import Floats, Ints

_SURE = 3.0  # Standard errors by which groups must differ more than their rows do.


def intraclass_correlations(dataset: Dataset, groups: Ints) -> Floats:
    """(d,) each column's intraclass correlation, or 0 where chance explains it.

    It is the estimate of a one-way analysis of variance (Donner, 1986).
    """
    values, owners = proxies(dataset, range(len(dataset.columns)))
    result, counts = np.zeros(len(dataset.columns)), _counts(dataset)
    for column, owner in zip(values.T, owners, strict=True):
        seen = ~np.isnan(column)
        members, given, cases = pd.factorize(groups[seen])[0], column[seen], counts[seen]
        sizes = np.bincount(members, cases)
        count, number = sizes.sum(), len(sizes)
        if number < 2 or count == number or np.ptp(given) == 0:
            continue
        means = np.bincount(members, given * cases) / sizes
        between = sizes @ (means - sizes @ means / count) ** 2 / (number - 1)
        within = cases @ (given - means[members]) ** 2 / (count - number)
        if between > within * (1 + _SURE * np.sqrt(2 / (number - 1) + 2 / (count - number))):
            size = (count - sizes @ sizes / count) / (number - 1)
            result[owner] = max(result[owner], (between - within) / (between + (size - 1) * within))
    return result


def design_effects(alike: Floats, groups: Ints, counts: Floats | None) -> Floats:
    """(d, d) 1 + (m - 1) ρx ρy for intraclass correlations ρ, m rows a group (Moulton, 1986)."""
    sizes = np.bincount(groups, counts)
    effects = 1 + (sizes @ sizes / sizes.sum() - 1) * np.outer(alike, alike)
    np.fill_diagonal(effects, 1.0)
    return effects


def centre_within(dataset: Dataset, lags: Sequence[Lag]) -> tuple[Dataset, Floats, Ints]:
    """Take each group's own level out of the columns.

    This is the within transformation of panel data, which removes whatever sets a group apart,
    known or not. Columns that never change within a group, such as a person's sex, would vanish
    with it. They stay, and so does the part of the other columns' levels that they explain.

    Returns:
        The centred rows, the (d,) intraclass correlations that remain, and the rows' positions.
    """
    groups = dataset.groups
    assert groups is not None
    alike, varying = intraclass_correlations(dataset, groups), varies_within(dataset.values, groups)
    kinds = np.array([column.kind for column in dataset.columns])
    if not (varying & (kinds != "category") & (alike > 0)).any():
        return dataset, alike, np.arange(len(groups))
    centred = varying & (kinds != "category") & ((kinds == "continuous") | (alike > 0))
    places = np.flatnonzero(centred)
    scaled = np.column_stack(
        [additive_scale(dataset.values[:, place], dataset.counts) for place in places]
    )
    means, counts = group_means(scaled, groups, dataset.counts), _counts(dataset)
    filled = pd.DataFrame(~np.isnan(scaled) * counts[:, None])
    company = filled.groupby(groups).transform("sum").to_numpy()
    values = dataset.values.copy()
    values[:, places] = np.where(company > 1, scaled - means, np.nan)
    _undo_lag_bias(values, dataset, lags, centred)
    values[:, places] += _explained(dataset, np.flatnonzero(~varying), means)
    columns = (Column(c.name) if centred[at] else c for at, c in enumerate(dataset.columns))
    rows = np.flatnonzero(np.bincount(groups, counts)[groups] > 1)
    weight = dataset.row_weight * (1 - len(np.unique(groups[rows])) / counts[rows].sum())
    within = replace(dataset, columns=tuple(columns), values=values, row_weight=weight)
    return within.take(rows), np.where(centred, 0.0, alike), rows


def _counts(dataset: Dataset) -> Floats:
    return np.ones(len(dataset.values)) if dataset.counts is None else dataset.counts


def _explained(dataset: Dataset, constant: Ints, means: Floats) -> Floats:
    """(n, p) the part of the groups' means that their constant columns explain, a group a row."""
    assert dataset.groups is not None
    _, first, members = np.unique(dataset.groups, return_index=True, return_inverse=True)
    traits, _ = proxies(dataset, constant, MAX_LEVELS)
    traits = np.nan_to_num(group_means(traits, dataset.groups)[first])
    terms = np.hstack([traits, traits**2])
    return np.column_stack([sparse_fit(terms, mean) for mean in means[first].T])[members]


def _undo_lag_bias(
    values: Floats, dataset: Dataset, lags: Sequence[Lag], centred: np.ndarray
) -> None:
    """Centring T rows lowers an autocorrelation ρ by (1 + ρ) / (T - 1) (Nickell, 1981)."""
    assert dataset.groups is not None
    length = len(values) / len(np.unique(dataset.groups))
    for lag in lags:
        now, before = dataset.names.index(lag.base), dataset.names.index(lag.name)
        if centred[now] and centred[before] and length > 1:
            past, present = np.nan_to_num(values[:, before]), np.nan_to_num(values[:, now])
            slope = float(past @ present) / max(float(past @ past), 1e-12)
            values[:, now] += (1 + slope) / (length - 1) * past
