"""From scikit-learn's `sample_weight` to the counts or weights of `discover`."""

from __future__ import annotations

from collections.abc import Collection, Hashable
from typing import Any

import numpy as np
import pandas as pd

from stochbn.data.dependence.copies import FEW_COPIES
from stochbn.data.identifiers import are_whole
from stochbn.errors import InputError
from stochbn.support import Floats


def weighted_table(table: pd.DataFrame, sample_weight: Any) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The table for `discover`, and the argument that names its column of frequencies, if any.

    scikit-learn takes a whole weight k and k equal rows to mean the same. So where rows repeat
    often, either way, each distinct row is listed once with its count, in an order that does not
    depend on the given one. Fractional weights are a survey's.
    """
    weights = np.ones(len(table)) if sample_weight is None else _checked(sample_weight, len(table))
    name = unused_name("sample_weight", table.columns)
    if not are_whole(weights):
        return table.assign(**{name: weights}), {"weights": name}
    table, weights = table[weights > 0], weights[weights > 0]
    _, first, patterns = np.unique(_row_hashes(table), return_index=True, return_inverse=True)
    if len(first) > (1 - FEW_COPIES) * weights.sum():
        return table.take(np.arange(len(table)).repeat(weights.astype(np.int64))), {}
    if len(first) == 1:  # `discover` needs two rows, even if they are equal.
        first = patterns = np.arange(len(table))
    return table.take(first).assign(**{name: np.bincount(patterns, weights)}), {"counts": name}


def unused_name(name: str, taken: Collection[Hashable]) -> str:
    """The name, with as many underscores after it as set it apart."""
    while name in taken:
        name += "_"
    return name


def _checked(sample_weight: Any, count: int) -> Floats:
    weights = np.asarray(sample_weight, np.float64)
    if weights.ndim == 0:
        weights = np.full(count, weights)
    if weights.shape != (count,):
        raise InputError(f"sample_weight has the shape {weights.shape}, but X has {count} rows.")
    if not (np.isfinite(weights) & (weights >= 0)).all():
        raise InputError("Each sample_weight must be a finite number, and not negative.")
    if not weights.any():
        raise InputError("Every sample_weight is zero; at least 2 rows need a weight.")
    return weights


def _row_hashes(table: pd.DataFrame) -> np.ndarray:
    # Cells such as lists have no hash, and 1 and "1" would share one.
    columns = (cells.map(repr) if cells.dtype == object else cells for _, cells in table.items())
    hashable = pd.DataFrame({at: cells.array for at, cells in enumerate(columns)})
    return pd.util.hash_pandas_object(hashable, index=False).to_numpy()
