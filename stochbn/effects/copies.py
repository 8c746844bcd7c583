"""Rows that were entered more than once: they keep their weight, but add no evidence."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from stochbn.data.dataset import Dataset
from stochbn.data.dependence.copies import copied_rows
from stochbn.effects.imputation import row_weights
from stochbn.support import Ints


def with_copies_merged(dataset: Dataset) -> tuple[Dataset, Ints]:
    """The rows that are no copies, with those of their copies as survey weights; and positions."""
    copies = copied_rows(dataset)
    if not copies.any():
        return dataset, np.arange(len(copies))
    frame = pd.DataFrame(dataset.values).assign(group=dataset.groups)
    hashes = pd.util.hash_pandas_object(frame, index=False).to_numpy()
    _, first, places = np.unique(hashes, return_index=True, return_inverse=True)
    originals = np.where(copies, first[places], np.arange(len(copies)))
    kept = np.unique(originals)
    weights = np.bincount(originals, row_weights(dataset))[kept]
    weights *= weights.sum() / (weights @ weights)
    return replace(dataset.take(kept), frequencies=weights, weighted=True), kept
