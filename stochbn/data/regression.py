"""The small regressions behind the guesses about a table and the allowances for its rows."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial

import numpy as np
import pandas as pd

from stochbn.data.dataset import Dataset
from stochbn.data.ranks import normal_scores
from stochbn.support import Floats, Ints

_SKEWED = 2.0  # An exponential law's skewness. Past it, effects add up better on normal scores.
_LEAST_CHI_SQUARE = 9.0  # Three standard errors.
_MOST_TERMS = 8  # Bounds the time; the fits only remove the bulk of a dependence.
_SELECTION_ROWS = 5000  # Enough to find any term that explains a percent of the variance.


def scores(values: Floats, counts: Floats | None = None) -> Floats:
    """(n,) the normal scores of a column whose rows may have counts. Gaps stay gaps."""
    seen, result = ~np.isnan(values), np.full(len(values), np.nan)
    result[seen] = normal_scores(values[seen, None], None if counts is None else counts[seen])[:, 0]
    return result


def additive_scale(values: Floats, counts: Floats | None = None) -> Floats:
    """(n,) a column standardised, or as normal scores if it is very skewed. Gaps stay gaps."""
    seen = ~np.isnan(values)
    if not seen.any() or np.ptp(values[seen]) == 0:
        return values * 0.0
    mean = partial(np.average, weights=None if counts is None else counts[seen])
    centred = values - mean(values[seen])
    centred /= np.abs(centred[seen]).max()
    standard = centred / np.sqrt(mean(centred[seen] ** 2))
    return scores(values, counts) if abs(mean(standard[seen] ** 3)) > _SKEWED else standard


def proxies(dataset: Dataset, places: Iterable[int], levels: int = 3) -> tuple[Floats, Ints]:
    """(n, p) centred numbers that stand for some columns, and (p,) the column of each.

    They are normal scores, or the indicators of a category's commonest `levels`. Gaps stay gaps.
    """
    blocks, owners, counts = [], [], dataset.counts
    for place in places:
        values = dataset.values[:, place]
        if dataset.columns[place].kind == "category":
            seen = ~np.isnan(values)
            sizes = np.bincount(
                values[seen].astype(np.int64), None if counts is None else counts[seen]
            )
            commonest = np.argsort(-sizes, kind="stable")[: min(levels, np.count_nonzero(sizes))]
            block = [
                np.where(seen, (values == at) - sizes[at] / sizes.sum(), np.nan) for at in commonest
            ]
        else:
            block = [scores(values, counts)]
        blocks += block
        owners += [place] * len(block)
    return np.array(blocks).reshape(len(owners), len(dataset.values)).T, np.array(owners, np.int64)


def group_means(values: Floats, groups: Ints, counts: Floats | None = None) -> Floats:
    """(n, p) the mean of each row's group, over the cells that are not empty."""
    if counts is None:
        return pd.DataFrame(values).groupby(groups).transform("mean").to_numpy()
    cells = np.where(np.isnan(values), np.nan, counts[:, None])
    return group_means(values * cells, groups) / group_means(cells, groups)


def sparse_fit(terms: Floats, target: Floats, favoured: int | None = None) -> Floats:
    """(n,) the part of a target that the clearly useful ones of (n, p) terms explain.

    Forward selection takes a term while its likelihood ratio beats the penalty of the extended
    BIC (Chen and Chen, 2008). The `favoured` term goes first, if it beats that of the plain BIC.
    """
    seen = np.flatnonzero(~np.isnan(target))
    sample = seen[:: 1 + len(seen) // _SELECTION_ROWS]
    count, fit = len(sample), np.zeros(len(target))
    if count < 4 or terms.shape[1] == 0:
        return fit
    left, rest = terms[sample] - terms[sample].mean(axis=0), target[sample] - target[sample].mean()
    floor, response = 1e-9 * (left**2).sum(axis=0), rest.copy()
    chosen: list[int] = []
    bar = max(np.log(count) + 2 * np.log(terms.shape[1]), _LEAST_CHI_SQUARE)
    while len(chosen) < min(_MOST_TERMS, count // 4) and rest @ rest > 1e-12 * response @ response:
        norms = (left**2).sum(axis=0)
        shares = (rest @ left) ** 2 / np.where(norms > floor, norms * (rest @ rest), np.inf)
        gains = -(count - len(chosen) - 3) * np.log1p(-np.minimum(shares, 1 - 1e-12))
        best = int(gains.argmax())
        if favoured is not None and not chosen and gains[favoured] > np.log(count):
            best = favoured
        elif gains[best] <= bar:
            break
        chosen.append(best)
        axis = left[:, best] / np.sqrt(norms[best])
        rest, left = rest - axis * (axis @ rest), left - np.outer(axis, axis @ left)
    if not chosen:
        return fit
    taken = terms[:, chosen] - terms[:, chosen][seen].mean(axis=0)
    return taken @ np.linalg.lstsq(taken[seen], target[seen])[0]
