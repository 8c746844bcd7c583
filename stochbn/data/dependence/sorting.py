"""Finding the columns that a table is sorted by, whose order says nothing about dependence."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from stochbn.data.dataset import Dataset
from stochbn.data.regression import group_means, scores
from stochbn.support import Bools, Floats, Ints

_LEAST_PAIRS = 20  # Among fewer pairs of neighbours in a block, order may be chance.
_LONG_RUN = 20  # Rows a block, so that taking out the means costs at most 5% of the variance.
_RUNS_A_LEVEL = 4  # A condition of an experiment may come back a few times.
_FEW_BLOCKS = 20  # More blocks could follow a slow series, and so hide it.
# The share and the number of steps against the order that a sorted column may have.
_STRAY_SHARE, _MOST_STRAYS = 0.1, 5


class Sorting(NamedTuple):
    """How a table is sorted.

    Attributes:
        keys: (d,) the columns that it is sorted by, or laid out in blocks of.
        blocks: (n,) the block of each row, in which all keys but `slope` are constant.
        coarse: (n,) the blocks of the leading keys, as long as these are few.
        slope: (n,) the normal scores of a last key with many values, or None.
    """

    keys: Bools
    blocks: Ints
    coarse: Ints
    slope: Floats | None

    def unexplained(self, values: Floats) -> tuple[Floats, int]:
        """(n, p) values less any smooth function of the keys, and that function's coefficients."""
        if self.slope is None:
            return values - group_means(values, self.blocks), int(self.blocks.max()) + 1
        count = len(values)
        pieces = _refined(self.blocks, np.arange(count) // max(int(np.sqrt(count)), _LONG_RUN))
        key = np.nan_to_num(self.slope)[:, None] + 0 * values
        key, rest = key - group_means(key, pieces), values - group_means(values, pieces)
        slopes = group_means(key * rest, pieces) / (group_means(key**2, pieces) + 1e-12)
        return rest - slopes * key, 2 * (int(pieces.max()) + 1)


def find_sorting(dataset: Dataset) -> Sorting:
    """Find the first key of a sort, then a key within its blocks, and so on."""
    count, size = dataset.values.shape
    blocks, keys = np.zeros(count, np.int64), np.zeros(size, bool)
    if dataset.intervened is not None:
        blocks = _refined(blocks, dataset.intervened @ np.arange(1, size + 1))
        blocks *= _LONG_RUN * blocks.max() < count
    coarse = blocks
    while count - blocks.max() > _LEAST_PAIRS:
        found = [p for p in np.flatnonzero(~keys) if _is_key(dataset, int(p), blocks)]
        if not found:
            break
        splits = {place: _refined(blocks, dataset.values[:, place]) for place in found}
        place = min(found, key=lambda place: splits[place].max())
        keys[place] = True
        if not dataset.columns[place].is_discrete and count < _LONG_RUN * splits[place].max():
            if _are_running_totals(dataset.values[:, found]):
                keys[place] = False
                break
            keys[found] = True
            return Sorting(keys, blocks, coarse, scores(dataset.values[:, place]))
        blocks = splits[place]
        coarse = blocks if blocks.max() < _FEW_BLOCKS else coarse
    return Sorting(keys, blocks, coarse, None)


def _is_key(dataset: Dataset, place: int, blocks: Ints) -> bool:
    """Whether, within each block, a column only rises, only falls, or has each level in one run."""
    seen = ~np.isnan(dataset.values[:, place])
    values, blocks = dataset.values[seen, place], blocks[seen]
    steps = np.diff(values)[np.diff(blocks) == 0]
    changes = np.count_nonzero(steps)
    if len(steps) < _LEAST_PAIRS:
        return False
    # A few rows may have been added after the sort.
    if min((steps > 0).sum(), (steps < 0).sum()) <= min(_STRAY_SHARE * changes, _MOST_STRAYS):
        return True
    values, distinct = pd.factorize(values)
    levels = len(distinct)
    if not dataset.columns[place].is_discrete and levels > _FEW_BLOCKS:
        return False
    if changes > levels * max(blocks.max() + 1, _RUNS_A_LEVEL):
        return False
    runs = _refined(blocks, values).max() + 1
    if runs == len(pd.unique(blocks * levels + values)):
        return True
    even = np.bincount(values).max() <= len(values) - _LONG_RUN
    return bool(even and changes <= _RUNS_A_LEVEL * levels and _LONG_RUN * changes <= len(values))


def _are_running_totals(values: Floats) -> bool:
    """Whether (n, k) columns all rise by steps of their own, so that none follows from another."""
    steps = pd.DataFrame(np.abs(np.diff(values, axis=0))).corr("spearman").to_numpy()
    return bool((steps < 0.3).any())


def _refined(blocks: Ints, values: np.ndarray) -> Ints:
    """Split blocks wherever a column changes."""
    same = (values[1:] == values[:-1]) | (np.isnan(values[1:]) & np.isnan(values[:-1]))
    return np.append(0, np.cumsum((np.diff(blocks) != 0) | ~same))
