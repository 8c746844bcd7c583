"""Telling a category that is coded as 1, 2, 3... from a scale, by how other columns follow it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy

from stochbn.data.dataset import Dataset
from stochbn.data.regression import proxies, scores
from stochbn.support import Floats

_MOST_ROWS = 5000  # Enough to show any relation that would change the kind.
_SIGNIFICANCE = 1e-3  # Of both tests: that a column is related at all, and that a trend misfits.
_TREND_SHARE = 0.6  # Along a scale, the trend explains most of how the levels differ.
_LONG_SCALE = 5  # With so many levels, a trend may bend once and still leave something to test.


def with_coded_categories(dataset: Dataset, candidates: Sequence[int]) -> Dataset:
    """Make categories of the ordinal candidates along which the related columns jump about."""
    if not candidates:
        return dataset
    sample = dataset.unweighted().sample(_MOST_ROWS)
    others, owners = proxies(sample, range(len(sample.columns)))
    seen, others = ~np.isnan(others), np.nan_to_num(others)
    columns = list(dataset.columns)
    for place in candidates:
        if _is_unordered(sample.values[:, place], others, seen & (owners != place)):
            columns[place] = replace(columns[place], kind="category")
    return replace(dataset, columns=tuple(columns))


def _is_unordered(codes: Floats, others: Floats, seen: np.ndarray) -> bool:
    """Whether a smooth trend explains too little of how (n, p) others differ between the levels.

    This is the test of polynomial contrasts in a one-way analysis of variance.
    """
    levels = np.unique(codes[~np.isnan(codes)])
    degree = 1 + (len(levels) >= _LONG_SCALE)
    if len(levels) < 3:
        return False
    members = (codes == levels[:, None]).astype(np.float64)
    sizes, sums = members @ seen, members @ others
    total = np.maximum(sizes.sum(axis=0), 1)
    means = sums.sum(axis=0) / total
    variance = np.maximum(members.sum(axis=0) @ others**2 / total - means**2, 1e-12)
    contrasts = (sums - sizes * means) / np.sqrt(np.maximum(sizes, 1) * variance) * (sizes > 0)
    between = (contrasts**2).sum(axis=0)
    related = between > scipy.special.chdtri(len(levels) - 1, _SIGNIFICANCE / others.shape[1])
    if not related.any():
        return False
    steps = members @ np.nan_to_num(scores(codes)) / members.sum(axis=1)
    axes = np.linalg.qr(np.sqrt(sizes.T[related, :, None]) * np.vander(steps, degree + 1)).Q
    trend = (np.einsum("pkd,kp->pd", axes, contrasts[:, related]) ** 2).sum()
    whole, freedom = between[related].sum(), (len(levels) - 1 - degree) * related.sum()
    misfits = whole - trend > scipy.special.chdtri(freedom, _SIGNIFICANCE)
    return bool(misfits and trend < _TREND_SHARE * (whole - freedom))
